"""Growth, if a portfolio's yearly returns are independent and lognormal."""

import numpy as np
from numpy.typing import ArrayLike

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ROUND_OFF


def log_moments(mean: ArrayLike, volatility: ArrayLike) -> tuple[Array, Array]:
    """Return the mean and the variance of a year's log return, given the arithmetic moments."""
    growth = 1 + np.asarray(mean, dtype=float)
    variance = np.log1p((volatility / growth) ** 2)
    return np.log(growth) - variance / 2, variance


def compound(mean: ArrayLike, volatility: ArrayLike) -> Array:
    """Return the compound return, which is the median over any horizon."""
    return np.asarray(np.expm1(log_moments(mean, volatility)[0]))


def compound_of(mean: float, volatility: float) -> float:
    """Return one portfolio's `compound` return, or NaN if it is expected to lose everything."""
    return float(compound(mean, volatility)) if mean > -1 else np.nan


def arithmetic(compound: ArrayLike, volatility: ArrayLike) -> Array:
    """Return the arithmetic mean, as the inverse of `compound`.

    With ``m = (1 + mean)²`` and ``g = (1 + compound)²``, the two are tied by ``m² = g (m + σ²)``.
    """
    g = (1 + np.asarray(compound, dtype=float)) ** 2
    return np.asarray(np.sqrt((g + np.sqrt(g * g + 4 * g * np.square(volatility))) / 2) - 1)


def wealth(mean: ArrayLike, volatility: ArrayLike, years: Array | float, level: float) -> Array:
    """Return the quantile at ``level`` of what 1 grows to."""
    from scipy.special import ndtri  # importing it changes the warning filters

    drift, variance = log_moments(mean, volatility)
    return np.asarray(np.exp(drift * years + ndtri(level) * np.sqrt(variance * years)))


def chance(mean: ArrayLike, volatility: ArrayLike, years: float, rate: float) -> Array:
    """Return the probability of a compound return of at least ``rate`` over ``years``."""
    from scipy.special import ndtr  # importing it changes the warning filters

    drift, variance = log_moments(mean, volatility)
    lead, spread = drift - np.log1p(rate), np.sqrt(variance / years)
    risky = ndtr(lead / np.where(spread > 0, spread, 1))
    return np.asarray(np.where(spread > 0, risky, lead >= -ROUND_OFF))
