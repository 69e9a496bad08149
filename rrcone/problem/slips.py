"""Means and covariances that are legal, but look as if their units disagree."""

from typing import NamedTuple

import numpy as np

from rrcone.problem.covariance import Covariance
from rrcone.problem.sets import UncertaintySet


class Slip(NamedTuple):
    """What looks wrong, and whether the ``"means"`` or the ``"covariance"`` is to blame."""

    culprit: str
    evidence: str


def looks_like_correlations(covariance: Covariance) -> bool:
    """Whether the diagonal is all ones, in a matrix that is not the identity."""
    ones = covariance.diagonal()
    return bool(np.abs(ones - 1).max() < 1e-6 and np.abs(covariance @ ones - 1).max() > 1e-3)


def unit_slip(within: UncertaintySet) -> Slip | None:
    """Compare the means with the volatilities.

    Real assets' Sharpe ratios lie between about 0.02 a day and 1 a year, and a slip moves them a
    hundredfold. Only cash is far above that, and its mean is small.
    """
    mean, covariance = within.parameters(within.middle)
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 0))
    if looks_like_correlations(covariance):
        return Slip("correlations", "The covariance has a diagonal of ones, as correlations do.")
    risky = deviations > 0
    means = np.abs(np.atleast_2d(mean if within.signals else getattr(within, "means", mean)))
    means = means[:, risky]
    # Unless half of some scenario's ratios are large, its median is not, and sorting is slow.
    steep = 2 * (means > 3 * deviations[risky]).sum(axis=1).max() >= risky.sum()
    if not means.any() or not (steep or deviations.max() > 3):
        return None
    sizes, ratios = means.max(axis=1), np.median(means / deviations[risky], axis=1)
    typical = float(np.median(deviations[risky]))
    if (large := ((sizes > 1) & (ratios > 3)) | ((sizes > 0.25) & (ratios > 10))).any():
        return Slip(
            "means",
            f"Means as large as {sizes[large].max():.3g} beside volatilities of about "
            f"{typical:.2g} look like percent beside fractions.",
        )
    if typical > 3 and sizes.max() < 0.5 and ratios.max() < 0.02:
        return Slip(
            "covariance",
            f"Volatilities of about {typical:.3g} beside means of at most {sizes.max():.2g} look "
            "like percent beside fractions.",
        )
    return None


_REMEDIES = {
    "means": "If so, divide the means by 100.",
    "covariance": "If so, divide the covariance by 10,000.",
    "correlations": "If it holds them, multiply each entry by the two assets' volatilities.",
}


def unit_notes(within: UncertaintySet) -> list[str]:
    """A note for a result, if the units look wrong."""
    slip = unit_slip(within)
    return [] if slip is None else [f"{slip.evidence} {_REMEDIES[slip.culprit]}"]
