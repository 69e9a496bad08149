"""Choosing the assets and dates, and the window in which every asset has a value."""

import datetime
import re

import pandas as pd

from rrcone.data.wording import count, listing, option, when
from rrcone.errors import InputError

Day = str | int | datetime.date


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


def common_rows(values: pd.DataFrame, least: int, notes: list[str]) -> pd.DataFrame:
    """Keep the rows in which every asset has a value, and say which were dropped and why."""
    present = values.notna()
    complete = present.all(axis=1)
    kept = values[complete]
    if len(kept) < least:
        raise _too_short(values, len(kept), least)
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
    return kept


def _span(index: pd.Index) -> str:
    return f"{when(index[0])} to {when(index[-1])}"


def _too_short(values: pd.DataFrame, rows: int, least: int) -> InputError:
    if len(values) < least:
        return InputError(
            f"There is too little data: {count(len(values), 'row')}, and at least {least} are "
            "needed. Give a longer history."
        )
    shortest = values.count().sort_values(kind="stable").index[:3]
    spans = "; ".join(f"{name} runs from {_span(values[name].dropna().index)}" for name in shortest)
    return InputError(
        f"The assets have {count(rows, 'date')} in common, and at least {least} are needed: "
        f"{spans}. Choose assets that overlap with {option('assets')}."
    )
