"""The order of the fast path: cheap proofs first, and the splitting only if they fall short."""

import math

from rrcone.methods.fast.bracket import Bracket
from rrcone.methods.fast.frame import T
from rrcone.methods.fast.game import Game
from rrcone.methods.fast.prover import Prover
from rrcone.methods.fast.refine import refine
from rrcone.methods.fast.simplex import Simplex
from rrcone.methods.fast.splitting import Splitting
from rrcone.methods.fast.warm import Warm, layout_of
from rrcone.methods.run import Answer, Run
from rrcone.problem.problem import Problem


def closed_form(problem: Problem, run: Run) -> Answer:
    """Return the classical portfolio, or ``problem.held``, with the bounds that need no search."""
    bracket = Bracket(Game(problem), run)
    bracket.offer("closed form", bracket.classical)
    return bracket.answer()


def solve(problem: Problem, run: Run, *, splitting: bool = True, warm: object = None) -> Answer:
    """Bracket the least utility regret over an ellipsoid, or the regret of ``problem.held``."""
    game = Game(problem)
    bracket = Bracket(game, run)
    exchange, classical = bracket.exchange, bracket.classical
    run.method, run.engine = "closed form", "daqp"
    # Asked for the exchange's weights, return the classical ones only if they are optimal.
    if splitting or exchange.fixed or run.converged(exchange.lower, classical.upper):
        bracket.offer("closed form", classical)
    if bracket.done:
        return bracket.answer()

    run.method = "exchange"
    state, layout, prover = None, layout_of(game), Prover(game, game.chart)
    if isinstance(warm, Warm) and len(warm.weights) == game.assets:
        exchange.adopt(warm.weights, warm.rivals, warm.shares)
        state = warm.state if splitting and warm.layout == layout else None
    if not bracket.done and (simplex := Simplex.of(game)):
        _try_vertices(bracket, simplex, prover)
    if not bracket.done and state is None:
        exchange.explore_assets()
        _exchange(bracket, T.get("first", 4) if splitting else 200)
    if splitting and not bracket.done:
        run.method = "splitting"
        precise = run.tolerance < 1e-4
        if state is None:
            split = Splitting.start(game, exchange.x, exchange.atoms(), precise)
        else:
            split = Splitting.resume(game, exchange.x, state, precise)
        refine(bracket, split)
        state = split.state
        _exchange(bracket, T.get("rounds", 30))
    elif not bracket.closed:
        bracket.offer("exchange", prover.prove(exchange.x, prover.plain(exchange.distance / 2)))
    if math.isinf(bracket.best.upper):
        bracket.offer("closed form", classical)
    return bracket.answer(Warm(exchange.x, *exchange.leaders(), layout, state))


def _try_vertices(bracket: Bracket, simplex: Simplex, prover: Prover) -> None:
    """Answer the vertices of a simplex, and bound the regret by formula."""
    exchange, run = bracket.exchange, bracket.run
    exchange.add(simplex.vertices)
    exchange.answer(20)
    if not run.interrupted:
        enough = exchange.lower + min(run.tolerance, 1e-3) * abs(exchange.lower) / 2
        multipliers = simplex.multipliers(exchange.x, enough)
        bracket.offer("vertices", prover.prove(exchange.x, multipliers, polish=False))


def _exchange(bracket: Bracket, rounds: int) -> None:
    """Alternate answers and searches until the search has twice found nothing worse."""
    for _ in range(rounds):
        if bracket.done or bracket.exchange.quiet >= 2:
            break
        bracket.exchange.round()
