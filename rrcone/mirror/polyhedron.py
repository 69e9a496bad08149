"""The rival's constraints as a polyhedron, with a further variable for each absolute value."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from rrcone.base.arrays import Array
from rrcone.mirror.portfolio import linear_rows
from rrcone.problem.mandate import Mandate


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """``Fv = f`` and ``Gv ≤ g``, where ``v`` starts with the weights. Trading costs ``costᵀv``."""

    F: Array
    f: Array
    G: Array
    g: Array
    cost: Array

    def with_rows(self, G: Array, g: Array) -> "Polyhedron":
        return replace(self, G=np.vstack([self.G, G]), g=np.concatenate([self.g, g]))

    def with_distance(self, asset: int, origin: float, cost: float) -> "Polyhedron":
        """Append a variable that is at least ``|v[asset] − origin|``."""
        wider = ((0, 0), (0, 1))
        F, G = np.pad(self.F, wider), np.pad(self.G, wider)
        rows = np.zeros((2, F.shape[1]))
        rows[:, asset], rows[:, -1] = (1, -1), -1
        lifted = Polyhedron(F, self.f, G, self.g, np.append(self.cost, cost))
        return lifted.with_rows(rows, np.array([origin, -origin]))

    def with_total(self, count: int, limit: float) -> "Polyhedron":
        """Limit the sum of the last ``count`` variables."""
        row = np.zeros((1, len(self.cost)))
        row[0, -count:] = 1
        return self.with_rows(row, np.array([limit]))

    def extreme(self, asset: int, sign: int) -> float | None:
        """Return the highest weight of an asset if ``sign`` is 1, and the lowest if it is −1."""
        direction = -sign * np.eye(len(self.cost))[asset]
        found = optimize.linprog(direction, self.G, self.g, self.F, self.f, bounds=(None, None))
        return float(found.x[asset]) if found.success else None


def rival_polyhedron(mandate: Mandate) -> Polyhedron:
    """Return every constraint of the mandate but the tracking error."""
    size = len(mandate.lower)
    polyhedron = Polyhedron(*linear_rows(mandate), np.zeros(size))
    if mandate.max_leverage is not None:
        for i in range(size):
            polyhedron = polyhedron.with_distance(i, 0.0, 0.0)
        polyhedron = polyhedron.with_total(size, mandate.max_leverage)
    if mandate.max_turnover is not None:
        for i in range(size):
            polyhedron = polyhedron.with_distance(i, mandate.previous[i], mandate.costs[i])
        return polyhedron.with_total(size, mandate.max_turnover)
    for i in np.flatnonzero(mandate.costs).tolist():
        polyhedron = _with_trade(polyhedron, i, mandate.previous[i], mandate.costs[i])
    return polyhedron


def _with_trade(polyhedron: Polyhedron, asset: int, previous: float, cost: float) -> Polyhedron:
    """Append a trade, and bound it where the weight is bounded so that ARRP has an interior."""
    low, high = polyhedron.extreme(asset, -1), polyhedron.extreme(asset, 1)
    polyhedron = polyhedron.with_distance(asset, previous, cost)
    if low is None or high is None:
        return polyhedron
    return polyhedron.with_total(1, max(abs(high - previous), abs(low - previous)))
