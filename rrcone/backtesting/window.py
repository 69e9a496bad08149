"""The work of one window, which may run in another process."""

import math
import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rrcone.api.criteria import minimax_regret, nominal, worst_case
from rrcone.api.result import Result
from rrcone.backtesting.trading import Trading
from rrcone.base import blas, inputs
from rrcone.base.arrays import Array
from rrcone.base.tolerances import FEASIBILITY
from rrcone.errors import (
    InfeasibleError,
    InputError,
    Message,
    RRConeError,
    SolverError,
    UnboundedError,
    arg,
    marked,
)
from rrcone.estimation.screening import SCREENED
from rrcone.problem.constraints import Constraints
from rrcone.problem.mandate import resolve
from rrcone.problem.objectives import MaxReturn, MinVariance, Utility
from rrcone.problem.sets import UncertaintySet

STRATEGIES = ("minimax regret", "classical", "absolute robust", "minimum variance", "equal weight")

# A turnover limit that has to be widened gets this share more than is needed, to leave an interior.
_SPARE_TURNOVER = 1e-3


@dataclass(frozen=True, eq=False)
class Plan:
    """What all windows share. ``settings`` are keyword arguments of every solve."""

    utility: Utility
    constraints: Constraints
    uncertainty: Callable[..., UncertaintySet]
    periods_per_year: float
    settings: dict[str, Any]
    trading: Trading | None
    host: int = field(default_factory=os.getpid)


@dataclass(frozen=True, eq=False)
class Window:
    """The returns known when the weights are chosen, and those over which they are held.

    ``held`` has a row of weights for each strategy, if the solves see what they trade from.
    ``unlisted`` are the columns that no strategy may hold, as their returns are only padding.
    """

    plan: Plan
    past: Any
    future: Any
    held: Array | None = None
    unlisted: tuple[int, ...] = ()

    @property
    def listed(self) -> list[int]:
        return [j for j in range(self.past.shape[1]) if j not in self.unlisted]

    def failure(self, strategy: str | None, error: BaseException) -> "Failure":
        if isinstance(error, RRConeError):
            return Failure(self.future.index[0], strategy, Message(error), type(error))
        return Failure(self.future.index[0], strategy, f"{type(error).__name__}: {error}")


@dataclass(frozen=True)
class Failure:
    """A window without a result, and a ``message`` that says why.

    ``start`` labels the first return that it would have held. ``strategy`` is ``None`` if the fault
    lay elsewhere, as in the estimation or a worker's death.
    """

    start: Hashable
    strategy: str | None
    message: str
    # Not the error itself: one from the user's code may not survive the trip from a worker.
    _kind: type[RRConeError] = field(default=SolverError, repr=False)

    def __str__(self) -> str:
        start = str(self.start).removesuffix(" 00:00:00")
        where = "" if self.strategy is None else f" in the {self.strategy} solve"
        return Message(f"The window held from {start} failed{where}. {marked(self.message)}")


@dataclass(frozen=True, eq=False)
class Decision:
    """A row of weights and a realised regret for each strategy, and the widest gap of a solve.

    ``widened`` names the strategies that had to exceed the turnover limit. ``notes`` are the set's.
    ``stuck`` is whether ``max_trade`` left a holding outside its bounds.
    """

    weights: Array
    regrets: Array
    gap: float
    widened: tuple[str, ...]
    notes: tuple[str, ...]
    stuck: bool


def decide(window: Window) -> Decision | Failure:
    """Choose every strategy's weights from the past alone, then judge them on the future."""
    plan = window.plan
    # Workers already fill the cores. The caller's own process keeps its setting.
    threads = None if os.getpid() == plan.host else 1
    settings = plan.settings | {"threads": threads}
    strategy, rows, gap, widened, stuck = None, [], 0.0, [], False
    try:
        with blas.limited(threads):
            estimate = _estimate(window)
            for row, strategy in enumerate(STRATEGIES[:-1]):
                limits, eased = _limits(window, row, estimate)
                stuck |= eased
                try:
                    result = _solve(strategy, plan.utility, estimate, limits, settings)
                except InfeasibleError:
                    if limits.max_turnover is None or limits.turnover_penalty is not None:
                        raise
                    limits = _widened(limits, estimate, settings)
                    result = _solve(strategy, plan.utility, estimate, limits, settings)
                    widened.append(strategy)
                rows.append(_in_column_order(result, window.past))
                gap = max(gap, result.gap)
            strategy = None
            weights = np.array([*rows, np.zeros(len(rows[0]))])
            weights[-1, window.listed] = equal_weights(plan.constraints, len(window.listed))
            regrets = _regrets(window, weights, settings)
            return Decision(weights, regrets, gap, tuple(widened), estimate.notes, stuck)
    except Exception as error:
        return window.failure(strategy, error)


def equal_weights(constraints: Constraints, size: int) -> Array:
    return np.full(size, (1.0 if constraints.budget is None else constraints.budget) / size)


