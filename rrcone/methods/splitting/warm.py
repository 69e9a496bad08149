"""What one solve leaves for the next. Nothing in it is trusted."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.methods.exchange.game import Game
from rrcone.methods.exchange.loop import Exchange
from rrcone.methods.splitting.iteration import State

# The splitting does better from a cold start than from data that differs by more than this share.
_NEAR = 0.25
# The rivals passed on, besides three for each in the prior.
_KEPT = 50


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
    def of(cls, game: Game) -> Self:
        region = game.rival.region
        kinds = np.isfinite([region.lower, region.upper, *region.box]).T @ [1, 2, 4, 8]
        kinds += 16 * ((region.lower == region.box[0]) & (region.upper == region.box[1]))
        kinds += 32 * (region.box[0] < region.box[1])
        layout = (game.assets, game.ball, len(region.b), len(region.g), *kinds.tolist())
        limits = np.r_[region.box[0][: game.assets], region.box[1][: game.assets], region.b]
        variances = np.diag(game.rival.risk).copy()
        return cls(layout, game.rival.center, game.factor, variances, limits[np.isfinite(limits)])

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


@dataclass(frozen=True, eq=False)
class Warm:
    """Weights, the worst rivals with their probabilities, and the splitting's state if it ran."""

    weights: Array
    rivals: Array
    shares: Array
    outline: Outline
    state: State | None

    @classmethod
    def of(cls, exchange: Exchange, state: State | None) -> Self:
        kept = exchange.shares > 0
        kept[: _KEPT + 3 * kept.sum()] = True
        rivals, shares = exchange.cases[kept], exchange.shares[kept]
        return cls(exchange.x, rivals, shares, Outline.of(exchange.game), state)

    def lend(self, exchange: Exchange) -> None:
        """Give an exchange the weights and the rivals, as far as they are feasible there."""
        game, rivals, feasible = (
            exchange.game,
            self.rivals,
            exchange.game.rival.feasible(self.rivals),
        )
        exchange.add(rivals[feasible], self.shares[feasible])
        if game.own.feasible(self.weights[None]).all():
            exchange.move(self.weights)
        count = max(exchange.ascent.affordable(_KEPT), 2 * np.count_nonzero(self.shares))
        kept, lost = rivals[:count][feasible[:count]], rivals[:count][~feasible[:count]]
        exchange.add(exchange.ascent.from_cases(kept, exchange.x, exchange.slack / 10))
        exchange.explore(game.away(lost, self.weights))
