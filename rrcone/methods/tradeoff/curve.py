"""Tracing a convex trade-off with few solves.

With regret ``r`` and the central shortfall ``s`` each scaled to run over ``[0, 1]``, a solve at the
slant ``w`` minimises ``(1 − w) r + w s``. A point's position is ``(r + 1 − s) / 2``, which on a
parabola is its slant. Points are evenly spaced in position, so neither end is left bare.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, Protocol, TypeVar

from rrcone.base.tolerances import NEAR

# A solved point stands for a position if it lies within this share of the spacing.
_WINDOW = 0.3
# A kink can send solves to one point again and again.
_TRIES = 3
# Halving a piece of a curve divides the error of a chord by this.
_SHRINK = 4.0
# After one solve for this many points, another must promise this many times the slack.
_THRIFT = 4


class _Placed(Protocol):
    @property
    def regret(self) -> float: ...

    @property
    def shortfall(self) -> float: ...


Point = TypeVar("Point", bound=_Placed)


@dataclass(eq=False)
class _Knot(Generic[Point]):
    """A solved point, the slants that led to it, and the likely error of a blend on each side."""

    point: Point
    slants: list[float]
    doubts: list[float]


class Curve(Generic[Point]):
    """The points that have been solved, from ``first`` of least regret to ``last`` of no shortfall.

    Parameters
    ----------
    solve
        Minimises the regret plus a given multiple of the shortfall, starting near a given point.
    blend
        Returns the point that lies a share of the way from one to another.
    slack
        A regret that is not worth a solve.
    """

    def __init__(
        self,
        first: Point,
        last: Point,
        solve: Callable[[float, Point], Point],
        blend: Callable[[Point, Point, float], Point],
        slack: float,
    ) -> None:
        self._first, self._span = first, last.regret - first.regret
        self._solve, self._blend, self._slack = solve, blend, slack / self._span
        self._knots = [_Knot(first, [0.0], [math.inf] * 2), _Knot(last, [1.0], [math.inf] * 2)]

    def refine(self, count: int, stopped: Callable[[], bool]) -> None:
        """Solve until each of ``count`` positions has a point, or a blend that is as good."""
        self._spare = count / _THRIFT
        for index in _halving(0, count - 1):
            for attempt in range(_TRIES):
                position = index / (count - 1) * self._position(self._knots[-1].point)
                if stopped() or not self._improve(position, _WINDOW / (count - 1), attempt > 0):
                    break

    def points(self, count: int, proved: Callable[[Point], Point]) -> list[Point]:
        """Return proved points whose regret rises as their shortfall falls."""
        last, position = proved(self._knots[-1].point), 0.0
        found, end = [self._first], self._position(last)
        for _ in range(2 * count):
            if len(found) == count - 1:
                break
            step = (end - position) / (count - len(found))
            position += step
            left, right = self._around(position)
            point = self._near(left, right, position, _WINDOW * step)
            point = proved(point or self._between(left, right, position))
            # Where the curve is flat, a bound can undercut its neighbour's by the slack.
            before = found[-1]
            if before.regret <= point.regret <= last.regret and point.shortfall <= before.shortfall:
                found.append(point)
        return found + [last] * (count - len(found))

    def _improve(self, position: float, window: float, again: bool) -> bool:
        """Solve for a position if that may pay, and tell whether it did."""
        left, right = self._around(position)
        if self._near(left, right, position, window):
            return False
        (r0, s0), (r1, s1) = self._scaled(left.point), self._scaled(right.point)
        share, chord = self._share(left, right, position), (r1 - r0) / (r1 - r0 + s0 - s1)
        guess = self._between(left, right, position)
        straight = (1 - chord) * r0 + chord * s0
        doubt = max(left.doubts[1], right.doubts[0], self._cost(guess, chord) - straight)
        if min(doubt, self._excess(guess)) <= self._slack * (_THRIFT if self._spare <= 0 else 1):
            return False
        # The chord's own slant always finds a new point, or else shows that there is none.
        slant = chord if again else (1 - share) * max(left.slants) + share * min(right.slants)
        slant = min(max(slant, NEAR), 1 - NEAR)
        lean = slant / (1 - slant) * self._span / self._first.shortfall
        self._spare -= 1
        point = self._solve(lean, (left if share < 0.5 else right).point)
        gain = min(self._cost(p, slant) for p in (left.point, right.point, guess))
        gain -= self._cost(point, slant)
        self._add(point, slant, gain, left, right)
        return True

    def _add(
        self, point: Point, slant: float, gain: float, left: _Knot[Point], right: _Knot[Point]
    ) -> None:
        """Keep a solved point, unless it is a known one or its bound is too weak to be of use."""
        for knot in (left, right):
            if math.dist(self._scaled(point), self._scaled(knot.point)) <= max(self._slack, NEAR):
                knot.slants.append(slant)
                return
        (_, s0), (r1, s1), (r, s) = map(self._scaled, (left.point, right.point, point))
        if s1 - NEAR < s < s0 and r < r1:
            doubt = max(gain, 0.0) / _SHRINK
            index = self._knots.index(right)
            left.doubts[1] = right.doubts[0] = doubt
            # Among several classical portfolios, the curve ends at the one of least regret.
            self._knots[index : None if s < NEAR else index] = [_Knot(point, [slant], [doubt] * 2)]
        else:
            left.doubts[1] = right.doubts[0] = 0.0

    def _excess(self, point: Point) -> float:
        """How far a point lies above the tangents that the solves have found."""
        return min(
            self._cost(point, slant) - self._cost(knot.point, slant)
            for knot in self._knots
            for slant in knot.slants
        )

    def _around(self, position: float) -> tuple[_Knot[Point], _Knot[Point]]:
        pairs = list(pairwise(self._knots))
        return next((p for p in pairs if position <= self._position(p[1].point)), pairs[-1])

    def _near(
        self, left: _Knot[Point], right: _Knot[Point], position: float, window: float
    ) -> Point | None:
        near = (k.point for k in (left, right) if abs(self._position(k.point) - position) <= window)
        return next(near, None)

    def _between(self, left: _Knot[Point], right: _Knot[Point], position: float) -> Point:
        return self._blend(left.point, right.point, self._share(left, right, position))

    def _share(self, left: _Knot[Point], right: _Knot[Point], position: float) -> float:
        start, stop = self._position(left.point), self._position(right.point)
        return min(max((position - start) / (stop - start), 0.0), 1.0)

    def _scaled(self, point: Point) -> tuple[float, float]:
        first = self._first
        return (point.regret - first.regret) / self._span, point.shortfall / first.shortfall

    def _position(self, point: Point) -> float:
        r, s = self._scaled(point)
        return (r + 1 - s) / 2

    def _cost(self, point: Point, slant: float) -> float:
        r, s = self._scaled(point)
        return (1 - slant) * r + slant * s


def _halving(low: int, high: int) -> Iterator[int]:
    """Yield the whole numbers between two others, the middle first."""
    spans = [(low, high)]
    for start, stop in spans:
        if stop - start > 1:
            yield (middle := (start + stop) // 2)
            spans += [(start, middle), (middle, stop)]
