"""The four objectives. ``μᵀx`` is always net of trading costs."""

from dataclasses import dataclass
from typing import TypeAlias

from rrcone.base.inputs import assign, number, optional_number


@dataclass(frozen=True)
class Utility:
    """Maximise ``μᵀx − λ xᵀQx``, where ``λ`` is ``risk_aversion``. There is no factor ½."""

    risk_aversion: float

    def __post_init__(self) -> None:
        assign(self, risk_aversion=number(self.risk_aversion, "risk_aversion", least=0))


@dataclass(frozen=True)
class MinVariance:
    """Minimise ``xᵀQx`` subject to ``μᵀx ≥ target_return``. Values are variances."""

    target_return: float | None = None

    def __post_init__(self) -> None:
        assign(self, target_return=optional_number(self.target_return, "target_return"))


@dataclass(frozen=True)
class MaxReturn:
    """Maximise ``μᵀx`` subject to ``xᵀQx ≤ max_variance``."""

    max_variance: float | None = None

    def __post_init__(self) -> None:
        assign(self, max_variance=optional_number(self.max_variance, "max_variance", least=0))


@dataclass(frozen=True)
class Sharpe:
    """Maximise ``(μ − r e)ᵀx / √(xᵀQx)``, where ``r`` is ``risk_free``."""

    risk_free: float = 0.0

    def __post_init__(self) -> None:
        assign(self, risk_free=number(self.risk_free, "risk_free"))


Objective: TypeAlias = Utility | MinVariance | MaxReturn | Sharpe
