"""From files to tables and settings, and telling assumptions from a history."""

import io
import math
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from rrcone.data import parquet
from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, Page
from rrcone.data.assumptions.matrices import matrix_in
from rrcone.data.assumptions.settings import Settings, without_settings
from rrcone.data.assumptions.tables import Table, as_row, tables_in
from rrcone.data.assumptions.words import SETTING
from rrcone.data.dates import is_date, is_date_code
from rrcone.data.grid import Grid, Row, naming, read_grids, tidy
from rrcone.data.holdings import lists_positions
from rrcone.data.numbers import is_number
from rrcone.data.source import FilePath, is_zip, read_bytes
from rrcone.data.wording import listing
from rrcone.data.workbook import is_workbook
from rrcone.errors import InputError, Message, advice, arg

Sheets = str | int | Sequence[str | int] | None

# A matrix of 300 assets fits. Anything larger is a history, or calls for a factor model.
_MOST_CELLS = 100_000
_MOST_BYTES = 2**20
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TELLING = re.compile(r"expected return|return (forecast|assumption)|market assumption", re.I)


def read_tables(
    paths: Sequence[FilePath], encoding: str | None, notes: list[str], sheet: Sheets = None
) -> tuple[list[Table], Settings]:
    """Every table, and the name and the value of each setting. Dated sheets are left out."""
    tables: list[Table] = []
    settings: Settings = {}
    for path in paths:
        with naming(path):
            grids = list(_grids(read_bytes(path), notes, encoding, sheet))
        if sheet is not None and grids[0].sheet:
            chosen = listing(grid.sheet for grid in grids)
            notes.append(f"Of {Path(path).name}, read only {chosen}, as asked.")
        for grid in grids:
            page = Page(os.fspath(path), grid.sheet)
            if not _is_dated(grid.stored):
                rows = _tidied(grid.rows, page)
                lines = ([Cell(c, page, r.line, j) for j, c in enumerate(r.cells)] for r in rows)
                tables += tables_in([as_row(without_settings(x, settings)) for x in lines], page)
                if not tables and settings.keys() == {"horizon"}:
                    # A cover's only number may be the horizon, and its title must not go with it.
                    tables += filter(_is_cover, tables_in(rows, page))
            elif len(grids) > 1:
                pick = arg("sheet", grid.sheet, python="it to read_history")
                instead = advice(f" To use it instead, pass {pick}.")
                notes.append(Message(f"Did not use the sheet {grid.sheet}, a history.{instead}"))
            else:
                raise InputError(
                    f"{path}: This is a history, not assumptions. Pass it alone, or give its "
                    "covariance to your forecasts in a problem file."
                )
    return tables, settings


def _is_cover(table: Table) -> bool:
    return bool(table.titles) and not any(map(SETTING.fullmatch, table.context()))


def _grids(content: bytes, notes: list[str], encoding: str | None, sheet: Sheets) -> Iterator[Grid]:
    """The chosen sheets. Commas part their names, unless one sheet has the whole name."""
    if isinstance(sheet, str) and "," in sheet:
        with suppress(InputError):
            yield from read_grids(content, notes, encoding=encoding, sheet=sheet)
            return
        sheet = sheet.split(",")
    several = is_workbook(content) and isinstance(sheet, list | tuple)
    one = sheet if isinstance(sheet, str | int) else None
    for name in (
        dict.fromkeys(sheet) if several and isinstance(sheet, Sequence) and sheet else [one]
    ):
        yield from read_grids(content, notes, encoding=encoding, sheet=name)


def _tidied(rows: list[Row], page: Page) -> list[Row]:
    width = max(j + 1 for row in rows for j, text in enumerate(row.cells) if text)
    if width * len(rows) > _MOST_CELLS:
        raise InputError(
            f"{page.file}: {page.name} has more than {_MOST_CELLS:,} cells. Remove or hide the "
            "sheet, or state so large a universe in a problem file."
        )
    return [Row(row.line, [cell_text(row.cell(j)) for j in range(width)]) for row in rows]


def cell_text(text: str) -> str:
    """A cell's text, on one line and in ordinary characters."""
    return " ".join((text if text.isascii() else tidy(text).translate(_FULL_WIDTH)).split())


def _is_dated(rows: list[Row]) -> bool:
    """Whether dates run down one of the first columns, or along a row."""

    def dates(cells: Sequence[str]) -> int:
        return sum(is_date(c) or (c.isdecimal() and is_date_code(c)) for c in cells)

    rows = rows[:100]
    numeric = [row for row in rows if any(map(is_number, row.cells[:12]))]
    down = ([row.cell(j) for row in numeric] for j in range(3))
    # A column of amounts, or of the days on which providers published, is beside names.
    return any(
        dates(cells) > max(1, len(cells) / 2) and (j == 0 or any(map(is_date, cells[1:])))
        for j, cells in enumerate(down)
        if not any(words.names_rows(r.cell(0)) for r in rows[:10]) or len(numeric) > 40
    ) or any(dates(row.cells[:50]) > 5 for row in rows[:10])


def holds_assumptions(paths: Sequence[FilePath], sheet: str | int | None = None) -> bool:
    """Whether files give assumptions.

    A history may follow a sheet that sums it up. Only forecasts and a matrix before it outrank it.
    """
    signs: set[str] = set()
    with suppress(InputError):  # the reader of histories says what is wrong with the file
        for path in paths:
            for rows, page in _first_rows(path, sheet):
                if _is_dated(rows):
                    return False
                text = " ".join(cell for row in rows for cell in row.cells)
                if lists_positions(rows, surely=True) and not _TELLING.search(text):
                    continue
                signs = signs.union(*map(_signs, tables_in(_tidied(rows, page), page)))
                if signs >= {"forecasts", "matrix"}:
                    return True
    return bool(signs)


def _first_rows(path: FilePath, sheet: str | int | None) -> Iterator[tuple[list[Row], Page]]:
    """The top left of each sheet, unless it is so large as to be a history."""
    file = Path(path).expanduser()
    if not file.is_file() or file.stat().st_size > 16 * _MOST_BYTES:
        return  # a pipe can be read only once, and a large history should be
    content = read_bytes(path)
    size = 8 * math.prod(parquet.shape(content)) if parquet.is_parquet(content) else len(content)
    if is_zip(content):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        size = sum(m.file_size for m in members if m.filename.endswith("/sheet1.xml")) // 2
    if size > _MOST_BYTES:
        raise InputError("This is too large for assumptions.")
    for grid in _grids(content, [], None, sheet):
        if rows := [Row(r.line, r.cells[:100]) for r in grid.stored[:100] if any(r.cells[:100])]:
            yield rows, Page(os.fspath(path), grid.sheet)


def _signs(table: Table) -> set[str]:
    """Which parts of assumptions a table of numbers seems to hold."""
    if not any(cell.is_value for line in table.body for cell in line):
        return set()
    tops = [cell.text for line in table.header for cell in line]
    measures = (words.heading(text) for text in tops if len(text) > 5)
    classes = words.names_rows(table.corner) and re.search("(?i)class|provider", table.corner)
    signs = {
        "forecasts": classes or any(map(_TELLING.search, [*tops, *table.context()])),
        "volatilities": any(found.role == "volatility" and not found.who for found in measures),
        "matrix": matrix_in(table),
    }
    return {part for part, seen in signs.items() if seen}
