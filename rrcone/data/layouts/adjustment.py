"""Adjusting a close for splits and dividends, where another column gives the true return.

Such a column implies a previous close, which is the close of the row before on all but a few days.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np

from rrcone.base.arrays import Array, Mask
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
_FACTOR = re.compile(r"adj.?factor|复权因子|split.?(coefficient|factor)", re.I)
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
        prices = records.numbers(close, reading)
        days = records.days(reading)[records.dates.codes]
    except InputError:
        return None  # the usual reading says what is wrong, if the asset is wanted
    head, found = _Order.of(prices[:_HEAD], assets, days), []
    for j in others if head.moved.sum() > 3 else ():
        with suppress(InputError):
            for form, steps in enumerate(head.steps(records.numbers(j, reading), names[j])):
                if np.mean((errors := np.abs(steps[head.moved])) < _ROUNDING) > _AGREEMENT:
                    found.append((not (errors > _LEAST_STEP).any(), np.nanmedian(errors), j, form))
    if not found:
        return None
    (*_, j, form), order = min(found), _Order.of(prices, assets, days)
    rows, moves, name = order.rows, order.moves, names[j]
    steps = [*order.steps(records.numbers(j, reading), name)][form]
    # No dividend raises the previous close, so a small rise measures rounding or missing rows.
    noise = steps[(steps > 0) & (steps < _REVERSE_SPLIT)].max(initial=0)
    real = np.abs(steps) > max(_LEAST_STEP, 1.5 * noise)
    # A large step that makes the move larger comes from a raw return beside an adjusted close.
    real &= (np.abs(steps) < _REVERSE_SPLIT) | (np.abs(moves - steps) < np.abs(moves))
    if not real.any():
        return None
    when = (
        f"{assets.texts[assets.codes[i]]} on {records.dates.texts[records.dates.codes[i]]}"
        for i in rows[real]
    )
    what = f"{count(int(real.sum()), 'split')} or dividend{'s' * int(real.sum() > 1)}"
    what += f" that {name!r} shows ({listing(when, 3)})"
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


class _Order(NamedTuple):
    """The priced rows by asset and date, their prices, and the logarithm of each one's move."""

    rows: Positions
    prices: Array
    moves: Array  # NaN where no earlier row has the asset

    @classmethod
    def of(cls, prices: Array, assets: Labels, days: Positions) -> Self:
        rows = np.flatnonzero(prices > 0)
        rows = rows[np.lexsort((days[rows], assets.codes[rows]))]
        same = np.diff(assets.codes[rows], prepend=-1) == 0
        later = np.diff(days[rows], prepend=0) > 0
        moves = np.diff(np.log(prices[rows]), prepend=0)
        return cls(rows, prices[rows], np.where(same & later, moves, np.nan))

    @property
    def moved(self) -> Mask:
        """A column of zeros would agree on the other days."""
        return np.abs(self.moves) > _LEAST_STEP

    def steps(self, column: Array, heading: str) -> Iterator[Array]:
        """By how much each move exceeds the one that a column gives, in logarithms.

        The column is read as a change, a return, a return in percent, and a previous close; or
        else, by its heading, as a factor.
        """
        given = column[self.rows]
        with np.errstate(all="ignore"):
            growths = [self.prices / (self.prices - given), 1 + given, 1 + given / 100]
            growths += [self.prices / given] if _PREVIOUS.search(heading) else []
            if _FACTOR.search(heading):
                factor = given if "split" in heading.lower() else given / np.roll(given, 1)
                growths = [np.exp(self.moves) * factor]
        for growth in growths:
            yield self.moves - np.log(np.where((growth > 0) & (growth < np.inf), growth, np.nan))
