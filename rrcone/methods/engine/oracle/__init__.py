"""The oracle: best responses to a batch of means, by whichever route suits the problem."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.prior import Witness
from rrcone.cones import Outcome
from rrcone.errors import UnboundedError
from rrcone.methods.context import SolveContext
from rrcone.methods.engine import settings
from rrcone.methods.engine.oracle.active_set import ActiveSet
from rrcone.methods.engine.oracle.duality import find_dual_bound
from rrcone.methods.engine.oracle.gradient import Gradient
from rrcone.methods.engine.oracle.mixing import best_response, has_models
from rrcone.methods.engine.oracle.priced import Priced
from rrcone.methods.engine.player import Player
from rrcone.methods.engine.ratio.failures import RISKLESS_EXCESS
from rrcone.methods.engine.ratio.player import player_of
from rrcone.methods.engine.response import Improved, Response
from rrcone.methods.feasibility import feasible_portfolio, read_portfolio
from rrcone.models.robust import robust_model
from rrcone.problem.covariance import Covariance
from rrcone.problem.decoupled import Decoupled
from rrcone.problem.problem import Problem
from rrcone.problem.sets.finite import certain

__all__ = ["Oracle", "Response"]


class Oracle:
    """Solves one player's classical problem again and again.

    It tries Newton's method on the prices (`Priced`), then warm quadratic programs (`ActiveSet`),
    then a cone program. Where a rough answer will do, there is also `Gradient`.
    """

    def __init__(self, player: Player, form: Decoupled | None = None) -> None:
        self.player, self.problem, self.run = player, player.problem, player.run
        self.active = ActiveSet(player)
        # Newton's method knows a target at one mean only.
        several = self.active.robust and self.problem.target is not None
        self.priced = None if several else Priced.of(player, form)
        self._vertices: dict[bytes, Witness] = {}

    @classmethod
    def of(cls, problem: Problem, run: SolveContext) -> Self:
        return cls(player_of(problem, run))

    @cached_property
    def gradient(self) -> Gradient | None:
        return None if self.priced else Gradient.of(self.player)

    @property
    def width(self) -> int:
        """The number of prices from which a response can start."""
        return len(self.priced.form.limits) if self.priced else 1

    @property
    def is_direct(self) -> bool:
        """Whether it expects to need no cone program and no search for a price."""
        return self.priced is not None or self.active.exact

    def respond(
        self,
        means: Array,
        covariances: Covariance,
        point: Callable[[int], Array],
        near: Array | None = None,
    ) -> Iterator[Response]:
        """Yield the best response to each row of ``means``, under one covariance or one each.

        ``point`` names a row in the set. Batches are solved as they are asked for, so a caller
        may stop at any row.
        """
        # On a dense covariance, one warm quadratic program is quicker than Newton's method.
        priced = self.priced if self.problem.is_sparse or not self.player.linear else None
        batch = 1 if priced is None or priced.parametric else settings.BATCH // priced.form.size + 1
        for first in range(0, len(means), batch):
            rows = slice(first, first + batch)
            start = None if near is None else near[rows]
            for j, found in enumerate(
                priced.respond(means[rows], start) if priced else [None], first
            ):
                covariance = covariances[j] if covariances.ndim == 3 else covariances
                if has_models(self.problem):
                    found = best_response(self.problem, means[j], covariance, point(j))
                self.run.solved_alone("rrcone" if found else self._quadratic)
                yield (
                    found
                    or self.active.respond(means[j], covariance, None if near is None else near[j])
                    or self._conic(means[j], covariance, point(j))
                )

    def at(self, point: Array, near: Array | None = None) -> Response:
        """Return the best response at a point of the set."""
        mean, covariance = self.problem.uncertainty.parameters(point)
        start = None if near is None else near[None]
        return next(self.respond(mean[None], covariance, lambda _: point, start))

    def witness(self, point: Array, near: Array | None = None) -> Witness:
        """Return `at` as a case. Climbs over a box meet the same few vertices again and again."""
        if (found := self._vertices.get(name := point.tobytes())) is None:
            response = self.at(point, near)
            found = Witness(point, response.rival, response.dual)
            if not (self.problem.uncertainty.round or self.problem.uncertainty.finite):
                self._vertices[name] = found
        return found

    def improve(
        self, points: Array, near: Array, prices: Array | None, *, rough: bool, exact: bool
    ) -> Improved:
        """Return a good rival, with no proof, at each row ``u`` of ``points``.

        Without ``prices``, ``near`` need not be feasible. Nor need a ``rough`` answer.
        """
        axes = self.player.axes
        if self.priced:
            return self.priced.improve(axes.means(points), near, prices, rough)
        if self.gradient and not exact:
            return self.gradient.improve(axes.means(points), near, prices)
        rivals, found = near.copy(), np.zeros(len(near), dtype=bool)
        for j, point in enumerate(points):
            start, rival = None if prices is None else near[j], None
            with self.run.optional("A search for a worse case"):
                if self.problem.has_risk_limit and axes.round:
                    rival = self.active.improve(axes.means(point), start)
                rivals[j] = (
                    self.witness(axes.outward(point), start).rival if rival is None else rival
                )
                found[j] = True
            if self.run.stopped():
                break
        return Improved(rivals, np.zeros((len(near), 1)), found)

    def affordable(self, starts: int) -> int:
        """Return how many climbs cost about as much as that many by gradient steps."""
        if self.gradient:
            return starts
        slow = not (self.is_direct or (self.problem.reward and self.player.axes.round))
        return max(
            starts // (settings.DEAR * ((2 if self.active.searches else 4) if slow else 1)), 1
        )

    @property
    def _quadratic(self) -> str:
        return "clarabel" if self.problem.is_sparse else "daqp"

    def _conic(self, mean: Array, covariance: Covariance, point: Array) -> Response:
        problem, run, here = self.problem, self.run, certain(mean, covariance)
        if self.active.exact:
            # Either this raises the explanation, or the target is reachable only to round-off.
            rival, prices = feasible_portfolio(problem, run)[0], None
        else:
            robust = self.active.robust
            model = robust_model(problem, here, None if robust else here)
            solution = run.solve(model.portfolio.program, essential=True)
            if problem.homogeneous and solution.outcome is Outcome.UNBOUNDED:
                raise UnboundedError(RISKLESS_EXCESS)
            rival = read_portfolio(model.limits, solution, run, point=None if robust else point)[0]
            prices = model.limits.prices(solution)
        dual = find_dual_bound(problem, mean, covariance, rival, prices)
        score = problem.score(rival, mean, covariance)
        cash = problem.homogeneous and score <= 0
        return Response(0 * rival, 0.0, dual) if cash else Response(rival, score, dual)
