"""Solving ARRP as a cone program, and proving its bound."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rrcone import solvers
from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY, EXACT, FLAT, GAP
from rrcone.certificate.check import relative_gap
from rrcone.certificate.inner import InnerProof, Multipliers
from rrcone.certificate.scaled import ScaledProof
from rrcone.cones import Outcome
from rrcone.errors import SolverError, UnsupportedError, arg
from rrcone.methods.bounds.arrp.game import Exchange
from rrcone.methods.bounds.arrp.repair import repair
from rrcone.methods.bounds.arrp.scaled import losing_proof
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.ratio.search import is_slack
from rrcone.methods.engine.search import starts_for
from rrcone.methods.feasibility import read_portfolio
from rrcone.models.arrp import arrp_model, held_model
from rrcone.problem.quadratic import Domain
from rrcone.problem.regret_form import shortfall_matrix, tangents_at

# Tried in turn while the repair of the multipliers costs more than the tolerance.
MARGINS = (0.0, 1e-8, 1e-6)

# Starts from the dual, of each of four kinds, if they can go in a batch.
_HINTS = 320
# Axes of the dual with less than this share of the largest variance are noise.
_MINOR = 1e-3

# The largest PSD block that each back end is given unasked. An interior-point method needs the
# sixth power of the order, and SCS the third.
_AFFORDABLE = {"clarabel": 70, "mosek": 200, "scs": 500}


def require_room(domain: Domain, solver: str, remedy: str) -> None:
    """Refuse a program that cannot fit in memory, before anything is built."""
    slacks = domain.slacks.nnz
    nonzeros = slacks * (slacks + domain.ball + sum(cone.nnz for cone in domain.cones))
    nonzeros += domain.order**2 // 2
    solvers.require_fit(solver, psd_order=domain.order, nonzeros=nonzeros, remedy=remedy)


def unasked_solver(domain: Domain, run: SolveContext) -> str | None:
    """Return the back end that can afford ARRP: ``run.solver``, else SCS, else ``None``."""
    if domain.order <= _AFFORDABLE[_preferred(run)]:
        return run.solver
    if run.solver == "auto" and domain.order <= _AFFORDABLE["scs"]:
        with suppress(SolverError, UnsupportedError):
            require_room(domain, solvers.choose("scs").name, "")
            return "scs"
    return None


def affordable_solver(domain: Domain, run: SolveContext) -> str | None:
    """Return the back end to give ARRP to unasked, or ``None``. Note any that is passed over."""
    if (solver := unasked_solver(domain, run)) == run.solver:
        return run.choice.name
    slow = f"ARRP has a PSD block of order {domain.order}, which is slow on {_preferred(run)}"
    run.notes.append(
        f"{slow}, so SCS solved it."
        if solver
        else f"{slow}, so the upper bound is a cheap one. For a tighter one, install 'rrcone[scs]' "
        f"and use {arg('method', 'arrp')} with {arg('solver', 'scs')}."
    )
    return solver


def _preferred(run: SolveContext) -> str:
    """Unless MOSEK is named, a licence changes who solves a program, never which one is solved."""
    return "clarabel" if run.solver == "auto" else run.solver


def is_rough(domain: Domain, solver: str) -> bool:
    """Tell whether to ask for few digits, and give a risk limit only its one multiplier.

    On a large block SCS pays dearly for digits, and a risk limit's products are dense rows that
    made a solve several times slower for about the same gap.
    """
    return solver == "scs" and domain.order > _AFFORDABLE["clarabel"] // 2


def prove(
    exchange: Exchange, phase: str, x: Array, rough: Multipliers | None = None, share: float = 1.0
) -> None:
    """Repair multipliers for ``score(x) − share · score(rival)``, and offer the proof."""
    problem, domain = exchange.game.problem, exchange.game.domain
    multipliers = repair(domain, domain.reduce(shortfall_matrix(problem, x, share)), rough)[1]
    proof = ScaledProof(share, multipliers, exchange.game.safe) if problem.scaled else None
    exchange.bracket.offer(phase, x, proof or InnerProof(multipliers))


def prove_cheaply(exchange: Exchange) -> None:
    """Offer the bounds that need no semidefinite program."""
    x, safe = exchange.x, exchange.game.safe
    prove(exchange, "exchange", x)
    if safe is not None:
        exchange.bracket.offer("exchange", x, losing_proof(exchange, safe))


def solve(exchange: Exchange, solver: str, x: Array | None = None) -> Array:
    """Offer ARRP's bound for ``x``, or for the weights that ARRP itself chooses.

    Return the directions of ``u`` that its dual takes for the worst.
    """
    game, bracket, run = exchange.game, exchange.bracket, exchange.run
    problem, rough, hints = (
        game.problem,
        is_rough(game.domain, solver),
        np.zeros((0, game.axes.size)),
    )
    worst = exchange.pool.worst(exchange.x if x is None else x, len(exchange.pool.cases))
    tangents = () if rough else tangents_at(problem, worst.rivals)
    domain = replace(game.domain, cones=()) if rough else game.domain.touched(tangents)
    for margin in MARGINS[:1] if rough else MARGINS:
        if bracket.report("arrp"):
            break
        with run.timing("build"):
            if x is None:
                limits, cone = arrp_model(
                    problem, game.face(domain), margin, tradeoff=game.tradeoff
                )
            else:
                cone = held_model(problem, game.face(domain), x, margin)
        accuracy = min(run.tolerance, 10 * GAP) / 30 if rough else ACCURACY
        solution = run.solve(cone.program, accuracy=accuracy, solver=solver)
        if not solution.primal:
            if solution.outcome is Outcome.FAILED and math.isinf(bracket.upper):
                raise SolverError(
                    f"{solver} failed on ARRP ({solution.message}). Try another solver."
                )
            break
        hints = hints if len(hints) else _directions(exchange, cone.moments(solution))
        if x is None and is_slack(limits, solution):
            break  # it holds less than unit risk, so its multipliers prove nothing about weights
        try:
            weights = read_portfolio(limits, solution, run)[0] if x is None else x
        except SolverError:
            if solution.outcome is Outcome.SOLVED:
                raise
            weights = exchange.x  # an unfinished iterate's multipliers may still prove something
        gamma, share = float(solution.primal["gamma"][0]), 1.0
        if problem.scaled:
            share = max(1 - gamma if problem.reward else 1 + gamma, 0.0)
        multipliers = replace(cone.read(solution), tangents=tangents)
        prove(exchange, "arrp", weights, multipliers, share)
        promised = gamma + game.tradeoff.charge(problem, weights)
        if relative_gap(promised, bracket.upper) <= max(run.tolerance / 10, MARGINS[-1]):
            break
    return hints


def _directions(exchange: Exchange, moments: Array) -> Array:
    """Return the mean of ``u`` weighted by each slack, and its principal axes on both sides."""
    k, starts = exchange.game.axes.size, starts_for(exchange, _HINTS)
    if not k:
        return moments[:0, :0]
    weighted = exchange.game.domain.slacks @ moments
    order = np.argsort(-np.linalg.norm(weighted[:, :k], axis=1))[: 2 * starts]
    mean = moments[-1, :k] / max(moments[-1, -1], EXACT)
    spread = moments[:k, :k] / max(moments[-1, -1], EXACT) - np.outer(mean, mean)
    values, vectors = np.linalg.eigh(spread)
    axes = vectors.T[values > _MINOR * max(values[-1], FLAT)][-starts:]
    axes *= math.sqrt(max(np.trace(spread), 0.0))
    return np.vstack([mean + axes, mean - axes, weighted[order, :k]])
