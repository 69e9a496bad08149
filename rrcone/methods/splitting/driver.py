"""The order of the fast path: cheap proofs first, and the splitting only if they fall short."""

import math
from dataclasses import replace

import numpy as np

from rrcone.base.tolerances import GAP
from rrcone.certificate.check import relative_gap
from rrcone.certificate.closed_form import ClosedFormProof, free_regret
from rrcone.certificate.inner import InnerProof, Multipliers
from rrcone.methods.bracket import Bracket
from rrcone.methods.exchange.loop import Exchange
from rrcone.methods.exchange.rivals import prior_of
from rrcone.methods.sdp.arrp import prove_cheaply
from rrcone.methods.splitting.guess import lorentz_guess
from rrcone.methods.splitting.iteration import Splitting, State
from rrcone.methods.splitting.prover import Prover
from rrcone.methods.splitting.refine import WIDE, refine
from rrcone.methods.splitting.simplex import Simplex
from rrcone.methods.splitting.slicing import Slicing
from rrcone.methods.splitting.warm import Outline, Warm

# A second slab doubles the cost of a step. It comes at once if it promises this share of the
# regret, and otherwise only if a wide gap is left.
_WORTH = 0.007
# The orders of matrix below which a second run is nearly free, and above which it takes minutes.
_SMALL, _LARGE = 50, 600


def solve(bracket: Bracket, *, splitting: bool = True) -> None:
    """Bracket the least regret over an ellipsoid, or the regret of held weights."""
    exchange, run, warm = Exchange.of(bracket), bracket.run, bracket.request.warm
    if not exchange.game.linear:
        _under_limits(exchange, warm)
        return
    run.method = "closed form"
    game, classical, (proof, upper) = exchange.game, exchange.x, _closed_form(exchange)
    # Asked for the exchange's weights, return the classical ones only if they are optimal.
    if splitting or exchange.fixed or relative_gap(bracket.lower, upper) <= bracket.tolerance:
        bracket.offer("closed form", classical, proof, upper)
    if bracket.done:
        return

    run.method, state, prover = "exchange", None, Prover(game, game.domain)
    if isinstance(warm, Warm) and len(warm.weights) == game.assets:
        warm.lend(exchange)
        state = warm.state if splitting and Outline.of(game).resembles(warm.outline) else None
    if not bracket.done and (simplex := Simplex.of(game)):
        _try_vertices(exchange, simplex, prover)
    if not bracket.done:
        _find_prior(exchange, resumed=state is not None, last=not splitting)
    if not bracket.done:
        # These multipliers are exact for a small ellipsoid.
        with bracket.optional("The first guess"):
            shares, points, _ = exchange.atoms()
            guess = replace(_plain(exchange, prover), lorentz=lorentz_guess(game, shares @ points))
            _prove("exchange", exchange, prover, guess)
    if splitting and not bracket.done:
        run.method = "splitting"
        with bracket.optional("The splitting"):
            state = _split(exchange, state)
        exchange.rounds(30)
    elif not bracket.done or math.isinf(min(bracket.upper, upper)):
        _prove("exchange", exchange, prover, _plain(exchange, prover))
    if math.isinf(bracket.upper):
        bracket.offer("closed form", classical, proof, upper)
    bracket.warm = Warm.of(exchange, state)


def _under_limits(exchange: Exchange, warm: object) -> None:
    """No formula serves a limit on risk, so the splitting follows the search at once."""
    bracket, exchange.run.method = exchange.bracket, "splitting"
    if isinstance(warm, Warm) and len(warm.weights) == exchange.game.assets:
        warm.lend(exchange)
    prover = Prover(exchange.game, exchange.game.domain)
    _prove("exchange", exchange, prover, _plain(exchange, prover))
    if not bracket.done:
        _find_prior(exchange, resumed=False, last=False)
        exchange.settle(5)
    if not bracket.done:
        with bracket.optional("The splitting"):
            _split(exchange, None)
        exchange.rounds(30)
    if math.isinf(bracket.upper):
        prove_cheaply(exchange)
    bracket.warm = Warm.of(exchange, None)


