"""Regret against the omniscient adversary over a polytope whose mean and covariance both vary.

The worst case lies on an edge. Edges are bisected where their bound exceeds the worst regret found.
"""

import itertools
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR, NEGLIGIBLE
from rrcone.certificate.check import Certificate
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.finite import Edge, EdgeProof, ScenarioProof, along, regret_ceiling
from rrcone.certificate.prior import Witness
from rrcone.methods.best_response import BestResponse
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.duality import find_ceiling
from rrcone.methods.finite.master import Cases, minimise
from rrcone.methods.finite.scenarios import first_guess, require_vertices_suffice, scenario_cases
from rrcone.methods.request import Request
from rrcone.models.limits import Prices
from rrcone.problem.problem import Problem

_ROUNDS = 40
# The bounds close quadratically, so going well past the tolerance costs little.
_GOAL = 1e-6


@dataclass(frozen=True, eq=False)
class _Piece:
    """A part of the edge from vertex ``i`` to ``j``, with a bound on the best score at each end."""

    i: int
    j: int
    steps: tuple[float, float]
    ends: tuple[Witness, Witness]
    ceilings: tuple[DualBound, DualBound]
    best: tuple[float, float]


def solve(problem: Problem, run: SolveContext, request: Request) -> Answer:
    """Alternate between the best portfolio for the points so far and bisection for it."""
    run.method = "edges"
    polytope, responder = problem.scenarios, BestResponse(problem, run)
    cases, proof = scenario_cases(problem, run)
    assert isinstance(proof, ScenarioProof)
    witnesses = [replace(cases.witness(i), ceiling=c) for i, c in enumerate(proof.ceilings)]
    x, prior = first_guess(problem, run, cases) if problem.held is None else problem.held, None
    pieces = []
    for i, j in itertools.combinations(range(polytope.count), 2):
        if run.report("edges"):
            search = partial(cases.worst, problem)
            return Answer(x, Certificate(None, None, search(x)), search=search)
        pieces.append(_piece(problem, i, j, (0.0, 1.0), (witnesses[i], witnesses[j])))

    goal = min(run.tolerance / 4, _GOAL)
    for _ in range(_ROUNDS):
        cases = Cases.of(problem, witnesses)
        if problem.held is None and not run.interrupted:
            x, found = minimise(problem, run, cases.leaning(problem, request.lean), x)
            prior = found or prior
        require_vertices_suffice(problem, run, cases, x)
        worst = float(cases.regrets(problem, x).max())
        bounds = [_bound(problem, piece, x) for piece in pieces]
        run.report("edges", worst if prior is None else prior.bound(problem), max(bounds))
        count, refined = len(witnesses), []
        for piece, bound in zip(pieces, bounds, strict=True):
            settled = (
                bound <= worst + goal * abs(worst) + NEGLIGIBLE / 10 or np.ptp(piece.steps) < NEAR
            )
            if settled or run.stopped():
                refined.append(piece)
            else:
                refined += _halves(responder, piece)
                witnesses.append(refined[-1].ends[0])
        pieces = refined
        if len(witnesses) == count:
            break
    edges = []
    for _, group in itertools.groupby(pieces, key=lambda piece: (piece.i, piece.j)):
        parts = list(group)
        knots = np.array([part.steps[0] for part in parts[1:]])
        edges.append(Edge(knots, tuple(part.ceilings for part in parts)))
    search = partial(Cases.of(problem, witnesses).worst, problem)
    return Answer(x, Certificate(prior, EdgeProof(tuple(edges)), search(x)), search=search)


def _piece(
    problem: Problem, i: int, j: int, steps: tuple[float, float], ends: tuple[Witness, Witness]
) -> _Piece:
    own = [end.ceiling for end in ends if end.ceiling is not None]
    limit = (own[0].limit + own[1].limit) / 2
    ceilings, best = [], []
    for end, ceiling in zip(ends, own, strict=True):
        parameters = end.parameters(problem)
        prices = Prices(limit, None, ceiling.tracking, ceiling.tracking_point)
        ceilings.append(find_ceiling(problem, *parameters, end.rival, prices))
        best.append(ceilings[-1].bound(problem, *parameters, robust=False))
    return _Piece(i, j, steps, ends, (ceilings[0], ceilings[1]), (best[0], best[1]))


def _bound(problem: Problem, piece: _Piece, x: Array) -> float:
    polytope = problem.scenarios
    return max(
        regret_ceiling(
            problem, problem.own.score(x, *along(polytope, piece.i, piece.j, step)), best
        )
        for step, best in zip(piece.steps, piece.best, strict=True)
    )


def _halves(responder: BestResponse, piece: _Piece) -> list[_Piece]:
    (start, stop), (first, last) = piece.steps, piece.ends
    half, middle = (start + stop) / 2, responder.witness((first.point + last.point) / 2)
    return [
        _piece(responder.problem, piece.i, piece.j, (start, half), (first, middle)),
        _piece(responder.problem, piece.i, piece.j, (half, stop), (middle, last)),
    ]
