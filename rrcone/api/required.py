"""Meeting a required return: by Kelley's cutting planes, if it is compound."""

import math

import numpy as np

from rrcone.api.restating import Solve, again, is_over, judged, restated, with_details
from rrcone.api.result import Result
from rrcone.base.arrays import Array
from rrcone.errors import InfeasibleError, RRConeError, SolverError, arg
from rrcone.methods.context import SolveContext
from rrcone.methods.reach import highest
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.required import Required

# Tangents close in from outside, so the weights are sought this far inside them. The bounds are
# then recomputed for the tangents themselves.
MARGIN = 5e-8
_ROUNDS = 60


def required_return(result: Result) -> tuple[float, str, float] | None:
    """Return the rate that a result requires, its basis, and what the weights earn on it."""
    if (required := Required.of(result._evidence.problem)) is None:
        return None
    return required.rate, required.basis, required.earned(result.weights)


def meet(
    posed: Problem, required: Required, run: SolveContext, solve: Solve, warm: Result | None
) -> Result:
    """Solve a problem so that its weights earn the required return."""
    best = highest(posed, required, again(run))
    if best is not None and not required.is_met(best):
        raise _out_of_reach(posed, required, best)
    result, inner = solve(posed, again(run), warm), posed
    for _ in range(_ROUNDS):
        if required.is_met(x := result.weights) or is_over(run):
            break
        posed, inner = required.cut(posed, x), required.cut(inner, x, MARGIN)
        result = solve(inner, again(run), result)
    if inner is not posed:
        result = restated(result, posed, run)
    if required.is_met(result.weights):
        return result
    if best is None or posed.own.mandate.selection is not None:
        raise SolverError(
            f"No portfolio that earns {arg('min_return')} was found in time. Allow more time, or "
            f"use {arg('return_basis', 'arithmetic')}."
        )
    return judged(result, _toward(required, result.weights, best, posed), run, solve)


def priced(result: Result, run: SolveContext, solve: Solve) -> Result:
    """Add the least regret without the requirement, where one more solve is quick."""
    posed = result._evidence.problem
    quick = posed.uncertainty.finite and posed.own.mandate.selection is None
    if posed.criterion is not Criterion.MINIMAX_REGRET or not quick or is_over(run):
        return result
    try:
        free = solve(posed.under(posed.own.mandate.unrequired()), again(run), None)
    except RRConeError:
        return result  # the figure is only for comparison
    return result if is_over(run) else with_details(result, unrequired_value=free.value)


def _toward(required: Required, x: Array, best: Array, posed: Problem) -> Array:
    """Return weights on the way to ``best`` that just meet the requirement."""
    mandate = posed.own.mandate
    for share in np.geomspace(1e-7, 1.0, 200):
        mixed: Array = np.clip(x + share * (best - x), mandate.lower, mandate.upper)
        if required.is_met(mixed):
            return mixed
    return best


def _out_of_reach(posed: Problem, required: Required, best: Array) -> InfeasibleError:
    # Rounded down, so that the figure can be given back.
    most = math.floor(1e4 * required.earned(best) + 1e-6) / 100
    selected = " and any number of holdings" * (posed.own.mandate.selection is not None)
    return InfeasibleError(
        f"The required return of {100 * required.rate:g}% {required.basis} is out of reach. On the "
        f"average forecast, the most within the limits{selected} is {most:.2f}% {required.basis}. "
        f"Lower {arg('min_return')}, or ease the limits."
    )
