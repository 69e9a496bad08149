"""A column for each asset, or several fields for each as in yfinance's files."""

import re
from dataclasses import replace
from itertools import accumulate

from rrcone.data import headings
from rrcone.data.dates import is_date
from rrcone.data.layouts.base import (
    Block,
    Column,
    Layout,
    Reading,
    best_fields,
    is_text,
    refuse_repeats,
    second_dates,
)
from rrcone.data.wording import listing
from rrcone.errors import InputError


def recognise(block: Block, upper: list[str], names: list[str], reading: Reading) -> Layout:
    cells = block.cells
    text = [j for j in cells if is_text(cells[j])]
    if fields := _asset_fields(upper, names, [j for j in cells if j not in text], reading.stem):
        chosen = best_fields(fields, cells, reading.notes)
        _refuse_second_dates(block, text, chosen)
        return block.layout([Column(fields[j][0], cells[j], field=fields[j][1]) for j in chosen])
    _refuse_second_dates(block, text, [j for j in cells if j not in text])
    return block.layout(_by_name(names, cells, text, reading.stem, reading.notes))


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
    if position > 1 or not all(cell.isdecimal() for cell in cells):
        return False
    counter = headings.fold(name) in ("", "index", "row", "no", "nr", "n", "t", "id", "obs")
    numbers = sorted(map(int, cells))
    consecutive = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    if consecutive and (counter or headings.names_dates(name) or numbers[0] <= 1):
        return True
    return unnamed and position == 0 and len(set(numbers)) == len(numbers)


def _asset_fields(
    upper: list[str], names: list[str], columns: list[int], default_name: str
) -> dict[int, tuple[str, str]]:
    """The asset and field of each column, if the headings name fields such as Close."""
    # A merged cell has its text in the first of its columns only.
    own = [upper[j] if j in columns else "" for j in range(len(upper))]
    spread: list[str] = list(accumulate(own, lambda left, cell: cell or left, initial=""))[1:]
    several = len({names[j] for j in columns}) < len(columns)
    above, below = (headings.are_fields([row[j] for j in columns]) for row in (upper, names))
    if above and not below:
        return {j: (names[j], spread[j]) for j in columns if names[j]}
    if below:
        labelled = all(spread[j] for j in columns) and (
            several or (len(columns) > 1 and len({own[j] for j in columns}) == 1)
        )
        return {j: (spread[j] if labelled else default_name, names[j]) for j in columns}
    split = {j: pair for j in columns if (pair := headings.split_field(names[j]))}
    if len(split) == len(columns) > len({asset for asset, _ in split.values()}):
        return split
    return {}


def _by_name(
    names: list[str],
    cells: dict[int, list[str]],
    text: list[int],
    default_name: str,
    notes: list[str],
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
    elif blank := [j + 1 for j in kept if not names[j]]:
        raise InputError(f"Column {blank[0]} has numbers but no heading. Name it, or remove it.")
    else:
        assets = {j: names[j] for j in kept}
    refuse_repeats(assets.values())
    return [Column(asset, cells[j]) for j, asset in assets.items()]
