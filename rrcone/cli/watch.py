"""The clock, the progress display and Ctrl-C, for all the solves of one command."""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from rich import progress as bars

from rrcone import Progress
from rrcone.cli import terminal
from rrcone.report.wording import Scale


class Watch:
    """A ``progress`` callback that shows the bounds, and stops the solve after Ctrl-C."""

    def __init__(self, time_limit: float | None) -> None:
        self.interrupted = False
        self._deadline = None if time_limit is None else time.monotonic() + time_limit
        self._display: bars.Progress | None = None
        self._scale: Scale | None = None

    def settings(self, share: float) -> dict[str, Any]:
        """Return the arguments that give a solve its share of the time left, and watch it."""
        left = None if self._deadline is None else max(self._deadline - time.monotonic(), 0.0)
        seconds = 0.0 if self.interrupted else left and share * left
        return {"time_limit": seconds, "progress": self}

    def __call__(self, progress: Progress) -> bool:
        if self._display is not None:
            detail = progress.phase
            if self._scale is not None and math.isfinite(progress.gap):
                bracket = self._scale.bracket(progress.lower, progress.upper)
                detail = f"{bracket}, gap {progress.gap:.2%} ({detail})"
            self.tell(detail)
        return self.interrupted

    def tell(self, detail: str) -> None:
        """Say on the display what is happening."""
        if self._display is not None:
            detail = "stopping; Ctrl-C again quits" if self.interrupted else detail
            self._display.update(self._display.task_ids[0], detail=detail)

    @contextmanager
    def showing(self, title: str, scale: Scale | None = None) -> Iterator[None]:
        """Show progress on a terminal, and keep a solver's own output off standard output."""
        display = progress_display(
            bars.SpinnerColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.description}: {task.fields[detail]}", markup=False),
        )
        display.add_task(title, total=None, detail="starting")
        self._display, self._scale = None if display.disable else display, scale
        try:
            with display, redirect_stdout(sys.stderr):
                yield
        finally:
            self._display = None

    def interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True
        self.tell("")


def progress_display(*columns: bars.ProgressColumn) -> bars.Progress:
    """Return a display on standard error that leaves no trace, and is silent in a pipe."""
    return bars.Progress(
        *columns,
        console=terminal.console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )


@contextmanager
def watching(time_limit: float | None) -> Iterator[Watch]:
    """Start the clock. Inside, the first Ctrl-C ends the solves early and the second quits."""
    watch = Watch(time_limit)
    if threading.current_thread() is not threading.main_thread():
        yield watch
        return
    before = signal.signal(signal.SIGINT, watch.interrupt)
    try:
        yield watch
    finally:
        signal.signal(signal.SIGINT, before)
