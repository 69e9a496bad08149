"""Solve a MOSEK task without MOSEK's optimiser: read it back, and hand it to Clarabel.

Nothing here comes from rrcone, so agreement shows that a Fusion model is the right problem.
"""

import itertools
import math
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from unittest import mock

import clarabel
import mosek
import numpy as np
import pytest
from mosek import fusion
from scipy import sparse

INTERIOR = mosek.soltype.itr


@dataclass
class TaskSolution:
    """``values`` are by Fusion variable name; the duals have MOSEK's signs for a minimisation."""

    status: str
    optimum: float
    values: dict
    xx: np.ndarray
    y: np.ndarray
    doty: list


def solve_task(model):
    """Return the solution of a Fusion model's task, or of a task; it must have one."""
    solution = attempt_task(model.getTask() if hasattr(model, "getTask") else model)
    assert solution.status in ("Solved", "AlmostSolved"), solution.status
    return solution


def _enumerated(task):
    """Solve a task with a few binary variables by fixing them in every way."""
    whole = mosek.variabletype.type_int
    binaries = [j for j in range(task.getnumvar()) if task.getvartype(j) == whole]
    with mosek.Task(task) as copy:
        found = []
        for values in itertools.product((0.0, 1.0), repeat=len(binaries)):
            for j, value in zip(binaries, values, strict=True):
                copy.putvartype(j, mosek.variabletype.type_cont)
                copy.putvarbound(j, mosek.boundkey.fx, value, value)
            found.append(attempt_task(copy))
    sign = -1.0 if task.getobjsense() == mosek.objsense.maximize else 1.0
    return min(
        found, key=lambda s: (not s.status.endswith("Solved"), np.nan_to_num(sign * s.optimum))
    )


def attempt_task(task):
    if task.getnumintvar():
        return _enumerated(task)
    assert task.getnumbarvar() == task.getnumdjc() == 0
    n, m = task.getnumvar(), task.getnumcon()
    i, j, values = task.getatrip()
    rows = sparse.vstack([sparse.csr_array((values, (i, j)), (m, n)), sparse.eye_array(n)]).tocsr()
    bounds = [task.getconbound(k) for k in range(m)] + [task.getvarbound(k) for k in range(n)]
    pieces = [*_linear(rows, bounds), *_conic(task)]
    sign = -1.0 if task.getobjsense() == mosek.objsense.maximize else 1.0
    cost = np.array(task.getc())
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.chordal_decomposition_enable = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
    matrix = sparse.vstack([turn @ matrix for _, turn, matrix, _ in pieces])
    # Variables are in the user's units, which can be far from 1.
    unit = 1 / np.where((largest := abs(matrix).max(axis=0).toarray().ravel()) > 0, largest, 1.0)
    worth = np.abs(cost * unit).max() or 1.0
    raw = clarabel.DefaultSolver(
        sparse.csc_matrix((n, n)),
        sign * cost * unit / worth,
        sparse.csc_matrix(-matrix @ sparse.diags_array(unit)),
        np.concatenate([turn @ constant for _, turn, _, constant in pieces]),
        [cone for cone, *_ in pieces],
        settings,
    ).solve()
    ends = np.cumsum([turn.shape[0] for _, turn, _, _ in pieces])
    duals = [
        piece[1].T @ z
        for piece, z in zip(pieces, np.split(worth * np.array(raw.z), ends[:-1]), strict=True)
    ]
    xx, named = unit * raw.x, defaultdict(list)
    for k, value in enumerate(xx):
        named[task.getvarname(k).partition("[")[0]].append(value)
    values = {name: np.array(entries) for name, entries in named.items()}
    optimum = cost @ xx + task.getcfix()
    return TaskSolution(str(raw.status), optimum, values, xx, sum(duals[:3])[:m], duals[3:])


def _linear(rows, bounds):
    """Yield ``(cone, turn, A, b)``, which says that ``turn @ (A @ x + b)`` is in the cone."""
    key, eye = mosek.boundkey, sparse.eye_array(len(bounds), format="csr")
    for cone, keys, side, sign in (
        (clarabel.ZeroConeT, (key.fx,), 1, 1.0),
        (clarabel.NonnegativeConeT, (key.lo, key.ra), 1, 1.0),
        (clarabel.NonnegativeConeT, (key.up, key.ra), 2, -1.0),
    ):
        chosen = np.flatnonzero([bound[0] in keys for bound in bounds])
        limits = np.array([bound[side] if bound[0] in keys else 0.0 for bound in bounds])
        yield cone(len(chosen)), sign * eye[chosen], rows, -limits


