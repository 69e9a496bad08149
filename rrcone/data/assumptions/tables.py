"""Cutting a sheet into tables, each with its titles, its headings and its column of names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise, takewhile

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, Page
from rrcone.data.dates import is_date
from rrcone.data.tables import Run, stacked

Line = list[Cell]

_SUBJECTS = (
    "return",
    "volatility",
    "risk",
    "error",
    "correlation",
    "covariance",
    "current",
    "policy",
)


@dataclass(frozen=True, eq=False)
class Table:
    """A table. ``header`` has the top row first, and ``label`` is the column of names."""

    titles: list[str]
    header: list[Line]
    body: list[Line]
    label: int

    @property
    def page(self) -> Page:
        return self.body[0][0].page

    @property
    def corner(self) -> str:
        return " ".join(self.headings(self.label))

    @cached_property
    def _filled(self) -> list[tuple[Line, list[int]]]:
        return [(line, filled(line)) for line in self.body]

    def headings(self, column: int) -> list[str]:
        """A column's headings from the top. An upper one runs on to the right, as if merged."""
        found = []
        for line in self.header[:-1]:
            at, lowest = column, self.header[-1]
            # One with nothing under it is merged downwards instead.
            while at > self.label + 1 and not line[at].text and lowest[at - 1].text:
                at -= 1
            found.append(line[at].text)
        found += [line[column].text for line in self.header[-1:]]
        return [text for text in found if text]

    def context(self) -> list[str]:
        """The words around a table, nearest first, without the footnotes of the table before."""
        titles = [t for t in self.titles if not re.match(r"[*†]|(notes?|sources?)\b", t, re.I)]
        return [self.corner, *reversed(titles), self.page.name]

    def subject(self) -> str | None:
        """What the words around a table say that it is about."""
        for text in self.context():
            if found := [tag for tag in _SUBJECTS if tag in words.tags_of(text)]:
                return "volatility" if found[0] == "risk" else found[0]
        return None

    def columns(self) -> list[int]:
        """The columns beside the names that have a heading or a value."""
        used = {j for line in self.header[-1:] for j in filled(line)}
        used.update(*(at for _, at in self._filled))
        return sorted(j for j in used if j > self.label)

    def top(self, column: int) -> Cell:
        """A column's lowest heading that is more than a unit."""
        cells = [line[column] for line in self.header if words.key(line[column].text)]
        return cells[-1] if cells else self.body[0][column]._replace(text="")

    def rows(self, known: set[str]) -> list[tuple[Line, str]]:
        """Each row with its subheading. A known name alone is an asset, if it has no other row."""
        wide = {self.key(line) for line, at in self._filled if len(at) > 1}
        numeric = {j for line, at in self._filled for j in at if line[j].is_value}
        rows, section = [], ""
        for line, at in self._filled:
            name = line[self.label].text
            # A subheading may have a remark beside it.
            is_row = len(at) > 1 and (
                words.key(name) in known or not numeric or numeric.intersection(at)
            )
            if is_row or words.key(name) in known - wide:
                rows.append((line, section))
            elif at and line[at[0]].is_text:
                section = line[at[0]].text
        return rows

    def key(self, line: Line) -> str:
        """The key of a line's name."""
        return words.key(line[self.label].text)


def tables_in(lines: list[Line]) -> Iterator[Table]:
    """Yield the tables that stand side by side or one below another. Lines are of one length."""
    lines = [line for line in lines if any(cell.text for cell in line)]
    if (gutter := _gutter(lines)) is not None:
        parts = [[line[:gutter] for line in lines], [line[gutter:] for line in lines]]
    else:
        runs = stacked(((line, len(filled(line)) > 1) for line in lines), _opens)
        parts = [sorted(r.above + r.body + r.ignored, key=lambda x: x[0].line) for r in runs]
    if len(parts) > 1:
        for part in parts:
            yield from tables_in(part)
    elif table := _table(lines):
        yield table


def filled(line: Line) -> list[int]:
    """The columns in which a line has something."""
    return [j for j, cell in enumerate(line) if cell.text and not cell.is_blank]


def has_values(line: Line) -> bool:
    """Whether a line has numbers, other than years or 1, 2, 3 for headings."""
    at = [j for j, cell in enumerate(line) if cell.text and cell.is_value]
    texts = [line[j].text.strip("()") for j in at]
    if len(at) < 2 or at[-1] - at[0] >= len(at) or not all(map(str.isdecimal, texts)):
        return bool(at)
    numbers, first = [int(text) for text in texts], line[filled(line)[0]]
    counts = len(at) > 2 and numbers == list(range(1, len(at) + 1))
    roles = (words.heading(cell.text).role for cell in line[: at[0]])
    headed = first.is_value or words.names_rows(first.text) or any(roles)
    return not (headed and (counts or all(1990 <= number <= 2100 for number in numbers)))


def _gutter(lines: list[Line]) -> int | None:
    """A blank column with a table to its right that has names of its own."""
    used = sorted({j for at in map(filled, lines) if len(at) > 1 for j in at})
    for left, right in pairwise(used):
        if right - left > 1 and any(has_values(line[:right]) for line in lines):
            names = [
                line[right].text if line[right].is_text and has_values(line[right:]) else ""
                for line in lines
            ]
            runs = [list(run) for named, run in groupby(names, bool) if named]
            valued = sum(has_values(line[right:]) for line in lines)
            if 2 * sum(map(len, runs)) > valued and all(len(set(r)) == len(r) for r in runs):
                return left + 1
    return None


