"""Turning what a caller passes into checked, read-only arrays, aligned by label."""

import difflib
import math
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeAlias, TypeVar

import numpy as np

from rrcone.base.arrays import Array
from rrcone.errors import InputError, arg

Label: TypeAlias = str | int
Assets: TypeAlias = tuple[Label, ...] | None
# An array, a nested sequence, a pandas object or a dict by asset name.
Values: TypeAlias = Any

_T = TypeVar("_T")


def assign(instance: object, **values: object) -> None:
    """Set the fields of a frozen dataclass while it is being made."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def unchecked_copy(instance: _T, **changes: object) -> _T:
    """Copy a validated dataclass with changes that cannot invalidate it, and without its caches."""
    copy = object.__new__(type(instance))
    kept = {field.name: getattr(instance, field.name) for field in fields(instance)}  # type: ignore[arg-type]
    assign(copy, **(kept | changes))
    return copy


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join names for a message."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def distinct(names: Sequence[str]) -> list[str]:
    """Number the names that repeat."""
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({i + 1})" for i, name in enumerate(names)]


def factor_names(labels: Iterable[object] | None, count: int) -> tuple[str, ...]:
    """Return the names of ``count`` factors as text. A table's default numbering names nothing."""
    names = () if labels is None else tuple(map(str, labels))
    if isinstance(labels, str) or len(names) not in (0, count):
        raise InputError(f"factor_names must list a name for each of the {count} factors.")
    return () if names == tuple(map(str, range(count))) else names


def names_of(assets: Assets, positions: Iterable[int]) -> str:
    """Name assets for a message, by position where they have no labels."""
    return listing(assets[i] if assets else f"asset {i}" for i in positions)


def number(value: object, name: str, *, least: float = -math.inf) -> float:
    """Return a finite real number that is at least ``least``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{arg(name)} must be a number, not {value!r}.")
    if not math.isfinite(value):
        raise InputError(f"{arg(name)} must be finite, not {value}.")
    if float(value) < least:
        raise InputError(f"{arg(name)} must be at least {least:g}, not {value}.")
    return float(value)


def optional_number(value: object, name: str, *, least: float = -math.inf) -> float | None:
    """Like `number`, with ``None`` for no limit."""
    return None if value is None else number(value, name, least=least)


def whole_number(value: object, name: str, *, least: int) -> int:
    """Return an integer that is at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{arg(name)} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def one_of(value: object, name: str, choices: Sequence[str]) -> str:
    """Return the choice that ``value`` names."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"{arg(name)} must be one of {listing(map(repr, choices))}, not {value!r}."
        )
    return str(value)


def as_labels(labels: Iterable[object], name: str) -> tuple[Label, ...]:
    """Return distinct labels. Integers stay integers; all else becomes text."""
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise InputError(f"{arg(name)} must be a list of asset names or positions, not {labels!r}.")
    found = tuple(int(x) if isinstance(x, numbers.Integral) else str(x) for x in labels)
    if repeated := [label for label, count in Counter(found).items() if count > 1]:
        raise InputError(f"{arg(name)} repeats {listing(repeated)}. Name each asset once.")
    return found


def is_series(value: object) -> bool:
    return hasattr(value, "iloc") and not hasattr(value, "columns")


def is_frame(value: object) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "columns")


def labels_in(value: Values, name: str, *, rows: bool = False) -> Assets:
    """Return the asset labels of a vector, or of a table's columns (or ``rows``), if it has any."""
    if hasattr(value, "specific_variances"):
        return value.assets  # type: ignore[no-any-return]
    if is_frame(value):
        return as_labels(value.index if rows else value.columns, name)
    if is_series(value) or isinstance(value, Mapping):
        return as_labels(value.keys(), name)
    if isinstance(value, list | tuple):
        return next(filter(None, (labels_in(item, name) for item in value if _nested(item))), None)
    return None


def first_labels(assets: Iterable[object] | None, *found: Assets) -> Assets:
    """Fix the order of the assets: as given, else that of the first labelled argument."""
    return next(filter(None, found), None) if assets is None else as_labels(assets, "assets")


def positions_of(labels: Iterable[Label], assets: Assets, name: str) -> list[int]:
    """Return where each label stands among the assets."""
    if assets is None:
        raise InputError(
            f"{arg(name)} is given by asset name, but the assets have no names. "
            "Label the means or pass assets=, or give it by position."
        )
    place = {label: i for i, label in enumerate(assets)}
    if unknown := [label for label in labels if label not in place]:
        near = difflib.get_close_matches(str(unknown[0]), [str(a) for a in assets], n=1)
        hint = f"Did you mean {near[0]!r}?" if near else f"The assets are {listing(assets)}."
        raise InputError(f"{arg(name)} has unknown assets: {listing(unknown)}. {hint}")
    return [place[label] for label in labels]


