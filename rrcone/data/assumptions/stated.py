"""Providers whose layout is stated. Nothing here is guessed."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from statistics import median
from typing import Any

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, extent, require_distinct
from rrcone.data.assumptions.matrices import Matrix
from rrcone.data.assumptions.references import Books, Sheet, headed
from rrcone.data.assumptions.series import Contents, Entry, Series
from rrcone.data.assumptions.tables import Table
from rrcone.data.assumptions.values import Remarks, is_bare
from rrcone.data.wording import count, listing, quote, suggestion
from rrcone.errors import InputError, marked

UNITS = {"fraction": 2, "percent": 0, "bps": -2}  # the power of ten that gives percent
_CHOICES = {"basis": ("arithmetic", "compound"), "unit": (*UNITS,), "volatility_unit": (*UNITS,)}
_VECTORS = (
    "names",
    "returns",
    "volatilities",
    "volatility_names",
    "correlation_names",
    "correlation_headings",
)
_TYPES: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("name", "correlations", "covariances", *_CHOICES), (str,)),
    **dict.fromkeys(_VECTORS, (str, list, tuple)),
    "file": (str, os.PathLike),
    "sheet": (str, int),
}
_REQUIRED = {
    "name": "the provider's name",
    "file": "its workbook or CSV file",
    "names": "the range or the heading of the assets' names",
    "returns": "the range or the heading of the expected returns",
    "basis": '"arithmetic" or "compound", as the provider says of its returns',
}
_NEEDS = {
    "correlations": ("volatilities",),
    "volatility_names": ("volatilities",),
    "volatility_unit": ("volatilities",),
    "correlation_names": ("correlations", "covariances"),
    "correlation_headings": ("correlations", "covariances"),
}
# A median outside these, in percent a year, is out by a factor of 100.
_TYPICAL = {"return": (0.2, 40), "volatility": (0.4, 80)}


def read_providers(
    providers: Sequence[Mapping[str, Any]], books: Books, remarks: Remarks
) -> Contents:
    """Each provider's returns, volatilities and matrix, under its name."""
    listed = isinstance(providers, Sequence) and all(isinstance(p, Mapping) for p in providers)
    if not listed or not providers:
        raise InputError("providers must be a list of tables, one for each: [[providers]] in TOML.")
    contents = Contents()
    stated = [_Provider(p, f"providers[{i}]", books, remarks) for i, p in enumerate(providers, 1)]
    seen = set()
    for provider in stated:
        if (name := words.key(provider.keys["name"])) in seen or not name:
            raise InputError(f"{provider.where}.name is blank or taken. Give each its own name.")
        seen.add(name)
        provider.add_to(contents)
    if not contents.matrices:
        raise InputError("No provider has correlations. Give one volatilities and correlations.")
    return contents


