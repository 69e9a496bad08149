"""The default separation oracle over a convex set: ascent from many starts."""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.methods.engine import ascent, settings
from rrcone.methods.engine.axes import unit
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.loop import CuttingPlanes

Loop = CuttingPlanes[Game]


def starts_for(loop: Loop, starts: int = settings.STARTS) -> int:
    """Return how many starts cost about as much as that many by gradient steps."""
    game = loop.game
    cheap = game.movable or not game.oracle.gradient
    return game.oracle.affordable(starts) if cheap else max(starts // settings.DEAR, 1)


def search(loop: Loop, rounds: int = settings.SEARCH.rounds) -> None:
    """Alternate answers and searches until the gap closes, or nothing worse turns up twice."""
    if not loop.bracket.done and loop.quiet < settings.SEARCH.patience:
        loop.settle()
    loop.iterate(lambda: _multistart(loop), settings.SEARCH._replace(rounds=rounds))


def explore(loop: Loop, points: Array, x: Array | None = None, exact: bool = False) -> float:
    """Climb in the given directions, against these weights or by default the loop's."""
    if not len(points):
        return 0.0
    game, x = loop.game, loop.x if x is None else x
    return loop.add(ascent.launch(game, game.axes.support(points), x, loop.slack / 10, None, exact))


def explore_assets(loop: Loop) -> None:
    """Climb from the points that favour single assets, the most promising first."""
    axes = loop.game.axes
    points = axes.factor - axes.exposures(loop.x)
    order = np.argsort(-axes.centre - np.linalg.norm(points, axis=1), kind="stable")
    explore(loop, points[order[: starts_for(loop)]])


def audit(loop: Loop, points: Array) -> None:
    """Climb exactly from a few of these points, and give up gradient steps if that finds worse."""
    if (oracle := loop.game.oracle).gradient:
        picked = loop.run.rng.permutation(points)[: settings.STARTS // settings.DEAR]
        if explore(loop, picked, exact=True) > 0.01 * abs(loop.value):
            oracle.gradient = None


def _multistart(loop: Loop) -> Cases:
    """Climb from the worst cases, from points near theirs, and from fresh points."""
    game, rng, x, count, gain = loop.game, loop.run.rng, loop.x, starts_for(loop), loop.slack / 10
    leaders = loop.pool.cases[: max(count // 4, 2 * np.count_nonzero(loop.pool.cases.shares), 1)]
    noise = unit(rng.standard_normal((count, game.axes.size)))
    anchors = unit(game.away(leaders, x))[rng.integers(len(leaders), size=count)]
    points = game.axes.support(anchors + noise * rng.uniform(0.5, 3.0, (count, 1)))
    found = ascent.climb(game, leaders, x, gain) + ascent.launch(game, points, x, gain)
    if game.curved and game.problem.homogeneous and loop.prior and not loop.run.interrupted:
        # A ratio's prior may answer other weights than x, so its cases get a step of their own.
        atoms = game.known(loop.prior.atoms)
        answers, kept = game.respond(game.axes.support(atoms.points), atoms.rivals, atoms.prices)
        found += answers[kept]
    return found
