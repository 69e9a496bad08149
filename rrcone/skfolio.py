"""Minimax regret as a skfolio estimator. This needs the ``skfolio`` extra."""

import inspect
import warnings
from dataclasses import replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.stats import chi2

from rrcone.api.criteria import minimax_regret
from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Label, Values
from rrcone.base.matrices import root_of
from rrcone.errors import InputError, UnsupportedError
from rrcone.estimation.sample import Sample
from rrcone.estimation.screening import screened
from rrcone.problem.constraints import TERMS, Constraints, Form
from rrcone.problem.mandate import resolve
from rrcone.problem.objectives import Utility
from rrcone.problem.sets import Box, Ellipsoid, Polytope, UncertaintySet

try:
    from skfolio.optimization import BaseOptimization
    from skfolio.prior import BasePrior, EmpiricalPrior
    from skfolio.uncertainty_set import BaseMuUncertaintySet
    from skfolio.uncertainty_set import UncertaintySet as NormBall
    from skfolio.utils.tools import check_estimator
    from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError("rrcone.skfolio needs skfolio. Install rrcone[skfolio].") from error

__all__ = ["MinimaxRegret"]

_Mask: TypeAlias = NDArray[np.bool_]

_BY_ASSET = ("buy_costs", "sell_costs", "impact", "max_trade")
_BENCHMARK_GONE = (
    "A tracking error needs the risk of every asset in the benchmark, but some are not in X or "
    "have no prior. Keep them, or drop them from the benchmark."
)


