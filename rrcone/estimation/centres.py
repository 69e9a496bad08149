"""The mean on which an estimated set is centred."""

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Values
from rrcone.estimation.sample import Sample

CENTRES = ("sample", "grand", "james-stein")

# An asset is near cash if its volatility is below this share of the median's.
_NEAR_CASH = 0.1


def centre(sample: Sample, mean: Values, year: float) -> tuple[Array, tuple[str, ...]]:
    """Return the centre for a year, and notes on it. A given vector is already in those units.

    A history tells the mean of cash or a bill well, and the shares' average says nothing about it.
    So such an asset keeps its own mean, and stays out of the average.
    """
    if not isinstance(mean, str):
        return inputs.vector(mean, "mean", sample.assets, len(sample.mean)), ()
    means = year * sample.mean
    if inputs.one_of(mean, "mean", CENTRES) == "sample" or not sample.risky.any():
        return means, ()
    pooled = sample.variances > _NEAR_CASH**2 * np.median(sample.variances[sample.risky])
    share = 1.0 if mean == "grand" else _james_stein(sample.returns[:, pooled])
    means[pooled] += share * (means[pooled].mean() - means[pooled])
    notes = []
    if not pooled.all():
        notes.append(
            "Assets with under a tenth of the median volatility keep their sample mean, and stay "
            f"out of the grand mean: {inputs.names_of(sample.assets, np.flatnonzero(~pooled))}."
        )
    if share == 0:
        notes.append("James–Stein shrinks four or more risky assets, so these keep their means.")
    return means, tuple(notes)


def _james_stein(returns: Array) -> float:
    """Return the share ``min(1, (n − 3) σ² / Σ (μ_i − grand mean)²)``.

    ``σ²`` is measured on the returns less each date's average, since an error that is common to
    all the means does not spread them.
    """
    dates, size = returns.shape
    if size <= 3:
        return 0.0
    relative = returns - returns.mean(axis=1, keepdims=True)
    noise = (size - 3) / (size - 1) * relative.var(axis=0, ddof=1).sum() / dates
    spread = np.sum(relative.mean(axis=0) ** 2)
    return float(noise / spread) if noise < spread else 1.0
