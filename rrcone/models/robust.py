"""Absolute robust models. A classical model is the case of one scenario."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array, Indices
from rrcone.cones import Cone
from rrcone.models import moments
from rrcone.models.limits import Limits
from rrcone.models.portfolio import Portfolio, placed
from rrcone.models.scores import add_scores
from rrcone.problem.problem import Problem
from rrcone.problem.sets import FiniteSet, UncertaintySet


@dataclass(frozen=True, eq=False)
class RobustModel:
    """The program, its limits, and the reader of the worst point."""

    portfolio: Portfolio
    limits: Limits
    point: moments.Reader


def robust_model(
    problem: Problem,
    scored: UncertaintySet | None = None,
    limited: UncertaintySet | None = None,
    *,
    keep: Indices | None = None,
) -> RobustModel:
    """Optimise the worst objective over ``scored``, with its limit holding over ``limited``.

    Both default to the problem's set. ``gamma`` is the objective, so a variance is minimised.
    """
    within = scored or problem.uncertainty
    joint = isinstance(within, FiniteSet) and within.fixed_covariance is None
    units = problem.units
    portfolio = Portfolio(
        problem,
        problem.criterion.value if scored is None else "best_response",
        maximise=bool(problem.reward),
        keep=keep,
        unit=units.returns / units.variances if joint and problem.is_sharpe else None,
    )
    if isinstance(within, FiniteSet):
        point = (
            _squared_ratio(portfolio, within)
            if joint and problem.is_sharpe
            else _finite(portfolio, within)
        )
    else:
        point = _separable(portfolio, within)
    return RobustModel(portfolio, Limits(portfolio, limited), point)


def _finite(portfolio: Portfolio, within: FiniteSet) -> moments.Reader:
    """``gamma ≤ score_i`` for each scenario; or ``gamma ≥ xᵀQ_i x``."""
    gamma = np.full((within.count, 1), -1.0 if portfolio.problem.reward else 1.0)
    add_scores(portfolio, "scenarios", within.means, within.covariances, {"gamma": gamma})
    return lambda solution: moments.shares(solution.dual["scenarios"])


def _separable(portfolio: Portfolio, within: UncertaintySet) -> moments.Reader:
    """The mean and the covariance vary independently, so each takes its own worst value."""
    problem, program = portfolio.problem, portfolio.program
    terms = {"gamma": -1.0 if problem.reward else 1.0}
    poor: moments.Reader = lambda solution: within.middle  # noqa: E731
    risky = poor
    if problem.reward:
        poor, terms["mean"] = moments.worst_return(portfolio, "mean", within), 1.0
    if problem.penalty:
        risky, terms["s"] = moments.worst_variance(portfolio, "s", within), -problem.penalty
    if problem.is_sharpe:
        risky = moments.worst_risk(portfolio, "risk", within)
        program.add("unit_risk", Cone.NONNEGATIVE, {"risk": -1.0}, 1.0)
    program.add("objective", Cone.NONNEGATIVE, terms)
    return lambda solution: within.joined(poor(solution), risky(solution))


def _squared_ratio(portfolio: Portfolio, within: FiniteSet) -> moments.Reader:
    """Over a polytope, ``gamma² ≤ 2(μ_i − r e)ᵀy − yᵀQ_i y`` at each vertex."""
    count, program = within.count, portfolio.program
    moments.variances(portfolio, "s", within.covariances)
    program.variable("square")
    others = {"s": -sparse.eye_array(count), "square": -np.ones((count, 1))}
    portfolio.add("scenarios", Cone.NONNEGATIVE, 2 * portfolio.returns(within.means), others)
    program.add("root", Cone.ROTATED, {"square": placed(3, 0), "gamma": placed(3, 2)}, [0, 0.5, 0])
    return lambda solution: moments.shares(solution.dual["scenarios"])


def ratio_margin_model(problem: Problem, ratio: float, scales: Array) -> RobustModel:
    """Maximise ``gamma`` with ``(μ_i − r e)ᵀy − ratio·‖U_i y‖ ≥ gamma·scales_i`` in each scenario.

    The margin is positive exactly when some portfolio's Sharpe ratio beats ``ratio`` in them all.
    """
    scenarios = problem.uncertainty
    assert isinstance(scenarios, FiniteSet)
    portfolio = Portfolio(problem, "sharpe_margin", maximise=True)
    portfolio.program.variable("risk", scenarios.count)
    moments.deviations(portfolio, "risk", scenarios.covariances)
    others = {"risk": -ratio * sparse.eye_array(scenarios.count), "gamma": -scales[:, None]}
    portfolio.add("scenarios", Cone.NONNEGATIVE, portfolio.returns(scenarios.means), others)
    portfolio.add("scale", Cone.ZERO, portfolio.returns(scenarios.means.mean(axis=0)), None, -1.0)
    return RobustModel(
        portfolio, Limits(portfolio), lambda solution: moments.shares(solution.dual["scenarios"])
    )


def margin_model(problem: Problem, margins: tuple[str, ...]) -> Limits:
    """Maximise the room, up to 1, by which a portfolio meets the named limits."""
    portfolio = Portfolio(problem, "feasibility", maximise=True)
    portfolio.program.add("enough", Cone.NONNEGATIVE, {"gamma": -1.0}, 1.0)
    return Limits(portfolio, margins=margins)
