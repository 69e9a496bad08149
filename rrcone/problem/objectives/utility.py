"""Mean–variance utility."""

from dataclasses import dataclass
from typing import Self

from rrcone.base.inputs import assign, number
from rrcone.problem.objectives.base import Objective, Score, Units


@dataclass(frozen=True)
class Utility(Objective):
    """Maximise ``μᵀx − λ xᵀQx``, where ``λ`` is ``risk_aversion``. There is no factor ½."""

    kind = "utility"
    risk_aversion: float

    def __post_init__(self) -> None:
        assign(self, risk_aversion=number(self.risk_aversion, "risk_aversion", least=0))

    @property
    def score(self) -> Score:
        return Score(penalty=self.risk_aversion)

    def rescaled(self, units: Units) -> Self:
        return type(self)(self.risk_aversion * units.variances / units.returns)
