"""Constraints resolved against a list of assets: plain arrays, in the order of the assets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array, Indices, Mask
from rrcone.base.inputs import Assets, Values
from rrcone.base.memo import remembered
from rrcone.base.tolerances import FEASIBILITY
from rrcone.errors import InputError
from rrcone.problem.constraints import COSTS, TERMS, Constraints, Form, Linear
from rrcone.problem.constraints.bounds import bounds_of
from rrcone.problem.constraints.impact import POWERS, Impact
from rrcone.problem.constraints.norms import Distance, Kink, RiskLimit
from rrcone.problem.constraints.remote import horizon, near_bounds, near_level, near_rows
from rrcone.problem.constraints.rows import Row, rows_of
from rrcone.problem.constraints.selection import Selection
from rrcone.problem.constraints.soft import SoftRows
from rrcone.problem.objectives import Units

__all__ = ["FEASIBILITY", "Mandate", "Requirement", "resolve", "unconstrained"]

# The costs by asset that a mandate has only if they are not 0.
_OPTIONAL_COSTS = COSTS[1:]


@dataclass(frozen=True)
class Requirement:
    """A required return's basis, and its ``rows``: the one that states it, then its tangents."""

    basis: str
    rows: tuple[int, ...]

    def among(self, kept: list[int]) -> "Requirement | None":
        """Number the rows by their places in ``kept``. Tangents alone are plain rows."""
        rows = tuple(kept.index(i) for i in self.rows if i in kept)
        return Requirement(self.basis, rows) if self.rows[0] in kept else None


