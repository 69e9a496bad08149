"""A history of returns, read from files of prices or returns."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rrcone.data import calendars, checks, stale, window
from rrcone.data.assumptions import holds_assumptions
from rrcone.data.grid import tidy
from rrcone.data.inference import infer_periods
from rrcone.data.joining import as_fractions, common_kind, join, read_panels
from rrcone.data.layouts import Format
from rrcone.data.source import FilePath, file_list
from rrcone.data.wording import option, when
from rrcone.errors import InputError, Message
from rrcone.estimation.screening import SCREENED


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Returns that every asset has on the same dates, and an account of how they were read.

    Attributes
    ----------
    returns : pandas.DataFrame
        Simple returns as fractions, oldest first, with a column for each asset.
    periods_per_year : float
        The number of rows in a year.
    kind : {"prices", "returns"}
        What the files held.
    unit : {"fraction", "percent", None}
        How the files wrote their returns; None for prices.
    notes : tuple of str
        What was inferred, and which rows and assets were dropped.
    warnings : tuple of str
        Returns that look wrong, which are kept in `returns`, and stale prices.
    """

    returns: pd.DataFrame
    periods_per_year: float
    kind: str
    unit: str | None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def assets(self) -> tuple[str, ...]:
        """The assets' names."""
        return tuple(self.returns.columns)

    @property
    def observations(self) -> int:
        """The number of returns that each asset has."""
        return len(self.returns)

    @property
    def start(self) -> pd.Timestamp | None:
        """The date of the first return, or None if there are no dates."""
        return self.returns.index[0] if _is_dated(self.returns) else None

    @property
    def end(self) -> pd.Timestamp | None:
        """The date of the last return, or None if there are no dates."""
        return self.returns.index[-1] if _is_dated(self.returns) else None

    @property
    def years(self) -> float:
        """The time that the returns span: by their dates, or else by `periods_per_year`."""
        if self.start is None or self.end is None:
            return self.observations / self.periods_per_year
        # The first return is earned over a period that ends on its date.
        span = (self.end - self.start) / pd.Timedelta(days=365.25)
        return float(span * self.observations / (self.observations - 1))

    def __repr__(self) -> str:
        dates = "" if self.start is None else f", {when(self.start)} to {when(self.end)}"
        return (
            f"<History: {len(self.assets)} assets, {self.observations} returns{dates}, "
            f"{self.periods_per_year:g} a year>"
        )


