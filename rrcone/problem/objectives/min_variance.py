"""The least variance at a given return."""

from dataclasses import dataclass
from typing import Self

from rrcone.base.inputs import assign, optional_number
from rrcone.problem.objectives.base import Objective, Score, Units


@dataclass(frozen=True)
class MinVariance(Objective):
    """Minimise ``xᵀQx`` subject to ``μᵀx ≥ target_return``. Values are variances.

    Without a ``target_return``, the return is free.
    """

    kind = "min-variance"
    target_return: float | None = None

    def __post_init__(self) -> None:
        assign(self, target_return=optional_number(self.target_return, "target_return"))

    @property
    def score(self) -> Score:
        return Score(reward=0.0, penalty=1.0, target=self.target_return)

    def rescaled(self, units: Units) -> Self:
        return type(self)(self.target_return and self.target_return / units.returns)

    def eased(self, slack: float) -> Self:
        target = self.target_return
        return self if target is None else type(self)(target - slack * max(1, abs(target)))

    def unit(self, units: Units) -> float:
        return units.variances
