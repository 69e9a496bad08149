"""What every recogniser is given, and what it returns."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rrcone.base.arrays import Array
from rrcone.data import headings
from rrcone.data.grid import Row
from rrcone.data.header import heading_rows, table_width
from rrcone.data.numbers import is_missing, is_number
from rrcone.data.stated_columns import column_index
from rrcone.data.tables import Table
from rrcone.data.wording import listing, option
from rrcone.errors import InputError, arg

Positions = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Format:
    """What the user says about how the files are written; None leaves it to be inferred."""

    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    table: str | int | None = None
    kind: str | None = None
    name_column: str | None = None
    value_column: str | None = None
    traded: bool = False  # the prices are to trade at, so none is adjusted

    def rank(self, heading: str) -> int | None:
        """Rank a price or return field (lower is better); None for any other heading."""
        rank = headings.value_rank(heading)
        return (rank or 0) - 1000 if self.traded and headings.is_traded(heading) else rank


@dataclass
class Reading:
    """One file being read. ``stem`` names the asset of a file that holds one and has no name."""

    form: Format
    stem: str
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Labels(NamedTuple):
    """A column of text that repeats itself: row ``i`` holds ``texts[codes[i]]``."""

    codes: Positions
    texts: list[str]

    @classmethod
    def of(cls, cells: Any) -> Self:
        """From a list, an array or a ``Categorical``. Texts come in the order of their rows."""
        values = np.array(cells, dtype=object) if isinstance(cells, list) else cells
        codes, found = pd.factorize(values, use_na_sentinel=False)
        texts = [text if isinstance(text, str) else _written(text) for text in found]
        if len(set(texts)) < len(texts):
            merged, found = pd.factorize(np.array(texts, dtype=object))
            codes, texts = merged[codes], list(found)
        return cls(codes, texts)

    def groups(self) -> list[Positions]:
        """The rows that hold each text."""
        if (self.codes[1:] >= self.codes[:-1]).all():
            ends = np.searchsorted(
                self.codes, np.arange(len(self.texts) + 1, dtype=self.codes.dtype)
            )
            return [np.arange(*span) for span in pairwise(ends)]
        # NumPy sorts 16-bit integers in linear time.
        order = np.argsort(self.codes.astype(np.min_scalar_type(len(self.texts))), kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.codes, minlength=len(self.texts)))[:-1])


def _written(value: object) -> str:
    return "" if pd.isna(value) else str(value).removesuffix(".0")


@dataclass(frozen=True)
class Column:
    """One asset's cells, or its numbers if they are parsed already."""

    asset: str
    cells: list[str] | Array
    rows: Positions | None = None  # each cell's place among the layout's dates; by default, all
    field: str = ""
    line: int | None = None  # where all the cells are on one line
    dead: bool = False  # the file says that the asset no longer trades
    currency: str = ""


@dataclass(frozen=True)
class Layout:
    """The assets' columns, with the date and the line of each row that they refer to."""

    columns: list[Column]
    dates: Labels | None
    lines: Sequence[int] | Positions
    above: Sequence[Row] = ()  # titles and headings, which may give the unit
    kind: str | None = None  # these two where the vendor's fields settle them
    unit: str | None = None
    matrix: Array | None = None  # the columns as its rows, if they are parsed and share the dates


@dataclass(frozen=True)
class Block:
    """A table's cells by column, apart from its dates."""

    table: Table
    width: int
    cells: dict[int, list[str]]
    dates: Labels | None

    @classmethod
    def of(cls, table: Table) -> Self:
        width = table_width(table)
        turned = zip_longest([""] * width, *(row.cells[:width] for row in table.body), fillvalue="")
        cells = {j: list(c[1:]) for j, c in enumerate(turned) if j != table.date_column}
        if table.date_column is None:
            return cls(table, width, cells, None)
        days = [row.cell(table.date_column) for row in table.body]
        times = cells.get(table.date_column + 1, [""])
        if all(map(is_time, times)):
            days = [f"{day} {time}" for day, time in zip(days, times, strict=True)]
        return cls(table, width, cells, Labels.of(days))

    @property
    def numeric(self) -> list[int]:
        return [j for j, cells in self.cells.items() if any(map(is_number, cells))]

    def headings(self, notes: list[str]) -> tuple[list[str], list[str]]:
        """The two rows of headings nearest the data, upper first."""
        return heading_rows(self.table, self.width, self.numeric, notes)

    def layout(self, columns: list[Column]) -> Layout:
        return Layout(columns, self.dates, [row.line for row in self.table.body], self.table.above)


