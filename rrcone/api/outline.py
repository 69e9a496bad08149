"""A problem as plain data in the user's units: all that a front end may know of it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rrcone.api.limits import Limit, unquoted
from rrcone.api.result import Prior, Result
from rrcone.api.risk import Risk
from rrcone.api.signals import in_words
from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT
from rrcone.problem.constraints import Constraints
from rrcone.problem.covariance import Covariance, agree
from rrcone.problem.kinds import OBJECTIVES, SETS, TERMS, Form
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import Objective
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.sets import Signals, UncertaintySet

__all__ = [
    "OBJECTIVES",
    "SETS",
    "TERMS",
    "Form",
    "Objective",
    "Outline",
    "Policy",
    "Range",
    "Risk",
    "UncertaintySet",
    "as_read",
    "in_words",
    "names_of",
    "unpriced",
]

_MOST_PROBED = 50  # assets enough for a median, as each costs a pass over the whole set


class Range(NamedTuple):
    """Limits on ``members @ weights``, which are soft if they have a ``penalty``."""

    name: str
    members: Array
    lower: float
    upper: float
    penalty: float | None = None


@dataclass(frozen=True, eq=False)
class Policy:
    """Constraints in the order of the assets. The bounds include active and trade limits.

    ``limits`` holds those that are one number and ``rates`` the costs by asset, both by the names
    of `rrcone.Constraints`. ``linear`` has the rows with a name, and ``further`` counts the others.
    ``charges`` is whether any cost or penalty is subtracted from the return. ``required`` is the
    rate and the basis of a required return.
    """

    lower: Array
    upper: Array
    previous: Array | None
    benchmark: Array | None
    rates: dict[str, Array]
    impact_power: float
    max_trade: Array | None
    charges: bool
    groups: tuple[Range, ...]
    linear: tuple[Range, ...]
    limits: dict[str, float]
    further: int
    required: tuple[float, str] | None

    @property
    def is_soft(self) -> bool:
        """Whether some limit may be passed."""
        ranges = (*self.groups, *self.linear)
        return "turnover_penalty" in self.limits or any(r.penalty is not None for r in ranges)


@dataclass(frozen=True, eq=False)
class Outline:
    """What was asked. ``annual`` is whether the numbers are known to be by the year."""

    _problem: Problem = field(repr=False)
    annual: bool = False

    @classmethod
    def of(cls, result: Result) -> Self:
        """Outline a result's problem."""
        return cls(result._evidence.problem, result._annual)

    @classmethod
    def posed(
        cls, objective: Objective, uncertainty: UncertaintySet, constraints: Constraints | None
    ) -> Self:
        """Outline a problem that has not been solved."""
        return cls(pose(Criterion.WORST_CASE, objective, uncertainty, constraints))

    @property
    def objective(self) -> Objective:
        return self._problem.objective

    @property
    def uncertainty(self) -> UncertaintySet:
        return self._problem.uncertainty

    @property
    def scaled(self) -> bool:
        return self._problem.scaled

    @property
    def rivals(self) -> Array | None:
        return self._problem.rivals

    @property
    def adversary(self) -> str | None:
        """Who meets the objective's target or cap where, if it has one."""
        return self._problem.adversary if self._problem.has_limit else None

    @cached_property
    def policy(self) -> Policy:
        origin = None if self.objective.hedged else self.objective.origin
        return _policy(self._problem.own.mandate, origin)

    @cached_property
    def rival_policy(self) -> Policy | None:
        """The rival's constraints, if they are not the portfolio's."""
        return None if self._problem.own_mandate is None else _policy(self._problem.mandate, None)

    @cached_property
    def centre(self) -> tuple[Array, Covariance]:
        """The mean and the covariance at the middle of the set."""
        return self.uncertainty.parameters(self.uncertainty.middle)

    @property
    def volatilities(self) -> Array:
        return np.asarray(np.sqrt(self.centre[1].diagonal().clip(0)))

    @property
    def certain_covariance(self) -> bool:
        return self.uncertainty.fixed_covariance is not None

    @property
    def forecasts(self) -> Array:
        """A row of means for each scenario. It has none unless the set lists them."""
        problem, listed = self._problem, self.uncertainty.finite and self.signals is None
        return problem.scenarios.means if listed else np.empty((0, problem.size))

    @property
    def signals(self) -> Signals | None:
        """The ``names``, central ``weights``, ``reach`` and ``radius`` of any signals."""
        return self.uncertainty.signals

    @property
    def radius(self) -> float | None:
        """The size of an ellipsoid that was made from standard errors, in those."""
        signals = self.signals
        return signals.radius if signals else getattr(self.uncertainty, "_radius", None)

    @property
    def has_independent_errors(self) -> bool:
        """Whether a set of signals has those too."""
        within = self.uncertainty
        return self.signals is not None and within.signals_at(within.middle)[1] is not None

    @property
    def max_wrong(self) -> int | None:
        return getattr(self.uncertainty, "max_wrong", None)

    @property
    def negligible(self) -> float:
        """A value of the criterion that is zero to round-off."""
        return FLAT * self._normalised.value_unit

    def net_return(self, x: Array, mean: Array) -> float:
        return float(mean @ x - self._problem.own.mandate.trading_cost(x))

    def volatility(self, x: Array) -> float:
        """At the middle of the set."""
        return math.sqrt(max(float(x @ (self.centre[1] @ x)), 0.0))

    def under_forecasts(self, x: Array) -> tuple[Array, Array]:
        """The net return and the volatility in each of the `forecasts`."""
        returns = self.forecasts @ x - self._problem.own.mandate.trading_cost(x)
        risks = np.sqrt(np.maximum(self._problem.scenarios.variances(x), 0.0))
        return returns, np.broadcast_to(risks, returns.shape)

    def value(self, x: Array, mean: Array, covariance: Covariance, *, rival: bool = False) -> float:
        """The objective of the portfolio, or of a rival, under these parameters."""
        unit = self._normalised if rival else self._normalised.own
        score = unit.score(
            unit.inward(x), mean / unit.units.returns, covariance / unit.units.variances
        )
        return score * unit.score_unit * (1 if unit.reward else -1)

    def mean_ranges(self, positions: range) -> tuple[Array, Array]:
        """The least and the greatest mean that the set allows some assets."""
        within = self.uncertainty
        ends = [
            [
                within.mean_at(within.lowest_return(s * np.eye(1, within.size, i)[0]))[i]
                for s in (1, -1)
            ]
            for i in positions
        ]
        low, high = np.transpose(ends)
        return low, high

    def typical_fall(self) -> float:
        """How far the set lets the median asset's mean fall below its centre."""
        size = self.uncertainty.size
        probed = range(0, size, math.ceil(size / _MOST_PROBED))
        return float(np.median(self.centre[0][probed] - self.mean_ranges(probed)[0]))

    def scenario_at(self, prior: Prior, atom: int) -> int | None:
        """The row of the scenario that an entry of a prior stands for, if there is one."""
        for j in np.flatnonzero(np.isclose(self.forecasts, prior.means[atom], FLAT, 0).all(axis=1)):
            listed = self._problem.scenarios.covariance_of(int(j))
            if self.certain_covariance or agree(listed, prior.covariances[atom]):
                return int(j)
        return None

    @cached_property
    def _normalised(self) -> Problem:
        return self._problem.normalised()


