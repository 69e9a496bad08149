"""A long table by columns, whether its cells were split one by one or parsed in bulk."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.data import headings
from rrcone.data.dates import parse_dates
from rrcone.data.grid import Row
from rrcone.data.layouts.base import Block, Column, Labels, Layout, Positions, Reading
from rrcone.data.numbers import LARGEST, decimal_marks, is_number, parse_numbers
from rrcone.data.source import check_size
from rrcone.data.stated_columns import candidates, column_index
from rrcone.data.wording import listing
from rrcone.errors import InputError, arg


@dataclass(frozen=True)
class Records:
    """Each column of ``cells`` is a list of text, `Labels`, or an array of numbers."""

    names: list[str]
    cells: dict[int, Any]
    dates: Labels
    lines: Positions
    above: Sequence[Row] = ()

    @classmethod
    def of(cls, block: Block, names: list[str]) -> Self:
        assert block.dates is not None
        lines = np.array([row.line for row in block.table.body])
        return cls(names, block.cells, block.dates, lines, block.table.above)

    def find(self, words: str) -> int | None:
        """The column headed by the earliest of some folded headings."""
        folded = {headings.fold(self.names[j]): j for j in reversed(self.cells)}
        return next((folded[word] for word in words.split() if word in folded), None)

    def stated(self, reading: Reading, argument: str) -> int | None:
        """The column that the user gave for ``name_column`` or ``value_column``."""
        if (given := getattr(reading.form, argument)) is None:
            return None
        if (column := column_index(given, self.names, argument)) not in self.cells:
            raise InputError(
                f"{arg(argument, given)} is the dates, or has no data. Give one of "
                f"{candidates(self.names, self.cells)}."
            )
        return column

    def labels(self, column: int) -> Labels:
        cells = self.cells[column]
        return cells if isinstance(cells, Labels) else Labels.of(cells)

    def has_numbers(self, column: int) -> bool:
        cells = self.cells[column]
        if _is_parsed(cells):
            return not (np.isnan(cells[0]) and np.isnan(cells).all())
        return any(map(is_number, cells if isinstance(cells, list) else self.labels(column).texts))

    def values(self, column: int) -> Any:
        """An array of a column's numbers if they are parsed and sound, and else of its text."""
        cells = self.cells[column]
        if isinstance(cells, list):
            return np.array(cells, dtype=object)
        if _is_parsed(cells) and not max(np.fmax.reduce(cells), -np.fmin.reduce(cells)) > LARGEST:
            return cells.astype(float, copy=False)
        codes, texts = self.labels(column)
        return np.array(texts, dtype=object)[codes]

    def numbers(self, column: int, reading: Reading, blanks: Collection[str] = ()) -> Array:
        """Parse a whole column. ``blanks`` are a vendor's own marks for no value."""
        values: Array = self.values(column)
        if _is_parsed(values):
            return values
        codes, texts = Labels.of(values)
        texts = ["" if text in blanks else text for text in texts]

        def place(i: int) -> str:
            return f"{self.names[column]}, line {self.lines[np.argmax(codes == i)]}"

        decimal = reading.form.decimal or decimal_marks([texts], reading.separator)[0]
        return parse_numbers(texts, decimal, place)[0][codes]

    def layout(self, columns: list[Column], kind: str | None, unit: str | None = None) -> Layout:
        return Layout(columns, self.dates, self.lines, self.above, kind, unit)

    def pivoted(self, assets: Labels, values: Array, field: str, reading: Reading) -> Layout | None:
        """The quick way for parsed numbers; None if an asset has a date twice."""
        size = len(self.dates.texts)
        if len(np.unique(self.days(reading))) < size:
            return None
        check_size(0, 0, size * len(assets.texts))
        count, codes = len(assets.texts), assets.codes
        flat = np.full(count * size, np.nan)
        # Laid out in the order of the file, so that it is filled from one end to the other.
        if len(codes) > 1 and codes[0] == codes[1]:
            flat[codes * size + self.dates.codes], matrix = values, flat.reshape(count, size)
        else:
            flat[self.dates.codes * count + codes], matrix = values, flat.reshape(size, count).T
        if flat.size - np.count_nonzero(np.isnan(flat)) < len(values) - np.count_nonzero(
            np.isnan(values)
        ):
            return None
        series = zip(assets.texts, matrix, strict=True)
        columns = [Column(str(asset), own, field=field) for asset, own in series]
        dates = Labels(np.arange(size), self.dates.texts)
        return Layout(columns, dates, [0] * size, self.above, matrix=matrix)

    def days(self, reading: Reading) -> Positions:
        """A number for each of the dates' texts, in the order of time."""

        def place(i: int) -> str:
            return f"line {self.lines[np.argmax(self.dates.codes == i)]}"

        return np.asarray(parse_dates(self.dates.texts, reading.form.day_first, place, []).asi8)

    def securities(
        self, keys: Sequence[int | None], titles: Sequence[int | None], reading: Reading
    ) -> dict[str, Positions]:
        """Each security's rows, oldest first, under the first of its latest ``titles``.

        A security is told by its ``keys``, as tickers change and are given out again.
        """
        if (stated := self.stated(reading, "name_column")) is not None:
            keys = titles = [stated]
        key = Labels(np.zeros(len(self.lines), dtype=np.intp), [""])
        for part in (self.labels(j) for j in keys if j is not None):
            key = part if key.texts == [""] else _paired(key, part)
        days = self.days(reading)
        columns = [self.labels(j) for j in titles if j is not None]
        filled = [np.array([bool(text) for text in column.texts]) for column in columns]
        found, renamed = [], []
        for code, rows in zip(key.texts, key.groups(), strict=True):
            when = days[self.dates.codes[rows]]
            rows = rows[np.argsort(when, kind="stable")]
            name = code or reading.stem
            for column, known in zip(columns, filled, strict=True):
                if (seen := (own := column.codes[rows])[known[own]]).size:
                    name = column.texts[seen[-1]]
                    if seen[0] != seen[-1]:
                        renamed.append(f"{column.texts[seen[0]]} is now {name}")
                    break
            found.append((name, code, int(when.max()), rows))
        if renamed:
            reading.notes.append(f"Followed securities to their latest name: {listing(renamed)}.")
        return _distinct(found, reading.notes)


def _is_parsed(cells: Any) -> bool:
    return isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu"


def _paired(first: Labels, second: Labels) -> Labels:
    size = len(second.texts)
    codes, both = Labels.of(first.codes.astype(np.int64) * size + second.codes)
    parts = (divmod(int(number), size) for number in both)
    return Labels(codes, [f"{first.texts[a]}-{second.texts[b]}" for a, b in parts])


def _distinct(
    found: list[tuple[str, str, int, Positions]], notes: list[str]
) -> dict[str, Positions]:
    """A shared name goes to the one security that outlives the others, if there is one."""
    last: dict[str, int] = {}
    for name, _, end, _ in found:
        last[name] = max(end, last.get(name, end))
    ties = Counter((name, end) for name, _, end, _ in found)
    named = {
        name if end == last[name] and ties[name, end] == 1 else f"{name} ({code})": rows
        for name, code, end, rows in found
    }
    if coded := [name for name in named if name not in last]:
        notes.append(f"Securities that share a name have their code after it: {listing(coded)}.")
    return named
