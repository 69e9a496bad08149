"""Local search for the rivals that hurt given weights most."""

from collections.abc import Callable

import numpy as np

from rrcone.base.arrays import Array
from rrcone.methods.splitting.batch import Batch, BudgetBox
from rrcone.methods.splitting.game import Game

# A start that needs a quadratic program at each step costs as much as this many in a batch.
_DEAR = 8


class Ascent:
    """Alternates ``y ← argmax f`` at ``μ̄ + Mu`` with ``u ← Mᵀ(y − x)`` normalised.

    Every portfolio that it returns is feasible. ``gain`` is the least rise worth another step.
    """

    def __init__(self, game: Game, stopped: Callable[[], bool], *, batched: bool = True) -> None:
        self.game, self.stopped = game, stopped
        box = BudgetBox.of(game.region) if batched else None
        self.batch = None if box is None else Batch(game, box, stopped)

    def affordable(self, starts: int) -> int:
        """Return how many starts cost about as much as that many in a batch."""
        return starts if self.batch else max(starts // _DEAR, 1)

    def from_points(self, points: Array, x: Array, gain: float) -> Array:
        """Climb from each point ``u``."""
        if self.batch:
            return self.batch.climb(self.batch.respond(points, x), x, gain)
        rivals = []
        for point in points:
            rivals.append(self.exact(self._respond(point, None), x, gain, steps=10))
            if self.stopped():
                break
        return np.array(rivals).reshape(-1, len(x))

    def from_rivals(self, rivals: Array, x: Array, gain: float) -> Array:
        """Climb from each feasible portfolio."""
        if self.batch:
            return self.batch.climb(rivals, x, gain)
        result = rivals.copy()
        for row in result:
            if self.stopped():
                break
            row[:] = self.exact(row, x, gain, steps=5)
        return result

    def exact(self, rival: Array, x: Array, gain: float, steps: int) -> Array:
        """Climb from one portfolio, solving each quadratic program exactly."""
        regret = self.game.regrets(rival, x)
        for _ in range(steps):
            rival = self._respond(self.game.points(rival, x), rival)
            last, regret = regret, self.game.regrets(rival, x)
            if regret - last <= gain or self.stopped():
                break
        return rival

    def _respond(self, point: Array, near: Array | None) -> Array:
        return self.game.region.weights(self.game.respond(point, near).point)
