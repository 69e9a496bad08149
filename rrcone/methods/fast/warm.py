"""What one solve leaves for the next. Nothing in it is trusted."""

from dataclasses import dataclass

import numpy as np

from rrcone.arrays import Array
from rrcone.methods.fast.game import Game
from rrcone.methods.fast.splitting import State


@dataclass(frozen=True, eq=False)
class Warm:
    """Weights, the worst rivals with their probabilities, and the splitting's state if it ran."""

    weights: Array
    rivals: Array
    shares: Array
    layout: tuple[int, ...]
    state: State | None


def layout_of(game: Game) -> tuple[int, ...]:
    """Return numbers that are equal for two games if a splitting state fits both."""
    region = game.region
    kinds = np.isfinite([region.lower, region.upper, *region.box]).T @ [1, 2, 4, 8]
    kinds += 16 * ((region.lower == region.box[0]) & (region.upper == region.box[1]))
    return (game.assets, game.ball, len(region.b), len(region.g), *kinds.tolist())
