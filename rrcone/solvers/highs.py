"""The HiGHS back end, through SciPy, for programs with integer variables.

HiGHS has no cones, so it solves a linear program that encloses them closely.
"""

import ctypes
import math
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
from scipy import optimize

from rrcone.cones import ConeProgram, Outcome, Solution
from rrcone.cones.polyhedral import enclose
from rrcone.cones.stacked import stack
from rrcone.solvers.control import NODES, Control

_OUTCOMES = {0: Outcome.SOLVED, 2: Outcome.INFEASIBLE}

# The HiGHS in SciPy 1.17 prints this to C's standard output, whatever its options.
_STRAY = b"HighsMipSolverData::transformNewIntegerFeasibleSolution tmpSolver.run();\n"
_STDOUT = threading.Lock()


def solve(program: ConeProgram, control: Control) -> Solution:
    """Return the best integer point that a limited search finds."""
    form = stack(program)
    zero, nonnegative = enclose(program, form)
    extra = zero.shape[1] - 1 - len(form.cost)
    constraints = []
    for rows, is_zero in ((zero, True), (nonnegative, False)):
        side = -rows[:, :1].toarray().ravel()
        constraints.append(
            optimize.LinearConstraint(rows[:, 1:], side, side if is_zero else np.inf)
        )
    integers = np.zeros(len(form.cost) + extra)
    integers[form.integers] = 1
    built = control.elapsed()
    options = {"node_limit": NODES, "mip_rel_gap": control.accuracy}
    options |= {} if math.isinf(left := control.remaining()) else {"time_limit": left}
    with _without_stray_line():
        raw = optimize.milp(
            np.pad(form.cost, (0, extra)),
            integrality=integers,
            bounds=optimize.Bounds(-np.inf, np.inf),
            constraints=constraints,
            options=options,
        )
    primal = {} if raw.x is None else {name: raw.x[span] for name, span in form.columns.items()}
    # SciPy has no status of its own for the limit on nodes.
    unfinished = Outcome.INACCURATE if primal or "limit" in raw.message else Outcome.FAILED
    outcome = _OUTCOMES.get(raw.status, Outcome.STOPPED if control.should_stop() else unfinished)
    nodes, seconds = raw.mip_node_count or 0, control.elapsed() - built
    return Solution(outcome, primal, {}, raw.message, nodes, built, seconds)


@contextmanager
def _without_stray_line() -> Iterator[None]:
    """Hold back standard output, then pass on whatever else was written, as by another thread."""
    with ExitStack() as undo:
        with suppress(OSError):  # there may be no standard output, or nowhere to write
            if os.name == "posix":
                undo.enter_context(_STDOUT)
                real = undo.enter_context(os.fdopen(os.dup(1), "wb"))
                held = undo.enter_context(tempfile.TemporaryFile())

                def restore() -> None:
                    ctypes.CDLL(None).fflush(None)
                    os.dup2(real.fileno(), 1)
                    held.seek(0)
                    real.write(held.read().replace(_STRAY, b""))

                os.dup2(held.fileno(), 1)
                undo.callback(restore)
        yield
