"""Symmetric systems in which each coordinate has a small block, and a few unknowns are shared."""

import numpy as np
from scipy.linalg import blas, lapack

from rrcone.base.arrays import Array

# Round-off can cancel a pivot, which is positive in exact arithmetic.
_LEAST_PIVOT = 1e-30
# This share is added to the diagonal, so that rows may depend on each other.
_DEPENDENT = 1e-13


class Arrow:
    """One such system, factored in ``O(n·k²)`` for ``k`` shared unknowns.

    Parameters
    ----------
    blocks
        Upper triangles, with the coordinate last, over its own unknowns and then its *channels*.
        They are overwritten.
    channels
        For each, a place among the shared unknowns and a matrix. A coordinate's channel is the
        product of its column with the unknowns from that place on.
    corner
        What the shared unknowns' own matrix has besides. It is overwritten.
    """

    def __init__(self, blocks: Array, channels: list[tuple[int, Array]], corner: Array) -> None:
        self.channels = [(slice(first, first + len(matrix)), matrix) for first, matrix in channels]
        self.pivots, self.factors = [], []
        for k in range(len(blocks) - len(channels)):
            self.pivots.append(np.maximum(blocks[k, k], _LEAST_PIVOT))
            self.factors.append(factor := blocks[k, k + 1 :] / self.pivots[k])
            for j in np.flatnonzero(factor.any(axis=1)) + k + 1:
                blocks[j, j:] -= blocks[k, j] * factor[j - k - 1 :]
        rest = blocks[len(self.pivots) :, len(self.pivots) :]
        for a, (rows, first) in enumerate(self.channels):
            corner[rows, rows] += _square(first, rest[a, a])
            for b, (columns, second) in enumerate(self.channels[a + 1 :], a + 1):
                if len(first) <= len(second):
                    part = first * rest[a, b] @ second.T
                else:
                    part = first @ (second * rest[a, b]).T
                corner[rows, columns] += part
                corner[columns, rows] += part.T
        corner.flat[:: len(corner) + 1] *= 1 + _DEPENDENT
        self.lu = lapack.dgetrf(corner)[:2] if len(corner) else None

    def solve(self, own: Array, shared: Array) -> tuple[Array, Array]:
        """Turn right sides, by block and shared, into the unknowns and the channels' values."""
        count = len(self.pivots)
        for k, factor in enumerate(self.factors):
            own[k + 1 :] -= factor * own[k]
        for k, (span, matrix) in enumerate(self.channels, count):
            shared[span] += matrix @ own[k]
        if self.lu is not None:
            shared = lapack.dgetrs(*self.lu, shared)[0]
        for k, (span, matrix) in enumerate(self.channels, count):
            own[k] = shared[span] @ matrix
        for k in reversed(range(count)):
            own[k] = own[k] / self.pivots[k] - np.einsum("an,an->n", self.factors[k], own[k + 1 :])
        return own, shared


def _square(matrix: Array, weights: Array) -> Array:
    """Return ``matrix · diag(weights) · matrixᵀ``, for weights that have one sign to round-off."""
    if len(matrix) < 32:
        return matrix * weights @ matrix.T
    sign = 1.0 if weights.sum() > 0 else -1.0
    upper = blas.dsyrk(sign, (matrix * np.sqrt(np.maximum(sign * weights, 0.0))).T, trans=True)
    return np.asarray(upper + np.triu(upper, 1).T)
