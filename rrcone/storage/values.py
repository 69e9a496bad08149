"""Numbers, arrays and certificate records as strict JSON, without loss."""

import importlib
import math
import pkgutil
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from rrcone import certificate
from rrcone.base.arrays import Array
from rrcone.base.inputs import frozen
from rrcone.certificate.record import Record


def plain(value: Any) -> Any:
    """Return nested lists and dicts, with infinities as the strings ``"inf"`` and ``"-inf"``."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def array(value: Any) -> Array:
    """Invert `plain` for an array."""
    result = np.array(value, dtype=np.float64)
    if result.ndim == 0 or np.isnan(result).any():
        raise ValueError("an array holds something other than numbers")
    return frozen(result)


def pack(value: Any) -> Any:
    """Encode a record, tagged so that `unpack` needs no schema."""
    if isinstance(value, Record):
        parts = {field.name: pack(getattr(value, field.name)) for field in fields(value)}  # type: ignore[arg-type]
        return {"kind": value.kind, **parts}
    if isinstance(value, np.ndarray):
        dtype = "int" if value.dtype.kind in "iub" else "float"
        return {"kind": "array", "type": dtype, "shape": value.shape, "data": plain(value.ravel())}
    return [pack(item) for item in value] if isinstance(value, tuple) else plain(value)


def unpack(value: Any) -> Any:
    """Invert `pack`."""
    for module in pkgutil.walk_packages(certificate.__path__, f"{certificate.__name__}."):
        importlib.import_module(module.name)
    kinds = {record.kind: record for record in _subclasses(Record) if hasattr(record, "kind")}

    def decode(item: Any) -> Any:
        if isinstance(item, list):
            return tuple(map(decode, item))
        if not isinstance(item, dict):
            return float(item) if isinstance(item, str) else item
        if item["kind"] == "array":
            dtype = {"int": np.intp, "float": np.float64}[item["type"]]
            return np.array(item["data"], dtype=dtype).reshape([int(n) for n in item["shape"]])
        if item["kind"] not in kinds:
            raise ValueError(f"it has a proof of the unknown kind {item['kind']!r}")
        return kinds[item["kind"]](**{k: decode(v) for k, v in item.items() if k != "kind"})

    return decode(value)


def _subclasses(base: type[Record]) -> Iterator[type[Record]]:
    for child in base.__subclasses__():
        yield child
        yield from _subclasses(child)
