"""The Clarabel back end."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from rrcone.cones import ALPHA, Cone, ConeProgram, Outcome, Solution
from rrcone.cones.triangle import upper_by_columns
from rrcone.solvers.control import Control
from rrcone.solvers.layout import Layout, lay_out

logger = logging.getLogger(__name__)

_CONES: dict[Cone, Callable[[int], Any]] = {
    Cone.ZERO: clarabel.ZeroConeT,
    Cone.NONNEGATIVE: clarabel.NonnegativeConeT,
    Cone.LORENTZ: clarabel.SecondOrderConeT,
    Cone.PSD: clarabel.PSDTriangleConeT,
    Cone.POWER: lambda size: clarabel.PowerConeT(ALPHA),
}

_OUTCOMES = {
    "Solved": Outcome.SOLVED,
    "AlmostSolved": Outcome.INACCURATE,
    "MaxIterations": Outcome.INACCURATE,
    "MaxTime": Outcome.STOPPED,
    "CallbackTerminated": Outcome.STOPPED,
    "PrimalInfeasible": Outcome.INFEASIBLE,
    "AlmostPrimalInfeasible": Outcome.INFEASIBLE,
    "DualInfeasible": Outcome.UNBOUNDED,
    "AlmostDualInfeasible": Outcome.UNBOUNDED,
}

_CAREFUL = {
    "max_step_fraction": 0.7,
    "iterative_refinement_reltol": 1e-15,
    "iterative_refinement_abstol": 1e-15,
    "iterative_refinement_stop_ratio": 1.2,
}

# Tried in turn while the solver stalls far from the accuracy asked for.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    _CAREFUL,
    {"equilibrate_enable": False, "max_step_fraction": 0.9},
    {**_CAREFUL, "static_regularization_enable": False, "max_iter": 400},
)

# A stall within these factors of the accuracy is not worth a cheap retry, or a dear one.
_NEAR, _NEAR_IF_LARGE = 10.0, 100.0

# From this many entries a solve takes seconds, as can the factorisation before the first callback.
_LARGE_FACTOR = 1_000_000

# After a stall Clarabel accepts a ray at this tolerance, so a better iterate overrules one.
_DOUBTFUL_RAYS = {"AlmostPrimalInfeasible": 5e-5, "AlmostDualInfeasible": 5e-5}


def solve(program: ConeProgram, control: Control) -> Solution:
    """Solve, retrying after numerical trouble, and return the best attempt."""
    layout = lay_out(program, upper_by_columns)
    built = control.elapsed()
    attempts: list[Solution] = []
    for changes in _ATTEMPTS:
        last = _attempt(layout, control, changes)
        attempts.append(last)
        if _is_final(last, control.accuracy) or control.should_stop():
            break
        logger.debug("Clarabel ended %s with %s", program.name, last.message)
    proved = last.message in ("Solved", "PrimalInfeasible", "DualInfeasible")
    best = last if proved else min(attempts, key=_residual)
    return replace(
        best,
        outcome=Outcome.STOPPED if control.stopped and not proved else best.outcome,
        iterations=sum(attempt.iterations for attempt in attempts),
        build_seconds=built,
        solve_seconds=control.elapsed() - built,
        details={**best.details, "attempts": len(attempts)},
    )


def _is_final(solution: Solution, accuracy: float) -> bool:
    if solution.outcome in (Outcome.INACCURATE, Outcome.FAILED):
        large = solution.details.get("factor_nonzeros", 0) > _LARGE_FACTOR
        return _residual(solution) <= (_NEAR_IF_LARGE if large else _NEAR) * accuracy
    return solution.message not in _DOUBTFUL_RAYS


def _residual(solution: Solution) -> float:
    if not solution.primal:
        return _DOUBTFUL_RAYS.get(solution.message, math.inf)
    return max(solution.details[key] for key in ("primal_residual", "dual_residual", "gap"))


def _attempt(layout: Layout, control: Control, changes: dict[str, Any]) -> Solution:
    cost = layout.stacked.cost
    cones = [_CONES[cone](size) for cone, size in layout.cones]
    no_quadratic = sparse.csc_matrix((len(cost), len(cost)))
    try:
        solver = clarabel.DefaultSolver(
            no_quadratic, cost, layout.A, layout.b, cones, _settings(control, changes)
        )
        if solver.get_info().linsolver.nnzL > _LARGE_FACTOR and control.should_stop():
            return Solution(Outcome.STOPPED, {}, {}, "stopped before the first factorisation")
        solver.set_termination_callback(control.callback())
        raw = solver.solve()
    except BaseException as error:
        # A Rust panic derives from BaseException, and its class cannot be imported.
        if not (isinstance(error, Exception) or type(error).__name__ == "PanicException"):
            raise
        return Solution(Outcome.FAILED, {}, {}, f"{type(error).__name__}: {error}")
    status, info = str(raw.status), solver.get_info()
    outcome = _OUTCOMES.get(status, Outcome.FAILED)
    if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
        ray = layout.named(np.array(raw.x)) if outcome is Outcome.UNBOUNDED else {}
        return Solution(outcome, {}, {}, status, raw.iterations, ray=ray)
    details = {
        "primal_residual": raw.r_prim,
        "dual_residual": raw.r_dual,
        "gap": min(info.gap_abs, info.gap_rel),
        "factor_nonzeros": info.linsolver.nnzL,
    }
    primal, dual = layout.split(np.array(raw.x), np.array(raw.z))
    outcome = outcome if primal or outcome is Outcome.STOPPED else Outcome.FAILED
    return Solution(outcome, primal, dual, status, raw.iterations, details=details)


def _settings(control: Control, changes: dict[str, Any]) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = control.accuracy
    settings.max_threads = control.threads or 0
    # Decomposition would leave the dual matrix, which certificates need, to a numerical completion.
    settings.chordal_decomposition_enable = False
    for name, value in changes.items():
        setattr(settings, name, value)
    return settings
