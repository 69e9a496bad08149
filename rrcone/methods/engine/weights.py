"""Weights first: those that minimise a loose bound can have far more regret than the least."""

from collections.abc import Callable
from dataclasses import replace

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.certificate.check import relative_gap
from rrcone.methods.aside import aside
from rrcone.methods.engine import settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.loop import CuttingPlanes
from rrcone.methods.request import Request
from rrcone.problem.problem import Criterion


def prefer_least_regret(bracket: Bracket, prove: Callable[[Bracket], None]) -> None:
    """Take the searches' weights, or the classical ones, if they clearly have less regret.

    A search flatters the weights that answer its own pool, so ``prove`` first judges them as held
    weights, with a search of its own. Their bound may well be the higher.
    """
    problem, run, x = bracket.problem, bracket.run, bracket.weights
    margin = settings.CLEARLY if run.solver == "auto" else settings.CLEARLY_IF_NAMED
    if x is None or problem.held is not None or run.interrupted or bracket.gap <= margin:
        return

    def regret(weights: Array) -> float:
        return bracket.worst(weights).bound(problem, weights)

    def is_clear(better: float, worse: float) -> bool:
        return worse > NEGLIGIBLE and relative_gap(better, worse) > margin

    if not is_clear(bracket.lower, value := regret(x)):
        return
    loops = [each for each in bracket.searches if isinstance(each, CuttingPlanes)]
    others = [loop.x for loop in loops] + [loop.game.start() for loop in loops[:1]]
    others = [y for y in others if y is not x and not any(problem.own.breaches(y))]
    found = [(regret(y), y) for y in others]
    if not found or not is_clear((best := min(found, key=lambda pair: pair[0]))[0], value):
        return
    held = replace(problem, criterion=Criterion.MAX_REGRET, held=best[1])
    inner = Bracket(held, aside(run, lambda step: run.report(step.phase)), Request())
    prove(inner)
    bracket.searches += inner.searches
    if inner.proof is not None and not run.interrupted and is_clear(regret(best[1]), regret(x)):
        bracket.weights, bracket.proof, bracket.upper = best[1], inner.proof, inner.upper