def _opens(run: Run[Line], between: list[Line], line: Line) -> int | None:
    """A row of headings that follows a table opens another, with the titles after the gap."""
    if has_values(line):
        return None
    lines = [run.body[-1], *between, line]
    gaps = [k for k in range(len(between) + 1) if _after_gap(lines, k + 1)]
    data = [row for row in run.body if has_values(row)]
    new = _is_heading(line, data, bool(gaps)) if data else gaps and len(run.body) > 2
    return min(gaps, default=0) if new else None


def _after_gap(lines: list[Line], i: int) -> bool:
    return lines[i][0].line > lines[i - 1][0].line + 1


def _is_heading(line: Line, data: list[Line], apart: bool) -> bool:
    """Tell headings from a row of the table above that has words where its numbers should be."""
    first, *rest = filled(line)
    named = {j for row in data for j, cell in enumerate(row) if cell.is_text}
    if first not in named or words.names_rows(line[first].text):
        return True
    if named.issuperset(rest):
        return False
    return apart or any(words.heading(line[j].text).role for j in rest)


def _table(lines: list[Line]) -> Table | None:
    wide = [i for i, line in enumerate(lines) if len(filled(line)) > 1]
    valued = [i for i in wide if has_values(lines[i])]
    data = [lines[i] for i in valued or wide[1:]]
    if not data:
        return None
    columns = list(zip(*data, strict=True))
    texts = [j for j, c in enumerate(columns) if sum(x.is_text - x.is_value for x in c) > 0]
    values = [j for j, c in enumerate(columns) if j not in texts and any(x.is_value for x in c)]
    # A column that numbers the rows may come before their names.
    values = [j for j in values if texts and j > texts[0]] or values
    names = [j for j in texts if not values or j < values[0]]
    names = [j for j in names if not any(is_date(cell.text) for cell in columns[j])] or names
    if not names and texts and texts[-1] > values[-1]:
        return _table([line[::-1] for line in lines])
    if not names:  # as in a matrix with names only along its top
        return _table(_with_names(lines, valued)) if valued and valued[0] else None
    if valued and (level := _without_steps(lines, valued[0], names[-1])):
        return _table(level)
    top, end = _header(lines[: valued[0]], names[-1]) if valued else (wide[0], wide[0] + 1)

    def merit(j: int) -> tuple[bool, int, bool, int]:
        above = [words.plain(line[j].text) for line in lines[top:end]]
        of_providers, of_assets = (
            any(map(pattern.fullmatch, above)) for pattern in (words.PROVIDER, words.ASSET)
        )
        return not of_providers, len({cell.text for cell in columns[j]} - {""}), of_assets, -j

    titles = [" ".join(cell.text for cell in line if cell.text) for line in lines[:top]]
    return Table(titles, lines[top:end], lines[end:], max(names, key=merit))


def _without_steps(lines: list[Line], first: int, label: int) -> list[Line] | None:
    """Level headings that rise in steps from the names: each is merged one column further right."""
    steps = [*takewhile(lambda x: words.heading(x[label].text).role, reversed(lines[:first]))]
    if len(steps) < 2:
        return None
    headed = [j for line in steps for j in filled(line) if j > label]
    used = sorted({j for line in lines[first:] for j in filled(line) if line[j].is_value})
    bare = [j for j in used if label < j < min(headed, default=len(lines[0]))]
    steps, top = steps[: len(bare)], first - len(bare)
    # With a heading of its own anywhere above, a column is no step.
    taken = any(line[j].text for line in lines[:first] for j in bare)
    if len(steps) < max(2, len(bare)) or taken:
        return None
    level = [next((line[j] for line in steps if line[j].text), c) for j, c in enumerate(steps[0])]
    for j, text in zip([label, *bare], ["", *(line[label].text for line in steps)], strict=True):
        level[j] = steps[-1][j]._replace(text=text)
    return [*lines[:top], level, *lines[first:]]


def _header(above: list[Line], label: int) -> tuple[int, int]:
    """Where the rows of headings start and end, among the lines above the first numbers."""
    rows = [i for i, line in enumerate(above) if any(c.text for c in line[label + 1 :])]
    cornered = [i for i in rows if any(words.names_rows(c.text) for c in above[i][: label + 1])]
    worded = [i for i in rows if not all(c.is_blank for c in above[i][label + 1 :])]
    if not worded:
        return len(above), len(above)
    top = last = (cornered or worded)[-1]
    while last + 1 in rows and not above[last + 1][label].text:
        last += 1
    while top - 1 in rows and not above[top - 1][label].text and not _after_gap(above, top):
        top -= 1
    return top, last + 1


def _with_names(lines: list[Line], valued: list[int]) -> list[Line]:
    """Give a square table the names along its top for its rows too; else there is no table."""
    names = [cell.text for cell in lines[valued[0] - 1] if cell.is_text]
    if len(names) != len(valued):
        return []
    labels = dict(zip(valued, names, strict=True))
    return [[line[0]._replace(text=labels.get(i, "")), *line] for i, line in enumerate(lines)]
