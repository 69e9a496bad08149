"""Estimators of a covariance, and the choice between them."""

from collections.abc import Sequence

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.estimation.sample import Sample

ESTIMATORS = ("auto", "ledoit-wolf", "shrunk-correlation", "sample")

# "auto" gives up Ledoit–Wolf where that multiplies a volatility by more than this.
_MOST_INFLATION = 1.5


def estimate(sample: Sample, estimator: str) -> Array:
    """Return the covariance by a named estimator other than ``"auto"``.

    Ledoit–Wolf pulls the covariance toward a multiple of the identity. ``"shrunk-correlation"``
    does that to the correlations alone. Cash is left out of both, which would give it risk.
    """
    gram = sample.deviations.T @ sample.deviations
    if estimator == "ledoit-wolf":
        matrix = gram / len(sample)
        share, target = _toward_identity(sample)
    else:
        matrix, target = gram / (len(sample) - 1), sample.variances
        share = 0.0 if estimator == "sample" else _intensity(sample.scores[:, sample.risky])
    return np.asarray(matrix + share * (np.diag(target) - matrix))


def choose(estimator: str, samples: Sequence[Sample], year: float) -> tuple[str, tuple[str, ...]]:
    """Return one estimator for all the samples, and a note if ``"auto"`` passed over its first."""
    if inputs.one_of(estimator, "covariance", ESTIMATORS) != "auto":
        return estimator, ()
    for sample in samples:
        share, target = _toward_identity(sample)
        own = sample.variances
        shrunk = (1 - share) * own * (1 - 1 / len(sample)) + share * target
        inflation = np.sqrt(shrunk / np.where(sample.risky, own, 1.0))
        if inflation[i := int(inflation.argmax())] > _MOST_INFLATION:
            return "shrunk-correlation", (
                f"Ledoit–Wolf would raise the volatility of {inputs.names_of(sample.assets, [i])} "
                f"from {np.sqrt(year * own[i]):.2%} to {np.sqrt(year * shrunk[i]):.2%}, so the "
                "covariance shrinks the correlations alone and keeps each volatility.",
            )
    return "ledoit-wolf", ()


def _toward_identity(sample: Sample) -> tuple[float, Array]:
    """Return Ledoit and Wolf's share, and the variances of their target."""
    deviations = sample.deviations[:, sample.risky]
    level = np.mean(deviations**2) if deviations.size else 0.0
    return _intensity(deviations), sample.risky * level


def _intensity(deviations: Array) -> float:
    if deviations.shape[1] < 2:
        return 0.0
    # scikit-learn's own estimator would also invert the matrix.
    from sklearn.covariance import ledoit_wolf_shrinkage

    return max(float(ledoit_wolf_shrinkage(deviations, assume_centered=True)), 0.0)
