"""The MOSEK Fusion back end."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import mosek
import numpy as np
from mosek import fusion

from rrcone.base.arrays import Array
from rrcone.cones import ConeProgram, Outcome, Solution
from rrcone.solvers import licence
from rrcone.solvers.control import NODES, Control
from rrcone.solvers.mosek_model import add_program

# Fusion's errors have two unrelated bases, and the low-level one can escape through it.
_ERRORS = (fusion.FusionException, fusion.FusionRuntimeException, mosek.Error)

# Programs with cones read the first three; linear programs read the rest.
_TOLERANCES = (
    "intpntCoTolPfeas",
    "intpntCoTolDfeas",
    "intpntCoTolRelGap",
    "intpntTolPfeas",
    "intpntTolDfeas",
    "intpntTolRelGap",
)


def solve(program: ConeProgram, control: Control) -> Solution:
    """Build a model, solve it and dispose of it.

    Fusion runs Python callbacks that swallow Ctrl-C. Python delivers signals to the main thread
    only, so the model lives on another thread while this one waits.
    """
    with ThreadPoolExecutor(1, thread_name_prefix="rrcone-mosek") as pool:
        try:
            return pool.submit(_solve, program, control).result()
        except BaseException:
            control.stopped = True
            raise


def require_licence() -> None:
    """Raise `LicenseError` unless Fusion will optimise. This sees ``Model.putlicensepath`` too."""
    try:
        with fusion.Model("licence") as model:
            model.constraint(model.variable(3), fusion.Domain.inQCone())
            model.setSolverParam("cacheLicense", "off")
            model.solve()
    except _ERRORS as error:
        refused = licence.remember(_cause(error))
    else:
        refused = licence.remember(None)
    if refused:
        raise licence.error(refused)


def _solve(program: ConeProgram, control: Control) -> Solution:
    with fusion.Model(program.name) as model:
        objective = add_program(model, program)[program.objective]
        # Minimising always gives the duals one sign convention, which is that of `Solution`.
        cost = fusion.Expr.neg(objective) if program.maximise else objective
        model.objective("objective", fusion.ObjectiveSense.Minimize, cost)
        _configure(model, program, control)
        built, refused = control.elapsed(), None
        try:
            model.solve()
            solution = _read(model, program, control)
        except _ERRORS as error:
            cause = _cause(error)
            refused = licence.remember(cause) if licence.is_refusal(cause) else None
            outcome = Outcome.STOPPED if control.stopped else Outcome.FAILED
            solution = Solution(outcome, {}, {}, licence.reason(cause))
    if refused:
        # Raised out here: Dask pickles an error's context too, and MOSEK's cannot be pickled.
        raise licence.error(refused)
    return replace(solution, build_seconds=built, solve_seconds=control.elapsed() - built)


def _configure(model: Any, program: ConeProgram, control: Control) -> None:
    if program.is_integer:
        model.setSolverParam("mioMaxNumBranches", NODES)
    for name in ("mioTolRelGap",) if program.is_integer else _TOLERANCES:
        model.setSolverParam(name, float(control.accuracy))
    model.setSolverParam("intpntBasis", "never")
    model.setSolverParam("cacheLicense", "off")  # or the process would keep a floating token
    if control.time_limit is not None:
        model.setSolverParam("optimizerMaxTime", float(control.remaining()))
    if control.threads is not None:
        model.setSolverParam("numThreads", int(control.threads))
    model.setCallbackHandler(control.callback())


def _read(model: Any, program: ConeProgram, control: Control) -> Solution:
    kinds = fusion.SolutionType
    model.selectedSolution(kinds.Integer if program.is_integer else kinds.Interior)
    model.acceptedSolutionStatus(fusion.AccSolutionStatus.Anything)
    problem, status = model.getProblemStatus(), model.getPrimalSolutionStatus()
    outcome = _outcome(problem, status, control)
    message = f"{problem}, {status}"
    if program.is_integer:
        if problem == fusion.ProblemStatus.PrimalInfeasibleOrUnbounded:
            outcome = Outcome.INFEASIBLE  # rrcone solves only bounded integer programs
        found = status in (fusion.SolutionStatus.Optimal, fusion.SolutionStatus.Feasible)
        nodes = int(model.getSolverIntInfo("mioNumBranch"))
        return Solution(outcome, _levels(model, program) if found else {}, {}, message, nodes)
    primal: dict[str, Array] = {}
    dual: dict[str, Array] = {}
    ray = _levels(model, program) if outcome is Outcome.UNBOUNDED else {}
    if outcome in (Outcome.SOLVED, Outcome.INACCURATE, Outcome.STOPPED):
        primal = _levels(model, program)
        dual = {name: np.array(model.getConstraint(name).dual()) for name in program.blocks}
        if not all(np.isfinite(part).all() for part in (*primal.values(), *dual.values())):
            outcome, primal, dual = Outcome.FAILED, {}, {}
    details = {
        "optimizer_seconds": float(model.getSolverDoubleInfo("optimizerTime")),
        "presolve_seconds": float(model.getSolverDoubleInfo("presolveTime")),
        "factor_flops": float(model.getSolverDoubleInfo("intpntFactorNumFlops")),
        "factor_nonzeros": float(model.getSolverLIntInfo("intpntFactorNumNz")),
        "primal_residual": float(model.getSolverDoubleInfo("intpntPrimalFeas")),
        "dual_residual": float(model.getSolverDoubleInfo("intpntDualFeas")),
    }
    iterations = int(model.getSolverIntInfo("intpntIter"))
    return Solution(outcome, primal, dual, message, iterations, details=details, ray=ray)


def _levels(model: Any, program: ConeProgram) -> dict[str, Array]:
    return {name: np.array(model.getVariable(name).level()) for name in program.variables}


def _outcome(problem: Any, status: Any, control: Control) -> Outcome:
    problems = fusion.ProblemStatus
    if status == fusion.SolutionStatus.Optimal:
        return Outcome.SOLVED
    if problem in (problems.PrimalInfeasible, problems.PrimalAndDualInfeasible):
        return Outcome.INFEASIBLE
    if problem == problems.DualInfeasible:
        return Outcome.UNBOUNDED
    if problem in (problems.IllPosed, problems.PrimalInfeasibleOrUnbounded):
        return Outcome.FAILED  # the vectors are a ray, not an iterate
    return Outcome.STOPPED if control.stopped or control.remaining() == 0 else Outcome.INACCURATE


def _cause(error: BaseException) -> BaseException:
    """Return the `mosek.Error` with the code, which ``OptimizeError`` keeps only as its context."""
    candidates = (error, error.__context__)
    return next((entry for entry in candidates if isinstance(entry, mosek.Error)), error)
