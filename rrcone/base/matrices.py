"""Small operations on dense symmetric matrices.

An eigenvalue is only known to round-off times the largest one. So a matrix is *equilibrated* before
it is factored or tested: each row and column is divided by its entry in a ``scale``.
"""

import numpy as np
from scipy.linalg import lapack

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, NEGLIGIBLE, ROUND_OFF

# No return has a larger standard deviation, as a fraction or once normalised. A row that does is in
# other units, and does not decide what counts as round-off in the others.
WILD = 10.0
# Rounding correlations to two decimals explains a defect of about 0.005. This leaves room.
ROUNDING = 0.02


def own_scale(matrix: Array) -> Array:
    """Return the scale that turns a covariance into correlations. A row of no variance has 0."""
    return np.asarray(np.sqrt(np.abs(matrix.diagonal())))


def common_scale(matrix: Array) -> Array:
    """Return the scale that shrinks only `WILD` rows. A riskless asset's noise stays noise."""
    return np.maximum(own_scale(matrix) / WILD, 1.0)


def equilibrated(matrix: Array, scale: Array) -> Array:
    """Divide the rows and columns by ``scale``, except where that is 0."""
    scale = np.where(scale > 0, scale, 1.0)
    return np.asarray(matrix / scale / scale[:, None])


def is_semidefinite(matrix: Array, slack: float = ROUND_OFF) -> bool:
    """Tell whether no eigenvalue is below ``-slack`` times the trace, in the `common_scale`."""
    matrix = equilibrated(matrix, common_scale(matrix))
    shift = slack * np.trace(matrix) + np.finfo(float).tiny
    return bool(lapack.dpotrf(matrix + shift * np.eye(len(matrix)))[1] == 0)


def positive_part(matrix: Array, scale: Array | None = None) -> Array:
    """Project a symmetric matrix onto the positive semidefinite cone, in a scale if given."""
    scale = np.ones(len(matrix)) if scale is None else scale
    values, vectors = np.linalg.eigh(equilibrated(matrix, scale))
    root = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))
    return np.asarray(root @ root.T)


def nearest_correlation(matrix: Array) -> Array:
    """The correlation matrix nearest to a symmetric one, in the Frobenius norm.

    Alternates between the semidefinite cone and the unit diagonal, with Dykstra's correction.
    """
    current, correction = matrix, np.zeros_like(matrix)
    for _ in range(2000):
        shifted = current - correction
        positive = positive_part(shifted)
        correction, current = positive - shifted, positive.copy()
        np.fill_diagonal(current, 1)
        if np.abs(np.diag(positive) - 1).max() < EXACT:
            break
    # Scaling keeps it semidefinite and makes the diagonal exact, however far the loop came.
    roots = np.sqrt(np.diag(positive))
    return np.asarray(positive / np.outer(roots, roots))


def root_of(covariance: Array) -> Array:
    """Return ``U`` with ``UᵀU = Q`` and as many rows as ``Q`` has rank."""
    # Factoring the correlations keeps a quiet asset from being lost beside a wild one.
    deviation = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    usual = min(deviation.max(), WILD) or 1.0
    deviation[deviation <= NEGLIGIBLE * usual] = usual
    correlation = covariance / np.outer(deviation, deviation)
    triangle, pivots, rank, _ = lapack.dpstrf(correlation, tol=ROUND_OFF * len(covariance))
    root = np.zeros((rank, len(covariance)))
    root[:, pivots - 1] = np.triu(triangle)[:rank]
    return np.asarray(root * deviation)


def equilibrated_root(covariance: Array) -> Array:
    """Return ``R = diag(σ) C^½``, where ``C^½`` is the symmetric root of the correlations.

    ``RRᵀ`` is the covariance in any units, and no pivot order or choice of basis decides ``R``.
    """
    scale = own_scale(covariance)
    values, vectors = np.linalg.eigh(equilibrated(covariance, scale))
    # The root of an eigenvalue's round-off would differ between machines in the eighth digit.
    values[values < len(values) * np.finfo(float).eps * values[-1]] = 0.0
    return np.asarray(scale[:, None] * (vectors * np.sqrt(values) @ vectors.T))


def true_root(covariance: Array, root: Array, weighted: Array) -> Array:
    """Return ``root`` if ``root @ root.T`` is the covariance, or else the nearest root that is.

    Nearness is in the metric ``W`` of ``weighted = W @ root``. Proofs refer to a root's columns, so
    another root would not serve, though it gave the same covariance.
    """
    error = equilibrated(root @ root.T - covariance, own_scale(covariance))
    if np.abs(error).max() <= EXACT and not root[covariance.diagonal() == 0].any():
        return root
    exact = equilibrated_root(covariance)
    left, _, right = np.linalg.svd(exact.T @ weighted)
    return np.asarray(exact @ left @ right)
