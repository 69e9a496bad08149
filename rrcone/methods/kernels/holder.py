"""The portfolio's own part of a program: minimise ``−weight · score`` within its mandate."""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY, FLAT
from rrcone.methods.kernels.interior import Expansion, Point
from rrcone.problem.decoupled import Decoupled

# The curvature that holds a fixed coordinate still.
_RIGID = 1e30


class Holder:
    """A `Program` whose last local variables are ``|x − centre|`` for each kink, and then ``x``.

    A subclass puts ``before`` local variables ahead of those, each with a sign constraint if it
    likes, and ``extra`` inequalities after the rows, which are those of ``own.limits``.
    """

    def __init__(
        self,
        own: Decoupled,
        mean: Array,
        weight: float = 1.0,
        *,
        before: int = 0,
        signs: int = 0,
        links: list[Array] | None = None,
        shared: int = 0,
        extra: int = 0,
    ) -> None:
        self.own, self.mean, self.links, self.shared = own, mean - own.skew, links or [], shared
        self.weight = weight
        self.equal = np.append(~own.signed, np.zeros(extra, dtype=bool))
        self.caps = np.append(np.maximum(weight * own.caps, FLAT), np.full(extra, np.inf))
        self.x = x = before + len(own.kinks)
        self.width, self.fixed = x + 1 + len(self.links), own.high - own.low <= ACCURACY
        # An inequality that is absent reads 1 ≥ 0, which keeps the arrays rectangular.
        count = 2 + 2 * len(own.kinks) + signs
        self.offsets = np.zeros((count, own.size))
        self.slopes = np.zeros((count, x + 1, own.size))
        for k, (end, sign) in enumerate(((own.low, 1.0), (own.high, -1.0))):
            present = np.isfinite(end) & ~self.fixed
            self.slopes[k, x], self.offsets[k] = sign * present, np.where(present, -sign * end, 1.0)
        self.costs = np.zeros((self.width, own.size))
        for k, kink in enumerate(own.kinks):
            # An absolute value that nothing charges is cut loose from x, and held down by a cost.
            felt = (kink.costs > 0) | (own.counted * (kink.limit is not None) > 0)
            felt |= kink.impact.rates > 0 if kink.impact else False
            self.costs[before + k] = np.where(felt, weight * kink.costs, 1.0)
            for row, sign in ((2 + 2 * k, 1.0), (3 + 2 * k, -1.0)):
                self.slopes[row, before + k], self.slopes[row, x] = 1.0, sign * felt
                self.offsets[row] = -sign * felt * kink.centre
        self.slopes[range(count - signs, count), range(signs)] = 1.0
        self.limited = [k for k, kink in enumerate(own.kinks, before) if kink.limit is not None]
        self.negated = -own.rows

    def start(self, x: Array, pieces: int = 0) -> Point:
        """Return a point strictly inside the inequalities, near ``x``."""
        own = self.own
        room = np.minimum((own.high - own.low) / 4, np.where(own.counted > 0, 1 / own.assets, 1.0))
        local = np.ones((self.x + 1, own.size))
        local[self.x] = np.where(self.fixed, own.low, np.clip(x, own.low + room, own.high - room))
        for k, kink in enumerate(own.kinks, self.x - len(own.kinks)):
            local[k] = np.abs(local[self.x] - kink.centre) + 1 / own.assets
        cones = np.zeros((3, pieces, own.size))
        return Point(
            local, np.zeros(self.shared), 0 * self.offsets, cones, np.zeros(len(self.equal))
        )

    def prices(self, point: Point) -> Array:
        """Return the prices of ``own.limits``."""
        return point.rows[: len(self.own.limits)] / self.own.sizes

    def expand(self, point: Point) -> Expansion:
        own, at, x = self.own, self.x, point.local[self.x]
        gradient = self.costs.copy()
        gradient[at] = self.weight * (2 * own.aversion * own.variances * x - self.mean)
        aversion = (self.weight - 1) * own.aversion + own.total_aversion(self.prices(point))
        curvature = np.where(self.fixed, _RIGID, 2 * aversion * own.variances + FLAT)
        hessian = {(at, at): curvature}
        for k, kink in enumerate(own.kinks, at - len(own.kinks)):
            if impact := kink.impact:
                moved = impact.centre + np.maximum(point.local[k], 0.0)
                gradient[k] += self.weight * impact.slope(moved)
                hessian[k, k] = self.weight * impact.curvature(moved)
        used = [own.rows @ x, [point.local[k] @ own.counted for k in self.limited]]
        used.append([(x - ball.centre) ** 2 @ own.variances for ball in own.balls])
        others = [(k, -own.counted) for k in self.limited]
        others += [(at, -2 * own.variances * (x - ball.centre)) for ball in own.balls]
        slopes = [(at, 0, self.negated)]
        slopes += [
            (k, i, row[None] / own.sizes[i]) for i, (k, row) in enumerate(others, len(own.sides))
        ]
        return Expansion(
            gradient=gradient,
            shared_gradient=np.zeros(self.shared),
            hessian=hessian,
            bounds=self.offsets + np.einsum("kan,an->kn", self.slopes, point.local),
            bound_slopes=self.slopes,
            cones=np.zeros((3, 0, own.size)),
            cone_slopes=np.zeros((3, 0, self.width, own.size)),
            rows=(own.limits - np.concatenate(used)) / own.sizes,
            row_slopes=slopes,
            row_shared=np.zeros((len(self.equal), self.shared)),
        )
