"""Costs and limits on how far the weights lie from a centre, in the sum of sizes or in risk."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rrcone.base.arrays import Array


class Distance(NamedTuple):
    """``Σ|x − centre| ≤ level``: turnover or leverage."""

    name: str
    centre: Array
    level: float

    def room(self, x: Array) -> float:
        """Return what ``x`` leaves of the level, or the least that one of its rows does."""
        return self.level - float(np.abs(x - self.centre).sum(axis=-1).max())


@dataclass(frozen=True, eq=False)
class Kink:
    """``|v − centre|`` costs ``costs``, and its sum over the assets is at most ``limit``."""

    name: str
    centre: Array
    costs: Array
    limit: float | None

    @cached_property
    def charges(self) -> bool:
        return bool(self.costs.any())

    def cost(self, v: Array, scale: Array | float = 1.0) -> Array:
        """Return the cost of ``v``, or of each row, with the centre multiplied by ``scale``."""
        if not self.charges:
            return np.zeros(v.shape[:-1])
        return np.asarray(np.abs(v - np.multiply.outer(scale, self.centre)) @ self.costs)

    def slope(self, v: Array) -> Array:
        """Return the gradient of `cost`, which is taken as 0 at the centre."""
        return np.asarray(self.costs * np.sign(v - self.centre))

    def free(self) -> "Kink":
        """Return the limit without its cost."""
        return replace(self, costs=0 * self.costs)

    def padded(self, count: int) -> "Kink":
        """Return the term with ``count`` more coordinates, which cost nothing."""
        centre, costs = (np.append(each, np.zeros(count)) for each in (self.centre, self.costs))
        return Kink(self.name, centre, costs, self.limit)


class RiskLimit(NamedTuple):
    """The standard deviation of ``x − centre`` is at most ``level``."""

    name: str
    centre: Array
    level: float
