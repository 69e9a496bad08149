"""A whole problem, and the arithmetic that every layer shares.

Inside the package every objective is a *score* to maximise: minimum variance scores ``−xᵀQx``.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets
from rrcone.base.tolerances import FEASIBILITY, ROUND_OFF
from rrcone.problem.constraints.norms import RiskLimit
from rrcone.problem.covariance import Covariance
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import Objective, Units
from rrcone.problem.objectives.base import Score
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.presolve import presolve
from rrcone.problem.sets import FiniteSet, UncertaintySet

__all__ = ["Criterion", "Problem", "Units"]


# A factor form may be multiplied out up to this many assets. Up to a fifth as many, dense active
# sets are the quickest way to a classical portfolio.
_MOST_DENSE = 500


@contextmanager
def dense_up_to(assets: int) -> Iterator[None]:
    """Move the switch of `Problem.is_large`, in every thread, so small problems can reach it."""
    global _MOST_DENSE
    usual, _MOST_DENSE = _MOST_DENSE, assets
    try:
        yield
    finally:
        _MOST_DENSE = usual


class Criterion(StrEnum):
    """The function that poses a problem."""

    NOMINAL = "nominal"
    WORST_CASE = "worst_case"
    MINIMAX_REGRET = "minimax_regret"
    MAX_REGRET = "max_regret"


@dataclass(frozen=True, eq=False)
class Problem:
    """A criterion, an objective, a set and a mandate. A nominal problem has one scenario.

    ``held`` is the portfolio that ``max_regret`` judges. In regret ``mandate`` is the rival's,
    and the portfolio's too unless it has an ``own_mandate``: ask `own` whatever concerns the
    portfolio. Methods and certificates work on the `normalised` problem, whose data is of order 1.
    Under active utility its weights are the user's less the benchmark, which is its ``origin``.
    """

    criterion: Criterion
    objective: Objective
    uncertainty: UncertaintySet
    mandate: Mandate
    adversary: str = "omniscient"
    scaled: bool = False
    rivals: Array | None = None
    held: Array | None = None
    units: Units = field(default_factory=Units)
    own_mandate: Mandate | None = None
    origin: Array | None = None

    @property
    def own(self) -> "Problem":
        """The problem under the portfolio's constraints and costs."""
        return self._own or self

    @cached_property
    def _own(self) -> "Problem | None":
        mandate = self.own_mandate
        return None if mandate is None else replace(self, mandate=mandate, own_mandate=None)

    def under(self, mandate: Mandate) -> "Problem":
        """Return the problem with the portfolio under another mandate. A rival's is unchanged."""
        apart = self.rivals is None or mandate.selection is not None  # as in `pose`
        if self.is_regret and apart and not mandate.equals(self.mandate):
            return replace(self, own_mandate=mandate)
        return replace(self, mandate=mandate, own_mandate=None)

    @cached_property
    def region(self) -> Polyhedron:
        """The feasible set. With many assets and a factor covariance, its rows are sparse."""
        return presolve(self.mandate, sparse_rows=self.is_sparse)

    @property
    def is_sparse(self) -> bool:
        """Whether it has a factor covariance, and enough assets for that structure to pay."""
        return self.size > _MOST_DENSE // 5 and self.uncertainty.factor_form is not None

    @property
    def is_large(self) -> bool:
        """Whether it has a factor covariance, and too many assets for square matrices."""
        return self.size > _MOST_DENSE and self.uncertainty.factor_form is not None

    @property
    def dense(self) -> "Problem":
        """The problem with its covariance multiplied out, for the semidefinite methods."""
        return self if self.uncertainty.factor_form is None else self._dense

    @cached_property
    def _dense(self) -> "Problem":
        return replace(self, uncertainty=self.uncertainty.densified())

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
    def scenarios(self) -> FiniteSet:
        """The set, for those who know that it is finite."""
        if not isinstance(self.uncertainty, FiniteSet):
            raise ValueError("its proof is for scenarios")
        return self.uncertainty

    @property
    def covariance(self) -> Covariance:
        """The covariance, for those who know that it is certain."""
        if (covariance := self.uncertainty.fixed_covariance) is None:
            raise ValueError("its proof is for one covariance")
        return covariance

    @property
    def homogeneous(self) -> bool:
        """Whether the score is a ratio, and so linear in weights that are scaled to unit risk."""
        return self.objective.homogeneous

    @cached_property
    def _score(self) -> Score:
        return self.objective.score

    @property
    def reward(self) -> float:
        return self._score.reward

    @property
    def penalty(self) -> float:
        return self._score.penalty

    @property
    def target(self) -> float | None:
        """The least return that the objective allows."""
        return self._score.target

    @property
    def cap(self) -> float | None:
        """The largest variance that the objective allows."""
        return self._score.cap

    @property
    def risk_free(self) -> float:
        return self._score.hurdle

    @cached_property
    def risk_limits(self) -> list[RiskLimit]:
        """The variance cap, then the tracking limit, if there are such."""
        caps = [] if self.cap is None else [math.sqrt(self.cap)]
        own = [RiskLimit("max_variance", np.zeros(self.size), level) for level in caps]
        return own + self.mandate.risk_limits

    @property
    def has_impact(self) -> bool:
        """Whether the return is not linear over the region."""
        return self.mandate.impact is not None

    @property
    def has_limit(self) -> bool:
        return self.target is not None or self.cap is not None

    @property
    def has_risk_limit(self) -> bool:
        """Whether a variance cap or a tracking limit makes the feasible set curved."""
        return bool(self.risk_limits)

    @property
    def value_unit(self) -> float:
        """What one unit of the criterion is worth in the user's units."""
        return 1.0 if self.scaled else self.score_unit

    @property
    def score_unit(self) -> float:
        return self.objective.unit(self.units)

    def inward(self, weights: Array) -> Array:
        """Return the user's weights, or rows of them, as this problem's."""
        return weights if self.origin is None else weights - self.origin

    def outward(self, x: Array) -> Array:
        """Invert `inward`. The sum can miss a bound by round-off, so clip to the user's."""
        return x if self.origin is None else x + self.origin

    def net_return(self, x: Array, mean: Array) -> float:
        """The return after costs and, for a Sharpe ratio, after the risk-free rate."""
        return float(self.net_returns(x, mean))

    def net_returns(self, x: Array, means: Array) -> Array:
        """Return `net_return` for rows of weights, of means, or of both."""
        return np.asarray(np.vecdot(means - self.risk_free, x) - self.mandate.trading_cost(x))

    def scenario_returns(self, x: Array) -> Array:
        """Return `net_return` in each scenario, with no need to list their means."""
        return self.scenarios.returns(x) + self.net_return(x, np.zeros(self.size))

    def return_row(self, mean: Array) -> Array:
        """`net_return` is ``return_row(mean) @ v − region.cost_offset``, less any impact.

        The means may be rows.
        """
        return self.region.pad(mean - self.risk_free) - self.region.cost

    def score(self, x: Array, mean: Array, covariance: Array) -> float:
        return self.combine(self.net_return(x, mean), float(x @ covariance @ x))

    def scores(self, x: Array, means: Array, covariances: Array) -> Array:
        """Return the score in each of several cases, which have one covariance or one each."""
        return self.combined(self.net_returns(x, means), covariances @ x @ x)

    def combined(self, returns: Array, variances: Array) -> Array:
        """Return `combine` for each of some net returns, with one variance or one each."""
        if not self.homogeneous:
            return np.asarray(self.reward * returns - self.penalty * variances)
        return np.array([self.combine(*pair) for pair in np.broadcast(returns, variances)])

    def exposure(self, x: Array, covariance: Array) -> Array:
        """Return the weights, which for a Sharpe ratio are scaled to unit risk."""
        return self.objective.exposure(x, float(x @ covariance @ x)) if self.homogeneous else x

    def combine(self, net_return: float, variance: float) -> float:
        """Return the score of a portfolio with these moments."""
        return self.objective.combine(net_return, variance)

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
        Under one covariance and no target, ``x`` may be rows of weights.
        """
        mandate, uncertainty = self.mandate, self.uncertainty
        yield from mandate.breaches(x, self.assets, bound_slack)
        if (limit := mandate.max_tracking_error) is not None:
            variance = self._most_variance(x - mandate.benchmark, slacks[1])
            if variance > (limit + FEASIBILITY * max(1, limit)) ** 2:
                yield "max_tracking_error"
        if (target := self.target) is not None:
            mean = uncertainty.mean_at(uncertainty.lowest_return(x) if point is None else point)
            if self.net_return(x, mean) < target - FEASIBILITY * max(1, abs(target)):
                yield "target_return"
        if (cap := self.cap) is not None:
            if point is None:
                variance = self._most_variance(x, slacks[0])
            else:
                variance = float(x @ uncertainty.covariance_at(point) @ x)
            if variance > (math.sqrt(cap) + FEASIBILITY * max(1, math.sqrt(cap))) ** 2:
                yield "max_variance"

    def _most_variance(self, x: Array, slack: Array | None) -> float:
        if x.ndim == 1:
            return self.uncertainty.variance_bound(x, slack)
        return float(np.vecdot(x @ self.covariance, x).max())

    def eased(self, slack: float) -> "Problem":
        """Return the problem with the limits that `breaches` adds loosened by this share."""

        def loosened(mandate: Mandate) -> Mandate:
            limit = mandate.max_tracking_error
            wider = None if limit is None else max(limit + slack * max(1, limit), 0.0)
            return replace(mandate, max_tracking_error=wider)

        return replace(
            self,
            objective=self.objective.eased(slack),
            mandate=loosened(self.mandate),
            own_mandate=self.own_mandate and loosened(self.own_mandate),
        )

    def natural_units(self) -> Units:
        """Return units in which a typical asset's variance and score are about 1."""
        variances = self.uncertainty.covariance_at(self.uncertainty.middle).diagonal()
        risky = variances[variances > ROUND_OFF * variances.max()]
        variance = float(np.median(risky)) if len(risky) else 1.0
        returns = max(float(np.mean(self.uncertainty.reach)), abs(self.risk_free))
        if self.reward and len(risky):
            returns = max(returns, self.penalty * variance / math.sqrt(self.size))
        return Units(returns or variance, variance)

    def normalised(self, units: Units | None = None) -> "Problem":
        """Return the same problem in other units, by default its natural ones."""
        units = units or self.natural_units()
        returns, variances, origin = units.returns, units.variances, self.objective.origin

        def limits(mandate: Mandate) -> Mandate:
            return (mandate if origin is None else mandate.relative_to(origin)).rescaled(units)

        def moved(weights: Array | None) -> Array | None:
            return weights if weights is None or origin is None else weights - origin

        # For few assets, one array of all the scenarios' covariances is quicker than their models.
        few = self.uncertainty.fixed_covariance is None and not self.is_sparse
        return replace(
            self,
            held=moved(self.held),
            rivals=moved(self.rivals),
            origin=self.origin if origin is None else origin,
            objective=self.objective.rescaled(units),
            uncertainty=(self.dense if few else self).uncertainty.rescaled(returns, variances),
            mandate=limits(self.mandate),
            own_mandate=self.own_mandate and limits(self.own_mandate),
            units=Units(self.units.returns * returns, self.units.variances * variances),
        )
