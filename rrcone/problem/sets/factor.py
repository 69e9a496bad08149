"""The factor-model uncertainty of Goldfarb and Iyengar (2003)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Label, Values
from rrcone.base.matrices import equilibrated, own_scale, true_root
from rrcone.base.symmetric import factor_matrix, semidefinite
from rrcone.base.tolerances import ROUND_OFF
from rrcone.errors import InputError
from rrcone.problem.factor_covariance import FactorCovariance
from rrcone.problem.sets.base import UncertaintySet
from rrcone.problem.sets.box import intervals


@dataclass(frozen=True, eq=False, init=False)
class FactorSet(UncertaintySet):
    """Returns ``μ + Vᵀφ + ε`` whose means, loadings and residual variances are uncertain.

    Parameters
    ----------
    lower, upper
        An interval for each mean.
    loadings
        ``V⁰``: a row for each factor and a column for each asset.
    factor_covariance
        ``Φ``, the covariance of the factors ``φ``.
    residual_variances
        The largest variance of each ``ε_i``.
    loading_radii, loading_metric
        ``ρ`` and the positive definite ``Γ`` in ``(V_i − V⁰_i)ᵀ Γ (V_i − V⁰_i) ≤ ρ_i²``.
    assets
        Names for the assets, if the other arguments carry none.
    factor_names
        Names for the rows of ``loadings``, in place of any labels.
    """

    kind = "factor"

    lower: Array
    upper: Array
    loadings: Array
    factor_covariance: Array
    residual_variances: Array
    loading_radii: Array
    loading_metric: Array
    assets: Assets
    factor_names: tuple[str, ...] = ()

    def __init__(
        self,
        *,
        lower: Values,
        upper: Values,
        loadings: Values,
        factor_covariance: Values,
        residual_variances: Values,
        loading_radii: Values,
        loading_metric: Values,
        assets: Iterable[Label] | None = None,
        factor_names: Iterable[Label] | None = None,
    ) -> None:
        sizes = {"residual_variances": residual_variances, "loading_radii": loading_radii}
        matrices = {"factor_covariance": factor_covariance, "loading_metric": loading_metric}
        given = {"lower": lower, "upper": upper, "loadings": loadings, **sizes}
        names = inputs.first_labels(assets, *(inputs.labels_in(v, k) for k, v in given.items()))
        low, high = intervals(lower, upper, names)
        betas = inputs.table(loadings, "loadings", names, len(low))
        inputs.assign(self, lower=low, upper=high, loadings=betas, assets=names)
        for name, value in sizes.items():
            inputs.assign(self, **{name: inputs.nonnegative(value, name, names, len(low))})
        factors = inputs.first_labels(
            inputs.labels_in(loadings, "loadings", rows=True)
            if inputs.is_frame(loadings)
            else None,
            *(inputs.labels_in(v, k) for k, v in matrices.items()),
        )
        middle, notes = factor_matrix(factor_covariance, "factor_covariance", factors, betas.T)
        metric = semidefinite(loading_metric, "loading_metric", factors, len(betas))
        inputs.assign(self, factor_covariance=middle, loading_metric=metric)
        named = factors if factor_names is None else factor_names
        inputs.assign(self, factor_names=inputs.factor_names(named, len(betas)))
        self.noted(notes)
        values = np.linalg.eigvalsh(equilibrated(metric, own_scale(metric)))
        if values[0] <= 10 * ROUND_OFF * values[-1]:
            raise InputError(
                "loading_metric is singular, so some loadings are unlimited. "
                "Drop factors that are combinations of others."
            )

    @classmethod
    def from_returns(
        cls,
        returns: Values,
        factor_returns: Values,
        *,
        periods_per_year: float = 1,
        confidence: float = 0.95,
        mean: Values = "sample",
    ) -> Self:
        """Regress each asset on the factors, and take the regression's confidence regions.

        Both tables have a row for each date; labelled dates are matched by label. ``confidence``
        holds for each asset apart. ``mean`` is as in `Ellipsoid.from_returns`.
        """
        from rrcone.estimation import factor_data

        data, notes = factor_data(returns, factor_returns, periods_per_year, confidence, mean)
        return cls(**data).noted(notes)

    @property
    def size(self) -> int:
        """The number of assets."""
        return len(self.lower)

    @property
    def central_model(self) -> FactorCovariance:
        """The covariance at the `middle`, in the factors as they were given."""
        parts = self.loadings.T, self.residual_variances, self.factor_covariance
        return FactorCovariance(*parts, factor_names=self.factor_names)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """``θ``, ascending, and ``W``: loadings moved by ``r·d`` give ``‖Wx + r√θ∘d‖²``."""
        theta, vectors = linalg.eigh(self.factor_covariance, self.loading_metric)
        theta = np.maximum(theta, 0.0)
        axes = vectors * np.sqrt(theta)
        root = true_root(self.factor_covariance, self.loading_metric @ axes, axes)
        return theta, root.T @ self.loadings

    @property
    def fixed_covariance(self) -> None:
        return None

    @property
    def middle(self) -> Array:
        return self.point((self.lower + self.upper) / 2)

    @property
    def reach(self) -> Array:
        return np.maximum(np.abs(self.lower), np.abs(self.upper))

    def point(self, mean: Array, signs: Array | None = None, move: Array | None = None) -> Array:
        """A point is the mean, ``s`` and ``d``: asset i's loadings move by ``s_i ρ_i d``."""
        signs = np.zeros(self.size) if signs is None else signs
        return np.concatenate([mean, signs, np.zeros(len(self.loadings)) if move is None else move])

    def mean_at(self, point: Array) -> Array:
        return np.clip(point[: self.size], self.lower, self.upper)

    def covariance_at(self, point: Array) -> Array:
        theta, w = self.spectrum
        radii = np.clip(point[self.size : 2 * self.size], -1, 1) * self.loading_radii
        move = point[2 * self.size :] / max(1.0, float(np.linalg.norm(point[2 * self.size :])))
        loadings = w + np.outer(np.sqrt(theta) * move, radii)
        # A short d is a mixture of two unit ones, which differ along the widest axis.
        spread = theta[-1] * max(0.0, 1 - move @ move) * np.outer(radii, radii)
        return np.asarray(loadings.T @ loadings + spread + np.diag(self.residual_variances))

    def lowest_return(self, x: Array) -> Array:
        return self.point(np.where(x >= 0, self.lower, self.upper))

    def highest_variance(self, x: Array) -> Array:
        """Maximise ``‖w + r√θ∘d‖²`` over the ball: a trust-region problem, solved by bisection."""
        theta, w = self.spectrum
        radius = self.loading_radii @ np.abs(x)
        pull = np.sqrt(theta) * (w @ x)
        low, high = 0.0, float(np.linalg.norm(pull))
        if high == 0:
            return self.point(self.lower, np.sign(x))
        gaps = radius * (theta[-1] - theta)
        for _ in range(60):
            shift = (low + high) / 2
            low, high = (shift, high) if np.linalg.norm(pull / (gaps + shift)) > 1 else (low, shift)
        return self.point(self.lower, np.sign(x), pull / (gaps + high))

    def rescaled(self, returns: float, variances: float) -> Self:
        # Γ and ρ matter only through ρ²/Γ; this choice makes the widest θ equal to 1.
        widest = self.spectrum[0][-1] / variances or 1.0
        return inputs.unchecked_copy(
            self,
            lower=self.lower / returns,
            upper=self.upper / returns,
            factor_covariance=self.factor_covariance / variances,
            residual_variances=self.residual_variances / variances,
            loading_metric=self.loading_metric * widest,
            loading_radii=self.loading_radii * np.sqrt(widest),
        )
