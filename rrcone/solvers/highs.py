"""The HiGHS back end, for programs with integer variables.

HiGHS has no cones, so it solves a linear program that encloses them closely. SciPy's copy of it is
not used: that reports a refused model as an infeasible one, and in SciPy 1.17 it writes to the
process's standard output whatever its options.
"""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array, Mask
from rrcone.cones import ConeProgram, Outcome, Solution
from rrcone.cones.polyhedral import enclose
from rrcone.cones.stacked import stack
from rrcone.solvers.control import NODES, Control

_STATUS = highspy.HighsModelStatus
_OUTCOMES = {
    _STATUS.kOptimal: Outcome.SOLVED,
    _STATUS.kInfeasible: Outcome.INFEASIBLE,
    _STATUS.kUnboundedOrInfeasible: Outcome.INFEASIBLE,  # the objective is bounded
    _STATUS.kTimeLimit: Outcome.STOPPED,
    _STATUS.kSolutionLimit: Outcome.INACCURATE,  # the limit on nodes
}


class Search(NamedTuple):
    """How a search ended, its best point if it found one, and a linear program's multipliers."""

    outcome: Outcome
    point: Array | None
    message: str
    nodes: int
    duals: Array | None = None


def solve(program: ConeProgram, control: Control) -> Solution:
    """Return the best integer point that a limited search finds."""
    form = stack(program)
    zero, nonnegative = enclose(program, form)
    rows = sparse.vstack([zero, nonnegative], format="csc")
    lower = -rows[:, :1].toarray().ravel()
    upper = np.where(np.arange(len(lower)) < zero.shape[0], lower, np.inf)
    free = np.full(rows.shape[1] - 1, np.inf)
    whole = np.isin(np.arange(len(free)), form.integers)
    cost, built = np.pad(form.cost, (0, len(free) - len(form.cost))), control.elapsed()
    outcome, point, message, nodes, _ = minimise(
        cost,
        rows[:, 1:],
        (lower, upper),
        (-free, free),
        whole,
        gap=control.accuracy,
        seconds=control.remaining(),
    )
    primal = {} if point is None else {name: point[span] for name, span in form.columns.items()}
    return Solution(outcome, primal, {}, message, nodes, built, control.elapsed() - built)


def minimise(
    cost: Array,
    rows: Array | sparse.sparray,
    sides: tuple[Array, Array],
    bounds: tuple[Array, Array],
    whole: Mask,
    *,
    gap: float,
    nodes: int = NODES,
    seconds: float = math.inf,
) -> Search:
    """Minimise ``costᵀv`` with ``rows @ v`` between ``sides`` and ``v`` between ``bounds``.

    The objective must be bounded below, since HiGHS does not always tell an unbounded integer
    program from an infeasible one.
    """
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", float(gap))
    highs.setOptionValue("mip_max_nodes", nodes)
    highs.setOptionValue("time_limit", float(seconds))
    matrix = sparse.csc_array(rows)
    sizes = len(cost), matrix.shape[0], matrix.nnz
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    taken = highs.passModel(*sizes, *form, cost, *bounds, *sides, *entries, whole.astype(np.int32))
    if taken == highspy.HighsStatus.kError:
        return Search(Outcome.FAILED, None, highs.modelStatusToString(_STATUS.kModelError), 0)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    outcome = _OUTCOMES.get(status, Outcome.FAILED)
    feasible = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    found = feasible and outcome not in (Outcome.FAILED, Outcome.INFEASIBLE)
    best, message = highs.getSolution(), highs.modelStatusToString(status)
    point = np.array(best.col_value) if found else None
    duals = np.array(best.row_dual) if best.dual_valid else None
    return Search(outcome, point, message, max(info.mip_node_count, 0), duals)