def _conic(task):
    if not task.getnumacc():
        return
    i, j, values = task.getafeftrip()
    matrix = sparse.csr_array((values, (i, j)), (task.getnumafe(), task.getnumvar()))
    constant = np.array(task.getafegslice(0, task.getnumafe()))
    for k in range(task.getnumacc()):
        rows = np.array(task.getaccafeidxlist(k))
        cone, turn = _cone(task, task.getaccdomain(k), len(rows))
        yield cone, sparse.csr_array(turn), matrix[rows], constant[rows] - task.getaccb(k)


def _cone(task, index, size):
    domain, kind = task.getdomaintype(index), mosek.domaintype
    turn = sparse.eye_array(size, format="lil")
    if domain == kind.primal_power_cone:
        first, second = task.getpowerdomainalpha(index)
        assert size == 3
        return clarabel.PowerConeT(first / (first + second)), turn
    if domain == kind.rzero:
        return clarabel.ZeroConeT(size), turn
    if domain in (kind.rplus, kind.rminus):
        return clarabel.NonnegativeConeT(size), turn if domain == kind.rplus else -turn
    if domain == kind.quadratic_cone:
        return clarabel.SecondOrderConeT(size), turn
    if domain == kind.rquadratic_cone:
        # 2ab ≥ ‖c‖² is (a + b)² ≥ (a − b)² + 2‖c‖².
        turn *= math.sqrt(2)
        turn[:2, :2] = [[1, 1], [1, -1]]
        return clarabel.SecondOrderConeT(size), turn
    assert domain == kind.svec_psd_cone, domain
    order = math.isqrt(2 * size)
    lower = [(row, column) for column in range(order) for row in range(column, order)]
    place = {entry: k for k, entry in enumerate(lower)}
    upper = [place[column, row] for column in range(order) for row in range(column + 1)]
    return clarabel.PSDTriangleConeT(order), turn.tocsr()[upper]


def optimise(task):
    """Stand in for ``Task.optimize``: leave Clarabel's answer where MOSEK would leave its own."""
    solution = attempt_task(task)
    if task.getnumintvar():
        task.putxx(mosek.soltype.itg, solution.xx)
        return "Integer" if solution.status.endswith("Solved") else "NoInteger"
    flip = task.getobjsense() == mosek.objsense.maximize
    sign = -1.0 if flip else 1.0
    task.putxx(INTERIOR, solution.xx)
    if task.getnumcon():
        task.puty(INTERIOR, sign * solution.y)
        task.putslc(INTERIOR, sign * np.maximum(solution.y, 0))
        task.putsuc(INTERIOR, sign * np.maximum(-solution.y, 0))
    for k, doty in enumerate(solution.doty):
        task.putaccdoty(INTERIOR, k, sign * doty)
    return solution.status


STATUSES = {
    "Solved": (mosek.prosta.prim_and_dual_feas, mosek.solsta.optimal),
    # MOSEK too calls a solution optimal when it stalls close to its tolerances.
    "AlmostSolved": (mosek.prosta.prim_and_dual_feas, mosek.solsta.optimal),
    "PrimalInfeasible": (mosek.prosta.prim_infeas, mosek.solsta.prim_infeas_cer),
    "DualInfeasible": (mosek.prosta.dual_infeas, mosek.solsta.dual_infeas_cer),
    "Integer": (mosek.prosta.prim_feas, mosek.solsta.integer_optimal),
    "NoInteger": (mosek.prosta.prim_infeas, mosek.solsta.unknown),
}
UNKNOWN = (mosek.prosta.unknown, mosek.solsta.unknown)


@contextmanager
def optimiser_double(status=None, before=None):
    """Replace MOSEK's optimiser with Clarabel, below Fusion, so that Fusion's own reading runs.

    ``status`` overrides the problem and solution status, and ``before(task)`` runs first. A task
    has no setter for its statuses, so their getters are replaced too.
    """

    def run(task):
        if before:
            before(task)
        found = optimise(task)
        task.statuses = status or STATUSES.get(found, UNKNOWN)
        return mosek.rescode.ok

    with mock.patch.multiple(
        mosek.Task,
        optimize=run,
        getprosta=lambda task, _: task.statuses[0],
        getsolsta=lambda task, _: task.statuses[1],
    ):
        yield


def skip_without_licence():
    try:
        with fusion.Model() as model:
            model.constraint(model.variable(3), fusion.Domain.inQCone())
            model.solve()
    except fusion.OptimizeError:
        pytest.skip("MOSEK's optimiser needs a licence, and there is none")


def failing(code):
    """Make the optimiser fail with one of MOSEK's error codes."""

    def run(_):
        raise mosek.Error(mosek.rescode(code), "refused by a test double")

    return mock.patch.object(mosek.Task, "optimize", run)
