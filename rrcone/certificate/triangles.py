"""Triangle inequalities on bounded variables, which tighten ARRP."""

from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.certificate.record import Record


@dataclass(frozen=True, eq=False)
class Triangles(Record):
    """Weights on the quadratics ``1 + ab + bc + ca``, which are nonnegative on ``[−1, 1]³``.

    Attributes
    ----------
    corners
        A row of three whole numbers for each quadratic. ``j`` stands for the ``j``-th variable,
        counted from 1 and mapped from its box onto ``[−1, 1]``, and ``−j`` for its negative.
    weights
        One for each row.
    """

    kind = "triangles"

    corners: Indices
    weights: Array

    def matrix(self, variables: Array, box: tuple[Array, Array], cancel: bool = True) -> Array:
        """Return the matrix of the weighted sum, as a form in a vector ``t`` that ends in 1.

        ``variables @ t`` lies within ``box``. Without ``cancel``, every term counts as positive.
        """
        corners = self.corners.reshape(len(self.weights), 3)
        named, index = np.unique(np.abs(corners), return_inverse=True)
        if not np.isin(named, np.arange(1, len(variables) + 1)).all():
            raise ValueError("a triangle names a variable that does not exist")
        named, index = named.astype(int) - 1, index.reshape(corners.shape)
        low, high = box[0][named], box[1][named]
        if not (np.isfinite(high - low) & (high > low)).all():
            raise ValueError("a triangle names a variable that has no range")
        signed = 2 * variables[named]
        signed[:, -1] -= low + high
        signed /= (high - low)[:, None]
        weights, signs, turn = np.maximum(self.weights, 0.0), np.sign(corners), [1, 2, 0]
        if not cancel:
            signed, signs = np.abs(signed), np.abs(signs)
        pairs = np.zeros((len(named), len(named)))
        np.add.at(pairs, (index, index[:, turn]), weights[:, None] * signs * signs[:, turn])
        total: Array = signed.T @ (pairs + pairs.T) @ signed / 2
        total[-1, -1] += weights.sum()
        return total
