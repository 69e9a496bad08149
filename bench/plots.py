"""The pictures of a run, drawn from its records."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bench.isolation import Record

_TOLERANCE = 1e-3
_STYLES = ("-", "--", "-.", ":")


def draw(records: list[Record], folder: Path) -> list[Path]:
    """Write each picture for which there are records."""
    studies, written = _grouped(records, "study"), []
    pictures = {"profile": (_profile, "families"), "scaling": (_scaling, "scaling")}
    for name, (paint, study) in (pictures | {"convergence": (_convergence, "convergence")}).items():
        if study in studies:
            figure = Figure(figsize=(10, 4.2), layout="constrained")
            panels = figure.subplots(1, 2)
            paint(*panels, studies)
            for axes in panels:
                axes.grid(alpha=0.25)
                axes.spines[["top", "right"]].set_visible(False)
                if axes.lines:
                    below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17), "ncols": 3}
                    axes.legend(fontsize=8, frameon=False, **below)
            written.append(folder / f"{name}.png")
            figure.savefig(written[-1], dpi=110)
    return written


def ratios(records: list[Record]) -> dict[str, list[float]]:
    """Return each route's time over the best, on each problem: infinity where it did not solve it.

    A route solves a problem if its gap is within the tolerance of the least that any route proved.
    """
    table = defaultdict(list)
    for rivals in _grouped(records, "problem").values():
        enough = min(record.get("gap", math.inf) for record in rivals) + _TOLERANCE
        times = {
            r["route"]: r["seconds"] if r.get("gap", math.nan) <= enough else math.inf
            for r in rivals
        }
        for route, seconds in times.items():
            table[route].append(seconds / min(times.values()) if seconds < math.inf else math.inf)
    return table


def _profile(left: Axes, right: Axes, studies: dict[str, list[Record]]) -> None:
    """Draw Dolan and Moré's performance profile."""
    for axes, methods in ((left, False), (right, True)):
        table = ratios([r for r in studies["families"] if ("radius=" in r["problem"]) == methods])
        end = 2 * max(ratio for row in table.values() for ratio in [1, *row] if ratio < math.inf)
        for i, (route, row) in enumerate(table.items()):
            steps = np.array([1, *sorted(ratio for ratio in row if ratio < math.inf), end])
            shares = [np.mean(np.array(row) <= step) for step in steps]
            axes.step(steps, shares, _STYLES[i % 4], where="post", label=route)
        title = "Methods for an ellipsoid" if methods else "Back ends, every model family"
        axes.set(title=f"{title} ({len(row)} problems)", xscale="log", ylim=(-0.03, 1.03))
        axes.set(xlabel="Time over that of the fastest route", ylabel="Share of problems solved")


def _scaling(left: Axes, right: Axes, studies: dict[str, list[Record]]) -> None:
    for axes, study, size in ((left, "scaling", "assets"), (right, "scenarios", "scenarios")):
        timed = [record for record in studies.get(study, []) if "seconds" in record]
        for route, rows in _grouped(timed, "route").items():
            axes.loglog([r[size] for r in rows], [r["seconds"] for r in rows], "o-", label=route)
        ticks = sorted({record[size] for record in timed})
        axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
        axes.set_xticks([], minor=True)
        axes.set(xlabel=size.capitalize(), ylabel="Seconds")
    left.set_title("Ellipsoid, long only, generated markets")
    right.set_title("Scenarios with one covariance")


def _convergence(left: Axes, right: Axes, studies: dict[str, list[Record]]) -> None:
    """Draw each method's lower bound against the best upper bound that any of them proved."""
    problems = _grouped([r for r in studies["convergence"] if "trace" in r], "problem")
    for axes, (problem, rows) in zip((left, right), problems.items(), strict=False):
        upper = min(record["upper"] for record in rows)
        for i, record in enumerate(r for r in rows if r["route"] != "splitting"):
            seconds, lower, _ = np.array(record["trace"]).T
            gap = 100 * np.maximum(1 - lower[lower > 0] / upper, 1e-6)
            axes.step(seconds[lower > 0], gap, _STYLES[i], where="post", label=record["route"])
        axes.set(title=problem, xscale="log", yscale="log", xlabel="Seconds")
        axes.set_ylabel("Gap to the best upper bound, %")


def _grouped(records: list[Record], key: str) -> dict[str, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record[key]].append(record)
    return dict(groups)
