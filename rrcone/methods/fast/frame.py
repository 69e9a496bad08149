"""The scaled coordinates in which the splitting works."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.arrays import Array, Indices
from rrcone.methods.fast.chart import Chart
from rrcone.methods.fast.game import Game

T = dict(ball=0.36, ball2=.75, cap=2.0, rho=1.0, mem=8, relax=1.7, adapt=.5, rmin=.3, first=3, tri=1, inner=5, cuts=4, every=20, jensen=.007, mean=1, ss=.5, floor=1.5, alpha=0., bf=0., bc=0., delta=.5, rk=0., eta0=1., slabs=2, rp=1, viol=.02, cand=64, cutfrom=20, g=1, gp=2, ap=.5, m0=0)


@dataclass(frozen=True, eq=False)
class Frame:
    """``z = (ball·u, 1, scales·slacks, scales·(v − centre)[loose])``, with regret over ``unit``.

    Each family of coordinates has a mean square near 1 over likely rivals. The ``loose`` variables
    have no bound nearby, and are there so that ``z`` determines the rival.
    """

    unit: float
    ball: float
    scales: Array
    loose: Indices
    centre: Array

    @classmethod
    def around(cls, game: Game, chart: Chart, x: Array, rivals: Array) -> Self:
        """Choose scales from the weights and their worst rivals."""
        region = chart.region
        lifted = region.lift(rivals)
        moves = lifted - region.lift(x)
        slacks = chart.coordinates(rivals) @ chart.slacks[1:].T
        reach = max(2 * float(np.abs(moves).max()), 1e-3 * float(np.abs(lifted).max())) or 1.0
        ranges = np.clip(region.box[1] - region.box[0], 1e-3 * reach, reach)
        rows = np.maximum(np.abs(region.G * ranges).max(axis=1), np.abs(moves @ region.G.T).max(0))
        bounded = np.r_[chart.floored, chart.capped]
        widths = np.maximum(np.r_[ranges[bounded], rows], slacks.mean(axis=0))
        near = widths[: len(bounded)] <= 2 * reach
        nf, nb = len(chart.floored), len(bounded)
        vol = region.pad(np.linalg.norm(game.factor - x @ game.factor, axis=1))
        vol = np.where(vol > 0, np.maximum(vol / (vol.mean() or 1), 0.1), 1.0)
        act = np.mean((moves / ranges) ** 2, axis=0)
        act = act / (act.mean() or 1) + T["delta"]
        act /= act.mean()
        widths[:nb] /= vol[bounded] ** T["alpha"] * np.r_[act[chart.floored] ** T["bf"], act[chart.capped] ** T["bc"]]
        squares = np.mean((slacks / widths) ** 2, axis=0)
        families = np.split(squares, [nf, nb])
        sizes = np.concatenate([np.full(len(f), max(1.0, f.sum()) / g) for f, g in zip(families, (T["floor"], T["cap"], 1))])
        loose = np.setdiff1d(np.arange(region.size), bounded[near])
        if np.isin(loose, chart.free, invert=True).all():
            loose = loose[:0]
        spread = max(float(np.sqrt(np.mean(np.sum(moves[:, loose] ** 2, axis=1)))), reach / 2)
        scales = np.r_[1.0, 1 / (widths * np.sqrt(sizes)), np.full(len(loose), 1 / spread)]
        distance = float(np.linalg.norm((rivals - x) @ game.factor, axis=1).mean())
        unit = max(distance, 1e-3 * reach * float(np.abs(game.factor).max())) or 1.0
        if len(region.g) > len(game.region.g): scales[len(chart.slacks) - (len(region.g) - len(game.region.g)) : len(chart.slacks)] *= T.get("ss", 1)
        ball = T["ball"] if 2 * np.count_nonzero(chart.capped < game.assets) >= game.assets else T["ball2"]
        return cls(unit, ball, scales, loose, region.lift(x)[loose])

    def rows(self, chart: Chart) -> Array:
        """Return the matrix that maps the chart's ``t`` to all of ``z`` but ``u``."""
        loose = chart.variables[self.loose]
        loose[:, -1] -= self.centre
        return np.asarray(self.scales[:, None] * np.vstack([chart.slacks, loose]))
