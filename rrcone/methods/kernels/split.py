"""Writing a dense covariance as factors and a diagonal, and enclosing a dense ellipsoid likewise.

The diagonal is the risk that a separable bound charges each rival for; the larger, the tighter.
The checker verifies whatever is proposed here.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from rrcone.base.arrays import Array
from rrcone.base.matrices import root_of
from rrcone.base.tolerances import EXACT, FLAT, NEAR, NEGLIGIBLE, ROUND_OFF
from rrcone.certificate.roundoff import rounding
from rrcone.problem.decoupled import Decoupled

# The diagonal ends within about this share of the largest.
_LAST_BARRIER = 3e-3


def split_of(covariance: Array, late: Callable[[], bool]) -> tuple[Array, Array]:
    """Return ``B`` and ``d`` with ``Q = BBᵀ + diag(d)`` to round-off."""
    variances = covariance.diagonal()
    risky = np.flatnonzero(variances > 0)
    scale = np.sqrt(variances[risky])
    correlation = covariance[np.ix_(risky, risky)] / np.outer(scale, scale)
    share, inverse = np.zeros(len(risky)), _inverse(correlation)
    root = None
    if inverse is not None and inverse.diagonal().max(initial=0.0) < 1 / NEGLIGIBLE:
        # No asset's diagonal part exceeds the variance that the others leave unexplained.
        most = 1 / inverse.diagonal()
        share, root = _factor_model(correlation, most, late) or (
            _largest_diagonal(correlation, most, inverse, late),
            None,
        )
    if root is None:
        root = root_of(correlation - np.diag(share)).T if len(risky) else np.zeros((0, 0))
    loadings, specific = np.zeros((len(variances), max(root.shape[1], 1))), 0 * variances.clip(0)
    loadings[risky, : root.shape[1]], specific[risky] = root * scale[:, None], share * scale**2
    return loadings, specific


def _inverse(matrix: Array) -> Array | None:
    """Return the inverse of a positive definite matrix, or nothing."""
    root, failed = linalg.lapack.dpotrf(matrix)
    if failed or not len(matrix):
        return None
    upper = linalg.lapack.dpotri(root)[0]
    return np.asarray(upper + np.triu(upper, 1).T)


def _factor_model(
    correlation: Array, share: Array, late: Callable[[], bool]
) -> tuple[Array, Array] | None:
    """Recover a few factors and a diagonal, if the matrix is exactly that, by Newton's method.

    Scaled by too large a diagonal, such a matrix has no more eigenvalues above 1 than factors
    (Guttman, 1954).
    """
    last, wanted = np.inf, {"subset_by_value": (1 + FLAT, np.inf)}
    while not late() and share.min() > 0:
        scale = np.sqrt(share)
        scaled = correlation / np.outer(scale, scale)
        values, vectors = linalg.eigh(scaled, check_finite=False, **wanted)
        if 3 * len(values) > len(share) or values.min(initial=1.0) < 1:
            break
        root = vectors * np.sqrt(values - 1) * scale[:, None]
        residual = correlation - root @ root.T - np.diag(share)
        error = float(np.abs(residual).max())
        if error < rounding(len(share), 0.5) + ROUND_OFF:
            return share, root
        if error > last / 2 or not len(values):
            break
        last, wanted = error, {"subset_by_index": (len(share) - len(values), len(share) - 1)}
        rest = np.eye(len(share)) - vectors @ vectors.T
        share = share * (
            1
            + np.linalg.solve(rest**2 + ROUND_OFF * np.eye(len(share)), residual.diagonal() / share)
        )
    return None


def _largest_diagonal(
    correlation: Array, most: Array, inverse: Array, late: Callable[[], bool]
) -> Array:
    """Nearly maximise the sum of a diagonal that leaves the rest definite, by a barrier."""
    scale = np.sqrt(most)
    # The largest row sum bounds the largest eigenvalue.
    share = most / (2 * np.abs(inverse * np.outer(scale, scale)).sum(axis=1).max())
    found, barrier = _inverse(correlation - np.diag(share)), float(most.mean())
    for _ in range(25):
        if found is None or late() or barrier < _LAST_BARRIER * most.mean():
            break
        gradient = 1 / barrier + 1 / share - found.diagonal()
        step = linalg.cho_solve(linalg.cho_factor(found**2 + np.diag(share**-2)), gradient)
        for length in 0.6 ** np.arange(20):
            # Looking a little further keeps the iterate off the boundary.
            beyond = share + 1.2 * length * step
            if beyond.min() > 0 and not linalg.lapack.dpotrf(correlation - np.diag(beyond))[1]:
                share = share + length * step
                found = _inverse(correlation - np.diag(share))
                barrier *= 0.4 if length > 0.5 else 1.0
                break
    return np.asarray(share)


def envelope_of(factor: Array, covariance: Array, form: Decoupled) -> Array:
    """Return widths that enclose ``MMᵀ``: the lesser multiple of the covariance or the diagonal."""
    gram = factor @ factor.T
    multiple = gram.trace() / (covariance.trace() or 1.0)
    if np.abs(gram - multiple * covariance).max() <= ROUND_OFF * gram.max():
        return np.asarray(multiple * form.variances + form.pad(EXACT * len(gram) * gram.diagonal()))
    choices = []
    for widths, shape in (
        (multiple * form.variances, multiple * covariance),
        (form.pad(gram.diagonal()), np.diag(gram.diagonal())),
    ):
        # A ridge serves a singular shape, and absorbs the round-off of the eigenvalue.
        ridge = FLAT * np.maximum(shape.diagonal(), gram.diagonal()) + ROUND_OFF * gram.max()
        stretch = linalg.eigvalsh(gram, shape + np.diag(ridge))[-1] * (1 + 10 * NEAR)
        choices.append((stretch, stretch * (widths + form.pad(2 * ridge))))
    return np.asarray(min(choices, key=lambda choice: choice[0])[1])
