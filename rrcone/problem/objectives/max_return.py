"""The highest return at a given variance."""

from dataclasses import dataclass
from typing import Self

from rrcone.base.inputs import assign, optional_number
from rrcone.problem.objectives.base import Objective, Score, Units


@dataclass(frozen=True)
class MaxReturn(Objective):
    """Maximise ``μᵀx`` subject to ``xᵀQx ≤ max_variance``.

    Without a ``max_variance``, the risk is free.
    """

    kind = "max-return"
    max_variance: float | None = None

    def __post_init__(self) -> None:
        assign(self, max_variance=optional_number(self.max_variance, "max_variance", least=0))

    @property
    def score(self) -> Score:
        return Score(cap=self.max_variance)

    def rescaled(self, units: Units) -> Self:
        return type(self)(self.max_variance and self.max_variance / units.variances)

    def eased(self, slack: float) -> Self:
        cap = self.max_variance
        return self if cap is None else type(self)((cap**0.5 + slack * max(1, cap**0.5)) ** 2)