def floats(value: Values, name: str) -> Array:
    """Return a fresh array of real numbers."""
    try:
        if hasattr(value, "iloc"):
            value = value.to_numpy(na_value=np.nan) if value.isna().any(axis=None) else value
        elif hasattr(value, "toarray"):
            value = value.toarray()
        elif isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        if np.asarray(value).dtype.kind not in "fiubO":
            raise TypeError("it holds something else")
        return np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{arg(name)} must be a regular array of real numbers: {error}.") from None


def frozen(array: Array) -> Array:
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    return array


def require_finite(array: Array, name: str, assets: Assets) -> Array:
    """Return the array, whose last axis runs over assets, read-only."""
    bad = ~np.isfinite(array)
    if bad.any():
        where = names_of(assets, np.unique(np.nonzero(bad)[-1]))
        raise InputError(f"{arg(name)} is NaN or infinite for {where}. Fix or drop those assets.")
    return frozen(array)


def by_asset(value: Values, name: str, assets: Assets, *, fill: float | None = None) -> Array:
    """Return an array whose last axis runs over the assets in order.

    A dict may leave assets out if there is a ``fill`` for them; a pandas object may not.
    """
    if isinstance(value, list | tuple) and labels_in(value, name):
        return floats([by_asset(row, name, assets, fill=fill) for row in value], name)
    labels = labels_in(value, name)
    if labels is None:
        return floats(value, name)
    positions = positions_of(labels, assets, name)
    assert assets is not None
    is_dict = isinstance(value, Mapping)
    if len(labels) < len(assets) and (fill is None or not is_dict):
        missing = sorted(set(range(len(assets))) - set(positions))
        raise InputError(
            f"{arg(name)} lacks {names_of(assets, missing)}. Give every asset a value."
        )
    given = floats(list(value.values()), name).T if is_dict else floats(value, name)
    array = np.full((*given.shape[:-1], len(assets)), np.nan if fill is None else fill)
    array[..., positions] = given
    return array


def require_width(array: Array, name: str, size: int | None, ndim: int) -> Array:
    """Check that the array has ``ndim`` axes, the last with one entry for each asset."""
    if array.ndim != ndim or array.shape[-1] == 0 or size not in (None, array.shape[-1]):
        wanted = "a vector with an entry" if ndim == 1 else "a table with a column"
        count = "asset" if size is None else f"of the {size} assets"
        raise InputError(f"{arg(name)} has shape {array.shape}. Give {wanted} for each {count}.")
    return array


def vector(
    value: Values, name: str, assets: Assets, size: int | None = None, *, fill: float | None = None
) -> Array:
    """Return one finite number for each asset."""
    array = by_asset(value, name, assets, fill=fill)
    return require_finite(require_width(array, name, _size(assets, size), 1), name, assets)


def table(
    value: Values, name: str, assets: Assets, size: int | None = None, *, fill: float | None = None
) -> Array:
    """Return rows of one finite number for each asset. A vector is one row."""
    array = np.atleast_2d(by_asset(value, name, assets, fill=fill))
    return require_finite(require_width(array, name, _size(assets, size), 2), name, assets)


def asset_rows(value: Values, name: str, assets: Assets, size: int, hint: str) -> Array:
    """Return a matrix with a row for each asset, and at least one column."""
    if is_frame(value):
        value = value.T
    elif not (is_series(value) or isinstance(value, Mapping)):
        value = floats(value, name).T
    columns = by_asset(value, name, assets)
    if columns.ndim != 2 or columns.shape[1] != size:
        raise InputError(
            f"{name} has shape {columns.T.shape}. Give a matrix with {size} rows, one for each "
            f"asset: {hint}."
        )
    columns = columns if len(columns) else np.zeros((1, size))
    return frozen(require_finite(columns, name, assets).T)


def nonnegative(value: Values, name: str, assets: Assets, size: int | None = None) -> Array:
    """Return one number of 0 or more for each asset."""
    array = vector(value, name, assets, size)
    if (array < 0).any():
        where = names_of(assets, np.flatnonzero(array < 0))
        raise InputError(f"{name} is negative for {where}. Give values of 0 or more.")
    return array


def _size(assets: Assets, size: int | None) -> int | None:
    return len(assets) if assets is not None else size


def _nested(item: object) -> bool:
    return isinstance(item, Mapping) or hasattr(item, "iloc") or hasattr(item, "specific_variances")
