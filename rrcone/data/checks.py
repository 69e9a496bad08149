"""Values that cannot be right, and returns that probably are not."""

import numpy as np
import pandas as pd

from rrcone.data.inference import days_between
from rrcone.data.wording import count, listing, option, when
from rrcone.errors import InputError
from rrcone.estimation.screening import Screen


def refuse(values: pd.DataFrame, wrong: pd.DataFrame, what: str, remedy: str) -> None:
    """Raise an error that names the first wrong value, if there is one."""
    if (flags := wrong.to_numpy()).any():
        row, column = np.argwhere(flags)[0]
        raise InputError(
            f"{values.columns[column]} has {what} {values.iat[row, column]:g} on "
            f"{when(values.index[row])}, which cannot be right. Correct the cell or leave it "
            f"blank, or {remedy}."
        )


def odd_returns(returns: pd.DataFrame, periods_per_year: float) -> list[str]:
    """Warn of returns that are too large, and of stale prices that are kept."""
    names = list(returns.columns)
    screen = Screen(returns.to_numpy(), names, lambda i: when(returns.index[i]), periods_per_year)
    return [
        *screen.absurd(f"check {option('kind')} and {option('unit')}"),
        *screen.stale(f"blank them, or choose other assets with {option('assets')}"),
    ]


def long_gaps(index: pd.Index) -> list[str]:
    """Warn where the return from one price to the next covers far more than one period."""
    if not isinstance(index, pd.DatetimeIndex):
        return []
    gaps = days_between(index)
    long = np.flatnonzero(gaps > max(10.0, 1.75 * float(np.median(gaps))))
    if not long.size:
        return []
    worst = long[np.argmax(gaps[long])]
    return [
        f"Gaps in the dates make {count(long.size, 'return')} cover more than one period; the "
        f"longest runs from {when(index[worst])} to {when(index[worst + 1])}."
    ]


def quote_columns(prices: pd.DataFrame) -> list[str]:
    """Warn where four columns are one asset's open, high, low and close under unknown headings."""
    if len(prices) < 20 or prices.shape[1] > 10:
        return []
    for first in range(prices.shape[1] - 3):
        four = prices.iloc[:, first : first + 4]
        high, low = four.max(axis=1), four.min(axis=1)
        bounded = four.eq(high, axis=0).all().any() and four.eq(low, axis=0).all().any()
        spread = high / low - 1
        if bounded and 0 < spread.median() < 4 * (high / high.shift() - 1).abs().median():
            return [
                f"{listing(four.columns)} look like one asset's open, high, low and close: "
                f"choose the close with {option('value_column')}."
            ]
    return []
