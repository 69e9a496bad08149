"""Delimited text parsed by pandas a stretch at a time, in threads, and joined into columns."""

import contextlib
import io
import os
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from rrcone.data import source
from rrcone.data.grid import tidy
from rrcone.data.layouts.base import Labels
from rrcone.data.numbers import Typed, parse_numbers
from rrcone.errors import InputError

STRETCH_BYTES = 2**23
_MOST_THREADS = 8


def parse(content: bytes, first_line: int, width: int, **options: Any) -> list[pd.DataFrame]:
    """The rows from a line on, as ``pandas.read_csv`` gives them, blank ones included."""
    stream = io.BytesIO(content)
    for _ in range(first_line - 1):
        stream.readline()
    start, first = stream.tell(), stream.readline()

    def stretches() -> Iterator[tuple[int, int]]:
        at = start
        while at < len(content):
            end = content.find(b"\n", at + STRETCH_BYTES) + 1 or len(content)
            yield at, end
            at = end

    def read(span: tuple[int, int]) -> pd.DataFrame:
        # pandas takes an overlong first row for one with an index, so a sound one goes before it.
        text = io.BytesIO(first + memoryview(content)[slice(*span)])
        return pd.read_csv(
            text, names=range(width), skip_blank_lines=False, low_memory=False, **options
        ).iloc[1:]

    frames, rows = [], 0
    pool = _threads()
    try:
        for frame in pool.map(read, stretches()):
            frames.append(frame)
            rows += len(frame)
            source.check_size(0, rows, rows * width, long=True)
    finally:
        pool.shutdown(cancel_futures=True)
    return frames


def joined(
    frames: Sequence[pd.DataFrame], texts: Collection[int], values: Collection[int], decimal: str
) -> dict[int, Any]:
    """Whole columns by position: `Labels` for the ``texts``, and numbers for the ``values``."""

    def join(j: int) -> Any:
        parts = [frame.iloc[:, j] for frame in frames]
        return _labels(parts) if j in texts else _numbers(parts, decimal)

    with _threads() as pool:
        return dict(zip(order := sorted({*texts, *values}), pool.map(join, order), strict=True))


def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1))


def _labels(parts: Sequence[pd.Series]) -> Labels:
    """Join the stretches of a column as trimmed text."""
    codes, at = np.empty(sum(map(len, parts)), dtype=np.int32), 0
    places: dict[str, int] = {}  # of each trimmed text
    known: dict[Any, int] = {}  # of each value as it was parsed
    for part in parts:
        own = part.astype("category").array
        values = [*own.categories.to_numpy(object), ""]  # the code of a missing value is -1
        if not known.keys() >= {*values[:-1]} or own.codes.min(initial=0) < 0:
            for value in (values[code] for code in pd.unique(own.codes).tolist()):
                if value not in known:
                    text = tidy(value) if isinstance(value, str) else str(value).removesuffix(".0")
                    known[value] = places.setdefault(text, len(places))
        table = np.array([known.get(value, 0) for value in values], dtype=np.int32)
        table.take(own.codes, out=codes[at : at + len(own)], mode="wrap")
        at += len(own)
    return Labels(codes, list(places))


def _numbers(parts: Sequence[pd.Series], decimal: str) -> Any:
    """Join the stretches of a column: as numbers if all are, and else as `Labels`."""
    with contextlib.suppress(InputError):
        return np.concatenate([_floats(part, decimal) for part in parts])
    cells = np.concatenate([part.to_numpy(object, na_value="") for part in parts])
    codes, found = pd.factorize(cells)
    return Labels(codes, [tidy(c) if isinstance(c, str) else Typed(c) for c in found])


def _floats(part: pd.Series, decimal: str) -> Any:
    """One unusual cell makes pandas leave its whole stretch as text."""
    if part.dtype.kind in "fiu":
        return part.to_numpy(float, na_value=np.nan)
    codes, texts = _labels([part])
    values, signed = parse_numbers(texts, decimal, str)
    if signed:
        raise InputError("Percent signs are a matter for each asset.")
    return values[codes]
