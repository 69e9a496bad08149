"""Quadratic programs in factor form, on Clarabel. No square matrix is formed."""

from contextlib import suppress

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array, Mask
from rrcone.base.tolerances import ACCURACY, EXACT
from rrcone.errors import InfeasibleError, SolverError, UnboundedError
from rrcone.problem.covariance import Covariance
from rrcone.problem.polyhedron import Polyhedron
from rrcone.solvers.qp import UNBOUNDED, ActiveSetQP, Optimum


def quadratic_program(
    region: Polyhedron, quadratic: Covariance, start: Array | None = None, spring: float = 0.0
) -> "QuadraticProgram":
    """Return what maximises ``linear @ v − xᵀPx − spring·‖v‖²`` best over this region."""
    if region.is_sparse:
        return SparseQP(region, quadratic, start, spring)
    quadratic = np.asarray(quadratic)
    if spring:
        quadratic = region.pad(region.pad(quadratic).T) + spring * np.eye(region.size)
    return ActiveSetQP(region, quadratic, start)


class SparseQP:
    """An `ActiveSetQP` for a `FactorCovariance`, with a variable for each factor's exposure."""

    def __init__(
        self,
        region: Polyhedron,
        quadratic: Covariance,
        start: Array | None = None,
        spring: float = 0.0,
    ) -> None:
        self.region, self.point = region, start
        loadings = quadratic.loadings[:, quadratic.loadings.any(axis=0)]
        factors = loadings.shape[1]
        self._diagonal = (
            2 * np.r_[region.pad(quadratic.specific_variances) + spring, np.ones(factors)]
        )
        self._rows = sparse.block_array(
            [
                [sparse.csr_array(region.pad(loadings.T)), -sparse.eye_array(factors)],
                [sparse.csr_array(region.A), None],
                [sparse.csr_array(region.G), None],
            ],
            format="csc",
        )
        self._sides = np.r_[np.zeros(factors), region.b, region.g]
        self._lower = np.r_[region.lower, np.full(factors, -np.inf)]
        self._upper = np.r_[region.upper, np.full(factors, np.inf)]
        self._factors = factors

    def solve(self, linear: Array) -> Optimum:
        """Raise `InfeasibleError` or `UnboundedError` if there is no maximiser."""
        linear = np.r_[linear, np.zeros(self._factors)]
        v, multipliers, resting = self._restricted(linear, 0 * linear, np.ones(len(linear), bool))
        # An interior point only nears its bounds. Put it on them, and let the rest make up for it.
        if resting.any() and not resting.all():
            ends = np.where(v - self._lower < self._upper - v, self._lower, self._upper)
            with suppress(InfeasibleError, SolverError):
                v = self._restricted(linear, np.where(resting, ends, 0.0), ~resting)[0]
        self.point = np.clip(v, self._lower, self._upper)[: self.region.size]
        return Optimum(self.point, multipliers[self._factors :])

    def _restricted(self, linear: Array, held: Array, free: Mask) -> tuple[Array, Array, Mask]:
        """Optimise the free variables. Return all, the multipliers, and which rest on a bound."""
        import clarabel

        lower, upper = self._lower[free], self._upper[free]
        floored, capped = np.flatnonzero(lower > -np.inf), np.flatnonzero(upper < np.inf)
        identity = sparse.eye_array(len(lower), format="csr")
        rows = sparse.vstack(
            [self._rows[:, np.flatnonzero(free)], -identity[floored], identity[capped]]
        )
        sides = np.r_[self._sides - self._rows @ held, -lower[floored], upper[capped]]
        equal, count = self._factors + len(self.region.b), len(self._sides)
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_feas, settings.tol_gap_abs, settings.tol_gap_rel = ACCURACY, EXACT, EXACT
        found = clarabel.DefaultSolver(
            sparse.csc_matrix(sparse.diags_array(self._diagonal[free])),
            -linear[free],
            sparse.csc_matrix(rows),
            sides,
            [clarabel.ZeroConeT(equal), clarabel.NonnegativeConeT(len(sides) - equal)],
            settings,
        ).solve()
        status = str(found.status)
        if status.endswith("PrimalInfeasible"):
            raise InfeasibleError("No portfolio meets the constraints.")
        if status.endswith("DualInfeasible"):
            raise UnboundedError(UNBOUNDED)
        if not status.endswith("Solved") or not found.r_prim <= 10 * ACCURACY:
            raise SolverError(
                f"Clarabel ended a quadratic program with {status}. Rescale the rows."
            )
        duals, slacks = np.array(found.z), np.array(found.s)
        v, resting = held.copy(), np.zeros(len(lower), bool)
        v[free] = found.x
        resting[np.r_[floored, capped][(slacks < np.minimum(duals, EXACT**0.5))[count:]]] = True
        return v, duals[:count], resting


QuadraticProgram = ActiveSetQP | SparseQP
