"""The picture of the regret frontier."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from rrcone import Result
from rrcone.api.outline import Outline, names_of
from rrcone.report.canvas import (
    COLOURS,
    INK,
    MUTED,
    PERCENT,
    canvas,
    heading,
    legend,
    ruled,
    shortened,
)
from rrcone.report.tradeoff import central_values
from rrcone.report.wording import ROUGH_WEIGHT, capital, measure_of, scale_for, scale_of

_BLUE = COLOURS["minimax regret"]
# Okabe and Ito's colours, less the blue and the orange that mean the two ends here.
_LINES = ("#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#3d4652", "#8C8C8C")
_MOST_NUMBERED = 15


def plot_regret_frontier(points: Sequence[Result], outline: Outline | None = None) -> Figure:
    """Draw the result of `rrcone.regret_frontier`, and up to six weights that change most."""
    outline = outline or Outline.of(points[0])
    values = np.array(central_values(points, outline))
    found, proved = np.array([(point.value, point.upper) for point in points]).T
    proved[np.isinf(proved)] = np.nan
    figure, (curve, weights) = canvas(3.8, columns=2, width_ratios=[3, 2])
    curve.fill_betweenx(values, found, proved, color=_BLUE, alpha=0.12, linewidth=0)
    curve.plot(proved, values, "o-", color=_BLUE, markersize=4, markerfacecolor="white")
    for i, name in ((0, "minimax regret"), (-1, "classical")):
        curve.plot(proved[i], values[i], "o", ms=8, color=COLOURS[name], label=capital(name))
    numbers = np.arange(1, len(points) + 1)
    numbered = len(points) <= _MOST_NUMBERED and np.ptp(values)
    for i, place in enumerate(zip(proved, values, strict=True) if numbered else (), 1):
        curve.annotate(str(i), place, (5, -10), textcoords="offset points", size=8, color=MUTED)
    heading(curve, f"{capital(measure_of(outline.objective))} at the centre")
    ruled(curve.xaxis, scale_for(outline), "Proved bound on the maximum regret")
    ruled(curve.yaxis, scale_of(outline.objective))
    curve.margins(0.08)
    legend(curve)

    paths, names = np.array([point.weights for point in points]), names_of(points[0])
    moving = np.lexsort([-np.abs(paths[0]), -np.ptp(paths, axis=0).round(6)])
    moving = moving[np.ptp(paths, axis=0)[moving] >= ROUGH_WEIGHT]
    for asset, colour in zip(moving, _LINES, strict=False):
        weights.plot(numbers, paths[:, asset], color=colour, label=" ")
    heading(weights, "Weights that change most" if len(moving) else "No weight changes")
    ruled(weights.yaxis, PERCENT)
    weights.set_xticks(numbers[:: -(-len(points) // 11)])
    weights.set_xlabel("Point", fontsize=9, color=MUTED)
    if not len(moving):
        return figure
    key = weights.legend(
        loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, handlelength=1
    )
    # A name is set afterwards, since a legend hides one that starts with an underscore.
    for text, asset in zip(key.get_texts(), moving, strict=False):
        text.set(text=shortened(names[asset]), parse_math=False, usetex=False, color=INK)
    return figure
