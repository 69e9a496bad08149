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
