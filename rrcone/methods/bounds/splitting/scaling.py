"""The scaled coordinates in which the splitting works. They change its speed, not its limit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import FLAT
from rrcone.methods.bounds.arrp.game import DenseGame
from rrcone.methods.engine.cases import Cases
from rrcone.problem.quadratic import Domain

# The sums of squares, over likely rivals, of the slacks of the floors, the caps and the rows.
_MASSES = (1.5, 2.0, 1.0)
# A slab's own faces converge faster when they weigh less than the other rows.
_FACE = 0.5
# No range is taken to be less than this share of the longest move.
_THIN = 1e-3
# The radius of a limit on risk.
_CONE = 1.4
# The length of u. Caps spread the moments over many rivals, and a shorter u then converges faster.
_BALL, _CAPPED_BALL = 1.0, 0.45


@dataclass(frozen=True, eq=False)
class Scaling:
    """``z = (ball·u, scales·(1, slacks, (v − centre)[loose], cones))``; regret is over ``unit``.

    The ``loose`` variables have no bound nearby, and are there so that ``z`` determines the rival.
    """

    unit: float
    ball: float
    scales: Array
    loose: Indices
    centre: Array

    @classmethod
    def around(cls, game: DenseGame, domain: Domain, x: Array, atoms: Cases) -> Self:
        """Choose scales from the weights and their worst rivals."""
        region, (floored, capped), bounded = domain.region, domain.bounded, np.r_[domain.bounded]
        lifted, own = game.rival.positions(atoms.rivals), game.rival.positions(x)
        moves = lifted - own
        size = float(np.abs(lifted).max()) or 1.0
        reach = 2 * float(np.abs(moves).max())
        reach = reach if reach > FLAT * size else size
        slacks = domain.coordinates(lifted) @ domain.planes[1:].T
        spans = game.rival.region.box[1] - game.rival.region.box[0]
        if game.problem.homogeneous:
            spans = np.append(spans, 1.0) * (own[-1] or 1.0)
        ranges = np.clip(spans, _THIN * reach, reach)
        rows = np.maximum(np.abs(region.G * ranges).max(axis=1), np.abs(moves @ region.G.T).max(0))
        widths = np.maximum(np.r_[ranges[bounded], rows], slacks.mean(axis=0))

        loose = np.setdiff1d(np.arange(region.size), bounded[widths[: len(bounded)] <= 2 * reach])
        if np.isin(loose, domain.free, invert=True).all():
            loose = loose[:0]
        spread = max(float(np.sqrt(np.mean(np.sum(moves[:, loose] ** 2, axis=1)))), reach / 2)

        # The cap of an asset that rivals leave alone is nearly a constant, so it weighs less.
        activity = np.mean((moves / ranges) ** 2, axis=0)
        activity = (2 * activity / (activity.mean() or 1.0) + 1) / 3
        widths[len(floored) : len(bounded)] /= activity[capped] ** 0.25
        ends = [len(floored), len(bounded)]
        squares = np.split(np.mean((slacks / widths) ** 2, axis=0), ends)
        for family, square, mass in zip(np.split(widths, ends), squares, _MASSES, strict=True):
            family *= np.sqrt(max(1.0, square.sum()) / mass)
        widths[len(game.domain.planes) - 1 :] /= _FACE

        distance = float(game.distances(atoms, x).mean())
        unit = max(distance, _THIN * reach * float(np.abs(game.axes.factor).max())) or 1.0
        spreads = 2 * np.count_nonzero(capped < game.problem.size) >= game.problem.size
        scales = np.r_[1.0, 1 / widths, np.full(len(loose), 1 / spread)]
        for cone in domain.limits:
            head = float(cone[0] @ domain.coordinates(own[None])[0]) or 1.0
            scales = np.r_[scales, np.full(len(cone), _CONE / head)]
        return cls(unit, _CAPPED_BALL if spreads else _BALL, scales, loose, own[loose])

    def rows(self, domain: Domain) -> Array:
        """Return the matrix that maps ``t`` to all of ``z`` but ``u``."""
        loose = domain.variables[self.loose]
        loose[:, -1] -= self.centre
        return np.asarray(self.scales[:, None] * np.vstack([domain.planes, loose, *domain.limits]))
