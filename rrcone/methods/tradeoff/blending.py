"""Averages of proofs.

A bound is jointly convex in the weights and its multipliers, so the average of two proofs bounds
the average of their weights by no more than the average of their bounds. The result is only a
proposal: whatever it holds, its own ``bound`` says what it proves.
"""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from rrcone.certificate.triangles import Triangles


class UnlikeError(Exception):
    """Two proofs differ in kind or shape, and have no average."""


def blend(first: Any, second: Any, share: float) -> Any:
    """Return ``first`` moved ``share`` of the way to ``second``, field by field."""
    if first is second or (isinstance(first, np.ndarray) and np.array_equal(first, second)):
        return first
    if isinstance(first, Triangles) or isinstance(second, Triangles):
        parts = [(cuts, part) for cuts, part in ((first, 1 - share), (second, share)) if cuts]
        return Triangles(
            np.vstack([cuts.corners for cuts, _ in parts]),
            np.concatenate([part * cuts.weights for cuts, part in parts]),
        )
    if is_dataclass(type(first)) and type(first) is type(second):
        pairs = {f.name: (getattr(first, f.name), getattr(second, f.name)) for f in fields(first)}
        return replace(first, **{name: blend(*pair, share) for name, pair in pairs.items()})
    if isinstance(first, tuple) and isinstance(second, tuple) and len(first) == len(second):
        return tuple(blend(*pair, share) for pair in zip(first, second, strict=True))
    numeric = all(isinstance(item, float | int | np.ndarray) for item in (first, second))
    if numeric and np.shape(first) == np.shape(second) and np.asarray(first).dtype.kind == "f":
        return first + share * (second - first)
    raise UnlikeError