def read_history(
    *paths: FilePath | Sequence[FilePath],
    kind: str | None = None,
    unit: str | None = None,
    periods_per_year: float | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    table: str | int | None = None,
    assets: Sequence[str] | None = None,
    start: window.Day | None = None,
    end: window.Day | None = None,
    min_history: float | None = None,
    period_starts: str | None = None,
    name_column: str | None = None,
    value_column: str | None = None,
) -> History:
    """Read prices or returns from CSV, TSV, Excel or Parquet files, compressed or not.

    The files are joined on the dates on which every chosen asset has a value. Prices ``p`` then
    become returns ``p[t] / p[t - 1] - 1``; returns on a date that another market skips are
    compounded into the next. Nothing is filled in. An option left at None is inferred, and
    `History.notes` says how.

    Parameters
    ----------
    *paths : path or list of paths
    kind : {"prices", "returns"}, optional
    unit : {"fraction", "percent"}, optional
        The unit of returns that have no percent sign.
    periods_per_year : float, optional
        Needed if the file has no dates.
    day_first : bool, optional
        Whether 01/02/2024 is the first of February.
    decimal : {".", ","}, optional
    encoding : str, optional
    sheet : str or int, optional
        A sheet's name, or its number from 1.
    table : str or int, optional
        In a file of several tables, part of a title, or a number from 1.
    assets : sequence of str, optional
        The assets to keep, in this order. They are chosen before the common dates are.
    start, end : str or date, optional
        The first and last rows to use: ``"2015"``, ``"2015-06"`` or ``"2015-06-30"``.
    min_history : float, optional
        Drop the assets with fewer returns than this; or, if it is at most 1, those with values on
        a smaller share of the dates. Otherwise one recent listing shortens the history of all.
    period_starts : {"same", "previous"}, optional
        Beside series dated at the end of each month (or quarter, or year), whether a value dated
        at its start belongs with the end of the same month or of the previous one. Beside daily
        prices, ``"same"`` serves weeks too, and ``"previous"`` takes the dates as written.
    name_column, value_column : str, optional
        By heading or letter: the column that names each row's asset, and the column or field that
        holds the prices or returns.

    Raises
    ------
    InputError
        If a file is unreadable, too large, or ambiguous. The message names the option to pass.
    """
    files = file_list(paths)
    _check_options(kind, unit, periods_per_year, day_first, decimal, min_history, period_starts)
    for name, column in (("name_column", name_column), ("value_column", value_column)):
        if not isinstance(column, str | None):
            raise InputError(f"{option(name)} is a heading or a letter, not {column!r}.")
    if name_column is None and holds_assumptions(files, sheet):
        raise InputError(
            f"{files[0]}: These are assumptions, not a history of prices or returns. "
            "Pass them to rrcone solve, or in Python to read_assumptions."
        )
    wanted = None if assets is None else _wanted(assets)
    first, last = window.date_range(start, end)
    form = Format(day_first, decimal, encoding, sheet, table, kind, name_column, value_column)
    notes: list[str] = []
    panels = read_panels(files, form, wanted, notes)
    kind = kind or ("returns" if unit else common_kind(panels, notes))
    if kind == "returns":
        panels, unit = as_fractions(panels, unit, periods_per_year, notes)

    values = join(panels)
    values = values if wanted is None else values[wanted]
    warnings = [warning for panel in panels.values() for warning in panel.warnings]
    if kind == "prices":
        values = stale.without_zeros(values, notes, warnings)
        values = calendars.beside_daily(values, period_starts, notes, warnings)
    values = calendars.by_period(values, kind, period_starts, notes)
    dead = {asset for panel in panels.values() for asset in panel.dead}
    values = stale.without_padding(values, kind, dead, warnings)
    if start is not None or end is not None:
        values = window.between(values, first, last, notes)
    values = window.without_empty(values, wanted is not None, notes)
    if min_history is not None:
        values = window.long_enough(values, float(min_history), kind == "prices", notes)
    kept = window.common_rows(values, 3 if kind == "prices" else 2, notes)
    values = kept if kind == "prices" else calendars.compounded(values, kept, notes)
    periods = float(periods_per_year or infer_periods(values.index, notes))

    returns = _from_prices(values) if kind == "prices" else values
    wrong = (returns < -1) | (returns > 1e100)
    checks.refuse(returns, wrong, "the return", f"check {option('unit')} and {option('kind')}")
    warnings += checks.odd_returns(returns, periods)
    if kind == "prices":
        warnings += checks.long_gaps(values.index) + checks.quote_columns(values)
    returns = returns if _is_dated(returns) else returns.reset_index(drop=True)
    returns.attrs[SCREENED] = True
    return History(
        returns, periods, kind, unit, tuple(map(Message, notes)), tuple(map(Message, warnings))
    )


def _is_dated(values: pd.DataFrame) -> bool:
    return isinstance(values.index, pd.DatetimeIndex)


def _from_prices(prices: pd.DataFrame) -> pd.DataFrame:
    remedy = f"pass 'returns' to {option('kind')} if these are returns"
    checks.refuse(prices, prices <= 0, "the price", remedy)
    values = prices.to_numpy()
    with np.errstate(over="ignore"):  # refused as a return
        returns = values[1:] / values[:-1]
    returns -= 1
    return pd.DataFrame(returns, prices.index[1:], prices.columns, copy=False)


def _wanted(assets: Sequence[str]) -> list[str]:
    names = [tidy(str(name)) for name in ([assets] if isinstance(assets, str) else assets)]
    if not names or len(set(names)) < len(names):
        raise InputError(f"Name at least one asset, and each only once, in {option('assets')}.")
    return names


def _check_options(
    kind: object,
    unit: object,
    periods: object,
    day_first: object,
    decimal: object,
    min_history: object,
    period_starts: object,
) -> None:
    for name, value, choices in (
        ("kind", kind, ("prices", "returns")),
        ("unit", unit, ("fraction", "percent")),
        ("decimal", decimal, (".", ",")),
        ("day_first", day_first, (True, False)),
        ("period_starts", period_starts, ("same", "previous")),
    ):
        if value is not None and value not in choices:
            raise InputError(f"{option(name)} is {choices[0]!r} or {choices[1]!r}, not {value!r}.")
    if kind == "prices" and unit is not None:
        raise InputError(f"Prices have no unit to choose. Leave out {option('unit')}.")
    for name, value in (("periods_per_year", periods), ("min_history", min_history)):
        if value is not None and not (
            isinstance(value, numbers.Real) and 0 < float(value) < math.inf
        ):
            raise InputError(f"{option(name)} is a positive number, not {value!r}.")
