"""Constraints resolved against a list of assets: plain arrays, in the order of the assets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Values
from rrcone.errors import InfeasibleError, InputError
from rrcone.problem.constraints import Constraints, Group

# Constraints other than bounds hold to this, for rows scaled to a largest coefficient of 1.
FEASIBILITY = 1e-8


@dataclass(frozen=True, eq=False)
class Mandate:
    """``lower ≤ x ≤ upper``, ``row_lower ≤ rows @ x ≤ row_upper`` and the nonlinear limits.

    The budget, the groups and the user's own rows are all ``rows``, each with a name for messages.
    """

    lower: Array
    upper: Array
    rows: Array
    row_lower: Array
    row_upper: Array
    row_names: tuple[str, ...]
    previous: Array
    costs: Array
    benchmark: Array
    max_turnover: float | None
    max_leverage: float | None
    max_tracking_error: float | None

    def trading_cost(self, x: Array) -> float:
        return float(self.costs @ np.abs(x - self.previous))

    def breaches(self, x: Array, assets: Assets, bound_slack: float = 0.0) -> Iterator[str]:
        """Name each constraint, tracking error aside, that ``x`` breaks."""
        for side, excess in (("lower", self.lower - x), ("upper", x - self.upper)):
            if (excess > bound_slack).any():
                where = inputs.names_of(assets, np.flatnonzero(excess > bound_slack))
                yield f"the {side} bound on {where}"
        totals = self.rows @ x
        slack = FEASIBILITY * np.abs(self.rows).max(axis=1, initial=0.0)
        for i in np.flatnonzero(
            np.maximum(self.row_lower - totals, totals - self.row_upper) > slack
        ):
            yield self.row_names[i]
        for name, limit, trades in (
            ("max_turnover", self.max_turnover, x - self.previous),
            ("max_leverage", self.max_leverage, x),
        ):
            if limit is not None and np.abs(trades).sum() > limit + FEASIBILITY:
                yield name


def unconstrained(mandate: Mandate) -> Mandate:
    """Return the mandate with its trading costs and none of its limits."""
    free = resolve(Constraints(budget=None, lower=None), None, len(mandate.lower))
    return replace(free, previous=mandate.previous, costs=mandate.costs)


def resolve(constraints: Constraints | None, assets: Assets, size: int) -> Mandate:
    """Align the constraints with the assets."""
    given = Constraints() if constraints is None else constraints
    if not isinstance(given, Constraints):
        raise InputError(
            f"constraints must be rrcone.Constraints or None, not {type(given).__name__}."
        )

    def spread(name: str, absent: float, fill: float) -> Array:
        value: Values = getattr(given, name)
        if value is None or isinstance(value, float):
            return np.full(size, absent if value is None else value)
        return inputs.require_width(inputs.by_asset(value, name, assets, fill=fill), name, size, 1)

    rows = list(_rows(given, assets, size))
    mandate = Mandate(
        lower=spread("lower", -np.inf, 0.0),
        upper=spread("upper", np.inf, np.inf),
        rows=np.array([row[1] for row in rows]).reshape(len(rows), size),
        row_lower=np.array([row[2] for row in rows], dtype=float),
        row_upper=np.array([row[3] for row in rows], dtype=float),
        row_names=tuple(row[0] for row in rows),
        previous=spread("previous", 0.0, 0.0),
        costs=spread("costs", 0.0, 0.0),
        benchmark=spread("benchmark", 0.0, 0.0),
        max_turnover=given.max_turnover,
        max_leverage=given.max_leverage,
        max_tracking_error=given.max_tracking_error,
    )
    _require_room(mandate, given.budget, assets)
    return mandate


def _rows(
    given: Constraints, assets: Assets, size: int
) -> Iterator[tuple[str, Array, float, float]]:
    if given.budget is not None:
        yield "budget", np.ones(size), given.budget, given.budget
    for i, group in enumerate(given.groups or ()):
        name = f"group {i}" if group.name is None else f"group {group.name!r}"
        lower = -np.inf if group.lower is None else group.lower
        upper = np.inf if group.upper is None else group.upper
        yield name, _membership(group, name, assets, size), lower, upper
    for name, system in (("equalities", given.equalities), ("inequalities", given.inequalities)):
        if system is not None:
            matrix = inputs.table(system[0], name, assets, size, fill=0.0)
            for i, (row, side) in enumerate(zip(matrix, system[1], strict=True)):
                yield f"row {i} of {name}", row, side if name == "equalities" else -np.inf, side


def _membership(group: Group, name: str, assets: Assets, size: int) -> Array:
    # An integer is a position, unless the labels themselves are integers.
    numbered = assets is not None and any(isinstance(label, int) for label in assets)
    positions = [m for m in group.assets if isinstance(m, int) and not numbered]
    if outside := [m for m in positions if not 0 <= m < size]:
        raise InputError(f"{name} has positions {inputs.listing(outside)}. Use 0 to {size - 1}.")
    if labels := [m for m in group.assets if m not in positions]:
        positions += inputs.positions_of(labels, assets, name)
    row = np.zeros(size)
    row[positions] = 1.0
    return row


def _require_room(mandate: Mandate, budget: float | None, assets: Assets) -> None:
    """Explain the commonest conflicts without solving anything."""
    if (crossed := mandate.lower > mandate.upper).any():
        where = inputs.names_of(assets, np.flatnonzero(crossed))
        raise InfeasibleError(f"The lower bound exceeds the upper for {where}. Relax one of them.")
    if budget is None:
        return
    least, most = mandate.lower.sum(), mandate.upper.sum()
    if least > budget + FEASIBILITY / 10:
        raise InfeasibleError(
            f"The lower bounds sum to {least:.10g}, more than the budget of {budget:.10g}. "
            "Reduce them or raise the budget."
        )
    if most < budget - FEASIBILITY / 10:
        raise InfeasibleError(
            f"The upper bounds sum to {most:.10g}, less than the budget of {budget:.10g}. "
            "Raise them, add assets or reduce the budget."
        )
