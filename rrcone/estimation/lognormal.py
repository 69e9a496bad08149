"""Growth, if a portfolio's yearly returns are independent and lognormal."""

import numpy as np
from numpy.typing import ArrayLike

from rrcone.base.arrays import Array


def log_moments(mean: ArrayLike, volatility: ArrayLike) -> tuple[Array, Array]:
    """Return the mean and the variance of a year's log return, given the arithmetic moments."""
    growth = 1 + np.asarray(mean, dtype=float)
    variance = np.log1p((volatility / growth) ** 2)
    return np.log(growth) - variance / 2, variance


def compound(mean: ArrayLike, volatility: ArrayLike) -> Array:
    """Return the compound return, which is the median over any horizon."""
    return np.asarray(np.expm1(log_moments(mean, volatility)[0]))
