"""Bounds on the checker's own round-off, from the magnitudes that it adds up.

Each proof widens its number by these, so terms that cancel can only hurt its claim.
"""

from typing import Any, TypeAlias, TypeVar

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.memo import remembered
from rrcone.base.tolerances import FLAT, ROUND_OFF
from rrcone.problem.covariance import Covariance
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem

# A number, or one for each of a stack of cases.
Numbers: TypeAlias = Any
_Size = TypeVar("_Size", float, Array)

_EPSILON = float(np.finfo(float).eps)
# An asset whose return, risk and coefficients add up to less than this is in units of its own.
_SMALL = 1e-2


def rounding(count: int, magnitude: _Size) -> _Size:
    """Bound the error of a sum of ``count`` short products, whose sizes add up to ``magnitude``.

    This holds in any order of summation (Higham, *Accuracy and Stability*, section 3.1), and with
    a factor of 2 to spare, which covers a quadratic form's two sums.
    """
    return (count + 8) * _EPSILON * magnitude


def deviations(covariance: Covariance) -> Array:
    """Return ``σ``. As ``|Q| ≤ σσᵀ``, it bounds a product with ``Q`` in linear time."""
    variances = covariance.diagonal(0, 1, 2) if covariance.ndim == 3 else covariance.diagonal()
    return np.asarray(np.sqrt(np.abs(variances)))


def times(covariance: Covariance, rows: Array) -> Array:
    """Multiply each row by one covariance, or by its own."""
    return np.asarray(
        (covariance @ rows[..., None])[..., 0] if covariance.ndim == 3 else rows @ covariance
    )


def gross_risk(covariance: Array, x: Array) -> float:
    """Return the risk of ``x``, or of its riskiest row, if nothing in it were hedged."""
    return float((np.abs(x) @ deviations(covariance)).max())


def span(region: Polyhedron, error: Numbers, near: Array) -> Numbers:
    """Return the ``‖v‖₁`` at which to charge an error for each unit of weight.

    One that is `FLAT` is charged only for portfolios up to twice the size of ``near``.
    """
    if region.gross <= 2:
        return region.gross
    modest = np.minimum(region.gross, 2 * np.maximum(1.0, np.abs(near).sum(axis=-1)))
    return np.where(error <= FLAT, modest, region.gross)


@remembered
def small_units(problem: Problem) -> Array:
    """Return 1 for each variable of the region, but less for an unlimited asset in small units.

    It is held in amounts so large that a slope along it which is `FLAT` is no round-off.
    """
    within, region, n = problem.uncertainty, problem.region, problem.size
    units = np.ones(region.size)
    if not region.bounded:
        sizes = within.reach + deviations(within.covariance_at(within.middle))
        sizes = sizes + (abs(region.A).sum(axis=0) + abs(region.G).sum(axis=0))[:n]
        small = np.isinf(region.box[1] - region.box[0])[:n] & (sizes > ROUND_OFF)
        units[:n] = np.where(small, np.minimum(sizes / _SMALL, 1.0), 1.0)
    return units


def score_range(
    problem: Problem, x: Array, mean: Array, covariance: Covariance, variance: float | None = None
) -> tuple[float, float]:
    """Return two numbers between which the score of ``x`` lies, given its variance if known."""
    variance = float(x @ covariance @ x) if variance is None else variance
    (poor, rich), ends = _moment_ranges(x, mean, covariance, problem.net_return(x, mean), variance)
    low = min(problem.combine(poor, end) for end in ends)
    return float(low), float(max(problem.combine(rich, end) for end in ends))


def score_ranges(
    problem: Problem, x: Array, means: Array, covariances: Covariance
) -> tuple[Array, Array]:
    """Return `score_range` for each row of means, with one portfolio or one each."""
    variances = np.vecdot(times(covariances, np.atleast_2d(x)), x)
    (poor, rich), ends = _moment_ranges(
        x, means, covariances, problem.net_returns(x, means), variances
    )
    low = np.minimum(*(problem.combined(poor, end) for end in ends))
    return low, np.maximum(*(problem.combined(rich, end) for end in ends))


def _moment_ranges(
    x: Array, mean: Array, covariance: Covariance, net: Numbers, variance: Numbers
) -> tuple[tuple[Numbers, Numbers], tuple[Numbers, Numbers]]:
    sizes = np.abs(x)
    # The 1 stands for the hurdle, and for the terms from which the mean was made.
    net_error = rounding(x.shape[-1], np.vecdot(np.abs(mean) + 1, sizes) + abs(net))
    error = rounding(x.shape[-1], np.vecdot(deviations(covariance), sizes) ** 2)
    return (net - net_error, net + net_error), (np.maximum(variance - error, 0.0), variance + error)
