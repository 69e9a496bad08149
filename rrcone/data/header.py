"""The rows of headings above a table's data."""

import re
from collections import Counter

from rrcone.data import headings
from rrcone.data.grid import Row, tidy
from rrcone.data.numbers import CURRENCY, is_missing, is_number
from rrcone.data.source import MAX_CELLS, too_large
from rrcone.data.tables import Table
from rrcone.data.wording import quote
from rrcone.errors import InputError

_UNIT = re.compile(rf"[-–—=_]*|(?:in )?(?:{CURRENCY}|%|percent|shares|points|units?)|[(\[].*[)\]]")


def table_width(table: Table) -> int:
    """The number of columns. A row that overflows the headings has its cells out of place."""
    usual = Counter(len(row.cells) for row in table.body).most_common(1)[0][0]
    headed = max((len(row.cells) for row in table.above[-3:]), default=usual)
    unlabelled = bool(table.above) and not headings.names_dates(table.above[-1].cells[0])
    width = usual if usual == headed + 1 and unlabelled else headed
    if width * len(table.body) > MAX_CELLS:
        raise too_large()
    for row in table.body:
        if any(row.cells[width:]):
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells, but the table has {width} columns. "
                "Give every column a heading, and quote any cell that contains the separator."
            )
    return width


def heading_rows(
    table: Table, width: int, values: list[int], notes: list[str]
) -> tuple[list[str], list[str]]:
    """The two rows of headings nearest the data, upper first; blank where there is none.

    ``values`` are the columns that hold numbers, which alone tell headings from other rows.
    """
    date = table.date_column
    rows = {row.line: _aligned(row, width) for row in table.above if not _is_remark(row, width)}
    # pandas gives the name of the date column a row of its own.
    lines = [line for line, row in rows.items() if any(row[j] for j in values)]
    if len(lines) > 1 and _is_subheading(rows[lines[-2]], rows[lines[-1]], date, values):
        notes.append(f"Ignored line {lines.pop()}, which stands under the headings.")
    upper, names = [[""] * width, [""] * width, *(rows[line] for line in lines)][-2:]
    if _is_misdated(upper, names, date, values):
        raise InputError(
            f"{quote(names[date or 0])} (line {lines[-1]}) is not a date, and the line is not a "
            "row of headings. Write the date as YYYY-MM-DD, or remove the line."
        )
    return upper, names


def _is_misdated(upper: list[str], lower: list[str], date: int | None, values: list[int]) -> bool:
    """Whether the lower row is the first row of data. Some exchanges' tickers are whole numbers."""
    filled = [lower[j] for j in values if not is_missing(lower[j])]
    if not filled or not all(map(is_number, filled)):
        return False
    label = lower[date or 0]
    dated = headings.names_dates(upper[date or 0]) and any(map(str.isdecimal, label))
    return dated or not all(map(str.isdecimal, filled))


def _is_remark(row: Row, width: int) -> bool:
    return len(row.cells) == 1 and (width > 2 or (width == 2 and " " in row.cells[0]))


def _aligned(row: Row, width: int) -> list[str]:
    cells = [" ".join(tidy(cell).split()) for cell in row.cells]
    if len(cells) == width - 1 and not headings.names_dates(cells[0]):
        cells.insert(0, "")  # R writes no heading over its row names
    return (cells + [""] * width)[:width]


def _is_subheading(upper: list[str], lower: list[str], date: int | None, values: list[int]) -> bool:
    """Whether the lower row only gives the units, or the like, of the upper row's headings."""
    above, below = [upper[j] for j in values], [lower[j] for j in values]
    if not all(above) or headings.symbol_rank(lower[date or 0]) is not None:
        return False
    distinct = len(set(above)) == len(above)
    repeats = len(set(below)) < len(below)
    # Beside a heading for the dates, USD and EUR are assets.
    headed = headings.names_dates(lower[date or 0])
    if all(map(_UNIT.fullmatch, below)) and (repeats or (distinct and not headed)):
        return True
    if any(map(headings.is_field, above + below)):
        return False
    dated = date is not None and headings.names_dates(upper[date]) and not lower[date]
    return distinct and (dated or repeats)
