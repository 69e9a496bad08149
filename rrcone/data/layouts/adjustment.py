"""Adjusting a close for splits and dividends, where another column gives the true return.

Such a column implies a previous close, which is the close of the row before on all but a few days.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from rrcone.base.arrays import Array
from rrcone.data import headings
from rrcone.data.layouts.base import Labels, Positions, Reading
from rrcone.data.layouts.records import Records
from rrcone.data.wording import count, listing, option
from rrcone.errors import InputError

_HEAD = 20_000
# A percentage with two decimals is this exact. A smaller step than the second may be rounding.
_ROUNDING, _LEAST_STEP = 1e-4, 1e-3
# Monthly rows with quarterly dividends agree two times in three.
_AGREEMENT = 0.6
_REVERSE_SPLIT = np.log(1.5)
# Only its heading tells a previous close from the open of a market that never shuts.
_PREVIOUS = re.compile(r"pre|prior|前|昨", re.I)
_QUOTES = re.compile(r"(adj)?(open|high|low|close|vol(ume)?|dividends|stocksplits|capitalgains)")


def adjusted(
    records: Records, close: int, columns: Sequence[int], assets: Labels, reading: Reading
) -> Array | None:
    """The closes, scaled before each step so that the last is as traded; None if there is none."""
    names = records.names
    others = [j for j in columns if j != close and not _QUOTES.fullmatch(headings.fold(names[j]))]
    if not others or not headings.may_be_unadjusted(names[close]):
        return None
    try:
        if (found := _witness(records.head(_HEAD), close, others, assets, reading)) is None:
            return None
        prices, given = (records.numbers(j, reading) for j in (close, found[0]))
    except InputError:
        return None  # the usual reading says what is wrong, if the asset is wanted
    rows, follows = _in_order(records, prices, assets, reading)
    own, name = prices[rows], names[found[0]]
    steps = _steps(own, list(_previous(own, given[rows], name))[found[1]], follows)
    # No dividend raises the previous close, so a small rise measures rounding or missing rows.
    noise = steps[(steps > 0) & (steps < _REVERSE_SPLIT)].max(initial=0)
    real = np.abs(steps) > max(_LEAST_STEP, 1.5 * noise)
    # A large step that makes the move larger comes from a raw return beside an adjusted close.
    moves = np.diff(np.log(own), prepend=0)
    real &= (np.abs(steps) < _REVERSE_SPLIT) | (np.abs(moves - steps) < np.abs(moves))
    if not real.any():
        return None
    days = (
        f"{assets.texts[assets.codes[i]]} on {records.dates.texts[records.dates.codes[i]]}"
        for i in rows[real]
    )
    what = f"{count(int(real.sum()), 'split')} or dividend{'s' * int(real.sum() > 1)}"
    what += f" that {name!r} shows ({listing(days, 3)})"
    if reading.form.value_column is not None:
        reading.warnings.append(
            f"{names[close]!r} is taken as stated, and is not adjusted for {what}. Pass a column "
            f"of returns to {option('value_column')}, or head this one 'close' and leave that out."
        )
        return None
    reading.notes.append(f"Adjusted {names[close]!r} for {what}.")
    total, codes = np.cumsum(np.where(real, steps, 0.0)), assets.codes[rows]
    prices = prices.copy()
    prices[rows] *= np.exp(total[np.searchsorted(codes, codes, side="right") - 1] - total)
    return prices


def _witness(
    head: Records, close: int, others: list[int], assets: Labels, reading: Reading
) -> tuple[int, int] | None:
    """The column, and which of its `_previous` readings, that agrees best with the close."""
    prices, found = head.numbers(close, reading), []
    rows, follows = _in_order(head, prices, assets, reading)
    own = prices[rows]
    # A column of zeros would agree on the still days.
    moved = follows & (np.abs(np.diff(np.log(own), prepend=0)) > _LEAST_STEP)
    for j in others if moved.sum() > 3 else ():
        with suppress(InputError):
            given = head.numbers(j, reading)[rows]
            for form, previous in enumerate(_previous(own, given, head.names[j])):
                errors = np.abs(_steps(own, previous, follows)[moved])
                if np.mean(errors < _ROUNDING) > _AGREEMENT:
                    steps = np.count_nonzero(errors > _LEAST_STEP)
                    found.append((not steps, float(np.nanmedian(errors)), j, form))
    return min(found)[2:] if found else None


def _in_order(
    records: Records, prices: Array, assets: Labels, reading: Reading
) -> tuple[Positions, np.ndarray]:
    """The priced rows by asset and date, and whether each follows an earlier one of its asset."""
    rows = np.flatnonzero(prices > 0)
    codes, days = assets.codes[rows], records.days(reading)[records.dates.codes[rows]]
    order = np.lexsort((days, codes))
    follows = np.zeros(len(rows), dtype=bool)
    follows[1:] = (np.diff(codes[order]) == 0) & (np.diff(days[order]) > 0)
    return rows[order], follows


def _previous(prices: Array, given: Array, heading: str) -> Iterator[Array]:
    """The previous close, if a column is a change, a return, a return in percent, or that close."""
    yield prices - given
    for growth in (1 + given, 1 + given / 100):
        yield prices / np.where(growth > 0, growth, np.nan)
    if _PREVIOUS.search(heading):
        yield given


def _steps(prices: Array, previous: Array, follows: np.ndarray) -> Array:
    """The logarithm of the previous close over the close of the row before."""
    return np.asarray(
        np.log(np.where(follows & (previous > 0), previous, np.nan) / np.roll(prices, 1))
    )
