"""The order of work: the search, a coarse polytope that audits it, and a fine one."""

import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.certificate.corners import moving_columns
from rrcone.certificate.separable import is_separable
from rrcone.methods.bounds.polytope.hull import Hull
from rrcone.methods.bounds.polytope.vertices import ByOracle, ByPrices, Vertices
from rrcone.methods.bounds.scope import follows_risk, is_open, signal_count
from rrcone.methods.bounds.signals import decoupling_of, resume, searched
from rrcone.methods.engine import ascent, settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.game import Game, is_curved
from rrcone.methods.engine.schedule import Bound
from rrcone.methods.engine.search import Loop
from rrcone.problem.covariance import is_factored
from rrcone.problem.problem import Problem

_MOST = len(settings.POLYTOPE_GAPS) - 1
# A named method may take longer, for this share of the usual gap.
_NAMED = 0.6


def _dimension(problem: Problem) -> tuple[int, bool]:
    """Return the polytope's dimension, and whether its vertices are proved by prices."""
    signals = signal_count(problem)
    moving = int(moving_columns(problem).sum())
    priced = is_separable(problem) and (is_factored(problem.covariance) or moving > _MOST)
    return (signals + (moving > signals), True) if priced and signals else (moving, False)


def _serves(problem: Problem) -> bool:
    return is_open(problem) and is_curved(problem) and 0 < _dimension(problem)[0] <= _MOST


def _cost(problem: Problem, solver: str) -> float:
    """This understates it, so that it goes first, unless the separable bound suits the set."""
    size, priced = _dimension(problem)
    if solver != "auto":
        return math.inf
    return (2e7 if priced else 1e8) * size * (10 * size if follows_risk(problem) else 1)


@np.errstate(all="ignore")
def _solve(bracket: Bracket) -> None:
    problem, run = bracket.problem, bracket.run
    (size, priced), named = _dimension(problem), bracket.request.method != "auto"
    # Each vertex costs a solve of its own, unless prices prove them in batches.
    aim = settings.POLYTOPE_GAPS[size] * (_NAMED if named else 1) * (1 if priced else 2)
    aim = min(max(aim, 0.9 * bracket.tolerance), settings.COARSE)
    if bracket.gap < 1.5 * aim:
        return
    loop = searched(bracket)
    game = loop.game if loop.game.problem is problem else Game(problem, run)
    given = decoupling_of(loop) if priced else None
    for gap in (settings.COARSE, aim)[aim > settings.COARSE / 2 or size < 3 :]:
        for _ in range(2):
            x = loop.x
            vertices: Vertices = ByPrices(game, x, given) if given else ByOracle(game, x)
            hull = _begun(loop, vertices, gap)
            if math.isinf(bracket.upper):
                bracket.offer("polytope", x, hull.first())
            if bracket.done or bracket.request.rough or (proof := hull.grown()) is None:
                return
            bracket.offer("polytope", x, proof)
            if not _audit(loop, hull) or gap > aim:
                break


def _begun(loop: Loop, vertices: Vertices, gap: float) -> Hull:
    """Set the level for this gap, but leave room above the worst regret found."""
    charge = loop.game.tradeoff.charge(loop.game.problem, loop.x)
    value, lower = loop.value - charge, loop.value - charge if charge else loop.bracket.lower
    room = max(gap / (1 - gap) * abs(value), NEGLIGIBLE)
    level = max(max(lower, value - room) + room, value + room / 2)
    return Hull(vertices, level, level - value)


def _audit(loop: Loop, hull: Hull) -> bool:
    """Climb from the vertices nearest the ball, and tell whether that moved the weights."""
    game, x = loop.game, loop.x
    nearest = np.argsort(np.linalg.norm(hull.points, axis=1))[: 2 * settings.LEADERS]
    rivals: Array = hull.solved.rivals[nearest]
    points = game.axes.support(game.rival.exposures(rivals) - game.own.exposures(x))
    loop.add(ascent.launch(game, points, x, loop.slack / 10, near=rivals))
    return resume(loop, 0.003)


BOUND = Bound(
    name="polytope",
    scope="unscaled regret in utility, return or the Sharpe ratio over an Ellipsoid of few signals",
    serves=_serves,
    feed=_solve,
    cost=_cost,
    named=True,
    conic=False,
    enough=0.01,
)
