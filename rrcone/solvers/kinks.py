"""A region's kinks, rewritten as purchases and sales."""

from dataclasses import replace
from typing import Self

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.problem.polyhedron import Polyhedron


def kink_rows(region: Polyhedron) -> tuple[Indices, Indices]:
    """Return the auxiliaries ``p ≥ 0`` with a row ``y − p ≤ kink`` in ``G``, and those rows."""
    each = np.arange(len(region.kinked))
    if not len(each) or not len(region.g):
        return each[:0], each[:0]
    columns = region.assets + each
    short = np.count_nonzero(region.G, axis=1) == 2
    fits = (region.G[:, columns] == -1) & (region.G[:, region.kinked] == 1) & short[:, None]
    fits &= (region.g[:, None] == region.kinks) & (region.lower[columns] == 0)
    each = each[fits.any(axis=0)]
    return each, fits[:, each].argmax(axis=0)


class Trades:
    """The change of variables ``y = kink + p − m``, which puts the sale ``m`` in place of ``y``.

    A weight on its kink is then two variables at rest on their bounds, and its row is gone. The
    new region keeps the optimum only if nothing rewards a larger ``p``.

    Attributes
    ----------
    region, hessian
        In the new variables.
    sales, purchases
        The positions of each ``m`` and of its ``p``.
    """

    def __init__(self, old: Polyhedron, hessian: Array, each: Indices, rows: Indices) -> None:
        self._old, self._old_hessian, self._own = old, hessian, rows
        self.sales, self.purchases = old.kinked[each], old.assets + each
        self._kinks, self._kept = old.kinks[each], np.delete(np.arange(len(old.g)), rows)
        self._pull = hessian[:, self.sales] @ self._kinks
        self.hessian = self._columns(self._columns(hessian).T)
        lower, upper, others = old.lower.copy(), old.upper.copy(), old.G[self._kept]
        lower[self.sales], upper[self.sales] = 0.0, self._kinks - old.lower[self.sales]
        room = old.upper[self.sales] - self._kinks
        upper[self.purchases] = np.minimum(upper[self.purchases], room)
        self.region = replace(
            old,
            A=self._columns(old.A),
            b=old.b - old.A[:, self.sales] @ self._kinks,
            G=self._columns(others),
            g=old.g[self._kept] - others[:, self.sales] @ self._kinks,
            lower=lower,
            upper=upper,
            kinked=each[:0],
            kinks=self._kinks[:0],
        )

    @classmethod
    def of(cls, region: Polyhedron, hessian: Array) -> Self | None:
        """Rewrite the first kink of each weight that allows it, if there is any."""
        each, rows = kink_rows(region)
        weights, kinks, columns = region.kinked[each], region.kinks[each], region.assets + each
        plain = ~hessian[columns].any(axis=1) & ~region.A[:, columns].any(axis=0)
        plain &= (region.G[:, columns] < 0).sum(axis=0) == 1
        plain &= (region.lower[weights] < kinks) & (kinks < region.upper[weights])
        first = np.flatnonzero(plain)[np.unique(weights[plain], return_index=True)[1]]
        return cls(region, hessian, each[first], rows[first]) if len(first) else None

    def linear(self, linear: Array) -> Array:
        """Return the linear term in the new variables."""
        return self._columns(linear - self._pull)

    def enter(self, v: Array) -> Array:
        """Return a point in the new variables."""
        point, away = v.copy(), v[self.sales] - self._kinks
        point[self.sales], point[self.purchases] = np.maximum(-away, 0.0), np.maximum(away, 0.0)
        return point

    def leave(self, point: Array, multipliers: Array, linear: Array) -> tuple[Array, Array]:
        """Return an optimum and its multipliers in the old variables."""
        old, new, v = self._old, self.region, point.copy()
        low, high = old.lower[self.sales], old.upper[self.sales]
        away = point[self.purchases] - point[self.sales]
        weights = np.clip(self._kinks + away, low, high)
        # A weight on a bound must equal it exactly.
        weights = np.where(-away >= new.upper[self.sales], low, weights)
        v[self.sales] = np.where(away >= high - self._kinks, high, weights)
        v[self.purchases] = np.maximum(away, 0.0)

        equal, unequal = multipliers[: len(old.b)], np.zeros(len(old.g))
        unequal[self._kept] = multipliers[len(old.b) :]
        reduced = linear - self._old_hessian @ v - equal @ old.A - unequal @ old.G
        capped = (away >= old.upper[self.purchases]) & (v[self.sales] < high)
        most = np.where(capped, np.inf, -reduced[self.purchases])
        unequal[self._own] = np.maximum(np.minimum(reduced[self.sales], most), 0.0)
        return v, np.concatenate([equal, unequal])

    def _columns(self, matrix: Array) -> Array:
        result = matrix.copy()
        result[..., self.purchases] += matrix[..., self.sales]
        result[..., self.sales] *= -1
        return result
