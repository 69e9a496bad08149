"""One file's numbers by date and asset, before they are taken for prices or returns."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from rrcone.data import bulk, headings, layouts
from rrcone.data.dated import choose_table, dated_tables
from rrcone.data.dates import is_date, parse_dates
from rrcone.data.grid import Grid, Row, read_grids, tidy
from rrcone.data.holdings import lists_positions
from rrcone.data.layouts import Column, Format, Layout, Reading
from rrcone.data.layouts.base import Positions
from rrcone.data.numbers import decimal_marks, parse_numbers
from rrcone.data.source import FilePath, check_size, read_bytes
from rrcone.data.tables import Table
from rrcone.data.wording import count, decimal_comma, listing, option, when
from rrcone.errors import InputError, arg

# The codes that Kenneth French's library and CRSP write for no value.
_MISSING_CODES = (-99.99, -999.0, -9999.0)
# Holdings begin within this many rows, even in a broker's statement.
_TOP = 500


@dataclass(frozen=True)
class Panel:
    """The values of the wanted assets, oldest first, and what the file says about them."""

    values: pd.DataFrame  # indexed by date, or by line where there are no dates
    offered: list[str]  # every asset in the file, wanted or not
    signed: list[str]  # assets written with percent signs, and so already fractions
    kind: str | None  # these two as the headings or the vendor's format say
    unit: str | None
    dead: list[str]  # assets that the file marks as delisted
    warnings: list[str]
    layout: Layout | None = None  # kept only for prices to trade at, as it holds every cell


def read_panel(
    path: FilePath, form: Format, wanted: Collection[str] | None, notes: list[str]
) -> Panel:
    """Read one file. Assets that are not wanted are not parsed, so their faults do no harm."""
    reading = Reading(form, _stem(path), notes=notes)
    content = read_bytes(path, bulk.may_be_long)
    layout = bulk.read_long(content, reading) or _best_sheet(content, reading)
    if not layout.columns:
        raise _no_numbers()
    chosen = None if wanted is None else set(wanted)
    columns = [column for column in layout.columns if chosen is None or column.asset in chosen]
    slots, labels = _index(layout, form.day_first, notes)
    check_size(0, 0, len(labels) * len(columns))
    values, signed = _values(columns, layout, slots, labels, _marks(layout, reading), notes)
    fields = {column.field for column in columns}
    kinds = set(map(headings.field_kind, fields))
    text = " ".join(cell for row in layout.above for cell in row.cells)
    percent = re.search(r"\(%\)|\bin (%|per ?cent)", text, re.I)
    return Panel(
        values=values,
        offered=[column.asset for column in layout.columns],
        signed=signed,
        kind=layout.kind or (kinds.pop() if len(kinds) == 1 else None),
        unit="percent" if percent or any(map(headings.is_percent_field, fields)) else layout.unit,
        dead=[column.asset for column in columns if column.dead],
        warnings=reading.warnings,
        layout=layout if form.traded else None,
    )


def _no_numbers() -> InputError:
    return InputError(
        "Found no table of numbers. Give a row of headings, then a row for each date "
        "with a price or return for each asset."
    )


def _stem(path: FilePath) -> str:
    endings = r"(\.(csv|tsv|txt|dat|xls[xm]?|parquet|pq|gz|bz2|xz|zip))+$"
    return tidy(re.sub(endings, "", Path(path).name, flags=re.I))


def _best_sheet(content: bytes, reading: Reading) -> Layout:
    """Take the first sheet with a dated table, passing over cover sheets."""
    form, notes = reading.form, reading.notes
    best: tuple[tuple[bool, bool], Grid, Reading, Layout | list[Table]] | None = None
    sheets, held, doubtful = [], False, list[Grid]()
    for grid in read_grids(content, notes, encoding=form.encoding, sheet=form.sheet):
        sheets.append(repr(grid.sheet))
        if best and all(best[0]):
            continue
        own = replace(reading, separator=grid.separator, notes=[])
        rows = grid.searched
        doubtful += [grid] if grid.uncalculated else []
        if layout := layouts.of_rows(rows, own):
            best = (True, True), grid, own, layout
        elif (tables := _tables(rows)) is None:
            held = True
        elif tables:
            merit = (max(len(t.body) for t in tables) > 2, tables[0].date_column is not None)
            if best is None or merit > best[0]:
                best = merit, grid, own, tables
    for grid in [best[1]] if best and all(best[0]) else doubtful:
        grid.require_values()
    if held and not (best and any(best[0])):
        raise InputError(
            "This lists holdings, and has no history of prices or returns. Give it as "
            f"{arg('previous', python='weights')} or {arg('benchmark', python='a benchmark')}, "
            "beside a history."
        )
    if best is None:
        raise _no_numbers()
    _, grid, own, found = best
    sheet = repr(grid.sheet)
    if len(sheets) > 1:
        notes.append(f"Took sheet {sheet}; {option('sheet')} chooses from {listing(sheets)}.")
    reading.separator = own.separator
    if isinstance(found, Layout):
        notes += own.notes
        return found
    return layouts.of_table(choose_table(found, form.table, notes), reading)


def _tables(rows: list[Row]) -> list[Table] | None:
    """A sheet's tables; or None if it has holdings, which would pass for an undated history."""
    try:
        tables = dated_tables(rows)
    except InputError:
        dates = sum(any(map(is_date, row.cells)) for row in rows[:_TOP])
        if dates < 3 and lists_positions(rows[:_TOP]):
            return None
        raise
    dated = any(table.date_column is not None and len(table.body) > 2 for table in tables)
    return None if not dated and lists_positions(rows[:_TOP]) else tables


