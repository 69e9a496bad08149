"""From a file to rows of trimmed text cells, whatever separates them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import pandas as pd

from rrcone.data import parquet, source
from rrcone.data.encoding import decode
from rrcone.data.wording import listing, option
from rrcone.data.workbook import is_workbook, read_sheets
from rrcone.errors import InputError, marked

# A later separator may also occur inside the cells of an earlier one, as a decimal comma does.
_SEPARATORS = "\t;|,"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\u202a\u202c\ufeff"))


class Row(NamedTuple):
    """The cells of one line, and its number in the file."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """The cell in a column, blank where the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """The rows of a text file or of one sheet, without the blank ones.

    ``stored`` has blanks for the ``uncalculated`` formulas, so it serves only to choose a sheet.
    """

    stored: list[Row]
    separator: str | None = None
    sheet: str | None = None
    uncalculated: Sequence[str] = ()

    @property
    def rows(self) -> list[Row]:
        """The rows to read. A sheet is refused only here, so one that is not used does no harm."""
        self.require_values()
        return self.stored

    @property
    def searched(self) -> list[Row]:
        """The rows to search for a table. A formula or two, as on a cover, cannot hide one."""
        return self.stored if self.stored and len(self.uncalculated) < 3 else self.rows

    def require_values(self) -> None:
        """Refuse formulas that would pass for blank cells."""
        if self.uncalculated:
            raise InputError(
                f"The sheet {self.sheet!r} has a formula with no stored value in "
                f"{listing(self.uncalculated, 5)}, as when a script saved the workbook. Open and "
                "save it in a spreadsheet program, or type the value in place of the formula."
            )


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the file's name in front of any input error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {marked(error)}") from error.__cause__


def tidy(name: str) -> str:
    """Give text that looks the same the same characters."""
    return unicodedata.normalize("NFC", name.translate(_INVISIBLE)).replace("\xa0", " ").strip()


def read_grids(
    content: bytes,
    notes: list[str],
    *,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Iterator[Grid]:
    """Yield the grid of a text or Parquet file, or of each sheet of a workbook that has cells."""
    source.check_size(len(content), 0, 0)
    if not is_workbook(content):
        if sheet is not None:
            notes.append("This is no workbook, so it has no sheets to choose from.")
        if parquet.is_parquet(content):
            yield frame_grid(parquet.read_frame(content))
        else:
            yield split_text(decode(content, encoding, notes))
        return
    empty = True
    for name, rows, uncalculated in read_sheets(content, sheet):
        if rows or uncalculated:
            empty = False
            yield Grid([Row(*row) for row in rows], None, name, uncalculated)
    if empty:
        raise InputError(f"The sheet has no values. To read another, pass {option('sheet')}.")


def frame_grid(frame: pd.DataFrame) -> Grid:
    """The rows of a Parquet file's table, under its headings."""
    lines = enumerate(parquet.text_rows(frame), start=1)
    if rows := [Row(line, cells) for line, cells in lines if any(cells)]:
        return Grid(rows)
    raise InputError("The file is empty. Download or save it again.")


def split_text(text: str) -> Grid:
    """Split delimited text into rows."""
    if re.match(r"\s*(<[!?a-zA-Z][^>,]*[> ]\s*<|<!doctype|<html|[{\[]\s*[\"{\[])", text, re.I):
        raise InputError("This is a web page, XML or JSON, not a table. Save the data as CSV.")
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.I)
    if declared:
        text = text[declared.end() :]
    separator = declared[1] if declared else _separator(text)
    if text.count("\n") > source.MAX_ROWS or (
        separator != " " and text.count(separator) > source.MAX_CELLS
    ):
        raise source.too_large()
    rows = list(_rows(text, separator))
    if not rows:
        raise InputError("The file is empty. Download or save it again.")
    return Grid(rows, separator)


def _rows(text: str, separator: str) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    wrapped = '="' in text[:4096]  # Excel's way to keep leading zeros
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    trim = str.strip if text.isascii() else tidy
    line, size = 1, 0
    try:
        for cells in reader:
            size += len(cells)
            if size > source.MAX_CELLS:
                raise source.too_large()
            if reader.line_num - line > 3 and not _is_notice(cells):
                raise csv.Error("a quoted cell runs on for many lines")
            cells = list(map(trim, cells))
            if wrapped:
                cells = [re.sub(r'^="(.*)"$', r"\1", cell) for cell in cells]
            if separator == " " and cells and not cells[-1]:
                cells.pop()
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Line {line} cannot be split into cells ({error}). Look for an unclosed quote."
        ) from error


def _is_notice(cells: list[str]) -> bool:
    """Whether a row is a legal notice in one cell, and not rows of data after an unclosed quote."""
    filled = [cell for cell in cells if cell.strip()]
    return len(filled) == 1 and not re.search(r"[,;|\t] ?-?\$?\d*[.,]?\d+%?$", filled[0], re.M)


def _separator(text: str) -> str:
    lines = list(islice(filter(str.strip, text[: 2**20].split("\n")), 200))
    lines = [re.sub(r'"[^"]*"', "q", line) for line in lines]
    scores = {}
    for mark in _SEPARATORS:
        widths = Counter(line.count(mark) for line in lines if mark in line)
        scores[mark] = max(widths.values(), default=0)
    spaced = sum(bool(re.search(r"\S +[-+]?[\d.]+%?\s*$", line)) for line in lines)
    best = max(scores.values())
    if spaced > 2 * best and spaced > len(lines) / 2:
        return " "
    return next((mark for mark in _SEPARATORS if scores[mark] > 0.6 * best), ",")
