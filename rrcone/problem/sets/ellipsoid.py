"""An ellipsoid of means."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Label, Values
from rrcone.base.tolerances import EXACT
from rrcone.errors import InputError, Message, advice, arg
from rrcone.problem.covariance import Covariance, Matrix, checked, dense, is_factored, root
from rrcone.problem.sets.base import UncertaintySet
from rrcone.problem.sets.signals import Signals, Stated
from rrcone.problem.sets.views import View, stacked


@dataclass(frozen=True, eq=False, init=False)
class Ellipsoid(UncertaintySet):
    """The means ``center + factor @ u`` with ``‖u‖ ≤ 1``, under one covariance.

    Parameters
    ----------
    center
        The central mean.
    factor
        Any matrix with a row for each asset. It need not be square or of full rank. With a
        `FactorCovariance`, a SciPy sparse one stays sparse.
    covariance
        The covariance of returns. It may be singular.
    assets
        Names for the assets, if the other arguments carry none.
    """

    kind = "ellipsoid"
    round = True

    center: Array
    factor: Matrix
    covariance: Covariance
    assets: Assets
    signals: Signals | None = None
    # In standard errors, if it was made from some. It is for reports, and signals keep their own.
    _radius: float | None = None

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
        risk = checked(covariance, "covariance", names, len(mean))
        factor = _factor(factor, names, len(mean), is_factored(risk))
        inputs.assign(self, center=mean, covariance=risk, factor=factor, assets=names)

    @classmethod
    def from_errors(
        cls,
        center: Values,
        covariance: Values,
        *,
        errors: Values = None,
        years: float | None = None,
        radius: float | None = None,
        confidence: float | None = None,
        assets: Iterable[Label] | None = None,
    ) -> Self:
        """Surround forecasts by their errors. With a `FactorCovariance`, the factor is sparse.

        Parameters
        ----------
        errors
            Independent standard errors, one in all or one each: ``M = radius · diag(errors)``. Or
            their covariance as a `FactorCovariance`, whose factors need not be the risk model's.
        years
            Or else the length of the evidence, in the covariance's unit of time. The errors are
            then those of a sample mean: ``MMᵀ = radius² Q / years``.
        radius, confidence
            The size in standard errors, or else the probability that the set holds the mean if the
            errors are normal. The default is a confidence of 0.95.

        Examples
        --------
        >>> Ellipsoid.from_errors([0.1, 0.2], np.eye(2), errors=[0.01, 0.02], radius=3).factor
        array([[0.03, 0.  ],
               [0.  , 0.06]])
        """
        from rrcone.estimation.radius import radius_of

        if (errors is None) == (years is None):
            raise InputError(f"Give either {arg('errors')} or {arg('years')}, and not both.")
        given = {"center": center, "covariance": covariance, "errors": errors}
        names = inputs.first_labels(assets, *(inputs.labels_in(v, k) for k, v in given.items()))
        mean = inputs.vector(center, "center", names)
        risk = checked(covariance, "covariance", names, len(mean))
        if errors is None:
            if (length := inputs.number(years, "years", least=0)) == 0:
                raise InputError(f"{arg('years')} must be positive, not 0.")
            factor = root(risk).T / np.sqrt(length)
            freedom = min(factor.shape)
        elif is_factored(errors):
            model = checked(errors, "errors", names, len(mean))
            common, own = model.loadings[:, model.loadings.any(axis=0)], model.specific_variances
            factor, bare = _beside(common, np.sqrt(own)), common[own == 0]
            freedom = np.count_nonzero(own) + (np.linalg.matrix_rank(bare) if bare.size else 0)
        else:
            errors = _independent(errors, names, len(mean))
            factor, freedom = sparse.diags_array(errors), np.count_nonzero(errors)
        size = radius_of(radius, confidence, freedom)
        return cls(mean, size * factor, risk, assets=names)._sized(size)

    @classmethod
    def from_signals(
        cls,
        signals: Values,
        weights: Values,
        covariance: Values,
        *,
        weight_errors: Values,
        errors: Values = None,
        base: Values = None,
        radius: float | None = None,
        confidence: float | None = None,
        assets: Iterable[Label] | None = None,
    ) -> Self:
        """Allow the means ``base + signals @ w``, for weights ``w`` near their estimates.

        Results then tell the worst case and the prior as weights of the signals.

        Parameters
        ----------
        signals
            A row for each asset and a column for each signal, or a dict of columns by name.
        weights
            The estimate of each signal's weight. Labels are matched to the signals' names.
        weight_errors
            The standard errors of those estimates, or their covariance.
        errors
            Independent standard errors of the means besides, one in all or one for each asset.
        base
            The part of the means that no signal gives. The default is 0.
        radius, confidence
            As in `from_errors`. The one radius covers both kinds of error, and ``confidence``
            counts every weight and asset that has one.

        Examples
        --------
        >>> alphas = Ellipsoid.from_signals(
        ...     {"value": [1, -1]}, [0.02], np.eye(2), weight_errors=[0.01], radius=3
        ... )
        >>> alphas.center, alphas.factor.T
        (array([ 0.02, -0.02]), array([[ 0.03, -0.03]]))
        """
        from rrcone.estimation.radius import radius_of

        if is_factored(errors):
            raise InputError(
                f"{arg('errors')} must be independent standard errors here. For a factor model of "
                "the errors, use Ellipsoid.from_errors."
            )
        by_asset = {"covariance": covariance, "errors": errors}
        given = Stated.of(signals, base, assets, by_asset, (weights, weight_errors))
        central, axes = (
            given.vector(weights, "weights"),
            given.errors(weight_errors, "weight_errors"),
        )
        own = _independent(0.0 if errors is None else errors, given.assets, len(given.base))
        count = int(np.count_nonzero(own))
        size = radius_of(radius, confidence, axes.shape[1] + count)
        axes = inputs.frozen(size * axes[:, : None if size else 0])
        stated = Signals(*given[:3], central, axes, size)
        found = cls(
            stated.centre, _beside(stated.factor, size * own), covariance, assets=given.assets
        )
        inputs.assign(found, signals=stated)
        if radius is not None or not axes.size:
            return found
        alone = radius_of(None, confidence, axes.shape[1])
        note = (
            f"The confidence counts {count:,} independent errors, so a signal's weight may be "
            f"{size:.1f} standard errors from its estimate, and not {alone:.1f}."
            + advice(f" Set {arg('radius')} if that is more doubt than you have.")
        )
        return found.noted([Message(note)] * (size > 2 * alone))

    @classmethod
    def _saved(cls, signals: Signals | None, _radius: float | None, **arguments: Any) -> Self:
        """The set of a saved result, whose signals must give its means."""
        found = cls(**arguments)
        if signals is not None:
            stated = np.column_stack([signals.centre, signals.factor])
            own = np.column_stack([found.center, dense(found.factor[:, : stated.shape[1] - 1])])
            sizes = np.abs(signals.scores) @ (np.abs(signals.weights) + signals.reach)
            room = EXACT * (sizes + np.abs(signals.base))[:, None]
            if stated.shape != own.shape or not (np.abs(stated - own) <= room).all():
                raise ValueError("its signals do not give its ellipsoid")
        inputs.assign(found, signals=signals)
        return found._sized(_radius)

    def _sized(self, radius: float | None) -> Self:
        inputs.assign(self, _radius=inputs.optional_number(radius, "radius", least=0))
        return self

    @classmethod
    def from_views(
        cls,
        covariance: Values,
        market_weights: Values,
        views: Iterable[View] = (),
        *,
        risk_aversion: float = 2.0,
        tau: float = 0.05,
        radius: float | None = None,
        confidence: float | None = None,
        risk_free: float = 0.0,
        assets: Iterable[Label] | None = None,
    ) -> Self:
        """Blend the market's implied mean with views, as Black and Litterman do.

        The centre is the posterior mean, and ``MMᵀ`` is ``radius²`` times its covariance.

        Parameters
        ----------
        market_weights, risk_aversion, risk_free
            The prior mean is ``risk_free + 2 · risk_aversion · Q @ market_weights``, at which the
            market has the best `Utility`. The literature's ``δ`` is twice ``risk_aversion``.
        views
            A sequence of `View`, whose errors are independent.
        tau
            The prior covariance of the mean is ``tau · Q``.
        radius, confidence
            As in `from_errors`.

        Examples
        --------
        >>> Ellipsoid.from_views(0.04 * np.eye(2), [0.5, 0.5], [View([1, -1], 0.04)]).center
        array([0.09, 0.07])
        """
        from rrcone.estimation.radius import radius_of
        from rrcone.estimation.views import market_notes, posterior

        given = {"covariance": covariance, "market_weights": market_weights}
        names = inputs.first_labels(assets, *(inputs.labels_in(v, k) for k, v in given.items()))
        market = inputs.vector(market_weights, "market_weights", names, fill=0.0)
        risk, notes = checked(covariance, "covariance", names, len(market)), market_notes(market)
        if (share := inputs.number(tau, "tau", least=0)) == 0:
            raise InputError(f"{arg('tau')} must be positive, such as 0.05, not 0.")
        aversion = inputs.number(risk_aversion, "risk_aversion", least=0)
        prior = inputs.number(risk_free, "risk_free") + 2 * aversion * (risk @ market)
        spread = np.sqrt(share) * root(risk).T
        mean, factor, certain = posterior(prior, spread, *stacked(views, names, len(market)))
        size = radius_of(radius, confidence, min(factor.shape) - certain)
        return cls(mean, size * factor, risk, assets=names)._sized(size).noted(notes)

    @classmethod
    def from_returns(
        cls,
        returns: Values,
        *,
        periods_per_year: float = 1,
        confidence: float = 0.95,
        radius: float | None = None,
        shape: str = "full",
        mean: Values = "sample",
        covariance: str = "auto",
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
        mean
            The centre: ``"sample"``, ``"grand"`` (the average of the sample means),
            ``"james-stein"`` (between the two), or a vector in the units of the set.
        covariance
            ``"ledoit-wolf"``, ``"shrunk-correlation"`` or ``"sample"``. ``"auto"`` is the first,
            unless that raises a volatility by more than half; then the second, with a note.
        method
            ``"normal"`` takes the radius from the χ² distribution, and ``"bootstrap"`` from
            ``resamples`` stationary-bootstrap histories, drawn by ``seed`` in blocks whose mean
            length is ``block_length``.
        """
        from rrcone.estimation import Resampling, ellipsoid_data

        resampling = Resampling(method, resamples, block_length, seed)
        data, notes = ellipsoid_data(
            returns, periods_per_year, confidence, radius, shape, mean, covariance, resampling
        )
        size = data.pop("radius")
        return cls(**data)._sized(size).noted(notes)

    @property
    def size(self) -> int:
        """The number of assets."""
        return len(self.center)

    @property
    def fixed_covariance(self) -> Covariance:
        return self.covariance

    @property
    def middle(self) -> Array:
        return np.zeros(self.factor.shape[1])

    @property
    def reach(self) -> Array:
        return np.asarray(np.abs(self.center) + np.sqrt((self.factor * self.factor).sum(axis=1)))

    def mean_at(self, point: Array) -> Array:
        """A point is ``u``."""
        return np.asarray(
            self.center + self.factor @ point / max(1.0, float(np.linalg.norm(point)))
        )

    def covariance_at(self, point: Array) -> Covariance:
        return self.covariance

    def axes(self) -> tuple[Array, Matrix]:
        return self.center, self.factor

    def signals_at(self, point: Array) -> tuple[Array, float | None]:
        assert self.signals is not None
        u, k = point / max(1.0, float(np.linalg.norm(point))), self.signals.axes.shape[1]
        share = float(u[k:] @ u[k:]) if abs(self.factor[:, k:]).sum() else None
        return self.signals.weights + self.signals.axes @ u[:k], share

    def densified(self) -> Self:
        return inputs.unchecked_copy(
            self, factor=dense(self.factor), covariance=dense(self.covariance)
        )

    def lowest_return(self, x: Array) -> Array:
        return self.towards(-(x @ self.factor))

    def rescaled(self, returns: float, variances: float) -> Self:
        return inputs.unchecked_copy(
            self,
            center=self.center / returns,
            factor=self.factor / returns,
            covariance=self.covariance / variances,
            signals=self.signals and self.signals.rescaled(returns),
        )


def _independent(errors: Values, assets: Assets, size: int) -> Array:
    errors = [errors] * size if np.isscalar(errors) else errors
    return inputs.nonnegative(errors, "errors", assets, size)


def _beside(columns: Array, errors: Array) -> Matrix:
    """Return a sparse matrix of some dense columns, and then one for each error that is not 0."""
    own = sparse.diags_array(errors, format="csc")[:, np.flatnonzero(errors)]
    return sparse.hstack([sparse.csc_array(columns), own], format="csr")


def _factor(value: Values, assets: Assets, size: int, factored: bool) -> Matrix:
    if factored and sparse.issparse(value) and value.shape[0] == size and value.shape[1]:
        inputs.require_finite(abs(value).sum(axis=1).ravel(), "factor", assets)
        return sparse.csr_array(value, dtype=float, copy=True)
    hint = "np.diag(v) for independent errors v, or v[:, None] for a segment"
    return inputs.asset_rows(value, "factor", assets, size, hint)