def _index(layout: Layout, day_first: bool | None, notes: list[str]) -> tuple[Positions, pd.Index]:
    """The sorted dates, and the place of each of the layout's rows among them."""
    if layout.dates is None:
        notes.append("Found no dates, so the rows are taken to run from oldest to newest.")
        return np.arange(len(layout.lines)), pd.Index(layout.lines)
    codes, texts = layout.dates
    days = parse_dates(
        texts, day_first, lambda i: f"line {layout.lines[int(np.argmax(codes == i))]}", notes
    )
    places, labels = days.factorize(sort=True)
    slots = places[codes]
    if slots[0] > slots[-1] and (slots[1:] <= slots[:-1]).all():
        notes.append("The rows run newest first and were reversed.")
    elif len(labels) == len(slots) and (slots[1:] < slots[:-1]).any():
        notes.append("The rows were out of order and were sorted by date.")
    return slots, labels.rename(days.name)


def _marks(layout: Layout, reading: Reading) -> dict[str, str]:
    """The decimal mark of each asset whose cells are still text."""
    texts = {c.asset: c.cells for c in layout.columns if isinstance(c.cells, list)}
    if reading.form.decimal is not None:
        return dict.fromkeys(texts, reading.form.decimal)
    found = decimal_marks(list(texts.values()), reading.separator)
    if "," in found:
        reading.notes.append(decimal_comma("Some numbers" if "." in found else "Numbers"))
    return dict(zip(texts, found, strict=True))


def _values(
    columns: list[Column],
    layout: Layout,
    slots: Positions,
    labels: pd.Index,
    marks: dict[str, str],
    notes: list[str],
) -> tuple[pd.DataFrame, list[str]]:
    assets, whole = [column.asset for column in columns], layout.matrix
    if whole is not None and len(whole) == len(assets) and not (whole <= max(_MISSING_CODES)).any():
        return pd.DataFrame(whole.T, labels[slots], assets, copy=False).sort_index(), []
    matrix = np.full((len(columns), len(labels)), np.nan)
    signed, coded, repeated = [], 0, set[int]()
    slots = slots.astype(np.min_scalar_type(len(labels)))  # small enough for the processor's cache
    for column, series in zip(columns, matrix, strict=True):
        rows = np.arange(len(slots)) if column.rows is None else column.rows

        def place(i: int, column: Column = column, rows: Positions = rows) -> str:
            return f"{column.asset}, line {column.line or layout.lines[rows[i]]}"

        if isinstance(numbers := column.cells, list):
            numbers, percent = parse_numbers(numbers, marks[column.asset], place)
            signed += [column.asset] * percent
        if (numbers <= max(_MISSING_CODES)).any():
            codes = np.isin(numbers, _MISSING_CODES)
            coded, numbers = coded + int(codes.sum()), np.where(codes, np.nan, numbers)
        present = np.flatnonzero(~np.isnan(numbers))
        targets = slots[rows[present]]
        series[targets] = numbers[present]
        if np.count_nonzero(~np.isnan(series)) == len(targets):
            continue
        for i in present[series[targets] != numbers[present]][:1]:
            raise InputError(
                f"The date {when(labels[slots[rows[i]]])} comes more than once, with different "
                f"values ({place(int(i))}). Keep one row for each date; or, if a column names "
                f"each row's asset, pass its heading or letter to {option('name_column')}."
            )
        repeated.update(np.flatnonzero(np.bincount(targets) > 1).tolist())
    if coded:
        notes.append(f"Took {count(coded, 'cell')} of -99.99, -999 or -9999 as missing.")
    if repeated:
        dates = listing((when(labels[i]) for i in sorted(repeated)), 3)
        notes.append(f"Dropped the repeats of rows that come more than once: {dates}.")
    return pd.DataFrame(matrix.T, labels, assets, copy=False), signed
