"""Small labelled tables, such as weights, means and covariances."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import dropwhile

import numpy as np
import pandas as pd

from rrcone.base.arrays import Array
from rrcone.data import headings
from rrcone.data.grid import Grid, Row, naming, read_grids
from rrcone.data.numbers import is_missing, is_number, parse_numbers
from rrcone.data.source import MAX_CELLS, FilePath, read_bytes, too_large
from rrcone.data.tables import LISTS, headed
from rrcone.data.wording import listing
from rrcone.errors import InputError


def table_rows(content: bytes) -> list[Row]:
    """The `first_table` of a file's content."""
    return first_table(read_grids(content, []))


def first_table(grids: Iterable[Grid], *, blank_columns: bool = False) -> list[Row]:
    """The rows of the first sheet that has numbers, without titles, remarks or blank columns."""
    for grid in grids:
        rows = [row for row in grid.rows if not _is_filler(row)]
        if any(is_number(cell) for row in rows for cell in row.cells):
            titles, below = headed(rows)
            # Only known headings outrank numbers above them, which may be the table that is meant.
            above = [row for row in rows if row.line < titles.line]
            valued = [row for row in above if any(map(is_number, row.cells))]
            first = not any(LISTS.found_in(row) for row in above if row not in valued)
            known = first and (not titles.cells[0] or LISTS.found_in(titles))
            sure = titles.line and (len(valued) < 2 or known)
            rows = [titles, *below] if sure else [*dropwhile(_is_remark, rows)]
            while len(rows) > 1 and _is_remark(rows[-1]):
                del rows[-1]
            width = max(len(row.cells) for row in rows)
            if width * len(rows) > MAX_CELLS:
                raise too_large()
            used = [j for j in range(width) if blank_columns or any(row.cell(j) for row in rows)]
            return [Row(row.line, [row.cell(j) for j in used]) for row in rows]
    raise InputError("Found no numbers. Give a name and a number for each asset.")


def _is_filler(row: Row) -> bool:
    """Whether a row is a comment, or only dashes under the headings."""
    return row.cells[0].startswith("# ") or not "".join(row.cells).strip("-–")


def _is_remark(row: Row) -> bool:
    """Whether a row is a phrase on its own, and so no asset that lacks its number."""
    filled = [cell for cell in row.cells if cell]
    phrase = len(row.cells) == 1 or bool(re.search(r":|(\s\S+){3}", filled[0]))
    return len(filled) == 1 and phrase and not is_number(filled[0])


def small_numbers(
    cells: Sequence[str], place: Callable[[int], str], *, gaps: bool = False
) -> tuple[Array, bool]:
    """Parse cells that must all be filled. None runs to thousands, so a comma is a decimal mark."""
    decimal = "," if any("," in cell for cell in cells) else "."
    values, signed = parse_numbers(cells, decimal, place)
    for position in np.flatnonzero(np.isnan(values))[:1] if not gaps else ():
        raise InputError(f"There is no number for {place(int(position))}. Write 0 if it is zero.")
    return values, signed


def distinct(names: Sequence[str]) -> list[str]:
    """Check names, and remove the apostrophe that keeps a spreadsheet from running one."""
    plain = [re.sub(r"^'(?='*[-=+@\t\r\n])", "", name) for name in names]
    if not all(plain):
        raise InputError("A number has no name. Name it, or remove it.")
    if repeats := [name for name, times in Counter(plain).items() if times > 1]:
        raise InputError(f"The file names {listing(repeats)} more than once. Keep one of each.")
    return plain


def read_matrix(path: FilePath, *, gaps: bool = False) -> pd.DataFrame:
    """Read a table with a row of headings and, optionally, a first column of labels.

    With ``gaps``, a blank cell is NaN and no error.
    """
    with naming(path):
        head, *body = table_rows(read_bytes(path))
        if not body or any(is_number(cell) and not cell.isdecimal() for cell in head.cells):
            raise InputError("The table needs a row of names above its numbers. Add one.")
        corner = head.cells[0]
        labelled = (
            not corner
            or headings.symbol_rank(corner) is not None
            or headings.fold(corner) in ("scenario", "factor")
            or not any(is_number(row.cells[0]) or is_missing(row.cells[0]) for row in body)
        )
        names = distinct(head.cells[labelled:])
        columns = {}
        for j, name in enumerate(names, start=labelled):

            def place(i: int, name: str = name) -> str:
                return f"{name}, line {body[i].line}"

            columns[name] = small_numbers([row.cells[j] for row in body], place, gaps=gaps)[0]
        return pd.DataFrame(columns, distinct([r.cells[0] for r in body]) if labelled else None)
