"""Linear limits that may be passed, at a penalty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.problem.constraints.rows import Row


@dataclass(frozen=True, eq=False)
class SoftRows:
    """Each unit by which ``rows @ x`` leaves ``[lower, upper]`` costs its row's penalty."""

    names: tuple[str, ...]
    rows: Array
    lower: Array
    upper: Array
    penalties: Array

    @classmethod
    def of(cls, rows: Sequence[Row], size: int) -> Self:
        matrix = np.reshape([row.coefficients for row in rows], (len(rows), size))
        numbers = np.reshape([(row.lower, row.upper, row.penalty) for row in rows], (-1, 3))
        return cls(tuple(row.name for row in rows), matrix, *numbers.T.astype(float))

    def __len__(self) -> int:
        return len(self.names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SoftRows) and all(
            map(np.array_equal, vars(self).values(), vars(other).values())
        )

    def excess(self, x: Array, scale: Array | float = 1.0) -> Array:
        """Return how far ``x``, or each row, is past each limit, with the limits scaled."""
        totals, excess = x @ self.rows.T, np.zeros(())
        for sign, ends in ((1, self.upper), (-1, self.lower)):
            finite = np.isfinite(ends)
            scaled = np.multiply.outer(scale, np.where(finite, ends, 0.0))
            excess = excess + finite * np.maximum(sign * (totals - scaled), 0.0)
        return excess

    def sides(self) -> tuple[Array, Array, Array]:
        """Return ``picks, sides, penalties`` for the charged limits ``picks @ rows @ x ≤ sides``.

        The upper limits come first, and each row has a largest coefficient of 1.
        """
        scales = np.abs(self.rows).max(axis=1, initial=0.0)
        scales[scales == 0] = 1.0
        picks = np.vstack([np.diag(1 / scales), np.diag(-1 / scales)])
        sides = np.r_[self.upper / scales, -self.lower / scales]
        penalties = np.tile(self.penalties * scales, 2)
        kept = np.isfinite(sides) & (penalties > 0)
        return picks[kept], sides[kept], penalties[kept]

    def relative_to(self, origin: Array) -> Self:
        move = self.rows @ origin
        return replace(self, lower=self.lower - move, upper=self.upper - move)