class MinimaxRegret(BaseOptimization):  # type: ignore[misc]
    """The portfolio of least maximum regret in ``μᵀx − λ xᵀQx``, for skfolio's model selection.

    As in skfolio, every number is for one period of the returns.

    Parameters
    ----------
    risk_aversion
        ``λ``, as in skfolio's ``MeanRisk`` with ``MAXIMIZE_UTILITY``.
    prior_estimator
        Gives the centre of the set and ``Q``. The default is ``EmpiricalPrior()``.
    mu_uncertainty_set_estimator
        Gives the set about that centre: an ellipsoid, an axis-aligned box or a diamond. The default
        is the 95% χ² region of the prior's ``Q``, with its correlations.
    constraints
        An `rrcone.Constraints`, by the column names of ``X``. Leave out ``previous`` and the
        terms that need it: these are the estimator's. Names that ``X`` lacks, as after a
        pre-selection step, get a warning.
    transaction_costs, previous_weights
        One number, an array, or a dict by asset name, as in skfolio.
    max_turnover
        A limit on ``Σ|x − previous_weights|``, where ``MeanRisk`` limits each term. It does not
        apply to a first purchase, from no holdings.
    buy_costs, sell_costs, impact, impact_power, max_trade, turnover_penalty
        As in `rrcone.Constraints`, from ``previous_weights``. ``max_trade`` spares a first purchase
        too. These steer the weights; skfolio's portfolios pay only ``transaction_costs``.
    solver_params
        Keyword arguments for `rrcone.minimax_regret`, such as ``tolerance`` or ``time_limit``.
    portfolio_params, fallback, raise_on_failure
        As in every skfolio optimiser.

    Attributes
    ----------
    weights_
        The weights. An asset whose prior is NaN is not investable, and gets 0.
    investable_mask_
        Which assets are investable, or ``None`` if all are, as in skfolio.
    result_
        The `rrcone.Result`, over the investable assets. It is ``None`` after a failure or fallback.
    prior_estimator_, mu_uncertainty_set_estimator_
        The fitted estimators.

    Examples
    --------
    >>> returns = np.random.default_rng(0).normal(0.001, 0.01, size=(250, 4))
    >>> model = MinimaxRegret(constraints=Constraints(upper=0.4)).fit(returns)
    >>> round(float(model.weights_.sum()), 6), bool(model.weights_.max() <= 0.4)
    (1.0, True)
    """

    def __init__(
        self,
        *,
        risk_aversion: float = 2.0,
        prior_estimator: Any = None,
        mu_uncertainty_set_estimator: Any = None,
        constraints: Constraints | None = None,
        transaction_costs: Values = 0.0,
        previous_weights: Values = None,
        max_turnover: float | None = None,
        buy_costs: Values = None,
        sell_costs: Values = None,
        impact: Values = None,
        impact_power: float = 1.5,
        max_trade: Values = None,
        turnover_penalty: float | None = None,
        solver_params: dict[str, Any] | None = None,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        raise_on_failure: bool = True,
    ) -> None:
        super().__init__(
            portfolio_params=portfolio_params,
            fallback=fallback,
            previous_weights=previous_weights,
            raise_on_failure=raise_on_failure,
        )
        self.risk_aversion = risk_aversion
        self.prior_estimator = prior_estimator
        self.mu_uncertainty_set_estimator = mu_uncertainty_set_estimator
        self.constraints = constraints
        self.transaction_costs = transaction_costs
        self.max_turnover = max_turnover
        self.buy_costs = buy_costs
        self.sell_costs = sell_costs
        self.impact = impact
        self.impact_power = impact_power
        self.max_trade = max_trade
        self.turnover_penalty = turnover_penalty
        self.solver_params = solver_params

    @property
    def needs_previous_weights(self) -> bool:
        """Whether skfolio must carry the weights from fold to fold."""
        given = any(getattr(self, name) is not None for name in _BY_ASSET)
        return given or bool(super().needs_previous_weights)

    def get_metadata_routing(self) -> Any:
        """Route the metadata of `fit`, such as ``factors``, to the two estimators."""
        spread = self.mu_uncertainty_set_estimator
        mapping = MethodMapping().add(caller="fit", callee="fit")
        router = MetadataRouter(owner=type(self).__name__)
        router.add(prior_estimator=self.prior_estimator, method_mapping=mapping)
        return router.add(mu_uncertainty_set_estimator=spread, method_mapping=mapping)

    def fit(self, X: Values, y: Values = None, **fit_params: Any) -> Self:
        """Choose the weights from the returns ``X``. ``y`` is passed on to the two estimators."""
        self.result_ = None
        routed = process_routing(self, "fit", **fit_params)
        validate_data(self, X, skip_check_array=True)
        _screen(X)
        self.prior_estimator_ = check_estimator(self.prior_estimator, EmpiricalPrior(), BasePrior)
        self.prior_estimator_.fit(X, y, **routed.prior_estimator.fit)
        everything = self.prior_estimator_.return_distribution_
        self.investable_mask_ = mask = everything.investable_mask
        kept = np.ones(len(everything.mu), dtype=bool) if mask is None else mask
        prior = everything if mask is None else everything.investable_subset()
        spread = self._fit_set(X, y, prior, routed.mu_uncertainty_set_estimator.fit)
        assets = inputs.labels_in(X, "X")
        names = assets and tuple(name for name, keep in zip(assets, kept, strict=True) if keep)
        self.result_ = minimax_regret(
            Utility(self.risk_aversion),
            _centred(spread, prior, kept, names),
            self._constraints(assets, kept),
            **(self.solver_params or {}),
        )
        self.weights_ = np.zeros(len(kept))
        self.weights_[kept] = self.result_.weights
        return self

    def _fit_set(self, X: Values, y: Values, prior: Any, params: dict[str, Any]) -> Any:
        estimator = check_estimator(self.mu_uncertainty_set_estimator, None, BaseMuUncertaintySet)
        self.mu_uncertainty_set_estimator_ = estimator
        if estimator is None:
            root = root_of(prior.covariance / len(X)).T
            return NormBall(np.sqrt(chi2.ppf(0.95, max(root.shape[1], 1))), root, 2)
        if "return_distribution" in inspect.signature(estimator.fit).parameters:
            params = {**params, "return_distribution": prior}
        estimator.fit(X, y, **params)
        return estimator.uncertainty_set_

    def _constraints(self, assets: Assets, kept: _Mask) -> Constraints:
        """Return the constraints with the trading terms, on the investable assets."""
        given = Constraints() if self.constraints is None else self.constraints
        if assets is not None and isinstance(given, Constraints):
            given = _without_dropped(given, assets)
        mandate = resolve(given, assets, len(kept))
        if given.previous is not None:
            raise InputError(
                "Give previous_weights, and the costs and limits of trading, to MinimaxRegret "
                "itself, not in constraints, so that skfolio can carry them from fold to fold."
            )
        previous = _per_asset(self.previous_weights, "previous_weights", assets, len(kept))
        costs = _per_asset(self.transaction_costs, "transaction_costs", assets, len(kept))
        if not kept.all():
            if given.max_tracking_error is not None and mandate.benchmark[~kept].any():
                raise InputError(_BENCHMARK_GONE)
            given = mandate.on(kept)
        limit = inputs.optional_number(self.max_turnover, "max_turnover", least=0)
        left = _turnover_left(limit, self.previous_weights, previous, kept)
        terms: dict[str, Any] = {
            name: _spread(value, name, assets, len(kept))[kept]
            for name in _BY_ASSET
            if (value := getattr(self, name)) is not None
        }
        if not _held(self.previous_weights, previous):
            terms["max_trade"] = None
        if left is not None or limit is None:  # with no limit at all, a penalty is refused
            terms["turnover_penalty"] = self.turnover_penalty
        return replace(
            given,
            previous=previous[kept],
            costs=costs[kept],
            max_turnover=left,
            impact_power=self.impact_power,
            **terms,
        )


def _screen(returns: Values) -> None:
    """In skfolio a missing return is NaN, which is the prior estimator's to deal with."""
    values = inputs.floats(returns, "X")
    if (
        values.ndim == 2
        and len(values)
        and (whole := np.flatnonzero(np.isfinite(values).all(axis=0))).size
    ):
        names = inputs.labels_in(returns, "X") or [f"asset {j}" for j in range(values.shape[1])]
        sample = Sample(values[:, whole], tuple(names[j] for j in whole))
        for note in screened(returns, sample, 1):
            warnings.warn(note, stacklevel=3)


