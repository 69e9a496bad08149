"""Outer approximations: the polytope of points sampled from the surface of the set."""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT
from rrcone.methods.exchange.loop import Exchange
from rrcone.methods.sdp.arrp import prove_cheaply

_SAMPLES, _FIRST, _GROWTH = 1024, 16, 4


def solve(exchange: Exchange, method: str, samples: int | None) -> None:
    """Solve ever larger polytopes, so that a time limit leaves the last one's bound."""
    game, run, stage, found = exchange.game, exchange.run, _FIRST, []
    directions = _directions(method, samples or _SAMPLES, game.ball, run.rng)
    for count, direction in enumerate(directions, 1):
        found.append(game.reply(direction))
        run.details["samples"] = count
        if run.report(method) or count in (stage, len(directions)):
            exchange.add(np.array(found))
            exchange.answer()
            prove_cheaply(exchange)
            stage, found = stage * _GROWTH, []
            if exchange.bracket.done:
                break


def _directions(method: str, count: int, size: int, rng: np.random.Generator) -> Array:
    """Return normal vectors, whose directions are uniform on the sphere."""
    if method == "random" or not size:
        return rng.standard_normal((count, size))
    from scipy import special, stats  # too slow to import with the package

    uniform = stats.qmc.Sobol(size, seed=rng).random_base2((count - 1).bit_length())[:count]
    return np.asarray(special.ndtri(np.clip(uniform, EXACT, 1 - EXACT)))
