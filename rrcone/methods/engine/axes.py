"""A set of means as ``centre + Mu``, with products that use the structure of ``M``."""

from functools import cached_property

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array, Indices
from rrcone.base.memo import remembered
from rrcone.base.tolerances import NEAR
from rrcone.problem.covariance import dense
from rrcone.problem.sets import FiniteSet, SignalRanges, UncertaintySet


class Axes:
    """``M`` has shape ``(n, k)``. A *point* ``u`` lies in the unit ball, cube or simplex.

    Columns with one entry, such as independent errors, cost ``O(1)`` each in a product.

    Attributes
    ----------
    wide, columns
        The columns with more, of shape ``(n, k')``, and their places in ``M``.
    """

    def __init__(self, within: UncertaintySet) -> None:
        self._corners = within.corners if isinstance(within, SignalRanges) else None
        if isinstance(within, FiniteSet) and self._corners is None:
            self.centre = within.means.mean(axis=0)
            self._matrix = (within.means - self.centre).T
        else:
            self.centre, self._matrix = within.axes()
        self.round, self.boxed = within.round, not (within.round or within.finite)
        entries = np.asarray((self._matrix != 0).sum(axis=0))
        single = entries == 1
        self.size, self.columns = len(single), _span(np.flatnonzero(entries > 1))
        self.wide = dense(self._matrix[:, self.columns])
        self._narrow = sparse.csc_array(self._matrix[:, np.flatnonzero(single)])
        self._narrow.eliminate_zeros()
        self._places, self._assets = _span(np.flatnonzero(single)), _span(self._narrow.indices)

    @cached_property
    def factor(self) -> Array:
        """``M`` as a dense array."""
        return dense(self._matrix)

    @cached_property
    def gram(self) -> Array:
        """``MMᵀ``."""
        return self.factor @ self.factor.T

    @cached_property
    def errors(self) -> Array:
        """The size of each asset's independent error: for a box, its half-width."""
        return np.asarray(np.sqrt((self._narrow * self._narrow).sum(axis=1)))

    def exposures(self, weights: Array) -> Array:
        """Return ``Mᵀy`` for weights, or for each row of them."""
        found = np.zeros((*weights.shape[:-1], self.size))
        found[..., self.columns] = weights @ self.wide
        found[..., self._places] = weights[..., self._assets] * self._narrow.data
        return found

    def deviations(self, points: Array) -> Array:
        """Return ``Mu``, the mean less the centre, for a point or for each row of them."""
        found: Array = points[..., self.columns] @ self.wide.T
        if isinstance(self._assets, slice):
            found[..., self._assets] += points[..., self._places] * self._narrow.data
        else:
            found += (self._narrow @ points[..., self._places].T).T
        return found

    def means(self, points: Array) -> Array:
        return np.asarray(self.centre + self.deviations(points))

    def support(self, directions: Array, ties: Array | None = None) -> Array:
        """Return the maximiser of ``uᵀd`` for each row. On a cube, ``ties`` decide the rest."""
        if not self.boxed:
            return unit(directions)
        tied = directions if ties is None else directions + np.copysign(NEAR, ties)
        return np.where(tied > 0, 1.0, -1.0)

    def outward(self, points: Array) -> Array:
        """Return the set's own names for points. That of a box is the mean."""
        return self.means(points) if self.boxed else points

    def inward(self, names: Array) -> Array:
        """Invert `outward`. A mixture of the vertices of ranges becomes that of their corners."""
        if self._corners is not None:
            return np.asarray(names @ self._corners)
        if not self.boxed:
            return names
        return np.asarray((names - self.centre)[..., self._assets] / self._narrow.data)


axes_of = remembered(Axes)


def unit(rows: Array) -> Array:
    """Scale each row to length 1, leaving zero rows as they are."""
    lengths = np.sqrt(np.vecdot(rows, rows))[..., None]
    return np.asarray(rows / np.where(lengths > 0, lengths, 1.0))


def _span(at: Indices) -> Indices | slice:
    """Return consecutive places as a slice, which NumPy takes without a copy."""
    first = int(at[0]) if len(at) else 0
    return slice(first, first + len(at)) if (np.diff(at) == 1).all() else at
