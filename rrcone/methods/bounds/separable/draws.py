"""The relaxation's distribution of rivals, as a few options for each coordinate."""

import numpy as np

from rrcone.base.arrays import Indices
from rrcone.base.tolerances import TINY
from rrcone.methods.bounds.separable.relaxation import Relaxation
from rrcone.methods.kernels.interior import Point
from rrcone.models.separable import projective

# A limit whose price is this share of its slack does not bind.
_SLACK = 0.01
# A point this share of its piece from an end is at the end: on a convex piece, and on a concave.
_AT_END = (1e-2, 1e-4)
# An option this unlikely is never drawn.
_RARE = 1e-4


class Options:
    """Each piece's ends and one point between them, with probabilities that match its moments.

    Attributes
    ----------
    values, chances, inside, distinct, widths
        By option and coordinate. ``inside`` marks those that are no end, and ``widths`` are the
        pieces'. An option that repeats an earlier one is not ``distinct``, and has no chance.
    signs
        By option, the end of a box that goes with it.
    prices, eta
        The relaxation's, with the prices of slack limits set to zero.
    curvature
        Of the Lagrangian in each coordinate; it is positive where that is concave.
    passed
        The soft limits whose price is their penalty, so that there is nothing to mend in them.
    """

    def __init__(self, relaxation: Relaxation, point: Point) -> None:
        rival, spread, pieces = relaxation.rival, relaxation.spread, relaxation.pieces
        self.x, self.eta = point.local[relaxation.x], 0.0 if spread.boxed else point.shared[-1]
        self.prices = point.shared[: len(rival.limits)].copy()
        slack = point.rows[len(relaxation.own.limits) :][: rival.signed.sum()]
        self.prices[rival.signed] *= self.prices[rival.signed] > _SLACK * slack
        self.pull = 0 * spread.widths if spread.boxed else spread.widths / (4 * self.eta)
        self.curvature = rival.total_aversion(self.prices) * rival.variances - self.pull
        if rival.impact:
            self.curvature += rival.impact.minorant(rival.low, rival.high).bend
        self.passed = self.prices > (1 - _SLACK) * rival.caps

        # The multiplier is a 2 × 2 matrix over the ends: rank one for a point, diagonal for ends.
        z, low, high = point.cones, pieces.low, pieces.high
        first, second = np.sqrt(np.abs(z[0] + z[1]) / 2), np.sqrt(np.abs(z[0] - z[1]) / 2)
        joint = np.clip(z[2] / (2 * first * second + TINY), 0.0, 1.0)
        (a, u), (b, w) = projective(low), projective(high)
        mass = first * u + second * w + TINY
        middle, widths = (first * a + second * b) / mass, high - low
        near = np.minimum(widths, 1.0) * np.where(self.curvature < 0, *_AT_END)
        middle = np.where(middle - low < near, low, np.where(high - middle < near, high, middle))
        ends = [np.where(np.isinf(end), middle, end) for end in (low, high)]
        self.values = np.concatenate([middle, *ends])
        self.chances = np.concatenate(
            [joint * mass**2, (1 - joint) * (first * u) ** 2, (1 - joint) * (second * w) ** 2]
        )
        self.chances /= self.chances.sum(axis=0)
        self.signs, self.widths = np.tile(pieces.signs[:, 0], 3), np.tile(widths, (3, 1))
        self.inside = np.zeros(self.values.shape, dtype=bool)
        self.inside[: pieces.count] = (low < middle) & (middle < high)
        self.distinct = np.ones(self.values.shape, dtype=bool)
        for later in range(len(self.values)):
            for earlier in np.flatnonzero(self.signs[:later] == self.signs[later]):
                same = self.values[later] == self.values[earlier]
                self.chances[earlier] += self.chances[later] * same
                self.chances[later] *= ~same
                self.distinct[later] &= ~same

    def draw(self, count: int, rng: np.random.Generator) -> Indices:
        """Return rows of options, stratified so that each coordinate's match its distribution."""
        choices = np.tile(self.chances.argmax(axis=0), (count, 1))
        mixed = np.flatnonzero(self.chances.max(axis=0) < 1 - _RARE)
        strata = rng.permuted(np.tile(np.arange(count), (len(mixed), 1)), axis=1).T
        levels = (strata + rng.random(len(mixed))) / count
        choices[:, mixed] = sum(levels > edge for edge in self.chances[:-1, mixed].cumsum(axis=0))
        return choices
