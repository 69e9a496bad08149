"""The scaled coordinates in which the splitting works."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.arrays import Array, Indices
from rrcone.methods.fast.game import Game

T = dict(ball=0.6, cap=2.0, rho=1.5, mem=8, relax=1.0, adapt=0, tri=1, inner=5, cuts=4, every=20)


@dataclass(frozen=True, eq=False)
class Frame:
    """``z = (ball·u, 1, scales·slacks, scales·(v − centre)[loose])``, with regret over ``unit``.

    Each family of coordinates has a mean square near 1 over likely rivals. The ``loose`` variables
    have no bound nearby, and are there so that ``z`` determines the rival.
    """

    unit: float
    scales: Array
    loose: Indices
    centre: Array

    @classmethod
    def around(cls, game: Game, x: Array, rivals: Array) -> Self:
        """Choose scales from the weights and their worst rivals."""
        region, chart = game.region, game.chart
        lifted = region.lift(rivals)
        moves = lifted - region.lift(x)
        slacks = chart.coordinates(rivals) @ chart.slacks[1:].T
        reach = max(2 * float(np.abs(moves).max()), 1e-3 * float(np.abs(lifted).max())) or 1.0
        ranges = np.clip(region.box[1] - region.box[0], 1e-3 * reach, reach)
        rows = np.maximum(np.abs(region.G * ranges).max(axis=1), np.abs(moves @ region.G.T).max(0))
        bounded = np.r_[chart.floored, chart.capped]
        widths = np.maximum(np.r_[ranges[bounded], rows], slacks.mean(axis=0))
        squares = np.mean((slacks / widths) ** 2, axis=0)
        families = np.split(squares, [len(chart.floored), len(bounded)])
        sizes = np.concatenate([np.full(len(f), max(1.0, f.sum() / T["cap"] if f.sum() > .6 * len(f) else f.sum())) for f in families])
        loose = np.setdiff1d(np.arange(region.size), bounded[widths[: len(bounded)] <= 2 * reach])
        if np.isin(loose, chart.free, invert=True).all():
            loose = loose[:0]
        spread = max(float(np.sqrt(np.mean(np.sum(moves[:, loose] ** 2, axis=1)))), reach / 2)
        scales = np.r_[1.0, 1 / (widths * np.sqrt(sizes)), np.full(len(loose), 1 / spread)]
        distance = float(np.linalg.norm((rivals - x) @ game.factor, axis=1).mean())
        unit = max(distance, 1e-3 * reach * float(np.abs(game.factor).max())) or 1.0
        return cls(unit, scales, loose, region.lift(x)[loose])

    def rows(self, game: Game) -> Array:
        """Return the matrix that maps the chart's ``t`` to all of ``z`` but ``u``."""
        loose = game.chart.variables[self.loose]
        loose[:, -1] -= self.centre
        return np.asarray(self.scales[:, None] * np.vstack([game.chart.slacks, loose]))
