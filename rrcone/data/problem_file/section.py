"""A table of a problem file, whose values are checked as they are taken."""

import datetime
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from rrcone.data.grid import tidy
from rrcone.data.labelled import read_matrix, table_rows
from rrcone.data.numbers import decimal_marks, is_number, parse_numbers
from rrcone.data.problem_file.universe import Universe
from rrcone.data.source import read_bytes
from rrcone.data.weights import read_vector
from rrcone.data.wording import suggestion
from rrcone.errors import InputError, Message, arg, marked

_UNITS = {"fraction": 1.0, "percent": 0.01, "bps": 1e-4}
_TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    list: "a list",
    dict: "a table",
    datetime.date: "a date",
}


@dataclass(frozen=True)
class Section:
    """A TOML table, its dotted name for messages, and the folder that its paths start from.

    Inner tables share ``paths``, which are those given out, ``notes`` and ``warnings``. ``scale``
    multiplies the vectors and matrices that carry no percent sign of their own.
    """

    content: dict[str, Any]
    name: str
    folder: Path
    paths: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    universe: Universe | None = None
    checks_units: bool = True
    scale: float = 1.0
    unmatched: str | None = None  # what to do with a file's weight outside the assets

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def where(self, key: str) -> str:
        """The full name of a key."""
        return f"{self.name}{key}" if key[:1] == "[" or not self.name else f"{self.name}.{key}"

    def allow(self, keys: Iterable[str], elsewhere: dict[str, str] | None = None) -> None:
        """Refuse any other key. ``elsewhere`` explains keys that are right in another place."""
        known = list(keys)
        for key in self.content:
            if key not in known:
                hint = (elsewhere or {}).get(key) or suggestion(key, known)
                raise InputError(f"Unknown key {self.where(key)}. {hint}")

    def require(self, *keys: str) -> None:
        """Refuse a table that lacks any of the keys."""
        for key in keys:
            if key not in self:
                raise InputError(f"{self.where(key)} is missing. Add it.")

    def refuse_both(self, first: str, second: str) -> None:
        """Refuse a table that says one thing in two ways."""
        if first in self and second in self:
            raise InputError(f"{self.name} has both {first} and {second}. Keep one.")

    def spelled(self, message: object, keys: Iterable[str] = ()) -> Message:
        """Write the arguments in a note or an error as this table's keys."""
        text, own = marked(message), {*self.content, *keys}
        for name, value, python in Message(message).arguments:
            shown = "" if value in (None, "FILE") else f" = {json.dumps(value)}"
            key = self.where(name) + shown if name in own else python
            text = text.replace(arg(name, value, python=python), key)
        return Message(text)

    @contextmanager
    def spelling(self, keys: Iterable[str] = ()) -> Iterator[None]:
        """Raise any input error as `spelled`."""
        try:
            yield
        except InputError as error:
            raise InputError(self.spelled(error, keys)) from error.__cause__

    def scaled(self, key: str | None, power: int = 1) -> "Section":
        """This table in the unit that a key gives; in fractions if it gives none."""
        unit = self.choice(key, _UNITS) if key else None
        return replace(self, scale=_UNITS[unit or "fraction"] ** power)

    def get(self, key: str, *types: type) -> Any:
        """A value of one of the types, or None if the key is absent. An integer is a number."""
        value = self.content.get(key)
        if float in types and type(value) is int and abs(value) < 1e300:
            return float(value)
        fits = isinstance(value, types) and (bool in types or not isinstance(value, bool))
        if value is not None and (not fits or (isinstance(value, float) and math.isnan(value))):
            wanted = " or ".join(_TYPE_NAMES[kind] for kind in types)
            raise InputError(f"{self.where(key)} must be {wanted}, not {value!r:.60}.")
        return value

    def options(self, types: dict[str, tuple[type, ...]]) -> dict[str, Any]:
        """The values of those keys that are present."""
        return {key: self.get(key, *kinds) for key, kinds in types.items() if key in self}

    def choice(self, key: str, choices: Iterable[str]) -> str | None:
        """One of some words, in any case and with hyphens or underscores."""
        value, words = self.get(key, str), list(choices)
        if value is None:
            return None
        word: str = value.strip().lower().replace("_", "-")
        if word not in words:
            raise InputError(f"{self.where(key)} cannot be {value!r}. {suggestion(word, words)}")
        return word

    def limit(self, key: str, unlimited: float | None = math.inf) -> float | None:
        """A number, or None for an absent key, ``"none"`` or the infinity that limits nothing."""
        value = None if self.says_none(key) else self.get(key, float)
        return None if value == unlimited else value

    def says_none(self, key: str) -> bool:
        """Whether the value is ``"none"``, which TOML has no word of its own for."""
        value = self.content.get(key)
        return isinstance(value, str) and value.strip().lower() == "none"

    def table(self, key: str) -> "Section":
        """A table within this one; empty if the key is absent."""
        return replace(self, content=self.get(key, dict) or {}, name=self.where(key))

    def each(self, key: str) -> Iterator[tuple["Section", str]]:
        """A section and a key for each item of a list. A lone value is a list of one."""
        value = self.content.get(key, [])
        if not isinstance(value, list):
            yield self, key
            return
        items = {f"[{i}]": item for i, item in enumerate(value, start=1)}
        section = replace(self, content=items, name=self.where(key))
        yield from ((section, item) for item in items)

    def names(self, key: str) -> list[str] | None:
        """A list of names."""
        if self.get(key, list) is None:
            return None
        return [tidy(str(section.get(item, str, int))) for section, item in self.each(key)]

    def path(self, key: str) -> Path:
        """A path, relative to the problem file, with either kind of slash."""
        text: str = self.get(key, str)
        if is_number(text):
            raise InputError(f"{self.where(key)} must be a number, such as 0.1, not {text!r}.")
        path = Path(text.replace("\\", "/"))
        self.paths.append(path.expanduser() if text.startswith("~/") else self.folder / path)
        return self.paths[-1]

    def by_name(self, key: str) -> "Section":
        """A table by asset name. TOML reads a bare ``BRK.B`` as nested tables; this undoes that."""

        def flat(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
            for name, value in table.items():
                if isinstance(value, dict) and value:
                    yield from flat(value, f"{prefix}{name}.")
                else:
                    yield tidy(prefix + name), value

        pairs = list(flat(self.get(key, dict), ""))
        if len(dict(pairs)) < len(pairs):
            raise InputError(f"{self.where(key)} names an asset twice. Keep one of each.")
        return replace(self, content=dict(pairs), name=self.where(key))

    def numbers(self, key: str) -> list[float]:
        """A list of numbers."""
        self.get(key, list)
        return [section.get(item, float) * self.scale for section, item in self.each(key)]

    def is_column(self, key: str) -> bool:
        """Whether a key names a column of the universe. An asset of that name has a number."""
        value = self.content.get(key)
        named = isinstance(value, dict) and isinstance(value.get("column"), str)
        return named and not self.table(key).says_none("column")

    def universe_for(self, key: str) -> Universe:
        """The universe, which a key needs."""
        if self.universe is None:
            raise InputError(f'{self.where(key)} names a column. Add [universe] with file = "...".')
        return self.universe

    def amounts(self, key: str) -> dict[str, float]:
        """A column whose numbers run to thousands, so that a comma is not always a decimal mark."""
        cells = self.universe_for(key).texts(self.content[key]["column"])
        names, texts = list(cells), list(cells.values())
        mark = decimal_marks([texts], None)[0]
        values = parse_numbers(texts, mark, lambda i: f"{self.where(key)}, {names[i]}")[0]
        return dict(zip(names, values.tolist(), strict=True))

    def vector(
        self, key: str, names: Sequence[str] | None, *, gaps: bool = False
    ) -> dict[str, float]:
        """Numbers by name: a table, a file, a column, or a list in the order of ``names``.

        With ``gaps``, a column's blank cells are left out.
        """
        value = self.get(key, dict, list, str)
        if isinstance(value, str):
            found, scale = read_vector(path := self.path(key)), self._scale_in(path)
            return {name: number * scale for name, number in found.items()}
        if self.is_column(key):
            (table := self.table(key)).allow(("column", "unit"))
            scale = table.scaled("unit").scale if "unit" in table else self.scale
            return self.universe_for(key).numbers(value["column"], scale, gaps=gaps)
        if isinstance(value, dict):
            table = self.by_name(key)
            return {name: table.get(name, float) * self.scale for name in table.content}
        return dict(zip(self._order(key, names), self.numbers(key), strict=True))

    def matrix(
        self, key: str, rows: Sequence[str] | None, columns: Sequence[str] | None
    ) -> pd.DataFrame:
        """A file, a table of rows by name, or a list of rows; each row is a `vector`.

        ``rows`` names the rows of a list, if they stand for assets or factors.
        """
        value = self.get(key, dict, list, str)
        if isinstance(value, str):
            frame = read_matrix(path := self.path(key)) * self._scale_in(path)
            bare = isinstance(frame.index, pd.RangeIndex)
            square = (
                rows is not None and len(frame) == len(rows) and set(rows) == set(frame.columns)
            )
            return frame.set_axis(frame.columns) if bare and square else frame
        labels: list[str] | None
        if isinstance(value, dict):
            entries = [(self.table(key), name) for name in value]
            labels = [tidy(name) for name in value]
        else:
            entries = list(self.each(key))
            labels = None if rows is None else list(self._order(key, rows))
        vectors = [section.vector(item, columns) for section, item in entries]
        for (section, item), vector in zip(entries, vectors, strict=True):
            if odd := sorted(vector.keys() ^ vectors[0].keys()):
                raise InputError(
                    f"{section.where(item)} and the first row differ in {odd[0]!r}. "
                    "Give every row the same names."
                )
        return pd.DataFrame(vectors, index=labels)

    def rows(self, key: str, order: Sequence[str]) -> dict[str, tuple["Section", str]]:
        """A section and a key for each row of a table by name, or of a list in ``order``."""
        if isinstance(value := self.get(key, dict, list), dict):
            return {tidy(name): (self.table(key), name) for name in value}
        return dict(zip(self._order(key, order), self.each(key), strict=True))

    def lists_columns(self, key: str) -> bool:
        """Whether a key names several columns of the universe."""
        value = self.content.get(key)
        listed = value.get("columns") if isinstance(value, dict) else None
        return isinstance(listed, list) and all(isinstance(name, str) for name in listed)

    def by_asset(
        self, key: str, assets: Sequence[str] | None, categories: Sequence[str] = ()
    ) -> pd.DataFrame:
        """A `matrix` with a row for each asset, or columns of the universe.

        A column of text, or one of the universe's ``categories``, stands for one column of zeros
        and ones for each of its values.
        """
        value = self.get(key, dict, list, str)
        if self.lists_columns(key):
            (table := self.table(key)).allow(("columns",))
            universe, parts = self.universe_for(key), []
            names, coded = (
                [name for text in texts for name in universe.matching(text)]
                for texts in (table.names("columns") or (), categories)
            )
            for name in (name for name in coded if name not in names):
                raise InputError(f"{table.where('columns')} lacks the category {name!r}. Add it.")
            for name in names:
                if name in coded or universe.is_text(name):
                    words = pd.Series(universe.texts(name)).reindex(universe.rows)
                    if name in coded:  # a column with blanks is often saved as decimals
                        words = words.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
                    parts.append(pd.get_dummies(words, dtype=float))
                else:
                    parts.append(pd.Series(universe.numbers(name, self.scale), name=name))
            if not parts:
                raise InputError(f"{table.where('columns')} is empty. List some columns.")
            return pd.concat(parts, axis=1)
        if isinstance(value, list) and assets is None:
            self._order(key, None)  # raises, as rows in a list need an order
        first = next(iter(value.values() if isinstance(value, dict) else value), None)
        axes = [str(i) for i in range(len(first))] if isinstance(first, list) else None
        return self.matrix(key, assets, axes)

    def _scale_in(self, path: Path) -> float:
        """A file that has percent signs has been scaled by them."""
        if self.scale == 1 or path.suffix.lower() == ".json":
            return self.scale
        rows = table_rows(read_bytes(path))
        return 1.0 if any("%" in cell for row in rows for cell in row.cells) else self.scale

    def _order(self, key: str, names: Sequence[str] | None) -> Sequence[str]:
        if names is None:
            raise InputError(
                f"{self.where(key)} is a list, so the assets need an order. Put assets = "
                '["A", "B"] at the top of the file, or write a table such as { A = 0.1, B = 0.2 }.'
            )
        if len(self.content[key]) != len(names):
            raise InputError(
                f"{self.where(key)} has {len(self.content[key])} entries. Give {len(names)}."
            )
        return names
