"""The weights of assets and groups beside the current ones, the benchmark's and their limits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rrcone import Limit
from rrcone.api.comparison import Comparison
from rrcone.report.limits import reached
from rrcone.report.tables import Table
from rrcone.report.wording import LEAST_WEIGHT, describe_range, percent, signed


class Line(NamedTuple):
    """An asset or a group. ``previous`` and ``benchmark`` are 0 if there are none."""

    name: str
    weight: float
    previous: float
    benchmark: float
    lower: float
    upper: float
    state: str  # where the weight stands, unless that is inside its range

    def active(self) -> "Line":
        """The same, measured from the benchmark."""
        return Line._make([self.name, *(v - self.benchmark for v in self[1:-1]), self.state])


def lines(found: Comparison) -> tuple[list[Line], list[Line]]:
    """Return the assets and the groups, each in their own order."""
    policy, x = found.outline.policy, found.result.weights
    states = {
        limit.asset if limit.group is None else (limit.group, limit.penalty): state(limit)
        for limit in reached(found)
        if has_line(limit)
    }
    held = [x, *(0 * x if y is None else y for y in (policy.previous, policy.benchmark))]
    numbers = np.column_stack([*held, policy.lower, policy.upper]).tolist()
    assets = [[name, *numbers[i], states.get(i, "")] for i, name in enumerate(found.assets)]
    groups = [
        [
            g.name + " (soft)" * (g.penalty is not None),
            *(float(g.members @ y) for y in held),
            *(g.lower, g.upper, states.get((g.name, g.penalty), "")),
        ]
        for g in policy.groups
    ]
    return [*map(Line._make, assets)], [*map(Line._make, groups)]


def has_line(limit: Limit) -> bool:
    """Tell whether a limit is an end of the range of an asset or a group."""
    return not limit.linear and limit.name in ("weight", "max_trade", "group")


def state(limit: Limit) -> str:
    """Say where a weight stands that has reached a limit."""
    end, beyond = ("minimum", "below") if limit.side == "lower" else ("maximum", "above")
    if limit.name == "max_trade":
        return f"{'past' if limit.excess > LEAST_WEIGHT else 'at'} trade limit"
    if limit.excess > LEAST_WEIGHT:
        return f"{beyond} {end}"
    return "not held" if limit.side == "lower" and limit.limit == 0 else f"at {end}"


def weights_table(found: Comparison, kind: str, shown: Sequence[Line]) -> Table:
    """Write weights beside the current ones."""
    columns = {kind: [line.name for line in shown]}
    own = {own_heading(found): [percent(line.weight, 1) for line in shown]}
    if found.outline.policy.previous is None:
        columns |= own
    else:
        columns |= {"Current": [percent(line.previous, 1) for line in shown]} | own
        columns["Change"] = [signed(line.weight - line.previous, 1) for line in shown]
    return _with_ranges(columns, shown, "Policy range")


def active_table(found: Comparison, kind: str, shown: Sequence[Line]) -> Table:
    """Write weights beside the benchmark's."""
    columns = {
        kind: [line.name for line in shown],
        "Benchmark": [percent(line.benchmark) for line in shown],
        own_heading(found): [percent(line.weight) for line in shown],
        "Active": [signed(line.weight - line.benchmark) for line in shown],
    }
    return _with_ranges(columns, [line.active() for line in shown], "Active range")


def own_heading(found: Comparison) -> str:
    """Head the result's weights."""
    return "Held" if found.result.criterion == "max_regret" else "Proposed"


def _with_ranges(columns: dict[str, list[str]], shown: Sequence[Line], heading: str) -> Table:
    if any(line.lower not in (0, -math.inf) or line.upper < math.inf for line in shown):
        columns[heading] = [
            describe_range(round(line.lower, 4), round(line.upper, 4)) for line in shown
        ]
    return Table([*columns], [*zip(*columns.values(), strict=True)])


def bars(shown: Sequence[Line]) -> list[dict[str, str]]:
    """Place each range, weight and current weight on one axis, in percent of its length."""
    values = [
        v for line in shown for v in (0.0, line.weight, line.previous, line.lower, line.upper)
    ]
    low, high = (end(filter(math.isfinite, values)) for end in (min, max))

    def place(value: float) -> float:
        return 100 * (min(max(value, low), high) - low) / (high - low or 1.0)

    return [
        {
            "range": f"left:{place(line.lower):.1f}%;right:{100 - place(line.upper):.1f}%",
            "zero": f"left:{place(0.0):.1f}%",
            "previous": f"left:{place(line.previous):.1f}%",
            "weight": f"left:{place(line.weight):.1f}%",
        }
        for line in shown
    ]
