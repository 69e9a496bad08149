"""Writing to the terminal. Text is never read as markup, and control codes never pass."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rrcone.cli.messages import for_command
from rrcone.report.wording import plain

_WIDEST_PROSE = 100
_COLOURS = {"Note": "dim", "Warning": "yellow", "Error": "bold red"}


def console(*, stderr: bool = False) -> Console:
    """Return a console on the current stream. A pipe is wide, so that no row is folded."""
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure") and stream.errors != "backslashreplace":
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else 1000
    return Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


def say(text: str = "", style: str = "") -> None:
    """Write a paragraph to standard output."""
    out = console()
    for line in Text(plain(text), style).wrap(out, min(out.width, _WIDEST_PROSE)):
        line.rstrip()
        out.print(line)


def remark(kind: str, message: str) -> None:
    """Write a note, a warning or an error to standard error."""
    body = (plain(message), "dim" if kind == "Note" else "")
    console(stderr=True).print(Text.assemble((f"{kind}: ", _COLOURS[kind]), body))


def remarks(notes: Iterable[str], warnings: Iterable[str] = ()) -> None:
    """Write the library's notes and warnings."""
    for kind, messages in (("Note", notes), ("Warning", warnings)):
        for message in dict.fromkeys(messages):
            remark(kind, for_command(message))


def table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)
) -> None:
    """Write a table. Columns are aligned to the right, except those in ``left``."""
    titles = ["\n".join(map(plain, heading.split("\n"))) for heading in headings]
    cells, out = [[*map(plain, row)] for row in rows], console()
    # On a narrow terminal, a column of numbers takes the width of its longest word.
    columns = list(zip(titles, *cells, strict=True))
    widths = [max(map(len, " ".join(column).split() or [""])) for column in columns]
    tight = sum(widths) + 2 * len(widths) <= out.width < _WIDEST_PROSE
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, (title, *below) in enumerate(columns):
        side: Any = "left" if i in left else "right"
        fixed = tight and i not in left and " " not in "".join(below)
        grid.add_column(
            Text(title), justify=side, overflow="fold", width=widths[i] if fixed else None
        )
    for row in cells:
        grid.add_row(*map(Text, row))
    out.print(grid)
    out.print()


def emit(document: Mapping[str, Any]) -> None:
    """Write one strict JSON object, in which a number that is not finite is null."""
    sys.stdout.write(json.dumps(_strict(document), indent=2, allow_nan=False) + "\n")
    sys.stdout.flush()


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
