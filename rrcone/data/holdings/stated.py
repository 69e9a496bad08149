"""A table of holdings whose columns the user names."""

from collections.abc import Mapping

from rrcone.data.grid import Row
from rrcone.data.holdings.structure import inferred
from rrcone.data.holdings.table import Header
from rrcone.data.numbers import is_number
from rrcone.data.stated_columns import candidates, column_index, has_heading
from rrcone.data.tables import headed
from rrcone.errors import InputError, arg

_TOP = 500


def locate(rows: list[Row], stated: Mapping[str, str]) -> tuple[Row, list[Row], dict[str, int]]:
    """The row of headings, which may be blank; the rows below it; and each argument's column."""
    hits = {
        i: sum(has_heading(row.cells, text) for text in stated.values())
        for i, row in enumerate(rows[:_TOP])
        if not any(is_number(cell) and not cell.isdecimal() for cell in row.cells)
    }
    # One letter in a cell is likelier a ticker than a heading.
    named = any(hits.values()) and any(len(text) > 1 for text in stated.values())
    titles, below = headed(rows, rows[max(hits, key=hits.__getitem__)] if named else None)
    places = {name: column_index(text, titles.cells, name) for name, text in stated.items()}
    return titles, below, places


def stated_header(rows: list[Row], stated: Mapping[str, str], decimal: str | None) -> Header:
    """The roles of the columns, with ``name_column`` and ``value_column`` as stated."""
    titles, below, places = locate(rows, stated)
    found = inferred(titles, below, decimal)
    roles = {
        r: own for r, js in found.items() if (own := [j for j in js if j not in places.values()])
    }
    if (name := places.get("name_column")) is not None:
        roles["name"] = roles.get("name") or roles.get("ticker", [])
        roles["ticker"] = [name]
    if (value := places.get("value_column")) is not None:
        cells = [titles.cells[value], *(row.cell(value) for row in below)]
        if value in found.get("quantity", ()) or value in found.get("price", ()):
            raise InputError(
                f"{arg('value_column')} names {cells[0]!r}, but a quantity or a price alone gives "
                "no weight. Name the column of market values or of weights."
            )
        is_weight = value in found.get("weight", ()) or any("%" in cell for cell in cells)
        roles |= {"weight": [], "value": []} | {"weight" if is_weight else "value": [value]}
    return Header(titles, {role: own for role, own in roles.items() if own}, alone=True)


def remedy(rows: list[Row]) -> str:
    """The arguments that say where the holdings are, and the columns to choose from."""
    (_, titles), body = headed(rows)
    used = [j for j in range(len(titles)) if any(row.cell(j) for row in body)]
    numeric = [j for j in used if any(is_number(row.cell(j)) for row in body)]
    return (
        f"Name the assets' column with {arg('name_column')} (of {candidates(titles, used)}), and "
        f"that of their market values or weights with {arg('value_column')} "
        f"(of {candidates(titles, numeric) or 'none'})."
    )
