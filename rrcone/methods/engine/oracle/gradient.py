"""Rough best responses where the region is a box cut by a budget, for many means at once."""

from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import TINY
from rrcone.methods.engine.player import Player
from rrcone.methods.engine.response import Improved
from rrcone.methods.kernels.projection import BudgetBox


class Gradient:
    """Spectral projected gradient steps with an exact line search, so that no score falls.

    A rival's one warm-start price is the length of its next step.
    """

    def __init__(self, player: Player, box: BudgetBox) -> None:
        self.box, self.risk, axes = box, player.risk, player.axes
        slope = np.abs(axes.centre).max() + np.linalg.norm(axes.factor, axis=1).max()
        # Longer steps than this would lose the budget to round-off in the projection.
        self.longest = 1e3 * float((box.high - box.low).max() / (slope or 1.0))
        curvature = 2 * float(np.mean(np.diag(self.risk) - self.risk.mean()))
        self.first = min(self.longest, 1 / max(curvature, TINY))

    @classmethod
    def of(cls, player: Player) -> Self | None:
        """Return this route, if the region has the form."""
        region = player.region
        if not player.linear or len(region.g) or region.size > region.assets or not region.bounded:
            return None
        (low, high), costly = region.box, region.cost.any()
        moving = low < high
        binding = region.A[:, moving].any(axis=1)
        if not (binding.any() or costly):
            return cls(player, BudgetBox(low, high, None))
        if costly or binding.sum() > 1 or np.ptp((row := region.A[binding][0])[moving]) > 0:
            return None
        budget = (region.b[binding][0] - row @ low) / row[moving][0] + low.sum()
        return cls(player, BudgetBox(low, high, float(budget)))

    def improve(self, means: Array, near: Array, prices: Array | None) -> Improved:
        """Take one step from each row of ``near``, which must be feasible if it has a price."""
        steps = self.first if prices is None else np.where(prices > 0, prices, self.first)
        slopes = means - 2 * near @ self.risk
        moves = self.box.project(near + steps * slopes) - near
        curvature = np.maximum(2 * np.vecdot(moves @ self.risk, moves), TINY)
        steps = np.minimum(np.vecdot(moves, moves) / curvature, self.longest)
        if prices is not None:
            moves *= np.clip(np.vecdot(slopes, moves) / curvature, 0.0, 1.0)[:, None]
        rivals = np.clip(near + moves, self.box.low, self.box.high)
        return Improved(rivals, steps[:, None], np.ones(len(means), dtype=bool))
