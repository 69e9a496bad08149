"""The table finder: cutting a sheet into tables, and telling their headings from their titles."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import NamedTuple

from rrcone.data.grid import Row
from rrcone.data.headings import is_traded, names_securities, names_weights
from rrcone.data.numbers import is_missing, is_value

# A footnote in two cells, which is neither a row of its table nor the headings of the next.
_NOTE = re.compile(r"([#*†][^\t]*|(notes?|sources?):)\t[^\t\d]*", re.I)
_SMALL = re.compile(r"\d{1,4}")
# A large table is told from this many of its rows, and a list from this many of its columns.
_SAMPLE, _MOST_COLUMNS = 200, 60


class Words(NamedTuple):
    """The headings that a reader knows: of the column that tells rows apart, and of any other."""

    corner: Callable[[str], object]
    other: Callable[[str], object] = lambda text: False

    def found_in(self, row: Row) -> int:
        """How many of the two kinds a row has."""
        return sum(any(map(test, row.cells)) for test in self)


LISTS = Words(names_securities, lambda text: names_weights(text) or is_traded(text))


@dataclass
class Table:
    """All the rows of a table, from its titles to its footnotes. Those of data are its ``body``."""

    rows: list[Row]
    date_column: int | None = None
    body: list[Row] = field(default_factory=list)

    @property
    def above(self) -> list[Row]:
        return self.rows[: self.rows.index(self.body[0])] if self.body else self.rows

    @property
    def width(self) -> int:
        return max(len(filled(row)) for row in self.body[:_SAMPLE])

    def columns(self) -> tuple[list[int], list[int]]:
        """The columns that hold mostly words, and those of values that follow the first."""
        kinds: dict[int, list[bool]] = {}
        for row in self.body[:_SAMPLE]:
            for j in filled(row):
                kinds.setdefault(j, []).append(is_value(row.cells[j]))
        texts = sorted(j for j, own in kinds.items() if 2 * sum(own) < len(own))
        values = sorted(kinds.keys() - texts)
        # A column that numbers the rows may come before their names.
        return texts, [j for j in values if texts and j > texts[0]] or values

    def header(self, words: Words) -> list[Row]:
        """The row that heads the most values, with those that are stacked on it or under it."""
        above, (texts, values) = self.above, self.columns()
        corners = [[*filter(None, row.cells[: min(values, default=0) or 1])] for row in above]
        spans = [len({*filled(row)} & {*values}) for row in above]

        def merit(i: int) -> tuple[bool, int, int, int]:
            known = not corners[i] or words.found_in(above[i])
            cornered = spans[i] > 1 and any(map(words.corner, corners[i]))
            # Unknown words under unknown headings are a faulty first row, unless a gap parts them.
            return cornered, spans[i], bool(known) * (i + 1), above[i].line - i

        if max(spans, default=0) < 1 + (len(values) > 1 and not texts):
            return []
        top = last = max(range(len(above)), key=merit)
        # A stacked row has words over the values, and none over the names.
        label = max((j for j in texts if j < values[0]), default=0)
        over = [row.cell(label) if any(row.cells[label + 1 :]) else None for row in above]
        while over[last + 1 : last + 2] in ([""], ["Currency"]):
            last += 1
        while top and above[top - 1].line + 1 == above[top].line:
            free = not any(over[top : last + 1]) and any(map(words.corner, corners[top - 1]))
            if over[top - 1] != "" and not (free and over[top - 1]):
                break
            top -= 1
        return above[top : last + 1]


def filled(row: Row) -> list[int]:
    """The columns in which a row has something."""
    return [j for j, cell in enumerate(row.cells) if cell and not is_missing(cell)]


def has_values(row: Row, words: Words) -> bool:
    """Whether a row has numbers, other than years or 1, 2, 3 for headings."""
    at = [j for j, cell in enumerate(row.cells) if cell and is_value(cell)]
    texts = [row.cells[j].strip("()") for j in at]
    if len(at) < 2 or not all(map(_SMALL.fullmatch, texts)):
        return bool(at)
    numbers, before = [int(text) for text in texts], [*filter(None, row.cells[: at[0]])]
    if before and at[-1] - at[0] >= len(at):
        return True
    counts = len(at) > 2 and numbers == list(range(1, len(at) + 1))
    headed = not before or words.corner(before[0]) or any(map(words.other, before))
    return not (headed and (counts or all(1990 <= number <= 2100 for number in numbers)))


def find_tables(
    rows: list[Row], words: Words, data: list[bool] | None = None, date_column: int | None = None
) -> list[Table]:
    """The tables that stand one below another, or side by side, each with its own names.

    ``data`` marks the rows of a history. In any other table they are those that have values.
    """
    rows = rows if data else [row for row in rows if any(row.cells)]
    if data is None and (gutter := _gutter(rows, words)):
        left = [Row(row.line, row.cells[:gutter]) for row in rows]
        right = [Row(row.line, [""] * gutter + row.cells[gutter:]) for row in rows]
        return find_tables(left, words) + find_tables(right, words)
    marks = data or [sum(map(bool, row.cells)) > 1 and has_values(row, words) for row in rows]
    tables = [table := Table([], date_column)]
    for row, is_data in zip(rows, marks, strict=True):
        if table.body and not is_data and _NOTE.fullmatch("\t".join(filter(None, row.cells))):
            row = Row(row.line, [" ".join(filter(None, row.cells))])
        if not is_data and (start := _opening(row, table, words)):
            table.rows, titles = table.rows[:start], table.rows[start:]
            tables.append(table := Table(titles, date_column))
        table.rows.append(row)
        table.body += [row] * is_data
    if data is None and len(tables) > 1:  # a gutter may run through only one of them
        return [part for table in tables for part in find_tables(table.rows, words)]
    return tables


def _gutter(rows: list[Row], words: Words) -> int | None:
    """A blank column with a table to its right that has names of its own."""
    used = sorted({j for at in map(filled, rows) if len(at) > 1 for j in at})
    for left, right in ((a, b) for a, b in pairwise(used) if b - a > 1):
        valued = [has_values(Row(0, row.cells[right:]), words) for row in rows]
        cells = (row.cell(right) * own for row, own in zip(rows, valued, strict=True))
        named = groupby(cells, lambda cell: not is_missing(cell) and not is_value(cell))
        runs = [list(run) for is_name, run in named if is_name]
        distinct = 2 * sum(map(len, runs)) > sum(valued) and all(len({*r}) == len(r) for r in runs)
        if distinct and any(has_values(Row(0, row.cells[:right]), words) for row in rows):
            return left + 1
    return None


def _opening(row: Row, table: Table, words: Words) -> int | None:
    """If a row of text opens the next table, where among this one's rows its titles begin."""
    at, date, rows = filled(row), table.date_column, [*table.rows[-_SAMPLE:], row]
    if len(at) < 2 and (date is None or at in ([], [0], [date])):
        return None
    start = len(rows) - 1
    while start and len(filled(rows[start - 1])) < 2 and rows[start - 1] not in table.body[-1:]:
        start -= 1
    gaps = [k for k in range(max(start, 1), len(rows)) if rows[k].line > rows[k - 1].line + 1]
    if table.body:
        opens = _is_heading(row, table, words, apart=bool(gaps))
    else:  # a table of words alone, such as the members of groups
        opens = date is None and bool(gaps) and sum(len(filled(r)) > 1 for r in table.rows) > 2
    return len(table.rows) + 1 - len(rows) + min(gaps, default=start) if opens else None