def names_of(result: Result) -> tuple[str, ...]:
    """Return the names of a result's assets, numbering them if they have none."""
    if result.assets is None:
        return tuple(f"asset {i}" for i in range(len(result.weights)))
    return tuple(map(str, result.assets))


def unpriced(result: Result) -> tuple[Limit, ...]:
    """Return `Result.binding` without the prices, and so with no solve."""
    return result._reached


def as_read(result: Result, annual: bool, fees: dict[str, float] | None) -> Result:
    """Return a result that says, once saved, whether its numbers are annual and net of fees."""
    return replace(result, _annual=annual, _fees=fees)


def _policy(mandate: Mandate, origin: Array | None) -> Policy:
    asked = mandate.required
    required = None if asked is None else (float(mandate.row_lower[asked.rows[0]]), asked.basis)
    mandate = mandate.unrequired()
    hard = mandate.row_names, mandate.rows, mandate.row_lower.tolist(), mandate.row_upper.tolist()
    soft = mandate.soft_rows
    terms = soft.names, soft.rows, *(a.tolist() for a in (soft.lower, soft.upper, soft.penalties))
    rows = [Range(*row) for parts in (hard, terms) for row in zip(*parts, strict=True)]
    limits = {row.name: row.lower for row in rows if row.name == "budget"}
    grouped = [row for row in rows if row.name.startswith("group ")]
    named = [row for row in rows if row.name.startswith(("limit ", "equality "))]
    further = len(rows) - len(limits) - len(grouped) - len(named)
    for name, entry in TERMS.items():
        if entry.form in (Form.NUMBER, Form.COUNT) and getattr(mandate, name, None) is not None:
            limits[name] = getattr(mandate, name)
    return Policy(
        lower=mandate.lower,
        upper=mandate.upper,
        previous=mandate.previous if mandate.previous.any() else None,
        benchmark=mandate.benchmark if mandate.benchmark.any() else origin,
        rates=mandate.rates,
        impact_power=limits.pop("impact_power"),
        max_trade=mandate.max_trade,
        charges=mandate.charges,
        groups=_ranges(grouped),
        linear=_ranges(named),
        limits=limits,
        further=further,
        required=required,
    )


def _ranges(rows: list[Range]) -> tuple[Range, ...]:
    """Two limits on one sum, as from a file and a flag, are one range unless either is soft."""
    found: dict[object, Range] = {}
    for i, row in enumerate(rows):
        label, lower, upper = unquoted(row.name.partition(" ")[2]), row.lower, row.upper
        key = (label, row.members.tobytes()) if row.penalty is None else i
        if twin := found.get(key):
            lower, upper = max(lower, twin.lower), min(upper, twin.upper)
        found[key] = Range(label, row.members, lower, upper, row.penalty)
    return tuple(found.values())
