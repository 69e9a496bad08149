"""The picture of a backtest."""

from typing import Any

import numpy as np
import pandas as pd

from rrcone.errors import UnsupportedError

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#8C8C8C")
_BARS = ("utility", "regret", "turnover")


def draw(returns: Any, table: Any) -> Any:
    """Draw the growth of 1 above three columns of the table, without touching pyplot's state."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise UnsupportedError("Plots need matplotlib. Install rrcone[report].") from None

    figure = Figure(figsize=(9, 6))
    panels = figure.subplot_mosaic([["growth"] * len(_BARS), list(_BARS)], height_ratios=[5, 2])
    figure.set_layout_engine("constrained", hspace=0.08, w_pad=0.1, h_pad=0.08)
    _growth(panels["growth"], returns)
    for name in _BARS:
        _bars(panels[name], table[name])
    panels[_BARS[0]].set_yticks(range(len(table)), table.index)
    return figure


def _growth(axes: Any, returns: Any) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    dates = returns.index
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp(how="end")
    elif dates.inferred_type not in ("datetime64", "datetime", "date", "integer", "floating"):
        dates = np.arange(1, len(dates) + 1)
    wealth = (1 + returns).clip(lower=0).cumprod()
    for i, (name, colour) in enumerate(zip(wealth, _COLOURS, strict=True)):
        style = {"linewidth": 1.1} if i else {"linewidth": 2, "zorder": 3}
        axes.plot(dates, wealth[name].to_numpy(), color=colour, label=name, **style)
    if wealth.min(axis=None) > 0 and wealth.max(axis=None) > 5 * wealth.min(axis=None):
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_title("Growth of 1 out of sample, after costs", loc="left")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)


def _bars(axes: Any, column: Any) -> None:
    lengths = column.where(np.isfinite(column), 0.0)
    bars = axes.barh(range(len(column)), lengths, color=_COLOURS)
    labels = [f"{value:.1%}" if np.isfinite(value) else "unbounded" for value in column]
    axes.bar_label(bars, labels, padding=3, fontsize="small")
    axes.set_title(f"Realised {column.name} a year", loc="left", fontsize="medium")
    axes.set(xticks=[], yticks=[])
    axes.tick_params(length=0)
    axes.margins(x=0.3)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
