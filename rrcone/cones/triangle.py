"""Symmetric matrices as vectors: the lower triangle by columns, off-diagonals times √2.

This is the order of MOSEK and SCS, and it preserves inner products.
"""

import math

import numpy as np

from rrcone.base.arrays import Array, Indices


def svec_order(length: int) -> int:
    """Return the order of the matrix whose vector has ``length`` entries."""
    order = (math.isqrt(8 * length + 1) - 1) // 2
    if order * (order + 1) != 2 * length:
        raise ValueError(f"{length} entries do not fill a triangle")
    return order


def svec_index(order: int, i: Indices, j: Indices) -> Indices:
    """Return the positions of the entries ``(i, j)``, taken from either triangle."""
    row, column = np.maximum(i, j), np.minimum(i, j)
    return np.asarray(column * order - column * (column + 1) // 2 + row)


def svec(matrix: Array) -> Array:
    """Return the vector of a symmetric matrix."""
    column, row = np.triu_indices(len(matrix))
    return np.where(row == column, 1.0, math.sqrt(2)) * matrix[row, column]


def smat(vector: Array) -> Array:
    """Invert `svec`."""
    order = svec_order(len(vector))
    column, row = np.triu_indices(order)
    matrix = np.empty((order, order))
    matrix[row, column] = matrix[column, row] = vector / np.where(row == column, 1.0, math.sqrt(2))
    return matrix


def upper_by_columns(length: int) -> Indices:
    """Return the permutation of `svec` into Clarabel's order, the upper triangle by columns."""
    order = svec_order(length)
    return svec_index(order, *np.tril_indices(order))
