"""Ascent from many starts at once, where the region is a box cut by a budget."""

from collections.abc import Callable

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import TINY
from rrcone.methods.exchange.game import Game
from rrcone.methods.exchange.player import dots
from rrcone.methods.kernels.projection import BudgetBox
from rrcone.problem.polyhedron import Polyhedron

_STEPS = 40


def box_of(region: Polyhedron) -> BudgetBox | None:
    """Return the region in this form, if it has it."""
    low, high = region.box
    if len(region.g) or region.size > region.assets or not region.bounded:
        return None
    moving = low < high
    binding = region.A[:, moving].any(axis=1)
    if not binding.any():
        return BudgetBox(low, high, None)
    row, side = region.A[binding][0], region.b[binding][0]
    if binding.sum() > 1 or np.ptp(row[moving]) > 0:
        return None
    return BudgetBox(low, high, float((side - row @ low) / row[moving][0] + low.sum()))


class Batch:
    """Projected gradient ascent on the regret, with spectral steps and an exact line search.

    The norm lies above its tangent, so along a move ``d`` the regret gains at least
    ``t·gradientᵀd − t²·λdᵀQd``. The step maximises that, and the regret never falls.
    """

    def __init__(self, game: Game, box: BudgetBox, stopped: Callable[[], bool]) -> None:
        self.game, self.box, self.stopped, rival = game, box, stopped, game.rival
        slope = np.abs(rival.center).max() + np.sqrt(np.diag(game.gram).max())
        # Longer steps than this would lose the budget to round-off in the projection.
        self.longest = 1e3 * float((box.high - box.low).max() / (slope or 1.0))
        curvature = 2 * float(np.mean(np.diag(rival.risk) - rival.risk.mean()))
        self.first = min(self.longest, 1 / max(curvature, TINY))

    def respond(self, points: Array, x: Array) -> Array:
        """Return a rough best portfolio for each point ``u``."""
        rival = self.game.rival
        slopes = points @ self.game.factor.T + (rival.center - 2 * rival.risk @ x)
        return self.box.project(x + self.first * slopes)

    def climb(self, starts: Array, x: Array, gain: float) -> Array:
        """Move each feasible row uphill, until a step gains less than ``gain``."""
        game, rival, result = self.game, self.game.rival, starts.copy()
        live, y = np.arange(len(starts)), starts
        pull, steps = y @ rival.risk, np.full(len(y), self.first)
        for _ in range(_STEPS):
            away = y - x
            push = away @ game.gram
            distances = np.sqrt(np.maximum(dots(push, away), TINY))
            slopes = push / distances[:, None] - 2 * pull + rival.center
            moves = self.box.project(y + steps[:, None] * slopes) - y
            bend = moves @ rival.risk
            rise, curvature = dots(slopes, moves), np.maximum(2 * dots(bend, moves), TINY)
            length = np.clip(rise / curvature, 0.0, 1.0)
            result[live] = y = y + length[:, None] * moves
            going = length * rise > gain
            if not going.any() or self.stopped():
                break
            steps = np.minimum(dots(moves, moves) / curvature, self.longest)[going]
            live, y, pull = live[going], y[going], (pull + length[:, None] * bend)[going]
        return np.clip(result, self.box.low, self.box.high)
