"""Which columns of a table hold which assets: wide, long, or several fields for each asset."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate, zip_longest

from rrcone.data import headings
from rrcone.data.dates import is_date
from rrcone.data.header import heading_rows, table_width
from rrcone.data.numbers import is_missing, is_number
from rrcone.data.tables import Table
from rrcone.data.wording import listing
from rrcone.errors import InputError


@dataclass(frozen=True)
class Column:
    """One asset's cells, the positions of their rows in the table, and the field's name if any."""

    asset: str
    cells: list[str]
    rows: range | list[int]
    field: str = ""


def asset_columns(table: Table, default_name: str, notes: list[str]) -> list[Column]:
    """Recognise the layout and return a column for each asset.

    ``default_name`` names the asset of a file that holds only one and does not name it.
    """
    width = table_width(table)
    turned = zip_longest([""] * width, *(row.cells[:width] for row in table.body), fillvalue="")
    cells = {j: list(c[1:]) for j, c in enumerate(turned) if j != table.date_column}
    numeric = [j for j in cells if any(map(is_number, cells[j]))]
    upper, names = heading_rows(table, width, numeric, notes)
    for j in [j for j in cells if _is_padding(names[j] or upper[j], cells[j], j)]:
        del cells[j]
    if (symbol := _symbol_column(table, names, cells)) is not None:
        return _long(symbol, names, cells, table, notes)
    if pairs := _asset_fields(
        upper, names, [j for j in cells if not _is_text(cells[j])], default_name
    ):
        return _by_field(pairs, cells, notes)
    return _wide(names, cells, default_name, notes)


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


def _is_text(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and not all(map(is_missing, cells))


def _symbol_column(table: Table, names: list[str], cells: dict[int, list[str]]) -> int | None:
    """The column that names each row's asset, if the table is in long format."""
    if table.date_column is None or len(cells) < 2:
        return None
    dates = [row.cell(table.date_column) for row in table.body]
    repeated = len(set(dates)) < 0.75 * len(dates)
    quoted = any(headings.value_rank(names[j]) is not None for j in cells)
    ranks = {j: rank for j in cells if (rank := headings.symbol_rank(names[j])) is not None}
    for j in sorted(ranks, key=ranks.__getitem__):
        if len(set(cells[j])) <= len(dates) / 2 and (repeated or quoted):
            return j
    for j in cells if repeated else ():
        distinct = len(set(zip(dates, cells[j], strict=True))) > 0.9 * len(dates)
        labels = set(cells[j])
        whole = not any(is_number(label) and not label.isdecimal() for label in labels)
        if distinct and len(labels) <= len(dates) / 2 and whole:
            return j
    return None


def _long(
    symbol: int, names: list[str], cells: dict[int, list[str]], table: Table, notes: list[str]
) -> list[Column]:
    others = [j for j in cells if j != symbol and any(map(is_number, cells[j]))]
    ranks = {j: rank for j in others if (rank := headings.value_rank(names[j])) is not None}
    if not ranks and len(others) != 1:
        raise InputError(
            "The table has a row for each asset and date, but no column is clearly the price or "
            f"return among: {listing(names[j] for j in cells)}. Head it 'price' or 'return'."
        )
    value = min(ranks, key=ranks.__getitem__) if ranks else others[0]
    rows: dict[str, list[int]] = {}
    for position, asset in enumerate(cells[symbol]):
        if not asset:
            raise InputError(f"Line {table.body[position].line} names no asset. Fill it in.")
        rows.setdefault(str(asset), []).append(position)
    notes.append(
        f"Long format: took the assets from column {names[symbol] or symbol + 1!r} "
        f"and the values from column {names[value] or value + 1!r}."
    )
    return [
        Column(asset, [cells[value][i] for i in positions], positions, names[value])
        for asset, positions in rows.items()
    ]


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


def _by_field(
    pairs: dict[int, tuple[str, str]], cells: dict[int, list[str]], notes: list[str]
) -> list[Column]:
    _refuse_repeats([f"{a} {f}" for a, f in pairs.values() if headings.value_rank(f) is not None])
    choices: dict[str, list[tuple[bool, int, int]]] = {asset: [] for asset, _ in pairs.values()}
    for j, (asset, field) in pairs.items():
        if (rank := headings.value_rank(field)) is not None:
            choices[asset].append((all(map(is_missing, cells[j])), rank, j))
    if lacking := [asset for asset, options in choices.items() if not options]:
        raise InputError(f"There is no closing price for {listing(lacking)}. Add a Close column.")
    columns, taken = [], dict[str, list[str]]()
    for asset, options in choices.items():
        empty, _, j = min(options)
        columns.append(Column(asset, cells[j], range(len(cells[j])), pairs[j][1]))
        if not empty:
            taken.setdefault(pairs[j][1], []).append(asset)
    for field, assets in taken.items():
        caveat = ", which may leave out dividends" if headings.is_plain_close(field) else ""
        notes.append(f"For {listing(assets)}, took the column {field!r}{caveat}.")
    return columns


def _wide(
    names: list[str], cells: dict[int, list[str]], default_name: str, notes: list[str]
) -> list[Column]:
    text = [j for j in cells if _is_text(cells[j])]
    volumes = [j for j in cells if headings.fold(names[j]) == "volume" and j not in text]
    if volumes:
        notes.append(f"Ignored the column {names[volumes[0]]!r}, which is not an asset.")
    if dated := [j for j in text if is_date(cells[j][0]) and min(cells) < j < max(cells)]:
        raise InputError(
            f"Column {dated[0] + 1} holds a second set of dates. Give all assets one date column, "
            "or save each asset in a file of its own."
        )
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
    _refuse_repeats(list(assets.values()))
    return [Column(asset, cells[j], range(len(cells[j]))) for j, asset in assets.items()]


def _refuse_repeats(names: list[str]) -> None:
    if repeats := [repr(name) for name, times in Counter(names).items() if times > 1]:
        raise InputError(
            f"More than one column is headed {listing(repeats)}. Rename or remove the repeats."
        )
