"""Choosing the assets and dates, and the window in which every asset has a value."""

import datetime
import re

import numpy as np
import pandas as pd

from rrcone.data.wording import count, listing, option, when
from rrcone.errors import InputError, advice, arg

Day = str | int | datetime.date

_SHARES = (1.0, 0.95, 0.9, 0.75, 0.5, 0.25)
# Dropping assets is suggested if it makes the common history this many times as long.
_WORTHWHILE = 1.25


def date_range(start: Day | None, end: Day | None) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first instant of ``start`` and the last of ``end``, each a year, month, day or time."""
    first = pd.Timestamp.min if start is None else _period(start, "start").start_time
    last = pd.Timestamp.max if end is None else _period(end, "end").end_time
    if first > last:
        raise InputError(f"The start ({start}) is after the end ({end}). Swap them.")
    return first, last


def _period(day: Day, name: str) -> pd.Period:
    text = str(day).strip()
    if isinstance(day, datetime.datetime):
        text = day.strftime("%Y-%m-%d %H:%M:%S").removesuffix(" 00:00:00")
    text = re.sub(r"^(\d{4})(\d\d)$", r"\1-\2", text)
    try:
        if re.fullmatch(r"(1[7-9]|2[01])\d\d(\d{4}|([-/]\d\d?){0,2}([ T][\d:]+)?)", text):
            return pd.Period(text)
    except ValueError:
        pass
    raise InputError(f"{day!r} is not a date. Pass YYYY, YYYY-MM or YYYY-MM-DD to {option(name)}.")


def between(
    values: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp, notes: list[str]
) -> pd.DataFrame:
    """Keep the rows from one date to another, both included."""
    remedy = f"{option('start')} and {option('end')}"
    if not isinstance(values.index, pd.DatetimeIndex):
        raise InputError(f"The file has no dates to select by. Leave out {remedy}.")
    kept = values[(values.index >= first) & (values.index <= last)]
    if kept.empty:
        raise InputError(
            f"No row lies in the dates asked for: the data run from {_span(values.index)}. "
            f"Change {remedy}."
        )
    if len(kept) < len(values):
        notes.append(
            f"Dropped {count(len(values) - len(kept), 'row')} outside the dates asked for."
        )
    return kept


def without_empty(values: pd.DataFrame, named: bool, notes: list[str]) -> pd.DataFrame:
    """Drop the assets that have no value, unless the user named them."""
    empty = values.columns[values.isna().all()]
    if len(empty) and (named or len(empty) == values.shape[1]):
        raise InputError(
            f"There are no values for {listing(empty)}. Check the file and the dates asked for, "
            f"or choose others with {option('assets')}."
        )
    if len(empty):
        notes.append(f"Dropped for having no values: {listing(empty, 50)}.")
    return values.drop(columns=empty)


def long_enough(values: pd.DataFrame, least: float, prices: bool, notes: list[str]) -> pd.DataFrame:
    """Drop the assets with less than ``least``: a number of returns, or a share of the dates."""
    present = values.notna().to_numpy()
    if least > 1:
        lengths, wanted = present.sum(axis=0) - prices, f"{least:g} returns"
    else:
        lengths, wanted = _coverage(present), f"values on {100 * least:g}% of the dates"
    short = values.columns[lengths < least]
    if len(short) == values.shape[1]:
        most = f"{lengths.max():,}" if least > 1 else f"{np.floor(100 * lengths.max()):g}%"
        raise InputError(
            f"No asset has {wanted}: the most is {most}. Lower {option('min_history')}."
        )
    if len(short):
        notes.append(
            f"Dropped {count(len(short), 'asset')} without {wanted}: {listing(short, 20)}."
        )
    return values.drop(columns=short).dropna(how="all")


def _coverage(present: np.ndarray) -> np.ndarray:
    """Each asset's share of the dates, leaving out those on which most of the listed are closed."""
    listed = np.logical_or.accumulate(present) & np.logical_or.accumulate(present[::-1])[::-1]
    usual = 2 * present.sum(axis=1) > listed.sum(axis=1)
    return np.asarray(present[usual if usual.any() else slice(None)].mean(axis=0))


def _better_with_fewer(present: np.ndarray, rows: int, least: int) -> str:
    """Advice to drop the assets with little history, if that would keep much more of the data."""
    coverage, best, text = _coverage(present), rows * present.shape[1], ""
    for share in _SHARES:
        assets = coverage >= share
        number, dates = int(assets.sum()), int(present[:, assets].all(axis=1).sum())
        if number > 1 and dates >= max(least, _WORTHWHILE * rows) and dates * number >= best:
            best = dates * number + 1
            python = f"--min-history {share:g} (min_history={share:g} in Python)"
            text = (
                f"{arg('min_history', share, python=python)} would drop "
                f"{count(len(assets) - number, 'asset')} and keep {count(dates, 'date')}"
            )
    return text


def common_rows(values: pd.DataFrame, least: int, notes: list[str]) -> pd.DataFrame:
    """Keep the rows in which every asset has a value, and say which were dropped and why."""
    present = values.notna()
    complete = present.all(axis=1)
    if complete.all() and len(values) >= least:
        return values
    kept = values[complete]
    better = _better_with_fewer(present.to_numpy(), len(kept), least)
    if len(kept) < least:
        raise _too_short(values, len(kept), least, better)
    starts, ends = present.idxmax(), present[::-1].idxmax()
    early, late = values.index < starts.max(), values.index > ends.min()
    if early.any():
        notes.append(
            f"Dropped {count(early.sum(), 'row')} before {when(starts.max())}, the first value of "
            f"{listing(starts.index[starts == starts.max()], 3)}."
        )
    if late.any():
        notes.append(
            f"Dropped {count(late.sum(), 'row')} after {when(ends.min())}, the last value of "
            f"{listing(ends.index[ends == ends.min()], 3)}."
        )
    holes = ~complete & ~early & ~late
    if holes.any():
        notes.append(
            f"Dropped {count(holes.sum(), 'row')} with no value for "
            f"{listing(values.columns[~present[holes].all()], 5)}: "
            f"{listing(map(when, values.index[holes]), 3)}."
        )
    if better:
        notes.append(
            f"The assets have {count(len(kept), 'date')} in common{advice('; ' + better)}."
        )
    return kept


def _span(index: pd.Index) -> str:
    return f"{when(index[0])} to {when(index[-1])}"


def _too_short(values: pd.DataFrame, rows: int, least: int, better: str) -> InputError:
    if len(values) < least:
        return InputError(
            f"There is too little data: {count(len(values), 'row')}, and at least {least} are "
            "needed. Give a longer history."
        )
    shortest = values.count().sort_values(kind="stable").index[:3]
    spans = "; ".join(f"{name} runs from {_span(values[name].dropna().index)}" for name in shortest)
    present = values.notna()
    if not rows and present.idxmax().max() < present[::-1].idxmax().min():
        spans = f"they overlap in time, but are dated on different days; {spans}"
    return InputError(
        f"The assets have {count(rows, 'date')} in common, and at least {least} are needed: "
        f"{spans}. Choose assets that overlap with {option('assets')}{better and '; ' + better}."
    )
