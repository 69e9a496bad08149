"""The absolute robust models. A classical model is one of these over a single scenario."""

import math

from rrcone.errors import InfeasibleError, UnsupportedError, arg
from rrcone.mirror.moments import highest_variance, limit_risk, scenarios, variance
from rrcone.mirror.portfolio import Portfolio
from rrcone.mirror.solving import Answer, Expression, Solver
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import MinVariance, Objective, Sharpe, Utility
from rrcone.problem.sets import FiniteSet, Scenarios, UncertaintySet


def solve(
    objective: Objective, uncertainty: UncertaintySet, mandate: Mandate, solver: Solver
) -> Answer:
    model = Portfolio(objective, uncertainty, mandate)
    if isinstance(objective, Sharpe) and _is_joint(uncertainty):
        value = _joint_sharpe(model, uncertainty, solver)
    else:
        model.meet_limit(uncertainty)
        value = best_value(model, uncertainty, solver)
    if isinstance(objective, Sharpe) and value <= 100 * solver.accuracy:
        raise InfeasibleError(
            "No portfolio has a positive excess return over the whole set, so the Sharpe model "
            f"does not apply. Lower {arg('risk_free')}, or use "
            f"{arg('objective', 'utility', python='Utility')}."
        )
    return solver.answer(model.weights(), uncertainty.assets, value, "optimum")


def best_value(model: Portfolio, uncertainty: UncertaintySet, solver: Solver) -> float:
    """Return the best worst objective over a set. The model already has the objective's limit."""
    match model.objective:
        case MinVariance():
            risk = model.variable("risk")
            limit_risk(model, uncertainty, model.x, risk)
            return solver.minimise(model, risk) ** 2
        case Utility(aversion) if aversion > 0:
            return solver.maximise(model, _lowest_utility(model, uncertainty, aversion))
    return solver.maximise(model, model.lowest_net_return(uncertainty))


def _is_joint(uncertainty: UncertaintySet) -> bool:
    """Whether each mean comes with a covariance of its own."""
    return isinstance(uncertainty, FiniteSet) and uncertainty.covariances.ndim == 3


def _lowest_utility(model: Portfolio, uncertainty: UncertaintySet, aversion: float) -> Expression:
    if not _is_joint(uncertainty):
        risk = highest_variance(model, uncertainty, model.active)
        return model.lowest_net_return(uncertainty) - aversion * risk
    assert isinstance(uncertainty, FiniteSet)
    least = model.variable("utility")
    for mean, covariance in scenarios(uncertainty):
        risk = variance(model, covariance, model.active)
        model.require(least <= model.net_return(mean) - aversion * risk)
    return least


def _joint_sharpe(model: Portfolio, uncertainty: UncertaintySet, solver: Solver) -> float:
    """Over a convex set, the ratio's square is ``max min 2(μ − re)ᵀy − yᵀQy``."""
    if isinstance(uncertainty, Scenarios):
        raise UnsupportedError(
            "The worst Sharpe ratio over scenarios whose covariances differ is not one cone "
            "program, so it has no mirror. A Polytope has one."
        )
    half_square = solver.maximise(model, _lowest_utility(model, uncertainty, 0.5))
    return math.sqrt(2 * half_square) if half_square > solver.accuracy else 0.0