@dataclass(frozen=True, eq=False)
class Mandate:
    """``lower ≤ x ≤ upper``, ``row_lower ≤ rows @ x ≤ row_upper`` and the nonlinear limits.

    The budget, the groups and the user's own rows are all ``rows``, each with a name for messages.
    Those with a penalty are not among them, but in ``soft``. ``max_trade`` is part of the bounds
    already, and is kept to name them.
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
    buy_costs: Array | None = None
    sell_costs: Array | None = None
    impact: Array | None = None
    impact_power: float = POWERS[0]
    borrow_costs: Array | None = None
    max_trade: Array | None = None
    turnover_penalty: float | None = None
    soft: SoftRows | None = None
    required: Requirement | None = None

    @property
    def empty(self) -> Array:
        """The weights that hold nothing."""
        return np.zeros(len(self.lower))

    @property
    def distances(self) -> list[Distance]:
        """Turnover, then leverage, if they have limits that may not be passed."""
        hard = (kink for kink in self.kinks if not kink.is_soft)
        return [Distance(k.name, k.centre, k.limit) for k in hard if k.limit is not None]

    @property
    @remembered
    def kinks(self) -> list[Kink]:
        """Every term in absolute values: the trades, then positions. Saved proofs need that order.

        Scores, presolve and the decoupled form take all their costs by asset from here.
        """
        zero = np.zeros(len(self.lower))
        buy, sell, borrow = (
            zero if rates is None else rates
            for rates in (self.buy_costs, self.sell_costs, self.borrow_costs)
        )
        most = None if self.turnover_penalty == 0 else self.max_turnover
        trades = Kink.sided(
            "trades" if most is None else "max_turnover",
            self.previous,
            self.costs + buy,
            self.costs + sell,
            limit=most,
            impact=self.market_impact,
            penalty=self.turnover_penalty or math.inf,
        )
        name = "positions" if self.max_leverage is None else "max_leverage"
        kinks = trades, Kink.sided(name, self.empty, zero, borrow, limit=self.max_leverage)
        return [kink for kink in kinks if kink.limit is not None or kink.charges]

    @property
    def market_impact(self) -> Impact | None:
        rates = self.impact
        return None if rates is None else Impact(self.previous, rates, self.impact_power)

    @property
    def soft_rows(self) -> SoftRows:
        return self.soft or SoftRows.of([], len(self.lower))

    @property
    def limit_names(self) -> list[str]:
        """The named limits in the order of their prices: rows, soft rows, and limits on kinks."""
        limited = [kink.name for kink in self.kinks if kink.limit is not None]
        return [*self.row_names, *(self.soft.names if self.soft else ()), *limited]

    @property
    def charges(self) -> bool:
        """Whether anything is ever subtracted from the return."""
        return bool(self.soft) or any(kink.charges or kink.is_soft for kink in self.kinks)

    @property
    def holdings(self) -> Array | None:
        """The previous weights, if there are some or a term depends on them."""
        terms = self.max_turnover, self.max_trade, self.buy_costs, self.sell_costs, self.impact
        given = self.previous.any() or self.costs.any() or any(t is not None for t in terms)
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

    def dealing(self) -> Kink:
        """Return the money paid at a trade, as a term in the trades: no fee, and no penalty."""
        zero = np.zeros(len(self.lower))
        return replace(self, previous=zero, max_turnover=0.0, turnover_penalty=None).kinks[0]

    def relaxed(self) -> "Mandate":
        """Return the convex limits alone."""
        return replace(self, max_assets=None, min_position=None)

    def without_costs(self) -> "Mandate":
        """Return the limits that may not be passed, and nothing else."""
        gone: dict[str, Any] = dict.fromkeys((*_OPTIONAL_COSTS, "turnover_penalty", "soft"))
        most = self.max_turnover if self.turnover_penalty is None else None
        return replace(self, costs=0 * self.costs, max_turnover=most, **gone)

    def with_rows(self, kept: Indices | list[int]) -> "Mandate":
        """Return the mandate with only these of its ``rows``."""
        ends: dict[str, Any] = {
            "row_lower": self.row_lower[kept],
            "row_upper": self.row_upper[kept],
        }
        names = tuple(self.row_names[i] for i in kept)
        required = self.required and self.required.among([*kept])
        return replace(self, rows=self.rows[kept], row_names=names, required=required, **ends)

    @property
    def required_rows(self) -> tuple[int, ...]:
        return self.required.rows if self.required else ()

    def unrequired(self) -> "Mandate":
        """Return the mandate without its required return."""
        return self.with_rows([i for i in range(len(self.rows)) if i not in self.required_rows])

    @property
    def rates(self) -> dict[str, Array]:
        """The costs by asset that are given, by their arguments' names."""
        rates = {name: getattr(self, name) for name in COSTS}
        return {name: rate for name, rate in rates.items() if rate is not None and rate.any()}

    def charged(self, x: Array) -> dict[str, float]:
        """Split `trading_cost` by the arguments that are given, with soft limits as one."""
        free = self.without_costs()
        given: dict[str, Any] = self.rates
        parts = {n: replace(free, **{n: rate}).trading_cost(x) for n, rate in given.items()}
        if self.soft or self.turnover_penalty is not None:
            gone: dict[str, Any] = dict.fromkeys(_OPTIONAL_COSTS)
            parts["penalties"] = replace(self, costs=free.costs, **gone).trading_cost(x)
        return parts

    def equals(self, other: "Mandate") -> bool:
        mine = {name: value for name, value in vars(self).items() if name != "soft"}
        return self.soft == other.soft and all(
            np.array_equal(value, getattr(other, name)) for name, value in mine.items()
        )

    def trading_cost(self, x: Array, scale: Array | float = 1.0) -> Any:
        """Return the costs and penalties of ``x``: a float, or an array for rows of weights.

        At a ``scale``, which may differ by row, it is their perspective, as in a ratio's cone.
        """
        cost = sum((kink.cost(x, scale) for kink in self.kinks), np.zeros(x.shape[:-1]))
        if self.soft:
            cost = cost + self.soft.excess(x, scale) @ self.soft.penalties
        if self.turnover_penalty and self.max_turnover is not None:
            turnover = np.abs(x - np.multiply.outer(scale, self.previous)).sum(axis=-1)
            cost = cost + self.turnover_penalty * np.maximum(
                turnover - scale * self.max_turnover, 0
            )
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
        rates = {n: getattr(self, n) for n in (*COSTS, "turnover_penalty")}
        rates = {name: rate / units.returns for name, rate in rates.items() if rate is not None}
        soft = self.soft and replace(self.soft, penalties=self.soft.penalties / units.returns)
        return replace(self, max_tracking_error=limit, soft=soft, **rates)

    def relative_to(self, origin: Array) -> "Mandate":
        """Return the same limits on ``x − origin``."""
        moves = dict.fromkeys(("lower", "upper", "previous", "benchmark"), origin)
        moves |= dict.fromkeys(("row_lower", "row_upper"), self.rows @ origin)
        terms = vars(self) | {name: getattr(self, name) - move for name, move in moves.items()}
        terms["soft"] = self.soft and self.soft.relative_to(origin)
        return _Relative(**terms, origin=origin)

    def on(self, kept: Mask | list[int] | slice = slice(None)) -> Constraints:
        """State the mandate again by position, with the weights outside ``kept`` fixed at 0."""
        rows, equal = self.rows[:, kept], self.row_lower == self.row_upper
        matrix = np.vstack([rows[~equal], -rows[~equal]])
        sides = np.concatenate([self.row_upper[~equal], -self.row_lower[~equal]])
        finite = np.isfinite(sides)
        terms = {name: value for name, value in vars(self).items() if name in TERMS}
        soft = [
            Linear(row[kept], lower=_finite(low), upper=_finite(high), penalty=penalty)
            for _, row, low, high, penalty in zip(*vars(self.soft_rows).values(), strict=True)
        ]
        return Constraints(
            budget=None,
            linear=soft,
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
    """Return the mandate with its costs and penalties, and no other limits."""
    free = resolve(Constraints(budget=None, lower=None), None, len(mandate.lower))
    costs = ["previous", *COSTS, "impact_power", "turnover_penalty", "soft"]
    costs += ["max_turnover"] * (mandate.turnover_penalty is not None)
    return replace(mandate, **{name: v for name, v in vars(free).items() if name not in costs})


def _finite(end: float) -> float | None:
    return end if math.isfinite(end) else None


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
    terms |= {name: None for name in _OPTIONAL_COSTS if not each[name].any()}
    terms["max_trade"] = each["max_trade"] if np.isfinite(each["max_trade"]).any() else None
    terms["turnover_penalty"] = None if terms["max_turnover"] is None else given.turnover_penalty
    soft, rows = ([row for row in rows if (row.penalty is None) == hard] for hard in (False, True))
    required = (Requirement(row.basis, (i,)) for i, row in enumerate(rows) if row.basis)
    return Mandate(
        required=next(required, None),
        soft=SoftRows.of(soft, size) or None,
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
