"""Regret against finitely many cases, and against given rivals over a convex set."""

from functools import singledispatch

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.base.tolerances import TINY
from rrcone.cones import Cone, Solution
from rrcone.models import moments
from rrcone.models.limits import Limits
from rrcone.models.portfolio import Portfolio, placed
from rrcone.models.scores import add_scores, add_tradeoff, score_rows
from rrcone.problem.homogenise import linearised
from rrcone.problem.problem import Problem
from rrcone.problem.sets import Box, Ellipsoid, UncertaintySet
from rrcone.problem.tradeoff import TradeOff

# The slope that stands for a riskless rival's step: as steep as a solver takes in its stride.
_STEEP = 1e3


def finite_model(
    problem: Problem, means: Array, covariances: Array, best: Array, *, bind: bool = True
) -> Limits:
    """Minimise ``gamma`` with ``gamma ≥ z*_i − score_i(x)`` in each case, where ``z*`` is ``best``.

    Scaled regret has ``gamma·|z*_i|`` on the left. The duals of ``regret`` are the prior.
    """
    portfolio = Portfolio(problem.own, "minimax_regret", bind=bind)
    gamma = np.abs(best) if problem.scaled else np.ones(len(best))
    add_scores(portfolio, "regret", means, covariances, {"gamma": gamma[:, None]}, -best)
    return Limits(portfolio)


def rivals_model(
    problem: Problem, *, bind: bool = True, tradeoff: TradeOff | None = None
) -> tuple[Limits, moments.Reader]:
    """Minimise ``gamma ≥ score_μ̄(y_j) − score_μ̄(x) + max over the set of (μ − μ̄)ᵀ(y_j − x)``.

    The last term is ``‖Mᵀ(y_j − x)‖`` for an ellipsoid and ``δᵀ|y_j − x|`` for a box. The reader
    gives a row for each rival: its probability, then its point of the set.
    """
    within, rivals = problem.uncertainty, problem.rivals
    covariance = problem.covariance
    assert rivals is not None
    portfolio = Portfolio(problem.own, "minimax_regret", bind=bind)
    centre, count = within.mean_at(within.middle), len(rivals)
    rows, others = score_rows(portfolio, np.tile(centre, (count, 1)), covariance)
    add_tradeoff(portfolio, rows, others, tradeoff)
    others |= {"gamma": np.ones((count, 1)), "spread": -problem.reward * sparse.eye_array(count)}
    portfolio.program.variable("spread", count)
    scores, exposures = map(
        np.array, zip(*(linearised(problem, y, _STEEP) for y in rivals), strict=True)
    )
    portfolio.add("regret", Cone.NONNEGATIVE, rows, others, -scores)
    points = _spread(within, portfolio, exposures)
    return Limits(portfolio), lambda solution: np.column_stack(
        [solution.dual["regret"], points(solution)]
    )


@singledispatch
def _spread(within: UncertaintySet, portfolio: Portfolio, exposures: Array) -> moments.Reader:
    """Each kind of set registers its blocks."""
    raise NotImplementedError


@_spread.register
def _ellipsoid_spread(
    ellipsoid: Ellipsoid, portfolio: Portfolio, exposures: Array
) -> moments.Reader:
    count, k = len(exposures), ellipsoid.factor.shape[1]
    # The product Mᵀx is named once, so that each rival's cone is sparse.
    portfolio.program.variable("exposure", k)
    rows = portfolio.linear(ellipsoid.factor.T)
    portfolio.add("exposure_definition", Cone.ZERO, rows, {"exposure": -sparse.eye_array(k)})
    others = {
        "spread": placed(count * (k + 1), (k + 1) * np.arange(count)),
        "exposure": sparse.vstack([placed(k + 1, 1 + np.arange(k))] * count),
    }
    constant = np.column_stack([np.zeros(count), -exposures @ ellipsoid.factor]).ravel()
    portfolio.program.add("spread_lorentz", Cone.LORENTZ, others, constant, count=count)

    def read(solution: Solution) -> Array:
        duals = solution.dual["spread_lorentz"].reshape(count, k + 1)
        return np.asarray(duals[:, 1:] / np.maximum(duals[:, :1], TINY))

    return read


@_spread.register
def _box_spread(box: Box, portfolio: Portfolio, exposures: Array) -> moments.Reader:
    (count, n), radius = exposures.shape, (box.upper - box.lower) / 2
    portfolio.program.variable("distance", count * n)
    copies, identity = sparse.vstack([sparse.eye_array(n)] * count), sparse.eye_array(count * n)
    rows = portfolio.linear(sparse.vstack([copies, -copies]))
    others = {"distance": sparse.vstack([identity, identity])}
    constant = np.r_[-exposures.ravel(), exposures.ravel()]
    portfolio.add("distance_bound", Cone.NONNEGATIVE, rows, others, constant)
    each = sparse.eye_array(count)
    others = {"spread": each, "distance": -sparse.kron(each, radius[None])}
    portfolio.program.add("spread_bound", Cone.NONNEGATIVE, others)

    def read(solution: Solution) -> Array:
        up, down = np.maximum(solution.dual["distance_bound"], TINY).reshape(2, count, n)
        return np.asarray(box.lower + radius * 2 * up / (up + down))

    return read


def ratio_step_model(problem: Problem, means: Array, needed: Array, x: Array) -> Limits:
    """Maximise the margin by which the Sharpe ratio in each case beats ``needed``, near ``x``.

    The plane ``xᵀQy = σ(x)`` keeps ``σ(y) ≥ 1``. So a negative ratio is safely bounded with 1 in
    place of ``σ(y)``, and a positive margin is a true improvement.
    """
    covariance = problem.covariance
    portfolio = Portfolio(problem.own, "sharpe_step", maximise=True)
    portfolio.program.variable("risk")
    moments.deviations(portfolio, "risk", covariance)
    tangent = portfolio.linear((covariance @ problem.exposure(x, covariance))[None])
    portfolio.add("scale", Cone.ZERO, tangent, None, -1.0)
    portfolio.program.add("trust", Cone.NONNEGATIVE, {"risk": -1.0}, 2.0)
    others = {"risk": -np.maximum(needed, 0)[:, None], "gamma": -np.ones((len(means), 1))}
    portfolio.add(
        "cases", Cone.NONNEGATIVE, portfolio.returns(means), others, np.maximum(-needed, 0)
    )
    return Limits(portfolio)
