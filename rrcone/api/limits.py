"""Which limits a portfolio has reached or passed."""

import ast
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rrcone.api.prices import Prices
from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT
from rrcone.problem.mandate import Mandate
from rrcone.problem.required import Required
from rrcone.storage.records import Evidence

# A limit binds within a tenth of a basis point, or that share of a limit on return or risk: an
# interior-point solver stops short of it by less.
REACHED = 1e-5

Side = Literal["lower", "upper"]


@dataclass(frozen=True)
class Limit:
    """A limit that the weights have reached. Only a soft one, or one of `max_regret`, is passed.

    Attributes
    ----------
    name
        ``"weight"``, ``"group"``, the name of a `Linear` or of a row of the inequalities, or an
        argument such as ``"max_turnover"``.
    side
        ``"lower"`` or ``"upper"``.
    limit, value
        The limit, and what the weights make of it where the set is least kind. Those of a relative
        limit include the benchmark's part, and those of ``"max_trade"`` are weights.
    asset, group
        The position of a weight's asset; the name of a group, or its number if it has none.
    price
        How much the criterion improves for each unit that the limit is eased, for the portfolio
        alone. It is ``None`` for `max_regret` and for ``max_assets``. See `Result.price_note`.
    penalty
        That of a soft limit.
    linear
        Whether ``name`` is that of a linear limit, and so may be any text.
    """

    name: str
    side: Side
    limit: float
    value: float
    asset: int | None = None
    group: str | None = None
    price: float | None = field(default=None, compare=False)
    penalty: float | None = None
    linear: bool = field(default=False, compare=False)

    @property
    def excess(self) -> float:
        """How far the weights are past it, or 0."""
        return max(
            self.value - self.limit if self.side == "upper" else self.limit - self.value, 0.0
        )


def binding(evidence: Evidence, x: Array, prices: Prices | None = None) -> Iterator[Limit]:
    """Yield the limits on the whole portfolio, then on rows, then on each weight.

    The budget and the ``equalities`` always bind, and are left out.
    """
    mandate = evidence.problem.own.mandate
    yield from _on_moments(evidence, x, prices.risks if prices else {})
    yield from _on_distances(mandate, x, prices)
    if (count := mandate.max_assets) is not None and np.count_nonzero(x) >= count:
        yield Limit("max_assets", "upper", count, int(np.count_nonzero(x)))
    least = mandate.min_position or 0.0
    for i in map(int, np.flatnonzero((x != 0) & (np.abs(x) <= least + REACHED)) if least else ()):
        price = float((prices.lower if x[i] > 0 else prices.upper)[i]) if prices else None
        yield Limit("min_position", "lower", least, abs(float(x[i])), asset=i, price=price)
    yield from _on_required(evidence, x, prices)
    yield from _on_rows(mandate, x, prices)
    yield from _on_weights(mandate, x, prices)


def _on_moments(evidence: Evidence, x: Array, prices: dict[str, float]) -> Iterator[Limit]:
    problem = evidence.problem.own
    within = problem.uncertainty
    if (target := problem.target) is not None:
        least = problem.net_return(x, within.mean_at(within.lowest_return(x)))
        if least <= target + REACHED * evidence.units.returns:
            yield Limit("target_return", "lower", target, least, price=prices.get("target_return"))
    for name, centre, level in problem.risk_limits:
        is_cap = name == "max_variance"
        variance = within.variance_bound(x - centre, evidence.certificate.slacks[not is_cap])
        if (risk := math.sqrt(max(variance, 0.0))) >= level * (1 - REACHED):
            ends = (problem.cap or 0.0, variance) if is_cap else (level, risk)
            yield Limit(name, "upper", *ends, price=prices.get(name))


