"""The regret of the classical portfolio if there were no inequalities."""

import math

import numpy as np
from scipy import linalg

from rrcone.arrays import Array
from rrcone.methods.fast.game import Game


def closed_form(game: Game) -> tuple[float, Array]:
    """Return ``λ_max(MᵀPM) / 4λ`` with ``P = H(HᵀQH)⁺Hᵀ``, and the point ``u`` that attains it.

    The value is infinite if some riskless move has an uncertain return.
    """
    curvature, exposure = -game.form[:-1, :-1], game.exposure[:-1]
    if not exposure.any():
        return 0.0, np.zeros(game.ball)
    root, failed = linalg.lapack.dpotrf(curvature, lower=True)
    if not failed and np.diag(root).min() > 1e-6 * np.diag(root).max():
        whitened = linalg.solve_triangular(root, exposure, lower=True, check_finite=False)
    else:
        values, vectors = np.linalg.eigh(curvature)
        curved, turned = values > 1e-13 * np.abs(game.risk).max(), vectors.T @ exposure
        riskless = turned[~curved]
        if np.abs(riskless).max(initial=0.0) > 1e-9 * np.abs(game.factor).max():
            return math.inf, _leading(riskless)[1]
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
