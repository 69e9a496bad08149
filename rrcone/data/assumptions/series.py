"""Sorting the cells of tables into series by asset, and matrices."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, extent
from rrcone.data.assumptions.tables import Line, Table, filled, has_values
from rrcone.data.assumptions.words import heading, key
from rrcone.errors import InputError

_MATRICES = ("correlation", "covariance")
_SUBJECTS = ("return", "volatility", "risk", "error", *_MATRICES, "current", "policy")
_ONE = re.compile(r"1([.,]0*)?|100([.,]0*)? ?%?")


class Entry(NamedTuple):
    """A cell, the cell that names its asset, and the subheading that it stands under."""

    label: Cell
    cell: Cell
    section: str = ""

    @property
    def name(self) -> str:
        return words.plain(self.label.text)

    @property
    def key(self) -> str:
        return key(self.label.text)


@dataclass(frozen=True, eq=False)
class Series:
    """A column or a row with a cell for each asset. ``role`` says what it is, and ``who`` whose."""

    role: str | None
    who: str
    tags: frozenset[str]
    heading: str
    table: Table
    entries: list[Entry]

    @property
    def cells(self) -> list[Cell]:
        return [entry.cell for entry in self.entries]

    @property
    def title(self) -> str:
        return words.plain(self.heading) or self.table.page.name

    def error(self, problem: str) -> InputError:
        """The error for a fault in the whole series, placed at its first cell."""
        return self.cells[0].error(problem)

    def by_asset(self) -> dict[str, Entry]:
        """The entries by their assets' keys, of which none may repeat."""
        found: dict[str, Entry] = {}
        for entry in self.entries:
            if (first := found.setdefault(entry.key, entry)) is not entry:
                raise entry.label.error(
                    f"{entry.name} is also in {first.label.address}. Keep one of the two."
                )
        return found


@dataclass(frozen=True, eq=False)
class Matrix:
    """Cells by the keys of their row and column. ``says`` is what its titles call it."""

    table: Table
    labels: dict[str, Cell]
    cells: dict[tuple[str, str], Cell]
    says: str | None
    by_position: bool
    who: str = ""


@dataclass
class Contents:
    """All that the files hold. ``unread`` names tables that are about no asset."""

    series: list[Series] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)

    def of(self, *roles: str | None) -> list[Series]:
        return [series for series in self.series if series.role in roles]


def context(table: Table) -> list[str]:
    """The words around a table, nearest first, without the footnotes of the table before."""
    titles = [t for t in table.titles if not re.match(r"[*†]|(notes?|sources?)\b", t, re.I)]
    return [table.corner, *reversed(titles), table.page.name]


def subject(table: Table) -> str | None:
    """What the words around a table say that it is about."""
    for text in context(table):
        if found := [tag for tag in _SUBJECTS if tag in words.tags_of(text)]:
            return "volatility" if found[0] == "risk" else found[0]
    return None


def sort_out(tables: list[Table]) -> Contents:
    """Find the matrices first: their names tell which way round every other table is."""
    matrices = {table: matrix for table in tables if (matrix := matrix_in(table))}
    known = {name for matrix in matrices.values() for name in matrix.labels}
    contents = Contents(matrices=list(matrices.values()))
    for table in tables:
        taken = set(matrices[table].cells.values()) if table in matrices else set()
        rows = _rows(table, known)
        down = sum(_key(line, table) in known for line, _ in rows)
        across = sum(key(_top(table, j).text) in known for j in _columns(table))
        found = [*_down(table, rows, taken)] if down >= across or taken else []
        found += _across(table, rows, taken, known) if across > down or taken else []
        if down or across or any(series.role not in (None, "text") for series in found):
            contents.series += found
        elif found and all(series.role == "text" for series in found):
            contents.series += found  # perhaps the members of groups
        else:
            contents.unread.append(extent(c for line, _ in rows for c in line if c.text))
    return contents


def _columns(table: Table) -> list[int]:
    """The columns beside the names that have a heading or a value."""
    used = {j for line in [*table.header[-1:], *table.body] for j in filled(line)}
    return sorted(j for j in used if j > table.label)


def _top(table: Table, column: int) -> Cell:
    """A column's lowest heading that is more than a unit."""
    cells = [line[column] for line in table.header if key(line[column].text)]
    return cells[-1] if cells else table.body[0][column]._replace(text="")


def _rows(table: Table, known: set[str]) -> list[tuple[Line, str]]:
    """Each row with its subheading. A known name alone is an asset, unless it has another row."""
    wide = {_key(line, table) for line in table.body if len(filled(line)) > 1}
    numeric = {j for line in table.body for j in filled(line) if line[j].is_value}
    rows, section = [], ""
    for line in table.body:
        name, at = line[table.label].text, filled(line)
        # A subheading may have a remark beside it.
        is_row = len(at) > 1 and (key(name) in known or not numeric or numeric.intersection(at))
        if is_row or key(name) in known - wide:
            rows.append((line, section))
        elif at and line[at[0]].is_text:
            section = line[at[0]].text
    return rows


