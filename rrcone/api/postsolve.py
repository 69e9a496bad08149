"""From a method's answer to a `Result`, with every number recomputed from the certificate."""

import math
from dataclasses import replace

import numpy as np

from rrcone.api.cases import prior_of, worst_case_of
from rrcone.api.result import Evidence, Result, Stats, Status
from rrcone.base.arrays import Array
from rrcone.base.inputs import frozen
from rrcone.certificate.check import Certificate, evaluate, relative_gap
from rrcone.certificate.prior import PriorProof, worst_witness
from rrcone.errors import Message, SolverError, arg
from rrcone.methods.bounds import BOUNDS
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.credit import OWN, main_call, source_of
from rrcone.problem.problem import Problem


def conclude(posed: Problem, problem: Problem, answer: Answer, run: SolveContext) -> Result:
    """Return the result. ``problem`` is ``posed``, normalised."""
    with run.timing("check"):
        stated = _stated(posed, problem, answer.weights)
        weights, certificate = problem.inward(stated), _with_worst_witness(problem, answer, run)
        if broken := ", ".join(map(arg, problem.own.breaches(weights, slacks=certificate.slacks))):
            if problem.held is None:
                raise SolverError(f"The solver's portfolio breaks {broken}. Try another solver.")
            run.notes.append(
                f"The weights break {broken}. Rivals may not, so regret can be negative."
            )
        bounds, unit = evaluate(problem, weights, certificate), problem.value_unit
        evidence = Evidence(replace(posed), problem.units, certificate)
        worst = worst_case_of(evidence, problem, weights, bounds.value * unit)
        prior = prior_of(evidence)
    gap = relative_gap(bounds.lower, bounds.upper)
    status = Status.TIME_LIMIT if run.interrupted else Status.BOUNDED
    if math.isinf(gap) and not run.interrupted:
        run.notes.append("One of the bounds could not be proved. Limits on the weights may help.")
    if bounds.strain:
        run.notes.append(
            "Almost no portfolio meets the target return or the limit on risk. The tolerance on "
            f"constraints then moves the value, here by {bounds.strain * unit:.1g} or more. "
            "Relax that limit slightly."
        )
    _account_for_solver(run, gap)
    run.finish(bounds.lower, bounds.upper)
    return Result(
        weights=frozen(stated.copy()),
        assets=posed.assets,
        criterion=posed.criterion.value,
        value=bounds.value * unit,
        lower=bounds.lower * unit,
        upper=bounds.upper * unit,
        gap=gap,
        status=Status.OPTIMAL if gap <= run.tolerance else status,
        tolerance=run.tolerance,
        worst_case=worst,
        prior=prior,
        stats=_stats(problem, run),
        notes=tuple(dict.fromkeys(map(Message, run.notes))),
        _evidence=evidence,
        _warm=answer.warm,
    )


def _stated(posed: Problem, problem: Problem, x: Array) -> Array:
    """Return the user's weights. Adding the benchmark back can miss a bound by round-off."""
    if problem.origin is None:
        return x
    mandate = posed.own.mandate
    return (
        posed.held
        if posed.held is not None
        else np.clip(problem.outward(x), mandate.lower, mandate.upper)
    )


def _with_worst_witness(problem: Problem, answer: Answer, run: SolveContext) -> Certificate:
    """A scenario of the prior may hurt the weights more than the one that the method named."""
    certificate = answer.certificate
    if not isinstance(certificate.optimum, PriorProof):
        return certificate
    # On a dense covariance, looking takes up to a quarter as long as the solve.
    named, late = certificate.witness, run.interrupted or not run.has_time(run.elapsed / 4)
    if late and named and named.bound(problem, answer.weights) >= run.lower:
        return certificate  # no bound depends on it
    witnesses = [w for w in (named, *certificate.optimum.atoms) if w is not None]
    return replace(certificate, witness=worst_witness(problem, answer.weights, witnesses))


def _account_for_solver(run: SolveContext, gap: float) -> None:
    """Say so if the expected solver was passed over, and never let others answer for it."""
    if run.fallback and not run.choice.routine:
        run.notes.append(run.fallback)
    if run.solver == "auto" or run.interrupted or source_of(run.calls) != OWN:
        return
    if not run.calls:
        run.notes.append(f"The method needed no cone program, so {run.solver} was not used.")
    elif math.isfinite(gap):
        raise SolverError(
            f"{run.solver} found no solution ({run.calls[-1].status}), but there is one. "
            "Try another solver."
        )


def _stats(problem: Problem, run: SolveContext) -> Stats:
    calls = run.calls[run.deciding]
    # The main program is a bound's own, or else the one whose optimum is the criterion.
    main = main_call(calls, [*(bound.name for bound in BOUNDS), problem.criterion.value])
    sources = {"lower": run.lower_by, "upper": run.upper_by}
    if problem.held is None:
        sources["weights"] = sources[
            "upper" if problem.is_regret or not problem.reward else "lower"
        ]
    build, check = run.seconds["build"], run.seconds["check"]
    return Stats(
        solver=main.solver if main else calls[-1].solver if calls else run.quadratic,
        method=run.method,
        fallback=run.fallback,
        iterations=int(run.iterations),
        block_sizes={name: int(rows) for name, rows in run.blocks.items()},
        build_seconds=build,
        solve_seconds=max(run.elapsed - build - check, 0.0),
        check_seconds=check,
        details={name: float(value) for name, value in run.details.items()},
        trace=tuple(run.trace),
        calls=tuple(run.calls),
        main=main,
        sources=sources,
    )
