"""Codecs: how each type of value becomes strict JSON without loss, and is checked coming back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from rrcone.base import inputs
from rrcone.base.arrays import Array


@dataclass(frozen=True)
class Codec:
    """``write(value)`` gives JSON values, and ``read(those, the file's version)`` inverts it.

    The rest is for a key of a `table`: the ``attribute`` that it holds, if that has another name;
    and, for a key that version 1 lacks, the version that added it and what its absence means.
    """

    write: Callable[[Any], Any]
    read: Callable[[Any, int], Any]
    attribute: str | None = None
    since: int = 1
    default: Any = None
    attributes: tuple[str, ...] = ()  # those that a table saves


def added(codec: Codec, default: Any = None, *, since: int = 2) -> Codec:
    """Mark a key as new in a version. It is left out where its value is ``default``."""
    return replace(codec, since=since, default=default)


def held_in(attribute: str, codec: Codec) -> Codec:
    """Keep a key's name when the attribute behind it has another."""
    return replace(codec, attribute=attribute)


def table(build: Callable[..., Any], /, **keys: Codec) -> Codec:
    """An object with exactly these keys, read back as ``build(**attributes)``."""

    def write(instance: Any) -> dict[str, Any]:
        entry = {}
        for key, codec in keys.items():
            value = getattr(instance, codec.attribute or key)
            usual = type(value) is type(codec.default) and value == codec.default
            if codec.since == 1 or not usual:
                entry[key] = codec.write(value)
        return entry

    def read(entry: dict[str, Any], version: int) -> Any:
        values = {
            codec.attribute or key: codec.read(entry[key], version)
            if codec.since == 1 or key in entry
            else codec.default
            for key, codec in keys.items()
        }
        # Skipping a key could drop a constraint, and so change what a proof is about.
        if unknown := [key for key in entry if key not in keys or keys[key].since > version]:
            raise ValueError(f"it has the unknown key {unknown[0]!r}")
        return build(**values)

    return Codec(write, read, attributes=tuple(c.attribute or key for key, c in keys.items()))


class Kinds:
    """Classes that a file tells apart by the key ``kind``."""

    def __init__(self, noun: str) -> None:
        self.noun = noun
        self.tables: dict[str, tuple[type, Codec]] = {}

    def add(
        self, kind: str, cls: type, build: Callable[..., Any] | None = None, /, **keys: Codec
    ) -> None:
        """Add a kind, which ``build`` reads back if its constructor cannot."""
        self.tables[kind] = cls, table(build or cls, **keys)

    def of(self, *bases: type) -> Codec:
        """Any kind that derives from one of ``bases``."""

        def write(instance: Any) -> dict[str, Any]:
            for kind, (cls, codec) in self.tables.items():
                if isinstance(instance, cls):
                    return {"kind": kind, **codec.write(instance)}
            raise TypeError(f"The schema has no {type(instance).__name__}.")

        def read(entry: dict[str, Any], version: int) -> Any:
            kind = entry["kind"]
            if kind not in self.tables or not issubclass(self.tables[kind][0], bases):
                raise ValueError(f"it has {self.noun} of the unknown kind {kind!r}")
            rest = {key: value for key, value in entry.items() if key != "kind"}
            return self.tables[kind][1].read(rest, version)

        return Codec(write, read)


def optional(codec: Codec) -> Codec:
    return Codec(
        lambda value: None if value is None else codec.write(value),
        lambda entry, version: None if entry is None else codec.read(entry, version),
    )


def many(codec: Codec) -> Codec:
    """A tuple of any length."""
    return Codec(
        lambda values: [codec.write(value) for value in values],
        lambda entry, version: tuple(codec.read(item, version) for item in _typed(entry, list)),
    )


def by_name(codec: Codec) -> Codec:
    return Codec(
        lambda values: {name: codec.write(value) for name, value in values.items()},
        lambda entry, version: {name: codec.read(item, version) for name, item in entry.items()},
    )


def array_or(other: Codec, dense: Codec | None = None) -> Codec:
    """An array, or else an object with a ``kind``."""
    usual = dense or ARRAY

    def read(entry: Any, version: int) -> Any:
        tagged = isinstance(entry, dict) and entry["kind"] != "array"
        return (other if tagged else usual).read(entry, version)

    return Codec(
        lambda value: (usual if isinstance(value, np.ndarray) else other).write(value), read
    )


def plain(value: Any) -> Any:
    """Return nested lists and dicts, with infinities as the strings ``"inf"`` and ``"-inf"``."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def scalar(read: Callable[[Any], Any]) -> Codec:
    """A value that JSON holds as it is, and ``read`` checks."""
    return Codec(plain, lambda entry, _: read(entry))


def _typed(entry: Any, *types: type) -> Any:
    if type(entry) not in types:
        raise ValueError(f"it has {entry!r:.40} in place of a value of type {types[0].__name__}")
    return entry


def _array(entry: Any) -> Array:
    array = np.array(_typed(entry, list), dtype=np.float64)
    if np.isnan(array).any():
        raise ValueError("an array holds something other than numbers")
    return inputs.frozen(array)


def _packed(name: str, dtype: type) -> Codec:
    """A flat array with its shape, which survives being empty. The schema fixes its type."""
    return Codec(
        lambda a: {"kind": "array", "type": name, "shape": a.shape, "data": plain(a.ravel())},
        lambda entry, _: np.array(entry["data"], dtype).reshape(WHOLES.read(entry["shape"], _)),
    )


def _write_sparse(matrix: Any) -> dict[str, Any]:
    entries = sparse.coo_array(matrix)
    parts = {"shape": entries.shape, "rows": entries.row, "columns": entries.col}
    return {"kind": "sparse", **plain(parts | {"data": entries.data})}


def _read_sparse(entry: dict[str, Any], version: int) -> sparse.csr_array:
    shape, *places = (WHOLES.read(entry[key], version) for key in ("shape", "rows", "columns"))
    return sparse.csr_array((_array(entry["data"]), tuple(places)), shape=shape)


NUMBER = scalar(lambda entry: float(_typed(entry, float, int, str)))
WHOLE = scalar(lambda entry: _typed(entry, int))
WHOLES = many(WHOLE)
FLAG = scalar(lambda entry: _typed(entry, bool))
TEXT = scalar(lambda entry: _typed(entry, str))
LABELS = optional(scalar(lambda entry: inputs.as_labels(entry, "labels")))
ARRAY = scalar(_array)
MATRIX = array_or(Codec(_write_sparse, _read_sparse))
FLOATS = _packed("float", np.float64)
INDICES = _packed("int", np.intp)
