"""Inferring what the numbers are: prices or returns, their unit, and how often they come."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import permutations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rrcone.base.arrays import Array
from rrcone.data.numbers import decimal_marks, parse_numbers
from rrcone.data.wording import inferred, listing, option
from rrcone.errors import InputError

# The range of days between rows, the periods in a year, and the word for it.
_CALENDARS = (
    (6, 8, 52, "weekly"),
    (13, 16, 26, "fortnightly"),
    (27, 34, 12, "monthly"),
    (85, 96, 4, "quarterly"),
    (175, 190, 2, "half-yearly"),
    (355, 375, 1, "yearly"),
)
# Annual volatilities, with the numbers read as fractions, between which either unit is credible.
_SURELY_FRACTION, _SURELY_PERCENT = 0.7, 2.5
_ENOUGH = 250_000
# The search for a product takes the cube of the columns, on this many rows.
_MOST_COLUMNS, _SAMPLE = 30, 200


def days_between(index: pd.Index) -> NDArray[np.float64]:
    """The days from each date to the next."""
    return np.asarray(np.diff(index.to_numpy()) / np.timedelta64(1, "D"), dtype=float)


def infer_frequency(index: pd.Index) -> tuple[float, str] | None:
    """The periods in a year and a word for them, or None if the dates follow no calendar."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return None
    gaps = days_between(index)
    typical = float(np.quantile(gaps, 0.5, method="lower"))
    days = 365 if np.mean(index.day_of_week == 5) > 0.1 < np.mean(index.day_of_week == 6) else 252
    if typical < 0.9:
        bars = int(np.quantile(index.normalize().value_counts(), 0.75, method="higher"))
        return float(days * bars), f"intraday ({bars} a day, {days} days a year)"
    if typical < 1.5:
        return (float(days), "daily") if np.mean(gaps <= 5) >= 0.8 else None
    if len(gaps) <= 2 and gaps.max() <= 4:
        return 252.0, "daily"
    for shortest, longest, periods, word in _CALENDARS:
        if shortest <= typical <= longest and np.mean(gaps >= shortest / 2) >= 0.8:
            return float(periods), word
    return None


def infer_periods(index: pd.Index, notes: list[str]) -> float:
    """The periods in a year, or an error that asks for them."""
    found = infer_frequency(index)
    if found is None:
        dated = isinstance(index, pd.DatetimeIndex)
        cause = "The dates are not evenly spaced" if dated else "Found no column of dates"
        raise InputError(
            f"{cause}, so the number of periods in a year is unknown. "
            f"Pass {option('periods_per_year')}: 252 for trading days, 12 for months."
        )
    finding = f"Inferred {found[0]:g} periods a year: the dates are {found[1]}"
    notes.append(inferred(finding, option("periods_per_year")))
    return found[0]


def _thinned(values: pd.DataFrame, first: int = 0) -> pd.DataFrame:
    """Evenly spaced rows of a large table, which are enough for a median."""
    return values.iloc[first :: values.size // _ENOUGH + 1]


def infer_kind(values: pd.DataFrame) -> str:
    """Tell prices, which move little against their level, from returns, which change sign."""
    sample, losses = _thinned(values), np.count_nonzero(values.to_numpy() < 0, axis=0)
    level = sample.abs().median()
    # A large table is not worth filling, to find the value before each gap.
    before = values.ffill().shift() if len(sample) == len(values) else _thinned(values, 1)
    step = (sample.iloc[: len(before)] - before.to_numpy()).abs().median()
    steady = (sample.median() > 0) & ~(step > 0.4 * level)
    losing = ~(steady & (0.25 * values.count() >= losses)) & (losses > 0)
    losing &= level < 50  # no return is usually that large, even in percent
    remedy = f"Pass 'prices' or 'returns' to {option('kind')}"
    if losing.any():
        # A cash return is steady too, but small.
        priced = steady & ~losing & (level > 10 * level[losing].max())
        if priced.any():
            raise InputError(
                f"{listing(values.columns[priced], 3)} seem to be prices, but "
                f"{listing(values.columns[losing], 3)} seem to be returns. {remedy}, "
                f"and choose the columns with {option('assets')}; or, if they are the fields of "
                f"one asset, its return with {option('value_column')}."
            )
        return "returns"
    if level.max() < 0.1 or (steady.mean() <= 0.5 and level.max() < 20):
        raise InputError(
            f"The numbers are small and none is negative, so they may be prices or returns. "
            f"{remedy}."
        )
    # Independent draws move about as much from row to row as around their centre; prices do not.
    hovering = len(values) >= 20 and level.between(0.9, 1.1).all()
    if hovering and (values.diff().var() > 1.2 * values.var()).mean() > 0.5:
        raise InputError(
            "The numbers hover around 1, as gross returns do. Subtract 1 from them; "
            f"or, if they are prices, pass 'prices' to {option('kind')}."
        )
    return "prices"


def infer_unit(returns: pd.DataFrame, periods_per_year: float) -> str:
    """Tell fractions from percent by the annual volatility that they imply."""
    sample = _thinned(returns)
    sizes = sample.abs().where(sample != 0).median().dropna()
    if sizes.empty:
        return "fraction"
    # For a normal variable, the standard deviation is 1.48 times the median absolute value.
    volatility = 1.48 * float(sizes.quantile(0.75)) * periods_per_year**0.5
    impossible = int((returns < -1).sum().sum())
    if volatility > _SURELY_PERCENT or (impossible and volatility > _SURELY_FRACTION):
        return "percent"
    if volatility < _SURELY_FRACTION and impossible <= 1:
        return "fraction"
    raise InputError(
        f"The returns may be fractions (a volatility of about {volatility:.0%} a year) or percent "
        f"(about {volatility / 100:.1%}). Pass 'fraction' or 'percent' to {option('unit')}."
    )


def numeric(columns: Mapping[int, list[str]], decimal: str | None = None) -> dict[int, Array]:
    """The columns that hold only numbers. Those with percent signs stay in percent."""
    found, marks = {}, {}
    with suppress(InputError):  # one column may show what 1,000 means in another
        marks = dict(zip(columns, decimal_marks([*columns.values()], None), strict=True))
    for j, cells in columns.items():
        with suppress(InputError):
            mark = decimal or marks.get(j) or decimal_marks([cells], None)[0]
            values, signed = parse_numbers(cells, mark, str)
            found[j] = values * (100 if signed else 1)
    return found


def products(numbers: Mapping[int, Array]) -> Iterator[tuple[int, int, int]]:
    """Each quantity, price and value among some columns. A bond's price is for 100."""
    for q, p in permutations(numbers, 2) if len(numbers) <= _MOST_COLUMNS else ():
        product = numbers[q][:_SAMPLE] * numbers[p][:_SAMPLE]
        known = np.abs(product) > 0
        for v in sorted(numbers.keys() - {q, p}) if known.sum() > 1 else ():
            ratio = np.abs(numbers[v][:_SAMPLE][known] / product[known])
            if np.mean((np.abs(ratio - 1) < 0.005) | (np.abs(100 * ratio - 1) < 0.005)) >= 0.85:
                yield q, p, v
                break
