"""Back ends for cone programs: MOSEK Fusion, Clarabel and SCS, one file each."""

from collections.abc import Callable

from rrcone.cones import ConeProgram, Solution
from rrcone.solvers.choice import Choice, SolverInfo, available, back_end, choose
from rrcone.solvers.control import Control
from rrcone.solvers.memory import require_fit, require_program_fit

__all__ = ["Choice", "SolverInfo", "available", "choose", "require_fit", "solve"]


def solve(
    program: ConeProgram,
    solver: str,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    accuracy: float = 1e-9,
    stop: Callable[[], bool] | None = None,
) -> Solution:
    """Solve a cone program whose data are of order 1.

    Parameters
    ----------
    program
        The program.
    solver
        A name that `choose` accepts.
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
        The last finite iterate, whatever the outcome. An infeasible or unbounded program has none.
    """
    control = Control(time_limit, threads, accuracy, stop)
    # MOSEK reports a missing licence when it optimises, so it need not be asked beforehand.
    name = solver if solver == "mosek" else choose(solver).name
    require_program_fit(program, name)
    solution: Solution = back_end(name).solve(program, control)
    if control.error is not None:
        raise control.error
    return solution
