"""Figures that set the portfolios side by side."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rrcone import Result
from rrcone.api.comparison import Comparison, compare
from rrcone.report.canvas import (
    COLOURS,
    INK,
    MUTED,
    NARROW,
    PERCENT,
    canvas,
    heading,
    name_rows,
    ruled,
    shortened,
)
from rrcone.report.wording import (
    LEAST_WEIGHT,
    ROUGH_WEIGHT,
    capital,
    measure_of,
    per,
    percent,
    scale_for,
    scale_of,
)

_MOST_ASSETS = 20
_MOST_NAMED = 25
_MARKERS = dict(zip(COLOURS, "Pos^vDXh", strict=True))


def plot_weights(subject: Comparison | Result) -> Figure:
    """Draw each portfolio's weights. Beyond 20 assets, the smallest holdings are summed."""
    found = subject if isinstance(subject, Comparison) else compare(subject, frontier=False)
    portfolios = found.portfolios[: 3 if NARROW.get() else None]
    weights = np.array([p.weights for p in portfolios])
    # The result's own holdings count double, so that its largest are always among those shown.
    importance = np.abs(weights).max(axis=0) + np.abs(weights[0])
    count = _MOST_ASSETS if weights.shape[1] > _MOST_ASSETS + 1 else weights.shape[1]
    ranked = np.argsort(-importance, kind="stable")
    shown = sorted(ranked[:count], key=lambda i: -weights[0, i].round(6))
    names, table = [found.assets[i] for i in shown], weights[:, shown]
    if rest := len(ranked) - count:
        names.append(f"{rest} others together")
        table = np.column_stack([table, weights[:, ranked[count:]].sum(axis=1)])
    # The sum of the rest has no bar: it would dwarf the holdings.
    low, high = min(table[:, :count].min(), 0.0), max(table[:, :count].max(), 0.01)
    figure, panels = canvas(0.5 + 0.25 * len(names), columns=len(table), sharey=True)
    for panel, portfolio, row in zip(panels, portfolios, table, strict=True):
        colour = COLOURS[portfolio.name]
        panel.barh(range(count), row[:count], height=0.66, color=colour)
        panel.axvline(0, color=MUTED, linewidth=0.6)
        panel.set(
            xlim=(low, high + (0.4 if NARROW.get() else 0.12) * len(table) * (high - low)),
            xticks=[],
        )
        heading(panel, capital(portfolio.name).replace(" ", "\n"), colour)
        for i, weight in enumerate(row):
            if abs(weight) >= ROUGH_WEIGHT:
                _label(panel, percent(weight, 1), max(weight, 0) if i < count else 0, i)
    name_rows(panels[0], names)
    return figure


def plot_regret(subject: Comparison | Result) -> Figure:
    """Draw each portfolio's maximum regret and its worst objective.

    A bar is solid up to the lower bound on regret, and pale from there to the upper bound.
    """
    found = subject if isinstance(subject, Comparison) else compare(subject, frontier=False)
    outline, portfolios = found.outline, found.portfolios
    regrets, scores = scale_for(outline), scale_of(outline.objective)
    known = any(p.regret for p in portfolios)
    figure, panels = canvas(0.7 + 0.34 * len(portfolios), columns=1 + known, sharey=True)
    for i, portfolio in enumerate(portfolios):
        colour, worst = COLOURS[portfolio.name], portfolio.worst_objective
        _bar(panels[-1], i, [worst], colour, scores.number(worst))
        if known:
            ends = portfolio.regret or ()
            _bar(panels[0], i, list(ends), colour, regrets.bracket(*ends) if ends else "not known")
    measure = measure_of(outline.objective)
    better = "lower" if measure == "variance" else "higher"
    gap, room = ("\n", 2.0) if NARROW.get() else (" ", 1.0)
    titles = [(f"Maximum regret{gap}(lower is better)", regrets)] * known
    titles.append((f"Worst {measure}{gap}({better} is better)", scores))
    for panel, (title, scale) in zip(panels, titles, strict=True):
        low, high = min(panel.dataLim.x0, 0.0), max(panel.dataLim.x1, 0.0)
        span = high - low or 0.01
        panel.set_xlim(low - 0.02 * span, high + room * (0.55 if scale is regrets else 0.22) * span)
        panel.axvline(0, color=MUTED, linewidth=0.6)
        heading(panel, title)
        panel.set_xticks([])
    name_rows(panels[0], [capital(p.name) for p in portfolios])
    return figure


