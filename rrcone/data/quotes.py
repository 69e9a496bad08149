"""The prices to trade at: a list by name, or the last row of a history."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from rrcone.data import headings
from rrcone.data.grid import Row, naming, read_grids
from rrcone.data.inference import infer_kind
from rrcone.data.layouts import Format
from rrcone.data.matching import match_names
from rrcone.data.numbers import decimal_marks, is_number, parse_numbers
from rrcone.data.panel import read_panel
from rrcone.data.source import FilePath, read_bytes
from rrcone.data.tables import find_tables
from rrcone.data.wording import listing, no_options, when
from rrcone.errors import InputError

_LOTS = ("lot", "lots", "lotsize", "boardlot", "roundlot")
# A larger file can only be a history, and is not worth splitting twice.
_MOST_BYTES = 2**22

Numbers = dict[str, float]


def read_quotes(path: FilePath, assets: Sequence[str], notes: list[str]) -> tuple[Numbers, Numbers]:
    """The price of each asset that has one, and its lot if the file has a column for that."""
    with no_options(), naming(path):
        content = read_bytes(path)
        grids = read_grids(content, []) if len(content) <= _MOST_BYTES else ()
        listed = next(filter(None, (_listed(grid.rows, grid.separator) for grid in grids)), None)
        prices, lots = listed or (_latest(path, notes), {})
    matches = match_names(list(prices), assets, {})
    if respelt := [f"{name} as {asset}" for name, asset in matches.items() if name != asset]:
        notes.append(f"{Path(path).name}: Matched {listing(respelt)}.")
    return (
        {asset: prices[name] for name, asset in matches.items()},
        {asset: lots[name] for name, asset in matches.items() if name in lots},
    )


def _listed(rows: list[Row], separator: str | None) -> tuple[Numbers, Numbers] | None:
    """From a table with a row for each asset; None for a history."""
    for start, row in enumerate(rows[:20]):
        name, price = _best(row, headings.title_rank), _best(row, _price_rank)
        if name is not None and price is not None:
            lot = _best(row, lambda cell: 0 if headings.fold(cell) in _LOTS else None)
            body = [r for r in rows[start + 1 :] if r.cell(name) and r.cells != row.cells]
            if any(map(headings.names_dates, row.cells)) and len(body) > len(
                {r.cell(name) for r in body}
            ):
                return None
            break
    else:
        if any(table.date_column is not None for table in find_tables(rows)):
            return None
        if any(row.cell(2) for row in rows):
            raise InputError("Cannot tell the prices. Head two columns 'asset' and 'price'.")
        name, price, lot, body = 0, 1, None, rows[not is_number(rows[0].cell(1)) :]
    columns = [[row.cell(j) for row in body] for j in (price, lot) if j is not None]
    found: tuple[Numbers, Numbers] = {}, {}
    for numbers, cells, mark in zip(
        found, columns, decimal_marks(columns, separator), strict=False
    ):
        values = parse_numbers(cells, mark, lambda i: f"line {body[i].line}")[0]
        for row, value in zip(body, values.tolist(), strict=True):
            if not np.isnan(value) and numbers.setdefault(str(row.cell(name)), value) != value:
                raise InputError(f"Line {row.line} names {row.cell(name)} again. Keep one of each.")
    return found


def _price_rank(heading: str) -> int | None:
    return headings.value_rank(heading) if headings.field_kind(heading) == "prices" else None


def _best(row: Row, rank: Callable[[str], int | None]) -> int | None:
    ranks = {j: found for j, cell in enumerate(row.cells) if (found := rank(cell)) is not None}
    return min(ranks, key=ranks.__getitem__, default=None)


def _latest(path: FilePath, notes: list[str]) -> Numbers:
    panel = read_panel(path, Format(kind="prices"), None, [])
    values = panel.values.dropna(how="all")
    if values.empty or panel.signed or (panel.kind or infer_kind(values)) != "prices":
        raise InputError("This holds no prices. Give a table headed 'asset' and 'price'.")
    notes.append(f"{Path(path).name}: Took the prices of {when(values.index[-1])} to trade at.")
    return dict(values.iloc[-1].dropna().items())
