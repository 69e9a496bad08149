"""What the oracle returns, and the search for one multiplier that two of its routes share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from rrcone.base.arrays import Array, Mask
from rrcone.base.tolerances import ROUND_OFF, TINY
from rrcone.certificate.dual_bound import DualBound


@dataclass(frozen=True, eq=False)
class Response:
    """A feasible rival, its score, and a proof that no rival does much better.

    A Sharpe rival of all zeros holds cash. One that is not ``attained`` is a large position on the
    way to the best ratio.
    """

    rival: Array
    score: float
    dual: DualBound
    attained: bool = True


class Improved(NamedTuple):
    """Rivals of shape ``(m, n)``, a row of warm-start ``prices`` for each, and which were found."""

    rivals: Array
    prices: Array
    found: Mask


def crossing(excess: Callable[[float], float], start: float, largest: float) -> float:
    """Return where a function turns positive, or else 0 or ``largest``.

    The secant method is exact on a linear piece. Bisection takes over where it stalls.
    """
    low, high, t = -math.inf, math.inf, min(start or 1.0, largest)
    last, moves = None, [math.inf] * 2
    while value := excess(t):
        low, high = (t, high) if value < 0 else (low, t)
        if low == largest or high == 0:
            break
        if last is None:
            aim = t * (1.2 if value < 0 else 0.8)
        else:
            aim = t - value * (t - last[0]) / ((value - last[1]) or TINY)
        if high == math.inf:
            aim = min(aim if aim >= t else 4 * t, 10 * t, largest) or largest
        elif low < 0:
            aim = aim if t / 100 < aim <= t else t / 4 * (len(moves) < 5)
        elif not (low <= aim <= high and abs(aim - t) < moves[-2] / 2):
            aim = (low + high) / 2
        if abs(aim - t) <= ROUND_OFF * (1 + t):
            break
        last, t, moves = (t, value), aim, [*moves, abs(aim - t)]
    return t
