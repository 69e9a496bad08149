"""The bounds that linear rows put on each variable, given bounds on the others."""

import math

import numpy as np

from rrcone.base.arrays import Array

_PIVOT = 1e-4  # the least coefficient from which a bound is derived; part of the file format
_OVERFLOWING = 1e280  # a larger term counts as infinite, so that no sum overflows
_EPSILON = float(np.finfo(float).eps)


def implied_bounds(
    rows: Array, sides: Array, low: Array, high: Array, drift: float
) -> tuple[Array, Array]:
    """Return the bounds from ``rows @ x ≤ sides``, whose rows have a largest coefficient of 1.

    However large the terms, no bound is too tight by more than ``drift · max(1, |bound|)``.
    """
    sizes = np.abs(rows)
    with np.errstate(all="ignore"):
        least = np.where(rows > 0, rows * low, np.where(rows < 0, rows * high, 0.0))
        open_ended = np.abs(least) > _OVERFLOWING
        least[open_ended] = 0.0
        known = (open_ended.sum(axis=1, keepdims=True) == open_ended) & (sizes > _PIVOT)
        known &= (np.abs(sides) <= _OVERFLOWING)[:, None]
        room = sides[:, None] - least.sum(axis=1, keepdims=True) + least
        errors = (np.count_nonzero(least, axis=1) + 4) * _EPSILON
        errors *= np.abs(least).sum(axis=1) + np.abs(sides)
        for i in np.flatnonzero((known & (errors[:, None] > drift * sizes)).any(axis=1)):
            # The plain sum stays wherever it is good enough, since saved proofs rest on its bits.
            safe = _safe_room(rows[i], sides[i], least[i])
            close = np.abs(safe - room[i]) <= drift * np.maximum(sizes[i], np.abs(safe))
            room[i] = np.where(close, room[i], safe)
        room /= rows
    return (
        np.where(known & (rows < 0), room, -np.inf).max(axis=0, initial=-np.inf),
        np.where(known & (rows > 0), room, np.inf).min(axis=0, initial=np.inf),
    )


def _safe_room(row: Array, side: float, terms: Array) -> Array:
    """Return, for each term, at least ``side`` less the sum of the others."""
    parts = [side, *(-terms[terms != 0]).tolist()]
    total = math.fsum(parts)
    # A term that swamps the total cancels it exactly, and leaves what the total lost.
    room = (total + terms) + math.fsum([*parts, -total])
    inexact = (row != 0) & (np.abs(row) != 1)
    rounded = np.r_[0.0, np.abs(terms) * inexact, abs(side) * inexact.any()]
    others = np.cumsum(rounded)[:-2] + np.cumsum(rounded[::-1])[::-1][2:]
    return np.asarray(room + 2 * _EPSILON * others)
