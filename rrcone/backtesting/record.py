"""What a backtest returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rrcone.backtesting.figure import draw
from rrcone.backtesting.window import Failure


@dataclass(frozen=True, eq=False)
class Backtest:
    """How minimax regret and four baselines fared out of sample.

    Attributes
    ----------
    table
        A DataFrame with a row for each strategy, in fractions a year. ``return`` (the arithmetic
        mean), ``volatility`` and ``utility`` are of the returns after costs. ``regret`` is the mean
        shortfall in utility, before the costs of trading, from the best portfolio in hindsight for
        each holding period.
        ``turnover`` is ``Σ|new weight − drifted weight|``, and ``costs`` what that and
        borrowing cost.
    returns
        A DataFrame of returns after costs, with a column for each strategy.
    weights
        For each strategy, a DataFrame of the weights bought before the date of each row.
    window, hold
        The number of returns behind each estimate, and between rebalancings.
    windows
        The number of windows in the table.
    failures
        The windows that are left out for every strategy. Each has a ``start``, the ``strategy``
        that failed (or ``None``) and a ``message``.
    notes
        Anything else that the user should know.
    regrets
        A DataFrame of each holding period's regret, a year, with a column for each strategy. A
        last period that is cut short is left out, unless it is the only one: annualised, its luck
        would pass for the worst case.
    """

    table: Any
    returns: Any = field(repr=False)
    weights: Mapping[str, Any] = field(repr=False)
    window: int
    hold: int
    windows: int
    failures: tuple[Failure, ...]
    notes: tuple[str, ...]
    regrets: Any = field(default=None, repr=False)

    @property
    def summary(self) -> Any:
        """`table`, with the 90th percentile and the worst of `regrets` beside their mean."""
        summary = self.table.copy()
        with np.errstate(invalid="ignore"):  # between two infinite regrets lies another
            high = self.regrets.quantile(0.9).fillna(np.inf)
        after = summary.columns.get_loc("regret") + 1
        summary.insert(after, "regret_90", high)
        summary.insert(after + 1, "worst_regret", self.regrets.max())
        return summary

    def plot(self) -> Any:
        """Return a matplotlib Figure of each strategy's growth, utility, regret and turnover."""
        return draw(self.returns, self.table, self.regrets)