def plot_frontier(subject: Comparison | Result) -> Figure:
    """Draw the efficient frontier at the centre of the set, with the portfolios and the assets."""
    found = subject if isinstance(subject, Comparison) else compare(subject)
    figure, (panel,) = canvas(4.8 if NARROW.get() else 3.9)
    if len(found.frontier):
        panel.plot(*found.frontier.T, color=INK, linewidth=1.3, label="Efficient frontier")
    for rank, p in enumerate(found.portfolios):
        # Marks on one spot would smudge, so a repeated portfolio appears in the key alone.
        first = next(
            q for q in found.portfolios if np.allclose(q.weights, p.weights, 0, LEAST_WEIGHT)
        )
        panel.plot(
            [p.volatility] if first is p else [],
            [p.expected_return] if first is p else [],
            marker=_MARKERS.get(p.name, f"${rank}$"),
            linestyle="none",
            color=COLOURS[p.name],
            markersize=12 if rank == 0 else 9,
            markeredgecolor="white" if p.name in _MARKERS else "none",
            label=capital(p.name) + ("" if first is p else f"\n(= {first.name})"),
            zorder=3 + 0.1 * rank,
        )
    _mark_assets(panel, found)
    ruled(panel.xaxis, PERCENT, f"Volatility {per(found.outline.annual)}")
    ruled(panel.yaxis, PERCENT, _returns(found))
    _key(figure)
    return figure


def _returns(found: Comparison) -> str:
    net = ", net of costs" * found.outline.policy.charges
    return f"Arithmetic return {per(found.outline.annual)}{net}"


def _key(figure: Figure) -> None:
    place: Any = "outside lower center" if NARROW.get() else "outside right upper"
    figure.legend(loc=place, ncols=1 + NARROW.get(), frameon=False, fontsize=9, labelspacing=0.9)


def _mark_assets(panel: Axes, found: Comparison) -> None:
    """Mark single assets, except those so far out that the portfolios would be squeezed."""
    means, risks, box = found.mean, found.outline.volatilities, panel.dataLim
    width, height = max(box.width, 0.05), max(box.height, 0.05)
    near = (risks <= box.x1 + width) & (means >= box.y0 - height / 2) & (means <= box.y1 + height)
    if not near.any():
        return
    label = "Single assets" if near.all() else f"Single assets ({near.sum()} of {len(near)})"
    panel.plot(risks[near], means[near], ".", color="#a9b3be", zorder=1, label=label)
    panel.margins(0.07)
    if near.sum() > _MOST_NAMED:
        return
    # A name goes below or above its mark, where it covers no portfolio, frontier or other name.
    (left, right), (bottom, top) = panel.get_xlim(), panel.get_ylim()
    line, letter = 0.05 * (top - bottom), (0.02 if NARROW.get() else 0.009) * (right - left)
    taken = [(p.volatility, p.expected_return, 3 * letter) for p in found.portfolios]
    along = np.linspace(found.frontier[:-1], found.frontier[1:], 8).reshape(-1, 2)
    taken += [(x, y, 0.0) for x, y in along]
    for i in np.flatnonzero(near):
        name = shortened(found.assets[i])
        x, size = risks[i], len(name) * letter
        for y in (means[i] - 0.6 * line, means[i] + 0.6 * line):
            gaps = ((abs(x - u) - (size + w) / 2, abs(y - v) / line, w) for u, v, w in taken)
            if all(across > 0 or down > (0.8 if w else 0.45) for across, down, w in gaps):
                text = panel.text(x, y, name, ha="center", va="center", fontsize=7.5, color=MUTED)
                text.set(parse_math=False, usetex=False)
                taken.append((x, y, size))
                break


def _bar(panel: Axes, row: int, ends: list[float], colour: str, text: str) -> None:
    """Draw a bar that is solid as far as all the ends reach, and pale beyond."""
    finite = [end for end in ends if math.isfinite(end)]
    for end in finite:
        solid = end == min(finite, key=abs)
        panel.barh(row, end, height=0.62, color=colour, alpha=1.0 if solid else 0.35, linewidth=0)
    panel.update_datalim([(0, row)])
    _label(panel, text, max([0.0, *finite]), row)


def _label(panel: Axes, text: str, x: float, y: float) -> None:
    panel.annotate(
        text, (x, y), (4, 0), textcoords="offset points", va="center", fontsize=8.5, color=INK
    )
