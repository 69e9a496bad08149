"""Liabilities, and the utility of the surplus over them.

With a funded ratio ``F``, the surplus returns ``rᵀx − L/F``. Let ``c`` be the covariance of the
assets with ``L``, and let the hedge ``h`` solve ``Qh = c/F``. Then the surplus's utility is
``μᵀ(x − h) − λ(x − h)ᵀQ(x − h)`` plus terms without ``x``, which cancel in regret. So the set keeps
the assets' own means and risk, and the liabilities are never among the weights.
"""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.tolerances import TINY
from rrcone.errors import InputError, arg
from rrcone.problem.objectives import Objective, Utility


@dataclass(frozen=True, repr=False)
class SurplusUtility(Utility):
    """Utility whose ``benchmark`` is the hedge of ``liabilities``, which are kept for reports."""

    hedged: ClassVar[bool] = True
    liabilities: "Liabilities | None" = field(default=None, kw_only=True, compare=False)

    def aligned(self, assets: inputs.Assets, size: int) -> Self:
        aligned, owed = super().aligned(assets, size), self.liabilities
        if owed is None or assets is None:
            return aligned
        row = inputs.vector(owed.covariances, "the liabilities' covariances", assets, size)
        ordered = dict(zip(map(str, assets), row.tolist(), strict=True))
        return replace(aligned, liabilities=replace(owed, covariances=ordered))


@dataclass(frozen=True, eq=False)
class Liabilities:
    """The providers' average figures: arithmetic, annual, and for one unit of liabilities.

    Attributes
    ----------
    funded_ratio
        The assets over the liabilities.
    mean, variance
        Of the liabilities' return.
    covariances
        With each asset, by name.
    hedge
        By asset, the weights that track the liabilities.
    """

    funded_ratio: float
    mean: float
    variance: float
    covariances: dict[str, float]
    hedge: dict[str, float]

    def __post_init__(self) -> None:
        inputs.number(self.funded_ratio, "funded_ratio", least=TINY)
        inputs.number(self.mean, "the liabilities' mean")
        inputs.number(self.variance, "the liabilities' variance", least=0)

    def objective(self, stated: Objective) -> Utility:
        """Return the surplus's utility, at the risk aversion of the stated objective."""
        if not isinstance(stated, Utility) or (stated.benchmark is not None and not stated.hedged):
            raise InputError(
                f"{arg('funded_ratio')} asks for the surplus's utility, which has no cap, target "
                "or benchmark. Set the risk by a risk aversion, or leave the funded ratio out."
            )
        return SurplusUtility(stated.risk_aversion, benchmark=self.hedge, liabilities=self)

    def surplus(self, weights: Array, mean: float, volatility: float) -> tuple[float, float]:
        """Return the surplus's mean and volatility, given those of the assets at these weights."""
        owed, shared = 1 / self.funded_ratio, np.array([*self.covariances.values()]) @ weights
        variance = volatility**2 - 2 * owed * shared + owed**2 * self.variance
        return mean - owed * self.mean, math.sqrt(max(variance, 0.0))