def _estimate(window: Window) -> UncertaintySet:
    plan = window.plan
    past = window.past.iloc[:, window.listed].copy()
    past.attrs[SCREENED] = True  # as a whole, so that each window does not repeat the notes
    found: object = plan.uncertainty(past, periods_per_year=plan.periods_per_year)
    if not isinstance(found, UncertaintySet):
        raise InputError(
            f"{arg('uncertainty')} must return a set such as an Ellipsoid, "
            f"not {type(found).__name__}."
        )
    return found


def _limits(window: Window, row: int, estimate: UncertaintySet) -> tuple[Constraints, bool]:
    """Return a strategy's constraints, and whether a bound had to give way to ``max_trade``."""
    plan, limits, size = window.plan, window.plan.constraints, window.past.shape[1]
    kept, assets = list(range(size)), inputs.labels_in(window.past, "returns")
    if estimate.assets is not None:
        kept = inputs.positions_of(estimate.assets, assets, "The estimated set")
    if len(kept) < size:
        mandate = resolve(limits, assets, size)
        if mandate.risk_limits and np.delete(mandate.benchmark, kept).any():
            raise InputError(
                f"{arg('max_tracking_error')} needs the risk of every asset in the benchmark, but "
                "the estimated set leaves some out. Keep them."
            )
        limits = mandate.on(kept)
    if plan.trading is None or window.held is None:
        return limits, False
    traded = plan.trading.terms(limits, window.held[row], kept)
    if traded.max_trade is None:
        return traded, False
    bounds = resolve(limits, estimate.assets, len(kept))
    lower = np.minimum(bounds.lower, traded.previous + traded.max_trade)
    upper = np.maximum(bounds.upper, traded.previous - traded.max_trade)
    stuck = max(
        (bounds.lower > lower + FEASIBILITY).any(), (upper > bounds.upper + FEASIBILITY).any()
    )
    return replace(traded, lower=lower, upper=upper, max_active=None), bool(stuck)


def _solve(
    strategy: str,
    utility: Utility,
    estimate: UncertaintySet,
    limits: Constraints,
    settings: dict[str, Any],
) -> Result:
    """All strategies use one estimate, so only the criterion differs."""
    if strategy == "minimax regret":
        return minimax_regret(utility, estimate, limits, **settings)
    if strategy == "absolute robust":
        return worst_case(utility, estimate, limits, **settings)
    objective = utility if strategy == "classical" else MinVariance()
    return nominal(objective, *_centre(estimate), limits, **settings)


def _centre(estimate: UncertaintySet) -> tuple[Any, Any]:
    mean: Any = estimate.mean_at(estimate.middle)
    if estimate.assets is not None:
        mean = pd.Series(mean, index=list(estimate.assets))
    return mean, estimate.covariance_at(estimate.middle)


def _widened(
    limits: Constraints, estimate: UncertaintySet, settings: dict[str, Any]
) -> Constraints:
    """Allow the least turnover that brings drifted holdings back within the other limits."""
    mean, covariance = _centre(estimate)
    # With no returns and a cost of 1, the best return is minus the least turnover.
    hard = resolve(limits, estimate.assets, estimate.size).without_costs().on()
    priced = replace(hard, costs=1.0, max_turnover=None)
    least = -nominal(MaxReturn(), 0 * mean, covariance, priced, **settings).value
    return replace(limits, max_turnover=least * (1 + _SPARE_TURNOVER))


def _in_column_order(result: Result, returns: Any) -> Array:
    """A set may list the assets in another order, or leave some out."""
    weights: Any = result.weights
    if result.assets is not None:
        weights = dict(zip(result.assets, weights, strict=True))
    assets = inputs.labels_in(returns, "returns")
    return inputs.vector(weights, "The estimated set", assets, fill=0.0)


def _regrets(window: Window, weights: Array, settings: dict[str, Any]) -> Array:
    """Return each row's regret under the mean and covariance that the future turned out to have."""
    plan, future = window.plan, window.future
    mean = plan.periods_per_year * future.mean()
    deviations = future.to_numpy() - future.to_numpy().mean(axis=0)
    covariance = plan.periods_per_year * deviations.T @ deviations / len(future)
    unhurried: dict[str, Any] = settings | {"time_limit": None}
    mandate, kept = (
        resolve(plan.constraints, inputs.labels_in(future, "returns"), len(mean)),
        window.listed,
    )
    limits = mandate.on(kept) if window.unlisted else plan.constraints
    try:
        risk = covariance[np.ix_(kept, kept)]
        best = nominal(plan.utility, mean.iloc[kept], risk, limits, **unhurried).value
    except UnboundedError:
        best = math.inf
    variances = ((weights @ covariance) * weights).sum(axis=1)
    # The best portfolio pays to borrow and to pass soft limits, so each strategy must too.
    returns = weights @ mean.to_numpy() - mandate.trading_cost(weights)
    return np.asarray(best - returns + plan.utility.risk_aversion * variances)
