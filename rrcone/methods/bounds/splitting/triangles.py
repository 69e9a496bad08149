"""Triangle inequalities inside the splitting: finding the violated ones, and enforcing them."""

from itertools import permutations

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array, Indices
from rrcone.certificate.triangles import Triangles
from rrcone.problem.quadratic import Domain

# Separation tries every triple, so it takes only the variables that are nearest their middles.
_CANDIDATES = 64
# Cuts added at once, for each candidate. More add cost to each step and no speed.
_ADDED = 4
# A cut that is violated by less is not worth a restart of the acceleration.
_VIOLATION = 0.02
# The multipliers carry over from step to step, so a few passes keep up with the iterate.
_PASSES = 5
# A slab with less probability has no moments worth cutting.
_EMPTY = 1e-3


class Cuts:
    """A working set of inequalities ``1 + ab + bc + ca ≥ 0`` on variables with two bounds.

    With ``A = (1 + a)/2`` and ``Ā = (1 − a)/2``, which are scaled slacks, the left side is
    ``4(AB + ĀC̄ − BC̄)``. So a cut touches only entries of ``Z[s,s]``, and the projection onto those
    entries becomes a small quadratic program, solved through its multipliers ``weights``.
    """

    def __init__(self, domain: Domain, scales: Array) -> None:
        region, (floored, capped) = domain.region, domain.bounded
        self._order = len(scales)
        # The proof measures a variable against the box, which its own bounds must therefore be.
        both = (region.lower == region.box[0]) & (region.upper == region.box[1])
        both &= np.isfinite(region.box).all(axis=0) & (region.upper > region.lower)
        self._variables = np.flatnonzero(both)
        # Row j, or −j, of these tables describes the slack A of the corner j, or −j.
        self._slack = np.zeros(2 * region.size + 1, dtype=np.intp)
        self._slack[1 + floored] = 1 + np.arange(len(floored))
        self._slack[-1 - capped] = 1 + len(floored) + np.arange(len(capped))
        widths = np.where(both, region.upper - region.lower, 1.0)
        self._gauge = 1 / (scales[self._slack] * np.r_[1.0, widths, widths[::-1]])
        self.corners: Indices = np.zeros((0, 3), dtype=np.intp)
        self.weights: Array = np.zeros(0)

    def triangles(self, weight: float) -> Triangles | None:
        """Return the cuts in use, with their multipliers times ``weight``."""
        used = self.weights > 0
        if not used.any():
            return None
        return Triangles(self.corners[used], weight * self.weights[used])

    def separate(self, moments: Array) -> bool:
        """Swap idle cuts for those that ``moments`` violates most. Tell whether there were any."""
        if len(self._variables) < 3 or moments[0, 0] < _EMPTY:
            return False
        corners, moments = self._variables + 1, moments / moments[0, 0]
        means = moments[self._slack[corners], 0] * self._gauge[corners]
        corners = np.sort(corners[np.argsort(np.abs(means - 0.5), kind="stable")[:_CANDIDATES]])
        signed = np.zeros((len(corners), self._order))
        for sign in (1, -1):
            at = sign * corners
            signed[np.arange(len(at)), self._slack[at]] = sign * self._gauge[at]
        pairs = signed @ moments @ signed.T
        each = np.arange(len(corners))
        i, j, k = np.nonzero((each[:, None, None] < each[:, None]) & (each[:, None] < each))
        signs = np.array([[1, 1, 1], [1, 1, -1], [1, -1, 1], [1, -1, -1]])
        values = (
            1
            + np.column_stack([pairs[j, k], pairs[i, k], pairs[i, j]])
            @ (signs[:, [1, 0, 0]] * signs[:, [2, 2, 1]]).T
        )
        triples, kinds = np.nonzero(values < -_VIOLATION)
        if not len(triples):
            return False
        worst = np.argsort(values[triples, kinds], kind="stable")[: _ADDED * len(corners)]
        found = corners[np.column_stack([i, j, k])[triples[worst]]] * signs[kinds[worst]]
        used = self.weights > 0
        merged, first = np.unique(np.vstack([self.corners[used], found]), True, axis=0)
        self.replace(merged, np.r_[self.weights[used], np.zeros(len(found))][first])
        return True

    def replace(self, corners: Indices, weights: Array) -> None:
        """Make these the working set."""
        self.corners, self.weights = corners.astype(np.intp), weights.copy()
        # Each order of the corners writes the cut in other entries. Short rows converge faster.
        a, b, c = np.moveaxis(self.corners[:, list(permutations(range(3)))], -1, 0)
        left, right = np.stack([a, -a, b], axis=-1), np.stack([b, -c, -c], axis=-1)
        values = self._gauge[left] * self._gauge[right] * [4.0, 4.0, -4.0]
        shares = 1 / np.sum(values**2, axis=2, keepdims=True)
        values *= shares / shares.sum(axis=1, keepdims=True)
        left, right = self._slack[left].ravel(), self._slack[right].ravel()
        places = np.minimum(left, right) * self._order + np.maximum(left, right)
        places, columns = np.unique(places, return_inverse=True)
        self._entries = np.divmod(places, self._order)
        rows = np.repeat(np.arange(len(corners)), 18)
        self._rows = sparse.csr_array((values.ravel(), (rows, columns)))
        self._columns = sparse.csr_array(self._rows.T / 2)
        self._steps = 1 / (abs(self._rows) @ abs(self._columns).sum(axis=1))

    def enforce(self, block: Array) -> None:
        """Improve the multipliers for projecting ``block``, and add their terms to it."""
        if not len(self.weights):
            return
        entries, ahead = block[self._entries].astype(float), self.weights
        for count in range(_PASSES):
            values = self._rows @ np.maximum(entries + self._columns @ ahead, 0.0)
            last, self.weights = self.weights, np.maximum(ahead - self._steps * values, 0.0)
            ahead = self.weights + count / (count + 3) * (self.weights - last)
        self.add_to(block)

    def add_to(self, block: Array) -> None:
        """Add the cuts' matrices, times their multipliers, to ``block``."""
        if len(self.weights):
            block[self._entries] += self._columns @ self.weights
            block[self._entries[::-1]] = block[self._entries]
