"""A covariance in factor form, which is never multiplied out unless that is asked for."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Label, Values
from rrcone.base.matrices import equilibrated_root, true_root
from rrcone.base.symmetric import factor_matrix


@dataclass(frozen=True, eq=False, init=False, repr=False)
class FactorCovariance:
    """The covariance ``X F Xᵀ + diag(d)`` of a factor risk model. It goes wherever a matrix goes.

    Like an array it has ``shape`` and ``diagonal()``, and can be multiplied by a number or with
    ``@``. ``np.asarray`` gives the full matrix.

    Parameters
    ----------
    exposures
        ``X``: a row for each asset and a column for each factor.
    specific_variances
        ``d``: what the factors leave of each asset's variance. It may be 0, as for cash.
    factor_covariance
        ``F``. The default is the identity. Each factor may have its own unit. If rounding has left
        ``F`` slightly indefinite, it is repaired, and ``notes`` and each result say so.
    assets
        Names for the assets, if the other arguments carry none.
    factor_names
        Names for the columns of ``exposures``, in place of their labels or those of ``F``.

    Examples
    --------
    >>> risk = FactorCovariance([[1.0], [0.5]], [0.01, 0.02], [[0.04]])
    >>> np.asarray(risk).round(6)
    array([[0.05, 0.02],
           [0.02, 0.03]])
    """

    exposures: Array
    specific_variances: Array
    factor_covariance: Array
    assets: Assets
    factor_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    # Which root of F the proofs refer to. Results saved before version 3 have "symmetric".
    _root: str = "equilibrated"

    ndim = 2
    __array_ufunc__ = None  # so that `array @ self` comes here, and no ufunc multiplies it out

    def __init__(
        self,
        exposures: Values,
        specific_variances: Values,
        factor_covariance: Values = None,
        *,
        assets: Iterable[Label] | None = None,
        factor_names: Iterable[Label] | None = None,
    ) -> None:
        names = inputs.first_labels(
            assets,
            inputs.labels_in(exposures, "exposures", rows=True),
            inputs.labels_in(specific_variances, "specific_variances"),
        )
        specific = inputs.nonnegative(specific_variances, "specific_variances", names)
        rows = inputs.asset_rows(
            exposures, "exposures", names, len(specific), "X[:, None] for one factor"
        )
        middle = np.eye(rows.shape[1])
        factors = tuple(exposures.columns) if inputs.is_frame(exposures) else None
        if factor_covariance is not None:
            factors = inputs.first_labels(
                inputs.labels_in(exposures, "exposures") if inputs.is_frame(exposures) else None,
                inputs.labels_in(factor_covariance, "factor_covariance"),
            )
            middle, notes = factor_matrix(factor_covariance, "factor_covariance", factors, rows)
            inputs.assign(self, notes=notes)
        inputs.assign(self, exposures=rows, specific_variances=specific, assets=names)
        inputs.assign(self, factor_covariance=inputs.frozen(middle))
        given = factors if factor_names is None else factor_names
        inputs.assign(self, factor_names=inputs.factor_names(given, rows.shape[1]))

    @classmethod
    def from_returns(
        cls,
        returns: Values,
        factor_returns: Values = None,
        *,
        factors: int | None = None,
        periods_per_year: float = 1,
    ) -> Self:
        """Estimate a risk model that keeps each asset's sample variance, with no ``n × n`` array.

        Parameters
        ----------
        returns
            Simple returns as fractions: a row for each date, a column for each asset.
        factor_returns
            The factors' returns, on which each asset is regressed. Dates are matched by label.
        factors
            Or else the number of principal components of the correlations. The default is those
            that stand above the noise.
        periods_per_year
            Multiplies the covariance.
        """
        from rrcone.estimation import risk_model_data

        data, notes = risk_model_data(returns, factor_returns, factors, periods_per_year)
        model = cls(**data)
        inputs.assign(model, notes=model.notes + notes)
        return model

    @classmethod
    def _saved(cls, _root: str, **arguments: Any) -> Self:
        """The covariance of a saved result, with the root that its proofs refer to."""
        root = inputs.one_of(_root, "root", ("equilibrated", "symmetric"))
        return inputs.unchecked_copy(cls(**arguments), _root=root)

    @cached_property
    def loadings(self) -> Array:
        """``B = XR`` with ``RRᵀ = F``. Proofs need an ``R`` that is the same on every machine."""
        middle = self.factor_covariance
        if self._root == "equilibrated":
            return inputs.frozen(self.exposures @ equilibrated_root(middle))
        # Where the factors' units differ, this product is no root at all.
        values, vectors = np.linalg.eigh(middle)
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        weighted = root / np.where(middle.diagonal() > 0, middle.diagonal(), np.inf)[:, None]
        return inputs.frozen(self.exposures @ true_root(middle, root, weighted))

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the full matrix."""
        return len(self), len(self)

    def diagonal(self) -> Array:
        """Return each asset's variance."""
        return self._common_variances + self.specific_variances

    @cached_property
    def _common_variances(self) -> Array:
        return np.asarray(np.einsum("ij,ij->i", self.loadings, self.loadings))

    def __len__(self) -> int:
        return len(self.specific_variances)

    def __repr__(self) -> str:
        return f"FactorCovariance({len(self)} assets, {self.exposures.shape[1]} factors)"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        matrix = self.loadings @ self.loadings.T
        matrix.flat[:: len(self) + 1] += self.specific_variances
        return np.asarray(matrix, dtype)

    def __rmatmul__(self, rows: Values) -> Array:
        rows = rows.toarray() if hasattr(rows, "toarray") else np.asarray(rows)
        return np.asarray(rows @ self.loadings @ self.loadings.T + rows * self.specific_variances)

    def __matmul__(self, columns: Values) -> Array:
        return self.__rmatmul__(np.transpose(columns)).T

    def __mul__(self, number: float) -> Self:
        number = inputs.number(number, "A multiple of a covariance", least=0)
        return inputs.unchecked_copy(
            self,
            specific_variances=number * self.specific_variances,
            factor_covariance=number * self.factor_covariance,
        )

    __rmul__ = __mul__

    def __truediv__(self, number: float) -> Self:
        return self * (1 / number)

    def _taken(self, positions: Any, assets: Assets = None) -> Self:
        """The covariance of some assets, in the given order."""
        return inputs.unchecked_copy(
            self,
            exposures=inputs.frozen(self.exposures[positions]),
            specific_variances=inputs.frozen(self.specific_variances[positions]),
            assets=assets,
        )
