"""Local search for the cases that hurt given weights most."""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.methods.bracket import Bracket
from rrcone.methods.exchange.batch import Batch, box_of
from rrcone.methods.exchange.game import Game

# A start that needs a quadratic program at each step costs as much as this many in a batch.
_DEAR = 8
_STEP = "A search for a worse case"


class Ascent:
    """Alternates ``y ← argmax f`` at ``μ̄ + Mu`` with ``u ← Mᵀ(y − x)`` normalised.

    Every rival that it returns is feasible. ``gain`` is the least rise worth another step.
    """

    def __init__(self, game: Game, bracket: Bracket, *, batched: bool = True) -> None:
        self.game, self.stopped, self._optional = game, bracket.run.stopped, bracket.optional
        box = box_of(game.rival.region) if batched and game.linear else None
        self.batch = None if box is None else Batch(game, box, self.stopped)

    def affordable(self, starts: int) -> int:
        """Return how many starts cost about as much as that many in a batch."""
        return starts if self.batch else max(starts // (_DEAR * self.game.cost), 1)

    def from_points(self, points: Array, x: Array, gain: float) -> Array:
        """Climb from each point ``u``."""
        if self.batch:
            return self.batch.climb(self.batch.respond(points, x), x, gain)
        cases = []
        for point in points:
            with self._optional(_STEP):
                cases.append(self.exact(self.game.reply(point), x, gain, steps=10))
            if self.stopped():
                break
        return np.reshape(cases, (-1, self.game.width))

    def from_cases(self, cases: Array, x: Array, gain: float) -> Array:
        """Climb from each case."""
        if self.batch:
            return self.batch.climb(cases, x, gain)
        result = cases.copy()
        for row in result:
            if self.stopped():
                break
            row[:] = self.exact(row, x, gain, steps=5)
        return result

    def exact(self, case: Array, x: Array, gain: float, steps: int) -> Array:
        """Climb from one case, with exact best responses."""
        game, regret = self.game, float(self.game.regrets(case, x))
        for _ in range(steps):
            found = case
            with self._optional(_STEP):
                found = game.reply(game.away(case, x), case)
            last, regret = regret, float(game.regrets(found, x))
            case = found if regret >= last else case
            if not regret - last > gain or self.stopped():
                break
        return case
