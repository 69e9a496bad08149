"""Series on different calendars: other holidays, or another day to stand for the month."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rrcone.data.wording import count, inferred, listing, option
from rrcone.errors import InputError

# The longest that a market closes, from one trading day to the next, as for the Lunar New Year.
_LONGEST_CLOSURE = np.timedelta64(12, "D")
# A period's first or last trading day lies within this many days of its edge.
_EDGE_DAYS = 5
# The standard errors by which one alignment's correlation must beat the other's.
_CONVINCING = 2.5


class _Period(NamedTuple):
    code: str
    word: str
    days: float
    edge_days: int = _EDGE_DAYS

    def place(self, index: pd.DatetimeIndex) -> tuple[pd.PeriodIndex, np.ndarray, np.ndarray]:
        """Each date's period, and whether it lies at the start of that, or at its end."""
        periods = index.to_period(self.code)
        early = (index - periods.start_time).days < self.edge_days
        late = (periods.end_time - index).days < self.edge_days
        return periods, np.asarray(early), np.asarray(late)


# Vendors date a week's bar by its Sunday or Monday, and a holiday can end it on Thursday.
_WEEK = _Period("W-SAT", "week", 7.0, edge_days=3)
_PERIODS = (
    _WEEK,
    _Period("M", "month", 30.4),
    _Period("Q", "quarter", 91.3),
    _Period("Y", "year", 365.2),
)


