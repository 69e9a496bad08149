"""Small operations on dense symmetric matrices."""

import numpy as np
from scipy.linalg import lapack

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEGLIGIBLE, ROUND_OFF


def is_semidefinite(matrix: Array, slack: float = ROUND_OFF) -> bool:
    """Tell whether no eigenvalue is below ``-slack`` times the trace."""
    shift = slack * np.trace(matrix) + np.finfo(float).tiny
    return bool(lapack.dpotrf(matrix + shift * np.eye(len(matrix)))[1] == 0)


def positive_part(matrix: Array) -> Array:
    """Project a symmetric matrix onto the positive semidefinite cone."""
    values, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(np.maximum(values, 0.0))
    return np.asarray(root @ root.T)


def root_of(covariance: Array) -> Array:
    """Return ``U`` with ``UᵀU = Q`` and as many rows as ``Q`` has rank."""
    # Factoring the correlations keeps a quiet asset from being lost beside a wild one.
    deviation = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    deviation[deviation <= NEGLIGIBLE * deviation.max()] = deviation.max() or 1.0
    correlation = covariance / np.outer(deviation, deviation)
    triangle, pivots, rank, _ = lapack.dpstrf(correlation, tol=ROUND_OFF * len(covariance))
    root = np.zeros((rank, len(covariance)))
    root[:, pivots - 1] = np.triu(triangle)[:rank]
    return np.asarray(root * deviation)
