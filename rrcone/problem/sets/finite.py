"""Finitely many scenarios."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array, Indices
from rrcone.base.inputs import Assets, Label, Values
from rrcone.base.symmetric import semidefinite
from rrcone.base.tolerances import ROUND_OFF
from rrcone.errors import InputError
from rrcone.problem.covariance import Covariance, agree, checked, dense, is_factored, mixed
from rrcone.problem.factor_stack import FactorStack
from rrcone.problem.sets.base import UncertaintySet


@dataclass(frozen=True, eq=False, init=False)
class FiniteSet(UncertaintySet):
    """The data of `Scenarios` and `Polytope`. A point is a weight for each scenario."""

    finite = True

    means: Array
    covariances: Covariance
    assets: Assets
    names: tuple[str, ...] | None

    def __init__(
        self,
        means: Values,
        covariances: Values,
        *,
        assets: Iterable[Label] | None = None,
        names: Iterable[object] | None = None,
    ) -> None:
        labels = inputs.first_labels(
            assets, inputs.labels_in(means, "means"), inputs.labels_in(covariances, "covariances")
        )
        rows = inputs.table(means, "means", labels)
        if len(rows) == 0:
            raise InputError("means has no rows. Give at least one scenario.")
        matrices = _covariances(covariances, labels, *rows.shape)
        inputs.assign(self, means=rows, covariances=matrices, assets=labels)
        inputs.assign(self, names=_names(names, means, len(rows)))

    @classmethod
    def from_returns(
        cls,
        returns: Values,
        *,
        periods_per_year: float = 1,
        periods: int = 5,
        mean: Values = "sample",
        covariance: str = "auto",
        shared_covariance: bool = True,
    ) -> Self:
        """Make one scenario from each of ``periods`` consecutive parts of a history.

        Parameters
        ----------
        returns
            Simple returns as fractions: a row for each date, a column for each asset.
        periods_per_year
            Multiplies every mean and covariance.
        periods
            The number of parts, which are as equal in length as they can be.
        mean, covariance
            As in `Ellipsoid.from_returns`. Another centre moves every scenario alike.
        shared_covariance
            Estimate one covariance from the whole history, or else one from each part.
        """
        from rrcone.estimation import scenario_data

        data, notes = scenario_data(
            returns, periods_per_year, periods, mean, covariance, shared_covariance
        )
        return cls(**data).noted(notes)

    @property
    def size(self) -> int:
        """The number of assets."""
        return int(self.means.shape[1])

    @property
    def count(self) -> int:
        return len(self.means)

    @property
    def fixed_covariance(self) -> Covariance | None:
        return self.covariances if self.covariances.ndim == 2 else None

    @property
    def factor_form(self) -> Covariance | None:
        return self.covariances if is_factored(self.covariances) else None

    @property
    def middle(self) -> Array:
        return np.full(self.count, 1 / self.count)

    @property
    def reach(self) -> Array:
        return np.asarray(np.abs(self.means).max(axis=0))

    def vertex(self, index: int) -> Array:
        point = np.zeros(self.count)
        point[index] = 1.0
        return point

    def means_of(self, index: int | slice | Indices) -> Array:
        return np.asarray(self.means[index])

    def returns(self, x: Array) -> Array:
        return self.means @ x

    def covariance_of(self, index: int | slice) -> Covariance:
        return self.covariances if self.covariances.ndim == 2 else self.covariances[index]

    def variances(self, x: Array) -> Array:
        return np.broadcast_to(self.covariances @ x @ x, self.count)

    def mean_at(self, point: Array) -> Array:
        return np.asarray(mixture(point, self.means))

    def covariance_at(self, point: Array) -> Covariance:
        return self.covariances if self.covariances.ndim == 2 else mixture(point, self.covariances)

    def densified(self) -> Self:
        return inputs.unchecked_copy(self, covariances=dense(self.covariances))

    def lowest_return(self, x: Array) -> Array:
        return self.vertex(int(np.argmin(self.returns(x))))

    def highest_variance(self, x: Array) -> Array:
        return self.vertex(int(np.argmax(self.variances(x))))

    def rescaled(self, returns: float, variances: float) -> Self:
        return inputs.unchecked_copy(
            self, means=self.means / returns, covariances=self.covariances / variances
        )


@dataclass(frozen=True, eq=False, init=False)
class Scenarios(FiniteSet):
    """Finitely many scenarios.

    Parameters
    ----------
    means
        A row for each scenario and a column for each asset.
    covariances
        One matrix for all scenarios, or one for each. If each is a `FactorCovariance`, they stay in
        factor form, and their factors may differ.
    assets
        Names for the assets, if the other arguments carry none.
    names
        Names for the scenarios. The default is the index of a DataFrame, unless that only counts.
    """

    kind = "scenarios"
    convex = False


def certain(mean: Array, covariance: Covariance, assets: Assets = None) -> Scenarios:
    """Return the set of one scenario, from parameters that are already checked."""
    single = object.__new__(Scenarios)
    inputs.assign(single, means=mean[None], covariances=covariance, assets=assets, names=None)
    return single


def _names(given: Iterable[object] | None, means: Values, count: int) -> tuple[str, ...] | None:
    if given is None:
        if not inputs.is_frame(means) or list(means.index) == list(range(count)):
            return None
        given = means.index
    if isinstance(given, Iterable) and not isinstance(given, str):
        names = tuple(map(str, given))
        if len(names) == count:
            return names
    raise InputError(f"names must list {count} names, one for each row of means.")


def mixture(point: Array, items: Covariance) -> Covariance:
    weights = np.maximum(point.reshape(len(items)), 0.0)
    (used,) = weights.nonzero()
    if not len(used):
        raise ValueError("a mixture of scenarios has no positive weight")
    if len(used) == 1:
        return items[used[0]] if is_factored(items) else np.array(items[used[0]])
    return mixed(weights[used] / weights.sum(), items[used])


def _covariances(value: Values, assets: Assets, count: int, size: int) -> Covariance:
    """Return one matrix if all scenarios share it, else a stack."""
    value = value.models if isinstance(value, FactorStack) else value
    listed = isinstance(value, list | tuple) and len(value) > 0
    if not (
        (
            listed
            and (
                isinstance(value[0], dict)
                or is_factored(value[0])
                or inputs.floats(value[0], "covariances").ndim == 2
            )
        )
        or (isinstance(value, np.ndarray) and value.ndim == 3)
    ):
        return checked(value, "covariance", assets, size)
    if len(value) not in (1, count):
        raise InputError(
            f"There are {count} scenarios but {len(value)} covariances. "
            "Give one covariance, or one for each row of means."
        )
    if all(q is value[0] for q in value):
        return checked(value[0], "covariance", assets, size)
    named = [(q, f"covariance of scenario {i}", assets, size) for i, q in enumerate(value)]
    if all(map(is_factored, value)):
        models = FactorStack(checked(*each) for each in named)
        return models[0] if all(agree(models[0], q, ROUND_OFF) for q in models) else models
    stack = np.array([semidefinite(*each) for each in named])
    return inputs.frozen(stack[0].copy() if (stack == stack[0]).all() else stack)