def compounded(returns: pd.DataFrame, kept: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Carry the returns of the dates between two kept ones into the later.

    The return of a market that was closed covers those dates already. Across a longer gap a return
    is missing, and not postponed, so the other assets lose theirs too.
    """
    if not isinstance(returns.index, pd.DatetimeIndex):
        return kept
    at = returns.index.get_indexer(kept.index)
    closed = (np.diff(at) > 1) & (np.diff(kept.index.to_numpy()) <= _LONGEST_CLOSURE)
    matrix, result, carried = returns.to_numpy(), kept.to_numpy(copy=True), 0
    for i in np.flatnonzero(closed):
        span = matrix[at[i] + 1 : at[i + 1] + 1]
        traded = ~np.isnan(span[:-1])
        assets = traded.any(axis=0)
        result[i + 1, assets] = np.nanprod(1 + span[:, assets], axis=0) - 1
        carried += int(traded.any(axis=1).sum())
    if not carried:
        return kept
    notes.append(
        f"Compounded the returns of {count(carried, 'dropped date')} into the next common date."
    )
    return pd.DataFrame(result, kept.index, kept.columns)


def by_period(
    values: pd.DataFrame, kind: str, period_starts: str | None, notes: list[str]
) -> pd.DataFrame:
    """Join monthly, quarterly or yearly series that date the same period by different days."""
    index, present = values.index, values.notna().to_numpy()
    if not isinstance(index, pd.DatetimeIndex) or present.all() or len(index) < 3:
        return values
    if (period := _period_of(index, present)) is None or period is _WEEK:
        return values
    word, (periods, early, late) = period.word, period.place(index)
    starts, ends = _mostly(present, early), _mostly(present, late)
    starts &= ~ends
    if not (starts | ends).all() or periods[early | late].is_unique:
        return values
    first = values.loc[early, starts].groupby(periods[early]).first()
    last = values.loc[late, ends].groupby(periods[late]).last()
    if starts.any() and present[:, ends].any():
        cause = (
            f"The dates of {listing(first.columns, 3)} are {word} starts, and those of "
            f"{listing(last.columns, 3)} are {word} ends"
        )
        choice = period_starts or _alignment(first, last, kind)
        if choice is None:
            raise InputError(
                f"{cause}. A price dated at the start may close that {word}, as Yahoo's do, or "
                f"be that day's price. Pass 'same' to {option('period_starts')} to join it to the "
                f"end of the same {word}, or 'previous' for the end of the {word} before."
            )
        first = first if choice == "same" else first.set_axis(first.index - 1)
        finding = f"{cause}: joined each start to the end of the {choice} {word}"
        notes.append(_noted(finding, period_starts))
    else:
        notes.append(f"The assets date a {word} by different days, so they were joined by {word}.")
    joined = pd.concat([first, last], axis=1).sort_index()[values.columns].dropna(how="all")
    return joined.set_axis(joined.index.end_time.normalize().as_unit(index.unit).rename(index.name))


def beside_daily(
    prices: pd.DataFrame, period_starts: str | None, notes: list[str], warnings: list[str]
) -> pd.DataFrame:
    """Move a price that closes a period, but is dated at its start, to the day that it is for."""
    index, present = prices.index, prices.notna().to_numpy()
    if not isinstance(index, pd.DatetimeIndex) or present.all() or period_starts == "previous":
        return prices
    span = index[-1 - present[::-1].argmax(axis=0)] - index[present.argmax(axis=0)]
    counts = present.sum(axis=0)
    sparse = np.asarray(span.days) > _EDGE_DAYS * counts
    if sparse.all() or (period := _period_of(index, present[:, sparse])) is None:
        return prices
    word, (periods, early, late) = period.word, period.place(index)
    starts = sparse & (counts > 1) & _mostly(present, early)
    closes = late & present[:, ~sparse].any(axis=1)
    if not starts.any() or not closes.any():
        return prices
    # A period closes on its last day that the most daily series have.
    quoted = pd.Series(present[closes][:, ~sparse].sum(axis=1), index[closes])[::-1]
    days = quoted.groupby(periods[closes][::-1]).idxmax()
    first = prices.loc[early, starts].groupby(periods[early]).first()
    last = prices.loc[days, ~sparse].set_axis(days.index)
    cause = f"The dates of {listing(first.columns, 3)} are {word} starts, beside daily prices"
    choice = period_starts or _alignment(first, last, "prices")
    if choice is None:
        warnings.append(
            f"{cause}, and were taken as written. If each price closes its {word}, as Yahoo's do, "
            f"the correlations are wrong: pass 'same' to {option('period_starts')}."
        )
    if choice != "same":
        return prices
    finding = f"{cause}: moved each price to the end of the same {word}"
    notes.append(_noted(finding, period_starts))
    moved = first.reindex(days.index).set_axis(pd.DatetimeIndex(days)).reindex(index)
    return pd.concat([moved, prices.loc[:, ~starts]], axis=1)[prices.columns].dropna(how="all")


def _noted(finding: str, period_starts: str | None) -> str:
    return f"{finding}." if period_starts else inferred(finding, option("period_starts"))


def _mostly(present: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The assets dated on these rows. A download's last row is often the day that it was made."""
    return np.asarray(present[rows].sum(axis=0) >= 0.8 * present.sum(axis=0))


def _period_of(index: pd.DatetimeIndex, present: np.ndarray) -> _Period | None:
    """The period of which every asset has one value, if they share one."""
    days, found = index.to_numpy().astype("datetime64[D]").astype(int), set()
    for column in present.T:
        if column.sum() > 1:
            gap = np.median(np.diff(days[column]))
            found.add(next((p for p in _PERIODS if abs(gap / p.days - 1) < 0.12), None))
            if None in found or len(found) > 1:
                return None
    return next(iter(found), None)


def _alignment(first: pd.DataFrame, last: pd.DataFrame, kind: str) -> str | None:
    """Which way the two groups move together. A return is by custom dated within its period."""

    def moves(frame: pd.DataFrame) -> pd.Series:
        changes = frame / frame.shift() - 1 if kind == "prices" else frame
        return (changes / changes.std()).mean(axis=1)

    early, late = moves(first), moves(last)
    both = pd.concat([late, early, early.set_axis(early.index - 1)], axis=1).dropna()
    evidence = 0.0
    if len(both) > 5:
        # Fisher's transform of a correlation has a standard error of 1 / √(n − 3).
        same, previous = np.arctanh(both.corr().abs().clip(upper=0.999).to_numpy()[0, 1:])
        evidence = (same - previous) * ((len(both) - 3) / 2) ** 0.5
    if abs(evidence) > _CONVINCING:
        return "same" if evidence > 0 else "previous"
    return "same" if kind == "returns" else None
