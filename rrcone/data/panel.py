"""One file's numbers by date and asset, before they are taken for prices or returns."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rrcone.data import headings
from rrcone.data.dates import parse_dates
from rrcone.data.grid import Grid, read_grids, tidy
from rrcone.data.layouts import Column, asset_columns
from rrcone.data.numbers import decimal_marks, parse_numbers
from rrcone.data.source import MAX_CELLS, FilePath, read_bytes, too_large
from rrcone.data.tables import Table, choose_table, find_tables
from rrcone.data.wording import count, inferred, listing, option, when
from rrcone.errors import InputError

# The codes that Kenneth French's library and CRSP write for no value.
_MISSING_CODES = (-99.99, -999.0, -9999.0)


@dataclass(frozen=True)
class Format:
    """What the user says about how the files are written; None leaves it to be inferred."""

    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    table: str | int | None = None


@dataclass(frozen=True)
class Panel:
    """The values of the wanted assets, oldest first, and what the file says about them."""

    values: pd.DataFrame  # indexed by date, or by line where there are no dates
    offered: list[str]  # every asset in the file, wanted or not
    signed: list[str]  # assets written with percent signs, and so already fractions
    kind: str | None  # what the fields' names say
    says_percent: bool


def read_panel(
    path: FilePath, form: Format, wanted: Collection[str] | None, notes: list[str]
) -> Panel:
    """Read one file. Assets that are not wanted are not parsed, so their faults do no harm."""
    grid, tables = _first_grid_with_data(path, form, notes)
    table = choose_table(tables, form.table, notes)
    offered = asset_columns(table, _stem(path), notes)
    if not offered:
        raise _no_numbers()
    columns = [column for column in offered if wanted is None or column.asset in wanted]
    index = _index(table, form.day_first, notes)
    if index.nunique() * len(columns) > MAX_CELLS:
        raise too_large()
    marks = dict.fromkeys((column.asset for column in offered), form.decimal or ".")
    if form.decimal is None:
        found = decimal_marks([column.cells for column in offered], grid.separator)
        marks = dict(zip(marks, found, strict=True))
        if "," in found:
            which = "Some numbers" if "." in found else "Numbers"
            notes.append(inferred(f"{which} have a decimal comma", option("decimal")))
    values, signed = _values(columns, table, index, marks, notes)
    kinds = {headings.field_kind(column.field) for column in columns}
    text = " ".join(cell for row in table.above for cell in row.cells)
    return Panel(
        values=values,
        offered=[column.asset for column in offered],
        signed=signed,
        kind=kinds.pop() if len(kinds) == 1 else None,
        says_percent=bool(re.search(r"\(%\)|\bin (%|per ?cent)", text, re.I)),
    )


def _no_numbers() -> InputError:
    return InputError(
        "Found no table of numbers. Give a row of headings, then a row for each date "
        "with a price or return for each asset."
    )


def _stem(path: FilePath) -> str:
    return tidy(
        re.sub(r"(\.(csv|tsv|txt|dat|xls[xm]|gz|bz2|xz|zip))+$", "", Path(path).name, flags=re.I)
    )


def _first_grid_with_data(
    path: FilePath, form: Format, notes: list[str]
) -> tuple[Grid, list[Table]]:
    """Take the first sheet with a dated table, passing over cover sheets."""
    best: tuple[tuple[bool, bool], Grid, list[Table]] | None = None
    sheets = []
    for grid in read_grids(read_bytes(path), notes, encoding=form.encoding, sheet=form.sheet):
        sheets.append(repr(grid.sheet))
        tables = find_tables(grid.rows)
        if tables:
            merit = (max(len(t.body) for t in tables) > 2, tables[0].date_column is not None)
            if best is None or merit > best[0]:
                best = merit, grid, tables
    if best is None:
        raise _no_numbers()
    _, grid, tables = best
    if len(sheets) > 1:
        notes.append(
            f"Took sheet {grid.sheet!r}; {option('sheet')} chooses from {listing(sheets)}."
        )
    return grid, tables


def _index(table: Table, day_first: bool | None, notes: list[str]) -> pd.Index:
    lines = [row.line for row in table.body]
    if table.date_column is None:
        notes.append("Found no dates, so the rows are taken to run from oldest to newest.")
        return pd.Index(lines)
    cells = [row.cell(table.date_column) for row in table.body]
    times = [row.cell(table.date_column + 1) for row in table.body]
    if all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?", time) for time in times):
        cells = [f"{day} {time}" for day, time in zip(cells, times, strict=True)]
    index = parse_dates(cells, day_first, lambda i: f"line {lines[i]}", notes)
    if index.is_monotonic_decreasing and index[0] != index[-1]:
        notes.append("The rows run newest first and were reversed.")
    elif index.is_unique and not index.is_monotonic_increasing:
        notes.append("The rows were out of order and were sorted by date.")
    return index


def _values(
    columns: list[Column], table: Table, index: pd.Index, marks: dict[str, str], notes: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    slots, labels = index.factorize(sort=True)
    matrix = np.full((len(labels), len(columns)), np.nan)
    signed, coded, repeated = [], 0, set[int]()
    for j, column in enumerate(columns):

        def place(i: int, column: Column = column) -> str:
            return f"{column.asset}, line {table.body[column.rows[i]].line}"

        numbers, percent = parse_numbers(column.cells, marks[column.asset], place)
        if percent:
            signed.append(column.asset)
        codes = np.isin(numbers, _MISSING_CODES)
        coded += int(codes.sum())
        present = np.flatnonzero(~codes & ~np.isnan(numbers))
        targets = slots[np.asarray(column.rows)[present]]
        matrix[targets, j] = numbers[present]
        for i in present[matrix[targets, j] != numbers[present]][:1]:
            raise InputError(
                f"The date {when(index[column.rows[i]])} comes more than once, with different "
                f"values ({place(int(i))}). Keep one row for each date."
            )
        repeated.update(np.flatnonzero(np.bincount(targets) > 1).tolist())
    if coded:
        notes.append(f"Took {count(coded, 'cell')} of -99.99, -999 or -9999 as missing.")
    if repeated:
        dates = listing((when(labels[i]) for i in sorted(repeated)), 3)
        notes.append(f"Dropped the repeats of rows that come more than once: {dates}.")
    assets = [column.asset for column in columns]
    return pd.DataFrame(matrix, index=labels.rename(index.name), columns=assets), signed
