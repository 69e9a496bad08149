"""Costs and limits on how far the weights lie from a centre, in the sum of sizes or in risk."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ROUND_OFF
from rrcone.problem.constraints.impact import Impact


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
    """``costs·|v − centre| + skew·(v − centre)``, and any ``impact`` from the same centre.

    The sum of ``|v − centre|`` over the assets is at most ``limit``, or pays ``penalty`` for each
    unit past it. The methods here leave that penalty out.
    """

    name: str
    centre: Array
    costs: Array
    limit: float | None
    skew: Array | None = None
    impact: Impact | None = None
    penalty: float = math.inf

    @classmethod
    def sided(cls, name: str, centre: Array, above: Array, below: Array, **rest: Any) -> "Kink":
        """Return the term with one rate for each unit above the centre, and another below it."""
        skew = (above - below) / 2
        return cls(name, centre, (above + below) / 2, skew=skew if skew.any() else None, **rest)

    @cached_property
    def charges(self) -> bool:
        return bool(self.costs.any()) or self.impact is not None

    @property
    def is_soft(self) -> bool:
        return self.penalty < math.inf

    def rates(self, sides: Array) -> Array:
        """Return the slope of the linear costs on these sides of the centre, which are ±1."""
        return sides * self.costs if self.skew is None else sides * self.costs + self.skew

    def cost(self, v: Array, scale: Array | float = 1.0) -> Array:
        """Return the cost of ``v``, or of each row. That at ``scale`` is its perspective."""
        if not self.charges:
            return np.zeros(v.shape[:-1])
        away = v - np.multiply.outer(scale, self.centre)
        sizes = np.abs(away)
        if self.skew is None:
            cost = sizes @ self.costs
        else:
            above = np.maximum(away, 0.0)  # each side alone, so that nothing cancels
            cost = above @ (self.costs + self.skew) + (sizes - above) @ (self.costs - self.skew)
        if self.impact is not None:
            shrunk = np.maximum(scale, ROUND_OFF**2) ** (self.impact.power - 1)
            cost = cost + self.impact.of_size(sizes).sum(axis=-1) / shrunk
        return np.asarray(cost)

    def each(self, v: Array) -> Array:
        """Return each coordinate's part of the `cost`."""
        cost = self.rates(np.sign(away := v - self.centre)) * away
        return cost if self.impact is None else cost + self.impact.each(v)

    def slope(self, v: Array) -> Array:
        """Return the gradient of `cost`, which at the centre is the mean of its two slopes."""
        slope = self.rates(np.sign(v - self.centre))
        return slope if self.impact is None else slope + self.impact.slope(v)

    def free(self) -> "Kink":
        """Return the limit without its costs, and so, if it is soft, with a penalty of 0."""
        penalty = 0.0 if self.is_soft else math.inf
        return Kink(self.name, self.centre, 0 * self.costs, self.limit, penalty=penalty)

    def padded(self, count: int) -> "Kink":
        """Return the term with ``count`` more coordinates, which cost nothing."""
        zeros, impact = np.zeros(count), self.impact and self.impact.padded(count)
        centre, costs = np.append(self.centre, zeros), np.append(self.costs, zeros)
        skew = None if self.skew is None else np.append(self.skew, zeros)
        return replace(self, centre=centre, costs=costs, skew=skew, impact=impact)


class RiskLimit(NamedTuple):
    """The standard deviation of ``x − centre`` is at most ``level``."""

    name: str
    centre: Array
    level: float
