"""What every objective can do. None of it is public."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets


@dataclass(frozen=True)
class Units:
    """What one unit of return and one of variance are worth in the user's own units."""

    returns: float = 1.0
    variances: float = 1.0


@dataclass(frozen=True)
class Score:
    """``reward · (return − hurdle) − penalty · variance``, under a ``target`` and a ``cap``."""

    reward: float = 1.0
    penalty: float = 0.0
    hurdle: float = 0.0
    target: float | None = None
    cap: float | None = None


@dataclass(frozen=True)
class Objective(ABC):
    """A score to maximise. A ``homogeneous`` one is that score of weights scaled to unit risk."""

    kind: ClassVar[str]
    homogeneous: ClassVar[bool] = False

    @property
    @abstractmethod
    def score(self) -> Score: ...

    # Whether its origin is the hedge of liabilities, which no report shows as a benchmark.
    hedged: ClassVar[bool] = False

    @abstractmethod
    def rescaled(self, units: Units) -> Self:
        """The same objective, for means and covariances that are divided by these units.

        It scores weights less the `origin`.
        """

    def eased(self, slack: float) -> Self:
        """The same objective, with its target or its cap's root loosened by this share."""
        return self

    def aligned(self, assets: Assets, size: int) -> Self:
        """The same objective, with whatever it has for each asset in the order of these."""
        return self

    @property
    def origin(self) -> Array | None:
        """Once `aligned`: the weights from which both return and risk are measured, if any."""
        return None

    def unit(self, units: Units) -> float:
        """What one unit of the score is then worth."""
        return units.returns

    def combine(self, net_return: float, variance: float) -> float:
        """The score of a portfolio with these moments."""
        score = self.score
        return score.reward * net_return - score.penalty * variance

    def exposure(self, x: Array, variance: float) -> Array:
        """The gradient of the score in the mean, over ``reward``."""
        return x
