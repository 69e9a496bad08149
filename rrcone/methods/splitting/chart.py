"""The region in the coordinates ``t = (w, 1)``, as dense matrices."""

from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.problem.polyhedron import Polyhedron
from rrcone.solvers.kinks import kink_rows


class Chart:
    """Affine functions on ``{v : Av = b}``, each a row that multiplies ``t``.

    Attributes
    ----------
    variables
        Row ``j`` gives ``v_j``.
    slacks
        The constant 1, then the slacks of the lower bounds, the upper bounds and ``G``.
    floored, capped
        The variables that have a lower and an upper bound.
    """

    def __init__(self, region: Polyhedron) -> None:
        origin, basis = region.chart
        rows, sides = region.inequalities
        self.region = region
        self.variables = np.column_stack([basis.toarray(), origin])
        self.order = self.variables.shape[1]
        self.slacks = np.vstack([np.zeros(self.order), -(rows @ self.variables)])
        self.slacks[:, -1] += np.r_[1.0, sides]
        self.floored = np.flatnonzero(region.lower > -np.inf)
        self.capped = np.flatnonzero(region.upper < np.inf)

    @cached_property
    def free(self) -> Indices:
        """The variables that are ``w``: ``v[free] = w``."""
        alone = np.count_nonzero(self.variables, axis=1) == 1
        return np.asarray(np.argmax((self.variables[:, :-1] == 1) & alone[:, None], axis=0))

    def coordinates(self, weights: Array) -> Array:
        """Return ``t`` for each row of weights."""
        return np.column_stack([self.region.lift(weights)[:, self.free], np.ones(len(weights))])

    @cached_property
    def complements(self) -> tuple[Indices, Indices, Indices]:
        """Auxiliaries, each with the two slacks of which a rival always has one at zero."""
        each, rows = kink_rows(self.region)
        floors = 1 + np.searchsorted(self.floored, self.region.assets + each)
        return each, floors, 1 + len(self.floored) + len(self.capped) + rows

    def prices(self, gradient: Array, multipliers: Array) -> Array:
        """Return the reduced cost of each inequality, given multipliers for ``A`` and ``G``."""
        region = self.region
        reduced = gradient - np.vstack([region.A, region.G]).T @ multipliers
        rows = multipliers[len(region.b) :]
        return np.concatenate([-reduced[self.floored], reduced[self.capped], rows])
