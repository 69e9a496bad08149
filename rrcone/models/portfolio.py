"""The variables and blocks that say ``x ∈ X``, or ``y ∈ R₊X`` for a Sharpe ratio."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rrcone.base.arrays import Array, Indices
from rrcone.cones import Cone, ConeProgram, Solution
from rrcone.models.impact import impact_cones
from rrcone.problem.mandate import unconstrained
from rrcone.problem.polyhedron import stacked
from rrcone.problem.problem import Problem


class Portfolio:
    """A cone program that starts with ``gamma``, the weights and their linear constraints.

    A block gives its dependence on the portfolio as rows over ``(v, 1)``, where ``v`` is the lifted
    weights. For a Sharpe ratio the same rows act on ``(t·v, t)``, so one formulation serves both.
    Under market impact, rows have a column for ``impact_cost`` before the last.

    Parameters
    ----------
    bind
        Whether the weights must meet the constraints. If not, they only pay the trading costs.
    keep
        The assets that may be held. The others are left out of the program, at zero.
    unit
        For a Sharpe ratio, the user's units in one unit of ``y``.
    """

    def __init__(
        self,
        problem: Problem,
        name: str,
        *,
        maximise: bool = False,
        bind: bool = True,
        keep: Indices | None = None,
        unit: float | None = None,
    ) -> None:
        self.problem = problem if bind else replace(problem, mandate=unconstrained(problem.mandate))
        self.bind, self.region = bind, self.problem.region
        self.program = ConeProgram(name, maximise=maximise)
        self.keep = np.arange(problem.size) if keep is None else keep
        self.scaled = problem.homogeneous
        self._costly = int(problem.has_impact and bool(problem.reward or problem.has_limit))
        self.name, usual = (
            ("y", 1 / math.sqrt(problem.units.variances)) if self.scaled else ("x", 1.0)
        )
        unit = unit or usual
        self.program.variable(self.name, len(self.keep), unit=unit)
        self.program.variable("gamma", unit=problem.value_unit)
        self.program.variable("positive_part", self.region.size - problem.size, unit=unit)
        if self.scaled:
            self.program.variable("t", unit=unit)
            self.add("t_nonnegative", Cone.NONNEGATIVE, self.constant(1.0))
        self._constrain()
        if self._costly:
            self._charge_impact(unit)

    def _constrain(self) -> None:
        region = self.region
        self.add("equalities", Cone.ZERO, stacked([region.A, -region.b[:, None]], axis=1))
        rows, sides = region.inequalities
        present = np.r_[self.keep, np.arange(region.assets, region.size)]
        needed = np.flatnonzero((abs(rows[:, present]).sum(axis=1) > 0) | (sides < 0))
        slacks = sparse.hstack([-rows, sparse.csr_array(sides[:, None])], format="csr")
        self.add("inequalities", Cone.NONNEGATIVE, slacks[needed])

    def _charge_impact(self, unit: float) -> None:
        assert self.region.impact is not None
        cones, program = impact_cones(self.region.impact), self.program
        program.variable("impact", cones.count, unit=unit)
        program.variable("impact_cost", unit=unit * self.problem.units.returns)
        rows = self.linear(cones.on_weights) + self.constant(cones.constant)
        self.add("impact_cones", cones.cone, rows, {"impact": cones.on_sizes}, count=cones.count)
        program.add("impact_total", Cone.ZERO, {"impact_cost": 1.0, "impact": -cones.rates})

    def split(self, rows: Any) -> dict[str, Any]:
        """Return the columns of each variable but ``t``, for all the assets."""
        n, size = self.region.assets, self.region.size
        parts = rows[:, :n], rows[:, n:size], rows[:, size:-1]
        return dict(zip((self.name, "positive_part", "impact_cost"), parts, strict=True))

    def add(
        self,
        name: str,
        cone: Cone,
        rows: Any,
        others: Mapping[str, Any] | None = None,
        constant: ArrayLike = 0.0,
        *,
        count: int = 1,
    ) -> None:
        """Add the block ``rows @ (v, 1) + Σ others[name] @ name + constant ∈ cone``."""
        rows = sparse.csc_array(rows if sparse.issparse(rows) else np.atleast_2d(rows))
        parts = self.split(rows) | {self.name: rows[:, self.keep]}
        if self.scaled:
            parts["t"] = rows[:, [-1]]
        else:
            constant = constant + rows[:, [-1]].toarray().ravel()
        used = {key: part for key, part in parts.items() if part.nnz} or {
            self.name: parts[self.name]
        }
        self.program.add(name, cone, {**used, **(others or {})}, constant, count=count)

    def constant(self, values: ArrayLike) -> sparse.csr_array:
        """Return rows that do not depend on the weights."""
        column = sparse.csr_array(np.reshape(np.asarray(values, dtype=float), (-1, 1)))
        shape = column.shape[0], self.region.size + self._costly
        return sparse.hstack([sparse.csr_array(shape), column], "csr")

    def linear(self, matrix: Any, centre: Array | None = None) -> sparse.csr_array:
        """Return the rows of ``matrix @ (x − centre)``."""
        matrix = sparse.csr_array(matrix)
        rows = self.constant(np.zeros(matrix.shape[0]) if centre is None else -(matrix @ centre))
        return sparse.hstack([matrix, rows[:, self.region.assets :]], "csr")

    def returns(self, means: Array) -> sparse.csr_array:
        """Return a row for the net return under each mean."""
        rows = self.problem.return_row(np.atleast_2d(means))
        last = np.tile([-1.0] * self._costly + [-self.region.cost_offset], (len(rows), 1))
        return sparse.csr_array(np.hstack([rows, last]))

    def position(self, solution: Solution) -> tuple[Array, float]:
        """Return ``(x, 1)``, or ``(y, t)``."""
        x = np.zeros(self.problem.size)
        x[self.keep] = solution.primal[self.name]
        return x, float(solution.primal["t"][0]) if self.scaled else 1.0


def placed(rows: int, at: ArrayLike, values: ArrayLike = 1.0, *, shared: bool = False) -> Any:
    """Return coefficients that put entry ``j`` of a variable in row ``at[j]``.

    With ``shared``, the variable is a scalar that appears in all those rows.
    """
    where = np.atleast_1d(at)
    columns = np.zeros(len(where), dtype=int) if shared else np.arange(len(where))
    entries = np.broadcast_to(np.asarray(values, dtype=float), len(where))
    return sparse.csr_array((entries, (where, columns)), shape=(rows, 1 if shared else len(where)))
