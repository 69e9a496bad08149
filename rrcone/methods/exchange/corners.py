"""Exact regret over a small box or a segment, from its vertices."""

import numpy as np

from rrcone.certificate.corners import CornerProof, corners
from rrcone.certificate.prior import Witness
from rrcone.cones import ConeProgram
from rrcone.methods.bracket import Bracket
from rrcone.methods.context import SolveContext
from rrcone.methods.exchange.loop import Exchange
from rrcone.methods.finite.master import Cases
from rrcone.methods.sdp.arrp import prove_cheaply
from rrcone.problem.problem import Problem


def solve(bracket: Bracket) -> None:
    exchange, bracket.run.method = Exchange(bracket, pinned=True), "corners"
    witnesses = _respond(exchange)
    exchange.add(np.array([exchange.game.case(witness) for witness in witnesses]))
    exchange.answer()
    # If the run was stopped some vertices are missing, and this proves nothing.
    bracket.offer(
        "corners", exchange.x, CornerProof(tuple(w.ceiling for w in witnesses if w.ceiling))
    )
    if not bracket.closed:
        prove_cheaply(exchange)


def program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    cases = Cases.of(problem, _respond(Exchange(Bracket(problem, run), pinned=True)))
    return cases.model(problem, slice(None), bind=bind).portfolio.program


def _respond(exchange: Exchange) -> list[Witness]:
    """Return the best rival at each vertex, until the run is stopped."""
    witnesses: list[Witness] = []
    for point in corners(exchange.game.problem):
        if len(witnesses) > 1 and exchange.run.report("corners"):
            break
        witnesses.append(exchange.game.rival.respond(point))
    return witnesses
