"""Best responses, one at a time, from warm quadratic programs over the presolved region."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY
from rrcone.certificate.dual_bound import DualBound
from rrcone.errors import InfeasibleError, SolverError, UnboundedError
from rrcone.methods.engine import settings
from rrcone.methods.engine.player import Player
from rrcone.methods.engine.ratio.player import RatioPlayer
from rrcone.methods.engine.ratio.responses import best_ratio
from rrcone.methods.engine.response import Response, crossing
from rrcone.problem.covariance import Covariance
from rrcone.problem.homogenise import linear_row
from rrcone.solvers.qp import ActiveSetQP
from rrcone.solvers.sparse_qp import QuadraticProgram, quadratic_program


class ActiveSet:
    """The route for small, singular and linear problems.

    Attributes
    ----------
    robust
        Whether the rival must meet the objective's limit over the whole set.
    exact, searches
        Whether a response is one program; or else a search for the price of one limit on risk.
    """

    def __init__(self, player: Player) -> None:
        self.player, self.problem = player, player.problem
        problem, within = player.problem, player.problem.uncertainty
        self.robust = problem.adversary == "fortuitous" and problem.has_limit
        curved = problem.has_risk_limit or problem.has_impact
        self.exact = (not self.robust or within.finite) and not curved
        plain = within.fixed_covariance is not None and problem.target is None
        plain &= not problem.has_impact
        self.searches = plain and len(player.limits) == len(problem.risk_limits) == 1
        self._warm: tuple[Covariance, QuadraticProgram] | None = None
        self._last: Array | None = None
        self._prices, self._reward = np.ones(len(player.limits)), 1.0

    def respond(self, mean: Array, covariance: Covariance, near: Array | None) -> Response | None:
        """Return the best response, or ``None`` where it takes a cone program."""
        problem, player = self.problem, self.player
        if not self.exact:
            found = self._limited(mean) if self.searches and not problem.is_sparse else None
        elif isinstance(player, RatioPlayer):
            return best_ratio(player, self._program(covariance, 0.5), mean, covariance)
        elif problem.target is not None:
            found = self._targeted(mean, covariance, problem.target)
        else:
            program = self._program(covariance, problem.penalty)
            program.point = program.point if near is None else player.region.lift(near)
            optimum = program.solve(problem.reward * problem.return_row(mean))
            found = DualBound(player.region.weights(optimum.point), optimum.multipliers)
        if found is None:
            return None
        return Response(found.anchor, problem.score(found.anchor, mean, covariance), found)

    def improve(self, mean: Array, near: Array | None) -> Array | None:
        """Return nearly the best rival under risk limits, by sequential quadratic programming."""
        player, gain = self.player, linear_row(self.problem, mean)
        x: Array | None = near if near is not None and near.any() else player.safe
        n, rows = self.problem.size, len(player.space.b) + len(player.space.g)
        with suppress(InfeasibleError, SolverError, UnboundedError):
            for _ in range(1 if x is near else 2):
                if x is not None:
                    space, bend = player.linearised(start := player.positions(x), self._prices)
                    linear = gain + 2 * bend @ start
                    bend[:n, :n] += player.risk
                    best = ActiveSetQP(space, bend, start).solve(linear)
                    least = self._prices / 2 + settings.SOFTEST
                    self._prices = np.maximum(best.multipliers[rows:], least)
                    x = player.read(best.point)[0]
            return x
        return None

    def _program(self, covariance: Covariance, weight: float) -> QuadraticProgram:
        if self._warm is None or self._warm[0] is not covariance:
            start = self._warm and self._warm[1].point
            self._warm = (
                covariance,
                quadratic_program(self.player.space, weight * covariance, start),
            )
        return self._warm[1]

    def _targeted(self, mean: Array, covariance: Covariance, target: float) -> DualBound | None:
        problem, region = self.problem, self.problem.region
        means = problem.scenarios.means if self.robust else mean[None]
        sides = np.full(len(means), -target - region.cost_offset)
        cut = region.cut(-problem.return_row(means), sides)
        try:
            optimum = quadratic_program(cut, covariance, self._last).solve(np.zeros(region.size))
        except InfeasibleError:
            return None
        self._last, rival = optimum.point, region.weights(optimum.point)
        multipliers, prices = np.split(optimum.multipliers, [-len(means)])
        point = prices if self.robust and prices.max() > 0 else None
        return DualBound(rival, multipliers, float(prices.sum()), point)

    def _limited(self, mean: Array) -> DualBound | None:
        """Maximise ``μᵀy − λ yᵀQy`` subject to ``(y − b)ᵀQ(y − b) ≤ level²``.

        With the multiplier ``ν`` and ``t = 1/(λ + ν)``, the optimum maximises
        ``t (μ − 2λQb)ᵀy − (y − b)ᵀQ(y − b)``, whose risk rises with ``t``.
        """
        problem, region, covariance = self.problem, self.problem.region, self.player.covariance
        ((_, centre, level),), program = problem.risk_limits, self._program(covariance, 1.0)
        pull = 2 * region.pad(covariance @ centre)
        slope = problem.reward * problem.return_row(mean) - problem.penalty * pull

        def excess(t: float) -> float:
            active = program.solve(t * slope + pull).point[: problem.size] - centre
            return math.sqrt(max(float(self.player.variances(active)), 0.0)) - level

        try:
            largest = 1 / problem.penalty if problem.penalty else settings.LARGEST_REWARD
            t = self._reward = crossing(excess, self._reward, largest)
            optimum, price = program.solve(t * slope + pull), max(1 / t - problem.penalty, 0.0)
        except (SolverError, UnboundedError, ZeroDivisionError):
            return None  # the limit leaves no room, or the risk does not bound the weights
        found = DualBound(rival := region.weights(optimum.point), optimum.multipliers / t)
        found = (
            replace(found, tracking=price) if problem.cap is None else replace(found, limit=price)
        )
        best = found.bound(problem, mean, covariance, robust=False)
        tight = best - problem.score(rival, mean, covariance) <= ACCURACY
        return found if tight and not any(problem.breaches(rival)) else None
