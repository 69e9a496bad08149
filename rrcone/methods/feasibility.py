"""Finding a feasible portfolio, making a solver's portfolio feasible, and explaining failure."""

import math
from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, FEASIBILITY, NEAR
from rrcone.cones import Outcome, Solution
from rrcone.errors import InfeasibleError, SolverError, UnboundedError, arg
from rrcone.methods.conflicts import Parts, conflict, elastic_prices, support
from rrcone.methods.context import SolveContext
from rrcone.methods.elastic import least_move
from rrcone.methods.kernels.newton import maximise
from rrcone.models.limits import Limits
from rrcone.models.robust import margin_model
from rrcone.problem.covariance import dense, diagonal, is_factored
from rrcone.problem.decoupled import Decoupled, decouple
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import MaxReturn
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem
from rrcone.solvers.qp import UNBOUNDED
from rrcone.solvers.sparse_qp import SparseQP, quadratic_program

Slacks = tuple[Array | None, Array | None]

# Newton's method on the prices comes first with more assets than this, and at most so many rows.
_FEW_ASSETS, _MOST_ROWS = 100, 300
# The share of a variance cap that is kept as room, and of the mean variance that cash is given.
_ROOM, _CASH = 0.01, 1e-4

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
    if run.solver == "auto":
        roomy, proof = _least_risk(problem)
        if roomy is not None and problem.target is None:
            roomy = project(problem, roomy)
            if not any(problem.eased(-NEAR).breaches(roomy)):
                return roomy, (None, None)
        if proof and problem.cap is None:
            raise _conflict_error(problem, run)
    room, x, slacks = _most_room(problem, run, ("limit", "tracking"))
    if not any(problem.breaches(x, slacks=slacks)):
        return x, slacks
    if room > -FEASIBILITY / 10:
        broken = ", ".join(map(arg, problem.breaches(x, slacks=slacks)))
        raise SolverError(
            f"{run.choice.name} could not meet {broken} "
            "accurately: almost no portfolio does. Relax it slightly or use another solver."
        )
    if _refute(problem, run) is not None:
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
    if _meets(region, snapped):
        return snapped
    if (close := _nearest(problem, x)[0]) is not None and _meets(region, region.weights(close)):
        return region.weights(close)
    distance, slope = diagonal(np.ones(n)), 2 * region.pad(x)
    try:
        nearest = quadratic_program(region, distance, region.lift(snapped)).solve(slope)
    except SolverError:
        # Active sets can cycle where many kinks meet, and an interior point cannot.
        nearest = SparseQP(region, distance).solve(slope)
    return region.weights(nearest.point)


def any_weights(problem: Problem) -> Array:
    """Return weights that meet the linear constraints, or raise an error that names nothing."""
    region, mandate = problem.region, problem.mandate
    if _is_wide(problem) or region.is_sparse:
        for x in (mandate.previous, mandate.benchmark, mandate.empty + 1 / problem.size):
            if _meets(region, allowed := region.weights(x)):
                return allowed
        close, proof = _nearest(problem, mandate.previous)
        if proof:
            raise InfeasibleError("No portfolio meets the constraints.")
        if close is not None and _meets(region, region.weights(close)):
            return region.weights(close)
    program = quadratic_program(region, diagonal(np.zeros(problem.size)))
    return region.weights(program.solve(np.zeros(region.size)).point)


def _meets(region: Polyhedron, x: Array) -> bool:
    v = region.lift(x)
    errors = np.append(np.abs(region.A @ v - region.b), region.G @ v - region.g)
    return bool(errors.max(initial=0.0) <= FEASIBILITY / 100)


def _is_wide(problem: Problem) -> bool:
    many = problem.size > _FEW_ASSETS or problem.is_large
    return many and len(problem.mandate.rows) <= _MOST_ROWS


def _limits(problem: Problem, loadings: Array, specific: Array) -> Decoupled:
    """Return the limits with no objective, and no bounds but those that a message can name."""
    mandate, far = problem.mandate, np.full(loadings.shape[1], np.inf)
    free = replace(problem, mandate=mandate.without_costs())
    low, high = np.r_[mandate.lower, -far], np.r_[mandate.upper, far]
    return replace(decouple(free, loadings, specific), aversion=0.0, low=low, high=high)


def _newton(form: Decoupled, anchor: Array, metric: Array) -> tuple[Array | None, Array]:
    """Project in a diagonal metric. Return the weights, if that converged, and the prices."""
    zero = np.zeros(len(form.limits))
    found = maximise(form, 0 * anchor[None], anchor[None], metric, zero, accuracy=10 * EXACT)
    return found.points[0, : form.assets] if found.feasible[0] else None, found.prices[0]


def _nearest(problem: Problem, x: Array) -> tuple[Array | None, Parts]:
    """Return the projection on the linear limits, or a certificate's `support`, or neither."""
    if not _is_wide(problem):
        return None, set()
    form = replace(_limits(problem, np.zeros((len(x), 0)), np.ones(len(x))), balls=())
    if (close := _newton(form, x, form.variances)[0]) is not None:
        return close, set()
    return None, support(problem.mandate, form, elastic_prices(form))


def _least_risk(problem: Problem) -> tuple[Array | None, Parts]:
    """Like `_nearest`, for the weights with most room in a factor model's last risk limit."""
    risk = problem.uncertainty.fixed_covariance
    if not (_is_wide(problem) and problem.has_risk_limit and is_factored(risk)):
        return None, set()
    form = _limits(problem, problem.covariance.loadings, problem.covariance.specific_variances)
    *others, last = form.balls
    inner = replace(form, balls=tuple(replace(b, limit=(1 - _ROOM) * b.limit) for b in others))
    x, prices = _newton(
        inner, last.centre, np.maximum(form.variances, _CASH * form.variances.mean())
    )
    if x is not None and form.usage(form.lift(x[None]))[0, -1] <= last.limit:
        return x, set()
    return None, support(problem.mandate, form, np.append(prices, 1.0))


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


def _screen(problem: Problem) -> tuple[Array | None, Parts]:
    """Like `_nearest`, for the whole mandate."""
    x, proof = _nearest(problem, problem.mandate.previous)
    if x is None or problem.mandate.max_tracking_error is None:
        return x, proof
    return _least_risk(_without_limit(problem))


def _refute(problem: Problem, run: SolveContext) -> Parts | None:
    """Return ``None`` if the mandate can hold, and otherwise what `support` there is."""
    x, proof = _screen(problem)
    if proof or x is not None:
        return proof or None
    try:
        any_weights(problem)
    except InfeasibleError:
        return set()
    if problem.mandate.max_tracking_error is None:
        return None
    room = _most_room(_without_limit(problem), run, ("tracking",))[0]
    return None if room > -FEASIBILITY / 10 else set()


def _conflict_error(problem: Problem, run: SolveContext) -> InfeasibleError:
    def refute(mandate: Mandate) -> Parts | None:
        return _refute(replace(problem, mandate=mandate), run)

    def move(mandate: Mandate, limit: str | int) -> str | None:
        return None if run.stopped() else least_move(replace(problem, mandate=mandate), limit, run)

    if not run.explains:
        return InfeasibleError("No portfolio meets the constraints.")
    problem = replace(problem, mandate=problem.mandate.without_costs())
    names = conflict(
        problem.mandate, problem.assets, _screen(problem)[1], refute, run.stopped, move
    )
    return InfeasibleError(f"No portfolio meets these constraints together: {names}")
