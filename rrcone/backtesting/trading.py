"""What the solves of a sequential backtest know about trading."""

from dataclasses import dataclass, replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.problem.constraints import Constraints


@dataclass(frozen=True, eq=False)
class Trading:
    """The weights held at the start, if any, and a limit on each rebalancing's turnover.

    ``costs`` are for a year, as utility is: those of a trade over the years that it is held.
    """

    start: Array | None
    costs: Array
    max_turnover: float | None

    def terms(self, limits: Constraints, held: Array, kept: list[int]) -> Constraints:
        """Return ``limits`` for a trade from ``held``, over the ``kept`` assets in that order.

        Any other is sold, which uses up turnover.
        """
        most = self.max_turnover
        if most is not None:
            most = max(most - np.abs(np.delete(held, kept)).sum(), 0.0)
        return replace(limits, previous=held[kept], costs=self.costs[kept], max_turnover=most)
