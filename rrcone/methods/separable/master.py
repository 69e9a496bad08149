"""The weights with the least regret against given rivals, and the prior that proves it."""

from collections.abc import Callable

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT
from rrcone.methods.kernels.holder import Holder
from rrcone.methods.kernels.interior import Expansion, Point, converge
from rrcone.methods.separable.game import Game

# A rival with this share of the largest probability leaves the prior.
_UNLIKELY = 1e-4


class Master(Holder):
    """Minimise ``γ`` less the central score, with ``γ`` at least each rival's score and gain.

    The multipliers of those rows are the prior. Over a box a rival keeps its ``tilts``, which loses
    nothing where it sits at a bound. At a kink it gains the holder's distance from the kink.
    """

    def __init__(
        self, game: Game, rivals: Array, tilts: Array, scores: Array, weight: float = 1.0
    ) -> None:
        super().__init__(game.own, game.spread.centre, weight, shared=1, extra=len(rivals))
        self.game, self.rivals, self.tilts = game, rivals, tilts
        self.scores = scores.copy()
        self.ties: dict[int, Array] = {}
        if game.spread.boxed:
            for k, kink in enumerate(game.own.kinks):
                tied = (rivals == kink.centre) & (self.slopes[2 + 2 * k, self.x] != 0)
                self.ties[k], self.tilts = -np.abs(self.tilts) * tied, self.tilts * ~tied
            self.scores += np.einsum("jn,jn->j", self.tilts, rivals)

    def solved(self, x: Array, size: float, accuracy: float, late: Callable[[], bool]) -> Point:
        """Solve from near ``x``, to a share of the size of the regret."""
        point = self.start(x)
        point.shared[0] = (self.scores + self.gains(point)).max() + 0.3 * size
        return converge(self, point, 3 * size, lambda _: accuracy * size, late)

    def gains(self, point: Point) -> Array:
        x = point.local[self.x]
        if self.game.spread.boxed:
            tied = sum(ties @ point.local[k] for k, ties in self.ties.items())
            return np.asarray(-(self.tilts @ x) - tied)
        moves = self.rivals - x
        self.tilts = self.game.tilts(moves)
        return np.asarray(np.einsum("jn,jn->j", moves, self.tilts) + EXACT)

    def shares(self, point: Point) -> Array:
        """Return the probabilities of the prior. An unlikely rival has none."""
        shares = point.rows[len(self.own.limits) :]
        kept = shares > _UNLIKELY * shares.max()
        return np.where(kept, shares / shares[kept].sum(), 0.0)

    def tilts_at(self, point: Point) -> Array:
        """Return the tilts of the prior. At a kink they balance as the holder's multipliers do."""
        self.gains(point)
        tilts = self.tilts
        for k, ties in self.ties.items():
            below, above = point.bounds[2 + 2 * k : 4 + 2 * k]
            tilts = tilts + ties * ((above - below) / (above + below))
        return tilts

    def expand(self, point: Point) -> Expansion:
        here, count, spread = super().expand(point), len(self.own.limits), self.game.spread
        gains = self.gains(point)
        here.rows = np.append(here.rows, point.shared[0] - self.scores - gains)
        here.row_slopes += [
            (k, count, rows) for k, rows in {self.x: self.tilts, **self.ties}.items()
        ]
        here.row_shared[count:], here.shared_gradient[0] = 1.0, 1.0
        if not spread.boxed:
            # The rest of a distance's Hessian lies along its own row, which the barrier outweighs.
            here.hessian[self.x, self.x] += (point.rows[count:] / gains).sum() * spread.widths
        return here
