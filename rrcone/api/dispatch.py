"""Checking a solve's settings, and sending a problem to its method."""

from collections.abc import Callable
from dataclasses import replace

from rrcone.api import grid, required, routing, sole
from rrcone.api.postsolve import conclude
from rrcone.api.restating import again
from rrcone.api.result import Result
from rrcone.base import blas, inputs
from rrcone.errors import InfeasibleError, InputError, arg, marked
from rrcone.methods import selection
from rrcone.methods.context import Answer, Progress, SolveContext
from rrcone.methods.feasibility import require_region
from rrcone.methods.request import Request
from rrcone.methods.riskless import require_finite
from rrcone.problem.problem import Problem
from rrcone.problem.required import Required
from rrcone.problem.slips import unit_notes

METHODS = routing.names()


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
    *,
    round_to: float | None = None,
    priced: bool = False,
) -> Result:
    """Solve a problem, with any required return and grid. ``priced`` asks what the first costs."""

    def once(problem: Problem, run: SolveContext, warm: Result | None) -> Result:
        return _solve(problem, run, method, samples, warm)

    needed = Required.of(posed) if posed.held is None else None
    if needed is None and round_to is None:
        return once(posed, run, warm_start)
    step = None if round_to is None else grid.checked_step(round_to, posed)
    if needed is None:
        result = once(posed, again(run), warm_start)
    else:
        result = required.meet(posed, needed, run, once, warm_start)
        result = required.priced(result, run, once) if priced else result
    return result if step is None else grid.rounded(result, step, run, once)


def _solve(
    posed: Problem, run: SolveContext, method: str, samples: int | None, warm_start: Result | None
) -> Result:
    """Normalise a problem, solve it and check the answer."""
    inputs.one_of(method, "method", routing.names())
    if samples is not None:
        inputs.whole_number(samples, "samples", least=1)
        first, *others = (each.name for each in routing.methods() if each.sampled)
        if method not in (first, *others):
            takers = " or ".join([arg("method", first), *others])
            raise InputError(f"{arg('samples')} belongs to {takers}. Choose one of them.")
    if not isinstance(warm_start, Result | None):
        raise InputError(f"warm_start must be an earlier Result, not {type(warm_start).__name__}.")
    run.notes += [*posed.uncertainty.notes, *unit_notes(posed.uncertainty)]
    mandate = posed.own.mandate
    if (mandate.soft or mandate.turnover_penalty) and not (posed.reward or posed.has_limit):
        run.notes.append(
            "A penalty is subtracted from the return, which this objective ignores, so the soft "
            f"limits have no effect. Make them hard, or give {arg('target_return')}."
        )
    with blas.limited(run.threads):
        with run.timing("build"):
            problem = posed.normalised()
            run.unit = problem.value_unit
            routing.choose(problem, method, run.solver)
            require_region(problem.own, run)
            _require_rival(problem, run)
            require_finite(problem)
        request = Request(method, samples, warm_start and warm_start._warm)
        answer = answer_to(problem, run, request)
        return conclude(posed, problem, answer, run)


def _require_rival(problem: Problem, run: SolveContext) -> None:
    if problem.own is not problem:
        try:
            require_region(problem, run)
        except InfeasibleError as error:
            raise InfeasibleError(f"In {arg('rival_constraints')}: {marked(error)}") from None


def answer_to(problem: Problem, run: SolveContext, request: Request) -> Answer:
    """Run the chosen method: once, or for each selection of assets that is tried."""

    def convex(problem: Problem, run: SolveContext, rough: bool) -> Answer:
        if (forced := sole.answer(problem, run)) is not None:
            return forced
        return routing.solve(problem, run, replace(request, rough=rough))

    mandate = problem.own.mandate
    if mandate.selection is None:
        return convex(problem, run, False)
    if problem.held is not None:
        return convex(problem.under(mandate.relaxed()), run, False)
    return selection.solve(problem, run, convex)
