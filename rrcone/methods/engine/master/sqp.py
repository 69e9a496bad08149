"""The master on a dense covariance, by sequential quadratic programming."""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import NEAR
from rrcone.methods.engine import settings
from rrcone.methods.engine.axes import unit
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.master.base import Master, Reply, Step, prior_of, shared
from rrcone.problem.polyhedron import Polyhedron
from rrcone.solvers.qp import ActiveSetQP


class Sqp(Master):
    """A step linearises each norm ``‖Mᵀ(y_j − x)‖`` and each limit on risk.

    The proximal term ``‖Mᵀ(x − x₀)‖² / 2d`` restores the norms' curvature, where ``d`` is their
    harmonic mean under the last prior. A limit's is restored with its last multiplier.

    Attributes
    ----------
    size
        The multiple of the weights' position that is held: 1, except in a ratio's relaxation.
    """

    proves, relaxed = True, False

    def __init__(self, game: Game) -> None:
        super().__init__(game)
        self.size, self._prices = 1.0, np.zeros(len(game.own.limits))

    def floors(self, cases: Cases) -> Array | float:
        """Return what each norm is at least."""
        return 0.0

    def linearised(self, start: Array) -> tuple[Polyhedron, Array]:
        return self.game.own.linearised(start, self._prices)

    def regrets(self, cases: Cases, x: Array, size: float) -> Array:
        if not self.relaxed:
            return self.game.regrets(cases, x)
        own = self.game.own
        distances = np.linalg.norm(cases.exposures - size * own.exposures(x), axis=1)
        score = size * (own.score(x) + own.offset) - own.offset
        return np.asarray(cases.scores - score + np.maximum(distances, self.floors(cases)))

    def solve(self, cases: Cases, x: Array, used: Indices, accuracy: float) -> Step:
        game, n, regrets = self.game, len(x), self.regrets(cases, x, self.size)
        start, weight = self.size * game.own.positions(x), 0.0
        if game.curved:
            away = cases.exposures - game.axes.exposures(start[:n])
            distances = np.linalg.norm(away, axis=1)
            floored = distances < (1 + NEAR) * self.floors(cases)
            cases = replace(cases, points=unit(away) * ~floored[:, None])
            distances = np.maximum(distances, settings.SMALL * distances.max() or 1.0)
            weight = cases.shares @ (~floored / distances) or 1 / distances.mean()
        slopes = game.axes.deviations(cases.points[used])
        move, level, duals = self._program(start, slopes, regrets[used], weight)
        excess = regrets - regrets.max() - cases.points @ game.axes.exposures(move[:n]) - level

        def finish() -> Reply:
            answered, best = shared(cases, used, duals), x
            for length in settings.LENGTHS:
                trial, size = game.own.read(start + length * move)
                trial, size = x if trial is None else trial, min(size, 1) if self.relaxed else 1.0
                if self.regrets(cases, trial, size).max() <= regrets.max():
                    best, self.size = trial, size
                    break
            return Reply(best, answered, *(prior_of(game, answered) if self.proves else ()))

        return Step(excess - settings.OVERLOOKED * abs(level), finish)

    def _program(
        self, start: Array, slopes: Array, regrets: Array, weight: float
    ) -> tuple[Array, float, Array]:
        """Minimise ``t − f(v)`` and the proximal terms, with linearised regrets at most ``t``."""
        own, n, size = self.game.own, self.game.problem.size, len(start)
        space, quadratic = self.linearised(start)
        if weight:
            quadratic[:n, :n] += weight / 2 * self.game.axes.gram
        linear = own.reward + 2 * quadratic @ start
        quadratic = np.pad(quadratic, (0, 1))
        quadratic[:n, :n] += own.risk
        # t is measured in a unit that makes its slight curvature like the weights' own.
        quadratic[-1, -1] = curvature = float(np.trace(quadratic[:n, :n])) / n or 1.0
        span = 10 * np.sqrt(curvature * (np.abs(regrets).max() + settings.SMALL * curvature))
        slopes = space.pad(slopes)
        rows = np.column_stack([-slopes / span, np.full(len(slopes), -1.0)])
        lifted = replace(
            space,
            A=np.column_stack([space.A, np.zeros(len(space.b))]),
            G=np.vstack([np.column_stack([space.G, np.zeros(len(space.g))]), rows]),
            g=np.r_[space.g, (regrets.max() - regrets - slopes @ start) / span],
            lower=np.r_[space.lower, -np.inf],
            upper=np.r_[space.upper, np.inf],
        )
        best = ActiveSetQP(lifted, quadratic, np.r_[start, 0.0]).solve(np.r_[linear, -span])
        multipliers = np.maximum(best.multipliers[len(space.b) + len(own.space.g) :], 0.0)
        self._prices, duals = multipliers[: len(own.limits)], multipliers[-len(slopes) :]
        if not duals.any():
            duals[np.argmax(regrets)] = 1.0
        return best.point[:size] - start, span * float(best.point[-1]), duals
