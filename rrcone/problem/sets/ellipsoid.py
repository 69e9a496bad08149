"""An ellipsoid of means."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Label, Values
from rrcone.errors import InputError
from rrcone.problem.covariance import semidefinite
from rrcone.problem.sets.base import UncertaintySet


@dataclass(frozen=True, eq=False, init=False)
class Ellipsoid(UncertaintySet):
    """The means ``center + factor @ u`` with ``‖u‖ ≤ 1``, under one covariance.

    Parameters
    ----------
    center
        The central mean.
    factor
        Any matrix with a row for each asset. It need not be square or of full rank.
    covariance
        The covariance of returns. It may be singular.
    assets
        Names for the assets, if the other arguments carry none.
    """

    kind = "ellipsoid"
    round = True

    center: Array
    factor: Array
    covariance: Array
    assets: Assets

    def __init__(
        self,
        center: Values,
        factor: Values,
        covariance: Values,
        *,
        assets: Iterable[Label] | None = None,
    ) -> None:
        names = inputs.first_labels(
            assets,
            inputs.labels_in(center, "center"),
            inputs.labels_in(factor, "factor", rows=True),
            inputs.labels_in(covariance, "covariance"),
        )
        mean = inputs.vector(center, "center", names)
        inputs.assign(
            self,
            center=mean,
            covariance=semidefinite(covariance, "covariance", names, len(mean)),
            factor=_factor(factor, names, len(mean)),
            assets=names,
        )

    @classmethod
    def from_returns(
        cls,
        returns: Values,
        *,
        periods_per_year: float = 1,
        confidence: float = 0.95,
        radius: float | None = None,
        shape: str = "full",
        covariance: str = "ledoit-wolf",
        method: str = "normal",
        resamples: int = 2000,
        block_length: float | None = None,
        seed: int = 0,
    ) -> Self:
        """Estimate a confidence region for the mean of ``T`` returns.

        The factor is ``radius · chol(Q/T)``, or ``radius · diag(√(Q_ii/T))``.

        Parameters
        ----------
        returns
            Simple returns as fractions: a row for each date, a column for each asset.
        periods_per_year
            Multiplies the mean, the covariance and the factor.
        confidence
            Sets the radius, unless ``radius`` gives it in standard errors.
        shape
            ``"full"`` or ``"diagonal"``.
        covariance
            ``"ledoit-wolf"`` or ``"sample"``.
        method
            ``"normal"`` takes the radius from the χ² distribution, and ``"bootstrap"`` from
            ``resamples`` stationary-bootstrap histories, drawn by ``seed`` in blocks whose mean
            length is ``block_length``.
        """
        from rrcone.estimation import Resampling, ellipsoid_data

        resampling = Resampling(method, resamples, block_length, seed)
        return cls(
            **ellipsoid_data(
                returns, periods_per_year, confidence, radius, shape, covariance, resampling
            )
        )

    @property
    def size(self) -> int:
        return len(self.center)

    @property
    def fixed_covariance(self) -> Array:
        return self.covariance

    @property
    def middle(self) -> Array:
        return np.zeros(self.factor.shape[1])

    @property
    def reach(self) -> Array:
        return np.asarray(np.abs(self.center) + np.linalg.norm(self.factor, axis=1))

    def mean_at(self, point: Array) -> Array:
        """A point is ``u``."""
        return self.center + self.factor @ point / max(1.0, float(np.linalg.norm(point)))

    def covariance_at(self, point: Array) -> Array:
        return self.covariance

    def axes(self) -> tuple[Array, Array]:
        return self.center, self.factor

    def lowest_return(self, x: Array) -> Array:
        return self.towards(-(x @ self.factor))

    def rescaled(self, returns: float, variances: float) -> Self:
        return inputs.unchecked_copy(
            self,
            center=self.center / returns,
            factor=self.factor / returns,
            covariance=self.covariance / variances,
        )


def _factor(value: Values, assets: Assets, size: int) -> Array:
    if inputs.is_frame(value):
        value = value.T
    elif not (inputs.is_series(value) or isinstance(value, Mapping)):
        value = inputs.floats(value, "factor").T
    columns = inputs.by_asset(value, "factor", assets)
    if columns.ndim != 2 or columns.shape[1] != size:
        raise InputError(
            f"factor has shape {columns.T.shape}. Give a matrix with {size} rows, one for each "
            "asset: np.diag(v) for independent errors v, or v[:, None] for a segment."
        )
    if len(columns) == 0:
        columns = np.zeros((1, size))
    return inputs.frozen(inputs.require_finite(columns, "factor", assets).T)