def matrix_in(table: Table) -> Matrix | None:
    """The part of a table whose columns are headed by the names of its rows, if there is one."""
    names = {_key(line, table) for line in table.body} - {""}
    tops = {j: _top(table, j) for j in _columns(table)}
    named = {j: top for j, top in tops.items() if key(top.text) in names}
    heads = {key(top.text) for top in named.values()}
    rows = _rows(table, heads)
    rest = {j for line, _ in rows for j in tops.keys() - named.keys() if line[j].is_value}
    whole = not rest and _diagonal([x for x, _ in rows if _key(x, table) in heads], table.label)
    # Above or below a matrix there may be rows of returns and volatilities.
    lines = [
        line
        for line, section in rows
        if _key(line, table) in heads
        or not (whole or _is_beside(line[table.label].text) or _is_measure(section))
    ]
    titles = [text for j in named or tops for text in table.headings(j)[:-1]] + context(table)
    called = ([tag for tag in _MATRICES if tag in words.tags_of(text)] for text in titles)
    says = next((tags[0] for tags in called if len(tags) == 1), None)
    start = _diagonal(lines, table.label) if len(lines) > (1 if says else 2) else None
    by_position = start is not None and len(named) < len(lines)
    if start is not None and by_position:
        placed = {start + i: line[table.label] for i, line in enumerate(lines)}
        by_position = all(key(top.text) == key(placed.get(j, top).text) for j, top in named.items())
        named = placed if by_position else named
    elif named and subject(table) in _MATRICES:
        named |= {j: t for j, t in tops.items() if t.text and heading(t.text).role is None}
    if len(named) < 2 or not any(line[j].is_value for line in lines for j in named):
        return None
    labels = [line[table.label] for line in lines]
    for axis in (labels, list(named.values())):
        Series(None, "", frozenset(), "", table, [Entry(c, c) for c in axis]).by_asset()
    cells = {
        (key(label.text), key(top.text)): line[j]
        for label, line in zip(labels, lines, strict=True)
        for j, top in named.items()
    }
    every = {key(cell.text): cell for cell in [*named.values(), *labels]}
    return Matrix(table, every, cells, says, by_position)


def _key(line: Line, table: Table) -> str:
    return key(line[table.label].text)


def _is_beside(name: str) -> bool:
    return not name or _is_measure(name) or bool(words.TOTAL.fullmatch(name))


def _is_measure(text: str) -> bool:
    found = heading(text)
    return found.role not in (None, *_MATRICES) and not found.who


def _diagonal(lines: list[Line], label: int) -> int | None:
    """The column in which a diagonal of ones starts."""
    for start in range(label + 1, len(lines[0]) - len(lines) + 1) if lines else ():
        if all(_ONE.fullmatch(line[start + i].text) for i, line in enumerate(lines)):
            return start
    return None


def _down(table: Table, rows: list[tuple[Line, str]], taken: set[Cell]) -> Iterator[Series]:
    """The columns. Where the assets repeat, a subheading or a provider's name tells them apart."""
    if taken:
        rows = [row for row in rows if taken.intersection(row[0])]
    columns = [j for j in range(len(table.body[0])) if j != table.label]
    whose = [j for j in columns if words.PROVIDER.fullmatch(_top(table, j).text)]
    names = Counter(_key(line, table) for line, _ in rows)
    repeated = 2 * sum(times > 1 for times in names.values()) > len(names)
    parts: dict[str, list[tuple[Line, str]]] = {}
    part = ""
    for line, section in rows:
        if repeated:
            part = (line[whose[0]].text or part) if whose else section
        parts.setdefault(part, []).append((line, section))
    for part, lines in parts.items():
        for j in columns:
            entries = [Entry(line[table.label], line[j], section) for line, section in lines]
            if not taken.intersection(entry.cell for entry in entries):
                yield from _series([part, *table.headings(j)], table, entries, j < table.label)


def _across(
    table: Table, rows: list[tuple[Line, str]], taken: set[Cell], known: set[str]
) -> Iterator[Series]:
    """The rows of a table that has its assets along the top."""
    columns = [j for j in _columns(table) if any(line[j].is_value for line, _ in rows)]
    columns += [j for j in _columns(table) if all(line[j].is_blank for line, _ in rows)]
    tops = {j: _top(table, j) for j in sorted(columns)}
    tops = {
        j: top for j, top in tops.items() if key(top.text) in known or not _is_measure(top.text)
    }
    outer = [""] * table.label
    for line, section in rows:
        outer = [cell.text if cell.is_text else old for cell, old in zip(line, outer, strict=False)]
        total = words.TOTAL.fullmatch(line[table.label].text)
        if has_values(line) and not total and not taken.intersection(line):
            entries = [Entry(top, line[j]) for j, top in tops.items()]
            above = section if _is_measure(section) or _is_measure(line[table.label].text) else ""
            yield from _series([above, *outer, line[table.label].text], table, entries, False)


def _series(
    texts: Iterable[str], table: Table, entries: list[Entry], leading: bool
) -> Iterator[Series]:
    """Read a series' headings. The lowest that has a role decides; the others say whose it is."""
    texts = [text for text in texts if text]
    levels = [heading(text) for text in texts]
    role = next((level.role for level in reversed(levels) if level.role), None)
    who = " ".join(level.who for level in levels if level.who)
    tags = frozenset(tag for level in levels for tag in level.tags)
    series = Series(role, who, tags, " ".join(texts), table, entries)
    values = sum(entry.cell.is_value for entry in entries)
    worded = sum(entry.cell.is_text for entry in entries)
    if worded > values and (role in (None, "other", "return") or not values):
        if leading:  # a name that is merged down its rows
            for i in range(1, len(entries)):
                if entries[i].cell.is_blank:
                    entries[i] = entries[i]._replace(cell=entries[i - 1].cell)
        yield replace(series, role="text")
    elif values and not leading:
        yield series
    elif who and not leading:
        yield replace(series, role="empty")
