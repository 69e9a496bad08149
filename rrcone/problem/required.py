"""A required return on the average forecast, before costs, for the portfolio alone.

It is a row ``μᵀx ≥ rate``. A compound rate is the curved limit ``1 + μᵀx ≥ φ(σ(x))``, where
``φ(σ)² = R(R + √(R² + 4σ²))/2`` and ``R = 1 + rate``. That row is its tangent at no risk, and later
rows are other tangents. `Mandate.required` lists them, so a saved mandate holds the whole of it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.lognormal import compound
from rrcone.base.tolerances import FEASIBILITY, TINY
from rrcone.errors import InputError, UnsupportedError, arg
from rrcone.problem.constraints import Constraints
from rrcone.problem.constraints.linear import RequiredReturn
from rrcone.problem.covariance import Covariance
from rrcone.problem.mandate import Requirement
from rrcone.problem.problem import Problem
from rrcone.problem.sets import UncertaintySet

BASES = ("compound", "arithmetic")
# φ is convex, so that its tangents are relaxations, up to this volatility over R.
_CONVEX = math.sqrt(3) / 2


def requiring(
    constraints: Constraints | None,
    uncertainty: UncertaintySet,
    rate: float | None,
    basis: str = BASES[0],
) -> Constraints | None:
    """Return the constraints with the required return, if there is one."""
    inputs.one_of(basis, "return_basis", BASES)
    if rate is None:
        return constraints
    if not -1 < (rate := inputs.number(rate, "min_return")) < 1:
        raise InputError(
            f"{arg('min_return')} is a fraction, so {rate:g} means {rate:.0%}. For {rate:g} "
            f"percent, write {rate / 100:g}."
        )
    given = Constraints() if constraints is None else constraints
    if not isinstance(given, Constraints) or not isinstance(uncertainty, UncertaintySet):
        return constraints  # `pose` names the fault
    row = RequiredReturn(uncertainty.mean_at(uncertainty.middle), lower=rate, basis=basis)
    return replace(given, linear=[*(given.linear or ()), row])


@dataclass(frozen=True, eq=False)
class Required:
    """The requirement of a problem in the user's units. ``name`` is that of its rows."""

    rate: float
    basis: str
    name: str
    mean: Array
    covariance: Covariance

    @classmethod
    def of(cls, problem: Problem) -> "Required | None":
        mandate, within = problem.own.mandate, problem.uncertainty
        if mandate.required is None:
            return None
        basis, row = mandate.required.basis, mandate.required.rows[0]
        name, rate = mandate.row_names[row], float(mandate.row_lower[row])
        covariance = within.covariance_at(within.middle)
        return cls(rate, basis, name, mandate.rows[row], covariance)

    def volatility(self, x: Array) -> float:
        return math.sqrt(max(float(x @ self.covariance @ x), 0.0))

    def earned(self, x: Array) -> float:
        """Return what the weights earn, on the requirement's basis."""
        mean = float(self.mean @ x)
        if self.basis == "arithmetic" or mean <= -1:
            return mean
        return float(compound(mean, self.volatility(x)))

    def is_met(self, x: Array) -> bool:
        """A linear row holds to the tolerance of every row, and a curved one with none."""
        slack = FEASIBILITY * np.abs(self.mean).max() * (self.basis == "arithmetic")
        return bool(self.earned(x) >= self.rate - slack)

    def sensitivity(self, x: Array) -> float:
        """Return how far the arithmetic return that these weights need moves with the rate."""
        if self.basis == "arithmetic":
            return 1.0
        growth = 1 + self.rate
        root = math.hypot(growth, 2 * self.volatility(x))
        return (growth + root) ** 2 / (4 * root * math.sqrt(growth * (growth + root) / 2))

    def cut(self, problem: Problem, x: Array, margin: float = 0.0) -> Problem:
        """Return the problem with the tangent at ``x``, moved inward by ``margin``."""
        growth, risk, mandate = 1 + self.rate, self.volatility(x), problem.own.mandate
        if risk > _CONVEX * growth:
            raise UnsupportedError(
                f"A compound return cannot be required at a volatility of {risk:.0%}. Limit the "
                f"risk, or use {arg('return_basis', 'arithmetic')}."
            )
        root = math.hypot(growth, 2 * risk)
        needed = math.sqrt(growth * (growth + root) / 2)
        slope = growth * risk / (root * needed)
        row = self.mean - slope * (self.covariance @ x) / max(risk, TINY)
        tighter = replace(
            mandate,
            rows=np.vstack([mandate.rows, row]),
            row_lower=np.append(mandate.row_lower, needed - 1 - slope * risk + margin),
            row_upper=np.append(mandate.row_upper, np.inf),
            row_names=(*mandate.row_names, self.name),
            required=Requirement(self.basis, (*mandate.required_rows, len(mandate.rows))),
        )
        return problem.under(tighter)
