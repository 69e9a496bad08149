"""Finding a feasible portfolio, making a solver's portfolio feasible, and explaining failure."""

import math
from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FEASIBILITY, NEAR
from rrcone.cones import Outcome, Solution
from rrcone.errors import InfeasibleError, SolverError, UnboundedError, arg
from rrcone.methods.conflicts import conflict
from rrcone.methods.context import SolveContext
from rrcone.models.limits import Limits
from rrcone.models.robust import margin_model
from rrcone.problem.covariance import dense, diagonal
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import MaxReturn
from rrcone.problem.problem import Problem
from rrcone.solvers.qp import UNBOUNDED
from rrcone.solvers.sparse_qp import SparseQP, quadratic_program

Slacks = tuple[Array | None, Array | None]

UNATTAINED = (
    "No portfolio attains the best Sharpe ratio: it is only approached as the positions grow "
    f"without limit. Bound the weights or set {arg('max_leverage')}."
)


def require_region(problem: Problem, run: SolveContext) -> Array:
    """Return weights that meet the linear constraints, or raise an error that names a conflict."""
    try:
        return any_weights(problem)
    except InfeasibleError:
        raise _conflict_error(problem, run) from None


def feasible_portfolio(problem: Problem, run: SolveContext) -> tuple[Array, Slacks]:
    """Return weights that meet every constraint, the nonlinear ones with what room there is."""
    x = require_region(problem, run)
    if not problem.has_limit and problem.mandate.max_tracking_error is None:
        return x, (None, None)
    room, x, slacks = _most_room(problem, run, ("limit", "tracking"))
    if not any(problem.breaches(x, slacks=slacks)):
        return x, slacks
    if room > -FEASIBILITY / 10:
        broken = ", ".join(map(arg, problem.breaches(x, slacks=slacks)))
        raise SolverError(
            f"{run.choice.name} could not meet {broken} "
            "accurately: almost no portfolio does. Relax it slightly or use another solver."
        )
    if not _can_hold(problem, run):
        raise _conflict_error(problem, run)
    room, units = _most_room(problem, run, ("limit",))[0], problem.units
    scope = "" if problem.criterion == "nominal" else " over the whole uncertainty set"
    if problem.target is not None:
        raise InfeasibleError(
            f"No portfolio reaches {arg('target_return', problem.target * units.returns)}{scope}. "
            f"The best reachable is {(problem.target + room) * units.returns:.6g}. Ask for less."
        )
    assert problem.cap is not None
    least = (math.sqrt(problem.cap) - room) ** 2 * units.variances
    raise InfeasibleError(
        f"No portfolio stays within {arg('max_variance', problem.cap * units.variances)}{scope}. "
        f"The least reachable is {arg('least_variance', least, python=f'{least:.6g}')}: "
        "allow that or more."
    )


def read_portfolio(
    limits: Limits, solution: Solution, run: SolveContext, *, point: Array | None = None
) -> tuple[Array, Slacks]:
    """Return feasible weights at or near a solution, or raise the error that explains its lack.

    A solve that was stopped early gives some feasible portfolio.
    """
    problem = limits.portfolio.problem
    if solution.outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED) or not solution.primal:
        fallback = feasible_portfolio(problem, run)
        if solution.outcome is Outcome.UNBOUNDED:
            raise UnboundedError(UNBOUNDED)
        if solution.outcome is Outcome.STOPPED:
            return fallback
        raise SolverError(f"{run.choice.name} failed ({solution.message}). Try another solver.")
    y, t = limits.portfolio.position(solution)
    if not t > NEAR * np.abs(y).sum():
        if not run.interrupted and not problem.region.bounded:
            raise UnboundedError(UNATTAINED)
        return feasible_portfolio(problem, run)
    return settle(problem, y / t, run, slacks=limits.slacks(solution), point=point)


