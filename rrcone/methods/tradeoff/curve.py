"""Tracing a convex trade-off with few solves.

With regret ``r`` and the central shortfall ``s`` each scaled to run over ``[0, 1]``, a solve at the
slope ``w`` minimises ``(1 − w) r + w s``. A point's position is ``(r + 1 − s) / 2``, which on a
parabola is its slope. Points are evenly spaced in position, so neither end is left bare.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from rrcone.base.tolerances import NEAR
from rrcone.methods.context import Answer, SolveContext

# A solved point stands for a position if it lies within this share of the spacing.
_WINDOW = 0.35
# A blend is nearer the curve than the tangents are, by about this factor where it is smooth.
_OPTIMISM = 3.0
# If thrifty, after one solve for this many points another must promise this many slacks.
_THRIFT = 4


@dataclass(frozen=True, eq=False)
class Point:
    """An answer, its regret, how far its central score is below the best, and its run.

    Until the point is proved, ``regret`` only steers: it is the method's word, or a chord's.
    """

    answer: Answer
    regret: float
    shortfall: float
    run: SolveContext | None = None


@dataclass(eq=False)
class _Piece:
    """The curve between two solved points, with the slope of a tangent at each.

    ``failures`` counts the solves that found nothing inside it.
    """

    left: Point
    right: Point
    low: float
    high: float
    failures: int = 0


class Curve:
    """The trade-off from ``first``, of least regret, to ``last``, of no shortfall.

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
        self._pieces = [_Piece(first, last, 0.0, 1.0)]

    def refine(self, count: int, stopped: Callable[[], bool], thrifty: bool) -> None:
        """Solve where a blend is likely to err most, until none of ``count`` positions does."""
        for solves in range(3 * count):
            step = self._position(self._pieces[-1].right) / (count - 1)
            errors = [(*self._error(piece, step), piece) for piece in self._pieces]
            error, share, piece = max(errors, key=lambda entry: entry[0])
            spent = thrifty and solves * _THRIFT >= count
            if error <= self._slack * (_THRIFT if spent else 1) or stopped():
                break
            # The chord's own slope finds a new point if there is one.
            slope = (
                self._chord(piece)
                if piece.failures
                else piece.low + share * (piece.high - piece.low)
            )
            weight = slope / (1 - slope) * self._span / self._first.shortfall
            self._split(
                piece, self._solve(weight, piece.left if share < 0.5 else piece.right), slope
            )

    def points(self, count: int, proved: Callable[[Point], Point]) -> list[Point]:
        """Return proved points whose regret rises as their shortfall falls."""
        last, position = proved(self._pieces[-1].right), 0.0
        found, end = [self._first], self._position(last)
        for _ in range(2 * count):
            if len(found) == count - 1:
                break
            step = (end - position) / (count - len(found))
            position += step
            point, before = proved(self._at(position, _WINDOW * step)), found[-1]
            # Where the curve is flat, a bound can undercut its neighbour's by the slack.
            if before.regret <= point.regret <= last.regret and point.shortfall <= before.shortfall:
                found.append(point)
        return found + [last] * (count - len(found))

    def _error(self, piece: _Piece, step: float) -> tuple[float, float]:
        """Return the likely error of the piece's middle blend, and how far along that lies."""
        start, stop = self._position(piece.left), self._position(piece.right)
        position = round((start + stop) / 2 / step) * step
        if min(position - start, stop - position) <= _WINDOW * step or piece.failures > 1:
            return 0.0, 0.0
        share = (position - start) / (stop - start)
        guess = self._blend(piece.left, piece.right, share)
        tangents = ((piece.left, piece.low), (piece.right, piece.high))
        excess = min(self._cost(guess, slope) - self._cost(end, slope) for end, slope in tangents)
        # The slack is in regret, and where the curve is flat a small excess is a long way in that.
        excess /= min(2 * (1 - self._chord(piece)), 1.0)
        # A blend without a proof would need a solve anyway, so the widest such piece goes first.
        return (1 + stop - start if math.isinf(guess.regret) else excess / _OPTIMISM), share

    def _split(self, piece: _Piece, point: Point, slope: float) -> None:
        """Keep a solved point. One that is no news still shows a tangent at an end."""
        (r, s), left, right = (
            self._scaled(point),
            self._scaled(piece.left),
            self._scaled(piece.right),
        )
        distances = math.dist((r, s), left), math.dist((r, s), right)
        if (
            min(distances) > max(self._slack, NEAR)
            and right[1] - NEAR < s < left[1]
            and r < right[0]
        ):
            index = self._pieces.index(piece)
            halves = [
                _Piece(piece.left, point, piece.low, slope),
                _Piece(point, piece.right, slope, piece.high),
            ]
            # Among several classical portfolios, the curve ends at the one of least regret.
            self._pieces[index : index + 1] = halves[:1] if s < NEAR else halves
        else:
            piece.low, piece.high = (
                (slope, piece.high) if distances[0] < distances[1] else (piece.low, slope)
            )
            piece.failures += 1

    def _at(self, position: float, window: float) -> Point:
        later = (piece for piece in self._pieces if position <= self._position(piece.right))
        piece = next(later, self._pieces[-1])
        start, stop = self._position(piece.left), self._position(piece.right)
        if min(position - start, stop - position) <= window:
            return piece.left if position - start < stop - position else piece.right
        return self._blend(piece.left, piece.right, (position - start) / (stop - start))

    def _chord(self, piece: _Piece) -> float:
        (r0, s0), (r1, s1) = self._scaled(piece.left), self._scaled(piece.right)
        return min(max((r1 - r0) / (r1 - r0 + s0 - s1), NEAR), 1 - NEAR)

    def _scaled(self, point: Point) -> tuple[float, float]:
        first = self._first
        return (point.regret - first.regret) / self._span, point.shortfall / first.shortfall

    def _position(self, point: Point) -> float:
        r, s = self._scaled(point)
        return (r + 1 - s) / 2

    def _cost(self, point: Point, slope: float) -> float:
        r, s = self._scaled(point)
        return (1 - slope) * r + slope * s
