"""Large long tables, parsed by pandas or pyarrow a column at a time.

The first lines go the usual way, and show how to parse the rest. Whatever turns out not to be one
regular table is declined, and read cell by cell if it is small enough.
"""

import contextlib
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rrcone.data import columns, headings, layouts, parquet, source
from rrcone.data.dated import dated_tables
from rrcone.data.dates import is_day
from rrcone.data.encoding import decode
from rrcone.data.grid import Grid, frame_grid, split_text, tidy
from rrcone.data.layouts import Format, Layout, Reading, Records, crsp
from rrcone.data.layouts.base import Block, is_time
from rrcone.data.numbers import decimal_marks, is_missing, is_number
from rrcone.data.stated_columns import column_index
from rrcone.data.wording import count, decimal_comma, listing
from rrcone.data.workbook import is_workbook
from rrcone.errors import InputError

LEAST_BYTES = 2**20
_HEAD_BYTES, _HEAD_ROWS = 2**15, 400
_MOST_COLUMNS = 200
_BLANKS = ("", "NA", "N/A", "#N/A", "#N/A N/A", "NaN", "nan", "null", "NULL", ".", "-")


class _Plan(NamedTuple):
    block: Block  # the first rows
    names: list[str]
    labels: list[int]  # the columns to keep as text
    separator: str


class _IrregularError(Exception):
    """The cause, and the table's numbers of rows and cells."""


def may_be_long(head: bytes) -> bool:
    """Whether a file that begins so could be read in bulk."""
    return parquet.is_parquet(head) or _text_plan(head, Format()) is not None


def read_long(content: bytes, reading: Reading) -> Layout | None:
    """The layout of a large table with a row for each date and asset; None for any other file."""
    if reading.form.table is not None or reading.form.sheet is not None or is_workbook(content):
        return None
    own = replace(reading, notes=[], warnings=[])
    try:
        records = (_of_parquet if parquet.is_parquet(content) else _of_text)(content, own)
    except _IrregularError as error:
        cause, rows, cells = error.args
        with contextlib.suppress(InputError):
            source.check_size(len(content), rows, cells)
            return None  # read cell by cell, it gets a better message, or none
        raise InputError(
            f"A file of this size must be one regular table, and this is not ({cause}). "
            "Correct or remove the line."
        ) from None
    if layout := layouts.of_records(records, own) if records else None:
        reading.notes += own.notes
        reading.warnings += own.warnings
        reading.separator = own.separator
    return layout


def _plan(grid: Grid, form: Format) -> _Plan | None:
    if max(len(row.cells) for row in grid.rows) > _MOST_COLUMNS:
        return None
    tables = dated_tables(grid.rows)
    if len(tables) != 1 or (date := tables[0].date_column) is None:
        return None
    block = Block.of(tables[0])
    names, cells = block.headings([])[1], block.cells
    assert block.dates is not None
    repeated = len(block.dates.texts) < 0.75 * len(tables[0].body)
    named = [j for j in cells if headings.names_securities(names[j]) or _has_words(cells[j])]
    if form.name_column is not None:  # codes such as 000001 must stay text
        named = sorted({*named, column_index(form.name_column, names, "name_column")} - {date})
    if not (named or repeated) or is_time(tables[0].body[0].cell(date + 1)):
        return None
    if not named:  # the assets have numbers for names, under an unknown heading
        named = [j for j in cells if all(map(str.isdecimal, cells[j]))][:1]
    if layouts.of_rows(grid.rows, Reading(Format(), "")):
        return None
    return _Plan(block, names, [date, *named], grid.separator or ",")


def _has_words(cells: list[str]) -> bool:
    """Whether a column holds text, among which may be names such as 7203."""
    others = {cell for cell in cells if not (cell.isdecimal() or is_missing(cell))}
    return bool(others) and not any(map(is_number, others))


def _text_plan(content: bytes, form: Format) -> _Plan | None:
    with contextlib.suppress(InputError):
        text = decode(content[: max(content.rfind(b"\n", 0, _HEAD_BYTES), 0)], form.encoding, [])
        return None if '="' in text else _plan(split_text(text), form)
    return None


