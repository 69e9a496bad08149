"""Intervals on the means and, optionally, on the entries of the covariance."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Label, Values
from rrcone.base.matrices import common_scale, is_semidefinite, positive_part
from rrcone.base.symmetric import symmetric
from rrcone.errors import InputError
from rrcone.problem.covariance import Covariance, Matrix, checked, dense, is_factored
from rrcone.problem.sets.base import UncertaintySet

# How far below 0, relative to the trace, an eigenvalue of a member may lie.
_SLACK = 1e-11
# Aiming inside the cone ends the projections sooner, if the box has room for that.
_MARGINS = (1e-3, 1e-6, 0.0)


@dataclass(frozen=True, eq=False, init=False)
class Box(UncertaintySet):
    """The means ``lower ≤ μ ≤ upper``.

    Parameters
    ----------
    lower, upper
        The ends of each asset's interval.
    covariance
        The covariance, if it is certain.
    covariance_lower, covariance_upper
        Otherwise, entrywise limits. The set holds the positive semidefinite matrices between them.
    assets
        Names for the assets, if the other arguments carry none.
    """

    kind = "box"

    lower: Array
    upper: Array
    covariance: Covariance | None
    covariance_lower: Array | None
    covariance_upper: Array | None
    assets: Assets

    def __init__(
        self,
        lower: Values,
        upper: Values,
        covariance: Values = None,
        *,
        covariance_lower: Values = None,
        covariance_upper: Values = None,
        assets: Iterable[Label] | None = None,
    ) -> None:
        limits = {"covariance_lower": covariance_lower, "covariance_upper": covariance_upper}
        given = {"lower": lower, "upper": upper, "covariance": covariance, **limits}
        names = inputs.first_labels(assets, *(inputs.labels_in(v, k) for k, v in given.items()))
        low, high = intervals(lower, upper, names)
        inputs.assign(self, **dict.fromkeys(given))
        inputs.assign(self, lower=low, upper=high, assets=names)
        if sum(limit is not None for limit in limits.values()) != (2 if covariance is None else 0):
            raise InputError(
                "A Box needs either covariance, or both covariance_lower and covariance_upper."
            )
        if covariance is not None:
            inputs.assign(self, covariance=checked(covariance, "covariance", names, len(low)))
            return
        inputs.assign(self, **{k: symmetric(v, k, names, len(low)) for k, v in limits.items()})
        _require_order(*self.covariance_limits, "covariance_lower exceeds covariance_upper", names)
        self._inner_covariance  # noqa: B018 (raises if the box holds no covariance)

    @classmethod
    def from_returns(
        cls,
        returns: Values,
        *,
        periods_per_year: float = 1,
        confidence: float = 0.95,
        radius: float | None = None,
        mean: Values = "sample",
        covariance: str = "auto",
        uncertain_covariance: bool = False,
        method: str = "normal",
        resamples: int = 2000,
        block_length: float | None = None,
        seed: int = 0,
    ) -> Self:
        """Estimate intervals that hold all the means at once with the given confidence.

        Each is ``radius`` standard errors either side of the centre. ``uncertain_covariance``
        adds intervals on the covariance. The other arguments are as in `Ellipsoid.from_returns`.
        """
        from rrcone.estimation import Resampling, box_data

        resampling = Resampling(method, resamples, block_length, seed)
        data, notes = box_data(
            returns,
            periods_per_year,
            confidence,
            radius,
            mean,
            covariance,
            uncertain_covariance,
            resampling,
        )
        return cls(**data).noted(notes)

    @property
    def size(self) -> int:
        """The number of assets."""
        return len(self.lower)

    @property
    def covariance_limits(self) -> tuple[Array, Array]:
        assert self.covariance_lower is not None and self.covariance_upper is not None
        return self.covariance_lower, self.covariance_upper

    @cached_property
    def _inner_covariance(self) -> Array:
        """A member of the covariance box, by alternating projections from its largest diagonal."""
        low, high = self.covariance_limits
        matrix = np.where(np.eye(self.size, dtype=bool), high, (low + high) / 2)
        for margin in _MARGINS:
            shift = margin * np.diag(np.abs(np.diag(high)))
            for _ in range(max(20, min(2000, 20_000 // self.size))):
                if is_semidefinite(matrix, _SLACK / 10):
                    return matrix
                matrix = np.clip(
                    positive_part(matrix - shift, common_scale(high)) + shift, low, high
                )
        raise InputError(
            "Found no positive semidefinite matrix between covariance_lower and covariance_upper: "
            f"the nearest has least eigenvalue {np.linalg.eigvalsh(matrix)[0]:.4g}. Widen the box."
        )

    @property
    def fixed_covariance(self) -> Covariance | None:
        return self.covariance

    @property
    def middle(self) -> Array:
        return self.point((self.lower + self.upper) / 2)

    @property
    def reach(self) -> Array:
        return np.maximum(np.abs(self.lower), np.abs(self.upper))

    def point(self, mean: Array, covariance: Array | None = None) -> Array:
        """A point is the mean, followed by the covariance's rows if that is uncertain."""
        if self.covariance is not None:
            return mean
        matrix = self._inner_covariance
        if covariance is not None:
            # A solver's matrix can miss the cone by round-off; step inwards until it does not.
            target = np.clip(covariance, *self.covariance_limits)
            blends = (target + step * (matrix - target) for step in (0, *np.logspace(-10, 0, 21)))
            matrix = next(blend for blend in blends if is_semidefinite(blend, _SLACK / 2))
        return np.concatenate([mean, matrix.ravel()])

    def mean_at(self, point: Array) -> Array:
        return np.clip(point[: self.size], self.lower, self.upper)

    def covariance_at(self, point: Array) -> Covariance:
        if self.covariance is not None:
            return self.covariance
        matrix = point[self.size :].reshape(self.size, self.size)
        matrix = np.clip((matrix + matrix.T) / 2, *self.covariance_limits)
        if not is_semidefinite(matrix, _SLACK):
            raise ValueError("a covariance from the box is not positive semidefinite")
        return matrix

    def restored(self, point: Array, returns: float) -> Array:
        return returns * point

    def axes(self) -> tuple[Array, Matrix]:
        """``M`` has a column for each uncertain asset."""
        radius = (self.upper - self.lower) / 2
        diagonal = (
            sparse.diags_array(radius, format="csr")
            if is_factored(self.covariance)
            else np.diag(radius)
        )
        return self.lower + radius, diagonal[:, np.flatnonzero(radius > 0)]

    def densified(self) -> Self:
        return inputs.unchecked_copy(self, covariance=dense(self.covariance))

    def towards(self, direction: Array) -> Array:
        signs = np.zeros(self.size)
        signs[self.upper > self.lower] = direction
        return np.where(signs > 0, self.upper, self.lower)

    def lowest_return(self, x: Array) -> Array:
        return self.point(np.where(x >= 0, self.lower, self.upper))

    def highest_variance(self, x: Array) -> Array:
        """Exact if the corner of the box that ``x`` points to is positive semidefinite."""
        if self.covariance is not None:
            return self.middle
        low, high = self.covariance_limits
        signs = np.where(x >= 0, 1.0, -1.0)
        return self.point(self.lower, np.where(np.outer(signs, signs) > 0, high, low))

    def variance_bound(self, x: Array, slack: Array | None = None) -> float:
        """``xᵀQx ≤ ⟨xxᵀ + SSᵀ, Q⟩`` for any ``S``, and that is largest at a corner of the box."""
        if self.covariance is not None:
            return float(x @ self.covariance @ x)
        low, high = self.covariance_limits
        square = np.outer(x, x)
        moments = [square] if slack is None else [square, square + slack @ slack.T]
        return min(float(np.maximum(z * low, z * high).sum()) for z in moments)

    def rescaled(self, returns: float, variances: float) -> Self:
        matrices = {
            name: matrix / variances
            for name in ("covariance", "covariance_lower", "covariance_upper")
            if (matrix := getattr(self, name)) is not None
        }
        return inputs.unchecked_copy(
            self, lower=self.lower / returns, upper=self.upper / returns, **matrices
        )


def intervals(lower: Values, upper: Values, assets: Assets) -> tuple[Array, Array]:
    """Return the checked ends of an interval for each mean."""
    low = inputs.vector(lower, "lower", assets)
    high = inputs.vector(upper, "upper", assets, len(low))
    _require_order(low, high, "The lower mean exceeds the upper", assets)
    return low, high


def _require_order(low: Array, high: Array, fault: str, assets: Assets) -> None:
    if (low > high).any():
        where = inputs.names_of(assets, np.unique(np.nonzero(low > high)[-1]))
        raise InputError(f"{fault} for {where}. Swap or fix those limits.")
