"""Prices that stand for no trade: zeros in a suspension, and a last price repeated for ever."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from rrcone.data.inference import infer_frequency
from rrcone.data.wording import count, listing, when
from rrcone.estimation.screening import padding

# Among fewer prices, a 0 is as likely to be a slip, or to show that these are returns.
_LEAST_PRICES = 4


def without_zeros(prices: pd.DataFrame, notes: list[str], warnings: list[str]) -> pd.DataFrame:
    """Take a price of 0 as no value."""
    values = prices.to_numpy()
    if not (zeros := values == 0).any():
        return prices
    counts = (values > 0).sum(axis=0)
    zeros &= ((counts >= _LEAST_PRICES) | (counts == 0)) & ~(values < 0).any(axis=0)
    if not (some := zeros.any(axis=0)).any():
        return prices
    notes.append(
        f"Took {count(int(zeros.sum()), 'price')} of 0 as no value, as in a suspension: "
        f"{listing(prices.columns[some])}."
    )
    ends = (prices.loc[:, some].ffill().iloc[-1] == 0) & (counts[some] > 0)
    if ends.any():
        warnings.append(
            f"The prices of {listing(ends.index[ends])} end in 0. If that is a total loss, "
            "it is missing from the returns."
        )
    return prices.mask(zeros)


def without_padding(
    values: pd.DataFrame, kind: str, dead: Collection[str], warnings: list[str]
) -> pd.DataFrame:
    """Blank the still run with which a risky asset ends or begins, and any that a dead one does."""
    matrix, prices = values.to_numpy(), kind == "prices"
    periods = (infer_frequency(values.index) or (252.0, ""))[0]
    ended, begun, blank = [], [], []
    # Most series are seen at once to move at both ends. A comparison with no value is false.
    steps = matrix[[1, -1]] - matrix[[0, -2]] if prices and len(matrix) > 1 else matrix[[0, -1]]
    for j in np.flatnonzero(~(np.abs(steps) > 0).all(axis=0)):
        name, rows = values.columns[j], np.flatnonzero(~np.isnan(matrix[:, j]))
        own = matrix[rows, j]
        if len(own) <= prices or (prices and own.min() <= 0):
            continue
        moves = own[1:] / own[:-1] - 1 if prices else own
        if name in dead and not moves.any():
            blank.append((rows, j))
        head, tail = padding(moves, periods, name in dead)
        if tail:
            blank.append((rows[-tail:], j))
            ended.append(f"{name} after {when(values.index[rows[-tail - 1]])}")
        if head:
            blank.append((rows[:head], j))
            begun.append(f"{name} before {when(values.index[rows[head]])}")
    for which, cause in ((ended, "once it is delisted"), (begun, "before it is listed")):
        if which:
            warnings.append(
                f"Took as no value the stale prices of {listing(which)}: they never move, as when "
                f"a vendor pads a stock {cause}."
            )
    if not blank:
        return values
    matrix = matrix.copy()
    for rows, j in blank:
        matrix[rows, j] = np.nan
    return pd.DataFrame(matrix, values.index, values.columns)
