"""A bound on utility regret over an ellipsoid that ignores the inequalities."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.inner import SINGULAR, is_plain
from rrcone.certificate.record import Guarantee
from rrcone.certificate.roundoff import deviations, rounding, score_range
from rrcone.problem.covariance import dense
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import moments_of

# A smaller pivot leaves it to the eigenvalues to tell what is riskless.
_PIVOT = 1e-6


@dataclass(frozen=True, eq=False)
class ClosedFormProof(Guarantee):
    """Moving ``d`` away from the classical portfolio ``a`` gains ``‖Mᵀd‖`` and costs ``λdᵀQd``.

    ``dual`` bounds the tangent of the central utility ``f`` at its anchor ``a`` by ``c``, so
    ``R(x) ≤ c − f(x) + ‖Mᵀ(a − x)‖ + max over d of (‖Mᵀd‖ − λdᵀQd)``.
    """

    kind = "closed-form"

    dual: DualBound

    def bound(self, problem: Problem, weights: Array) -> float:
        if not is_plain(problem):
            return math.inf
        return self.offset(problem, weights) + free_regret(problem.dense)[0]

    def offset(self, problem: Problem, weights: Array) -> float:
        """Return the terms before the maximum. They vanish at the classical portfolio."""
        (center, factor), region = problem.uncertainty.axes(), problem.region
        # The maximum is over moves that keep the equalities, so the anchor must meet them.
        rows, anchor = dense(region.A[:, : problem.size]), self.dual.anchor
        anchor = anchor + np.linalg.lstsq(rows, region.b - rows @ anchor)[0]
        centre = center, problem.covariance
        best = replace(self.dual, anchor=anchor).bound(problem, *centre, robust=True)
        distance = float(np.linalg.norm((anchor - weights) @ factor))
        gross = problem.uncertainty.reach @ (np.abs(anchor) + np.abs(weights))
        distance += rounding(sum(factor.shape), float(gross))
        return best - score_range(problem.own, weights, *centre)[0] + distance


def free_regret(problem: Problem) -> tuple[float, Array]:
    """Return ``λ_max(MᵀPM) / 4λ`` with ``P = H(HᵀQH)⁺Hᵀ``, and the point ``u`` that attains it.

    The value is infinite if some riskless move has an uncertain return.
    """
    _, factor, covariance = moments_of(problem)
    moves = problem.region.chart[1][: problem.size].T.tocsr()
    moves = moves[np.flatnonzero(np.diff(moves.indptr))]
    # Each move is scaled to a gross risk of 1, so that a quiet asset is not taken for riskless.
    risk = problem.penalty * covariance
    gross = abs(moves) @ deviations(risk)
    moves = sparse.diags_array(1 / np.where(gross > 0, gross, 1.0)) @ moves
    exposure = moves @ factor
    if not exposure.any():
        return 0.0, np.zeros(exposure.shape[1])
    curvature = moves @ (moves @ risk).T
    root, failed = linalg.lapack.dpotrf(curvature, lower=True)
    if not failed and np.diag(root).min() > _PIVOT:
        whitened = linalg.solve_triangular(root, exposure, lower=True, check_finite=False)
    else:
        values, vectors = np.linalg.eigh(curvature)
        curved, turned = values > SINGULAR * max(values[-1], 1.0), vectors.T @ exposure
        if np.abs(turned[~curved]).max(initial=0.0) > FLAT * (abs(moves) @ np.abs(factor)).max():
            return math.inf, _leading(turned[~curved])[1]
        whitened = turned[curved] / np.sqrt(values[curved, None])
    value, point = _leading(whitened)
    return (value + rounding(sum(factor.shape), value)) / 4, point


def _leading(matrix: Array) -> tuple[float, Array]:
    """Return the largest eigenvalue of ``matrixᵀ matrix``, and its eigenvector."""
    gram = matrix.T @ matrix
    last = len(gram) - 1
    values, vectors = linalg.eigh(gram, subset_by_index=(last, last), check_finite=False)
    if not len(values):
        # LAPACK can miss an eigenvalue that it is asked to pick out of a tight cluster.
        values, vectors = np.linalg.eigh(gram)
    return float(values[-1]), vectors[:, -1]
