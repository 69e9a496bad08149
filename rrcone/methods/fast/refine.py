"""Running the splitting: when to prove a bound, search, add cuts and stop."""

import math

from rrcone.certificate.check import relative_gap
from rrcone.methods.fast.bracket import Bracket
from rrcone.methods.fast.frame import Frame, T
from rrcone.methods.fast.prover import Prover
from rrcone.methods.fast.splitting import Splitting, State

_MOST_STEPS = 5000


def refine(bracket: Bracket, prover: Prover, state: State | None) -> State:
    """Narrow the bracket until it closes or stalls, and return the splitting's state."""
    game, run, exchange = bracket.game, bracket.run, bracket.exchange
    shares, points, rivals = exchange.atoms()
    frame = Frame.around(game, exchange.x, rivals) if state is None else state.frame
    splitting = Splitting(game, frame, exchange.x, precise=run.tolerance < 1e-4)
    if state is None:
        splitting.start(shares, points, rivals)
    else:
        splitting.resume(state)
    uppers = []
    for step in range(1, _MOST_STEPS + 1):
        splitting.advance()
        run.iterations += 1
        if not run.report("splitting") and step % T["every"]:
            continue
        proved = prover.prove(splitting.x, *splitting.multipliers())
        bracket.offer("splitting", proved)
        if bracket.done:
            break
        exchange.explore(splitting.suggestions(run.rng, exchange.starts))
        exchange.answer(3, (exchange.value - exchange.lower) / 5)
        uppers.append(min([proved.upper, *uppers[-1:]]))
        if T.get("v"): print(step, "%.3f %.3f res %.1e cuts %d rank %d rho %.2f t %.2f" % (100*(proved.upper/exchange.lower-1), 100*(exchange.value/exchange.lower-1), splitting.residual, (splitting.cuts.weights>0).sum(), splitting._root.shape[1], splitting._step, run.elapsed))
        if bracket.done or _stalled(uppers, exchange.lower, run.tolerance):
            break
        splitting.rebalance()
        if T["tri"] and step >= 40:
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
