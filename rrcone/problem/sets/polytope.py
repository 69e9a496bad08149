"""The convex hull of scenarios, which may be the corners of ranges for the weights of signals."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array, Indices
from rrcone.base.inputs import Assets, Label, Values
from rrcone.base.memory import available_memory
from rrcone.errors import InputError, UnsupportedError, arg
from rrcone.problem.covariance import Covariance, checked
from rrcone.problem.sets.finite import FiniteSet, mixture
from rrcone.problem.sets.signals import Signals, Stated

# Enough for 16 signals. A proof visits every vertex.
_MOST_VERTICES = 100_000
# A method that lists the means also holds their rescaled copy, rivals and multipliers.
_COPIES = 8


@dataclass(frozen=True, eq=False, init=False)
class Polytope(FiniteSet):
    """Every mixture of the given scenarios.

    ``means``, ``covariances``, ``assets`` and ``names`` are as in `Scenarios`.
    """

    kind = "polytope"

    @classmethod
    def from_signals(
        cls,
        signals: Values,
        lower: Values,
        upper: Values,
        covariance: Values,
        *,
        base: Values = None,
        max_wrong: int | None = None,
        assets: Iterable[Label] | None = None,
    ) -> "Polytope":
        """Allow the means ``base + signals @ w``, with each weight ``w`` in its range.

        Parameters
        ----------
        signals, base
            As in `Ellipsoid.from_signals`.
        lower, upper
            The ends of the ranges: one number in all, or one for each signal.
        max_wrong
            At most this many weights leave the middle of their ranges. The set also holds the
            mixtures of such cases.

        Examples
        --------
        >>> Polytope.from_signals([[1, 0], [-1, 2]], 0, [0.1, 0.2], np.eye(2)).means.round(6) + 0
        array([[ 0. ,  0. ],
               [ 0. ,  0.4],
               [ 0.1, -0.1],
               [ 0.1,  0.3]])
        """
        given = Stated.of(signals, base, assets, {"covariance": covariance}, (lower, upper))
        low, high = given.vector(lower, "lower"), given.vector(upper, "upper")
        given.refuse(low > high, f"{arg('lower')} is above {arg('upper')}", "Swap them.")
        axes = inputs.frozen(np.diag((high - low) / 2)[:, high > low])
        ranges = Signals(*given[:3], inputs.frozen((low + high) / 2), axes)
        return SignalRanges(ranges, max_wrong, covariance, given.assets)


@dataclass(frozen=True, eq=False, init=False)
class SignalRanges(Polytope):
    """A polytope that keeps its vertices as `corners`, and lists their means only on demand."""

    if not TYPE_CHECKING:  # these are no fields here, so they are neither copied nor saved
        means: ClassVar[Array]
        names: ClassVar[None] = None

    signals: Signals
    max_wrong: int | None

    def __init__(
        self, signals: Signals, max_wrong: int | None, covariances: Covariance, assets: Assets
    ) -> None:
        if max_wrong is not None:
            max_wrong = inputs.whole_number(max_wrong, "max_wrong", least=0)
        size = len(signals.base)
        if assets is not None and len(assets) != size:
            raise InputError(f"There are {len(assets)} names for {size} assets.")
        risk = checked(covariances, "covariance", assets, size)
        inputs.assign(self, signals=signals, max_wrong=max_wrong, covariances=risk, assets=assets)
        if self.count > _MOST_VERTICES:
            k = signals.axes.shape[1]
            most = next(m for m in range(k) if _vertices(k, m + 1) > _MOST_VERTICES)
            raise UnsupportedError(
                f"Ranges on {k} signals have 10^{math.log10(self.count):.1f} vertices here, and "
                f"the limit is {_MOST_VERTICES:,}. Use {arg('max_wrong', most)}, fewer signals, or "
                f"{arg('set', 'ellipsoid', python='Ellipsoid.from_signals')}."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("means", "corners")}

    @cached_property
    def corners(self) -> Array:
        """Each vertex's ``u``, in −1, 0 and 1. Saved proofs depend on the order of the rows."""
        k, wrong = self.signals.axes.shape[1], self._wrong
        signs = np.array(list(itertools.product((-1.0, 1.0), repeat=wrong)))
        table = np.zeros((math.comb(k, wrong), len(signs), k))
        for block, places in zip(table, itertools.combinations(range(k), wrong), strict=True):
            block[:, list(places)] = signs
        return inputs.frozen(table.reshape(self.count, k))

    @cached_property  # type: ignore[misc]
    def means(self) -> Array:
        needed = 8.0 * _COPIES * self.count * self.size
        if needed > (free := available_memory()):
            raise UnsupportedError(
                f"This lists the means at {self.count:,} vertices, which needs about "
                f"{needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is available. Use "
                f"fewer signals or a lower {arg('max_wrong')}. Unscaled regret in utility or "
                "return, with a factor covariance, lists none."
            )
        return inputs.frozen(self.means_of(slice(None)))

    @property
    def size(self) -> int:
        return len(self.signals.base)

    @property
    def count(self) -> int:
        return _vertices(self.signals.axes.shape[1], self._wrong)

    @property
    def reach(self) -> Array:
        centre, factor = self._axes
        largest = -np.sort(-np.abs(factor), axis=1)[:, : self._wrong]
        return np.asarray(np.abs(centre) + largest.sum(axis=1))

    def axes(self) -> tuple[Array, Array]:
        """``μ̄`` and ``M``, where the vertices are ``μ̄ + Mu`` for each ``u`` of `corners`."""
        return self._axes

    def means_of(self, index: int | slice | Indices) -> Array:
        return np.asarray(self._axes[0] + self.corners[index] @ self._axes[1].T)

    def returns(self, x: Array) -> Array:
        return np.asarray(x @ self._axes[0] + self.corners @ (x @ self._axes[1]))

    def mean_at(self, point: Array) -> Array:
        return np.asarray(self._axes[0] + self._axes[1] @ mixture(point, self.corners))

    def signals_at(self, point: Array) -> tuple[Array, float | None]:
        return self.signals.weights + self.signals.axes @ mixture(point, self.corners), None

    def rescaled(self, returns: float, variances: float) -> Self:
        return inputs.unchecked_copy(
            self, signals=self.signals.rescaled(returns), covariances=self.covariances / variances
        )

    @cached_property
    def _axes(self) -> tuple[Array, Array]:
        return self.signals.centre, self.signals.factor

    @property
    def _wrong(self) -> int:
        k: int = self.signals.axes.shape[1]
        return k if self.max_wrong is None else min(self.max_wrong, k)


def _vertices(signals: int, wrong: int) -> int:
    return math.comb(signals, wrong) << wrong
