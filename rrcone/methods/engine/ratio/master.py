"""The master for a Sharpe ratio, which is not convex, as a sequence of ordinary masters."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT
from rrcone.certificate.prior import least_exposure
from rrcone.methods.engine import settings
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.master.base import Reply
from rrcone.methods.engine.master.interior import Interior, Program
from rrcone.methods.engine.master.sqp import Sqp
from rrcone.methods.engine.ratio.player import RatioPlayer
from rrcone.methods.riskless import idle_portfolios
from rrcone.problem.polyhedron import Polyhedron

# Cash is taken to gain the same on all weights if it gains little more than that on these.
_ALIKE = 0.9


def _floors(game: Game, cases: Cases) -> Array:
    """Return what each rival gains on any weights as the mean moves: for cash, something."""
    return np.asarray(least_exposure(game.problem) * ~cases.rivals.any(axis=1))


class _Relaxed(Sqp):
    """The portfolio may hold less than unit risk. That is convex, and gives the best prior."""

    relaxed = True

    def floors(self, cases: Cases) -> Array:
        return _floors(self.game, cases)


class RatioSqp(Sqp):
    """A step of the convex relaxation for the prior, then one of local search at unit risk."""

    proves = False

    def __init__(self, game: Game) -> None:
        super().__init__(game)
        self._relaxation = _Relaxed(game)
        self._relaxed: Array | None = None

    @cached_property
    def _idle(self) -> list[Array]:
        """Riskless weights, if the portfolio may hold any. No small step leads to them."""
        return idle_portfolios(self.game.own.problem)

    def linearised(self, start: Array) -> tuple[Polyhedron, Array]:
        space, quadratic = super().linearised(start)
        return space.cut(-space.G[len(self.game.own.space.g)], np.array([FLAT - 1])), quadratic

    def step(self, cases: Cases, x: Array, accuracy: float) -> Reply:
        def regret(weights: Array) -> float:
            return float(self.game.regrets(cases, weights).max())

        start = x if self._relaxed is None else self._relaxed
        reply = self._relaxation.step(cases, start, accuracy)
        self._relaxed, shares = reply.x, reply.cases.shares
        if risky := [y for y in (x, reply.x) if self.game.own.scaled(y).any()]:
            x, local, *_ = super().step(cases, min(risky, key=regret), accuracy)
            shares = (shares + 3 * local.shares) / 4
        best = min([x, *self._idle], key=regret)
        return Reply(best, replace(cases, shares=shares), reply.prior, reply.lower)


class RatioInterior(Interior):
    """Each step is the master of the utility that has the ratio's slope at the last weights."""

    def step(self, cases: Cases, x: Array, accuracy: float) -> Reply:
        if not self.game.curved:
            # The program cannot move a box's means, so the worst rivals join again with new ones.
            # They are ranked at the new means: at the old, all of the prior's tie.
            aimed = replace(cases, points=self.game.aim(cases, x), shares=0 * cases.shares)
            distinct = np.unique(-self.game.regrets(aimed, x), return_index=True)[1]
            cases += aimed[distinct[: settings.RETAINED]]
        cash = cases[np.flatnonzero(~cases.rivals.any(axis=1))]
        reply = super().step(cases, x, accuracy)
        lost = reply.cases.rivals.any(axis=1).all()
        return reply._replace(
            cases=reply.cases + replace(cash, shares=0 * cash.shares)[: int(lost)]
        )

    def program(self, cases: Cases, x: Array) -> tuple[Program, float]:
        game, own = self.game, self.game.own
        assert isinstance(own, RatioPlayer)
        points = game.aim(cases, x) if game.curved else cases.points
        mean, risk = game.axes.means(cases.shares @ points / own.gain), 1 / own.scales(x)[0]
        floors = _floors(game, cases)
        floors *= floors > _ALIKE * game.distances(cases, x)
        form = replace(self.form, aversion=1 / float(own.rewards(x, mean)))
        return Program(game, form, self.widths, cases, risk, risk * floors), risk