def _is_heading(row: Row, table: Table, words: Words, *, apart: bool) -> bool:
    """Tell headings from a remark, or from a row that has words where its numbers should be."""
    at, date = filled(row), table.date_column
    labels = {j for old in table.body[:_SAMPLE] for j in filled(old) if not is_value(old.cells[j])}
    if words.corner(row.cells[at[0]] if date is None else row.cell(date)):
        return True
    heads = {row.cells[j] for j in at[1:]}
    # A matrix is headed by the names that run down one column.
    square = any(len(heads & {old.cell(j) for old in table.body[:_SAMPLE]}) > 1 for j in labels)
    if has_values(row, words) or (labels.issuperset(at) and not square):
        return False
    # A title with a date or a number in it looks like a table of one row.
    if len(table.rows) == 1 and (date is not None or len(at) > table.width):
        return True
    if date is not None:
        corners = ("", *(old.cell(date) for old in table.above))
        return row.cell(date) in corners and not any(map(is_value, row.cells))
    if square or any(map(words.other, heads)) or len(at) > table.width + 1:
        return True
    return (apart or at[0] not in labels) if labels else len(at) >= table.width


def headed(rows: list[Row], head: Row | None = None) -> tuple[Row, list[Row]]:
    """The headings of a sheet's one list, and all the rows below. Blank ones are on line 0.

    Unless they are given as ``head``, they are those of the first table with known headings for its
    names and its numbers, or else of the widest.
    """

    def merit(table: Table) -> tuple[float, int]:
        known = max(map(LISTS.found_in, table.header(LISTS)), default=0)
        return (math.inf if known == 2 else table.width), known

    if head is None:
        top = [Row(row.line, row.cells[:_MOST_COLUMNS]) for row in rows[:_SAMPLE]]
        tables = [table for table in find_tables(top, LISTS) if table.body]
        header = max(tables, key=merit).header(LISTS) if tables else []
        line = max(header, key=lambda row: len(filled(row)), default=Row(0, [])).line
        head = next((row for row in rows if row.line == line), Row(0, []))  # with its whole width
    width = max((len(row.cells) for row in rows), default=0)
    return Row(head.line, [*map(head.cell, range(width))]), [r for r in rows if r.line > head.line]
