"""The Sharpe ratio."""

import math
from dataclasses import dataclass
from typing import Self

from rrcone.base.arrays import Array
from rrcone.base.inputs import assign, number
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.problem.objectives.base import Objective, Score, Units

# A portfolio is riskless with a millionth of a typical asset's volatility: its variance is then
# little more than the round-off in that of a perfect hedge.
RISKLESS = 1e-12
# So little risk may still explain an excess return, at a ratio of up to this.
_PLAUSIBLE = 100.0


@dataclass(frozen=True)
class Sharpe(Objective):
    """Maximise ``(μ − r e)ᵀx / √(xᵀQx)``, where ``r`` is ``risk_free``.

    The ratio of a riskless portfolio is 0 if it earns ``r``, and otherwise infinite, with the sign
    of its excess return.
    """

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
        if variance > RISKLESS:
            return net_return / math.sqrt(variance)
        none = NEGLIGIBLE + _PLAUSIBLE * math.sqrt(max(variance, 0.0))
        return 0.0 if abs(net_return) <= none else math.copysign(math.inf, net_return)

    def exposure(self, x: Array, variance: float) -> Array:
        return x / math.sqrt(variance) if variance > RISKLESS else 0 * x
