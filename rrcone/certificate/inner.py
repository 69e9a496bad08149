"""Upper bounds on regret over an ellipsoid or a box, from the multipliers of ARRP."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from rrcone.base.arrays import Array
from rrcone.certificate.dual_bound import FLAT
from rrcone.certificate.record import Guarantee, Record
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import Domain
from rrcone.problem.regret_form import rival_domain, shortfall_matrix
from rrcone.problem.sets import Ellipsoid


@dataclass(frozen=True, eq=False)
class Multipliers(Record):
    """Weights on quadratics that are plainly nonnegative on a `Domain` with slacks ``s = Pz``.

    Attributes
    ----------
    eta
        Weighs ``1 − ‖u‖²``.
    xi
        A square matrix; the term is ``sᵀ ξ s``.
    lorentz
        Row ``i`` is ``(τ_i, u_i)``; its term is ``2 s_i (τ_i + u_iᵀu)``.
    box
        Entry ``j`` weighs ``(v_j − low_j)(high_j − v_j)``. With ``eta``, these absorb a solver's
        error: raising them makes the matrix more convex.
    cones, forms
        If given: what ``lorentz`` is to the ball, for each of the domain's further cones; and a
        weight for each of its further forms.
    tangents
        For each further cone, the normals of the tangent planes that follow the other slacks.
    """

    kind = "multipliers"

    eta: float
    xi: Array
    lorentz: Array
    box: Array
    cones: tuple[Array, ...] = ()
    forms: Array | None = None
    tangents: tuple[Array, ...] = ()

    def matrix(self, domain: Domain) -> Array:
        """Return the matrix of the sum, with each multiplier first moved into its cone."""
        k, p = domain.ball, domain.touched(self.tangents).slacks
        partners = np.asarray(np.maximum(self.xi, 0.0) @ p) / 2
        partners += _into_cone(self.lorentz) @ domain.ball_rows
        for i, rows in enumerate(self.cones):
            partners += _into_cone(rows) @ domain.cones[i]
        below, above = domain.box
        half = p.T @ partners
        half += (below.T @ sparse.diags_array(np.maximum(self.box, 0.0) / 2) @ above).toarray()
        total: Array = half + half.T
        total[np.arange(k), np.arange(k)] -= max(self.eta, 0.0)
        total[-1, -1] += max(self.eta, 0.0)
        if self.forms is not None:
            for weight, form in zip(self.forms, domain.forms, strict=True):
                entries = form.tocoo()
                np.add.at(total, entries.coords, max(weight, 0.0) * entries.data)
        return total

    def mixed(self, own: float, other: "Multipliers", weight: float) -> "Multipliers":
        """Return ``own`` times these plus ``weight`` times others that have no products."""
        forms = other.forms
        if forms is not None:
            forms = weight * forms + (0.0 if self.forms is None else own * self.forms)
        return Multipliers(
            own * self.eta + weight * other.eta,
            own * self.xi,
            own * self.lorentz,
            own * self.box + weight * other.box,
            tuple(own * rows for rows in self.cones),
            forms,
            self.tangents,
        )


def _into_cone(rows: Array) -> Array:
    heads = np.maximum(rows[:, 0], np.linalg.norm(rows[:, 1:], axis=1))
    return np.column_stack([heads, rows[:, 1:]])


def least_corner(matrix: Array) -> float:
    """Return the least addition to the last diagonal entry that makes ``matrix`` semidefinite.

    This is a Schur complement, so it does not depend on the basis or its scaling.
    """
    block, edge, corner = matrix[:-1, :-1], matrix[:-1, -1], float(matrix[-1, -1])
    if not np.isfinite(matrix).all():
        return math.inf
    if not len(block):
        return -corner
    try:
        solved = linalg.solve_triangular(np.linalg.cholesky(block), edge, lower=True)
        return float(solved @ solved) - corner
    except np.linalg.LinAlgError:
        pass
    # A singular block is harmless if the form is constant along its null space, as it is for two
    # copies of one asset with no limits. Otherwise there is no bound.
    noise = 1e-13 * np.abs(block).max()
    if linalg.lapack.dpotrf(block + (noise + 1e-300) * np.eye(len(block)))[1]:
        return math.inf
    values, vectors = np.linalg.eigh(block)
    curved, slopes = values > noise, edge @ vectors
    if np.abs(slopes[~curved]).max(initial=0.0) > FLAT:
        return math.inf
    return float((slopes[curved] ** 2 / values[curved]).sum()) - corner


@dataclass(frozen=True, eq=False)
class InnerProof(Guarantee):
    """``γ − score_μ(y) + score_μ(x)``, less the multipliers' terms, is a sum of squares."""

    kind = "inner"

    multipliers: Multipliers

    def matrix(self, problem: Problem, weights: Array, share: float = 1.0) -> Array:
        """Return ARRP's matrix at ``γ = 0``, with ``share`` times the rival's score."""
        domain = rival_domain(problem)
        claim = domain.reduce(shortfall_matrix(problem, weights, share))
        return claim - self.multipliers.matrix(domain)

    def bound(self, problem: Problem, weights: Array) -> float:
        if problem.scaled or problem.rivals is not None:
            return math.inf
        return least_corner(self.matrix(problem, weights))


def is_plain(problem: Problem) -> bool:
    """Tell whether this is unscaled regret in utility or return, over an ellipsoid."""
    return (
        isinstance(problem.uncertainty, Ellipsoid)
        and bool(problem.reward)
        and not (problem.is_sharpe or problem.scaled or problem.rivals is not None)
    )
