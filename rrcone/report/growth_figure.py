"""The fan chart of growth."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rrcone import Result
from rrcone.api.comparison import Comparison, compare
from rrcone.base.lognormal import wealth
from rrcone.errors import InputError
from rrcone.report.canvas import COLOURS, INK, MUTED, NARROW, RIVAL, canvas, heading, ruled
from rrcone.report.growth import FAN, HORIZON, Projection
from rrcone.report.wording import Scale, share

_START = 100
_BANDS = ((0.05, 0.14, "9 outcomes in 10"), (0.25, 0.32, "Half of outcomes"))


def plot_growth(
    subject: Comparison | Result,
    *,
    horizon: float = HORIZON,
    required_return: float | None = None,
    basis: str = "compound",
    annual: bool | None = None,
) -> Figure:
    """Draw what 100 grows to on the central estimates. The arguments are `growth_table`'s."""
    projection, found = Projection(horizon, required_return, basis), subject
    if not isinstance(found, Comparison):
        found = compare(found, baselines=(), frontier=False, annual=annual, time_limit=0)
    if reason := projection.obstacle(found):
        raise InputError(f"Growth cannot be projected, as {reason}.")
    own, colour = found.portfolios[0], COLOURS["minimax regret"]
    years = horizon * np.linspace(0, 1, 41) ** 2  # the fan opens fastest at the start
    paths = {
        level: _START * wealth(own.expected_return, own.volatility, years, level) for level in FAN
    }
    figure, (panel,) = canvas(3.2 if NARROW.get() else 2.8)
    for level, alpha, label in _BANDS:
        ends = paths[level], paths[1 - level]
        panel.fill_between(years, *ends, color=colour, alpha=alpha, linewidth=0, label=label)
    panel.plot(years, paths[0.5], color=colour, label="Median")
    if projection.required(found)[0] is not None:
        (rate,) = projection.rates(found)
        label = f"Required, {share(round(rate, 4))} compound"
        panel.plot(years, _START * (1 + rate) ** years, "--", color=RIVAL, label=label)
    for end in (paths[level][-1] for level in (0.05, 0.5, 0.95)):
        place = horizon, end
        panel.annotate(
            f"{end:,.0f}", place, (4, 0), textcoords="offset points", va="center", size=9, color=INK
        )
    forecasts = "the average forecast" if len(found.outline.forecasts) > 1 else "central estimates"
    heading(panel, f"Growth of {_START}, on {forecasts}")
    ruled(panel.yaxis, Scale("", 1, 0, "", ""))
    panel.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    panel.set_xlim(0, horizon)
    panel.set_xlabel("Years", fontsize=9, color=MUTED)
    panel.legend(loc="upper left", frameon=False, fontsize=9, labelcolor=MUTED)
    return figure
