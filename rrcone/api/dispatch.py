"""Checking a solve's settings, and sending a problem to its method."""

from collections.abc import Callable

from rrcone.api.postsolve import conclude
from rrcone.api.result import Result
from rrcone.base import blas, inputs
from rrcone.certificate.finite import needs_edges
from rrcone.errors import InputError
from rrcone.methods import robust, sdp
from rrcone.methods.context import Answer, Progress, SolveContext
from rrcone.methods.feasibility import require_region
from rrcone.methods.finite import edges, rivals, scenarios
from rrcone.problem.problem import Problem
from rrcone.problem.sets import FiniteSet

METHODS = ("auto", "arrp", "splitting", "exchange", "random", "sobol")


def start(
    solver: str,
    tolerance: float,
    time_limit: float | None,
    threads: int | None,
    seed: int,
    progress: Callable[[Progress], object] | None,
) -> SolveContext:
    """Start the clock on a solve with these settings."""
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of one argument, not {progress!r}.")
    run = SolveContext(
        solver=inputs.one_of(solver, "solver", ("auto", "mosek", "clarabel", "scs")),
        tolerance=inputs.number(tolerance, "tolerance", least=0),
        time_limit=inputs.optional_number(time_limit, "time_limit", least=0),
        threads=None if threads is None else inputs.whole_number(threads, "threads", least=1),
        seed=inputs.whole_number(seed, "seed", least=0),
        progress=progress,
    )
    if solver != "auto":
        run.choice  # noqa: B018 (a named solver that is unusable fails before any work)
    return run


def solve(
    posed: Problem,
    run: SolveContext,
    method: str = "auto",
    samples: int | None = None,
    warm_start: Result | None = None,
) -> Result:
    """Normalise a problem, solve it and check the answer."""
    inputs.one_of(method, "method", METHODS)
    if samples is not None:
        inputs.whole_number(samples, "samples", least=1)
        if method not in ("random", "sobol"):
            raise InputError("samples belongs to method='random' or 'sobol'. Choose one of them.")
    if not isinstance(warm_start, Result | None):
        raise InputError(f"warm_start must be an earlier Result, not {type(warm_start).__name__}.")
    with blas.limited(run.threads):
        with run.timing("build"):
            problem = posed.normalised()
            run.unit = problem.value_unit
            require_region(problem, run)
        answer = _answer(problem, run, method, samples, warm_start and warm_start._warm)
        return conclude(posed, problem, answer, run)


def _answer(
    problem: Problem, run: SolveContext, method: str, samples: int | None, warm: object
) -> Answer:
    if not problem.is_regret:
        return robust.solve(problem, run)
    finite = isinstance(problem.uncertainty, FiniteSet)
    if not finite and problem.rivals is None:
        return sdp.solve(problem, run, method, samples, warm)
    if method != "auto":
        raise InputError(
            f"method={method!r} is for an ellipsoid without given rivals. This problem has an "
            "exact method: leave method out."
        )
    if not finite:
        return rivals.solve(problem, run)
    return edges.solve(problem, run) if needs_edges(problem) else scenarios.solve(problem, run)
