"""The real prices on the last row of a history that has a column for each asset or field."""

import re

from rrcone.data import headings
from rrcone.data.dates import is_date
from rrcone.data.grid import Row
from rrcone.data.inference import infer_kind
from rrcone.data.layouts import Format
from rrcone.data.numbers import is_number
from rrcone.data.panel import read_panel
from rrcone.data.price_fields import ADJUSTED, is_past, is_traded, no_price
from rrcone.data.source import FilePath
from rrcone.data.stated_columns import column_index
from rrcone.data.wording import listing, when
from rrcone.errors import InputError

_TOP = 20


def last_prices(path: FilePath, stated: str | None, notes: list[str]) -> dict[str, float]:
    """The last price of each asset, from the ``stated`` field or else from a real one."""
    taken: list[str] = []
    panel = read_panel(path, Format(kind="prices"), None, [], lambda r: _real(r, stated, taken))
    values = panel.values.dropna(how="all")
    if values.empty or panel.signed or (panel.kind or infer_kind(values)) != "prices":
        raise InputError("This holds no prices. Give a table headed 'asset' and 'price'.")
    source = f"from {listing(map(repr, dict.fromkeys(taken)))}" if taken else "in each column"
    notes.append(f"Took the prices of {when(values.index[-1])} to trade at, {source}.")
    return dict(values.iloc[-1].dropna().items())


def _field(cell: str) -> str:
    return pair[1] if (pair := headings.split_field(cell)) else cell


def _real(rows: list[Row], stated: str | None, taken: list[str]) -> list[Row]:
    """Head the columns so that the reader, which prefers adjusted prices, takes real ones."""
    top = [r for r in rows[:_TOP] if not any(is_number(c) and not c.isdecimal() for c in r.cells)]
    top = [row for row in top if not is_date(row.cell(0))]
    for row in top:
        currencies = set(row.cells[1:]) - {"", "NA"}
        if headings.fold(row.cell(0)) in ("currency", "crncy") and len(currencies) > 1:
            raise InputError(
                f"The prices are in several currencies ({listing(sorted(currencies))}). Give them "
                "all in that of the account."
            )
    fields = dict.fromkeys(_field(cell) for row in top for cell in row.cells)
    unreal = [f for f in fields if ADJUSTED.search(f) or (headings.field_kind(f) and is_past(f))]
    real = [field for field in fields if is_traded(field)]
    suffixes = {_field(cell) for row in top for cell in row.cells if " - " in cell}
    if stated is not None and top:
        wanted = [field for field in fields if field.casefold() == stated.strip().casefold()]
        row = max(reversed(top), key=lambda r: sum(headings.is_field(_field(c)) for c in r.cells))
        wanted = wanted or [_field(row.cells[column_index(stated, row.cells, "price_column")])]
        real, unreal = wanted, [field for field in (*real, *unreal) if field not in wanted]
    elif not real and any(headings.is_field(f) and f not in suffixes for f in unreal):
        raise no_price(listing(map(repr, unreal)))
    # Datastream writes the field into the series' name or code, so such a column goes whole.
    marked = {f for f in unreal if not headings.is_field(f) and re.search("[ (_]", f)}
    marked |= {c for r in top for c in r.cells if " - " in c and _field(c) in unreal}
    gone = {j for row in top for j, cell in enumerate(row.cells) if cell in marked}
    if gone and (0 in gone or len(gone) >= max(len(row.cells) for row in top) - 1):
        raise no_price(listing(map(repr, sorted(marked))))
    taken += sorted(real, key=lambda field: headings.value_rank(field) or 0)[:1]

    def headed(cell: str) -> str:
        field = _field(cell)
        mnemonic = field.isupper() and "_" in field
        if field in unreal:
            return cell.replace(field, "PX_OPEN" if mnemonic else "Open")
        if field in real and headings.field_kind(field) != "prices":
            return cell.replace(field, "PX_LAST" if mnemonic else "Close")
        return cell

    changed = {row.line: Row(row.line, [*map(headed, row.cells)]) for row in top}
    rows = [changed.get(row.line, row) for row in rows]
    if not gone:
        return rows
    return [Row(r.line, [c for j, c in enumerate(r.cells) if j not in gone]) for r in rows]
