"""A bound on utility regret over an ellipsoid that ignores the inequalities."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from rrcone.base.arrays import Array
from rrcone.certificate.dual_bound import FLAT, DualBound
from rrcone.certificate.inner import is_plain
from rrcone.certificate.record import Guarantee
from rrcone.problem.problem import Problem
from rrcone.problem.sets import Ellipsoid


@dataclass(frozen=True, eq=False)
class ClosedFormProof(Guarantee):
    """Moving ``d`` away from the classical portfolio ``a`` gains ``‖Mᵀd‖`` and costs ``λdᵀQd``.

    ``ceiling`` bounds the tangent of the central utility ``f`` at its anchor ``a`` by ``c``, so
    ``R(x) ≤ c − f(x) + ‖Mᵀ(a − x)‖ + max over d of (‖Mᵀd‖ − λdᵀQd)``.
    """

    kind = "closed-form"

    ceiling: DualBound

    def bound(self, problem: Problem, weights: Array) -> float:
        if not is_plain(problem):
            return math.inf
        return self.offset(problem, weights) + free_regret(problem)[0]

    def offset(self, problem: Problem, weights: Array) -> float:
        """Return the terms before the maximum. They vanish at the classical portfolio."""
        ellipsoid, region = problem.uncertainty, problem.region
        assert isinstance(ellipsoid, Ellipsoid)
        # The maximum is over moves that keep the equalities, so the anchor must meet them.
        rows, anchor = region.A[:, : problem.size], self.ceiling.anchor
        anchor = anchor + np.linalg.lstsq(rows, region.b - rows @ anchor)[0]
        centre = ellipsoid.center, ellipsoid.covariance
        best = replace(self.ceiling, anchor=anchor).bound(problem, *centre, robust=True)
        distance = float(np.linalg.norm((anchor - weights) @ ellipsoid.factor))
        return best - problem.score(weights, *centre) + distance


def free_regret(problem: Problem) -> tuple[float, Array]:
    """Return ``λ_max(MᵀPM) / 4λ`` with ``P = H(HᵀQH)⁺Hᵀ``, and the point ``u`` that attains it.

    The value is infinite if some riskless move has an uncertain return.
    """
    ellipsoid = problem.uncertainty
    assert isinstance(ellipsoid, Ellipsoid)
    moves = problem.region.chart[1][: problem.size].T.tocsr()
    moves = moves[np.flatnonzero(np.diff(moves.indptr))]
    risk, exposure = problem.penalty * ellipsoid.covariance, moves @ ellipsoid.factor
    if not exposure.any():
        return 0.0, np.zeros(exposure.shape[1])
    curvature = moves @ (moves @ risk).T
    root, failed = linalg.lapack.dpotrf(curvature, lower=True)
    if not failed and np.diag(root).min() > 1e-6 * np.sqrt(risk.max()):
        whitened = linalg.solve_triangular(root, exposure, lower=True, check_finite=False)
    else:
        values, vectors = np.linalg.eigh(curvature)
        curved, turned = values > 1e-13 * max(values[-1], risk.max()), vectors.T @ exposure
        if np.abs(turned[~curved]).max(initial=0.0) > FLAT * np.abs(ellipsoid.factor).max():
            return math.inf, _leading(turned[~curved])[1]
        whitened = turned[curved] / np.sqrt(values[curved, None])
    value, point = _leading(whitened)
    return value / 4, point


def _leading(matrix: Array) -> tuple[float, Array]:
    """Return the largest eigenvalue of ``matrixᵀ matrix``, and its eigenvector."""
    gram = matrix.T @ matrix
    last = len(gram) - 1
    values, vectors = linalg.eigh(gram, subset_by_index=(last, last), check_finite=False)
    if not len(values):
        # LAPACK can miss an eigenvalue that it is asked to pick out of a tight cluster.
        values, vectors = np.linalg.eigh(gram)
    return float(values[-1]), vectors[:, -1]
