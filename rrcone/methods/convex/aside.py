"""Solving a second problem on the clock of the first."""

import math
from collections.abc import Callable
from dataclasses import replace

from rrcone.methods.run import Progress, Run


def aside(run: Run, listen: Callable[[Progress], bool] | None = None) -> Run:
    """Return a run whose bounds stay out of ``run``'s trace, and that ``listen`` can stop.

    Without ``listen`` it is never stopped: there is no answer until it has ended.
    """
    return replace(
        run,
        time_limit=None,
        progress=listen,
        unit=1.0,
        interrupted=run.interrupted and listen is not None,
        notes=[],
        details={},
        trace=[],
        lower=-math.inf,
        upper=math.inf,
    )