def _on_distances(mandate: Mandate, x: Array, prices: Prices | None) -> Iterator[Limit]:
    first = len(mandate.rows) + len(mandate.soft_rows)
    named = (
        dict(zip(mandate.limit_names[first:], prices.named[first:], strict=True)) if prices else {}
    )
    for name, centre, penalty in (
        ("max_turnover", mandate.previous, mandate.turnover_penalty),
        ("max_leverage", mandate.empty, None),
    ):
        level, value = getattr(mandate, name), float(np.abs(x - centre).sum())
        if level is not None and value >= level - REACHED:
            price = float(named.get(name, 0.0)) if prices else None
            yield Limit(name, "upper", level, value, price=price, penalty=penalty)


def _on_required(evidence: Evidence, x: Array, prices: Prices | None) -> Iterator[Limit]:
    """A compound return is one limit, however many tangents stand for it."""
    if (required := Required.of(evidence.problem)) is None:
        return
    if (earned := required.earned(x)) <= required.rate + REACHED:
        rows = evidence.problem.own.mandate.required_rows
        slopes = (
            [required.sensitivity(x) * max(-prices.named[i], 0.0) for i in rows] if prices else None
        )
        price = None if slopes is None else float(sum(slopes))
        yield Limit("min_return", "lower", required.rate, earned, price=price)


def _on_rows(mandate: Mandate, x: Array, prices: Prices | None) -> Iterator[Limit]:
    soft, hard, required = mandate.soft_rows, len(mandate.rows), mandate.required_rows
    rows, names = np.vstack([mandate.rows, soft.rows]), (*mandate.row_names, *soft.names)
    lower, upper = np.r_[mandate.row_lower, soft.lower], np.r_[mandate.row_upper, soft.upper]
    signed = prices.named[: len(rows)] if prices else None
    sided = None if signed is None else (np.maximum(-signed, 0.0), np.maximum(signed, 0.0))
    scales = np.abs(rows).max(axis=1, initial=0.0)
    for i, side, limit, value, price in _reached(rows @ x, lower, upper, scales, sided):
        if i in required:
            continue
        kind, _, label = names[i].partition(" ")
        penalty = None if i < hard else float(soft.penalties[i - hard])
        if kind == "group":
            yield Limit(kind, side, limit, value, None, unquoted(label), price, penalty)
        elif kind == "limit" or lower[i] < upper[i]:
            name = unquoted(label) if kind == "limit" else names[i]
            yield Limit(name, side, limit, value, price=price, penalty=penalty, linear=True)


def _on_weights(mandate: Mandate, x: Array, prices: Prices | None) -> Iterator[Limit]:
    sided, reach = (prices.lower, prices.upper) if prices else None, mandate.max_trade
    for i, side, limit, value, price in _reached(x, mandate.lower, mandate.upper, 1.0, sided):
        trade = (limit - mandate.previous[i]) * (1 if side == "upper" else -1)
        name = "max_trade" if reach is not None and trade >= reach[i] - EXACT else "weight"
        # Under name limits, an asset that is not held would stay out if its bound were eased.
        price = 0.0 if price and mandate.selection and not x[i] else price
        yield Limit(name, side, limit, value, asset=i, price=price)


def _reached(
    values: Array,
    lower: Array,
    upper: Array,
    scales: Array | float,
    prices: tuple[Array, Array] | None,
) -> Iterator[tuple[int, Side, float, float, float | None]]:
    """Where both sides are reached, the one that has a price is the one that binds."""
    below, above = values - lower, upper - values
    ups = above < below
    if prices is not None:
        tied = (np.maximum(below, above) <= REACHED * scales) & (prices[0] != prices[1])
        ups = np.where(tied, prices[1] > prices[0], ups)
    for i in map(int, np.flatnonzero(np.minimum(below, above) <= REACHED * scales)):
        price = float(prices[int(ups[i])][i]) if prices else None
        limit = float((upper if ups[i] else lower)[i])
        yield i, "upper" if ups[i] else "lower", limit, float(values[i]), price


def unquoted(label: str) -> str:
    """A mandate keeps a user's name for a limit as its ``repr``."""
    try:
        return str(ast.literal_eval(label))
    except (ValueError, SyntaxError):
        return label