def is_time(cell: str) -> bool:
    """Whether a cell is a time of day."""
    return bool(re.fullmatch(r"\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?", cell))


def is_text(cells: list[str]) -> bool:
    """Whether a column has words and no numbers."""
    return not any(map(is_number, cells)) and not all(map(is_missing, cells))


def best_fields(
    fields: Mapping[int, tuple[str, str]], cells: Mapping[int, list[str]], reading: Reading
) -> list[int]:
    """Choose a column for each asset, from the asset and the field of every column."""
    stated = stated_field(fields, reading.form.value_column)
    ranks = {f: reading.form.rank(f) for _, f in fields.values()} if stated is None else {stated: 0}
    refuse_repeats(f"{a} {f}" for a, f in fields.values() if ranks.get(f) is not None)
    choices: dict[str, list[tuple[bool, int, int]]] = {asset: [] for asset, _ in fields.values()}
    widths = Counter(asset for asset, _ in fields.values())
    for j, (asset, name) in fields.items():
        alone = stated is None and widths[asset] == 1 and not headings.is_field(name)
        if (rank := ranks.get(name)) is not None or alone:
            choices[asset].append((all(map(is_missing, cells[j])), rank or 0, j))
    if lacking := [asset for asset, options in choices.items() if not options]:
        raise InputError(
            f"There is no {'closing price' if stated is None else repr(stated)} for "
            f"{listing(lacking)}. Add it, or pass one of these to {option('value_column')}: "
            f"{listing(dict.fromkeys(repr(f) for a, f in fields.values() if a in lacking), 30)}."
        )
    best, taken = [min(options) for options in choices.values()], dict[str, list[str]]()
    for empty, _, j in best:
        if not empty and fields[j][1]:
            taken.setdefault(fields[j][1], []).append(fields[j][0])
    for name, assets in taken.items():
        caveat = ", which may leave out dividends" if headings.is_plain_close(name) else ""
        reading.notes.append(f"For {listing(assets)}, took the column {name!r}{caveat}.")
    return [j for _, _, j in best]


def stated_field(fields: Mapping[int, tuple[str, str]], stated: str | None) -> str | None:
    """The field that the user names, or that of the column whose letter they give."""
    if stated is None:
        return None
    row = [fields[j][1] if j in fields else "" for j in range(max(fields, default=0) + 1)]
    first = {name: j for j, name in reversed(list(enumerate(row)))}
    once = [name if first[name] == j else "" for j, name in enumerate(row)]
    if not (found := row[column_index(stated, once, "value_column")]):
        raise InputError(
            f"{arg('value_column', stated)} is not a field of the assets, such as a close. Choose "
            f"another column, or leave it out and choose with {option('assets')}."
        )
    return found


def unnamed(line: int) -> InputError:
    """The error for a row of numbers that belong to no asset."""
    return InputError(
        f"Line {line} names no asset. Fill it in, or pass a column to {option('name_column')}."
    )


def refuse_unheaded(names: Mapping[int, str]) -> None:
    """Refuse a column of numbers that belong to no asset."""
    for j in (j for j, name in names.items() if not name):
        raise InputError(f"Column {j + 1} has numbers but no heading. Name it, or remove it.")


def second_dates(column: int) -> InputError:
    """The error for a second column of dates whose values cannot be told."""
    return InputError(
        f"Column {column + 1} holds a second set of dates. Give all assets one date column, "
        "or save each asset in a file of its own."
    )


def refuse_repeats(names: Iterable[str], what: str = "column", argument: str = "") -> None:
    """Refuse a name that stands for two series."""
    if repeats := [repr(name) for name, times in Counter(names).items() if times > 1]:
        raise InputError(
            f"More than one {what} is headed {listing(repeats)}. Rename or remove the repeats"
            + (f", or pass {option(argument)}." if argument else ".")
        )
