"""Blocks for the limits that depend on the set: target return, variance cap, tracking error."""

import math
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR
from rrcone.cones import Cone, Solution
from rrcone.models.moments import Reader, box_slack, worst_return, worst_risk
from rrcone.models.portfolio import Portfolio
from rrcone.problem.sets import UncertaintySet


@dataclass(frozen=True, eq=False)
class Prices:
    """The multipliers of the limits, and the points at which they bind: see `DualBound`."""

    limit: float = 0.0
    limit_point: Array | None = None
    tracking: float = 0.0
    tracking_point: Array | None = None


class Limits:
    """Adds the limits to a portfolio's program, and reads their prices.

    The objective's limit holds over ``within``, by default the problem's set. The limits named in
    ``margins`` must hold with ``gamma`` to spare.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        within: UncertaintySet | None = None,
        margins: tuple[str, ...] = (),
    ) -> None:
        self.portfolio, problem = portfolio, portfolio.problem
        self.own = within is not None and within is not problem.uncertainty
        # By block: the reader of its point, and the slope of the limit in the checker's form.
        self.readers: dict[str, tuple[Reader, float]] = {}
        within = within or problem.uncertainty
        if not portfolio.bind:
            return

        def add(block: str, variable: str, sign: float, level: float, reader: Reader) -> None:
            others = {variable: sign} | ({"gamma": -1.0} if block in margins else {})
            portfolio.add(block, Cone.NONNEGATIVE, portfolio.constant(-sign * level), others)
            # The checker squares a limit on risk.
            self.readers[block] = reader, 1.0 if sign > 0 else 2 * max(level, NEAR)

        if problem.target is not None:
            add("limit", "mean", 1.0, problem.target, worst_return(portfolio, "mean", within))
        if problem.cap is not None:
            add(
                "limit", "risk", -1.0, math.sqrt(problem.cap), worst_risk(portfolio, "risk", within)
            )
        if (most := problem.mandate.max_tracking_error) is not None:
            benchmark = problem.mandate.benchmark
            reader = worst_risk(portfolio, "active_risk", problem.uncertainty, benchmark)
            add("tracking", "active_risk", -1.0, most, reader)

    def prices(self, solution: Solution, weight: float = 1.0) -> Prices:
        """Read the prices, for a Lagrangian in which the score has the multiplier ``weight``."""

        def read(block: str) -> tuple[float, Array | None]:
            if block not in self.readers:
                return 0.0, None
            reader, slope = self.readers[block]
            return max(float(solution.dual[block][0]), 0.0) / slope / weight, reader(solution)

        limit, point = read("limit")
        return Prices(limit, None if self.own else point, *read("tracking"))

    def slacks(self, solution: Solution) -> tuple[Array | None, Array | None]:
        """Return the `Certificate`'s slacks."""
        portfolio = self.portfolio
        with np.errstate(all="ignore"):
            return (
                box_slack(portfolio, solution, "risk"),
                box_slack(portfolio, solution, "active_risk", portfolio.problem.mandate.benchmark),
            )
