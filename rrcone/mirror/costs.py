"""What comes off the return, read from a mandate's own numbers: as a value, and as an epigraph."""

from typing import NamedTuple

import numpy as np

from rrcone.base.arrays import Array
from rrcone.mirror.moments import magnitude, square
from rrcone.mirror.solving import Expression, Model, constant
from rrcone.problem.mandate import Mandate


class Soft(NamedTuple):
    """Each unit by which ``row @ x`` passes ``side`` costs ``penalty``."""

    row: Array
    side: float
    penalty: float


class Costs:
    """A mandate's rates by asset, and its limits that have a penalty.

    A trade ``t`` costs ``spread·|t| + tilt·t + impact·|t|^power``. ``turnover`` is the limit on
    it, if any has an effect, and ``toll`` its penalty, which is infinite for a hard limit.
    """

    def __init__(self, mandate: Mandate) -> None:
        given = mandate.buy_costs, mandate.sell_costs, mandate.impact, mandate.borrow_costs
        buy, sell, self.impact, self.borrow = (
            np.zeros(len(mandate.lower)) if rates is None else rates for rates in given
        )
        self.spread, self.tilt = mandate.costs + (buy + sell) / 2, (buy - sell) / 2
        self.previous, self.power = mandate.previous, mandate.impact_power
        self.toll = np.inf if mandate.turnover_penalty is None else mandate.turnover_penalty
        self.turnover = mandate.max_turnover if self.toll else None
        self.soft: list[Soft] = []
        if (soft := mandate.soft) is not None:
            for sign, ends in ((1, soft.upper), (-1, soft.lower)):
                self.soft += [
                    Soft(sign * row, float(sign * end), float(penalty))
                    for row, end, penalty in zip(soft.rows, ends, soft.penalties, strict=True)
                    if penalty and np.isfinite(end)
                ]

    @property
    def shorts(self) -> list[Soft]:
        """The fees on short positions, each as a soft limit ``x_i ≥ 0``."""
        rows = -np.eye(len(self.borrow))
        return [Soft(rows[i], 0.0, float(self.borrow[i])) for i in np.flatnonzero(self.borrow)]

    @property
    def is_quadratic(self) -> bool:
        """Whether `impact_below` is the impact itself."""
        return self.power == 2 or not self.impact.any()

    def impact_below(self, low: Array, high: Array) -> Array:
        """Return ``q`` such that ``q·t²`` is at most the impact of a trade between these ends."""
        reach = np.maximum(high - self.previous, self.previous - low)
        return np.asarray(self.impact * np.where(reach > 0, reach, 1.0) ** (self.power - 2))

    def of(self, x: Array) -> float:
        """Return all the costs and penalties of given weights."""
        trades = x - self.previous
        sizes = np.abs(trades)
        total = self.spread @ sizes + self.tilt @ trades + self.impact @ sizes**self.power
        for row, side, penalty in self.soft + self.shorts:
            total += penalty * max(float(row @ x) - side, 0.0)
        if self.turnover is not None and self.toll < np.inf:
            total += self.toll * max(sizes.sum() - self.turnover, 0)
        return float(total)

    def charge(self, model: Model, x: Expression, t: Expression) -> Expression:
        """Return an expression that is at least ``t`` times the costs of ``x / t``."""
        trades, total = x - constant(self.previous) * t, constant(0)
        if self.spread.any():
            total += magnitude(model, constant(self.spread) ^ trades).sum
            total += constant(self.tilt) | trades
        for i in np.flatnonzero(self.impact).tolist():
            total += float(self.impact[i]) * self._raised(model, trades[i], t)
        for row, side, penalty in self.soft + self.shorts:
            total += penalty * _positive_part(model, (constant(row) | x) - side * t)
        if self.turnover is not None and self.toll < np.inf:
            excess = magnitude(model, trades).sum - self.turnover * t
            total += self.toll * _positive_part(model, excess)
        return total

    def _raised(self, model: Model, trade: Expression, t: Expression) -> Expression:
        """CVXOPT has no power cone, but ``z^(3/2) / √t`` is the least ``z²/r`` with ``r² ≤ zt``."""
        if self.power == 2:
            return square(model, trade, t)
        size, root = magnitude(model, trade), model.variable("root")
        model.require(square(model, root, t) <= size)
        return square(model, size, root)


def _positive_part(model: Model, value: Expression) -> Expression:
    part = model.variable("excess", lower=0)
    model.require(part >= value)
    return part
