"""The master as a warm quadratic program, for when no prior is wanted."""

from dataclasses import dataclass, replace

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import ACCURACY
from rrcone.errors import SolverError
from rrcone.methods.context import SolveContext
from rrcone.methods.finite.master import Cases, Pool, Reply, Step
from rrcone.problem.covariance import dense
from rrcone.problem.problem import Problem
from rrcone.solvers.qp import ActiveSetQP


def quickest(problem: Problem, run: SolveContext, cases: Cases) -> Pool:
    """Return the pool that meets these cases soonest. A named solver gets the cone program."""
    own = problem.own
    curved = own.has_limit or own.has_risk_limit or own.homogeneous or cases.covariances.ndim == 3
    if cases.proves or curved or own.scaled or own.is_large or run.solver != "auto":
        return cases
    return _Quadratic(cases)


@dataclass(frozen=True, eq=False)
class _Quadratic:
    """Minimise ``t + λ xᵀQx`` where no shortfall in return exceeds ``t``."""

    cases: Cases

    def regrets(self, problem: Problem, x: Array) -> Array:
        return self.cases.regrets(problem, x)

    def step(self, problem: Problem, run: SolveContext, x: Array, used: Indices) -> Step | None:
        own, region, best = problem.own, problem.own.region, self.cases.best[used]
        returns = own.reward * own.return_row(self.cases.means[used])
        # The part that all the cases share goes in the objective, so the rows leave out the costs.
        common = returns.mean(axis=0)
        start = region.lift(x)
        lifted = replace(
            region,
            A=np.pad(region.A, ((0, 0), (0, 1))),
            G=np.block(
                [
                    [region.G, np.zeros((len(region.g), 1))],
                    [common - returns, -np.ones((len(used), 1))],
                ]
            ),
            g=np.r_[region.g, -best],
            lower=np.r_[region.lower, -np.inf],
            upper=np.r_[region.upper, np.inf],
        )
        level = (best + (common - returns) @ start).max()
        program = ActiveSetQP(
            lifted, own.penalty * dense(self.cases.covariances), np.r_[start, level]
        )
        try:
            found = region.weights(program.solve(np.r_[common, -1.0]).point)
        except SolverError:
            return self.cases.step(problem, run, x, used)
        regrets = self.regrets(problem, found)
        reply = Reply(found, None, -np.inf, np.zeros(len(regrets)))
        return Step(regrets - regrets[used].max() - ACCURACY, lambda: reply)
