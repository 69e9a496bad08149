"""What every uncertainty set can do."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets


class UncertaintySet(ABC):
    """A set of pairs ``(μ, Q)``.

    The underscored methods are for the package alone. They name a member of the set's convex hull
    by a *point*: a vector of coordinates whose meaning each set defines. They project whatever
    they are given into the hull, so a certificate cannot appeal to parameters outside it.
    """

    assets: Assets

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of assets."""

    @property
    @abstractmethod
    def fixed_covariance(self) -> Array | None:
        """The covariance, if it is certain."""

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
    def covariance_at(self, point: Array) -> Array: ...

    @abstractmethod
    def lowest_return(self, x: Array) -> Array:
        """The point that minimises ``μᵀx``."""

    @abstractmethod
    def rescaled(self, returns: float, variances: float) -> Self:
        """The set with means divided by ``returns`` and covariances by ``variances``."""

    def joined(self, mean_point: Array, covariance_point: Array) -> Array:
        """The point with one's mean and the other's covariance, if the two vary independently."""
        if self.fixed_covariance is not None:
            return mean_point
        return np.concatenate([mean_point[: self.size], covariance_point[self.size :]])

    def highest_variance(self, x: Array) -> Array:
        """The point that maximises ``xᵀQx``."""
        return self.middle

    def variance_ceiling(self, x: Array, slack: Array | None = None) -> float:
        """An upper bound on ``xᵀQx``. It is exact, except that a `Box` may need a ``slack``."""
        return float(x @ self.covariance_at(self.highest_variance(x)) @ x)