def settle(
    problem: Problem,
    x: Array,
    run: SolveContext,
    *,
    slacks: Slacks = (None, None),
    point: Array | None = None,
) -> tuple[Array, Slacks]:
    """Remove a solver's error from weights, so that they pass `Problem.breaches`."""
    x = project(problem, x)
    if not any(problem.breaches(x, point=point, slacks=slacks)):
        return x, slacks
    safe, safe_slacks = feasible_portfolio(problem, run)
    for step in np.logspace(-9, 0, 28)[:-1]:
        blend = problem.region.weights(x + step * (safe - x))
        if not any(problem.breaches(blend, point=point, slacks=slacks)):
            return blend, slacks
    return safe, safe_slacks


def project(problem: Problem, x: Array) -> Array:
    """Return the nearest weights that meet the linear constraints to round-off."""
    region, n = problem.region, problem.size
    low, high = region.box[0][:n], region.box[1][:n]
    snapped = np.where(
        x < low + FEASIBILITY / 10, low, np.where(x > high - FEASIBILITY / 10, high, x)
    )
    free = (snapped > low) & (snapped < high)
    rows = region.A[:, :n]
    movable = rows[:, np.flatnonzero(free)]
    used = np.flatnonzero((movable != 0).sum(axis=1))
    snapped[free] += np.linalg.lstsq(dense(movable[used]), (region.b - rows @ snapped)[used])[0]
    snapped = region.weights(snapped)
    errors = np.r_[np.abs(rows @ snapped - region.b), region.G @ region.lift(snapped) - region.g]
    if errors.max(initial=0.0) <= FEASIBILITY / 100:
        return snapped
    distance, slope = diagonal(np.ones(n)), 2 * region.pad(x)
    try:
        nearest = quadratic_program(region, distance, region.lift(snapped)).solve(slope)
    except SolverError:
        # Active sets can cycle where many kinks meet, and an interior point cannot.
        nearest = SparseQP(region, distance).solve(slope)
    return region.weights(nearest.point)


def any_weights(problem: Problem) -> Array:
    region, mandate = problem.region, problem.mandate
    if region.is_sparse:
        # A program of this size is dear, and one of the usual portfolios is mostly allowed.
        for x in (mandate.previous, mandate.benchmark, mandate.empty + 1 / problem.size):
            if not any(mandate.breaches(x, None)):
                return x
    program = quadratic_program(region, diagonal(np.zeros(problem.size)))
    return region.weights(program.solve(np.zeros(region.size)).point)


def _without_limit(problem: Problem) -> Problem:
    return replace(problem, objective=MaxReturn())


def _most_room(
    problem: Problem, run: SolveContext, margins: tuple[str, ...]
) -> tuple[float, Array, Slacks]:
    limits = margin_model(_without_limit(problem) if problem.homogeneous else problem, margins)
    solution = run.solve(limits.portfolio.program, essential=True)
    if not solution.primal or solution.outcome not in (Outcome.SOLVED, Outcome.INACCURATE):
        raise SolverError(
            f"{run.choice.name} could not tell whether the limits can be met ({solution.message}). "
            "Try another solver."
        )
    x = project(problem, limits.portfolio.position(solution)[0])
    return float(solution.primal["gamma"][0]), x, limits.slacks(solution)


def _can_hold(problem: Problem, run: SolveContext) -> bool:
    """Tell whether some portfolio meets the mandate, whatever the objective's own limit."""
    try:
        any_weights(problem)
    except InfeasibleError:
        return False
    if problem.mandate.max_tracking_error is None:
        return True
    return _most_room(_without_limit(problem), run, ("tracking",))[0] > -FEASIBILITY / 10


def _conflict_error(problem: Problem, run: SolveContext) -> InfeasibleError:
    def can_hold(mandate: Mandate) -> bool:
        return _can_hold(replace(problem, mandate=mandate), run)

    names = conflict(
        problem.mandate, problem.assets, can_hold, lambda: not run.explains or run.stopped()
    )
    return InfeasibleError(
        f"No portfolio meets these constraints together: {'; '.join(names)}. Relax one of them."
    )
