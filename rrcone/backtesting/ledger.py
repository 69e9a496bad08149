"""Holding the chosen weights: drift, trades, costs and the summary table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rrcone.backtesting.trading import Trading
from rrcone.backtesting.window import STRATEGIES, Decision, Window
from rrcone.base.arrays import Array


@dataclass(frozen=True, eq=False)
class Ledger:
    """Net returns by date, and the amounts traded and paid in all, for each strategy."""

    returns: Any
    traded: Array
    paid: Array


def hold(weights: Array, returns: Array) -> tuple[Array, Array]:
    """Buy each row of weights and leave it alone. Return its returns, and the weights at the end.

    What is not invested is cash at no interest. A portfolio that loses everything is closed.
    """
    path = np.empty((len(returns), len(weights)))
    for date, row in enumerate(returns):
        path[date] = weights @ row
        growth = 1 + path[date]
        weights = weights * (1 + row) / np.where(growth > 0, growth, np.inf)[:, None]
    return path, weights


def keep(decided: Sequence[tuple[Window, Decision]], trading: Trading) -> Ledger:
    """Trade from the drifted weights in each window. Without a ``start``, the first buy is free.

    The fee on short positions accrues on each date, at the weights bought. Penalties are no money.
    """
    held = decided[0][1].weights if trading.start is None else trading.start
    traded, paid, paths = np.zeros(len(STRATEGIES)), np.zeros(len(STRATEGIES)), []
    dealing = trading.mandate.dealing()
    for window, decision in decided:
        trades = decision.weights - held
        costs = dealing.cost(trades)
        yearly = trading.mandate.charged(decision.weights).get("borrow_costs", 0.0)
        fee = yearly / window.plan.periods_per_year
        path, held = hold(decision.weights, window.future.to_numpy())
        path -= fee
        path[0] -= costs
        traded += np.abs(trades).sum(axis=1)
        paid += costs + fee * len(path)
        paths.append(pd.DataFrame(path, index=window.future.index, columns=list(STRATEGIES)))
    return Ledger(pd.concat(paths), traded, paid)


def summarise(ledger: Ledger, decided: Sequence[tuple[Window, Decision]]) -> Any:
    """Return the table of `Backtest`, in annual units."""
    plan = decided[0][0].plan
    years = len(ledger.returns) / plan.periods_per_year
    mean = plan.periods_per_year * ledger.returns.mean()
    variance = plan.periods_per_year * ledger.returns.var(ddof=0)
    lengths = [len(window.future) for window, _ in decided]
    regret = np.average([decision.regrets for _, decision in decided], axis=0, weights=lengths)
    return pd.DataFrame(
        {
            "return": mean,
            "volatility": np.sqrt(variance),
            "utility": mean - plan.utility.risk_aversion * variance,
            "regret": regret,
            "turnover": ledger.traded / years,
            "costs": ledger.paid / years,
        }
    )
