"""Exact regret over a small box or a segment, from its vertices."""

from rrcone.certificate.corners import CornerProof, corners
from rrcone.certificate.dual_bound import DualBound
from rrcone.cones import ConeProgram
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.exchange.bracket import Bracket
from rrcone.methods.exchange.search import Search
from rrcone.methods.request import Request
from rrcone.problem.problem import Problem


def respond(search: Search) -> CornerProof | None:
    """Pool the best rival at each vertex, and return the proof unless the run was stopped."""
    ceilings: list[DualBound] = []
    for point in corners(search.problem):
        if len(ceilings) > 1 and search.run.report("corners"):
            return None
        search.add(witness := search.respond(point))
        assert witness.ceiling is not None
        ceilings.append(witness.ceiling)
    return CornerProof(tuple(ceilings))


def program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    search = Bracket(problem, run).search
    respond(search)
    return search.cases.model(problem, slice(1, None), bind=bind).portfolio.program


def solve(problem: Problem, run: SolveContext, request: Request) -> Answer:
    bracket = Bracket(problem, run)
    proof = respond(bracket.search)
    bracket.search.answer()
    bracket.offer("corners", bracket.search.x, proof)
    if not bracket.done or proof is None:
        bracket.prove_cheaply()
    run.method = "corners"
    return bracket.answer()
