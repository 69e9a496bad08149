"""Exact regret over a small box or a segment, from its vertices."""

from rrcone.certificate.ceiling import Ceiling
from rrcone.certificate.corners import CornerProof, corner_count, corners
from rrcone.methods.convex.bracket import Bracket
from rrcone.methods.convex.search import Search
from rrcone.problem.problem import Problem


def are_few(problem: Problem) -> bool:
    """Tell whether solving a classical problem at every vertex takes about a second or less."""
    return corner_count(problem) <= (2**6 if problem.has_risk_limit else 2**10)


def respond(search: Search) -> CornerProof | None:
    """Pool the best rival at each vertex, and return the proof unless the run was stopped."""
    ceilings: list[Ceiling] = []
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
