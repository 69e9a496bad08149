"""The ``[universe]`` table: one file with a row for each asset, whose columns other keys name."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Self

from rrcone.data import headings
from rrcone.data.grid import Row, naming
from rrcone.data.labelled import distinct, small_numbers, table_rows
from rrcone.data.numbers import is_missing, is_number
from rrcone.data.source import read_bytes
from rrcone.data.wording import suggestion
from rrcone.errors import InputError


@dataclass(frozen=True)
class Universe:
    """The headings, and each asset's row."""

    path: Path
    headings: list[str]
    rows: dict[str, Row]

    @classmethod
    def read(cls, path: Path, names: str | None) -> Self:
        """Read the file. The assets are named in the column ``names``, or else the likeliest."""
        with naming(path):
            head, *body = table_rows(read_bytes(path))
            if not body:
                raise InputError("The table needs a row of headings above its assets. Add one.")
            distinct([text for text in head.cells if text])
        ranks = [headings.symbol_rank(text) for text in head.cells]
        likeliest = min(
            ((rank, j) for j, rank in enumerate(ranks) if rank is not None), default=None
        )
        at = (
            cls(path, head.cells, {}).position(names) if names else likeliest[1] if likeliest else 0
        )
        with naming(path):
            assets = distinct([row.cells[at] for row in body])
        return cls(path, head.cells, dict(zip(assets, body, strict=True)))

    def position(self, column: str) -> int:
        """Where a column is. Case counts only if it must."""
        folded = [text.casefold() for text in self.headings]
        if column in self.headings:
            return self.headings.index(column)
        if folded.count(column.casefold()) != 1:
            hint = suggestion(column, filter(None, self.headings))
            raise InputError(f"{self.path} has no column {column!r}. {hint}")
        return folded.index(column.casefold())

    def matching(self, pattern: str) -> list[str]:
        """The columns that a name, or a pattern such as ``f*``, stands for."""
        found = [text for text in self.headings if fnmatchcase(text, pattern)]
        return found if "*" in pattern and found else [self.headings[self.position(pattern)]]

    def texts(self, column: str) -> dict[str, str]:
        """Each asset's cell, unless it is blank. ``NA`` may be a region."""
        at = self.position(column)
        return {name: row.cells[at] for name, row in self.rows.items() if row.cells[at].strip("-–")}

    def is_text(self, column: str) -> bool:
        return not any(map(is_number, self.texts(column).values()))

    def numbers(self, column: str, scale: float, *, gaps: bool = False) -> dict[str, float]:
        """A column as fractions. ``scale`` serves where the file does not mark it as percent."""
        at = self.position(column)
        rows = [
            (a, row) for a, row in self.rows.items() if not (gaps and is_missing(row.cells[at]))
        ]
        with naming(self.path):
            values, signed = small_numbers(
                [row.cells[at] for _, row in rows],
                lambda i: f"{rows[i][0]}, column {column}, line {rows[i][1].line}",
            )
        scale = 1.0 if signed else 0.01 if "%" in self.headings[at] else scale
        return {name: value * scale for (name, _), value in zip(rows, values.tolist(), strict=True)}
