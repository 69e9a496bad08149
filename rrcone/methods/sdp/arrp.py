"""Solving ARRP as a cone program, and proving its bound."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rrcone import solvers
from rrcone.base.arrays import Array
from rrcone.certificate.check import relative_gap
from rrcone.certificate.inner import Multipliers
from rrcone.cones import Outcome
from rrcone.errors import SolverError, UnsupportedError
from rrcone.methods.context import SolveContext
from rrcone.methods.exchange.bracket import Bracket
from rrcone.methods.feasibility import read_portfolio
from rrcone.methods.finite.master import is_slack
from rrcone.models.arrp import arrp_model, held_model
from rrcone.problem.quadratic import Domain
from rrcone.problem.regret_form import tangents_at

# Tried in turn while the repair of the multipliers costs more than the tolerance.
MARGINS = (0.0, 1e-8, 1e-6)

# A risk limit gets a tangent plane at this many of the worst rivals.
_TANGENTS = 12

# The largest PSD block that each back end is given unasked. An interior-point method needs the
# sixth power of the order, and SCS the third.
_AFFORDABLE = {"clarabel": 70, "mosek": 200, "scs": 500}


def require_room(domain: Domain, solver: str, remedy: str) -> None:
    """Refuse a program that cannot fit in memory, before anything is built."""
    slacks = domain.slacks.nnz
    nonzeros = slacks * (slacks + domain.ball + sum(cone.nnz for cone in domain.cones))
    nonzeros += domain.order**2 // 2
    solvers.require_fit(solver, psd_order=domain.order, nonzeros=nonzeros, remedy=remedy)


def affordable_solver(domain: Domain, run: SolveContext) -> str | None:
    """Return the back end to give ARRP to unasked, or ``None``. Note any that is passed over."""
    # Unless MOSEK is named, a licence changes who solves a program, never which one is solved.
    name, order = "clarabel" if run.solver == "auto" else run.solver, domain.order
    if order <= _AFFORDABLE[name]:
        return run.choice.name
    slow = f"ARRP has a PSD block of order {order}, which is slow on {name}"
    if run.solver == "auto" and order <= _AFFORDABLE["scs"]:
        with suppress(SolverError, UnsupportedError):
            require_room(domain, solvers.choose("scs").name, "")
            run.notes.append(f"{slow}, so SCS solved it.")
            return "scs"
    run.notes.append(
        f"{slow}, so the upper bound is a cheap one. For a tighter one, install 'rrcone[scs]' and "
        "use method='arrp' with solver='scs'."
    )
    return None


def is_rough(domain: Domain, solver: str) -> bool:
    """Tell whether to ask for few digits, and give a risk limit only its one multiplier.

    On a large block SCS pays dearly for digits, and a risk limit's products are dense rows that
    made a solve several times slower for about the same gap.
    """
    return solver == "scs" and domain.order > _AFFORDABLE["clarabel"] // 2


def solve(bracket: Bracket, solver: str, x: Array | None = None) -> list[Array]:
    """Offer ARRP's bound for ``x``, or for the weights that ARRP itself chooses.

    Return the directions of ``u`` that its dual takes for the worst.
    """
    problem, run, search, hints = bracket.problem, bracket.run, bracket.search, list[Array]()
    rivals = [witness.rival for witness in search.leaders(search.x if x is None else x, _TANGENTS)]
    rough = is_rough(bracket.domain, solver)
    tangents = () if rough else tangents_at(problem, np.array(rivals))
    domain = replace(bracket.domain, cones=()) if rough else bracket.domain.touched(tangents)
    for margin in MARGINS[:1] if rough else MARGINS:
        if bracket.report("arrp"):
            break
        with run.timing("build"):
            if x is None:
                limits, cone = arrp_model(problem, domain, bracket.flat, margin)
            else:
                cone = held_model(problem, domain, x, bracket.flat, margin)
        accuracy = min(run.tolerance, 1e-2) / 30 if rough else 1e-10
        solution = run.solve(cone.program, accuracy=accuracy, solver=solver)
        if not solution.primal:
            if solution.outcome is Outcome.FAILED and math.isinf(bracket.upper):
                raise SolverError(
                    f"{solver} failed on ARRP ({solution.message}). Try another solver."
                )
            break
        hints = hints or directions(bracket, cone.moments(solution))
        if x is None and is_slack(limits, solution):
            break  # it holds less than unit risk, so its multipliers prove nothing about weights
        try:
            weights = read_portfolio(limits, solution, run)[0] if x is None else x
        except SolverError:
            if solution.outcome is Outcome.SOLVED:
                raise
            weights = search.x  # an unfinished iterate, whose multipliers may still prove something
        gamma, share = float(solution.primal["gamma"][0]), 1.0
        if problem.scaled:
            share = max(1 - gamma if problem.reward else 1 + gamma, 0.0)
        bracket.prove("arrp", weights, Multipliers(**cone.read(solution), tangents=tangents), share)
        if relative_gap(gamma, bracket.upper) <= max(run.tolerance / 10, 1e-6):
            break
    return hints


def directions(bracket: Bracket, moments: Array) -> list[Array]:
    """Return the mean of ``u`` weighted by each slack, and its principal axes on both sides."""
    k, search = bracket.search.factor.shape[1], bracket.search
    if not k:
        return []
    weighted = bracket.domain.slacks @ moments
    order = np.argsort(-np.linalg.norm(weighted[:, :k], axis=1))[: 2 * search.starts]
    mean = moments[-1, :k] / max(moments[-1, -1], 1e-12)
    spread = moments[:k, :k] / max(moments[-1, -1], 1e-12) - np.outer(mean, mean)
    values, vectors = np.linalg.eigh(spread)
    axes = vectors.T[values > 1e-3 * max(values[-1], 1e-9)][-search.starts :]
    axes *= math.sqrt(max(np.trace(spread), 0.0))
    return [*(mean + axes), *(mean - axes), *weighted[order, :k]]
