"""Prices that stand for no trade: zeros in a suspension, and a last price repeated for ever."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from rrcone.base.arrays import Array
from rrcone.data.inference import infer_frequency
from rrcone.data.wording import count, listing, option, when

# An asset this calm is taken for cash, which may well earn nothing for years.
_CASH_VOLATILITY = 0.02
# A run is padding if the asset's other still periods would make it by chance this seldom.
_CHANCE = 1e-4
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
    least, ended, begun, blank = max(3, periods // 50), [], [], []
    # Most series are seen at once to move at both ends. A comparison with no value is false.
    steps = matrix[[1, -1]] - matrix[[0, -2]] if prices and len(matrix) > 1 else matrix[[0, -1]]
    for j in np.flatnonzero(~(np.abs(steps) > 0).all(axis=0)):
        name, rows = values.columns[j], np.flatnonzero(~np.isnan(matrix[:, j]))
        own = matrix[rows, j]
        if len(own) <= prices or (prices and own.min() <= 0):
            continue
        moves = own[1:] / own[:-1] - 1 if prices else own
        moved = np.flatnonzero(moves)
        if name in dead and not moved.size:
            blank.append((rows, j))
        if not moved.size or (moves[0] and moves[-1]):
            continue
        live = moves[moved[0] : moved[-1] + 1]
        still = (len(live) - len(moved) + 1) / (len(live) + 2)
        risky = np.abs(live).max() < 1e3 and live.std() * periods**0.5 > _CASH_VOLATILITY
        head, tail = int(moved[0]), len(moves) - 1 - int(moved[-1])
        if tail and (name in dead or (risky and tail >= least and still**tail < _CHANCE)):
            blank.append((rows[-tail:], j))
            ended.append(f"{name} after {when(values.index[rows[-tail - 1]])}")
        if risky and head >= least and still**head < _CHANCE:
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


def still_runs(returns: pd.DataFrame, periods_per_year: float) -> list[str]:
    """Warn of assets whose stale prices are kept, and make them look safer than they are."""
    still = returns.to_numpy() == 0
    least, found = max(3, periods_per_year // 25), []
    for j in np.flatnonzero(still.sum(axis=0) >= min(least, len(returns))):
        run, end = _longest(still[:, j].astype(float))
        name, share = returns.columns[j], still[:, j].mean()
        if share == 1:
            found.append(f"{name} never moves")
        elif run >= least:
            found.append(f"{name} stands still for {run} periods up to {when(returns.index[end])}")
        elif share > 0.5:
            found.append(f"{name} stands still in {share:.0%} of the periods")
    if not found:
        return []
    return [
        f"{listing(found, 5)}. Stale prices look as safe as cash: unless this is cash, "
        f"blank them, or choose other assets with {option('assets')}."
    ]


def _longest(flags: Array) -> tuple[int, int]:
    """The length of the longest run of ones, and the position of its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=0, append=0))
    lengths = edges[1::2] - edges[::2]
    return int(lengths.max()), int(edges[1::2][lengths.argmax()]) - 1
