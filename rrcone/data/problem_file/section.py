"""A table of a problem file, whose values are checked as they are taken."""

import datetime
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from rrcone.data.grid import tidy
from rrcone.data.labelled import read_matrix
from rrcone.data.numbers import is_number
from rrcone.data.weights import read_vector
from rrcone.data.wording import suggestion
from rrcone.errors import InputError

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
    """A TOML table, its dotted name for messages, and the folder that its paths start from."""

    content: dict[str, Any]
    name: str
    folder: Path
    paths: list[Path] = field(default_factory=list)  # those given out, shared with inner tables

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
        return [section.get(item, float) for section, item in self.each(key)]

    def vector(self, key: str, names: Sequence[str] | None) -> dict[str, float]:
        """Numbers by name: a table, a file, or a list in the order of ``names``."""
        value = self.get(key, dict, list, str)
        if isinstance(value, str):
            return read_vector(self.path(key))
        if isinstance(value, dict):
            table = self.by_name(key)
            return {name: table.get(name, float) for name in table.content}
        return dict(zip(self._order(key, names), self.numbers(key), strict=True))

    def matrix(
        self, key: str, rows: Sequence[str] | None, columns: Sequence[str] | None
    ) -> pd.DataFrame:
        """A file, a table of rows by name, or a list of rows; each row is a `vector`.

        ``rows`` names the rows of a list, if they stand for assets or factors.
        """
        value = self.get(key, dict, list, str)
        if isinstance(value, str):
            frame = read_matrix(self.path(key))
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
