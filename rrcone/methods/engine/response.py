"""What the oracle returns, and the search for one multiplier that two of its routes share."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from rrcone.base.arrays import Array, Mask
from rrcone.base.tolerances import EXACT, ROUND_OFF
from rrcone.certificate.dual_bound import DualBound


@dataclass(frozen=True, eq=False)
class Response:
    """A feasible rival, its score, and a proof that no rival does much better.

    A Sharpe rival of all zeros holds cash. One that is not ``attained`` is a large position on the
    way to the best ratio.
    """

    rival: Array
    score: float
    ceiling: DualBound
    attained: bool = True


class Improved(NamedTuple):
    """Rivals of shape ``(m, n)``, a row of warm-start ``prices`` for each, and which were found."""

    rivals: Array
    prices: Array
    found: Mask


def crossing(excess: Callable[[float], float], start: float, largest: float) -> float:
    """Return the root of an increasing function, by Brent's method, or else 0 or ``largest``."""
    from scipy.optimize import brentq  # too slow to import with the package

    excess, high = functools.cache(excess), min(start or 1.0, largest)
    low = high / 4
    while excess(high) < 0 and high < largest:
        low, high = high, min(4 * high, largest)
    if excess(high) <= 0:
        return high
    if excess(low) > 0 and excess(low := 0.0) >= 0:
        return 0.0
    return float(brentq(excess, low, high, xtol=ROUND_OFF, rtol=EXACT, disp=False))
