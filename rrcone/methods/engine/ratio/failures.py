"""Why a Sharpe ratio has no optimum."""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR
from rrcone.certificate.saddle import Saddle
from rrcone.cones import Outcome, Solution
from rrcone.errors import InfeasibleError, UnboundedError, arg
from rrcone.models.robust import RobustModel
from rrcone.problem.problem import Problem

# On normalised data, a Sharpe ratio above this that nothing bounds is a riskless gain.
_HUGE_RATIO = 1e3
# A scenario with less of the worst mixture than this is a solver's residue.
_NAMED = 1e-4

RISKLESS_EXCESS = (
    f"The Sharpe ratio is unbounded: some portfolio earns more than {arg('risk_free')} with no "
    f"risk. Raise {arg('risk_free')} to that portfolio's return, or leave the riskless asset out."
)


def require_excess(model: RobustModel, solution: Solution) -> None:
    if solution.outcome is Outcome.UNBOUNDED:
        raise UnboundedError(RISKLESS_EXCESS)
    if solution.primal and solution.outcome is not Outcome.STOPPED:
        y, problem = model.portfolio.position(solution)[0], model.portfolio.problem
        if solution.primal["gamma"][0] <= NEAR or np.abs(y).max() <= NEAR:
            raise no_excess(problem, model.point(solution))


def no_excess(problem: Problem, point: Array) -> InfeasibleError:
    within, units = problem.uncertainty, problem.units
    mean = within.mean_at(point) * units.returns
    where = "under the worst mean in the set"
    if problem.criterion == "nominal":
        where = "under the given mean (the only scenario)"
    elif within.finite:
        used, means = np.flatnonzero(point > _NAMED), problem.scenarios.means
        alone = [i for i in used if means[i].max() <= problem.risk_free][:1]
        which = ", ".join(map(str, alone or used))
        where = (
            f"in scenario {which}" if len(alone or used) == 1 else f"in all of scenarios {which}"
        )
        mean = means[alone[0]] * units.returns if alone else mean
    return InfeasibleError(
        f"No portfolio has a positive excess return {where}: the highest mean there is "
        f"{mean.max():.6g} and {arg('risk_free')} is {problem.risk_free * units.returns:.6g}. "
        "Lower the risk-free rate, narrow the set, or use "
        f"{arg('criterion', 'regret', python='minimax_regret')}."
    )


def require_risk(problem: Problem, ratio: float, saddle: Saddle) -> None:
    """The squared ratio grows without a ray, so a solver can miss that it is unbounded."""
    if ratio > _HUGE_RATIO and max(ratio, saddle.bound(problem)) == np.inf:
        raise UnboundedError(RISKLESS_EXCESS)
