"""The look that all figures share, and their SVG. Nothing here touches pyplot."""

import io
import re
import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar, copy_context
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from rrcone.base.quiet import ignoring
from rrcone.report.wording import Scale, plain

INK, MUTED, RULE = "#1c2733", "#5d6b7a", "#e2e7ec"
RIVAL = "#b5432e"


class _Colours(dict[str, str]):
    def __missing__(self, name: str) -> str:
        """Candidate mixes, which the user names, share one colour."""
        return "#8a6d3b"


COLOURS = _Colours(
    {
        "held": "#7a4a9e",
        "minimax regret": "#17508c",
        "classical": "#d98a1f",
        "absolute robust": "#2a8f7b",
        "minimum variance": "#6fa8d6",
        "equal weight": "#8b96a3",
        "current": "#3d4652",
        "benchmark": "#a8678a",
    }
)
PERCENT = Scale("", 100, 1, "%", "")
NARROW = ContextVar("narrow", default=False)  # whether the figure in hand is for a phone
_WIDTH, _NARROW_WIDTH = 9.6, 4.2
_HEADING: dict[str, Any] = {"fontsize": 10, "fontweight": "bold"}
# Matplotlib takes its SVG settings from a global table only, so pages borrow it in turn.
_SETTINGS_LOCK = threading.Lock()


class Canvas(Figure):
    """A figure that shows itself in a notebook, though pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def canvas(
    height: float, rows: int = 1, columns: int = 1, **grid: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure of the page's width, and its styled panels."""
    if NARROW.get() and columns == 2:
        rows, columns, height = 2, 1, 2 * height
        grid.pop("width_ratios", None)
    width = _NARROW_WIDTH if NARROW.get() else _WIDTH
    figure = Canvas((width, height), layout="constrained", facecolor="white")
    grid["gridspec_kw"] = {"wspace": 0.06}
    panels = list(figure.subplots(rows, columns, squeeze=False, **grid).flat)
    for panel in panels:
        panel.set(facecolor="white", axisbelow=True)
        panel.spines[:].set_visible(False)
        panel.tick_params(length=0, labelsize=9, labelcolor=MUTED, pad=5)
    return figure, panels


def heading(panel: Axes, text: str, colour: str = INK) -> None:
    """Title a panel."""
    panel.set_title(text, loc="left", color=colour, **_HEADING)


def ruled(axis: Axis, scale: Scale, label: str = "") -> None:
    """Give an axis grid lines, and ticks in the scale's unit."""
    axis.set_major_locator(MaxNLocator(4 if NARROW.get() else 6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{round(value * scale.factor, 10):zg}{scale.sign}")
    )
    axis.grid(True, color=RULE, linewidth=0.8)
    axis.set_label_text(label, fontsize=9, color=MUTED)


def name_rows(panel: Axes, names: Sequence[str]) -> None:
    """Label rows from the top. A name is never read as mathematics."""
    labels = [shortened(name) for name in names]
    # Panels that share an axis share its words, but each has labels of its own to style.
    for each in panel.get_shared_y_axes().get_siblings(panel):
        each.set_yticks(range(len(names)), labels, parse_math=False, usetex=False, color=INK)
    panel.set_ylim(len(names) - 0.4, -0.6)


def shortened(name: str) -> str:
    """Cut the middle from a long name, as share classes differ at the end."""
    text, most = plain(name), 20 if NARROW.get() else 26
    return text if len(text) <= most else f"{text[: most - 9]}…{text[-8:]}"


def legend(panel: Axes, columns: int = 3) -> None:
    """Put a key above a panel, opposite its heading."""
    handles, labels = panel.get_legend_handles_labels()
    if NARROW.get():
        panel.set_title(panel.get_title("left"), loc="left", pad=20, color=INK, **_HEADING)
    panel.legend(
        handles,
        labels,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0.1,
        handletextpad=0.4,
        handlelength=1.2,
        columnspacing=1.0,
        ncols=columns,
        frameon=False,
        fontsize=9,
        labelcolor=MUTED,
    )


def svg(name: str, draw: Callable[[], Figure], narrow: bool) -> str:
    """Draw a figure in matplotlib's default style, as an SVG element whose words are text."""
    defaults: Any = {k: v for k, v in matplotlib.rcParamsDefault.items() if k != "backend"}
    settings = defaults | {"svg.fonttype": "none", "svg.hashsalt": f"{name} {narrow}"}
    context = copy_context()
    context.run(NARROW.set, narrow)
    buffer = io.StringIO()
    # The browser supplies the letters, so those that matplotlib's font lacks do not matter.
    missing = "Glyph .* missing|Matplotlib currently does not support"
    with _SETTINGS_LOCK, matplotlib.rc_context(settings), ignoring(missing):
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        context.run(draw).savefig(buffer, format="svg", metadata=metadata)
    text = buffer.getvalue()
    # Every figure numbers its groups from 1, and ids must be unique in a page.
    return re.sub(r'<g id="[^"]*"', "<g", text[text.index("<svg") :])
