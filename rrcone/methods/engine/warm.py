"""What one solve leaves for the next. Nothing in it is trusted."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.methods.engine import ascent, settings
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.search import Loop


@dataclass(frozen=True, eq=False)
class Warm:
    """Weights, the prior's cases and some of the worst others, and a bound's own ``state``."""

    weights: Array
    cases: Cases
    state: object

    @classmethod
    def of(cls, loop: Loop, state: object = None) -> Self:
        cases = loop.pool.cases
        kept = cases.shares > 0
        kept[: settings.LENT + (0 if loop.game.oracle.priced else 3 * kept.sum())] = True
        return cls(loop.x, replace(cases, exposures=cases.exposures[:, :0])[kept], state)

    def lend(self, loop: Loop, steps: int | None = None) -> None:
        """Give a loop the weights and the rivals, as far as they are feasible there."""
        game, old = loop.game, self.cases
        if len(self.weights) != len(loop.x):
            return
        points = old.points.clip(-1, 1) if old.points.shape[1] == game.axes.size else None
        prices = old.prices if old.prices.shape[1] == game.oracle.width else None
        cases = replace(game.cases(old.rivals, points, prices), shares=old.shares)
        feasible = game.rival.feasible(old.rivals)
        loop.add(cases[feasible])
        if game.own.feasible(self.weights[None]).all():
            loop.move(self.weights)
        count = max(game.oracle.affordable(settings.LENT), 2 * int(np.count_nonzero(old.shares)))
        first, gain = np.arange(len(cases)) < count, loop.slack / 10
        kept, lost = cases[first & feasible], cases[first & ~feasible]
        found = ascent.climb(
            game, kept[: settings.LENT] if game.oracle.priced else kept, loop.x, gain, steps
        )
        if len(lost):
            start = lost.prices if game.oracle.priced else None
            points = game.aim(lost, self.weights)
            found += ascent.launch(game, points, loop.x, gain, steps, False, lost.rivals, start)
        loop.add(found)
