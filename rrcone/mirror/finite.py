"""Regret over scenarios, and over polytopes and boxes by their vertices."""

import itertools
import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.errors import InputError, SolverError, UnsupportedError, arg
from rrcone.mirror.costs import Costs
from rrcone.mirror.moments import scenarios, variance
from rrcone.mirror.portfolio import Portfolio
from rrcone.mirror.robust import best_value
from rrcone.mirror.solving import Answer, Expression, Kind, Solver, level
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import MaxReturn, MinVariance, Objective, Sharpe, Utility
from rrcone.problem.sets import Box, FiniteSet, Polytope, Scenarios

_MOST_UNCERTAIN_MEANS = 8
_NOT_POSITIVE = (
    "Scaled regret needs a best objective that is positive on the whole set. "
    f"Use {arg('scaled', False)}."
)


def vertices(box: Box) -> Polytope:
    """Return a box of means as the polytope of its corners."""
    if (count := int((box.lower < box.upper).sum())) > _MOST_UNCERTAIN_MEANS:
        raise UnsupportedError(
            f"The box is too large for the mirror, which lists its corners: {count} means are "
            f"uncertain, and the limit is {_MOST_UNCERTAIN_MEANS}."
        )
    ends = [sorted({low, high}) for low, high in zip(box.lower, box.upper, strict=True)]
    return Polytope(list(itertools.product(*ends)), box.covariance, assets=box.assets)


def solve(
    objective: Objective,
    uncertainty: FiniteSet,
    mandate: Mandate,
    theirs: Mandate,
    solver: Solver,
    *,
    omniscient: bool,
    scaled: bool,
    rivals: Array | None,
) -> Answer:
    """Find each scenario's best objective ``z*``, then minimise ``γ`` over one row for each."""
    _require_one_program(objective, uncertainty, omniscient and rivals is None)
    model = Portfolio(objective, uncertainty, mandate)
    model.meet_limit(uncertainty)
    gamma = model.variable("gamma")
    variances: dict[bytes, Expression] = {}
    for mean, covariance in scenarios(uncertainty):
        if rivals is None:
            scenario = Scenarios([mean], covariance)
            rival = Portfolio(objective, uncertainty, theirs)
            rival.meet_limit(scenario if omniscient else uncertainty)
            best = best_value(rival, scenario, solver)
        else:
            best = _best_given(objective, theirs, rivals, mean, covariance)
        if scaled:
            require_positive(best, solver)
        if scaled and isinstance(objective, MinVariance):
            model.require(variance(model, covariance / best, model.x) <= 1 + gamma)
        else:
            regret = _regret(model, best, mean, covariance, variances)
            model.require(regret <= (best * gamma if scaled else gamma))
    value = solver.minimise(model, gamma)
    convex = isinstance(uncertainty, Polytope)
    if scaled and convex and value >= 1 - 1e-7 and not isinstance(objective, MinVariance):
        raise InputError(_NOT_POSITIVE)
    return solver.answer(model.weights(), uncertainty.assets, value, _kind(model, uncertainty))


def require_positive(best: float, solver: Solver) -> None:
    """Refuse to divide by a best objective that is not positive, or is too small to tell."""
    if best <= -10 * solver.accuracy:
        raise InputError(_NOT_POSITIVE)
    if best <= 10 * solver.accuracy:
        raise SolverError(
            f"Scaled regret divides by a best objective of {best:.2g}, which the mirror cannot "
            f"tell from zero. Use annual units, or {arg('scaled', False)}."
        )


def _best_given(
    objective: Objective, mandate: Mandate, rivals: Array, mean: Array, covariance: Array
) -> float:
    """Return the best objective among given rivals."""
    active = rivals if objective.origin is None else rivals - objective.origin
    returns = active @ mean - np.array([*map(Costs(mandate).of, rivals)])
    variances = (active @ covariance * active).sum(axis=1)
    match objective:
        case MinVariance():
            return float(variances.min())
        case Utility(aversion):
            returns = returns - aversion * variances
        case Sharpe(rate):
            if (variances <= 0).any():
                raise UnsupportedError("A riskless rival has no Sharpe ratio, and so no mirror.")
            returns = (returns - rate * rivals.sum(axis=1)) / np.sqrt(variances)
    return float(returns.max())


def _regret(
    model: Portfolio,
    best: float,
    mean: Array,
    covariance: Array,
    variances: dict[bytes, Expression],
) -> Expression:
    """Return one scenario's regret. Scenarios with one covariance share its epigraph."""
    objective = model.objective
    if not objective.score.penalty:
        return best - model.net_return(mean)
    if (key := covariance.tobytes()) not in variances:
        variances[key] = variance(model, covariance, model.active)
    if isinstance(objective, MinVariance):
        return variances[key] - best
    assert isinstance(objective, Utility)
    return best - model.net_return(mean) + objective.risk_aversion * variances[key]


def _kind(model: Portfolio, uncertainty: FiniteSet) -> Kind:
    if not isinstance(model.objective, Sharpe):
        return "optimum"
    y = level(model.x)
    return "optimum" if math.isclose(y @ uncertainty.covariances @ y, 1, abs_tol=1e-7) else "lower"


def _require_one_program(objective: Objective, uncertainty: FiniteSet, omniscient: bool) -> None:
    if uncertainty.covariances.ndim == 2:
        return
    if isinstance(objective, Sharpe):
        raise UnsupportedError(
            "Sharpe regret needs one covariance. Share one, or use "
            f"{arg('objective', 'utility', python='Utility')}."
        )
    limited = not isinstance(objective, Utility) and objective not in (MinVariance(), MaxReturn())
    means_vary = np.ptp(uncertainty.means, axis=0).any()
    if isinstance(uncertainty, Polytope) and omniscient and limited and means_vary:
        raise UnsupportedError(
            "Against the omniscient adversary, the worst case of this polytope can lie on an edge. "
            "That is not one cone program, so it has no mirror. Its Scenarios have one."
        )
