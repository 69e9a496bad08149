"""A table of assumptions: its cells, its column of names, and the words around it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, Page
from rrcone.data.dates import is_date
from rrcone.data.grid import Row
from rrcone.data.tables import Table as Found
from rrcone.data.tables import Words, filled, find_tables, has_values

Line = list[Cell]

WORDS = Words(words.names_rows, lambda text: words.heading(text).role)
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
        return [(line, filled(as_row(line))) for line in self.body]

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
        used = {j for line in self.header[-1:] for j in filled(as_row(line))}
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
            elif at and line[at[0]].is_text and not line[at[0]].text.lower().startswith("note:"):
                section = line[at[0]].text
        return rows

    def key(self, line: Line) -> str:
        """The key of a line's name."""
        return words.key(line[self.label].text)


def tables_in(rows: list[Row], page: Page) -> Iterator[Table]:
    """Yield the tables of a page, with their cells."""
    for found in find_tables(rows, WORDS):
        width = max((len(row.cells) for row in found.rows), default=0)
        lines = [[Cell(r.cell(j), page, r.line, j) for j in range(width)] for r in found.rows]
        if table := _table(lines):
            yield table


def as_row(line: Line) -> Row:
    """A line's text."""
    return Row(line[0].line, [cell.text for cell in line])


def _table(lines: list[Line]) -> Table | None:
    """Find the column of names, and put it before the numbers."""
    rows = [*map(as_row, lines)]
    wide = [row for row in rows if len(filled(row)) > 1]
    valued = [row for row in wide if has_values(row, WORDS)]
    if not (found := Found(rows, body=valued or wide[1:])).body:
        return None
    (texts, values), first = found.columns(), len(found.above)
    names = [j for j in texts if not values or j < values[0]]
    names = [j for j in names if not any(is_date(row.cells[j]) for row in found.body)] or names
    if not names and texts:
        return _table([line[::-1] for line in lines])
    if not names:  # as in a matrix with names only along its top
        tops = [cell.text for cell in lines[first - 1] if cell.is_text and first]
        labels = dict(zip((row.line for row in valued), tops, strict=False))
        named = [[x[0]._replace(text=labels.get(x[0].line, "")), *x] for x in lines]
        return _table(named) if len(tops) == len(valued) > 0 else None
    if valued and (level := _without_steps(lines, first, names[-1], values)):
        return _table(level)
    header = found.header(WORDS) if valued else wide[:1]
    top = rows.index(header[0]) if header else first

    def merit(j: int) -> tuple[bool, int, bool, int]:
        above = [words.plain(row.cells[j]) for row in header]
        of_providers, of_assets = (
            any(map(pattern.fullmatch, above)) for pattern in (words.PROVIDER, words.ASSET)
        )
        return not of_providers, len({row.cells[j] for row in found.body} - {""}), of_assets, -j

    titles, end = [" ".join(filter(None, row.cells)) for row in rows[:top]], top + len(header)
    return Table(titles, lines[top:end], lines[end:], max(names, key=merit))


def _without_steps(lines: list[Line], first: int, label: int, values: list[int]) -> list[Line]:
    """Level headings that rise in steps from the names: each is merged one column further right."""
    steps = [*takewhile(lambda x: WORDS.other(x[label].text), reversed(lines[:first]))]
    bare = [*takewhile(lambda j: not any(line[j].text for line in lines[:first]), values)]
    if not 2 <= len(bare) <= len(steps):
        return []
    steps = steps[: len(bare)]
    level = [next((line[j] for line in steps if line[j].text), c) for j, c in enumerate(steps[0])]
    for j, text in zip([label, *bare], ["", *(line[label].text for line in steps)], strict=True):
        level[j] = steps[-1][j]._replace(text=text)
    return [*lines[: first - len(bare)], level, *lines[first:]]
