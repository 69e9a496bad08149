"""Which limits a portfolio has reached."""

import ast
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rrcone.base.arrays import Array
from rrcone.storage.records import Evidence

# A limit binds within a tenth of a basis point, or that share of a limit on return or risk: an
# interior-point solver stops short of it by less.
_REACHED = 1e-5

Side = Literal["lower", "upper"]


@dataclass(frozen=True)
class Limit:
    """A limit that the weights have reached. Only those of `max_regret` can be past it.

    Attributes
    ----------
    name
        ``"weight"``, ``"group"``, a row of the inequalities, or an argument such as
        ``"max_turnover"``.
    side
        ``"lower"`` or ``"upper"``.
    limit, value
        The limit, and what the weights make of it where the set is least kind.
    asset, group
        The position of a weight's asset; the name of a group, or its number if it has none.
    """

    name: str
    side: Side
    limit: float
    value: float
    asset: int | None = None
    group: str | None = None


def binding(evidence: Evidence, x: Array) -> Iterator[Limit]:
    """Yield the limits on the whole portfolio, then on rows, then on each weight.

    The budget and other equalities always bind, and are left out.
    """
    problem = evidence.problem.own
    mandate, within = problem.mandate, problem.uncertainty
    if (target := problem.target) is not None:
        least = problem.net_return(x, within.mean_at(within.lowest_return(x)))
        if least <= target + _REACHED * evidence.units.returns:
            yield Limit("target_return", "lower", target, least)
    for name, centre, level in problem.risk_limits:
        is_cap = name == "max_variance"
        variance = within.variance_bound(x - centre, evidence.certificate.slacks[not is_cap])
        if (risk := math.sqrt(max(variance, 0.0))) >= level * (1 - _REACHED):
            yield Limit(
                name, "upper", *((problem.cap or 0.0, variance) if is_cap else (level, risk))
            )
    for distance in mandate.distances:
        if (room := distance.room(x)) <= _REACHED:
            yield Limit(distance.name, "upper", distance.level, distance.level - room)
    if (count := mandate.max_assets) is not None and np.count_nonzero(x) >= count:
        yield Limit("max_assets", "upper", count, int(np.count_nonzero(x)))
    least = mandate.min_position or 0.0
    for i in map(int, np.flatnonzero((x != 0) & (np.abs(x) <= least + _REACHED)) if least else ()):
        yield Limit("min_position", "lower", least, abs(float(x[i])), asset=i)
    scales = np.abs(mandate.rows).max(axis=1, initial=0.0)
    for i, side, limit, value in _reached(
        mandate.rows @ x, mandate.row_lower, mandate.row_upper, scales
    ):
        kind, _, label = (name := mandate.row_names[i]).partition(" ")
        if kind == "group":
            yield Limit(kind, side, limit, value, group=unquoted(label))
        elif mandate.row_lower[i] < mandate.row_upper[i]:
            yield Limit(name, side, limit, value)
    for i, side, limit, value in _reached(x, mandate.lower, mandate.upper, np.ones(len(x))):
        yield Limit("weight", side, limit, value, asset=i)


def _reached(
    values: Array, lower: Array, upper: Array, scales: Array
) -> Iterator[tuple[int, Side, float, float]]:
    below, above = values - lower, upper - values
    for i in map(int, np.flatnonzero(np.minimum(below, above) <= _REACHED * scales)):
        if below[i] <= above[i]:
            yield i, "lower", float(lower[i]), float(values[i])
        else:
            yield i, "upper", float(upper[i]), float(values[i])


def unquoted(label: str) -> str:
    """A mandate keeps a group's name as its ``repr``."""
    try:
        return str(ast.literal_eval(label))
    except (ValueError, SyntaxError):
        return label
