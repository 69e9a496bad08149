"""Back ends for cone programs: MOSEK Fusion, Clarabel and SCS, one file each."""

import math
from collections.abc import Callable
from dataclasses import replace

from rrcone.base.tolerances import ACCURACY
from rrcone.cones import ConeProgram, Outcome, Solution
from rrcone.solvers.choice import Choice, SolverInfo, available, back_end, choose
from rrcone.solvers.control import Control
from rrcone.solvers.memory import require_fit, require_program_fit, require_squares
from rrcone.solvers.residual import ray_residual, residual

__all__ = ["Choice", "SolverInfo", "available", "choose", "require_fit", "require_squares", "solve"]

# Each solver scales its residuals in its own way, so only one far above its target is a fault.
_LEAST_FAULT, _LEEWAY = 1e-5, 100.0
_FALSE_RAY = 1e-3
_OWN_ERRORS = ("primal_residual", "dual_residual", "gap")


def solve(
    program: ConeProgram,
    solver: str,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    accuracy: float = 10 * ACCURACY,
    stop: Callable[[], bool] | None = None,
) -> Solution:
    """Solve a cone program whose data are of order 1.

    Parameters
    ----------
    program
        The program.
    solver
        A name that `choose` accepts. Integer variables need ``"mosek"`` or ``"highs"``.
    time_limit
        Seconds for handing the program over and solving it, kept to within one iteration.
    threads
        The solver's own threads. BLAS threads are left alone.
    accuracy
        The feasibility and duality gap to aim for.
    stop
        Polled between iterations; true ends the solve. What it raises is raised from here.

    Returns
    -------
    Solution
        The last finite iterate, whatever the outcome. An infeasible or unbounded program has none,
        and nor has one that is called solved, but whose vectors are no solution.
    """
    control = Control(time_limit, threads, accuracy, stop)
    # MOSEK reports a missing licence when it optimises, so it need not be asked beforehand.
    name = solver if solver in ("mosek", "highs") else choose(solver).name
    require_program_fit(program, name)
    solution: Solution = back_end(name).solve(program, control)
    if control.error is not None:
        raise control.error
    return _checked(program, solution, max(_LEAST_FAULT, _LEEWAY * accuracy))


def _checked(program: ConeProgram, solution: Solution, allowed: float) -> Solution:
    """Judge the outcome by the vectors, where they contradict the solver's word."""
    error = residual(program, solution)
    sure_ray = solution.outcome is Outcome.UNBOUNDED and not solution.message.startswith("Almost")
    own = max(solution.details.get(key, math.inf) for key in _OWN_ERRORS)
    claims_more = solution.outcome is Outcome.INACCURATE and error > _LEEWAY * own
    if error > allowed and (solution.outcome is Outcome.SOLVED or claims_more):
        message = f"{solution.message}, but its answer is out by {error:.1g}"
        solution = replace(solution, outcome=Outcome.FAILED, primal={}, dual={}, message=message)
    elif sure_ray and ray_residual(program, solution) > _FALSE_RAY:
        message = f"{solution.message}, but it has no ray to show"
        solution = replace(solution, outcome=Outcome.FAILED, message=message)
    elif solution.outcome is Outcome.FAILED and error <= allowed:
        solution = replace(solution, outcome=Outcome.INACCURATE)  # it stalled on the last digits
    return replace(solution, residual=error)
