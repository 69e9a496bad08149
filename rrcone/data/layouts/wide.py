"""A column for each asset, or several fields for each as in yfinance's files."""

import re
from dataclasses import replace
from itertools import accumulate

import numpy as np

from rrcone.data import headings
from rrcone.data.dates import is_date
from rrcone.data.inference import numeric, products
from rrcone.data.layouts.adjustment import adjusted
from rrcone.data.layouts.base import (
    Block,
    Column,
    Labels,
    Layout,
    Reading,
    best_fields,
    is_text,
    refuse_repeats,
    refuse_unheaded,
    second_dates,
)
from rrcone.data.layouts.records import Records
from rrcone.data.wording import listing, option
from rrcone.errors import advice


def recognise(block: Block, upper: list[str], names: list[str], reading: Reading) -> Layout:
    cells = block.cells
    text = [j for j in cells if is_text(cells[j])]
    valued = [j for j in cells if j not in text]
    fields = _asset_fields(upper, names, valued, reading)
    if not fields and (price := _fund_price(names, {j: cells[j] for j in valued})) is not None:
        reading.notes.append(
            f"Took the column {names[price]!r}: the others are one fund's, as its units times "
            f"this price are its size{advice('; ' + option('value_column') + ' takes another')}."
        )
        return block.layout([Column(reading.stem, cells[price], field=names[price])])
    chosen = best_fields(fields, cells, reading) if fields else valued
    _refuse_second_dates(block, text, chosen)
    if not fields:
        return block.layout(_by_name(names, cells, text, reading.stem, reading.notes, any(upper)))
    columns, own = [], dict[str, list[int]]()
    for j, (asset, _) in fields.items():
        own.setdefault(asset, []).append(j)
    records = block.dates and Records.of(block, [fields.get(j, "  ")[1] for j in range(len(names))])
    for j in chosen:
        asset, field = fields[j]
        alone = Labels(np.zeros(len(cells[j]), dtype=np.intp), [asset])
        values = adjusted(records, j, own[asset], alone, reading) if records else None
        columns.append(Column(asset, cells[j] if values is None else values, field=field))
    return block.layout(columns)


def _fund_price(names: list[str], cells: dict[int, list[str]]) -> int | None:
    """The price that, times a column of units, is another column. Cross rates multiply too."""
    values = numeric({j: column[:20] for j, column in cells.items() if len(cells) <= 8})
    for q, p, v in products(values):
        counted = (values[q] % 1 == 0).all() and (values[q] > values[p]).all()
        named = headings.field_kind(names[p]) == "prices" and values[q].min() > 1e3
        if named or (counted and values[v].min() > 1e7):
            return p
    return None


def without_padding(block: Block, upper: list[str], names: list[str]) -> Block:
    kept = {j: c for j, c in block.cells.items() if not _is_padding(names[j] or upper[j], c, j)}
    return replace(block, cells=kept)


def _refuse_second_dates(block: Block, text: list[int], used: list[int]) -> None:
    """Values stand on both sides of it, or of the first and so perhaps before their own dates."""
    for j in text:
        if any(map(is_date, block.cells[j][:3])) and used:
            between = (k for k in (j, block.table.date_column) if k is not None)
            if any(min(used) < k < max(used) for k in between):
                raise second_dates(j)


def _is_padding(name: str, cells: list[str], position: int) -> bool:
    """Whether a column is blank and unnamed, or only numbers the rows."""
    unnamed = not name or bool(re.fullmatch(r"Unnamed: \d+", name))
    if unnamed and not any(cells):
        return True
    if position > 1 or not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    counter = headings.fold(name) in ("", "index", "row", "no", "nr", "n", "t", "id", "obs")
    numbers = sorted(map(int, cells))
    consecutive = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    if consecutive and (counter or headings.names_dates(name) or numbers[0] <= 1):
        return True
    return unnamed and position == 0 and len(set(numbers)) == len(numbers)


def _asset_fields(
    upper: list[str], names: list[str], columns: list[int], reading: Reading
) -> dict[int, tuple[str, str]]:
    """The asset and field of each column, if the headings or the user name a field."""
    stated = reading.form.value_column
    # A merged cell has its text in the first of its columns only.
    own = [upper[j] if j in columns else "" for j in range(len(upper))]
    spread: list[str] = list(accumulate(own, lambda left, cell: cell or left, initial=""))[1:]
    several = len({names[j] for j in columns}) < len(columns)
    above, below = (headings.are_fields([row[j] for j in columns]) for row in (upper, names))
    split = {j: pair for j in columns if (pair := headings.split_field(names[j], stated))}
    joined = len(split) == len(columns) > len({asset for asset, _ in split.values()})
    if stated is not None and not below:
        above |= several and stated.casefold() in map(str.casefold, own)
        if not above and (joined or (len(split) > 1 and not several)):
            return split
        below = not above
    if above and not below:
        return {j: (names[j], spread[j]) for j in columns if names[j]}
    if below:
        labelled = all(spread[j] for j in columns) and (
            several or (len(columns) > 1 and len({own[j] for j in columns}) == 1)
        )
        return {j: (spread[j] if labelled else reading.stem, names[j]) for j in columns}
    return split if joined else {}


def _by_name(
    names: list[str],
    cells: dict[int, list[str]],
    text: list[int],
    default_name: str,
    notes: list[str],
    stacked: bool,
) -> list[Column]:
    volumes = [j for j in cells if headings.fold(names[j]) == "volume" and j not in text]
    if volumes:
        notes.append(f"Ignored the column {names[volumes[0]]!r}, which is not an asset.")
    if text:
        labels = (repr(names[j]) if names[j] else f"column {j + 1}" for j in text)
        notes.append(f"Ignored what holds text and no numbers: {listing(labels)}.")
    kept = [j for j in cells if j not in text + volumes]
    if not any(names[j] for j in kept):
        notes.append("The columns have no headings, so the assets are named after the file.")
        numbered = {j: f"{default_name} {i}" for i, j in enumerate(kept, start=1)}
        assets = numbered if len(kept) > 1 else dict.fromkeys(kept, default_name)
    else:
        refuse_unheaded(assets := {j: names[j] for j in kept})
    refuse_repeats(assets.values(), argument="value_column" * stacked)
    return [Column(asset, cells[j]) for j, asset in assets.items()]
