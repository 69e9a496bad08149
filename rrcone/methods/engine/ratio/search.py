"""Local search at unit risk, for when a ratio's cone program holds less."""

from collections.abc import Callable, Sequence

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.cones import Outcome, Solution
from rrcone.methods.context import SolveContext
from rrcone.methods.engine import settings
from rrcone.methods.engine.cuts import Cuts
from rrcone.methods.feasibility import read_portfolio
from rrcone.methods.riskless import idle_portfolios
from rrcone.models.limits import Limits
from rrcone.models.regret import ratio_step_model
from rrcone.problem.problem import Problem

# A solver's version of unit risk.
_UNIT = 1 - 1e-6


def is_slack(limits: Limits, solution: Solution, level: float = _UNIT) -> bool:
    """Tell whether a Sharpe model chose less than unit risk, which no portfolio can."""
    problem = limits.portfolio.problem
    if not problem.homogeneous or not solution.primal:
        return False
    y = limits.portfolio.position(solution)[0]
    covariance = problem.uncertainty.covariance_at(problem.uncertainty.middle)
    return bool(y @ covariance @ y < level**2)


def modelled(limits: Limits, solution: Solution, cuts: Cuts) -> Array:
    """Return the regret in every case as the model sees it, which for a slack one is too low."""
    problem = limits.portfolio.problem
    y, t = limits.portfolio.position(solution)
    if not problem.homogeneous:
        return cuts.regrets(problem, y)
    shortfall = (
        cuts.best - (cuts.means - problem.risk_free) @ y + problem.mandate.trading_cost(y, t)
    )
    return np.asarray(shortfall / cuts.best if problem.scaled else shortfall)


def search_ratio(
    problem: Problem, run: SolveContext, cuts_at: Callable[[Array], Cuts], starts: Sequence[Array]
) -> Array:
    """Lower the Sharpe regret from the first start and the best of the others (Dinkelbach steps).

    ``cuts_at`` gives cuts that include the worst for the weights passed to it.
    """

    def regret(weights: Array) -> float:
        return float(cuts_at(weights).regrets(problem, weights).max())

    others = [x for x in starts[1:] if x.any() and not any(problem.own.breaches(x))]
    others += [problem.own.region.weights(np.mean(others, axis=0))] if len(others) > 1 else []
    ends = [starts[0], *idle_portfolios(problem.own)]
    for x in [starts[0], *sorted(others, key=regret)[:3]]:
        for _ in range(40):
            cuts, before = cuts_at(x), regret(x)
            if run.stopped() or not np.isfinite(before):
                break
            used = np.argsort(-cuts.regrets(problem, x))[: 5 * settings.JOINING]
            needed = cuts.best * (1 - before) if problem.scaled else cuts.best - before
            limits = ratio_step_model(problem, cuts.means[used], needed[used], x)
            solution = run.solve(limits.portfolio.program)
            if solution.outcome not in (Outcome.SOLVED, Outcome.INACCURATE):
                break
            found = read_portfolio(limits, solution, run)[0]
            x = min((x, found), key=regret)
            if before - regret(x) <= NEGLIGIBLE * abs(before):
                break
        ends.append(x)
    return min(ends, key=regret)