def _of_parquet(content: bytes, reading: Reading) -> Records | None:
    rows, width = parquet.shape(content)
    if 8 * rows * width < LEAST_BYTES or width > _MOST_COLUMNS:
        return None
    head = parquet.read_frame(content, long=True, head=_HEAD_ROWS)
    if (plan := _plan(frame_grid(head), reading.form)) is None:
        return None
    return _records([parquet.read_frame(content, long=True)], plan, ".", reading)


def _of_text(content: bytes, reading: Reading) -> Records | None:
    encoding = reading.form.encoding
    if len(content) < LEAST_BYTES or (plan := _text_plan(content, reading.form)) is None:
        return None
    if encoding or not content.isascii() or b"\0" in content or b"\x1a" in content[-9:]:
        content = decode(content, encoding, reading.notes).encode()
    body = plan.block.table.body
    width = max(len(row.cells) for row in body)
    if plan.separator == " " or width < plan.block.width:
        return None
    reading.separator = plan.separator
    values = [j for j in plan.block.cells if j not in plan.labels]
    sample = [plan.block.cells[j] for j in values]
    marks = (
        [reading.form.decimal] if reading.form.decimal else decimal_marks(sample, plan.separator)
    )
    decimal = min(marks, default=".")
    if decimal == plan.separator:
        return None
    if decimal == "," and not reading.form.decimal:
        reading.notes.append(decimal_comma("Numbers"))
    blanks = {*_BLANKS, *(cell for cells in sample for cell in set(cells) if is_missing(cell))}
    blanks |= crsp.LETTERS if headings.names_records(plan.names) else set()
    # Some versions of pandas parse categories as numbers, which would make 901 of 000901.
    coded = [j for j in plan.labels[1:] if any(map(is_number, set(plan.block.cells[j])))]
    try:
        frames = columns.parse(
            content,
            body[0].line,
            width,
            sep=plan.separator,
            decimal=decimal,
            dtype=dict.fromkeys(plan.labels, "category") | dict.fromkeys(coded, object),
            na_values=dict.fromkeys(values, sorted(blanks)),
            keep_default_na=False,
            skipinitialspace=f"{plan.separator} ".encode() in content[:_HEAD_BYTES],
        )
    except pd.errors.ParserError as error:
        lines = content.count(b"\n")
        cause = f"a line has more than {width} cells, or an unclosed quote"
        raise _IrregularError(cause, lines, lines * width) from error
    return _records(frames, plan, decimal, reading)


def _records(frames: list[pd.DataFrame], plan: _Plan, decimal: str, reading: Reading) -> Records:
    table, first = plan.block.table, plan.block.table.body[0].line
    assert table.date_column is not None
    values = [j for j in plan.block.cells if plan.names[j] or not any(plan.names)]
    cells = columns.joined(frames, plan.labels, values, decimal)
    dates = cells.pop(table.date_column)
    lines = np.arange(first, first + len(dates.codes), dtype=np.int32)
    dated = np.array([is_day(text) for text in dates.texts])
    if not dated.all():
        kept = dated[dates.codes]
        masks = np.split(kept, np.cumsum([len(frame) for frame in frames])[:-1])
        odd = [frame[~mask].astype(object) for frame, mask in zip(frames, masks, strict=True)]
        _check_undated(pd.concat(odd), lines[~kept], lines[kept], plan, reading.notes)
        frames = [frame[mask] for frame, mask in zip(frames, masks, strict=True)]
        cells = columns.joined(frames, plan.labels, values, decimal)
        dates, lines = cells.pop(table.date_column), lines[kept]
    return Records(plan.names, cells, dates, lines, table.above)


def _check_undated(
    odd: pd.DataFrame, lines: Any, dated: Any, plan: _Plan, notes: list[str]
) -> None:
    """A row without a date must be blank, a comment, the headings again, or a footer."""
    odd, ignored = odd.fillna(""), []
    filled = (odd != "").any(axis=1).to_numpy()
    for line, values in zip(lines[filled], odd[filled].itertuples(index=False), strict=True):
        cells = [tidy(str(value)) for value in values]
        again = cells[: len(plan.names)] == plan.names
        footer = line > dated[-1] and not any(map(is_number, cells[1:]))
        if not (again or footer or cells[0].startswith("#")):
            raise _IrregularError(f"line {line} has no date", len(dated), len(dated) * len(cells))
        ignored.append(f"line {line}")
    if ignored:
        notes.append(f"Ignored {count(len(ignored), 'line')} of text: {listing(ignored, 3)}.")
