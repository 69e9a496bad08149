"""Values that cannot be right, and returns that probably are not."""

import numpy as np
import pandas as pd

from rrcone.data.inference import days_between
from rrcone.data.wording import count, listing, option, when
from rrcone.errors import InputError

_MOST_WARNINGS = 20


def refuse(values: pd.DataFrame, wrong: pd.DataFrame, what: str, remedy: str) -> None:
    """Raise an error that names the first wrong value, if there is one."""
    if (flags := wrong.to_numpy()).any():
        row, column = np.argwhere(flags)[0]
        raise InputError(
            f"{values.columns[column]} has {what} {values.iat[row, column]:g} on "
            f"{when(values.index[row])}, which cannot be right. Correct the cell or leave it "
            f"blank, or {remedy}."
        )


def absurd_returns(returns: pd.DataFrame, periods_per_year: float) -> list[str]:
    """Warn of returns that look like a split, a typing slip or the wrong unit, largest first."""
    # The factor by which a price may rise or fall in a period. A two-for-one split exceeds it
    # in daily and weekly data; in monthly data, real moves of that size are too common.
    factor = 1.5 if periods_per_year > 100 else 1.8 if periods_per_year > 20 else 2.5
    factor = factor if periods_per_year > 6 else 5.0
    values = returns.to_numpy()
    if values.max() <= factor - 1 and values.min() >= 1 / factor - 1:
        return []
    large = np.argwhere((values > factor - 1) | (values < 1 / factor - 1))
    size = np.abs(np.log(np.maximum(1 + values[tuple(large.T)], np.finfo(float).tiny)))
    found = large[np.argsort(-size, kind="stable")].tolist()
    warnings = [
        f"{returns.columns[column]} returns {values[row, column]:+.1%} on "
        f"{when(returns.index[row])}: check for a split or a wrong value."
        for row, column in found[:_MOST_WARNINGS]
    ]
    if rest := found[_MOST_WARNINGS:]:
        assets = listing(dict.fromkeys(returns.columns[column] for _, column in rest))
        warnings.append(
            f"There are more such returns ({len(rest):,}), in {assets}: "
            f"check {option('kind')} and {option('unit')}."
        )
    return warnings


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
                f"choose the close with {option('assets')}."
            ]
    return []
