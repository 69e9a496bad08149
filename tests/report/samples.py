import numpy as np

import rrcone as rr

CELLS = "[...e.children].map(cell => cell.textContent.trim())"
# Words that stick out of their figure are cut off.
CLIPPED = """[...document.querySelectorAll('svg text')].filter(e => {
    const box = e.getBoundingClientRect(), frame = e.closest('svg').getBoundingClientRect();
    return box.left < frame.left - 1 || box.right > frame.right + 1;
}).map(e => e.textContent)"""


def ellipsoid(names):
    """Riskier assets have higher and less certain means."""
    risks = np.linspace(0.25, 0.1, len(names))
    covariance = np.outer(risks, risks) * (0.2 + 0.8 * np.eye(len(names)))
    return rr.Ellipsoid(0.02 + 0.3 * risks, np.diag(0.5 * risks), covariance, assets=list(names))
