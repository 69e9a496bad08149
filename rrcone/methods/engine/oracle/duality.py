"""Finding a `DualBound`: given prices for the limits, one exact QP supplies the other multipliers.

An error in the prices changes the bound only to second order, so it is far tighter than one built
from an interior-point solver's own multipliers.
"""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR
from rrcone.certificate.dual_bound import DualBound
from rrcone.errors import InfeasibleError, SolverError, UnboundedError
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.oracle.mixing import has_models, maximise_lagrangian
from rrcone.methods.engine.oracle.priced import Priced
from rrcone.methods.engine.ratio.player import player_of
from rrcone.methods.engine.ratio.responses import ratio_dual_bound
from rrcone.models.limits import Prices
from rrcone.problem.covariance import total
from rrcone.problem.problem import Problem
from rrcone.solvers.impact_qp import maximise_net
from rrcone.solvers.qp import Optimum

_SPRING = 1e-5


def find_dual_bound(
    problem: Problem, mean: Array, covariance: Array, near: Array, prices: Prices | None = None
) -> DualBound:
    """Return the best `DualBound` for these prices. ``near`` is close to the optimal weights."""
    prices, within = prices or Prices(), problem.uncertainty
    if (priced := Priced.of(player_of(problem, SolveContext()))) is not None:
        # Newton's method finds every price itself, once it knows where a target binds.
        point = None if problem.target is None else prices.limit_point
        if best := priced.respond((mean if point is None else within.mean_at(point))[None])[0]:
            return replace(best.dual, limit_point=point)
    if problem.homogeneous:
        return ratio_dual_bound(problem, mean, covariance, near, prices)
    region, mandate = problem.region, problem.mandate
    point = prices.limit_point
    linear, risks = problem.reward * problem.return_row(mean), [(problem.penalty, covariance)]
    if prices.limit and problem.target is not None:
        at = mean if point is None else within.mean_at(point)
        linear += prices.limit * problem.return_row(at)
    if prices.limit and problem.cap is not None:
        risks.append((prices.limit, covariance if point is None else within.covariance_at(point)))
    if prices.tracking and prices.tracking_point is not None:
        risks.append((prices.tracking, within.covariance_at(prices.tracking_point)))
        linear += 2 * prices.tracking * region.pad(risks[-1][1] @ mandate.benchmark)
    if has_models(problem) and problem.reward:
        tilted = mean + (linear - problem.return_row(mean))[: problem.size]
        if (dual := maximise_lagrangian(problem, tilted, risks)) is not None:
            return replace(dual, **vars(prices))
    start, weight = _resting(problem, near), problem.reward
    weight += prices.limit * (problem.target is not None)
    optimum = Optimum(start, np.zeros(len(region.b) + len(region.g)))
    # Inexact prices can leave a flat direction with a slight slope; a weak spring then holds it.
    for spring in (0.0, _SPRING):
        try:
            slope = linear + 2 * spring * start
            found = maximise_net(region, total(risks), slope, weight, start, spring)
        except (InfeasibleError, SolverError, UnboundedError):
            continue
        optimum = found
        if region.bounded or np.abs(found.point - start).max() < 1e3:
            break
    return DualBound(region.weights(optimum.point), optimum.multipliers, **vars(prices))


def _resting(problem: Problem, x: Array) -> Array:
    """Lift weights and put those close to a bound on it, so that the working set starts small."""
    region = problem.region
    v = region.lift(x)
    v = np.where(v < region.lower + NEAR, region.lower, v)
    return np.where(v > region.upper - NEAR, region.upper, v)
