"""A quadratic program with market impact, by sequential quadratic programming."""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY
from rrcone.problem.covariance import Covariance, plus_diagonal
from rrcone.problem.polyhedron import Polyhedron
from rrcone.solvers.qp import Optimum
from rrcone.solvers.sparse_qp import quadratic_program

_STEPS = 25


def maximise_net(
    region: Polyhedron,
    quadratic: Covariance,
    linear: Array,
    weight: float,
    start: Array,
    spring: float = 0.0,
) -> Optimum:
    """Maximise ``linear @ v − xᵀPx − spring·‖v‖² − weight·impact``, from a point near the answer.

    It is Newton's method in the slopes of the impact, whose conjugate is smooth. In the trades it
    would cycle, since the power 3/2 has infinite curvature at none.
    """
    if (impact := region.impact) is None or not weight:
        return quadratic_program(region, quadratic, start, spring).solve(linear)
    at, charged = start[: region.assets], impact.rates > 0
    for _ in range(_STEPS):
        slope, bend = weight * impact.slope(at), weight * impact.curvature(at)
        model = quadratic_program(region, plus_diagonal(quadratic, bend / 2), start, spring)
        start = (found := model.solve(linear + region.pad(bend * at - slope))).point
        x = start[: region.assets]
        at = np.where(charged, impact.best(slope + bend * (x - at), 0.0, weight), x)
        if np.abs(at - x).max() <= ACCURACY:
            break
    return found
