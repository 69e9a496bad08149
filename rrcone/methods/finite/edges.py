"""Regret against the omniscient adversary over a polytope whose mean and covariance both vary.

The worst case lies on an edge. Edges are bisected where their bound exceeds the worst regret found.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR, NEGLIGIBLE
from rrcone.certificate.check import Certificate
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.finite import Edge, EdgeProof, ScenarioProof, along, regret_upper_bound
from rrcone.certificate.prior import Witness
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.engine import settings
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.oracle import Oracle
from rrcone.methods.engine.oracle.duality import find_dual_bound
from rrcone.methods.finite.scenarios import answered, require_vertices_suffice, scenario_cases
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
    duals: tuple[DualBound, DualBound]
    best: tuple[float, float]


def solve(problem: Problem, run: SolveContext, request: Request) -> Answer:
    """Alternate between the best portfolio for the points so far and bisection for it."""
    run.method = "edges"
    polytope, (vertices, proof) = problem.scenarios, scenario_cases(problem, run)
    assert isinstance(proof, ScenarioProof)
    ends = [replace(vertices.witness(i), dual=c) for i, c in enumerate(proof.duals)]
    loop, pieces = answered(problem, run, request, vertices), list[_Piece]()
    for i, j in itertools.combinations(range(polytope.count), 2):
        if run.report("edges"):
            return Answer(
                loop.x, Certificate(loop.prior, None, loop.witness(loop.x)), search=loop.witness
            )
        pieces.append(_piece(problem, i, j, (0.0, 1.0), (ends[i], ends[j])))
    game, goal = loop.game, min(run.tolerance / 4, _GOAL)

    def bisect() -> Cases | None:
        cuts, whole, middles = game.cuts(loop.pool.cases), pieces.copy(), list[Witness]()
        require_vertices_suffice(problem, run, cuts, loop.x)
        worst = float(cuts.regrets(problem, loop.x).max())
        bounds = [_bound(problem, piece, loop.x) for piece in whole]
        run.report("edges", upper=max(bounds))
        pieces.clear()
        for piece, bound in zip(whole, bounds, strict=True):
            settled = bound <= worst + goal * abs(worst) + NEGLIGIBLE / 10
            if settled or np.ptp(piece.steps) < NEAR or run.stopped():
                pieces.append(piece)
            else:
                pieces.extend(_halves(game.oracle, piece))
                middles.append(pieces[-1].ends[0])
        return game.known(middles) if middles else None

    loop.iterate(bisect, settings.ENUMERATION._replace(rounds=_ROUNDS))
    edges = []
    for _, group in itertools.groupby(pieces, key=lambda piece: (piece.i, piece.j)):
        parts = list(group)
        knots = np.array([part.steps[0] for part in parts[1:]])
        edges.append(Edge(knots, tuple(part.duals for part in parts)))
    certificate = Certificate(loop.prior, EdgeProof(tuple(edges)), loop.witness(loop.x))
    return Answer(loop.x, certificate, search=loop.witness)


def _piece(
    problem: Problem, i: int, j: int, steps: tuple[float, float], ends: tuple[Witness, Witness]
) -> _Piece:
    own = [end.dual for end in ends if end.dual is not None]
    limit = (own[0].limit + own[1].limit) / 2
    duals, best = [], []
    for end, dual in zip(ends, own, strict=True):
        parameters = end.parameters(problem)
        prices = Prices(limit, None, dual.tracking, dual.tracking_point)
        duals.append(find_dual_bound(problem, *parameters, end.rival, prices))
        best.append(duals[-1].bound(problem, *parameters, robust=False))
    return _Piece(i, j, steps, ends, (duals[0], duals[1]), (best[0], best[1]))


def _bound(problem: Problem, piece: _Piece, x: Array) -> float:
    polytope = problem.scenarios
    return max(
        regret_upper_bound(
            problem, problem.own.score(x, *along(polytope, piece.i, piece.j, step)), best
        )
        for step, best in zip(piece.steps, piece.best, strict=True)
    )


def _halves(oracle: Oracle, piece: _Piece) -> list[_Piece]:
    (start, stop), (first, last) = piece.steps, piece.ends
    half, middle = (start + stop) / 2, oracle.witness((first.point + last.point) / 2)
    return [
        _piece(oracle.problem, piece.i, piece.j, (start, half), (first, middle)),
        _piece(oracle.problem, piece.i, piece.j, (half, stop), (middle, last)),
    ]
