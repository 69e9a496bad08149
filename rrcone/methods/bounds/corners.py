"""Exact regret over a small box, a segment or one mean, from the vertices."""

import numpy as np

from rrcone import solvers
from rrcone.certificate.corners import CornerProof, corner_count, corners
from rrcone.certificate.inner import is_plain
from rrcone.certificate.prior import Witness
from rrcone.cones import ConeProgram
from rrcone.methods.bounds.arrp.game import DenseGame
from rrcone.methods.bounds.arrp.proof import prove_cheaply
from rrcone.methods.bounds.scope import is_open
from rrcone.methods.context import SolveContext
from rrcone.methods.engine import settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.loop import CuttingPlanes
from rrcone.methods.engine.schedule import Bound
from rrcone.problem.problem import Problem


def _serves(problem: Problem) -> bool:
    """A classical problem at every vertex should take about a second or less."""
    if not is_open(problem):
        return False
    if problem.is_sparse:
        slow = problem.homogeneous or not problem.reward
        unsuited = problem.is_large and not problem.reward
    else:
        # Without limits on risk, the fast path solves a segment sooner.
        slow, unsuited = problem.has_risk_limit, is_plain(problem) and not problem.has_risk_limit
    return not unsuited and corner_count(problem) <= (2**6 if slow else 2**10)


def _solve(bracket: Bracket) -> None:
    game, bracket.tolerance = _game(bracket), 0.0
    witnesses = bracket.request.shared.get("corners") or _respond(game)
    if not bracket.run.interrupted:
        bracket.request.shared["corners"] = witnesses
    loop = CuttingPlanes(bracket, game, first=game.known(witnesses))
    loop.answer(settings.ENUMERATION.steps)
    # If the run was stopped some vertices are missing, and this proves nothing.
    bracket.offer("corners", loop.x, CornerProof(tuple(w.dual for w in witnesses if w.dual)))
    bracket.tolerance = bracket.run.tolerance
    if not bracket.closed and isinstance(game, DenseGame):
        prove_cheaply(loop)  # type: ignore[arg-type]


def _program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    game = _game(Bracket(problem, run))
    cuts = game.cuts(game.known(_respond(game)))
    return cuts.model(game.problem, slice(None), bind=bind).portfolio.program


def _game(bracket: Bracket) -> Game:
    """Keep a factor form, unless a scaled regret above 1 may need ARRP's matrix."""
    problem = bracket.problem
    if problem.is_sparse and not problem.scaled:
        return Game(problem, bracket.run, bracket.request.tradeoff, pinned=True)
    solvers.require_squares(problem.size, "Scaled regret", "Use fewer assets.", 8)
    bracket.problem = problem.dense
    return DenseGame(bracket, pinned=True)


def _respond(game: Game) -> list[Witness]:
    """Return the best rival at each vertex, until the run is stopped."""
    within, points, witnesses = game.problem.uncertainty, corners(game.problem), list[Witness]()
    means = np.array([within.mean_at(point) for point in points])
    responses = game.oracle.respond(means, game.rival.covariance, points.__getitem__)
    for point, response in zip(points, responses, strict=True):
        witnesses.append(Witness(point, response.rival, response.dual))
        if 1 < len(witnesses) < len(points) and game.run.report("corners"):
            break
    return witnesses


BOUND = Bound(
    name="corners",
    scope="regret over a small box of means, a segment or one mean",
    serves=_serves,
    feed=_solve,
    program=_program,
    exact=True,
)
