"""What every uncertainty set can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar, Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, assign
from rrcone.problem.covariance import Covariance, Matrix, is_factored
from rrcone.problem.sets.signals import Signals


class UncertaintySet(ABC):
    """A set of pairs ``(μ, Q)``.

    Of what is declared here, only ``assets``, ``size`` and ``notes`` are public.

    The methods name a member of the set's convex hull
    by a *point*: a vector of coordinates whose meaning each set defines. They project whatever
    they are given into the hull, so a certificate cannot appeal to parameters outside it.
    """

    kind: ClassVar[str]
    # Whether it lists its scenarios, holds every mixture of its members, and is a ball of means.
    finite: ClassVar[bool] = False
    convex: ClassVar[bool] = True
    round: ClassVar[bool] = False

    assets: Assets
    signals: Signals | None = None
    _notes: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What its estimation and its risk model have to say. Results repeat it."""
        return tuple(dict.fromkeys((*getattr(self.factor_form, "notes", ()), *self._notes)))

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of assets."""

    @property
    @abstractmethod
    def fixed_covariance(self) -> Covariance | None:
        """The covariance, if it is certain."""

    @property
    def factor_form(self) -> Covariance | None:
        """The covariance, or the stack of its scenarios' covariances, if that is in factor form."""
        return self.fixed_covariance if is_factored(self.fixed_covariance) else None

    @property
    @abstractmethod
    def middle(self) -> Array:
        """A central point."""

    @property
    @abstractmethod
    def reach(self) -> Array:
        """The largest magnitude of each asset's mean."""

    @abstractmethod
    def mean_at(self, point: Array) -> Array: ...

    @abstractmethod
    def covariance_at(self, point: Array) -> Covariance: ...

    @abstractmethod
    def lowest_return(self, x: Array) -> Array:
        """The point that minimises ``μᵀx``."""

    @abstractmethod
    def rescaled(self, returns: float, variances: float) -> Self:
        """The set with means divided by ``returns`` and covariances by ``variances``."""

    def noted(self, notes: Iterable[str]) -> Self:
        """Attach notes to a set that has just been made."""
        assign(self, _notes=tuple(notes))
        return self

    def parameters(self, point: Array) -> tuple[Array, Covariance]:
        """The mean and the covariance at a point."""
        return self.mean_at(point), self.covariance_at(point)

    def restored(self, point: Array, returns: float) -> Array:
        """This set's name for a point of its copy whose means were divided by ``returns``."""
        return point

    def axes(self) -> tuple[Array, Matrix]:
        """``μ̄`` and ``M``, where the means are ``μ̄ + Mu`` for ``u`` in the unit ball or cube."""
        raise ValueError("its proof is for an ellipsoid or a box of means")

    def signals_at(self, point: Array) -> tuple[Array, float | None]:
        """The weights of its `signals`, and the share of ``radius²`` in any independent errors."""
        raise ValueError("its set has no signals")

    def towards(self, direction: Array) -> Array:
        """The point whose ``u`` lies furthest in a direction."""
        return direction / (float(np.linalg.norm(direction)) or 1.0)

    def densified(self) -> Self:
        """The same set with its `factor_form`, which it must have, multiplied out."""
        return self

    def joined(self, mean_point: Array, covariance_point: Array) -> Array:
        """The point with one's mean and the other's covariance, if the two vary independently."""
        if self.fixed_covariance is not None:
            return mean_point
        return np.concatenate([mean_point[: self.size], covariance_point[self.size :]])

    def highest_variance(self, x: Array) -> Array:
        """The point that maximises ``xᵀQx``."""
        return self.middle

    def variance_bound(self, x: Array, slack: Array | None = None) -> float:
        """An upper bound on ``xᵀQx``. It is exact, except that a `Box` may need a ``slack``."""
        return float(x @ self.covariance_at(self.highest_variance(x)) @ x)
