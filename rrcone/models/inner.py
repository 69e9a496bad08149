"""Blocks that put an affine matrix in the inner cone of a `Domain`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import linalg, sparse

from rrcone.base.arrays import Array
from rrcone.cones import Cone, ConeProgram, Solution, smat, svec, svec_index
from rrcone.models.portfolio import placed
from rrcone.problem.quadratic import Domain, lorentz_form


class InnerCone:
    """Declares the multipliers, and requires a matrix less their terms to be semidefinite.

    The terms are ``η (1 − ‖u‖²)``, ``2 ξ_ij s_i s_j`` and ``2 s_i (τ_i + u_iᵀu)`` for slacks ``s``.
    Each further cone has Lorentz multipliers as the ball does, and ``nu`` weighs the further forms.

    Parameters
    ----------
    coefficients, constant
        The matrix, as `svec`, in terms of the program's variables.
    flat
        Columns that span the directions in which the domain is endless and nothing curves. The
        semidefinite part must vanish on them. Saying so in equalities keeps the program strictly
        feasible, and its solution accurate.
    margin
        How far the matrix, its corner aside, stays inside the semidefinite cone.
    """

    def __init__(
        self,
        program: ConeProgram,
        domain: Domain,
        coefficients: Mapping[str, Any],
        constant: Array,
        flat: Array | None = None,
        margin: float = 0.0,
    ) -> None:
        self.program, self.domain, order = program, domain, domain.order
        flat = np.zeros((order, 0)) if flat is None else flat
        grows = np.abs(domain.slacks @ flat).max(axis=1, initial=0.0) > 1e-9
        self.pairs = np.nonzero(np.triu(~np.outer(grows, grows), 1))
        self.forms = [i for i, form in enumerate(domain.forms) if _is_flat(form, flat)]
        pivots = linalg.qr(flat.T, mode="r", pivoting=True)[1] if flat.size else np.arange(0)
        self.kept = np.setdiff1d(np.arange(order), pivots[: flat.shape[1]])

        terms = {name: sparse.csr_array(rows) for name, rows in coefficients.items()}
        terms |= {name: -rows.T.tocsr() for name, rows in self._multipliers().items()}
        entries = svec_index(order, *(self.kept[i] for i in np.triu_indices(len(self.kept))))
        inside = svec(np.diag(np.r_[np.full(order - 1, margin), 0.0]))
        part = {name: rows[entries] for name, rows in terms.items()}
        program.add("psd", Cone.PSD, part, (constant - inside)[entries])
        if flat.size:
            self._vanish(terms, constant, flat)

    def _multipliers(self) -> dict[str, sparse.csr_array]:
        """Declare the multipliers, and return a row with the `svec` of each one's term."""
        domain, program, p = self.domain, self.program, self.domain.slacks
        fold, count = _folding(domain.order), p.shape[0]

        def products(rows: sparse.csr_array) -> sparse.csr_array:
            return 2 * sparse.kron(p, rows, format="csr") @ fold

        def flattened(forms: list[sparse.csr_array]) -> sparse.csr_array:
            return sparse.vstack([form.reshape(1, -1) for form in forms], format="csr") @ fold

        terms = {"xi": products(p)[self.pairs[0] * count + self.pairs[1]]}
        if domain.ball:
            terms["eta"] = flattened([lorentz_form(domain.ball_rows)])
        if self.forms:
            terms["nu"] = flattened([domain.forms[i] for i in self.forms])
        for name, rows in terms.items():
            program.variable(name, rows.shape[0])
            identity = sparse.eye_array(rows.shape[0])
            program.add(f"{name}_nonnegative", Cone.NONNEGATIVE, {name: identity})
        for suffix, cone in self._cones().items():
            tau, u, size = f"tau{suffix}", f"u{suffix}", cone.shape[0]
            program.variable(tau, count)
            program.variable(u, count * (size - 1))
            at = np.arange(count * size).reshape(count, size)
            stack = {tau: placed(at.size, at[:, 0]), u: placed(at.size, at[:, 1:].ravel())}
            program.add(f"lorentz{suffix}", Cone.LORENTZ, stack, count=count)
            terms |= {tau: products(cone[:1]), u: products(cone[1:])}
        return terms

    def _cones(self) -> dict[str, sparse.csr_array]:
        """Return each cone with more than a head, by the suffix of its multipliers' names."""
        cones = {f"_limit{i}": cone for i, cone in enumerate(self.domain.cones)}
        return {s: c for s, c in {"": self.domain.ball_rows, **cones}.items() if c.shape[0] > 1}

    def _vanish(self, terms: dict[str, sparse.csr_array], constant: Array, flat: Array) -> None:
        order = self.domain.order
        pick = sparse.eye_array(order, format="csr")[self.kept]
        apply = sparse.kron(pick, sparse.csr_array(flat.T), format="csr") @ _folding(order)
        rows, offset = {name: apply @ part for name, part in terms.items()}, apply @ constant
        used = np.flatnonzero(sum(abs(part).sum(axis=1) for part in rows.values()) > 1e-12)
        self.program.add("flat", Cone.ZERO, {n: r[used] for n, r in rows.items()}, offset[used])

    def read(self, solution: Solution) -> dict[str, Any]:
        """Return the multipliers, as the fields of a certificate."""
        domain, values, count = self.domain, solution.primal, self.domain.slacks.shape[0]
        xi, forms = np.zeros((count, count)), np.zeros(len(domain.forms))
        xi[self.pairs], forms[self.forms] = values.get("xi", 0.0), values.get("nu", 0.0)

        def lorentz(suffix: str) -> Array:
            if suffix not in self._cones():
                return np.zeros((count, 1))
            tails = values[f"u{suffix}"].reshape(count, -1)
            return np.column_stack([values[f"tau{suffix}"], tails])

        return {
            "eta": max(float(values["eta"][0]), 0.0) if domain.ball else 0.0,
            "xi": np.maximum(xi + xi.T, 0.0),
            "lorentz": lorentz(""),
            "box": np.zeros(domain.box[0].shape[0]),
            "cones": tuple(lorentz(f"_limit{i}") for i in range(len(domain.cones))),
            "forms": np.maximum(forms, 0.0),
        }

    def moments(self, solution: Solution) -> Array:
        """Return the dual matrix, a relaxation of ``E[zzᵀ]`` over the worst cases."""
        matrix = np.zeros((self.domain.order, self.domain.order))
        matrix[np.ix_(self.kept, self.kept)] = smat(solution.dual["psd"])
        return matrix


def _is_flat(form: sparse.csr_array, flat: Array) -> bool:
    return bool(np.abs(flat.T @ (form @ flat)).max(initial=0.0) <= 1e-9)


def _folding(order: int) -> sparse.csr_array:
    """Return the map from a flattened matrix, as a row, to the `svec` of its symmetric part."""
    i, j = np.divmod(np.arange(order * order), order)
    values = np.where(i == j, 1.0, math.sqrt(0.5))
    return sparse.csr_array((values, (i * order + j, svec_index(order, i, j))))
