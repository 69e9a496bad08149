"""Running the splitting: when to prove a bound, search, add cuts and stop."""

import math

from rrcone.certificate.check import relative_gap
from rrcone.methods.fast.bracket import Bracket
from rrcone.methods.fast.frame import T
from rrcone.methods.fast.splitting import Splitting, State

_MOST_STEPS = 5000


def refine(bracket: Bracket, state: State | None) -> State:
    """Narrow the bracket until it closes or stalls, and return the splitting's state."""
    game, run, exchange = bracket.game, bracket.run, bracket.exchange
    precise = run.tolerance < 1e-4
    if state is None:
        splitting = Splitting.start(game, exchange.x, exchange.atoms(), precise)
    else:
        splitting = Splitting.resume(game, exchange.x, state, precise)
    uppers = []
    for step in range(1, _MOST_STEPS + 1):
        splitting.advance()
        run.iterations += 1
        if not run.report("splitting") and step % T["every"]:
            continue
        proved = splitting.prove()
        bracket.offer("splitting", proved)
        if bracket.done:
            break
        exchange.explore(splitting.suggestions(run.rng, exchange.starts))
        exchange.answer(3, (exchange.value - exchange.lower) / 5)
        uppers.append(min([proved.upper, *uppers[-1:]]))
        if T.get("v"): print(step, "%.3f %.3f res %.1e cuts %d rank %d rho %.2f t %.2f" % (100*(proved.upper/exchange.lower-1), 100*(exchange.value/exchange.lower-1), splitting.residual, sum((s.cuts.weights>0).sum() for s in splitting._slabs), splitting._slabs[0]._root.shape[1], splitting._step, run.elapsed))
        if bracket.done or (step >= T["n"] if "n" in T else _stalled(uppers, exchange.lower, run.tolerance)):
            break
        if T["tri"] and step >= T["cutfrom"]:
            splitting.tighten()
    return splitting.state


def _stalled(uppers: list[float], lower: float, tolerance: float) -> bool:
    window = max(3, len(uppers) // 4)
    if len(uppers) <= window:
        return False
    if math.isinf(uppers[-1]):
        return len(uppers) > 25
    gap = relative_gap(lower, uppers[-1])
    return relative_gap(uppers[-1], uppers[-1 - window]) < min(0.1, 100 * tolerance) * gap
