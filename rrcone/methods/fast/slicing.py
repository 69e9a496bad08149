"""Where to slice the rivals, so that each slab can have its own ``η``.

ARRP bounds the distance ``d = ‖Mᵀ(y − x)‖`` by ``η + d²/4η``, which is exact only at ``d = 2η``.
The worst rivals all have one regret, so those with less utility lie further away. Slicing across
the gradient of the utility therefore groups them by distance.
"""

import numpy as np

from rrcone.arrays import Array
from rrcone.methods.fast.frame import T
from rrcone.methods.fast.game import Game


def slicing(game: Game, x: Array, shares: Array, rivals: Array) -> tuple[Array, Array]:
    """Return a normal and the levels worth cutting at, given a prior on the worst rivals."""
    normal = game.reward - game.region.pad(2 * game.risk @ x)
    normal /= np.abs(normal).max() or 1.0
    heights = game.region.lift(rivals) @ normal
    distances = np.linalg.norm((rivals - x) @ game.factor, axis=1)
    regret = abs(float(shares @ game.regrets(rivals, x)))

    def loss(levels: Array) -> float:
        """What the best ``η`` for each slab adds to the prior's expected regret."""
        slab = np.searchsorted(levels, heights)
        masses, squares = np.bincount(slab, shares), np.bincount(slab, shares * distances**2)
        return float(np.sqrt(masses * squares).sum() - shares @ distances)

    marks = np.unique(heights)
    options = ((marks[1:] + marks[:-1]) / 2)[np.diff(marks) > 1e-3 * np.ptp(marks)]
    levels = np.zeros(0)
    if len(game.chart.slacks) <= game.chart.order + 1:
        return normal, levels
    while len(levels) + 1 < T["slabs"] and len(options):
        best = min((np.union1d(levels, [level]) for level in options), key=loss)
        if T.get("j"): print("J %.2f -> %.2f" % (100*loss(levels)/regret, 100*loss(best)/regret))
        if loss(levels) - loss(best) <= T["jensen"] * regret:
            break
        levels = best
    if T.get("mean") and len(levels): levels = np.array([shares @ heights])
    return normal, levels
