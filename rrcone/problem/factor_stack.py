"""A factor model for each scenario, and their mixtures.

Earlier releases gave programs arrays for both, so both do whatever an array does. Products,
multiples, diagonals and rows keep the factor form, and anything else multiplies it out.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.lazy import LazyArray
from rrcone.problem.factor_covariance import FactorCovariance


class ScenarioCovariance(LazyArray, FactorCovariance):  # type: ignore[misc]
    """The factor model of one scenario or of a mixture. Like an array, it has no labels."""

    @classmethod
    def of(cls, model: FactorCovariance) -> Self:
        if isinstance(model, cls) and model.assets is None:
            return model
        return cls._made(**vars(model) | {"assets": None})

    @classmethod
    def mixture(cls, terms: Iterable[tuple[float, FactorCovariance]]) -> Self:
        """Return ``Σ w_i Q_i``, whose loadings are the ``√w_i B_i`` side by side."""
        distinct: dict[int, tuple[float, FactorCovariance]] = {}
        for weight, model in terms:
            distinct[id(model)] = weight + distinct.get(id(model), (0.0, model))[0], model
        terms = list(distinct.values())
        blocks = [math.sqrt(weight) * model.loadings for weight, model in terms if weight]
        loadings = np.hstack(blocks or [np.zeros((len(terms[0][1]), 1))])
        if loadings.shape[1] > len(loadings):
            loadings = np.transpose(np.linalg.qr(loadings.T, "r"))  # no more factors than assets
        specific = np.sum([weight * model.specific_variances for weight, model in terms], axis=0)
        return cls._made(
            exposures=(loadings := inputs.frozen(loadings)),
            loadings=loadings,
            specific_variances=inputs.frozen(specific),
            factor_covariance=inputs.frozen(np.eye(loadings.shape[1])),
            assets=None,
        )

    @classmethod
    def _made(cls, **parts: Any) -> Self:
        inputs.assign(made := object.__new__(cls), **parts)
        return made

    def diagonal(self, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Array:
        return np.asarray(self).diagonal(offset, axis1, axis2) if offset else super().diagonal()

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if not _is_position(first):
            return super().__getitem__(key)
        row = self.loadings @ self.loadings[first]
        row[first] += self.specific_variances[first]
        return row[tuple(rest)]

    def _shortcut(self, ufunc: np.ufunc, other: Any, first: bool) -> Any:
        if ufunc is np.matmul and np.ndim(other) in (1, 2):
            product = FactorCovariance.__matmul__ if first else FactorCovariance.__rmatmul__
            return product(self, other)
        multiple = _multiple(ufunc, other, first)
        return None if multiple is None else FactorCovariance.__mul__(self, multiple)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class FactorStack(LazyArray):
    """Stands for an array of shape ``(scenarios, n, n)``. The models' factors may differ."""

    models: tuple[ScenarioCovariance, ...]

    ndim = 3

    def __init__(self, models: Iterable[FactorCovariance]) -> None:
        inputs.assign(self, models=tuple(map(ScenarioCovariance.of, models)))
        if not self.models:
            raise ValueError("a stack has no covariances")

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self), *self.models[0].shape

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(note for model in self.models for note in model.notes)

    def diagonal(self, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Array:
        if offset or {axis1 % 3, axis2 % 3} != {1, 2}:
            return np.asarray(self).diagonal(offset, axis1, axis2)
        return np.array([model.diagonal() for model in self.models])

    def __len__(self) -> int:
        return len(self.models)

    def __repr__(self) -> str:
        return f"FactorStack({len(self)} scenarios, {self.shape[1]} assets)"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        stack = np.empty(self.shape, dtype)
        for layer, model in zip(stack, self.models, strict=True):
            layer[:] = np.asarray(model)
        return stack

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple):
            if len(key) > 1 and all(map(_is_position, key[:2])):
                return self.models[key[0]][key[1:]]
        elif _is_position(key):
            return self.models[key]
        elif np.ndim(key) < 2 and np.ndim(rows := np.arange(len(self))[key]) == 1 and len(rows):
            return FactorStack(self.models[i] for i in rows)
        return super().__getitem__(key)

    def _shortcut(self, ufunc: np.ufunc, other: Any, first: bool) -> Any:
        if ufunc is np.matmul and 1 <= np.ndim(other) <= 3:
            shape = (len(self), *np.shape(other)[-2:])
            pairs = zip(self.models, np.broadcast_to(other, shape), strict=True)
            return np.array([model @ x if first else x @ model for model, x in pairs])
        multiple = _multiple(ufunc, other, first)
        return None if multiple is None else FactorStack(multiple * q for q in self.models)


def are_alike(one: FactorCovariance, other: FactorCovariance, tolerance: float) -> bool:
    """Tell whether two models agree to a share of each asset's variance, whatever their factors."""
    if len(one) != len(other):
        return False
    variances, specific = one.diagonal(), one.specific_variances - other.specific_variances
    if not (np.abs([specific, variances - other.diagonal()]) <= tolerance * variances).all():
        return False
    # With [B C] = QR, the difference BBᵀ − CCᵀ has the norm of the same difference within R.
    scales = np.sqrt(np.where(variances > 0, variances, 1.0))[:, None]
    both = np.linalg.qr(np.hstack([one.loadings, other.loadings]) / scales, "r")
    b, c = np.hsplit(both, [one.loadings.shape[1]])
    return bool(np.linalg.norm(b @ b.T - c @ c.T) <= tolerance * np.linalg.norm(b @ b.T))


def _is_position(key: object) -> bool:
    return isinstance(key, Integral) and not isinstance(key, bool)


def _multiple(ufunc: np.ufunc, other: Any, first: bool) -> float | None:
    """Return the number by which an operation multiplies a covariance, if it leaves one."""
    if not (isinstance(other, Real) and 0 <= (number := float(other)) < math.inf):
        return None
    if ufunc is np.multiply:
        return number
    return 1 / number if ufunc is np.divide and first and number else None
