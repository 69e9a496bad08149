"""Upper bounds on utility regret over an ellipsoid, from the multipliers of ARRP."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from rrcone.arrays import Array
from rrcone.certificate.ceiling import FLAT
from rrcone.certificate.record import Guarantee, Record
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import Domain, shortfall_matrix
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
    """

    kind = "multipliers"

    eta: float
    xi: Array
    lorentz: Array
    box: Array

    def matrix(self, domain: Domain) -> Array:
        """Return the matrix of the sum, with each multiplier first moved into its cone."""
        k, p = domain.ball, domain.slacks
        partners = np.asarray(np.maximum(self.xi, 0.0) @ p) / 2
        directions = self.lorentz[:, 1:].reshape(len(partners), k)
        partners[:, :k] += directions
        partners[:, -1] += np.maximum(self.lorentz[:, 0], np.linalg.norm(directions, axis=1))
        below, above = domain.box
        half = p.T @ partners
        half += (below.T @ sparse.diags_array(np.maximum(self.box, 0.0) / 2) @ above).toarray()
        total: Array = half + half.T
        total[np.arange(k), np.arange(k)] -= max(self.eta, 0.0)
        total[-1, -1] += max(self.eta, 0.0)
        return total


def least_corner(matrix: Array) -> float:
    """Return the least addition to the last diagonal entry that makes ``matrix`` semidefinite.

    This is a Schur complement, so it does not depend on the basis or its scaling.
    """
    block, edge, corner = matrix[:-1, :-1], matrix[:-1, -1], float(matrix[-1, -1])
    if not np.isfinite(matrix).all():
        return math.inf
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

    def matrix(self, problem: Problem, weights: Array) -> Array:
        """Return ARRP's matrix at ``γ = 0``."""
        assert isinstance(problem.uncertainty, Ellipsoid)
        domain = Domain.of(problem.region, problem.uncertainty.factor.shape[1])
        return domain.reduce(shortfall_matrix(problem, weights)) - self.multipliers.matrix(domain)

    def bound(self, problem: Problem, weights: Array) -> float:
        if not is_plain(problem):
            return math.inf
        return least_corner(self.matrix(problem, weights))


def is_plain(problem: Problem) -> bool:
    """Tell whether this is unscaled regret in utility or return, over an ellipsoid."""
    return (
        isinstance(problem.uncertainty, Ellipsoid)
        and bool(problem.reward)
        and not (problem.is_sharpe or problem.scaled or problem.rivals is not None)
    )
