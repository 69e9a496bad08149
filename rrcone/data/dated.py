"""The tables of a history: which column dates their rows, and which of them is wanted."""

from itertools import pairwise

from rrcone.data import headings
from rrcone.data.dates import is_date, is_date_code, is_day
from rrcone.data.grid import Row
from rrcone.data.numbers import is_number
from rrcone.data.tables import Table, Words, filled, find_tables
from rrcone.data.wording import count, listing, option, quote
from rrcone.errors import InputError


def dated_tables(rows: list[Row]) -> list[Table]:
    """Split rows into tables, each a run of dated rows (or of numbers, if nothing is dated)."""
    rows = _with_whole_dates(rows)
    if (column := date_column(rows)) is None:
        data = [2 * sum(map(is_number, row.cells)) >= len(filled(row)) for row in rows]
        first = [cell for cell in rows[0].cells if cell]  # pandas heads columns 0, 1, 2 and so on
        data[0] &= len(first) < 2 or first != [str(i) for i in range(len(first))]
    else:
        dates = set(filter(is_day, {row.cell(column) for row in rows}))
        data = [row.cell(column) in dates for row in rows]
    tables: list[Table] = []
    for table in find_tables(rows, Words(headings.names_dates), data, column):
        # The same headings with no new title are a page break, or two downloads pasted together.
        known = [row.cells for old in tables[-1:] for row in old.above]
        if tables and (not table.body or all(row.cells in known for row in table.above)):
            tables[-1].rows += table.rows
            tables[-1].body += table.body
        elif table.body:
            tables.append(table)
    for table in tables:
        _require_remarks(table)
    return tables[len(tables) > 1 and len(tables[0].body) == 1 :]  # after a dated title


def choose_table(tables: list[Table], wanted: str | int | None, notes: list[str]) -> Table:
    """Take a table by its number or part of its title, or else the first, and say which."""
    labels = [f"{i} ({_title(t) or f'line {t.body[0].line}'})" for i, t in enumerate(tables, 1)]
    text = "1" if wanted is None else str(wanted).strip().casefold()
    if text.isdecimal():
        matches = [i for i in range(len(tables)) if i + 1 == int(text)]
    else:
        matches = [i for i, table in enumerate(tables) if text in _title(table).casefold()]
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
    if ignored := _ignored(table):
        lines = (f"line {row.line} ({quote(next(filter(None, row.cells)))})" for row in ignored)
        notes.append(f"Ignored {count(len(ignored), 'line')} of text: {listing(lines, 3)}.")
    return table


def _title(table: Table) -> str:
    """The line of text just above the headings, if there is one."""
    return next((row.cells[0] for row in table.above[-2:-1] if not any(row.cells[1:])), "")


def _ignored(table: Table) -> list[Row]:
    data = {row.line for row in table.body}
    return [row for row in table.rows[len(table.above) :] if row.line not in data]


def _with_whole_dates(rows: list[Row]) -> list[Row]:
    """Join leading columns headed Year, Month and perhaps Day into one."""
    for start, row in enumerate(rows[:20]):
        words = [headings.fold(cell) for cell in row.cells[:3]]
        if words[:2] == ["year", "month"]:
            n = 3 if words[2:] == ["day"] else 2
            joined = [Row(r.line, ["-".join(r.cells[:n]), *r.cells[n:]]) for r in rows[start:]]
            return [*rows[:start], Row(row.line, ["date", *row.cells[n:]]), *joined[1:]]
    return rows


def date_column(rows: list[Row]) -> int | None:
    """The column that dates the rows, if any does."""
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


def _require_remarks(table: Table) -> None:
    """Pass over remarks inside a table, but never over numbers that lack a date."""
    date, known = table.date_column, [row.cells for row in table.above]
    for row in (row for row in _ignored(table) if row.line < table.body[-1].line):
        if row.cells not in known and row.cells[0][:1] != "#" and any(map(is_number, row.cells)):
            if date is None:
                raise InputError(f"Line {row.line} mixes text with numbers. Correct or remove it.")
            raise InputError(
                f"{quote(row.cell(date))} (line {row.line}) is not a date. "
                "Write it as YYYY-MM-DD, or remove the line."
            )
