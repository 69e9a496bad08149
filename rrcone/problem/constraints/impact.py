"""Market impact: a cost that grows faster than the trade."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import TINY

POWERS = (1.5, 2.0)
# The curvature of the power 3/2 is infinite at no trade, and is taken at this one instead.
_SLIGHTEST = 1e-12
# A side is cut at this share of its longest trade, until the piece next to the centre is no longer
# than `_SHORT`, nor than `_USUAL` equal weights. A `Minorant` on each piece then misses at most
# 1.5% of that trade's cost.
_KNOT, _SHORT, _USUAL = 0.2, 0.05, 1.5
# A side whose longest trades cost less than this share of the other's is not worth another piece.
_SLIGHT = 0.1


class Minorant(NamedTuple):
    """The quadratic ``value + slope·(v − point) + bend·(v − point)²``."""

    point: Array
    value: Array
    slope: Array
    bend: Array


@dataclass(frozen=True, eq=False)
class Impact:
    """``Σ rates·|v − centre|^power``. Every method works along the last axis."""

    centre: Array
    rates: Array
    power: float

    def __getitem__(self, at: Indices | slice) -> "Impact":
        return Impact(self.centre[at], self.rates[at], self.power)

    def padded(self, count: int) -> "Impact":
        return Impact(np.pad(self.centre, (0, count)), np.pad(self.rates, (0, count)), self.power)

    def of_size(self, trades: Array) -> Array:
        """Return the cost of each trade, given its size."""
        return np.asarray(self.rates * trades * self._rate(trades))

    def each(self, v: Array) -> Array:
        return self.of_size(np.abs(v - self.centre))

    def slope(self, v: Array) -> Array:
        away = v - self.centre
        return np.asarray(self.power * self.rates * np.copysign(self._rate(np.abs(away)), away))

    def curvature(self, v: Array) -> Array:
        """Return the second derivative."""
        trades = np.maximum(np.abs(v - self.centre), _SLIGHTEST)
        return np.asarray(self.power * (self.power - 1) * self.rates * self._rate(trades) / trades)

    def best(self, slope: Array, curvature: Array | float, weight: Array | float = 1.0) -> Array:
        """Return the local maximiser of ``slope·v − curvature·v²/2 − weight·cost``.

        Under the power 3/2 that solves a quadratic in the root of the trade. A negative
        ``curvature`` may leave none, and the result is then NaN.
        """
        gain, rates = slope - curvature * self.centre, weight * self.power * self.rates
        with np.errstate(all="ignore"):
            if self.power == 2:
                return np.asarray(self.centre + gain / (curvature + rates + TINY))
            size = np.abs(gain)
            root = 2 * size / (rates + np.sqrt(rates * rates + 4 * curvature * size) + TINY)
            return np.asarray(self.centre + np.copysign(root * root, gain))

    def minorant(self, low: Array, high: Array) -> Minorant:
        """Return a quadratic that is at most the cost between these ends. Saved proofs use it.

        It is tangent at the point nearest the centre, and meets the cost at the farthest. It lies
        below between them because the cost's curvature never rises with the trade.
        """
        point = np.clip(self.centre, low, high)
        bend = self.rates + 0 * point
        if self.power != 2:
            near = np.sqrt(np.abs(point - self.centre))
            far = np.sqrt(np.maximum(high - self.centre, self.centre - low))
            usable = np.isfinite(far) & (far > 0)
            far = np.where(usable, far, 1.0)
            bend = usable * bend * (far + near / 2) / (far + near) ** 2
        return Minorant(point, self.each(point), self.slope(point), bend)

    def knots(self, low: Array, high: Array) -> Array:
        """Return where to cut these intervals for close minorants. See `points`."""
        reaches, knots = self._reaches(low, high), list[float]()
        costs = self.of_size(reaches).sum(axis=1)
        for sign, reach, cost in zip((1, -1), reaches, costs, strict=True):
            if self.power != 2 and cost > _SLIGHT * costs.max():
                share = min(_SHORT, _USUAL / len(reach)) / np.quantile(reach[reach > 0], 0.9)
                count = int(np.clip(np.ceil(np.log(share) / np.log(_KNOT)), 1, 3))
                knots += [sign * _KNOT**k for k in range(1, count + 1)]
        return np.array(knots)

    def points(self, knots: Array, low: Array, high: Array) -> list[Array]:
        """Return the weights at each knot: a share of the longest purchase or, below 0, sale."""
        reaches = self._reaches(low, high)
        return [self.centre + knot * reaches[int(knot < 0)] for knot in knots]

    def _reaches(self, low: Array, high: Array) -> Array:
        reaches = np.array([high - self.centre, self.centre - low])
        return np.asarray(np.where(np.isinf(reaches), 1.0, reaches.clip(0)) * (self.rates > 0))

    def _rate(self, trades: Array) -> Array:
        return trades if self.power == 2 else np.sqrt(trades)
