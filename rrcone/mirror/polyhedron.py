"""The rival's constraints as a polyhedron, with a further variable for each absolute value."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from rrcone.base.arrays import Array
from rrcone.mirror.costs import Costs
from rrcone.mirror.portfolio import linear_rows
from rrcone.problem.mandate import Mandate


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """``Fv = f`` and ``Gv ≤ g``, where ``v`` starts with the weights. It costs ``costᵀv + fee``."""

    F: Array
    f: Array
    G: Array
    g: Array
    cost: Array
    fee: float

    def with_rows(self, G: Array, g: Array) -> "Polyhedron":
        return replace(self, G=np.vstack([self.G, G]), g=np.concatenate([self.g, g]))

    def wider(self, cost: float) -> "Polyhedron":
        """Append a free variable."""
        F, G = (np.pad(matrix, ((0, 0), (0, 1))) for matrix in (self.F, self.G))
        return replace(self, F=F, G=G, cost=np.append(self.cost, cost))

    def with_distance(self, asset: int, origin: float, cost: float) -> "Polyhedron":
        """Append a variable that is at least ``|v[asset] − origin|``."""
        rows = np.zeros((2, len(self.cost) + 1))
        rows[:, asset], rows[:, -1] = (1, -1), -1
        return self.wider(cost).with_rows(rows, np.array([origin, -origin]))

    def with_total(self, count: int, limit: float) -> "Polyhedron":
        """Limit the sum of the last ``count`` variables."""
        return self.with_rows(self.last(count)[None], np.array([limit]))

    def with_excess(self, row: Array, side: float, penalty: float) -> "Polyhedron":
        """Append a variable that is at least 0 and ``rowᵀv − side``, and bound it if that is."""
        row = np.pad(row, (0, len(self.cost) - len(row)))
        if (most := self.highest(row) - side) <= 1e-12:
            return self
        lifted = self.wider(penalty)
        rows = np.array([np.append(row, -1), -lifted.last(1)])
        lifted = lifted.with_rows(rows, np.array([side, 0.0]))
        return lifted.with_total(1, most) if most < np.inf else lifted

    def last(self, count: int) -> Array:
        """Return the row that sums the last ``count`` variables."""
        return np.append(np.zeros(len(self.cost) - count), np.ones(count))

    def highest(self, row: Array) -> float:
        """Return the most of ``rowᵀv``, which may be infinite."""
        found = optimize.linprog(-row, self.G, self.g, self.F, self.f, bounds=(None, None))
        return -float(found.fun) if found.success else np.inf

    def interval(self, asset: int) -> tuple[float, float]:
        """Return the lowest and the highest weight of an asset."""
        row = np.eye(len(self.cost))[asset]
        return -self.highest(-row), self.highest(row)


def rival_polyhedron(mandate: Mandate) -> Polyhedron:
    """Return every constraint of the mandate but the tracking error, and every cost but impact."""
    size, costs = len(mandate.lower), Costs(mandate)
    polyhedron = Polyhedron(*linear_rows(mandate), costs.tilt, -float(costs.tilt @ costs.previous))
    if mandate.max_leverage is not None:
        for i in range(size):
            polyhedron = polyhedron.with_distance(i, 0.0, 0.0)
        polyhedron = polyhedron.with_total(size, mandate.max_leverage)
    if costs.turnover is not None and costs.toll == np.inf:
        for i in range(size):
            polyhedron = polyhedron.with_distance(i, costs.previous[i], costs.spread[i])
        polyhedron = polyhedron.with_total(size, costs.turnover)
    else:
        for i in np.flatnonzero((costs.spread > 0) | (costs.turnover is not None)).tolist():
            polyhedron = _with_trade(polyhedron, i, costs.previous[i], costs.spread[i])
        if costs.turnover is not None:
            polyhedron = polyhedron.with_excess(polyhedron.last(size), costs.turnover, costs.toll)
    for limit in costs.soft + costs.shorts:
        polyhedron = polyhedron.with_excess(*limit)
    return polyhedron


def _with_trade(polyhedron: Polyhedron, asset: int, previous: float, cost: float) -> Polyhedron:
    """Append a trade, and bound it where the weight is bounded so that ARRP has an interior."""
    longest = max(abs(end - previous) for end in polyhedron.interval(asset))
    polyhedron = polyhedron.with_distance(asset, previous, cost)
    return polyhedron.with_total(1, longest) if longest < np.inf else polyhedron
