"""Absolute robust models. A classical model is the case of one scenario."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Indices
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
    squared = problem.homogeneous and within.finite and within.fixed_covariance is None
    units = problem.units
    portfolio = Portfolio(
        problem,
        problem.criterion.value if scored is None else "best_response",
        maximise=bool(problem.reward),
        keep=keep,
        unit=units.returns / units.variances if squared else None,
    )
    if isinstance(within, FiniteSet) and within.signals is None:
        point = (_squared_ratio if squared else _finite)(portfolio, within)
    else:
        point = _independent(portfolio, within)
    return RobustModel(portfolio, Limits(portfolio, limited), point)


def _finite(portfolio: Portfolio, within: FiniteSet) -> moments.Reader:
    """``gamma ≤ score_i`` for each scenario; or ``gamma ≥ xᵀQ_i x``."""
    gamma = np.full((within.count, 1), -1.0 if portfolio.problem.reward else 1.0)
    add_scores(portfolio, "scenarios", within.means, within.covariances, {"gamma": gamma})
    return lambda solution: moments.shares(solution.dual["scenarios"])


def _independent(portfolio: Portfolio, within: UncertaintySet) -> moments.Reader:
    """The mean and the covariance vary independently, so each takes its own worst value."""
    problem, program = portfolio.problem, portfolio.program
    terms = {"gamma": -1.0 if problem.reward else 1.0}
    poor: moments.Reader = lambda solution: within.middle  # noqa: E731
    risky = poor
    if problem.reward:
        poor, terms["mean"] = moments.worst_return(portfolio, "mean", within), 1.0
    if problem.penalty:
        risky, terms["s"] = moments.worst_variance(portfolio, "s", within), -problem.penalty
    risky = moments.unit_risk(portfolio, within) or risky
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


def margin_model(problem: Problem, margins: tuple[str, ...]) -> Limits:
    """Maximise the room, up to 1, by which a portfolio meets the named limits."""
    portfolio = Portfolio(problem, "feasibility", maximise=True)
    portfolio.program.add("enough", Cone.NONNEGATIVE, {"gamma": -1.0}, 1.0)
    return Limits(portfolio, margins=margins)
