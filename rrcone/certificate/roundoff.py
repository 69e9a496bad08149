"""Bounds on the checker's own round-off, from the magnitudes that it adds up.

Each proof widens its number by these, so terms that cancel can only hurt its claim.
"""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem

_EPSILON = float(np.finfo(float).eps)


def rounding(count: int, magnitude: float) -> float:
    """Bound the error of a sum of ``count`` short products, whose sizes add up to ``magnitude``.

    This holds in any order of summation (Higham, *Accuracy and Stability*, section 3.1), and with
    a factor of 2 to spare, which covers a quadratic form's two sums.
    """
    return (count + 8) * _EPSILON * magnitude


def deviations(covariance: Array) -> Array:
    """Return ``σ``. As ``|Q| ≤ σσᵀ``, it bounds a product with ``Q`` in linear time."""
    return np.asarray(np.sqrt(np.abs(covariance.diagonal())))


def gross_risk(covariance: Array, x: Array) -> float:
    """Return the risk of ``x`` if nothing in it were hedged."""
    return float(deviations(covariance) @ np.abs(x))


def span(region: Polyhedron, error: float, near: Array) -> float:
    """Return the ``‖v‖₁`` at which to charge an error for each unit of weight.

    One that is `FLAT` is charged only for portfolios up to twice the size of ``near``.
    """
    return min(region.gross, 2 * max(1.0, np.abs(near).sum())) if error <= FLAT else region.gross


def score_range(
    problem: Problem, x: Array, mean: Array, covariance: Array, variance: float | None = None
) -> tuple[float, float]:
    """Return two numbers between which the score of ``x`` lies, given its variance if known."""
    sizes, net = np.abs(x), problem.net_return(x, mean)
    variance = float(x @ covariance @ x) if variance is None else variance
    # The 1 stands for the hurdle, and for the terms from which the mean was made.
    net_error = rounding(len(x), float((np.abs(mean) + 1) @ sizes) + abs(net))
    error = rounding(len(x), float(deviations(covariance) @ sizes) ** 2)
    ends = max(variance - error, 0.0), variance + error
    return (
        min(problem.combine(net - net_error, end) for end in ends),
        max(problem.combine(net + net_error, end) for end in ends),
    )
