"""Black and Litterman's posterior for the mean."""

from typing import Any

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.errors import InputError, Message, arg

# A combination of views whose variance is below this share of their own is certain.
_CERTAIN = 1e-12
# Certain views agree if they differ by less than this many of their standard deviations.
_AGREE = 1e-6
# The sum of the market's weights may miss 1 by rounding, and with leverage may be this large.
_ROUNDED, _MOST_INVESTED = 0.01, 3.0


def market_notes(weights: Array) -> tuple[str, ...]:
    """Refuse weights in another unit, which would multiply every mean, and remark on others."""
    name, total = arg("market_weights"), float(weights.sum())
    if total > _MOST_INVESTED:
        raise InputError(
            f"The sum of {name} is {total:.4g}: these look like percentages or capitalisations. "
            "Divide them by their sum."
        )
    if abs(total - 1) <= _ROUNDED:
        return ()
    return (Message(f"The sum of {name} is {total:.1%}, and the implied means scale with it."),)


def posterior(
    prior: Array, root: Any, portfolios: Array, values: Array, errors: Array
) -> tuple[Array, Any, int]:
    """Return the posterior mean, a root of its covariance, and how many views are certain.

    The mean is ``prior + Ru`` for a standard normal ``u``, and the views observe ``Au`` with
    ``A = PR``. With ``K = AAᵀ + Ω``, the new root is ``R(I − WDWᵀ)``, where ``WΣ²Wᵀ = AᵀK⁻¹A`` and
    ``D = I − √(I − Σ²)``. That alters only the columns which some view loads on, so a sparse ``R``
    stays sparse in the rest. An error of NaN is the view's own prior deviation.
    """
    if not len(values):
        return prior, root, 0
    loads = np.asarray(portfolios @ root)
    deviations = np.linalg.norm(loads, axis=1)
    errors = np.where(np.isnan(errors), deviations, errors)
    sizes = np.hypot(deviations, errors)
    sizes[sizes == 0] = 1.0
    touched = np.flatnonzero(loads.any(axis=0))
    # K's inverse root comes from the singular values of [A, √Ω], which keeps twice the digits.
    both = np.hstack([loads[:, touched], np.diag(errors)]) / sizes[:, None]
    left, singular, right = np.linalg.svd(both, full_matrices=False)
    kept = singular**2 > _CERTAIN
    surprise = (values - portfolios @ prior) / sizes
    if (clash := np.abs(left[:, ~kept] @ (surprise @ left[:, ~kept])) > _AGREE).any():
        numbers = ", ".join(str(i + 1) for i in np.flatnonzero(clash))
        raise InputError(
            f"No mean meets view {numbers}: views without error contradict each other, or the "
            f"known return of a riskless portfolio. Give them an {arg('error')}, or drop one."
        )
    whitened = right[kept, : len(touched)]
    block = root[:, touched]
    block = block.toarray() if sparse.issparse(block) else block
    mean = prior + block @ ((surprise @ left[:, kept] / singular[kept]) @ whitened)
    _, explained, axes = np.linalg.svd(whitened, full_matrices=False)
    remaining = np.where(1 - explained**2 > _CERTAIN, 1 - explained**2, 0.0)
    block -= (block @ axes.T * (1 - np.sqrt(remaining))) @ axes
    if sparse.issparse(root):
        rest = np.setdiff1d(np.arange(root.shape[1]), touched)
        factor = sparse.hstack([sparse.csc_array(block), root[:, rest]], format="csc")
        factor = factor[:, np.argsort(np.r_[touched, rest])]
    else:
        factor = root.copy()
        factor[:, touched] = block
    return mean, factor, int(np.sum(remaining == 0))
