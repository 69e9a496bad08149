"""The coordinates in which a score's return is linear.

For a Sharpe ratio they are ``(t·v, t)``: the lifted weights, scaled to unit risk by ``t ≥ 0``. The
ratio is then the return, and the region becomes a cone. For the other objectives they are ``v``.
"""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem


def linear_region(problem: Problem) -> Polyhedron:
    return problem.region.cone() if problem.homogeneous else problem.region


def linear_row(problem: Problem, mean: Array) -> Array:
    """Return the net return as a row. Its constant is the region's ``−cost_offset``."""
    row = problem.return_row(mean)
    return np.append(row, -problem.region.cost_offset) if problem.homogeneous else row


def is_riskless(problem: Problem, x: Array) -> bool:
    """Tell whether these weights cannot be scaled to unit risk, and have a ratio of 0 or ±∞."""
    return problem.homogeneous and not problem.exposure(x, problem.covariance).any()


def return_range(problem: Problem, x: Array) -> tuple[float, float]:
    """Return the least and the greatest net return of ``x`` over the set."""
    within = problem.uncertainty
    low, high = (problem.net_return(x, within.mean_at(within.lowest_return(y))) for y in (x, -x))
    return low, high


def linearised(problem: Problem, x: Array, steepness: float) -> tuple[float, Array]:
    """Return the score of ``x`` at the centre of the set, and its `Problem.exposure`.

    A riskless portfolio's ratio is a step at no excess return. A slope this steep stands for it.
    """
    centre = problem.uncertainty.mean_at(problem.uncertainty.middle)
    if is_riskless(problem, x):
        return steepness * problem.net_return(x, centre), steepness * x
    return problem.score(x, centre, problem.covariance), problem.exposure(x, problem.covariance)