def _centred(spread: Any, prior: Any, kept: _Mask, assets: Assets) -> UncertaintySet:
    """Return ``{μ + geometry · u : ‖u‖ ≤ radius}`` as a set of rrcone's."""
    factor = spread.radius * np.asarray(spread.geometry)
    if len(factor) == len(kept):
        factor = factor[kept]
    mean, covariance = prior.mu, prior.covariance
    if spread.norm == 2:
        return Ellipsoid(mean, factor, covariance, assets=assets)
    if spread.norm == 1:
        return Polytope(mean + np.vstack([factor.T, -factor.T]), covariance, assets=assets)
    if spread.norm == np.inf and np.count_nonzero(factor, axis=0).max() <= 1:
        width = np.abs(factor).sum(axis=1)
        return Box(mean - width, mean + width, covariance, assets=assets)
    raise UnsupportedError(
        f"No method bounds regret over this ball of the {spread.norm:g}-norm. "
        "Use norm=2, norm=1, or norm=inf with a diagonal geometry."
    )


def _per_asset(value: Values, name: str, assets: Assets, size: int) -> Array:
    """Read skfolio's forms. A dict may name assets that have since left the universe."""
    if value is None or np.isscalar(value):
        return np.full(size, inputs.number(value or 0.0, name))
    if isinstance(value, dict) and assets is not None:
        value = {label: item for label, item in value.items() if label in assets}
    elif inputs.is_series(value) and inputs.labels_in(value, name) != assets:
        raise InputError(f"skfolio reads a Series by position. Pass {name}.to_dict() instead.")
    return inputs.vector(value, name, assets, size, fill=0.0)


def _spread(value: Values, name: str, assets: Assets, size: int) -> Array:
    """Read a term of `Constraints`, whose names may have since left the universe."""
    if hasattr(value, "items") and assets is not None:
        value = {label: item for label, item in value.items() if label in assets}
    return TERMS[name].spread(TERMS[name].checked(value, name), name, assets, size)


def _held(given: Values, previous: Array) -> float:
    return float(np.abs(list(given.values()) if isinstance(given, dict) else previous).sum())


def _turnover_left(
    limit: float | None, given: Values, previous: Array, kept: _Mask
) -> float | None:
    """Holdings that cannot be kept are sold first, out of the same limit."""
    held = _held(given, previous)
    if limit is None or held == 0:
        return None
    return max(0.0, limit - float(held - np.abs(previous[kept]).sum()))


def _without_dropped(given: Constraints, assets: tuple[Label, ...]) -> Constraints:
    """Return limits by name on the assets that pre-selection has left. The others hold nothing."""
    left, dropped = set(assets), dict[Label, None]()
    numbered = any(isinstance(label, int) for label in assets)

    def stays(label: Label) -> bool:
        if label not in left and (numbered or not isinstance(label, int)):
            dropped[label] = None
        return label not in dropped

    def narrowed(value: Values) -> Values:
        if isinstance(value, list | tuple):
            return type(value)(map(narrowed, value))
        if isinstance(value, dict):
            return {label: item for label, item in value.items() if stays(label)}
        if inputs.is_frame(value) or inputs.is_series(value):
            return value[[label for label in value.keys() if stays(label)]]  # noqa: SIM118
        return value

    named = {n: getattr(given, n) for n, t in TERMS.items() if t.form is not Form.GROUPS}
    terms = {n: narrowed(value) for n, value in named.items() if TERMS[n].form is not Form.SYSTEM}
    for name in named.keys() - terms.keys():
        terms[name] = named[name] and (narrowed(named[name][0]), named[name][1])
    index = dict(given.benchmark.items()) if hasattr(given.benchmark, "items") else {}
    if given.max_tracking_error is not None and any(index.get(label) for label in dropped):
        raise InputError(_BENCHMARK_GONE)
    groups = []
    for group in given.groups or ():
        gone = sum(index.get(label, 0.0) for label in group.assets if not stays(label))
        shift = gone * group.relative
        lower, upper = (x if x is None else x + shift for x in (group.lower, group.upper))
        if members := [label for label in group.assets if stays(label)]:
            groups.append(replace(group, assets=members, lower=lower, upper=upper))
    terms["linear"] = []
    for limit in given.linear or ():
        each = limit.coefficients.items() if hasattr(limit.coefficients, "items") else ()
        shift = limit.relative * sum(
            c * index.get(label, 0.0) for label, c in each if not stays(label)
        )
        ends = {side: getattr(limit, side) for side in ("lower", "upper", "equals")}
        ends = {side: end + shift for side, end in ends.items() if end is not None}
        if len(coefficients := narrowed(limit.coefficients)):
            terms["linear"].append(replace(limit, coefficients=coefficients, **ends))
    if dropped:
        warnings.warn(
            f"The constraints name {inputs.listing(list(dropped))}, which X lacks. These get no "
            "weight, and limits on them alone are left out.",
            stacklevel=2,
        )
    return replace(given, **terms, groups=groups) if dropped else given
