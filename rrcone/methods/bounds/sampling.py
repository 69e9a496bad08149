"""Outer approximations: the polytope of points sampled from the surface of the set."""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT
from rrcone.methods.aside import aside
from rrcone.methods.bounds import splitting
from rrcone.methods.bounds.arrp import proof
from rrcone.methods.bounds.arrp.game import DenseGame
from rrcone.methods.bounds.scope import is_splittable
from rrcone.methods.bounds.semidefinite import EXCHANGE
from rrcone.methods.engine import settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.loop import CuttingPlanes
from rrcone.problem.problem import Criterion

_SAMPLES, _FIRST, _GROWTH = 1024, 16, 4


def _solve(bracket: Bracket) -> None:
    """Solve ever larger polytopes. Then bound the weights, without changing them or the prior."""
    problem, run, game = bracket.problem, bracket.run, DenseGame(bracket, pinned=True)
    loop, count = CuttingPlanes(bracket, game), bracket.request.samples or _SAMPLES
    points = game.axes.support(_directions(run.method, count, game.axes.size, run.rng))

    def sample() -> Cases | None:
        if first := int(run.details.get("samples", 0)):
            proof.prove_cheaply(loop)
        if not len(some := points[first : max(_FIRST, _GROWTH * first)]) or bracket.done:
            return None
        cases, found = game.respond(some, np.tile(loop.x, (len(some), 1)), None)
        run.details["samples"] = first + (found.sum() if run.interrupted else len(some))
        return cases[found]

    loop.iterate(sample, settings.ENUMERATION)
    if run.interrupted:
        proof.prove_cheaply(loop)
    if bracket.done:
        return
    if is_splittable(problem):
        held = replace(problem, criterion=Criterion.MAX_REGRET, held=loop.x)
        inner = Bracket(held, aside(run, lambda step: run.report(step.phase, upper=step.upper)))
        splitting.solve(inner)
        bracket.searches += inner.searches
        bracket.offer("splitting", loop.x, inner.proof)
    elif solver := proof.affordable_solver(game.domain, run):
        proof.solve(loop, solver, loop.x)


def _directions(method: str, count: int, size: int, rng: np.random.Generator) -> Array:
    """Return normal vectors, whose directions are uniform on the sphere."""
    if method == "random" or not size:
        return rng.standard_normal((count, size))
    from scipy import special, stats  # too slow to import with the package

    uniform = stats.qmc.Sobol(size, seed=rng).random_base2((count - 1).bit_length())[:count]
    return np.asarray(special.ndtri(np.clip(uniform, EXACT, 1 - EXACT)))


BOUNDS = [replace(EXCHANGE, name=name, feed=_solve, sampled=True) for name in ("random", "sobol")]
