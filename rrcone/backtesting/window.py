"""The work of one window, which may run in another process."""

import math
import os
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rrcone.api.criteria import minimax_regret, nominal, worst_case
from rrcone.api.result import Result
from rrcone.base import blas, inputs
from rrcone.base.arrays import Array
from rrcone.errors import InputError, RRConeError, SolverError, UnboundedError
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import MinVariance, Utility
from rrcone.problem.sets import UncertaintySet

STRATEGIES = ("minimax regret", "classical", "absolute robust", "minimum variance", "equal weight")


@dataclass(frozen=True, eq=False)
class Plan:
    """What all windows share. ``settings`` are keyword arguments of every solve."""

    utility: Utility
    constraints: Constraints
    uncertainty: Callable[..., UncertaintySet]
    periods_per_year: float
    settings: dict[str, Any]
    host: int = field(default_factory=os.getpid)


@dataclass(frozen=True, eq=False)
class Window:
    """The returns known when the weights are chosen, and those over which they are held."""

    plan: Plan
    past: Any
    future: Any

    def failure(self, strategy: str | None, error: BaseException) -> "Failure":
        if isinstance(error, RRConeError):
            return Failure(self.future.index[0], strategy, str(error), type(error))
        return Failure(self.future.index[0], strategy, f"{type(error).__name__}: {error}")


@dataclass(frozen=True)
class Failure:
    """A window without a result.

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
        return f"The window held from {start} failed{where}. {self.message}"


@dataclass(frozen=True, eq=False)
class Decision:
    """A row of weights and a realised regret for each strategy, and the widest gap of a solve."""

    weights: Array
    regrets: Array
    gap: float


def decide(window: Window) -> Decision | Failure:
    """Choose every strategy's weights from the past alone, then judge them on the future."""
    plan = window.plan
    # Workers already fill the cores. The caller's own process keeps its setting.
    threads = None if os.getpid() == plan.host else 1
    settings = plan.settings | {"threads": threads}
    strategy, rows, gap = None, [], 0.0
    try:
        with blas.limited(threads):
            results = _solves(plan, _estimate(window), settings)
            for strategy in STRATEGIES[:-1]:  # noqa: B007 (a failure names it)
                result = next(results)
                rows.append(_in_column_order(result, window.past))
                gap = max(gap, result.gap)
            strategy = None
            weights = np.array([*rows, equal_weights(plan.constraints, len(rows[0]))])
            return Decision(weights, _regrets(window, weights, settings), gap)
    except Exception as error:
        return window.failure(strategy, error)


def equal_weights(constraints: Constraints, size: int) -> Array:
    return np.full(size, (1.0 if constraints.budget is None else constraints.budget) / size)


def _estimate(window: Window) -> UncertaintySet:
    plan = window.plan
    found: object = plan.uncertainty(window.past.copy(), periods_per_year=plan.periods_per_year)
    if not isinstance(found, UncertaintySet):
        raise InputError(
            f"uncertainty must return a set such as an Ellipsoid, not {type(found).__name__}."
        )
    return found


def _solves(plan: Plan, estimate: UncertaintySet, settings: dict[str, Any]) -> Iterator[Result]:
    """Solve in the order of `STRATEGIES`. All use one estimate, so only the criterion differs."""
    yield minimax_regret(plan.utility, estimate, plan.constraints, **settings)
    middle = estimate.middle
    mean: Any = estimate.mean_at(middle)
    if estimate.assets is not None:
        mean = pd.Series(mean, index=list(estimate.assets))
    covariance = estimate.covariance_at(middle)
    yield nominal(plan.utility, mean, covariance, plan.constraints, **settings)
    yield worst_case(plan.utility, estimate, plan.constraints, **settings)
    yield nominal(MinVariance(), mean, covariance, plan.constraints, **settings)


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
    try:
        best = nominal(plan.utility, mean, covariance, plan.constraints, **unhurried).value
    except UnboundedError:
        best = math.inf
    variances = ((weights @ covariance) * weights).sum(axis=1)
    return np.asarray(best - weights @ mean.to_numpy() + plan.utility.risk_aversion * variances)
