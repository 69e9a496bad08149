"""Exact regret over a small box or a segment, from its vertices."""

from rrcone.certificate.corners import CornerProof, corner_count, corners
from rrcone.certificate.dual_bound import DualBound
from rrcone.methods.exchange.bracket import Bracket
from rrcone.methods.exchange.search import Search
from rrcone.problem.problem import Problem


def are_few(problem: Problem) -> bool:
    """Tell whether solving a classical problem at every vertex takes about a second or less."""
    return corner_count(problem) <= (2**6 if problem.has_risk_limit else 2**10)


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


def solve(bracket: Bracket) -> None:
    proof = respond(bracket.search)
    bracket.search.answer()
    bracket.offer("corners", bracket.search.x, proof)
    if not bracket.done or proof is None:
        bracket.prove_cheaply()
