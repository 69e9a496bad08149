"""Upper bounds on regret over an ellipsoid or a box, from the multipliers of ARRP."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT, TINY
from rrcone.certificate.record import Guarantee, Record
from rrcone.certificate.roundoff import rounding, score_range, small_units, span
from rrcone.problem.homogenise import linear_region
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import Domain
from rrcone.problem.regret_form import rival_domain, shortfall_matrix

# An eigenvalue this small beside the largest entry of its matrix is zero to round-off.
SINGULAR = 1e-13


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
        partners += into_cone(self.lorentz) @ domain.ball_rows
        for i, rows in enumerate(self.cones):
            partners += into_cone(rows) @ domain.cones[i]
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

    def magnitudes(self, domain: Domain) -> Array:
        """Return what each entry of `matrix` would be if none of its terms cancelled."""
        if any(np.abs(normals).max(initial=0.0) > 2 for normals in self.tangents):
            raise ValueError("the normal of a tangent is out of range")
        absolute = replace(
            domain,
            slacks=abs(domain.touched(self.tangents).slacks),
            box=(abs(domain.box[0]), abs(domain.box[1])),
            cones=tuple(map(abs, domain.cones)),
            forms=tuple(map(abs, domain.forms)),
        )
        cones = tuple(map(np.abs, self.cones))
        sizes = replace(self, lorentz=np.abs(self.lorentz), cones=cones, tangents=())
        total = np.abs(sizes.matrix(absolute))
        # A slack or a form that has cancelled to nothing still has the round-off of data of size 1.
        parts = (self.xi, sizes.lorentz, self.box, self.forms, *cones)
        total[-1, -1] += max(np.max(part, initial=0.0) for part in parts if part is not None)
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


def into_cone(rows: Array) -> Array:
    heads = np.maximum(rows[:, 0], np.linalg.norm(rows[:, 1:], axis=1))
    return np.column_stack([heads, rows[:, 1:]])


def least_corner(matrix: Array) -> float:
    """Return the least addition to the last diagonal entry that makes ``matrix`` semidefinite.

    This is a Schur complement, so it does not depend on the basis or its scaling.
    """
    least = _definite_corner(matrix)
    return _singular_corner(matrix) if least is None else least


def proved_corner(problem: Problem, weights: Array, matrix: Array, sizes: Array) -> float:
    """Widen `least_corner` by the round-off in it and in ARRP's matrix, given its magnitudes.

    Cholesky's factor is exact for a matrix within ``rounding`` of ``√(a_ii a_jj)``, whatever the
    condition. So both errors change the form by a multiple of ``(Σ √size_i |z_i|)²`` at most.
    """
    within, order = problem.uncertainty, len(matrix)
    definite = _definite_corner(matrix)
    if definite is None and small_units(problem).min() < 1:
        return math.inf  # that asset's curvature would pass for none
    least = _singular_corner(matrix) if definite is None else definite
    if not math.isfinite(least):
        return least
    errors = 2 * rounding(order, 1.0) * sizes.max(axis=1)
    errors[-1] += rounding(order, abs(least))
    if definite is None:
        errors[:-1] += SINGULAR * np.abs(matrix[:-1, :-1]).max()
    center, factor = within.axes()
    k, roots = factor.shape[1], np.sqrt(errors)
    exposure = problem.exposure(weights, problem.covariance)
    low, high = score_range(problem.own, weights, center, problem.covariance)
    own = high - low if math.isfinite(high - low) else 0.0
    own += problem.reward * rounding(order, float(within.reach @ np.abs(exposure)))
    largest = errors[k:-1].max(initial=0.0)
    gross = largest and span(linear_region(problem), largest, weights)
    if math.isinf(gross):
        # The rival is unlimited, so the errors must come out of the curvature.
        shifted = _definite_corner(matrix - order * np.diag(errors))
        return math.inf if shifted is None else shifted + own
    ball = np.linalg.norm(roots[:k], 2 if within.round else 1) if k else 0.0
    return float(least + own + (ball + math.sqrt(largest) * gross + roots[-1]) ** 2)


def _definite_corner(matrix: Array) -> float | None:
    """Return `least_corner`, unless the leading block has no Cholesky factor."""
    block, edge, corner = matrix[:-1, :-1], matrix[:-1, -1], float(matrix[-1, -1])
    if not np.isfinite(matrix).all():
        return math.inf
    if not len(block):
        return -corner
    try:
        solved = linalg.solve_triangular(np.linalg.cholesky(block), edge, lower=True)
    except np.linalg.LinAlgError:
        return None
    return float(solved @ solved) - corner


def _singular_corner(matrix: Array) -> float:
    """A singular block is harmless if the form is constant along its null space.

    So it is for two copies of one asset with no limits. Otherwise there is no bound.
    """
    block, edge, corner = matrix[:-1, :-1], matrix[:-1, -1], float(matrix[-1, -1])
    noise = SINGULAR * np.abs(block).max()
    if linalg.lapack.dpotrf(block + (noise + TINY) * np.eye(len(block)))[1]:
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

    def bound(self, problem: Problem, weights: Array) -> float:
        if problem.scaled or problem.rivals is not None:
            return math.inf
        return self.excess(problem, weights)

    def excess(self, problem: Problem, weights: Array, share: float = 1.0) -> float:
        """Return the least ``γ`` that is proved, with ``share`` times the rival's score."""
        problem = problem.dense
        domain = rival_domain(problem)
        claim = domain.reduce(shortfall_matrix(problem, weights, share))
        sizes = np.abs(claim) + self.multipliers.magnitudes(domain)
        sizes[-1, -1] += share
        return proved_corner(problem, weights, claim - self.multipliers.matrix(domain), sizes)


def is_plain(problem: Problem) -> bool:
    """Tell whether this is unscaled regret in utility or return, over an ellipsoid."""
    return (
        problem.uncertainty.round
        and bool(problem.reward)
        and not (problem.homogeneous or problem.scaled or problem.rivals is not None)
    )
