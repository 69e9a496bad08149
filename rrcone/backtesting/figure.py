"""The picture of a backtest."""

from typing import Any

import numpy as np
import pandas as pd

from rrcone.errors import UnsupportedError

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#8C8C8C")
_BARS = ("utility", "regret", "turnover")


def draw(returns: Any, table: Any, regrets: Any) -> Any:
    """Draw the growth of 1 above three columns of the table, without touching pyplot's state."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise UnsupportedError("Plots need matplotlib. Install rrcone[report].") from None

    figure = Figure(figsize=(9, 6))
    layout: Any = [["growth"] * len(_BARS), list(_BARS)]
    panels = figure.subplot_mosaic(layout, height_ratios=[5, 2], width_ratios=[2, 4, 2])
    figure.set_layout_engine("constrained", hspace=0.08, w_pad=0.1, h_pad=0.08)
    _growth(panels["growth"], returns)
    for name in ("utility", "turnover"):
        bars = _bars(panels[name], table[name], f"Realised {name} a year")
        panels[name].bar_label(bars, list(map(_label, table[name])), padding=3, fontsize="small")
    _regrets(panels["regret"], table["regret"], regrets)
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


def _regrets(axes: Any, means: Any, regrets: Any) -> None:
    _bars(axes, means, "Regret a year: the mean, and a tick for each period")
    for row, (_, column) in enumerate(regrets.items()):
        finite = column[np.isfinite(column)].to_numpy()
        axes.plot(finite, np.full(len(finite), row), "|", color="black", alpha=0.5)
        place = {"xytext": (5, 0), "textcoords": "offset points", "va": "center"}
        end = (finite.max(initial=0.0), row)
        axes.annotate(f"worst {_label(column.max())}", end, fontsize="small", **place)


def _label(value: float) -> str:
    return f"{value:.1%}" if np.isfinite(value) else "unbounded"


def _bars(axes: Any, column: Any, title: str) -> Any:
    lengths = column.where(np.isfinite(column), 0.0)
    bars = axes.barh(range(len(column)), lengths, color=_COLOURS)
    axes.set_title(title, loc="left", fontsize="medium")
    axes.set(xticks=[], yticks=[])
    axes.tick_params(length=0)
    axes.margins(x=0.3)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    return bars
