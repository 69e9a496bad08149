"""Running the splitting: when to prove a bound, search, add cuts and stop."""

import math

import numpy as np

from rrcone.certificate.check import relative_gap
from rrcone.methods.splitting.bracket import Bracket
from rrcone.methods.splitting.iteration import Splitting

# A gap that shrinks like 1/steps never stalls, so the steps are limited too.
_MOST_STEPS, _MOST_PRECISE_STEPS = 1500, 5000
# A proof, a search and new cuts together cost about as much as ten steps.
_PERIOD = 20
# A gap above this is worth more patience, a more careful search and finer slabs.
WIDE = 0.02


def refine(bracket: Bracket, splitting: Splitting, *, eager: bool = False) -> None:
    """Narrow the bracket until it closes or stalls.

    An ``eager`` run expects to close soon, and proves a bound twice as often at first.
    """
    run, exchange = bracket.run, bracket.exchange
    uppers: list[float] = []
    for step in range(1, 1 + (_MOST_PRECISE_STEPS if splitting.precise else _MOST_STEPS)):
        try:
            splitting.advance()
        except np.linalg.LinAlgError:
            run.notes.append("The splitting broke down, so the upper bound may be weak.")
            break
        run.iterations += 1
        period = _PERIOD // 2 if eager and step < 3 * _PERIOD else _PERIOD
        if not run.report("splitting") and step % period:
            continue
        proved = splitting.prove()
        bracket.offer("splitting", proved)
        if bracket.done:
            break
        if step % _PERIOD:
            continue
        points = splitting.suggestions(run.rng, exchange.starts)
        exchange.explore(points)
        if step == 5 * _PERIOD and bracket.gap > WIDE:
            exchange.audit(points)
        if exchange.unsettled:
            exchange.answer(3, (exchange.value - exchange.lower) / 5)
        uppers.append(min([proved.upper, *uppers[-1:]]))
        if bracket.done or _stalled(uppers, exchange.lower, run.tolerance):
            break
        splitting.rebalance()
        splitting.tighten()


def _stalled(uppers: list[float], lower: float, tolerance: float) -> bool:
    """Tell whether the latest steps gained little, and too little to close the gap soon."""
    gap = relative_gap(lower, uppers[-1])
    # Far from the optimum the bounds are erratic, so it takes longer to tell.
    window = max(2 if gap < WIDE else 5 if gap < 10 * WIDE else 12, len(uppers) // 4)
    if len(uppers) <= window:
        return False
    if math.isinf(uppers[-1]):
        return len(uppers) > 25
    gain = relative_gap(uppers[-1], uppers[-1 - window])
    little = min(max(tolerance, 1e-7), 1e-3) * max(2, 30 * gap)
    return gain <= min(little, (gap - tolerance) / 3)
