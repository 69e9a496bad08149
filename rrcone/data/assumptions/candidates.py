"""Where the figures seem to be, as the keys of a stated provider."""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, Page
from rrcone.data.assumptions.coverage import Source
from rrcone.data.assumptions.matrices import Matrix, matrix_in
from rrcone.data.assumptions.references import reference, references, relative
from rrcone.data.assumptions.series import Entry, Series, sort_out
from rrcone.data.assumptions.stated import UNITS
from rrcone.data.assumptions.tables import Table
from rrcone.data.assumptions.values import Remarks, is_bare, rates
from rrcone.data.wording import listing, quote
from rrcone.errors import InputError

_MOST_CHOICES = 12


@dataclass
class Candidate:
    """A provider's keys: those that are ``sure``, and ``choices``, each with what speaks for it.

    ``lines`` are its assets. A ``spare`` table may only restate another.
    """

    sure: dict[str, Any]
    lines: list[str]
    choices: dict[str, list[tuple[Any, str]]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    spare: bool = False

    def is_whole_on(self, page: Page) -> bool:
        """Whether its returns and its matrix are surely on this sheet."""
        matrix = self.sure.get("correlations", self.sure.get("covariances", "!"))
        return self.sure.get("sheet") == page.name and "returns" in self.sure and "!" not in matrix


def differ(found: list[Candidate]) -> bool:
    """Whether candidates list different assets."""
    return len({frozenset(map(words.key, one.lines)) for one in found}) > 1


def understood(source: Source, folder: Path, *, read: bool) -> Candidate:
    """The keys of a forecast that was recognised. If it was ``read``, nothing is left open."""
    returns, volatilities, matrix = source
    found = _candidate(
        returns.who, [returns], [volatilities] if volatilities else [], matrix, folder
    )
    if read and "basis" in found.choices:
        del found.choices["basis"]
        found.sure["basis"] = "arithmetic"
        found.remarks.append("The file does not say whether these are arithmetic or compound.")
    return found


def in_tables(tables: list[Table], folder: Path) -> list[Candidate]:
    """A candidate for each table that may hold forecasts. A table's faults cost only that table."""
    matrices: list[Matrix] = []
    for table in tables:
        with suppress(InputError):
            matrices += filter(None, [matrix_in(table)])
    matrices.sort(key=lambda matrix: matrix.says == "covariance")
    found: list[Candidate] = []
    taken: set[Matrix | None] = set()
    parts: dict[tuple[Table, Cell], list[Series]] = {}  # a long table has one for each provider
    for table in tables:
        for series in _columns(table, any(matrix.table is table for matrix in matrices)):
            parts.setdefault((table, series.entries[0].label), []).append(series)
    for (table, _), columns in parts.items():
        own = next((matrix for matrix in matrices if matrix.table is table), None)
        alone = sum(other is table for other, _ in parts) == 1
        keys = {entry.key for series in columns for entry in series.entries}
        near = (m for m in matrices if 2 * len(keys & m.labels.keys()) > len(keys))
        matrix = own or next(near, None)
        risks = [s for s in columns if s.role == "volatility"]
        rest = [s for s in columns if s.role in ("return", None)]
        if not rest or not (matrix or risks or any(s.role for s in rest) or not matrices):
            continue
        if matrix:
            known = [[e for e in s.entries if e.key in matrix.labels] for s in [*rest, *risks]]
            cut = [replace(s, entries=e) for s, e in zip([*rest, *risks], known, strict=True)]
            rest, risks = cut[: len(rest)], cut[len(rest) :]
        arithmetic = [s for s in rest if "arithmetic" in s.tags]
        told = all(s.tags & {"arithmetic", "compound"} for s in rest)
        returns = arithmetic if told and arithmetic else rest
        unsure = not risks and bool(matrix) and len(rest) > 1
        name = table.page.name if alone else returns[0].who or table.page.name
        one = _candidate(name, returns, rest if unsure else risks, matrix, folder)
        if matrix and (
            lost := [n.text for n in _labels(columns) if words.key(n.text) not in matrix.labels]
        ):
            one.remarks.append(f"Left out, for want of correlations: {listing(lost)}.")
        one.spare = alone and not own and (matrix is None or matrix in taken) and bool(found)
        taken.add(matrix)
        found.append(one)
    return found


def _labels(columns: list[Series]) -> list[Cell]:
    return [entry.label for entry in columns[0].entries if entry.cell.is_value]


def _columns(table: Table, has_matrix: bool) -> list[Series]:
    """The numbers beside the names. Those of a matrix that was not recognised come last."""
    series: list[Series] = []
    with suppress(InputError):
        series = sort_out([table]).series
    if not series and not has_matrix:
        rows = [line for line, _ in table.rows(set())]
        series = [
            Series(None, "", frozenset(), " ".join(table.headings(j)), table, entries)
            for j in table.columns()
            for entries in [[Entry(line[table.label], line[j]) for line in rows]]
        ]
    return [s for s in series if sum(cell.is_value for cell in s.cells) > 1]


def _candidate(
    name: str, returns: list[Series], risks: list[Series], matrix: Matrix | None, folder: Path
) -> Candidate:
    entries = returns[0].entries
    home, labels = entries[0].label.page, [entry.label for entry in entries]
    sure: dict[str, Any] = {"name": name, "file": relative(home.file, folder)}
    sure |= {"sheet": home.sheet} if home.sheet else {}
    sure["names"] = references(labels, home, folder)
    found = Candidate(sure, [entry.name for entry in entries])

    def offer(key: str, series: list[Series], role: str) -> None:
        options = [(references(s.cells, home, folder), _sign(s)) for s in series[:_MOST_CHOICES]]
        if len(series) == 1 and series[0].role == role:
            sure[key] = options[0][0]
        elif series:
            found.choices[key] = options

    offer("returns", returns, "return")
    bases = {basis for s in returns for basis in s.tags & {"arithmetic", "compound"} or {""}}
    if "returns" in sure and "compound" in bases:
        sure["basis"] = "compound"
    elif bases == {"arithmetic"}:
        sure["basis"] = "arithmetic"
    else:
        found.choices["basis"] = [
            ("compound", "geometric, or annualised over several years"),
            ("arithmetic", "the mean of one year's return"),
        ]
    units = {_unit(series, "return") for series in returns} - {None}
    if len(units) == 1:
        sure["unit"] = units.pop()
    elif units or any(is_bare(c) for series in returns for c in series.cells if c.is_value):
        found.choices["unit"] = [("fraction", "0.065 is 6.5%"), ("percent", "6.5 is 6.5%")]
    offer("volatilities", risks, "volatility")
    if "volatilities" in sure:
        if (own := [entry.label for entry in risks[0].entries]) != labels:
            sure["volatility_names"] = references(own, home, folder)
        if (unit := _unit(risks[0], "volatility")) and unit != sure.get("unit"):
            sure["volatility_unit"] = unit
    if matrix:
        sure |= _matrix(matrix, labels, folder, has_volatilities=bool(risks))
    return found


def _sign(series: Series) -> str:
    """A column's heading and its first figure, by which to recognise it."""
    entry = next((e for e in series.entries if e.cell.is_value), series.entries[0])
    heading = quote(series.heading) if series.heading else "no heading found"
    figure = entry.cell.text
    with suppress(InputError):
        value = entry.cell.number(entry.name)
        figure = f"{value:.4g}" if is_bare(entry.cell) else f"{value:.2%}"
    return f"{heading}; {entry.name} has {figure}"


def _unit(series: Series, measure: str) -> str | None:
    """The unit in which the reader takes the bare numbers, if there are any."""
    entries = [entry for entry in series.entries if entry.cell.is_value]
    with suppress(InputError):
        assets = {entry.key: entry.label for entry in entries}
        values = rates(replace(series, entries=entries), measure, assets, Remarks())
        for entry, value in zip(entries, values, strict=True):
            if value and is_bare(entry.cell):
                ratio = 100 * value / entry.cell.number(entry.name)
                return min(UNITS, key=lambda unit: abs(10.0 ** UNITS[unit] - ratio))
    return None


def _matrix(
    matrix: Matrix, labels: list[Cell], folder: Path, *, has_volatilities: bool
) -> dict[str, Any]:
    home, cells = labels[0].page, matrix.cells
    first, last = min(cells.values(), key=_corner), max(cells.values(), key=_corner)
    is_covariance = matrix.says == "covariance" or not (has_volatilities or matrix.says)
    keys: dict[str, Any] = {
        "covariances" if is_covariance else "correlations": reference(first, last, home, folder)
    }
    line = next(line for line in matrix.table.body if first in line)
    side = line[matrix.table.label]
    rows = [side._replace(line=at) for at in range(first.line, last.line + 1)]
    if [c.address for c in rows] != [c.address for c in labels] or side.page != home:
        keys["correlation_names"] = reference(rows[0], rows[-1], home, folder)
    down, across = ([*dict.fromkeys(pair[i] for pair in cells)] for i in (0, 1))
    if down != across or last.column - first.column + 1 != len(across):
        top = matrix.table.top(first.column)
        keys["correlation_headings"] = reference(
            top, top._replace(column=last.column), home, folder
        )
    return keys


def _corner(cell: Cell) -> tuple[int, int]:
    return cell.line, cell.column


def summary(found: list[Candidate]) -> str:
    """The candidates for the returns, as lines of a problem file."""
    parts = []
    for one in found:
        options = one.choices.get("returns") or [(one.sure["returns"], "")]
        ranges = [
            json.dumps(cells, ensure_ascii=False) + f" ({sign.split(';')[0]})" * bool(sign)
            for cells, sign in options[:4]
        ]
        more = " or others" * (len(options) > 4)
        parts.append(f"{one.sure['name']} has returns = {' or '.join(ranges)}{more}")
    return "; ".join(parts[:6])
