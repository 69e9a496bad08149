"""The best Sharpe ratio at given parameters: maximise ``aᵀy − ½yᵀQy`` over the cone."""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY, FLAT, NEAR, NEGLIGIBLE, TINY
from rrcone.certificate.dual_bound import DualBound
from rrcone.errors import InfeasibleError, SolverError, UnboundedError
from rrcone.methods.engine.player import Player
from rrcone.methods.engine.ratio.failures import RISKLESS_EXCESS
from rrcone.methods.engine.response import Response, crossing
from rrcone.methods.feasibility import require_region
from rrcone.models.limits import Prices
from rrcone.problem.homogenise import linear_row
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem
from rrcone.solvers.impact_qp import maximise_net
from rrcone.solvers.qp import Optimum
from rrcone.solvers.sparse_qp import QuadraticProgram, quadratic_program


def best_ratio(
    player: Player, program: QuadraticProgram, mean: Array, covariance: Array
) -> Response:
    """Return the best rival, from a program over the region's cone."""
    problem, region, row = player.problem, player.region, linear_row(player.problem, mean)
    try:
        optimum = program.solve(row)
    except UnboundedError:
        raise UnboundedError(RISKLESS_EXCESS) from None
    point, attained = optimum.point, True
    y, size = point[: problem.size], float(np.abs(point[: problem.size]).sum())
    if row @ point <= NEGLIGIBLE**2:
        rival = 0 * y
    elif point[-1] > NEAR * size:
        rival = region.weights(point / point[-1])
    else:
        # t = 0 may be one optimum among many. If not, go far along the ray.
        away = replace(program.region, lower=np.append(program.region.lower[:-1], size))
        other = quadratic_program(away, covariance / 2).solve(row).point
        rival = region.weights(other / other[-1])
        square = float(row @ point)
        attained = problem.score(rival, mean, covariance) ** 2 >= (1 - ACCURACY) * square
        if not attained:
            rival = region.weights(require_region(problem, player.run) + 1e6 * y / size)
    multipliers = optimum.multipliers[: len(region.b) + len(region.g)]
    score = problem.score(rival, mean, covariance) if rival.any() else 0.0
    return Response(rival, score, DualBound(rival, multipliers, direction=y), attained)


def ratio_dual_bound(
    problem: Problem, mean: Array, covariance: Array, near: Array, prices: Prices
) -> DualBound:
    """Return the best `DualBound` on a Sharpe ratio. ``near`` is close to the optimal weights."""
    mandate = problem.mandate
    dual = _tangent_bound(problem, mean, covariance, near, prices)
    if mandate.max_tracking_error is None or problem.region.b.any():
        return dual
    # With no budget a whole ray is optimal, and the useful tangent is where it grazes the limit.
    room = mandate.benchmark @ covariance @ mandate.benchmark - mandate.max_tracking_error**2
    if room <= 0 or (variance := near @ covariance @ near) <= 0:
        return dual
    grazing = near * np.sqrt(room / variance) * (1 - FLAT)
    other = _tangent_bound(problem, mean, covariance, grazing, prices)
    return min(dual, other, key=lambda c: c.bound(problem, mean, covariance, robust=False))


def _tangent_bound(
    problem: Problem, mean: Array, covariance: Array, near: Array, prices: Prices
) -> DualBound:
    """A tangent at ``near`` stands for tracking error."""
    region, mandate = problem.region, problem.mandate
    rows = len(region.b) + len(region.g)
    if mandate.max_tracking_error is not None and prices.tracking_point is not None:
        pull = problem.uncertainty.covariance_at(prices.tracking_point) @ (near - mandate.benchmark)
        side = mandate.max_tracking_error**2 + pull @ (near + mandate.benchmark)
        region = region.cut(2 * region.pad(pull), np.array([side]))
    try:
        if problem.has_impact:
            optimum = _with_impact(problem, region, mean, covariance, near)
        else:
            program = quadratic_program(region.cone(), covariance / 2)
            optimum = program.solve(linear_row(problem, mean))
    except (InfeasibleError, SolverError, UnboundedError):
        return DualBound(near, np.zeros(rows))
    return DualBound(
        near,
        optimum.multipliers[:rows],
        tracking=float(optimum.multipliers[rows : len(region.b) + len(region.g)].sum()),
        tracking_point=prices.tracking_point,
        direction=optimum.point[: problem.size],
    )


def _with_impact(
    problem: Problem, region: Polyhedron, mean: Array, covariance: Array, x: Array
) -> Optimum:
    """Return what the cone's program would, from the utility that has the ratio's slope.

    The right aversion is a fixed point, which the secant method finds.
    """
    found = dict[float, Optimum]()

    def implied(x: Array) -> float:
        return max(problem.net_return(x, mean), 0.0) / (2 * float(x @ covariance @ x) + TINY)

    def excess(aversion: float) -> float:
        row, start = problem.return_row(mean), region.lift(x)
        found[aversion] = maximise_net(region, aversion * covariance, row, 1.0, start)
        miss = aversion - implied(found[aversion].point[: problem.size])
        return miss * (abs(miss) > ACCURACY * aversion)

    aversion = crossing(excess, implied(x), 1 / NEGLIGIBLE)
    return Optimum(2 * aversion * found[aversion].point, found[aversion].multipliers)
