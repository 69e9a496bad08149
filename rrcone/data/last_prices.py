"""The real prices on the last row of a history that has a column for each asset or field."""

import re
from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

from rrcone.data import headings
from rrcone.data.dates import is_date
from rrcone.data.grid import Row
from rrcone.data.inference import infer_kind
from rrcone.data.layouts import Format
from rrcone.data.matching import match_names
from rrcone.data.numbers import is_number
from rrcone.data.panel import read_panel
from rrcone.data.price_fields import ADJUSTED, AS_A_TABLE, is_past, is_traded, no_price
from rrcone.data.source import FilePath
from rrcone.data.stated_columns import column_index, has_heading
from rrcone.data.wording import listing, option, when
from rrcone.errors import InputError, arg, marked

_TOP = 20
# These options are the history's, and do not reach a file of prices.
_ELSEWHERE = ("kind", "assets", "day_first", "name_column", "value_column", "sheet", "table")


class Quotes(NamedTuple):
    """What a file says, under its own names. ``sure`` are those whose currency it shows."""

    assets: dict[str, str]
    prices: dict[str, float]
    lots: dict[str, float]
    sure: Collection[str]
    column: str


def last_prices(
    path: FilePath, assets: Sequence[str], stated: str | None, notes: list[str]
) -> Quotes:
    """The last price of each asset, from the ``stated`` field or else from a real one."""
    taken, currencies = list[str](), set[str]()
    try:
        edit = partial(_real, assets=assets, stated=stated, taken=taken, currencies=currencies)
        panel = read_panel(path, Format(kind="prices"), None, [], edit)
        values = panel.values.dropna(how="all")
        if values.empty or panel.signed or (panel.kind or infer_kind(values)) != "prices":
            raise InputError(f"This holds no prices. {AS_A_TABLE}")
    except InputError as error:
        said = re.split(r"(?<=\.) ", marked(error))
        if (kept := [s for s in said if not any(option(o) in s for o in _ELSEWHERE)]) == said:
            raise
        raise InputError(" ".join([*kept, AS_A_TABLE])) from None
    source = f"from {listing(map(repr, dict.fromkeys(taken)))}" if taken else "in each column"
    notes.append(f"Took the prices of {when(values.index[-1])} to trade at, {source}.")
    prices = dict(values.iloc[-1].dropna().items())
    matches = match_names(list(prices), assets, {})
    return Quotes(matches, prices, {}, prices if currencies else (), [*taken, *matches, ""][0])


def _field(cell: str) -> str:
    return pair[1] if (pair := headings.split_field(cell)) else cell


def _real(
    rows: list[Row],
    assets: Sequence[str],
    stated: str | None,
    taken: list[str],
    currencies: set[str],
) -> list[Row]:
    """Head the columns so that the reader, which prefers adjusted prices, takes real ones."""
    top = [r for r in rows[:_TOP] if not any(is_number(c) and not c.isdecimal() for c in r.cells)]
    top = [row for row in top if not is_date(row.cell(0))]
    for row in (row for row in top if headings.fold(row.cell(0)) in ("currency", "crncy")):
        currencies |= set(row.cells[1:]) - {"", "NA"}
        if len(currencies) > 1:
            raise InputError(
                f"The prices are in several currencies ({listing(sorted(currencies))}). Give them "
                "all in that of the account."
            )
    fields = dict.fromkeys(_field(cell) for row in top for cell in row.cells)
    # With the assets in rows, the fields run down a column.
    across = any(sum(map(is_date, row.cells)) > 2 for row in top)
    body = [row for row in rows if any(map(is_number, row.cells))] if across else []
    columns = ([row.cell(j) for row in body] for j in range(len(body[0].cells) if body else 0))
    fields |= dict.fromkeys(next(filter(headings.are_fields, columns), ()))
    unreal = [f for f in fields if ADJUSTED.search(f) or (headings.field_kind(f) and is_past(f))]
    real = [field for field in fields if is_traded(field)]
    suffixes = {_field(cell) for row in top for cell in row.cells if " - " in cell}
    wanted = [field for field in fields if stated and has_heading([field], stated)]
    if stated is not None and top and not (across and match_names([stated], assets, {})):
        row = max(reversed(top), key=lambda r: sum(headings.is_field(_field(c)) for c in r.cells))
        wanted = wanted or [_field(row.cells[column_index(stated, row.cells, "price_column")])]
        if is_date(wanted[0]):
            raise InputError(f"{arg('price_column', stated)} is a date. Name a field or an asset.")
    # An asset's name chooses no field: it only vouches for the currency.
    if wanted and (headings.is_field(wanted[0]) or not match_names(wanted, assets, {})):
        real, unreal = wanted, [field for field in (*real, *unreal) if field not in wanted]
    elif not real and any(headings.is_field(f) and f not in suffixes for f in unreal):
        raise no_price(listing(map(repr, unreal)))
    # Datastream writes the field into the series' name or code, so such a column goes whole.
    tagged = {f for f in unreal if not headings.is_field(f) and re.search("[ (_]", f)}
    tagged |= {c for r in top for c in r.cells if " - " in c and _field(c) in unreal}
    gone = {j for row in top for j, cell in enumerate(row.cells) if cell in tagged}
    if gone and (0 in gone or len(gone) >= max(len(row.cells) for row in top) - 1):
        raise no_price(listing(map(repr, sorted(tagged))))
    taken += sorted(real, key=lambda field: headings.value_rank(field) or 0)[:1]

    def headed(cell: str) -> str:
        field = _field(cell)
        mnemonic = field.isupper() and "_" in field
        if field in unreal:
            return cell.replace(field, "PX_OPEN" if mnemonic else "Open")
        if field in real and headings.field_kind(field) != "prices":
            return cell.replace(field, "PX_LAST" if mnemonic else "Close")
        return cell

    changed = {row.line: Row(row.line, [*map(headed, row.cells)]) for row in (*top, *body)}
    rows = [changed.get(row.line, row) for row in rows]
    if not gone:
        return rows
    return [Row(r.line, [c for j, c in enumerate(r.cells) if j not in gone]) for r in rows]
