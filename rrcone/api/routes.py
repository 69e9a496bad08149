"""The ways of solving one problem that a crosscheck compares."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rrcone import solvers
from rrcone.api import dispatch, routing
from rrcone.api.verification import verify
from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR
from rrcone.methods.credit import SolverCall
from rrcone.problem.constraints import Constraints
from rrcone.problem.problem import Problem
from rrcone.problem.sets import Box, FiniteSet

# The portfolio's and the rival's, as the caller gave them.
Mandates = tuple[Constraints | None, Constraints | None]


@dataclass(frozen=True, eq=False)
class Route:
    """One way of solving the problem, and what it found.

    Attributes
    ----------
    name, method
        A back end, ``"splitting"`` or ``"mirror"``, and the algorithm that it ran.
    value, lower, upper, gap
        The criterion, and the route's bracket on the optimum. The mirror proves nothing: its ends
        are its value, or infinite on a side where its model is not exact.
    status
        A `Status`, or ``"unproved"`` for the mirror.
    accuracy
        How far either end may be out, in the units of ``value``.
    residual
        The largest violation of a constraint by ``weights``, recomputed on data of order 1.
    seconds
        Wall-clock time.
    call
        A back end's own status and objective on the main program, before any polishing.
    """

    name: str
    method: str
    value: float
    lower: float
    upper: float
    gap: float
    status: str
    accuracy: float
    residual: float
    seconds: float
    weights: Array
    call: SolverCall | None = None


def plan_routes(
    problem: Problem, constraints: Mandates, settings: tuple[Any, ...]
) -> tuple[dict[str, Callable[[], Route]], dict[str, str]]:
    """Return the routes to try, and the reasons for leaving out the rest."""
    plan: dict[str, Callable[[], Route]] = {}
    omitted = {}
    for solver in solvers.available():
        if solver.usable:
            plan[solver.name] = partial(_solve, problem, solver.name, settings)
        else:
            omitted[solver.name] = str(solver.reason)
    possible = routing.candidates(problem.normalised())
    # The fast path is always accounted for. A bound for special sets joins where "auto" takes it.
    for method in (m for m in routing.methods() if m.named and (m.dense or m is possible[0])):
        if not method.conic and method.dense and problem.is_large:
            omitted[method.name] = "It would multiply out a large factor covariance."
        elif not method.conic and method in possible:
            plan[method.name] = partial(_solve, problem, method.name, settings)
        elif not method.conic:
            omitted[method.name] = f"It is for {method.scope}."
    if _suits_mirror(problem):
        plan["mirror"] = partial(_mirror, problem, constraints)
    else:
        omitted["mirror"] = "The problem is too large for the mirror, which is dense."
    return plan, omitted


def is_arrp(problem: Problem) -> bool:
    """Tell whether a named solver solves a relaxation, whose gap is no fault of that solver."""
    return not routing.choose(problem.normalised(), "auto", "clarabel")[0].exact


def _suits_mirror(problem: Problem) -> bool:
    uncertainty, size = problem.uncertainty, problem.size
    if isinstance(uncertainty, Box) and uncertainty.covariance is None:
        return size <= 30
    if not isinstance(uncertainty, FiniteSet):
        return size <= 500
    count = uncertainty.count
    cone_rows = size * (count if uncertainty.covariances.ndim == 3 else 1)
    programs = count if problem.is_regret else 1
    return size <= 500 and count <= 2000 and programs * (cone_rows * size + 2000) <= 1e6


def _solve(problem: Problem, name: str, settings: tuple[Any, ...]) -> Route:
    solver, method = ("auto", name) if name in routing.names() else (name, "auto")
    began = time.perf_counter()
    result = dispatch.solve(problem, dispatch.start(solver, *settings), method)
    seconds = time.perf_counter() - began
    verify(result)
    # Rivals and weights meet their constraints to 1e-8, so brackets can miss each other by that.
    accuracy = NEAR * max(abs(result.value), problem.normalised().value_unit)
    numbers = (result.value, result.lower, result.upper, result.gap)
    residual, weights = _residual(problem, result.weights), result.weights
    method, status = result.stats.method, str(result.status)
    call = result.stats.main
    return Route(name, method, *numbers, status, accuracy, residual, seconds, weights, call)


def _mirror(problem: Problem, constraints: Mandates) -> Route:
    from rrcone import mirror

    arguments = (problem.objective, problem.uncertainty, constraints[0])
    began = time.perf_counter()
    if problem.is_regret:
        answer = mirror.minimax_regret(
            *arguments,
            adversary=problem.adversary,
            scaled=problem.scaled,
            rivals=problem.rivals,
            rival_constraints=constraints[1],
        )
    else:
        answer = mirror.worst_case(*arguments)
    seconds = time.perf_counter() - began
    value, exact = answer.value, answer.kind == "optimum"
    return Route(
        name="mirror",
        method=f"{'arrp' if is_arrp(problem) else 'cone program'} on {answer.solver}",
        value=value,
        lower=-math.inf if answer.kind == "upper" else value,
        upper=math.inf if answer.kind == "lower" else value,
        gap=0.0 if exact else math.inf,
        status="unproved",
        accuracy=10 * NEAR * abs(value) + 100 * answer.accuracy,
        residual=_residual(problem, answer.weights),
        seconds=seconds,
        weights=answer.weights,
    )


def _residual(posed: Problem, x: Array) -> float:
    problem = posed.normalised().own
    x = problem.inward(x)
    mandate, uncertainty = problem.mandate, problem.uncertainty

    def risk(weights: Array) -> float:
        covariance = uncertainty.covariance_at(uncertainty.highest_variance(weights))
        return math.sqrt(max(0.0, float(weights @ covariance @ weights)))

    totals = mandate.rows @ x
    widths = np.abs(mandate.rows).max(axis=1, initial=0.0)
    rows = np.maximum(mandate.row_lower - totals, totals - mandate.row_upper)
    worst_return = problem.net_return(x, uncertainty.mean_at(uncertainty.lowest_return(x)))
    excess = [-limit.room(x) for limit in mandate.distances]
    excess += [risk(x - centre) - level for _, centre, level in problem.risk_limits]
    excess += [] if problem.target is None else [problem.target - worst_return]
    excess += [*(mandate.lower - x), *(x - mandate.upper), *(rows / np.where(widths, widths, 1))]
    return float(max(0.0, *excess))
