"""Interactive Brokers' activity statement, in which every row begins with its section and role."""

import re

from rrcone.data.grid import Row
from rrcone.errors import InputError

_POSITIONS = re.compile(r"((long|short) )?open positions", re.I)


def flattened(rows: list[Row]) -> list[Row]:
    """The open positions as an ordinary table with rates to the base currency; or no rows."""
    if not any(row.cell(1).title() == "Header" for row in rows[:3]):
        return []
    section = [row for row in rows if _POSITIONS.fullmatch(row.cell(0))]
    # The headings and the roles are looked up in this case.
    section = [
        Row(r.line, [*map(str.title, r.cells)]) if r.cell(1).title() == "Header" else r
        for r in section
    ]
    if not section:
        raise InputError("The statement has no Open Positions. Download it with that section.")
    rates, table, titles = _rates(rows, section), [], list[str]()
    for row in section:
        if row.cell(1) == "Header":
            titles = row.cells
            table.append(Row(row.line, ["FXRateToBase", *row.cells[2:]]))
        elif row.cell(1) == "Data":
            rate = rates.get(dict(zip(titles, row.cells, strict=False)).get("Currency", ""))
            table.append(Row(row.line, [f"{rate:.12f}" if rate else "", *row.cells[2:]]))
    return table


def _rates(rows: list[Row], section: list[Row]) -> dict[str, float]:
    """A foreign currency's total is followed by the same in the base currency."""
    rates = {
        row.cell(2): _number(row.cell(3))
        for row in rows
        if row.cells[:2] == ["Base Currency Exchange Rate", "Data"]
    }
    rates |= {row.cell(3): 1.0 for row in rows if row.cell(2) == "Base Currency"}
    rates = {currency: rate for currency, rate in rates.items() if rate}
    titles: list[str] = []
    total: tuple[str, float] | None = None
    for row in section:
        titles = row.cells if row.cell(1) == "Header" else titles
        cells = dict(zip(titles, row.cells, strict=False))
        currency, value = cells.get("Currency", ""), _number(cells.get("Value", ""))
        if row.cell(1) == "Total" and total and total[1] and total[0] != currency:
            rates = {total[0]: value / total[1], currency: 1.0} | rates
        total = (currency, value) if row.cell(1) == "Total" else None
    return rates


def _number(cell: str) -> float:
    digits = cell.replace(",", "")
    return float(digits) if re.fullmatch(r"-?\d+\.?\d*", digits) else 0.0
