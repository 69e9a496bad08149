"""Outer approximations: the polytope of points sampled from the surface of the set."""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.methods.exchange.bracket import Bracket
from rrcone.problem.regret_form import point_towards

_SAMPLES, _FIRST, _GROWTH = 1024, 16, 4


def solve(bracket: Bracket, method: str, samples: int | None) -> None:
    """Solve ever larger polytopes, so that a time limit leaves the last one's bound."""
    search, run = bracket.search, bracket.run
    directions = _directions(method, samples or _SAMPLES, search.factor.shape[1], run.rng)
    stage = _FIRST
    for count, direction in enumerate(directions, 1):
        search.add(search.respond(point_towards(bracket.problem, direction)))
        run.details["samples"] = count
        if run.report(method) or count in (stage, len(directions)):
            stage *= _GROWTH
            search.answer()
            bracket.report(method)
            bracket.prove_cheaply()
            if bracket.done:
                break


def _directions(method: str, count: int, size: int, rng: np.random.Generator) -> Array:
    """Return normal vectors, whose directions are uniform on the sphere."""
    if method == "random" or not size:
        return rng.standard_normal((count, size))
    from scipy import special, stats  # too slow to import with the package

    uniform = stats.qmc.Sobol(size, seed=rng).random_base2((count - 1).bit_length())[:count]
    return np.asarray(special.ndtri(np.clip(uniform, 1e-12, 1 - 1e-12)))