def _closed_form(exchange: Exchange) -> tuple[ClosedFormProof, float]:
    """Return the bound that ignores the inequalities.

    Without any it meets the first prior: equal odds on the ends of the most harmful axis.
    """
    game, problem, ceiling = exchange.game, exchange.game.problem, exchange.central.ceiling
    assert ceiling is not None
    proof, (free, point) = ClosedFormProof(ceiling), free_regret(problem)
    with exchange.bracket.optional("The first prior"):
        exchange.add(rivals := np.array([game.reply(point), game.reply(-point)]))
        if not exchange.fixed:
            exchange.offer(*prior_of(game, np.full(2, 0.5), np.array([point, -point]), rivals))
    return proof, proof.offset(problem, exchange.x) + free


def _plain(exchange: Exchange, prover: Prover) -> Multipliers:
    """Return no multiplier but ``η``, at half the typical distance of the worst rivals."""
    shares, _, rivals = exchange.atoms()
    return prover.plain(float(shares @ exchange.game.distances(rivals, exchange.x)) / 2)


def _prove(
    phase: str, exchange: Exchange, prover: Prover, rough: Multipliers, *, polish: bool = True
) -> None:
    upper, multipliers = prover.mend(exchange.x, rough, polish=polish)
    prover.offer(exchange.bracket, phase, exchange.x, InnerProof(multipliers), upper)


def _try_vertices(exchange: Exchange, simplex: Simplex, prover: Prover) -> None:
    """Answer the vertices of a simplex, and bound the regret by formula."""
    exchange.add(simplex.vertices)
    exchange.answer(20)
    if not exchange.run.interrupted:
        lower = exchange.bracket.lower
        enough = lower + min(exchange.bracket.tolerance, GAP) * abs(lower) / 2
        _prove(
            "vertices",
            exchange,
            prover,
            simplex.multipliers(prover, exchange.x, enough),
            polish=False,
        )


def _find_prior(exchange: Exchange, *, resumed: bool, last: bool) -> None:
    """Run the exchange: briefly if the splitting follows, since that suggests better rivals."""
    if resumed:
        exchange.answer(3)
        return
    exchange.explore_assets()
    exchange.rounds(200 if last else 3)
    if last and not exchange.bracket.done:
        exchange.audit(exchange.run.rng.standard_normal((100, exchange.game.ball)))
        exchange.rounds(200)


def _split(exchange: Exchange, state: State | None) -> State:
    """Run the splitting, and once more on finer slabs if they promise a fair part of the gap."""
    game, bracket, precise = exchange.game, exchange.bracket, exchange.run.tolerance < GAP / 10
    if state is None:
        # On a simplex ARRP is often exact although the distances differ, so it goes first.
        slacks, coordinates = game.domain.planes.shape
        most = 2 if slacks > coordinates + 1 and not game.problem.homogeneous else 1
        slicing = Slicing.of(game, exchange.x, exchange.atoms(), _WORTH, most)
        splitting = Splitting.start(game, exchange.x, exchange.atoms(), slicing, precise)
    else:
        splitting = Splitting.resume(game, exchange.x, state, precise)
    refine(exchange, splitting, eager=state is not None)
    exchange.rounds(30)
    state, before, order = splitting.state, bracket.upper, game.domain.order
    gap = bracket.gap if game.linear else relative_gap(exchange.value, bracket.upper)
    if bracket.done or order > _LARGE or gap < (WIDE / 7 if order <= _SMALL else WIDE):
        return state
    share, most = (0.05, 4) if order <= _SMALL else (0.2, 3)
    slicing = Slicing.of(game, exchange.x, exchange.atoms(), share * gap, most)
    if len(slicing.levels) <= len(state.slicing.levels):
        return state
    splitting = Splitting.start(game, exchange.x, exchange.atoms(), slicing, precise)
    refine(exchange, splitting)
    return splitting.state if bracket.upper < before else state