@dataclass(frozen=True)
class _Provider:
    keys: Mapping[str, Any]
    where: str
    books: Books
    remarks: Remarks

    def __post_init__(self) -> None:
        for key, value in self.keys.items():
            at = f"{self.where}.{key}"
            if key not in _TYPES:
                raise InputError(f"Unknown key {at}. {suggestion(str(key), _TYPES)}")
            parts = value if isinstance(value, list | tuple) else [""]
            if not isinstance(value, _TYPES[key]) or {type(part) for part in parts} != {str}:
                raise InputError(f"{at} must be text in quotes, not {value!r:.60}.")
            if key in _CHOICES and value not in _CHOICES[key]:
                raise InputError(f"{at} cannot be {value!r}. Give one of {listing(_CHOICES[key])}.")
            if key in _NEEDS and not self.keys.keys() & _NEEDS[key]:
                raise InputError(f"{at} needs {_NEEDS[key][0]} beside it. Add that.")
        for key in (key for key in _REQUIRED if key not in self.keys):
            raise InputError(f"{self.where}.{key} is missing. Give {_REQUIRED[key]}.")
        if self.keys.keys() >= {"correlations", "covariances"}:
            raise InputError(f"{self.where} has both correlations and covariances. Keep one.")

    @property
    def home(self) -> Sheet:
        return self.books.sheet(self.keys["file"], self.keys.get("sheet"))

    @contextmanager
    def _at(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where}.{key}: {marked(error)}") from error.__cause__

    def add_to(self, contents: Contents) -> None:
        names = self._names("names", [])
        contents.series.append(self._series("return", "returns", names, "unit"))
        if "volatilities" in self.keys:
            unit = "volatility_unit" if "volatility_unit" in self.keys else "unit"
            labels = self._names("volatility_names", names)
            contents.series.append(self._series("volatility", "volatilities", labels, unit))
        for key in self.keys.keys() & {"correlations", "covariances"}:
            rows = self._names("correlation_names", names)
            columns = self._names("correlation_headings", [])
            with self._at(key):
                contents.matrices.append(self._matrix(key, rows, columns))

    def _block(self, text: str) -> list[list[Cell]] | None:
        return self.books.block(text, self.keys["file"], self.keys.get("sheet"))

    def _ranges(self, key: str) -> list[Cell] | None:
        """The cells of a range or a list of ranges. None for a heading, as CMA2031 may be."""
        value, cells = self.keys[key], []
        if isinstance(value, str) and (":" not in value or self._block(value) is None):
            return None
        for text in [value] if isinstance(value, str) else value:
            block = self._block(text)
            if block is None or min(len(block), len(block[0])) > 1:
                raise InputError(f"{quote(text)} must be one column or one row, such as B2:B9.")
            cells += [cell for line in block for cell in line]
        return cells

    def _names(self, key: str, default: list[Cell]) -> list[Cell]:
        if key not in self.keys:
            return default
        with self._at(key):
            if (cells := self._ranges(key)) is None:
                top = headed(self.keys[key], self.home.texts())
                rest = (self.home.cell(n, top.column) for n in self.home.rows if n > top.line)
                cells = []
                for cell in rest:
                    if cells and cell.line > cells[-1].line + 1:
                        self.remarks.note(
                            f"The names under {top.place} end at the blank row "
                            f"{cells[-1].line + 1}. A range reads on."
                        )
                        break
                    cells += [cell] * bool(cells or cell.text)
            if not any(cell.text for cell in cells):
                raise InputError(f"{quote(str(self.keys[key]))} has no names. Correct it.")
            return cells

    def _beside(self, key: str, names: list[Cell]) -> list[Cell]:
        """A cell for each name: those of a range, or those under or after a heading."""
        first = names[0]
        across = len(names) > 1 and all(name.line == first.line for name in names)
        if (cells := self._ranges(key)) is None:
            if any(name.page != self.home.page for name in names):
                raise InputError("The names are on another sheet. Give a range, not a heading.")
            texts = self.home.texts()
            if across:
                top = headed(self.keys[key], [c for c in texts if c.column < first.column])
                return [self.home.cell(top.line, name.column) for name in names]
            top = headed(self.keys[key], [c for c in texts if c.line < first.line])
            return [self.home.cell(name.line, top.column) for name in names]
        if len(cells) != len(names):
            raise InputError(
                f"{extent(cells)} has {count(len(cells), 'cell')}, and the names in "
                f"{extent(names)} have {len(names)}. Give a cell for each name."
            )
        shift = abs(cells[0].column - first.column if across else cells[0].line - first.line)
        if cells[0].page == first.page and 0 < shift < len(names):
            self.remarks.warn(f"{extent(cells)} is not level with its names, {extent(names)}.")
        return cells

    def _series(self, role: str, key: str, names: list[Cell], unit: str) -> Series:
        with self._at(key):
            cells = self._beside(key, names)
            entries = [Entry(*pair) for pair in zip(names, cells, strict=True)]
            entries = [entry for entry in entries if entry.name or entry.cell.is_value]
            figures = [e.cell for e in entries if e.cell.is_value and not e.cell.ends]
            if not figures:
                raise InputError(f"{extent(cells)} has no numbers. Correct the range.")
        bare = {cell: cell.number(f"a {role}") for cell in figures if is_bare(cell)}
        if any(bare.values()) and unit not in self.keys:
            cell = next(cell for cell, value in bare.items() if value)
            raise cell.error(
                f"{quote(cell.text)} has no percent sign. Give {self.where}.{unit}: "
                '"fraction" if 0.065 is 6.5%, or "percent" if 6.5 is.'
            )
        power = UNITS[self.keys.get(unit, "fraction")]
        percent = {cell: Decimal(repr(value)).scaleb(power) for cell, value in bare.items()}
        least, most = _TYPICAL[role]
        sizes = [abs(float(value)) for value in percent.values() if value]
        if 2 * len(sizes) > len(figures) and not least <= median(sizes) <= most:
            raise InputError(
                f'{self.where}.{unit} = "{self.keys[unit]}" makes the typical {role} in '
                f"{extent(cells)} {median(sizes):.3g}% a year. Correct the unit or the range"
                + (", or give volatility_unit." if (role, unit) == ("volatility", "unit") else ".")
            )
        entries = [
            e._replace(cell=e.cell._replace(text=f"{percent[e.cell]:f}%")) if e.cell in bare else e
            for e in entries
        ]
        tags = {role, self.keys["basis"]} if role == "return" else {role}
        return Series(role, self.keys["name"], frozenset(tags), key, _table(cells), entries)

    def _matrix(self, key: str, rows: list[Cell], columns: list[Cell]) -> Matrix:
        block = self._block(self.keys[key])
        if block is None:
            raise InputError(f"{quote(self.keys[key])} is no range. Give one, such as D2:H6.")
        where = extent([block[0][0], block[-1][-1]])
        filled = [
            (name, line)
            for name, line in zip(rows, block, strict=False)
            if name.text and any(cell.is_value for cell in line)
        ]
        # Subheadings among the rows seldom have columns of their own.
        stated, width = bool(columns), len(block[0])
        columns = columns or (rows if width == len(rows) else [name for name, _ in filled])
        if len(block) != len(rows) or width != len(columns):
            raise InputError(
                f"{where} has {len(block)} rows and {width} columns, and there are {len(rows)} "
                f"names in {extent(rows)}. Give only the numbers; if the matrix has other assets "
                "or another order, give correlation_names too."
            )
        if not stated and block[0][0].page == self.home.page:
            self._require_order(block[0], columns)
        used = [
            (j, name)
            for j, name in enumerate(columns)
            if name.text and any(line[j].is_value for line in block)
        ]
        require_distinct(name for name, _ in filled)
        require_distinct(name for _, name in used)
        cells = {
            (words.key(row.text), words.key(column.text)): line[j]
            for row, line in filled
            for j, column in used
        }
        if not cells:
            raise InputError(f"{where} has no numbers. Correct the range.")
        named = {words.key(n.text) for n in [*(n for n, _ in filled), *(n for _, n in used)]}
        labels = {k: n for n in [*columns, *rows] if (k := words.key(n.text)) in named}
        return Matrix(_table(block[0]), labels, cells, key[:-1], False, self.keys["name"])

    def _require_order(self, top: list[Cell], columns: list[Cell]) -> None:
        """A triangle has no mirror image to show that its columns are in another order."""
        known = {words.key(name.text) for name in columns} - {""}
        for cell, name in zip(top, columns, strict=True):
            above = self.home.cell(cell.line - 1, cell.column)
            if words.key(above.text) in known - {words.key(name.text)} and above.is_text:
                raise above.error(
                    f"This column is headed {quote(above.text)}, but stands where the names put "
                    f"{quote(name.text)}. Correct the range, or give correlation_headings."
                )


def _table(cells: list[Cell]) -> Table:
    """A table with no words around it, so that none can be interpreted."""
    return Table([], [], [cells[:1]], 0)
