"""Limits on how far the weights lie from a centre, in the sum of sizes or in risk."""

from typing import NamedTuple

import numpy as np

from rrcone.base.arrays import Array


class Distance(NamedTuple):
    """``Σ|x − centre| ≤ level``: turnover or leverage."""

    name: str
    centre: Array
    level: float

    def room(self, x: Array) -> float:
        return self.level - float(np.abs(x - self.centre).sum())


class RiskLimit(NamedTuple):
    """The standard deviation of ``x − centre`` is at most ``level``."""

    name: str
    centre: Array
    level: float
