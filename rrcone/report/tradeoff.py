"""The regret frontier in numbers."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from rrcone import Result
from rrcone.api.outline import Outline
from rrcone.report.tables import Table
from rrcone.report.wording import measure_of, percent, scale_for, scale_of

_MEASURES = {
    "net_return": "Arithmetic return",
    "volatility": "Volatility",
    "tracking_error": "Tracking error",
    "turnover": "Turnover",
}


def central_values(points: Sequence[Result], outline: Outline) -> list[float]:
    """Return each point's objective at the centre of the set, after costs."""
    return [outline.value(point.weights, *outline.centre) for point in points]


def records(points: Sequence[Result], outline: Outline) -> list[dict[str, Any]]:
    """Return each point's figures.

    ``price`` is what it gives up at the centre for each unit of regret that it saves on the next.
    """
    values = central_values(points, outline)
    found: list[dict[str, Any]] = [
        {"point": i + 1, "upper": point.upper, "worst_found": point.value, "central": values[i]}
        | {"price": None}
        | {name: getattr(point, name) for name in _MEASURES}
        for i, point in enumerate(points)
    ]
    for record, following in pairwise(found):
        if outline.negligible < (rise := following["upper"] - record["upper"]) < math.inf:
            record["price"] = abs(following["central"] - record["central"]) / rise
    return found


def table(points: Sequence[Result], outline: Outline) -> Table:
    """A row for each point, from the least regret to the classical portfolio."""
    regret, value = scale_for(outline), scale_of(outline.objective)
    rows, measure = records(points, outline), measure_of(outline.objective)
    ends = {1: " minimax regret", len(rows): " classical"}
    columns = {
        "Point": [f"{row['point']}{ends.get(row['point'], '')}" for row in rows],
        "Maximum regret": [regret.bracket(row["worst_found"], row["upper"]) for row in rows],
        f"Central {measure}": [value.number(row["central"]) for row in rows],
        "Price": ["" if row["price"] is None else f"{row['price']:.2f}" for row in rows],
    }
    for name, heading in _MEASURES.items():
        if rows[0][name] is not None:
            columns[heading] = [percent(row[name]) for row in rows]
    note = (
        "Both bounds on each point's regret are proved. The other figures are on the central "
        f"estimates, after costs. The price is the {measure} that a point gives up for each unit "
        "of regret that it saves on the next."
    ) + " Turnover is purchases plus sales." * ("Turnover" in columns)
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)], [note])
