"""A whole problem, and the arithmetic that every layer shares.

Inside the package every objective is a *score* to maximise: minimum variance scores ``−xᵀQx``.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets
from rrcone.problem.mandate import FEASIBILITY, Mandate
from rrcone.problem.objectives import MaxReturn, MinVariance, Objective, Sharpe, Utility
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.presolve import presolve
from rrcone.problem.sets import UncertaintySet

_RISKLESS = 1e-15


class Criterion(StrEnum):
    """The function that poses a problem."""

    NOMINAL = "nominal"
    WORST_CASE = "worst_case"
    MINIMAX_REGRET = "minimax_regret"
    MAX_REGRET = "max_regret"


@dataclass(frozen=True)
class Units:
    """What one unit of return and one of variance are worth in the user's own units."""

    returns: float = 1.0
    variances: float = 1.0


@dataclass(frozen=True, eq=False)
class Problem:
    """A criterion, an objective, a set and a mandate. A nominal problem has one scenario.

    ``held`` is the portfolio that ``max_regret`` judges. Methods and certificates work on the
    `normalised` problem, whose data is of order 1.
    """

    criterion: Criterion
    objective: Objective
    uncertainty: UncertaintySet
    mandate: Mandate
    adversary: str = "omniscient"
    scaled: bool = False
    rivals: Array | None = None
    held: Array | None = None
    units: Units = Units()

    @cached_property
    def region(self) -> Polyhedron:
        return presolve(self.mandate)

    @property
    def size(self) -> int:
        return self.uncertainty.size

    @property
    def assets(self) -> Assets:
        return self.uncertainty.assets

    @property
    def is_regret(self) -> bool:
        return self.criterion in (Criterion.MINIMAX_REGRET, Criterion.MAX_REGRET)

    @property
    def is_sharpe(self) -> bool:
        return isinstance(self.objective, Sharpe)

    @property
    def reward(self) -> float:
        """The score is ``reward · return − penalty · variance``, unless it is a Sharpe ratio."""
        return 0.0 if isinstance(self.objective, MinVariance) else 1.0

    @property
    def penalty(self) -> float:
        if isinstance(self.objective, Utility):
            return self.objective.risk_aversion
        return 1.0 if isinstance(self.objective, MinVariance) else 0.0

    @property
    def target(self) -> float | None:
        """The least return that the objective allows."""
        return self.objective.target_return if isinstance(self.objective, MinVariance) else None

    @property
    def cap(self) -> float | None:
        """The largest variance that the objective allows."""
        return self.objective.max_variance if isinstance(self.objective, MaxReturn) else None

    @property
    def risk_free(self) -> float:
        return self.objective.risk_free if isinstance(self.objective, Sharpe) else 0.0

    @property
    def has_limit(self) -> bool:
        return self.target is not None or self.cap is not None

    @property
    def has_risk_limit(self) -> bool:
        """Whether a variance cap or a tracking limit makes the feasible set curved."""
        return self.cap is not None or self.mandate.max_tracking_error is not None

    @property
    def value_unit(self) -> float:
        """What one unit of the criterion is worth in the user's units."""
        return 1.0 if self.scaled else self.score_unit

    @property
    def score_unit(self) -> float:
        if self.is_sharpe:
            return self.units.returns / math.sqrt(self.units.variances)
        return self.units.returns if self.reward else self.units.variances

    def net_return(self, x: Array, mean: Array) -> float:
        """The return after costs and, for a Sharpe ratio, after the risk-free rate."""
        return float((mean - self.risk_free) @ x) - self.mandate.trading_cost(x)

    def return_row(self, mean: Array) -> Array:
        """`net_return` is ``return_row(mean) @ v − region.cost_offset``. Means may be rows."""
        return self.region.pad(mean - self.risk_free) - self.region.cost

    def score(self, x: Array, mean: Array, covariance: Array) -> float:
        return self.combine(self.net_return(x, mean), float(x @ covariance @ x))

    def scores(self, x: Array, means: Array, covariances: Array) -> Array:
        """Return the score in each of several cases, which have one covariance or one each."""
        returns = (means - self.risk_free) @ x - self.mandate.trading_cost(x)
        variances = np.broadcast_to(covariances @ x @ x, len(means))
        if not self.is_sharpe:
            return np.asarray(self.reward * returns - self.penalty * variances)
        return np.array([self.combine(*pair) for pair in zip(returns, variances, strict=True)])

    def exposure(self, x: Array, covariance: Array) -> Array:
        """Return the weights, which for a Sharpe ratio are scaled to unit risk."""
        if not self.is_sharpe:
            return x
        variance = float(x @ covariance @ x)
        return x / math.sqrt(variance) if variance > _RISKLESS else 0 * x

    def combine(self, net_return: float, variance: float) -> float:
        """Return the score of a portfolio with these moments."""
        if not self.is_sharpe:
            return self.reward * net_return - self.penalty * variance
        if variance > _RISKLESS:
            return net_return / math.sqrt(variance)
        return 0.0 if abs(net_return) <= FEASIBILITY else math.copysign(math.inf, net_return)

    def breaches(
        self,
        x: Array,
        *,
        point: Array | None = None,
        slacks: tuple[Array | None, Array | None] = (None, None),
        bound_slack: float = 0.0,
    ) -> Iterator[str]:
        """Name each constraint that ``x`` breaks.

        The objective's own limit must hold at ``point``, or by default over the whole set.
        ``slacks`` sharpen the variance of ``x`` and of ``x − benchmark`` over a covariance box.
        """
        mandate, uncertainty = self.mandate, self.uncertainty
        yield from mandate.breaches(x, self.assets, bound_slack)
        if (limit := mandate.max_tracking_error) is not None:
            variance = uncertainty.variance_ceiling(x - mandate.benchmark, slacks[1])
            if variance > (limit + FEASIBILITY * max(1, limit)) ** 2:
                yield "max_tracking_error"
        if (target := self.target) is not None:
            mean = uncertainty.mean_at(uncertainty.lowest_return(x) if point is None else point)
            if self.net_return(x, mean) < target - FEASIBILITY * max(1, abs(target)):
                yield "target_return"
        if (cap := self.cap) is not None:
            if point is None:
                variance = uncertainty.variance_ceiling(x, slacks[0])
            else:
                variance = float(x @ uncertainty.covariance_at(point) @ x)
            if variance > (math.sqrt(cap) + FEASIBILITY * max(1, math.sqrt(cap))) ** 2:
                yield "max_variance"

    def natural_units(self) -> Units:
        """Return units in which a typical asset's variance and score are about 1."""
        variances = np.diag(self.uncertainty.covariance_at(self.uncertainty.middle))
        risky = variances[variances > 1e-14 * variances.max()]
        variance = float(np.median(risky)) if len(risky) else 1.0
        returns = max(float(np.mean(self.uncertainty.reach)), abs(self.risk_free))
        if isinstance(self.objective, Utility) and len(risky):
            returns = max(returns, self.penalty * variance / math.sqrt(self.size))
        return Units(returns or variance, variance)

    def normalised(self, units: Units | None = None) -> "Problem":
        """Return the same problem in other units, by default its natural ones."""
        units = units or self.natural_units()
        returns, variances = units.returns, units.variances
        objective: Objective
        match self.objective:
            case Utility(aversion):
                objective = Utility(aversion * variances / returns)
            case MinVariance(target):
                objective = MinVariance(target and target / returns)
            case MaxReturn(cap):
                objective = MaxReturn(cap and cap / variances)
            case Sharpe(rate):
                objective = Sharpe(rate / returns)
        limit = self.mandate.max_tracking_error
        mandate = replace(
            self.mandate,
            costs=self.mandate.costs / returns,
            max_tracking_error=limit and limit / math.sqrt(variances),
        )
        return replace(
            self,
            objective=objective,
            uncertainty=self.uncertainty.rescaled(returns, variances),
            mandate=mandate,
            units=Units(self.units.returns * returns, self.units.variances * variances),
        )
