"""Figures of what a result proves: the worst case, the prior and the bounds."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from rrcone import Result
from rrcone.api.comparison import Comparison, compare
from rrcone.errors import InputError
from rrcone.report import account
from rrcone.report.canvas import (
    COLOURS,
    INK,
    MUTED,
    NARROW,
    PERCENT,
    RIVAL,
    RULE,
    canvas,
    heading,
    legend,
    name_rows,
    ruled,
)
from rrcone.report.scenario import most_at_stake, rank
from rrcone.report.wording import LEAST_WEIGHT, Scale, per, percent, scale_for

MOST_SCENARIOS = 10
_MOST_ASSETS = 14
_LEAST_GAP = 1e-8
_BLUE = COLOURS["minimax regret"]


def plot_worst_case(subject: Comparison | Result) -> Figure:
    """Draw the means in the scenario that hurts most, and the rival who wins there.

    It shows up to 14 held assets: those in which the rival differs most from the portfolio.
    """
    found = _alone(subject)
    worst, weights = found.result.worst_case, found.result.weights
    if worst is None:
        raise InputError("A nominal result has no worst case. Use worst_case or minimax_regret.")
    shown = most_at_stake(found, worst)[:_MOST_ASSETS]
    rows, centre, there = np.arange(len(shown)), found.mean[shown], worst.mean[shown]
    figure, (means, holdings) = canvas(0.8 + 0.29 * len(shown), columns=2, sharey=True)
    means.hlines(rows, centre, there, color="#b9c2cc", linewidth=1.6)
    means.plot(centre, rows, "o", color=MUTED, markerfacecolor="white", label="Central")
    means.plot(there, rows, "o", color=RIVAL, label="This scenario")
    own = COLOURS[found.portfolios[0].name]
    offset = 0.0 if worst.rival is None else 0.18
    holdings.barh(rows - offset, weights[shown], 0.7 - 2 * offset, color=own, label="Portfolio")
    if worst.rival is not None:
        holdings.barh(rows + offset, worst.rival[shown], 0.34, color=RIVAL, label="Rival")
    for panel, title in ((means, f"Mean {per(found.outline.annual)}"), (holdings, "Weight")):
        heading(panel, title)
        ruled(panel.xaxis, PERCENT)
        legend(panel)
    name_rows(means, [found.assets[i] for i in shown])
    return figure


def plot_prior(subject: Comparison | Result) -> Figure:
    """Draw the least favourable prior: the means in its 10 most likely scenarios.

    Colour is the distance from the central mean. The 14 assets shown are those that the
    scenarios' rivals hold most.
    """
    found = _alone(subject)
    prior = None if found.least is None else found.least.prior
    if prior is None:
        raise InputError("Only a result of minimax_regret has a prior.")
    stake = prior.probabilities @ np.abs(prior.rivals)
    shown = np.argsort(-stake, kind="stable")[:_MOST_ASSETS]
    most = 5 if NARROW.get() else MOST_SCENARIOS
    shares, means = prior.probabilities[:most], prior.means[:most, shown].T
    moves, height = means - found.mean[shown, None], 0.27 * len(shown)
    figure, (top, grid) = canvas(1.3 + height, rows=2, sharex=True, height_ratios=[0.8, height])
    bars = top.bar(range(len(shares)), shares, width=0.5, color=_BLUE)
    top.bar_label(bars, [percent(share, 1) for share in shares], padding=2, fontsize=9, color=INK)
    top.set_ylim(0, 1.35 * shares.max())
    top.set_yticks([shares.max() / 2], ["Probability"], color=INK)
    colours = LinearSegmentedColormap.from_list("moves", ["#e39a8b", "#f7f8fa", "#86b3dd"])
    reach = float(np.abs(moves).max()) or 1.0
    edges = (np.arange(size + 1) - 0.5 for size in moves.T.shape)
    grid.pcolormesh(*edges, moves, cmap=colours, vmin=-reach, vmax=reach, edgecolors="white")
    for (i, j), mean in np.ndenumerate(means):
        grid.text(j, i, percent(mean, 1), ha="center", va="center", fontsize=8.5, color=INK)
    grid.set_xticks(range(len(shares)), [rank(j) for j in range(len(shares))])
    name_rows(grid, [found.assets[i] for i in shown])
    return figure


def plot_bounds(subject: Comparison | Result) -> Figure:
    """Draw the proved bounds, and their relative gap, against the seconds of the solve."""
    found = _alone(subject)
    result = found.result
    steps = [(p.seconds, p.lower, p.upper, p.gap) for p in result.stats.trace]
    trace = np.array(steps or [(0.0, result.lower, result.upper, result.gap)])
    seconds, lower, upper, gap = np.where(np.isfinite(trace), trace, np.nan).T
    figure, (bounds, gaps) = canvas(2.8, columns=2, sharex=True, width_ratios=[3, 2])
    bounds.fill_between(seconds, lower, upper, step="post", color=_BLUE, alpha=0.08, linewidth=0)
    for panel, values, colour, label in (
        (bounds, upper, RIVAL, "Upper"),
        (bounds, lower, _BLUE, "Lower"),
        (gaps, np.maximum(gap, _LEAST_GAP), INK, None),
    ):
        panel.step(seconds, values, "o-", where="post", ms=4, markevery=[-1], c=colour, label=label)
    ruled(bounds.yaxis, scale_for(found.outline))
    low, high = bounds.get_ylim()
    # Bounds that agree must look so, and not be magnified until round-off parts them.
    margin = max(0.05 * max(abs(low), abs(high), LEAST_WEIGHT) - (high - low) / 2, 0.0)
    bounds.set_ylim(low - margin, high + margin)
    level = max(result.tolerance, _LEAST_GAP)
    gaps.axhline(level, color=MUTED, linestyle=":", linewidth=1, label="Tolerance")
    seen = [level, *np.maximum(gap[np.isfinite(gap)], _LEAST_GAP)]
    gaps.set(yscale="log", ylim=(min(seen) / 4, max(seen) * 4))
    gaps.yaxis.set_minor_locator(NullLocator())
    gaps.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{100 * value:.6f}".rstrip("0").rstrip(".") + "%")
    )
    gaps.yaxis.grid(True, color=RULE)
    span = seconds[-1] - seconds[0] or 20 * seconds[-1] or 1.0
    for panel, title in ((bounds, account.quantity(result)), (gaps, "Relative gap")):
        heading(panel, title)
        legend(panel)
        ruled(panel.xaxis, Scale("", 1, 2, "", ""), "Seconds")
        panel.set_xlim(max(seconds[0] - 0.05 * span, 0.0), seconds[-1] + 0.05 * span)
    return figure


def _alone(subject: Comparison | Result) -> Comparison:
    """These figures need no baseline."""
    if isinstance(subject, Comparison):
        return subject
    return compare(subject, baselines=(), frontier=False, time_limit=0)
