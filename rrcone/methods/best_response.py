"""The rival's best response: a classical problem at one point of the set, with its proof."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.prior import Witness
from rrcone.cones import Outcome
from rrcone.errors import InfeasibleError, UnboundedError
from rrcone.methods.context import SolveContext
from rrcone.methods.duality import find_ceiling
from rrcone.methods.feasibility import feasible_portfolio, read_portfolio
from rrcone.methods.ratio.classical import best_ratio
from rrcone.methods.ratio.failures import RISKLESS_EXCESS
from rrcone.methods.risk_limit import RiskLimited
from rrcone.models.robust import robust_model
from rrcone.problem.homogenise import linear_region
from rrcone.problem.problem import Problem
from rrcone.problem.sets.finite import certain
from rrcone.solvers.sparse_qp import QuadraticProgram, quadratic_program

__all__ = ["RISKLESS_EXCESS", "BestResponse", "Response"]


@dataclass(frozen=True, eq=False)
class Response:
    """A feasible rival, its score, and a proof that no rival does much better.

    A Sharpe rival of all zeros holds cash. One that is not ``attained`` is a large position on the
    way to the best ratio.
    """

    rival: Array
    score: float
    ceiling: DualBound
    attained: bool = True


class BestResponse:
    """Solves one problem's classical counterpart again and again, warm where it is a QP."""

    def __init__(self, problem: Problem, run: SolveContext) -> None:
        self.problem, self.run = problem, run
        self.robust = problem.adversary == "fortuitous" and problem.has_limit
        self._oracle: tuple[Array, QuadraticProgram] | None = None
        self._last: Array | None = None

    @cached_property
    def _limited(self) -> RiskLimited | None:
        return RiskLimited.of(self.problem)

    @property
    def is_exact(self) -> bool:
        """Whether each response is one QP, with no cone program."""
        problem = self.problem
        linear_target = not self.robust or problem.uncertainty.finite
        return linear_target and not problem.has_risk_limit

    @property
    def is_cheap(self) -> bool:
        """Whether a response takes at most a few warm QPs."""
        return not self.problem.is_large and (self.is_exact or self._limited is not None)

    def witness(self, point: Array) -> Witness:
        """Return the best response at a point of the set."""
        response = self.respond(*self.problem.uncertainty.parameters(point), point)
        return Witness(point, response.rival, response.ceiling)

    def respond(self, mean: Array, covariance: Array, point: Array | None = None) -> Response:
        """Return the best response to parameters. Unless `is_exact`, give their ``point`` too."""
        problem, region = self.problem, self.problem.region
        self.run.solved_alone()
        if not self.is_exact:
            found = self._limited and self._limited.respond(mean)
            rival, ceiling = found or self._conic(mean, covariance, point)
        elif problem.homogeneous:
            program = self._warm(covariance)
            rival, ceiling, attained = best_ratio(problem, self.run, program, mean, covariance)
            score = problem.score(rival, mean, covariance) if rival.any() else 0.0
            return Response(rival, score, ceiling, attained)
        elif problem.target is not None:
            rival, ceiling = self._targeted(mean, covariance, problem.target)
        else:
            optimum = self._warm(covariance).solve(problem.reward * problem.return_row(mean))
            rival = region.weights(optimum.point)
            ceiling = DualBound(rival, optimum.multipliers)
        return Response(rival, problem.score(rival, mean, covariance), ceiling)

    def _warm(self, covariance: Array) -> QuadraticProgram:
        if self._oracle is None or self._oracle[0] is not covariance:
            problem, start = self.problem, self._oracle and self._oracle[1].point
            weight = 0.5 if problem.homogeneous else problem.penalty
            self._oracle = (
                covariance,
                quadratic_program(linear_region(problem), weight * covariance, start),
            )
        return self._oracle[1]

    def _targeted(self, mean: Array, covariance: Array, target: float) -> tuple[Array, DualBound]:
        problem, region = self.problem, self.problem.region
        means = problem.scenarios.means if self.robust else mean[None]
        cut = region.cut(
            -problem.return_row(means), np.full(len(means), -target - region.cost_offset)
        )
        try:
            optimum = quadratic_program(cut, covariance, self._last).solve(np.zeros(region.size))
        except InfeasibleError:
            # Either this raises the explanation, or the target is reachable only to round-off.
            rival = feasible_portfolio(problem, self.run)[0]
            return rival, find_ceiling(problem, mean, covariance, rival)
        self._last, rival = optimum.point, region.weights(optimum.point)
        multipliers, prices = np.split(optimum.multipliers, [-len(means)])
        point = prices if self.robust and prices.max() > 0 else None
        return rival, DualBound(rival, multipliers, float(prices.sum()), point)

    def _conic(
        self, mean: Array, covariance: Array, point: Array | None
    ) -> tuple[Array, DualBound]:
        problem, run, here = self.problem, self.run, certain(mean, covariance)
        model = robust_model(problem, here, None if self.robust else here)
        solution = run.solve(model.portfolio.program, essential=True)
        if problem.homogeneous and solution.outcome is Outcome.UNBOUNDED:
            raise UnboundedError(RISKLESS_EXCESS)
        rival = read_portfolio(model.limits, solution, run, point=None if self.robust else point)[0]
        ceiling = find_ceiling(problem, mean, covariance, rival, model.limits.prices(solution))
        if problem.homogeneous and problem.score(rival, mean, covariance) <= 0:
            rival = 0 * rival
        return rival, ceiling
