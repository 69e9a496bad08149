"""Local search for the cases that hurt given weights most, by alternating maximisation.

A step sets each mean to the maximiser of ``uᵀMᵀ(y − x)``, and then each rival ``y`` to the oracle's
answer to it. The regret never falls. All the climbs of a call go to the oracle as one batch.
"""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.methods.engine import settings
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.game import Game


def climb(
    game: Game, starts: Cases, x: Array, gain: float, steps: int | None = None, exact: bool = False
) -> Cases:
    """Return where feasible cases lead, once a step gains less than ``gain``.

    An ``exact`` climb takes no gradient steps, which crawl on a badly conditioned covariance.
    """
    return _climb(game, starts, game.regrets(starts, x), x, gain, steps, exact)


def launch(
    game: Game,
    points: Array,
    x: Array,
    gain: float,
    steps: int | None = None,
    exact: bool = False,
    near: Array | None = None,
    prices: Array | None = None,
) -> Cases:
    """Climb from rows ``u``. The first rivals lie ``near`` any weights, by default ``x``."""
    near = np.tile(x, (len(points), 1)) if near is None else near
    starts, found = game.respond(points, near, prices, rough=True, exact=exact)
    starts = starts[found]
    rough = game.movable and game.oracle.priced is not None
    regrets = np.full(len(starts), -np.inf) if rough else game.regrets(starts, x)
    return _climb(game, starts, regrets, x, gain, steps, exact)


def _climb(
    game: Game, starts: Cases, regrets: Array, x: Array, gain: float, steps: int | None, exact: bool
) -> Cases:
    if steps is None:
        gradual = game.movable and game.oracle.gradient is not None and not exact
        steps = settings.GRADIENT_STEPS if gradual else settings.EXACT_STEPS
    live = np.arange(len(starts))
    ends, here = starts[live], starts
    for _ in range(steps):
        if not len(live) or game.run.stopped():
            break
        here, found = game.respond(game.aim(here, x), here.rivals, here.prices, exact=exact)
        # A case that was not found has a score of 0, by which scaled regret would divide.
        if not found.all():
            live, here = live[found], here[found]
        if not len(live):
            break
        if game.movable and not game.curved:
            here.points = game.aim(here, x)
        with np.errstate(invalid="ignore"):
            reached = game.regrets(here, x)
            rises = reached - regrets[live]
        better, going = rises >= 0, rises > gain
        ends[live[better]], regrets[live[better]] = here[better], reached[better]
        live, here = live[going], here[going]
    ends.shares[:] = 0.0
    return ends[regrets > -np.inf]
