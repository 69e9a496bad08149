"""Finding the tables in a grid: their titles, headings, dates and footers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Generic, TypeVar

from rrcone.data import headings
from rrcone.data.dates import is_date, is_date_code
from rrcone.data.grid import Row
from rrcone.data.numbers import is_missing, is_number
from rrcone.data.wording import count, listing, option, quote
from rrcone.errors import InputError

_Line = TypeVar("_Line")


@dataclass
class Run(Generic[_Line]):
    """Rows of data, with the rows of text above them and those left out among or below them."""

    above: list[_Line]
    body: list[_Line] = field(default_factory=list)
    ignored: list[_Line] = field(default_factory=list)


@dataclass
class Table(Run[Row]):
    """A table of a history."""

    date_column: int | None = None

    @property
    def title(self) -> str:
        """The line of text just above the headings, if there is one."""
        if len(self.above) < 2 or any(self.above[-2].cells[1:]):
            return ""
        return self.above[-2].cells[0]


def stacked(
    lines: Iterable[tuple[_Line, bool]],
    opens: Callable[[Run[_Line], list[_Line], _Line], int | None],
) -> list[Run[_Line]]:
    """Cut lines, each marked as data or not, into the tables that stand one below another.

    ``opens`` is given the table so far, the text since, and the next line of data. If a new table
    starts there, it returns how many of the lines of text still belong to the old one.
    """
    runs: list[Run[_Line]] = []
    between: list[_Line] = []
    for line, is_data in lines:
        if not is_data:
            between.append(line)
            continue
        kept = opens(runs[-1], between, line) if runs else 0
        if runs:
            runs[-1].ignored += between[:kept]
        if kept is not None:
            runs.append(Run(between[kept:]))
        runs[-1].body.append(line)
        between = []
    if runs:
        runs[-1].ignored += between
    return runs


def find_tables(rows: list[Row]) -> list[Table]:
    """Split rows into tables, each a run of dated rows (or of numbers, if nothing is dated)."""
    rows = _with_whole_dates(rows)
    column = _date_column(rows)
    is_data = _data_rows(rows, column)
    is_data[0] &= not _is_codes(rows[0], column)

    def opens(run: Run[Row], between: list[Row], _: Row) -> int | None:
        if between and _starts_table(between, run, column):
            return 0
        _require_remarks(between, run, column)
        return None

    runs = stacked(zip(rows, is_data, strict=True), opens)
    # A title line that begins with a date looks like a table of one row.
    stray = len(runs) > 1 and len(runs[0].body) == 1
    return [Table(run.above, run.body, run.ignored, column) for run in runs[stray:]]


def choose_table(tables: list[Table], wanted: str | int | None, notes: list[str]) -> Table:
    """Take a table by its number or part of its title, or else the first, and say which."""
    labels = [f"{i} ({t.title or f'line {t.body[0].line}'})" for i, t in enumerate(tables, 1)]
    text = "1" if wanted is None else str(wanted).strip().casefold()
    if text.isdecimal():
        matches = [i for i in range(len(tables)) if i + 1 == int(text)]
    else:
        matches = [i for i, table in enumerate(tables) if text in table.title.casefold()]
    if len(matches) != 1:
        raise InputError(
            f"{'More than one' if matches else 'No'} table matches {wanted!r}. Pass a number to "
            f"{option('table')}: {listing(labels, 20)}."
        )
    if len(tables) > 1:
        others = [label for i, label in enumerate(labels) if i != matches[0]]
        notes.append(
            f"Took table {labels[matches[0]]} of {len(tables)}; {option('table')} takes another: "
            f"{listing(others, 20)}."
        )
    table = tables[matches[0]]
    if table.ignored:
        lines = (
            f"line {row.line} ({quote(next(filter(None, row.cells)))})" for row in table.ignored
        )
        notes.append(f"Ignored {count(len(table.ignored), 'line')} of text: {listing(lines, 3)}.")
    return table


def _with_whole_dates(rows: list[Row]) -> list[Row]:
    """Join leading columns headed Year, Month and perhaps Day into one."""
    for start, row in enumerate(rows[:20]):
        words = [headings.fold(cell) for cell in row.cells[:3]]
        if words[:2] == ["year", "month"]:
            n = 3 if words[2:] == ["day"] else 2
            joined = [Row(r.line, ["-".join(r.cells[:n]), *r.cells[n:]]) for r in rows[start:]]
            return [*rows[:start], Row(row.line, ["date", *row.cells[n:]]), *joined[1:]]
    return rows


def _date_column(rows: list[Row]) -> int | None:
    # A database extract has many dates, and codes for its securities that look like dates.
    for row in rows[:20]:
        if headings.names_records(row.cells):
            return headings.record_date(row.cells)
    sample = rows[:60] + rows[60 :: len(rows) // 40 + 1]
    width = max(len(row.cells) for row in sample)
    numeric = sum(any(map(is_number, row.cells[:20])) for row in sample)
    # Dates come first, after a few labels, or last.
    for column in sorted({*range(min(width, 12)), width - 1}):
        cells = [row.cell(column) for row in sample]
        if sum(map(is_date, cells)) > numeric / 2 or _holds_codes(cells[:60], column):
            return column
    return None


def _holds_codes(cells: list[str], column: int) -> bool:
    """Tell dates written as bare numbers from prices, by their heading or by their order."""
    numbers = [cell for cell in cells if is_number(cell)]
    codes = [cell for cell in numbers if is_date_code(cell)]
    if not codes or len(codes) < 0.8 * len(numbers):
        return False
    above = cells[: cells.index(codes[0])]
    if any(map(headings.names_dates, above[-3:])):
        return True
    if column > 0 or not all(code.isdecimal() for code in codes):
        return False
    steps = [int(b) - int(a) for a, b in pairwise(codes) if len(a) == len(b)]
    ordered = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    return (bool(above) and not above[-1]) or (len(steps) >= 7 and ordered)


def _data_rows(rows: list[Row], column: int | None) -> list[bool]:
    if column is None:
        return [_is_mostly_numbers(row) for row in rows]
    cells = [row.cell(column) for row in rows]
    dates = {cell for cell in set(cells) if is_date(cell) or is_date_code(cell)}
    return [cell in dates for cell in cells]


def _is_mostly_numbers(row: Row) -> bool:
    filled = [cell for cell in row.cells if not is_missing(cell)]
    return 2 * sum(map(is_number, filled)) >= len(filled)


def _is_codes(row: Row, column: int | None) -> bool:
    """Whether an undated file's first row is pandas' default headings: 0, 1, 2 and so on."""
    cells = [cell for cell in row.cells if cell]
    return column is None and len(cells) > 1 and cells == [str(i) for i in range(len(cells))]


def _starts_table(between: list[Row], table: Run[Row], date: int | None) -> bool:
    last = between[-1]
    if table.above and last.cells == table.above[-1].cells:
        # The same headings with no new title are a page break, or two downloads pasted together.
        return any(row.cells not in [old.cells for old in table.above] for row in between)
    names = [cell for j, cell in enumerate(last.cells) if cell and j != date]
    if date is not None:
        label = last.cell(date)
        if headings.names_dates(label) and names:
            return True
        if label and (not table.above or label != table.above[-1].cell(date)):
            return len(table.body) == 1 and not table.above and bool(names)
    elif len(names) < len(table.body[-1].cells):
        return False
    return not any(map(is_number, names)) and not all(map(is_missing, names))


def _require_remarks(between: list[Row], table: Run[Row], date: int | None) -> None:
    """Pass over remarks inside a table, but never over numbers that lack a date."""
    for row in between:
        repeated = any(row.cells == old.cells for old in table.above)
        if not repeated and not row.cells[0].startswith("#") and any(map(is_number, row.cells)):
            if date is None:
                raise InputError(f"Line {row.line} mixes text with numbers. Correct or remove it.")
            raise InputError(
                f"{quote(row.cell(date))} (line {row.line}) is not a date. "
                "Write it as YYYY-MM-DD, or remove the line."
            )
