"""Linear constraints on several weights: the budget, the groups and the user's own rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Values
from rrcone.problem.constraints.groups import Group, membership
from rrcone.problem.constraints.linear import Linear, RequiredReturn
from rrcone.problem.constraints.statement import Constraints


class Row(NamedTuple):
    """``lower ≤ coefficients @ x ≤ upper``, which is soft if it has a ``penalty``.

    Only the row of a required return has a ``basis``.
    """

    name: str
    coefficients: Array
    lower: float
    upper: float
    penalty: float | None = None
    basis: str | None = None

    @property
    def scale(self) -> float:
        return float(np.abs(self.coefficients).max())


def rows_of(given: Constraints, assets: Assets, benchmark: Array) -> Iterator[Row]:
    """Yield the rows. A user's name stands as its ``repr``, after the word for its kind."""
    size = len(benchmark)

    def limited(name: str, row: Array, limit: Group | Linear) -> Row:
        base, equals = float(row @ benchmark) * limit.relative, getattr(limit, "equals", None)
        least, most = (limit.lower, limit.upper) if equals is None else (equals, equals)
        lower = -np.inf if least is None else base + least
        return Row(name, row, lower, np.inf if most is None else base + most, limit.penalty)

    if given.budget is not None:
        yield Row("budget", np.ones(size), given.budget, given.budget)
    for i, group in enumerate(given.groups or ()):
        name = f"group {i}" if group.name is None else f"group {group.name!r}"
        yield limited(name, membership(group, name, assets, size), group)
    for name, system in (("equalities", given.equalities), ("inequalities", given.inequalities)):
        if system is not None:
            matrix, equal = inputs.table(system[0], name, assets, size, fill=0.0), name[0] == "e"
            names = _row_names(system[0], name, "equality" if equal else "limit")
            for label, row, side in zip(names, matrix, system[1], strict=True):
                yield Row(label, row, side if equal else -np.inf, side)
    for i, limit in enumerate(given.linear or ()):
        name = f"limit {f'linear {i}' if limit.name is None else limit.name!r}"
        line = limited(name, inputs.vector(limit.coefficients, name, assets, size, fill=0.0), limit)
        if isinstance(limit, RequiredReturn):
            line = line._replace(name=f"the required {limit.basis} return", basis=limit.basis)
        yield line


def _row_names(matrix: Values, system: str, kind: str) -> list[str]:
    labels = matrix.index if inputs.is_frame(matrix) else range(len(matrix))
    return [
        f"{kind} {label!r}" if isinstance(label, str) else f"row {i} of {system}"
        for i, label in enumerate(labels)
    ]
