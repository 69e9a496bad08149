"""The order of the fast path: cheap proofs first, and the splitting only if they fall short."""

import math
from dataclasses import replace

import numpy as np

from rrcone.base.tolerances import GAP
from rrcone.certificate.check import relative_gap
from rrcone.certificate.closed_form import ClosedFormProof, free_regret
from rrcone.certificate.inner import InnerProof
from rrcone.methods.bounds.arrp.game import Exchange, exchange_of
from rrcone.methods.bounds.arrp.proof import prove_cheaply
from rrcone.methods.bounds.splitting.guess import lorentz_guess
from rrcone.methods.bounds.splitting.iteration import Splitting, State
from rrcone.methods.bounds.splitting.outline import Outline
from rrcone.methods.bounds.splitting.prover import Prover
from rrcone.methods.bounds.splitting.refine import WIDE, refine
from rrcone.methods.bounds.splitting.simplex import Simplex
from rrcone.methods.bounds.splitting.slicing import Slicing
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.master.base import prior_of
from rrcone.methods.engine.search import audit, explore_assets, search
from rrcone.methods.engine.warm import Warm

# A second slab doubles the cost of a step. It comes at once if it promises this share of the
# regret, and otherwise only if a wide gap is left.
_WORTH = 0.007
# The orders of matrix below which a second run is nearly free, and above which it takes minutes.
_SMALL, _LARGE = 50, 600


def solve(bracket: Bracket, *, splitting: bool = True) -> None:
    """Bracket the least regret over an ellipsoid, or the regret of held weights."""
    exchange, run, warm = exchange_of(bracket), bracket.run, bracket.request.warm
    game, classical, proof, upper = exchange.game, exchange.x, None, math.inf
    # Under a limit on risk no formula gives a proof, so the splitting follows the search at once.
    if game.linear:
        run.method, (proof, upper) = "closed form", _closed_form(exchange)
        # Asked for the exchange's weights, return the classical ones only if they are optimal.
        if splitting or exchange.fixed or relative_gap(bracket.lower, upper) <= bracket.tolerance:
            bracket.offer("closed form", classical, proof, upper)
        if bracket.done:
            return

    run.method, state, prover = "exchange", None, Prover(game, game.domain)
    if isinstance(warm, Warm):
        warm.lend(exchange)
        match warm.state:
            case Outline() as outline, State() as last if splitting and game.linear:
                state = last if Outline.of(game).resembles(outline) else None
    if not game.linear:
        _prove(exchange, prover)
    elif not bracket.done and (simplex := Simplex.of(game)):
        _try_vertices(exchange, simplex, prover)
    if not bracket.done:
        _find_prior(exchange, resumed=state is not None, last=not splitting)
    if not game.linear:
        exchange.settle()
    elif not bracket.done:
        with bracket.run.optional("The first guess"):
            _prove(exchange, prover, guess=True)
    if splitting and not bracket.done:
        run.method = "splitting"
        with bracket.run.optional("The splitting"):
            state = _split(exchange, state)
        search(exchange)
    elif not bracket.done or math.isinf(min(bracket.upper, upper)):
        _prove(exchange, prover)
    if math.isinf(bracket.upper):
        bracket.offer("closed form", classical, proof, upper)
    if math.isinf(bracket.upper):
        prove_cheaply(exchange)
    bracket.warm = Warm.of(exchange, (Outline.of(game), state) if game.linear else None)


def _closed_form(exchange: Exchange) -> tuple[ClosedFormProof, float]:
    """Return the bound that ignores the inequalities.

    Without any it meets the first prior: equal odds on the ends of the most harmful axis.
    """
    game, problem, dual = exchange.game, exchange.game.problem, exchange.game.central.dual
    assert dual is not None
    proof, (free, point) = ClosedFormProof(dual), free_regret(problem)
    with exchange.bracket.run.optional("The first prior"):
        exchange.add(ends := game.known([game.oracle.witness(u) for u in (point, -point)]))
        if not exchange.fixed:
            exchange.offer(*prior_of(game, replace(ends, shares=np.full(2, 0.5))))
    return proof, proof.offset(problem, exchange.x) + free


def _prove(exchange: Exchange, prover: Prover, *, guess: bool = False) -> None:
    """Offer the bound of ``η`` alone, or with the multipliers that suit a small ellipsoid."""
    game, x, atoms = exchange.game, exchange.x, exchange.atoms()
    rough = prover.plain(float(atoms.shares @ game.distances(atoms, x)) / 2)
    if guess:
        rough = replace(rough, lorentz=lorentz_guess(game, atoms.shares @ atoms.points))
    upper, multipliers = prover.mend(x, rough)
    prover.offer(exchange.bracket, "exchange", x, InnerProof(multipliers), upper)


def _try_vertices(exchange: Exchange, simplex: Simplex, prover: Prover) -> None:
    """Answer the vertices of a simplex, and bound the regret by formula."""
    exchange.add(exchange.game.cases(simplex.vertices))
    exchange.answer(20)
    if not exchange.run.interrupted:
        bracket, x = exchange.bracket, exchange.x
        enough = bracket.lower + min(bracket.tolerance, GAP) * abs(bracket.lower) / 2
        upper, multipliers = prover.mend(x, simplex.multipliers(prover, x, enough), polish=False)
        prover.offer(bracket, "vertices", x, InnerProof(multipliers), upper)


def _find_prior(exchange: Exchange, *, resumed: bool, last: bool) -> None:
    """Run the exchange: briefly if the splitting follows, since that suggests better rivals."""
    if resumed:
        exchange.answer(3)
        return
    explore_assets(exchange)
    search(exchange, 200 if last else 3)
    if last and not exchange.bracket.done:
        audit(exchange, exchange.run.rng.standard_normal((100, exchange.game.axes.size)))
        search(exchange, 200)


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
    search(exchange)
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
