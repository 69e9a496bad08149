"""The Sharpe ratio."""

import math
from dataclasses import dataclass
from typing import Self

from rrcone.base.arrays import Array
from rrcone.base.inputs import assign, number
from rrcone.base.tolerances import FEASIBILITY
from rrcone.problem.objectives.base import Objective, Score, Units

_RISKLESS = 1e-15


@dataclass(frozen=True)
class Sharpe(Objective):
    """Maximise ``(μ − r e)ᵀx / √(xᵀQx)``, where ``r`` is ``risk_free``."""

    kind = "sharpe"
    homogeneous = True
    risk_free: float = 0.0

    def __post_init__(self) -> None:
        assign(self, risk_free=number(self.risk_free, "risk_free"))

    @property
    def score(self) -> Score:
        return Score(hurdle=self.risk_free)

    def rescaled(self, units: Units) -> Self:
        return type(self)(self.risk_free / units.returns)

    def unit(self, units: Units) -> float:
        return units.returns / math.sqrt(units.variances)

    def combine(self, net_return: float, variance: float) -> float:
        if variance > _RISKLESS:
            return net_return / math.sqrt(variance)
        return 0.0 if abs(net_return) <= FEASIBILITY else math.copysign(math.inf, net_return)

    def exposure(self, x: Array, variance: float) -> Array:
        return x / math.sqrt(variance) if variance > _RISKLESS else 0 * x
