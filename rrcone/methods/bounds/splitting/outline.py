"""Whether the splitting can resume from the state of an earlier solve."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.methods.bounds.arrp.game import DenseGame

# The splitting does better from a cold start than from data that differs by more than this share.
_NEAR = 0.25


@dataclass(frozen=True, eq=False)
class Outline:
    """Enough of a game to tell whether its splitting state suits another.

    Attributes
    ----------
    layout
        Numbers that are equal if the state has the right shape.
    limits
        The finite bounds on the weights, and the sides of the equalities.
    """

    layout: tuple[int, ...]
    center: Array
    factor: Array
    variances: Array
    limits: Array

    @classmethod
    def of(cls, game: DenseGame) -> Self:
        region = game.rival.region
        kinds = np.isfinite([region.lower, region.upper, *region.box]).T @ [1, 2, 4, 8]
        kinds += 16 * ((region.lower == region.box[0]) & (region.upper == region.box[1]))
        kinds += 32 * (region.box[0] < region.box[1])
        layout = (game.problem.size, game.axes.size, len(region.b), len(region.g), *kinds.tolist())
        limits = np.r_[
            region.box[0][: game.problem.size], region.box[1][: game.problem.size], region.b
        ]
        variances = np.diag(game.rival.risk).copy()
        return cls(
            layout, game.axes.centre, game.axes.factor, variances, limits[np.isfinite(limits)]
        )

    def resembles(self, other: "Outline") -> bool:
        if self.layout != other.layout:
            return False
        spread = np.linalg.norm(self.factor)
        changes = (
            (self.center - other.center, spread),
            (self.factor - other.factor, spread),
            (self.variances - other.variances, np.linalg.norm(self.variances)),
            (self.limits - other.limits, np.linalg.norm(self.limits)),
        )
        return all(np.linalg.norm(change) <= _NEAR * size for change, size in changes)
