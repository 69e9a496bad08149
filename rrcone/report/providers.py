"""Words and tables for liabilities, fees, and each provider left out in turn."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rrcone.api.comparison import Comparison
from rrcone.report.tables import Table
from rrcone.report.wording import ROUGH_WEIGHT, capital, percent, scale_for

HEADING = "How much rests on one provider"
_PERCENT = "0.00%"
_Column = tuple[str, Iterable[Any], str]


def basis(found: Comparison) -> list[tuple[str, str]]:
    """Say what was deducted from the returns and set against them, each under a label."""
    own, told = found.portfolios[0], []
    if (owed := found.liabilities) is not None:
        mean, risk = owed.surplus(own.weights, own.expected_return, own.volatility)
        text = (
            f"Regret is that of the surplus: the assets' return less the liabilities' over a "
            f"funded ratio of {100 * owed.funded_ratio:g}%. The surplus is expected to return "
            f"{percent(mean, 1)} of the assets a year (arithmetic), with a volatility of "
            f"{percent(risk, 1)}. Other returns and volatilities are the assets' own."
        )
        told.append(("Liabilities", text))
    if found.fees is not None:
        fee = percent(float(found.fees @ own.weights))
        told.append(("Fees", f"Returns are net of fees, {fee} a year on this allocation."))
    return told


def surplus_columns(found: Comparison) -> list[tuple[str, list[float]]]:
    """Each portfolio's surplus, if there are liabilities."""
    if (owed := found.liabilities) is None:
        return []
    rows = [owed.surplus(p.weights, p.expected_return, p.volatility) for p in found.portfolios]
    return [
        ("Surplus return, arithmetic", [row[0] for row in rows]),
        ("Surplus volatility", [row[1] for row in rows]),
    ]


def _turnover(found: Comparison, weights: Any) -> float:
    return float(np.abs(weights - found.result.weights).sum())


def reliance(found: Comparison) -> Table | None:
    """Write a row for each provider that is left out."""
    if not found.left_out:
        return None
    scale, rows = scale_for(found.outline), []
    for row in found.left_out:
        change = row.weights - found.result.weights
        ends = (i for i in (change.argmax(), change.argmin()) if abs(change[i]) >= ROUGH_WEIGHT)
        most = "; ".join(f"{found.assets[i]} to {percent(row.weights[i], 1)}" for i in ends)
        regrets = (
            scale.number(max(ends[1], 0.0), 1, like=found.result.upper)
            for ends in (row.among_rest, row.against_all)
        )
        rows.append([row.name, *regrets, percent(_turnover(found, row.weights), 1), most or "none"])
    note = (
        f"Each row is the allocation chosen without that provider. Its worst regret {scale.phrase}"
        " is given among the rest, and among all, where the least is "
        f"{scale.number(found.result.upper, 1)}. Turnover is the purchases plus sales that "
        "lead there from the recommendation."
    )
    headings = ["Without", "Regret, the rest", "Regret, all", "Turnover", "Largest changes"]
    return Table(headings, rows, [note])


def allocations(found: Comparison) -> Table | None:
    """Write the whole allocation without each provider."""
    if not found.left_out:
        return None
    headings, columns = zip(*_weights(found), strict=True)
    rows = [[name, *(percent(x[i], 1) for x in columns)] for i, name in enumerate(found.assets)]
    return Table(["Asset", *headings], rows)


def _weights(found: Comparison) -> list[tuple[str, Any]]:
    each = [(f"Without {row.name}", row.weights) for row in found.left_out]
    return [("All providers", found.result.weights), *each]


def sheets(found: Comparison, regret_format: str) -> dict[str, list[_Column]]:
    """Return the workbook's sheets, by title."""
    book: dict[str, list[_Column]] = {}
    if rows := found.left_out:
        least, labels = found.result.upper, ["(nobody)", *(row.name for row in rows)]
        book["Without each"] = [
            ("Left out", labels, "@"),
            ("Regret among the rest", [least, *(r.among_rest[1] for r in rows)], regret_format),
            ("Regret against all", [least, *(r.against_all[1] for r in rows)], regret_format),
            ("Turnover", [_turnover(found, x) for _, x in _weights(found)], _PERCENT),
            *(
                (name, [x[i] for _, x in _weights(found)], _PERCENT)
                for i, name in enumerate(found.assets)
            ),
        ]
    if columns := surplus_columns(found):
        names: _Column = ("Portfolio", [capital(p.name) for p in found.portfolios], "@")
        book["Surplus"] = [names, *((name, cells, _PERCENT) for name, cells in columns)]
    if found.fees is not None:
        book["Fees"] = [("Asset", found.assets, "@"), ("Fee deducted", found.fees, _PERCENT)]
    return book
