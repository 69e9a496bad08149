"""Solving a second problem on the clock of the first."""

import math
from collections.abc import Callable
from dataclasses import replace

from rrcone.methods.context import Progress, SolveContext


def aside(run: SolveContext, listen: Callable[[Progress], bool] | None = None) -> SolveContext:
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
