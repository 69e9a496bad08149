"""Constraints resolved against a list of assets: plain arrays, in the order of the assets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array, Mask
from rrcone.base.inputs import Assets, Values
from rrcone.base.memo import remembered
from rrcone.base.tolerances import FEASIBILITY
from rrcone.errors import InputError
from rrcone.problem.constraints import TERMS, Constraints, Form
from rrcone.problem.constraints.bounds import bounds_of
from rrcone.problem.constraints.norms import Distance, Kink, RiskLimit
from rrcone.problem.constraints.remote import horizon, near_bounds, near_level, near_rows
from rrcone.problem.constraints.rows import Row, rows_of
from rrcone.problem.constraints.selection import Selection
from rrcone.problem.objectives import Units

__all__ = ["FEASIBILITY", "Mandate", "resolve", "unconstrained"]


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
    max_assets: int | None = None
    min_position: float | None = None

    @property
    def empty(self) -> Array:
        """The weights that hold nothing."""
        return np.zeros(len(self.lower))

    @property
    def distances(self) -> list[Distance]:
        """Turnover, then leverage, if they are limited."""
        centres = {"max_turnover": self.previous, "max_leverage": self.empty}
        levels = ((name, centre, getattr(self, name)) for name, centre in centres.items())
        return [Distance(*limit) for limit in levels if limit[2] is not None]

    @property
    @remembered
    def kinks(self) -> list[Kink]:
        """Every term in absolute values: the trades, then leverage. Saved proofs need that order.

        Scores, presolve and the decoupled form take all their costs from here.
        """
        free = np.zeros(len(self.lower))
        name = "trades" if self.max_turnover is None else "max_turnover"
        kinks = (
            Kink(name, self.previous, self.costs, self.max_turnover),
            Kink("max_leverage", self.empty, free, self.max_leverage),
        )
        return [kink for kink in kinks if kink.limit is not None or kink.charges]

    @property
    def holdings(self) -> Array | None:
        """The previous weights, if there are some or a term depends on them."""
        given = self.previous.any() or self.costs.any() or self.max_turnover is not None
        return self.previous if given else None

    @property
    def risk_limits(self) -> list[RiskLimit]:
        level = self.max_tracking_error
        return [] if level is None else [RiskLimit("max_tracking_error", self.benchmark, level)]

    @property
    def selection(self) -> Selection | None:
        """The limits on which assets are held, if there are any."""
        count = min(self.max_assets or len(self.lower), len(self.lower))
        if count == len(self.lower) and not self.min_position:
            return None
        return Selection(count, self.min_position or 0.0, self.empty)

    def relaxed(self) -> "Mandate":
        """Return the convex limits alone."""
        return replace(self, max_assets=None, min_position=None)

    def without_costs(self) -> "Mandate":
        return replace(self, costs=0 * self.costs)

    def equals(self, other: "Mandate") -> bool:
        return all(
            np.array_equal(value, getattr(other, name)) for name, value in vars(self).items()
        )

    def trading_cost(self, x: Array, scale: Array | float = 1.0) -> Any:
        """Return the cost of reaching ``x``: a float, or an array for rows of weights.

        ``scale``, which may differ by row, multiplies ``previous``, as in a ratio's cone.
        """
        cost = sum((kink.cost(x, scale) for kink in self.kinks), np.zeros(x.shape[:-1]))
        return cost if x.ndim > 1 else float(cost)

    def breaches(self, x: Array, assets: Assets, bound_slack: float = 0.0) -> Iterator[str]:
        """Name each constraint, tracking error aside, that ``x`` or one of its rows breaks."""
        x = np.atleast_2d(x)
        for side, excess in (("lower", self.lower - x), ("upper", x - self.upper)):
            if (broken := (excess > bound_slack).any(axis=0)).any():
                yield f"the {side} bound on {inputs.names_of(assets, np.flatnonzero(broken))}"
        totals = x @ self.rows.T
        slack = FEASIBILITY * np.abs(self.rows).max(axis=1, initial=0.0)
        excess = np.maximum(self.row_lower - totals, totals - self.row_upper)
        for i in np.flatnonzero((excess > slack).any(axis=0)):
            yield self.row_names[i]
        yield from (limit.name for limit in self.distances if limit.room(x) < -FEASIBILITY)
        if (selection := self.selection) is not None:
            yield from (name for row in x for name in selection.breaches(row, assets))

    def rescaled(self, units: Units) -> "Mandate":
        limit = self.max_tracking_error
        limit = limit and limit / math.sqrt(units.variances)
        return replace(self, costs=self.costs / units.returns, max_tracking_error=limit)

    def relative_to(self, origin: Array) -> "Mandate":
        """Return the same limits on ``x − origin``."""
        moves = dict.fromkeys(("lower", "upper", "previous", "benchmark"), origin)
        moves |= dict.fromkeys(("row_lower", "row_upper"), self.rows @ origin)
        terms = vars(self) | {name: getattr(self, name) - move for name, move in moves.items()}
        return _Relative(**terms, origin=origin)

    def on(self, kept: Mask | slice = slice(None)) -> Constraints:
        """State the mandate again by position, with the weights outside ``kept`` fixed at 0."""
        rows, equal = self.rows[:, kept], self.row_lower == self.row_upper
        matrix = np.vstack([rows[~equal], -rows[~equal]])
        sides = np.concatenate([self.row_upper[~equal], -self.row_lower[~equal]])
        finite = np.isfinite(sides)
        terms = {name: value for name, value in vars(self).items() if name in TERMS}
        return Constraints(
            budget=None,
            equalities=(rows[equal], self.row_upper[equal]) if equal.any() else None,
            inequalities=(matrix[finite], sides[finite]) if finite.any() else None,
            **{name: value[kept] if np.ndim(value) else value for name, value in terms.items()},
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Relative(Mandate):
    origin: Array

    @property
    def empty(self) -> Array:
        return -self.origin


def unconstrained(mandate: Mandate) -> Mandate:
    """Return the mandate with its trading costs and none of its limits."""
    free = resolve(Constraints(budget=None, lower=None), None, len(mandate.lower))
    return replace(free, previous=mandate.previous, costs=mandate.costs)


def resolve(
    constraints: Constraints | None, assets: Assets, size: int, risk: float = 1e4
) -> Mandate:
    """Align the constraints with the assets, and leave out the limits that stand for none.

    ``risk`` is the largest standard deviation of an asset, by which a tracking limit is judged.
    The default allows for returns in basis points.
    """
    given, each, rows = _aligned(constraints, assets, size)
    far = horizon(given, each, rows)
    each, rows = each | near_bounds(each, far), near_rows(rows, far)
    each["lower"], each["upper"] = bounds_of(each, given.budget, assets)
    terms: dict[str, Values] = vars(given) | each
    for name, unit in (("max_turnover", 1.0), ("max_leverage", 1.0), ("max_tracking_error", risk)):
        terms[name] = near_level(terms[name], far * unit)
    return Mandate(
        rows=np.array([row.coefficients for row in rows]).reshape(len(rows), size),
        row_lower=np.array([row.lower for row in rows], dtype=float),
        row_upper=np.array([row.upper for row in rows], dtype=float),
        row_names=tuple(row.name for row in rows),
        **{field.name: terms[field.name] for field in fields(Mandate) if field.name in terms},
    )


def horizon_of(constraints: Constraints | None, assets: Assets, size: int) -> float:
    """Return the weight from which a limit stands for none."""
    return horizon(*_aligned(constraints, assets, size))


def _aligned(
    constraints: Constraints | None, assets: Assets, size: int
) -> tuple[Constraints, dict[str, Array], list[Row]]:
    given = Constraints() if constraints is None else constraints
    if not isinstance(given, Constraints):
        raise InputError(
            f"constraints must be rrcone.Constraints or None, not {type(given).__name__}."
        )

    each = {
        name: entry.spread(getattr(given, name), name, assets, size)
        for name, entry in TERMS.items()
        if entry.form in (Form.EACH, Form.WEIGHTS)
    }
    return given, each, list(rows_of(given, assets, each["benchmark"]))
