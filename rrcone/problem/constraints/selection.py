"""Limits on which assets are held: ``max_assets`` and ``min_position``.

They are not convex. Presolve and the convex methods ignore them, and so solve a relaxation.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets
from rrcone.base.tolerances import FEASIBILITY


class Selection(NamedTuple):
    """At ``most`` so many weights differ from ``empty``, each by ``least`` or more."""

    most: int
    least: float
    empty: Array

    def breaches(self, x: Array, assets: Assets) -> Iterator[str]:
        sizes = np.abs(x - self.empty)
        if np.count_nonzero(sizes) > self.most:
            yield "max_assets"
        if len(small := np.flatnonzero((sizes > 0) & (sizes < self.least - FEASIBILITY))):
            yield f"min_position on {inputs.names_of(assets, small)}"

    def bounds(self, sides: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Narrow the bounds to long (1), short (−1) or no (0) positions. They may then cross."""
        floor = np.where(sides == 0, 0.0, -np.inf)
        ceiling = np.where(sides == 0, 0.0, np.inf)
        if self.least:
            floor[sides > 0], ceiling[sides < 0] = self.least, -self.least
        return np.maximum(lower, self.empty + floor), np.minimum(upper, self.empty + ceiling)
