"""Sorting the cells of tables into series by asset, and matrices."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, extent, require_distinct
from rrcone.data.assumptions.matrices import Matrix, matrix_in
from rrcone.data.assumptions.tables import Line, Table
from rrcone.data.assumptions.words import heading, is_measure, key
from rrcone.data.wording import quote
from rrcone.errors import InputError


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
        require_distinct(entry.label for entry in self.entries)
        return {entry.key: entry for entry in self.entries}


@dataclass
class Contents:
    """All that the files hold. ``unread`` names tables that are about no asset.

    ``doubts`` are warnings. A column of fees is a series with the role "fee".
    """

    series: list[Series] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def liabilities(self) -> dict[str, Cell]:
        """The cells that name liabilities, by key. The series and matrices keep their figures."""
        entries = (entry for series in self.series for entry in series.entries)
        return {e.key: e.label for e in entries if words.LIABILITIES.fullmatch(e.name)}

    def of(self, *roles: str | None) -> list[Series]:
        return [series for series in self.series if series.role in roles]


def sort_out(tables: list[Table]) -> Contents:
    """Find the matrices first: their names tell which way round every other table is."""
    matrices = {table: matrix for table in tables if (matrix := matrix_in(table))}
    known = {name for matrix in matrices.values() for name in matrix.labels}
    contents = Contents(matrices=list(matrices.values()))
    for table in tables:
        taken = set(matrices[table].cells.values()) if table in matrices else set()
        rows = table.rows(known)
        down = sum(table.key(line) in known for line, _ in rows)
        across = sum(key(table.top(j).text) in known for j in table.columns())
        found = [*_down(table, rows, taken)] if down >= across or taken else []
        found += _across(table, rows, taken, known) if across > down or taken else []
        if not (down or across) and (unknown := _unknown_settings(table, found)):
            if any(series.role == "money" for series in found):  # under the heading Value
                raise unknown[0][0].error(unknown[0][1])
            contents.doubts += [f"Did not use {cell.place}. {why}" for cell, why in unknown]
        elif down or across or any(series.role not in (None, "text") for series in found):
            contents.series += found
        elif found and all(series.role == "text" for series in found):
            contents.series += found  # perhaps the members of groups
        elif rows:
            contents.unread.append(extent(c for line, _ in rows for c in line if c.text))
    return contents


def _unknown_settings(table: Table, found: list[Series]) -> list[tuple[Cell, str]]:
    """The names that are left in a table of settings, each with what is wrong."""
    valued = [series for series in found if series.role not in ("text", "empty")]
    titled = any(map(words.SETTING.fullmatch, table.context()))
    if not titled or len(valued) != 1 or valued[0].role not in (None, "money"):
        return []
    known = ", ".join(name for name, _ in words.SETTINGS.values())
    advice = f"The settings are: {known}. Correct it, or remove it."
    return [(e.label, f"{quote(e.name)} is no setting. {advice}") for e in valued[0].entries]


def _down(table: Table, rows: list[tuple[Line, str]], taken: set[Cell]) -> Iterator[Series]:
    """The columns. Where the assets repeat, a subheading or a provider's name tells them apart."""
    if taken:
        rows = [row for row in rows if taken.intersection(row[0])]
    columns = [j for j in range(len(table.body[0])) if j != table.label]
    whose = [j for j in columns if words.PROVIDER.fullmatch(table.top(j).text)]
    names = Counter(table.key(line) for line, _ in rows)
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
    columns = [j for j in table.columns() if any(line[j].is_value for line, _ in rows)]
    columns += [j for j in table.columns() if all(line[j].is_blank for line, _ in rows)]
    tops = {j: table.top(j) for j in sorted(columns)}
    tops = {j: top for j, top in tops.items() if key(top.text) in known or not is_measure(top.text)}
    outer = [""] * table.label
    for line, section in rows:
        outer = [cell.text if cell.is_text else old for cell, old in zip(line, outer, strict=False)]
        total = words.TOTAL.fullmatch(line[table.label].text)
        if any(cell.is_value for cell in line) and not total and not taken.intersection(line):
            entries = [Entry(top, line[j]) for j, top in tops.items()]
            above = section if is_measure(section) or is_measure(line[table.label].text) else ""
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
