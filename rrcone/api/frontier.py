"""The efficient frontier."""

from dataclasses import replace

import numpy as np

from rrcone.api import dispatch
from rrcone.api.criteria import Callback
from rrcone.api.postsolve import conclude
from rrcone.api.result import Result
from rrcone.base import blas, inputs
from rrcone.base.inputs import Values
from rrcone.base.tolerances import GAP
from rrcone.errors import InputError, SolverError, UnboundedError
from rrcone.methods import robust
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.oracle import Oracle
from rrcone.methods.feasibility import require_region
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import MaxReturn, MinVariance, Objective
from rrcone.problem.pose import known, pose
from rrcone.problem.problem import Criterion, Problem

# One portfolio has the highest return, and an interior-point solver may need more than one. The
# frontier then ends short of it, by this share of the range of returns.
_ROOM = 1e-4


def frontier(
    mean: Values,
    covariance: Values,
    constraints: Constraints | None = None,
    *,
    points: int = 50,
    targets: Values = None,
    solver: str = "auto",
    tolerance: float = GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callback = None,
) -> tuple[Result, ...]:
    """Find the portfolio of least variance at each of several returns. Values are variances.

    The returns are ``targets``, or else ``points`` evenly spaced ones, rising from that of the
    minimum-variance portfolio to the highest there is. ``time_limit`` covers the whole frontier.
    If it ends early, or the solver cannot reach the very top, the last result's ``notes`` say so.
    The other arguments are those of `minimax_regret`.

    Examples
    --------
    >>> import rrcone as rr
    >>> [round(r.value, 6) for r in rr.frontier([0.1, 0.2], [[1, 0], [0, 1]], points=3)]
    [0.5, 0.625, 1.0]
    """
    clock = dispatch.start(solver, tolerance, time_limit, threads, seed, progress)
    parameters = known(mean, covariance)
    posed = pose(Criterion.NOMINAL, MinVariance(), parameters, constraints)
    notes: tuple[str, ...] = ()
    top = None
    with blas.limited(clock.threads):
        require_region(posed.normalised(), clock)
        if targets is None:
            count = inputs.whole_number(points, "points", least=1)
            means = parameters.means[0]
            low = posed.net_return(_point(posed, MinVariance(), clock).weights, means)
            try:
                high = _point(posed, MaxReturn(), clock).value
            except UnboundedError:
                high = max(means.max(), low + np.ptp(means) / 2)
                notes = (
                    f"Returns have no limit, so the frontier ends at {high:.6g}. Set targets.",
                )
            targets = np.linspace(low, top := max(low, high), count)
        levels = inputs.floats(targets, "targets")
        if levels.ndim != 1 or not len(levels):
            raise InputError("targets must be a list of one or more returns.")
        results: list[Result] = []
        for level in levels:
            if results and clock.stopped():
                notes += (f"Stopped after {len(results)} of {len(levels)} points.",)
                break
            try:
                results.append(_point(posed, MinVariance(level), clock))
            except SolverError:
                if level != top:
                    raise
                short = level - _ROOM * np.ptp(levels)
                results.append(_point(posed, MinVariance(short), clock))
                notes += (f"The solver failed at the highest return, so this is at {short:.6g}.",)
    return (*results[:-1], replace(results[-1], notes=results[-1].notes + notes))


def _point(posed: Problem, objective: Objective, clock: SolveContext) -> Result:
    """Solve one point whole: as a QP, unless a solver is named or tracking error needs a cone."""
    run = SolveContext(clock.solver, clock.tolerance, threads=clock.threads, method="active set")
    posed = replace(posed, objective=objective)
    problem = posed.normalised()
    run.unit, oracle = problem.value_unit, Oracle.of(problem, run)
    quick = run.solver == "auto" and oracle.is_direct
    answer = robust.classical(oracle) if quick else robust.solve(problem, run)
    return conclude(posed, problem, answer, run)
