"""The order of the fast path: cheap proofs first, and the splitting only if they fall short."""

import math
from dataclasses import replace

from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.splitting.bracket import Bracket
from rrcone.methods.splitting.game import Game
from rrcone.methods.splitting.guess import lorentz_guess
from rrcone.methods.splitting.iteration import Splitting, State
from rrcone.methods.splitting.prover import Prover
from rrcone.methods.splitting.refine import WIDE, refine
from rrcone.methods.splitting.simplex import Simplex
from rrcone.methods.splitting.slicing import Slicing
from rrcone.methods.splitting.warm import Outline, Warm
from rrcone.problem.problem import Problem

# A second slab doubles the cost of a step. It comes at once if it promises this share of the
# regret, and otherwise only if a wide gap is left.
_WORTH = 0.007
# The orders of matrix below which a second run is nearly free, and above which it takes minutes.
_SMALL, _LARGE = 50, 600


def solve(
    problem: Problem, run: SolveContext, *, splitting: bool = True, warm: object = None
) -> Answer:
    """Bracket the least utility regret over an ellipsoid, or the regret of ``problem.held``."""
    game = Game(problem)
    bracket = Bracket(game, run)
    exchange, classical = bracket.exchange, bracket.classical
    run.method = "closed form"
    # Asked for the exchange's weights, return the classical ones only if they are optimal.
    if splitting or exchange.fixed or run.converged(exchange.lower, classical.upper):
        bracket.offer("closed form", classical)
    if bracket.done:
        return bracket.answer()

    run.method = "exchange"
    state, outline, prover = None, Outline.of(game), Prover(game, game.chart)
    if isinstance(warm, Warm) and len(warm.weights) == game.assets:
        exchange.adopt(warm.weights, warm.rivals, warm.shares)
        state = warm.state if splitting and outline.resembles(warm.outline) else None
    if not bracket.done and (simplex := Simplex.of(game)):
        _try_vertices(bracket, simplex, prover)
    if not bracket.done:
        _find_prior(bracket, resumed=state is not None, last=not splitting)
    if not bracket.done:
        _try_reduced_costs(bracket, prover)
    if splitting and not bracket.done:
        run.method = "splitting"
        state = _split(bracket, state)
    elif not bracket.closed:
        bracket.offer("exchange", prover.prove(exchange.x, prover.plain(exchange.distance / 2)))
    if math.isinf(bracket.best.upper):
        bracket.offer("closed form", classical)
    return bracket.answer(Warm(exchange.x, *exchange.leaders(), outline, state))


def _try_vertices(bracket: Bracket, simplex: Simplex, prover: Prover) -> None:
    """Answer the vertices of a simplex, and bound the regret by formula."""
    exchange, run = bracket.exchange, bracket.run
    exchange.add(simplex.vertices)
    exchange.answer(20)
    if not run.interrupted:
        enough = exchange.lower + min(run.tolerance, 1e-3) * abs(exchange.lower) / 2
        multipliers = simplex.multipliers(exchange.x, enough)
        bracket.offer("vertices", prover.prove(exchange.x, multipliers, polish=False))


def _find_prior(bracket: Bracket, *, resumed: bool, last: bool) -> None:
    """Run the exchange: briefly if the splitting follows, since that suggests better rivals."""
    exchange = bracket.exchange
    if resumed:
        exchange.answer(3)
        return
    exchange.explore_assets()
    _exchange(bracket, 200 if last else 3)
    if last and not bracket.done:
        exchange.audit(bracket.run.rng.standard_normal((100, bracket.game.ball)))
        _exchange(bracket, 200)


def _try_reduced_costs(bracket: Bracket, prover: Prover) -> None:
    """Bound the regret by the multipliers that are exact for a small ellipsoid."""
    exchange = bracket.exchange
    shares, points, _ = exchange.atoms()
    lorentz = lorentz_guess(bracket.game, shares @ points)
    guess = replace(prover.plain(exchange.distance / 2), lorentz=lorentz)
    bracket.offer("exchange", prover.prove(exchange.x, guess))


def _split(bracket: Bracket, state: State | None) -> State:
    """Run the splitting, and once more on finer slabs if they promise a fair part of the gap."""
    game, exchange, precise = bracket.game, bracket.exchange, bracket.run.tolerance < 1e-4
    if state is None:
        # On a simplex ARRP is often exact although the distances differ, so it goes first.
        most = 2 if len(game.chart.slacks) > game.chart.order + 1 else 1
        slicing = Slicing.of(game, exchange.x, exchange.atoms(), _WORTH, most)
        splitting = Splitting.start(game, exchange.x, exchange.atoms(), slicing, precise)
    else:
        splitting = Splitting.resume(game, exchange.x, state, precise)
    refine(bracket, splitting, eager=state is not None)
    _exchange(bracket, 30)
    state, before = splitting.state, bracket.best
    order = game.ball + game.chart.order
    if bracket.done or order > _LARGE or bracket.gap < (WIDE / 7 if order <= _SMALL else WIDE):
        return state
    share, most = (0.05, 4) if order <= _SMALL else (0.2, 3)
    slicing = Slicing.of(game, exchange.x, exchange.atoms(), share * bracket.gap, most)
    if len(slicing.levels) <= len(state.slicing.levels):
        return state
    splitting = Splitting.start(game, exchange.x, exchange.atoms(), slicing, precise)
    refine(bracket, splitting)
    _exchange(bracket, 30)
    return state if bracket.best is before else splitting.state


def _exchange(bracket: Bracket, rounds: int) -> None:
    """Alternate answers and searches until the search has twice found nothing worse."""
    for _ in range(rounds):
        if bracket.done or bracket.exchange.quiet >= 2:
            break
        bracket.exchange.round()
