"""Several solves that make one result: their shared clock, and proofs moved between them."""

from collections.abc import Callable
from dataclasses import replace

from rrcone.api.postsolve import conclude
from rrcone.api.result import Result
from rrcone.base.arrays import Array
from rrcone.methods.context import Answer, Progress, SolveContext
from rrcone.problem.problem import Criterion, Problem

# Solves a problem in the user's units, perhaps from an earlier result.
Solve = Callable[[Problem, SolveContext, Result | None], Result]


def again(run: SolveContext) -> SolveContext:
    """Return a context with the same settings, no bounds yet, and the time that is left."""
    left = None if run.time_limit is None else max(run.time_limit - run.elapsed, 0.0)

    def tell(progress: Progress) -> bool:
        run.interrupted = run.interrupted or bool(run.progress and run.progress(progress))
        return run.interrupted

    return SolveContext(run.solver, run.tolerance, left, run.threads, run.seed, tell)


def is_over(run: SolveContext) -> bool:
    return run.interrupted or not run.has_time(0.0)


def judged(result: Result, x: Array, run: SolveContext, solve: Solve) -> Result:
    """Return the result with other weights, proved, and its own bound on the optimum."""
    posed, certificate = result._evidence.problem, result._evidence.certificate
    if posed.is_regret:
        held = solve(replace(posed, criterion=Criterion.MAX_REGRET, held=x), again(run), result)
        certificate = replace(held._evidence.certificate, optimum=certificate.optimum)
    evidence = replace(result._evidence, certificate=certificate)
    return restated(replace(result, weights=x, _evidence=evidence), posed, run)


def restated(result: Result, posed: Problem, run: SolveContext) -> Result:
    """Recompute a result from its certificate, for a problem with the same rows."""
    problem = posed.normalised()
    check = SolveContext(tolerance=result.tolerance, interrupted=is_over(run))
    answer = Answer(problem.inward(result.weights), result._evidence.certificate, result._warm)
    found, stats = conclude(posed, problem, answer, check), result.stats
    seconds = max(run.elapsed - stats.build_seconds - stats.check_seconds, stats.solve_seconds)
    return replace(found, stats=replace(stats, solve_seconds=seconds), notes=result.notes)


def with_details(result: Result, **details: float) -> Result:
    """Record figures in ``stats.details``, which is saved with the result."""
    return replace(result, stats=replace(result.stats, details={**result.stats.details, **details}))
