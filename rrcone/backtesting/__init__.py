"""Walking forward through a history, beside the usual baselines."""

from rrcone.backtesting.record import Backtest
from rrcone.backtesting.walk import backtest

__all__ = ["Backtest", "backtest"]
