"""Linear constraints on several weights: the budget, the groups and the user's own rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets
from rrcone.problem.constraints.groups import membership
from rrcone.problem.constraints.statement import Constraints


class Row(NamedTuple):
    """``lower ≤ coefficients @ x ≤ upper``."""

    name: str
    coefficients: Array
    lower: float
    upper: float

    @property
    def scale(self) -> float:
        return float(np.abs(self.coefficients).max())


def rows_of(given: Constraints, assets: Assets, benchmark: Array) -> Iterator[Row]:
    size = len(benchmark)
    if given.budget is not None:
        yield Row("budget", np.ones(size), given.budget, given.budget)
    for i, group in enumerate(given.groups or ()):
        name = f"group {i}" if group.name is None else f"group {group.name!r}"
        row = membership(group, name, assets, size)
        base = float(row @ benchmark) if group.relative else 0.0
        lower = -np.inf if group.lower is None else base + group.lower
        upper = np.inf if group.upper is None else base + group.upper
        yield Row(name, row, lower, upper)
    for name, system in (("equalities", given.equalities), ("inequalities", given.inequalities)):
        if system is not None:
            matrix = inputs.table(system[0], name, assets, size, fill=0.0)
            for i, (row, side) in enumerate(zip(matrix, system[1], strict=True)):
                yield Row(
                    f"row {i} of {name}", row, side if name == "equalities" else -np.inf, side
                )
