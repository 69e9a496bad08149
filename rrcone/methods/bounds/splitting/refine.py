"""Running the splitting: when to prove a bound, search, add cuts and stop."""

import math

import numpy as np

from rrcone.base.tolerances import GAP, NEAR
from rrcone.certificate.check import relative_gap
from rrcone.methods.bounds.arrp.game import Exchange
from rrcone.methods.bounds.splitting.iteration import Splitting
from rrcone.methods.engine.search import audit, explore, starts_for

# A gap that shrinks like 1/steps never stalls, so the steps are limited too.
_MOST_STEPS, _MOST_PRECISE_STEPS = 1500, 5000
# A proof, a search and new cuts together cost about as much as ten steps.
_PERIOD = 20
# A gap above this is worth more patience, a more careful search and finer slabs.
WIDE = 0.02


def refine(exchange: Exchange, splitting: Splitting, *, eager: bool = False) -> None:
    """Narrow the bracket until it closes or stalls.

    An ``eager`` run expects to close soon, and proves a bound twice as often at first.
    """
    run, bracket = exchange.run, exchange.bracket
    uppers, residuals, idle = list[float](), list[float](), 0
    for step in range(1, 1 + (_MOST_PRECISE_STEPS if splitting.precise else _MOST_STEPS)):
        began = run.elapsed
        splitting.advance()
        run.iterations += 1
        # The last proof and its check take about as long as a step.
        run.interrupted |= not run.has_time(run.elapsed - began)
        period = _PERIOD // 2 if eager and step < 3 * _PERIOD else _PERIOD
        if not run.report("splitting") and step % period:
            continue
        upper = splitting.prove(bracket)
        exchange.gap = bracket.gap
        if bracket.done:
            break
        if step % _PERIOD:
            continue
        if step >= 2 * idle:
            points = splitting.suggestions(run.rng, starts_for(exchange))
            # Under a limit on risk a search costs a hundred steps, so back off after a failed one.
            failed = explore(exchange, points) <= exchange.slack and not exchange.game.linear
            idle = step if failed else 0
            if step == 5 * _PERIOD and bracket.gap > WIDE:
                audit(exchange, points)
        exchange.settle(3)
        uppers.append(upper)
        residuals.append(splitting.residual)
        # No bound on the exchange's own weights can fall below their worst regret.
        floor = bracket.lower if splitting.moves else exchange.value
        if relative_gap(floor, bracket.upper) <= run.tolerance / 2 or bracket.done:
            break
        if _stalled(uppers, residuals, floor, run.tolerance):
            break
        splitting.follow(exchange.x)
        splitting.rebalance()
        splitting.tighten()


def _stalled(uppers: list[float], residuals: list[float], lower: float, tolerance: float) -> bool:
    """Tell whether the latest steps gained little, and too little to close the gap soon."""
    best = min(uppers)
    if math.isinf(best):
        return len(uppers) > 25
    gap = relative_gap(lower, best)
    # Far from the optimum the bounds are erratic, so it takes longer to tell.
    window = max(2 if gap < WIDE else 5 if gap < 10 * WIDE else 12, len(uppers) // 4)
    # Two things look like the end and are not, and round-off decides whether a run meets them: a
    # lucky bound that hides the progress of later ones, and a plateau that the iterate drifts over.
    swinging = relative_gap(best, max(uppers[-window:])) > gap / 4
    # A residual that falls fast is no plateau, but one near the size of the gap is no end either.
    earlier = residuals[-window - 1 :][0]
    drifting = residuals[-1] > np.clip(0.7 * earlier, (best - lower) / 3, (best - lower) / 1.5)
    if gap > WIDE / 8 and (swinging or drifting):
        window = max(3 * window, 2 * len(uppers) // 3)
    if len(uppers) <= window:
        return False
    gain = relative_gap(best, min(uppers[:-window]))
    little = min(max(tolerance, NEAR), GAP) * max(2, 30 * gap)
    return gain <= min(little, (gap - tolerance) / 3)
