"""Projection onto a box that is cut by a budget."""

from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array


@dataclass(frozen=True, eq=False)
class BudgetBox:
    """``{y : low ≤ y ≤ high, Σy = budget}``, on which projection is a sort."""

    low: Array
    high: Array
    budget: float | None

    def project(self, rows: Array) -> Array:
        """Return the nearest point to each row: ``clip(row − t)``, for the ``t`` on budget."""
        if self.budget is None:
            return np.clip(rows, self.low, self.high)
        n, each = len(self.low), np.arange(len(rows))
        # A weight starts to rise at one kink and stops at another. The last bit of each kink
        # records which, so that a plain sort does the work of a far slower argsort.
        kinks = np.hstack([self.low - rows, self.high - rows])
        bits = kinks.view(np.int64)
        bits[:, :n] |= 1
        bits[:, n:] &= -2
        kinks.sort(axis=1)
        rising = np.cumsum(2 * (bits[:, :-1] & 1) - 1, axis=1)
        spent = np.cumsum(rising * np.diff(kinks, axis=1), axis=1)
        room = self.budget - self.low.sum()
        piece = np.minimum((spent < room).sum(axis=1), 2 * n - 2)
        over = (spent[each, piece] - room) / np.maximum(rising[each, piece], 1)
        shifts: Array = kinks[each, piece + 1] - over
        return np.clip(rows + shifts[:, None], self.low, self.high)
