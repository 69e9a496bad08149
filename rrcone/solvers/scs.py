"""The SCS back end."""

import signal
from typing import Any

import scs

from rrcone.cones import ALPHA, Cone, ConeProgram, Outcome, Solution
from rrcone.solvers.control import Control
from rrcone.solvers.layout import Layout, lay_out

if not hasattr(scs, "SOLVE_SETTINGS"):
    # Earlier versions cannot change their limits between slices.
    raise ImportError(f"it is version {scs.__version__}, and 3.4 or later is needed")

_CONCLUSIVE = {
    scs.SOLVED: Outcome.SOLVED,
    scs.INFEASIBLE: Outcome.INFEASIBLE,
    scs.UNBOUNDED: Outcome.UNBOUNDED,
}

# SCS has no callback, so it runs in warm-started slices. They are counted in iterations, so that
# the answer does not depend on the clock, and are long enough for SCS to adapt its scaling.
_SLICE = 500
_MAX_ITERATIONS = 100_000

# A first-order method pays for further digits with far more iterations.
_FINEST = 1e-8


def solve(program: ConeProgram, control: Control) -> Solution:
    """Solve, and return the last finite iterate."""
    layout = lay_out(program)
    built = control.elapsed()
    eps = max(control.accuracy, _FINEST)
    data = {"A": layout.A, "b": layout.b, "c": layout.stacked.cost}
    try:
        solver = scs.SCS(data, _cones(layout), verbose=False, eps_abs=eps, eps_rel=eps)
        last, kept, iterations = _iterate(solver, control)
    except (ValueError, RuntimeError, ArithmeticError) as error:
        return Solution(Outcome.FAILED, {}, {}, str(error), build_seconds=built)
    primal, dual = layout.split(kept["x"], kept["y"]) if kept else ({}, {})
    outcome = _CONCLUSIVE.get(last["info"]["status_val"])
    ray = layout.named(last["x"]) if outcome is Outcome.UNBOUNDED else {}
    if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
        primal, dual = {}, {}
    elif outcome is None:
        unfinished = Outcome.INACCURATE if primal else Outcome.FAILED
        outcome = Outcome.STOPPED if control.stopped else unfinished
    items = {"primal_residual": "res_pri", "dual_residual": "res_dual", "gap": "gap"}
    details = {name: kept["info"][key] for name, key in items.items()} if primal else {}
    status, seconds = last["info"]["status"], control.elapsed() - built
    return Solution(outcome, primal, dual, status, iterations, built, seconds, details, ray=ray)


def _iterate(solver: Any, control: Control) -> tuple[dict[str, Any], dict[str, Any], int]:
    """Return the last slice, the last slice with an iterate, and the count."""
    kept: dict[str, Any] = {}
    iterations, length, poll = 0, _SLICE, control.callback()
    while True:
        # To SCS, a time limit of 0 means none.
        seconds = 0.0 if control.time_limit is None else max(control.remaining(), 1e-9)
        solver.update(max_iters=length, time_limit_secs=seconds)
        start = {key: kept[key] for key in "xys"} if kept else {}
        raw = solver.solve(warm_start=bool(start), **start)
        status = raw["info"]["status_val"]
        iterations += max(raw["info"]["iter"], 1)
        if status in (scs.SOLVED, scs.SOLVED_INACCURATE):
            kept = raw
        elif status == scs.SIGINT:
            signal.raise_signal(signal.SIGINT)  # SCS took it from the host's handler
        else:
            length *= 2  # there is no iterate to resume from, so the next slice must get further
        if status in _CONCLUSIVE or poll(None) or iterations >= _MAX_ITERATIONS:
            return raw, kept, iterations
        if status == scs.FAILED and raw["info"]["iter"] <= 0:
            return raw, kept, iterations


def _cones(layout: Layout) -> dict[str, Any]:
    zero, nonnegative, lorentz, psd, power = (
        [size for cone, size in layout.cones if cone is kind]
        for kind in (Cone.ZERO, Cone.NONNEGATIVE, Cone.LORENTZ, Cone.PSD, Cone.POWER)
    )
    return {
        "z": sum(zero),
        "l": sum(nonnegative),
        "q": lorentz,
        "s": psd,
        "p": [ALPHA] * len(power),
    }
