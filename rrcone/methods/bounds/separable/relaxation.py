"""The separable bound as a program for `converge`, with ``η`` as a variable.

It is `separable_model` in another shape. The shared variables are the rival's prices and ``η``. A
coordinate's local variables are each piece's bulge, its share of the bound, and the holder's. The
cones' multipliers are the moments of a distribution of rivals.
"""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, FLAT
from rrcone.methods.kernels.holder import Holder
from rrcone.methods.kernels.interior import Expansion, Point
from rrcone.models.separable import Pieces
from rrcone.problem.decoupled import Decoupled, Spread


class Relaxation(Holder):
    """Minimise the bound, less ``tradeoff`` times the central score, over prices and weights."""

    def __init__(
        self, rival: Decoupled, own: Decoupled, spread: Spread, tradeoff: float = 0.0
    ) -> None:
        self.rival, self.spread = rival, spread
        self.pieces = pieces = Pieces(rival, spread)
        self.share, count = pieces.count, len(rival.limits) + (not spread.boxed)
        self.signed = np.flatnonzero(np.append(rival.signed, True)[:count])
        links = [rival.rows, *[np.ones((1, rival.size))] * (count - len(rival.sides))]
        super().__init__(
            own, spread.centre, 1 + tradeoff, before=pieces.count + 1, signs=pieces.count,
            links=links, shared=count, extra=len(self.signed) + len(rival.soft),
        )  # fmt: skip
        self.costs[self.share] = 1.0
        self.loss, self.fixed_slopes = (
            pieces.loss,
            np.zeros((3, pieces.count, self.width, own.size)),
        )
        self.fixed_slopes[2, range(pieces.count), range(pieces.count)] = -1.0
        self.fixed_slopes[:, :, self.share] = pieces.one
        for k, entries in enumerate([pieces.linear, *pieces.charges], self.x + 1):
            self.fixed_slopes[:, :, k] = entries
        if spread.boxed:
            self.fixed_slopes[:, :, self.x] = pieces.signs * spread.widths * pieces.one
        self.cone_slopes = self.fixed_slopes.copy()

    def begin(self, x: Array) -> tuple[Point, float]:
        """Return a start for `converge`, and its duality gap."""
        point, share = self.start(x, self.share), self.share
        point.shared[self.signed] = 0.1
        point.shared[self.rival.soft] = np.minimum(0.1, self.rival.caps[self.rival.soft] / 2)
        if not self.spread.boxed:
            point.shared[-1] = 0.2
        point.local[: share + 1] = 0.0
        cones = self._cones(point)
        room = np.abs(cones).max(axis=(0, 1))
        room += room.mean() * 0.1 + FLAT
        point.local[share] = 4 * room
        point.local[:share] = np.maximum((cones[2] + 4 * room * self.pieces.one[2]) / 2, room / 10)
        return point, 3 * point.local[share].sum()

    def fits(self, point: Point) -> bool:
        """Tell whether a point that `converge` returned can be a warm start for this program."""
        own, (cold, _) = self.own, self.begin(self.own.low.clip(0.0))
        parts = "local", "shared", "bounds", "cones", "rows"
        return bool(
            all(getattr(point, part).shape == getattr(cold, part).shape for part in parts)
            and point.slacks
            and len(point.slacks[0]) == cold.bounds.size + (~self.equal).sum() + len(own.soft)
            and ((point.rows > 0) & (point.rows < self.caps))[~self.equal].all()
            and (np.abs(point.local[self.x] - own.low)[self.fixed] < EXACT).all()
        )

    def _cones(self, point: Point) -> Array:
        count = len(self.rival.sides)
        links = np.broadcast_to(point.shared[count:, None], (self.shared - count, self.own.size))
        values = np.vstack([point.local, point.shared[:count] @ self.rival.rows, links])
        cones = self.loss + np.einsum("cpan,an->cpn", self.fixed_slopes, values)
        if not self.spread.boxed:
            pull = self.spread.widths / (4 * point.shared[-1])
            cones -= pull * self.pieces.squared(point.local[self.x])
        return np.asarray(cones)

    def expand(self, point: Point) -> Expansion:
        here, at, pieces = super().expand(point), self.x, self.pieces
        here.cones, here.cone_slopes = self._cones(point), self.cone_slopes
        soft, first = self.rival.soft, len(self.own.limits)
        room = self.rival.caps[soft] - point.shared[soft]
        here.rows = np.concatenate([here.rows, point.shared[self.signed], room])
        here.row_shared[first + np.arange(len(self.signed)), self.signed] = 1.0
        here.row_shared[first + len(self.signed) + np.arange(len(soft)), soft] = -1.0
        here.shared_gradient = np.append(self.rival.limits, 1.0)[: self.shared]
        if not self.spread.boxed:
            x, eta = point.local[at], point.shared[-1]
            weight = self.spread.widths / (2 * eta)
            here.cone_slopes[:, :, at] = weight * (pieces.linear - x * pieces.one)
            here.cone_slopes[:, :, -1] = weight / (2 * eta) * pieces.squared(x)
            mixed, curved = np.einsum("cpan,cpn->an", here.cone_slopes[:, :, [at, -1]], point.cones)
            here.hessian[at, at] += weight * np.einsum("cpn,cpn->n", pieces.one, point.cones)
            last = self.width - 1
            here.hessian[at, last], here.hessian[last, last] = mixed / eta, 2 * curved / eta
        return here

    def value(self, point: Point) -> float:
        """Return the bound as the iterate has it, unproved."""
        paid = point.shared @ np.append(self.rival.limits, 1.0)[: self.shared]
        x = point.local[self.x]
        own = self.own.score(x, self.spread.centre) - self.own.penalty(x)
        return float(point.local[self.share].sum() + paid - own)

    def deviation(self, point: Point) -> Array:
        """Return how far from the centre lies the mean for which the weights are the best."""
        slopes = self.expand(point).cone_slopes[:, :, self.x]
        return np.asarray(np.einsum("cpn,cpn->n", slopes, point.cones) / self.weight)
