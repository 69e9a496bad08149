"""Alpha signals, and what a caller says of their weights, aligned by asset and by signal."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Label, Values, listing
from rrcone.base.matrices import equilibrated, is_semidefinite, own_scale, root_of
from rrcone.base.tolerances import FLAT
from rrcone.errors import InputError, arg


@dataclass(frozen=True, eq=False)
class Signals:
    """The means ``base + scores @ (weights + axes @ u)``, for the ``u`` that a set allows.

    Attributes
    ----------
    scores, weights
        A column for each signal, and its central weight.
    axes
        A row for each signal, and a column for each direction in which the weights are uncertain.
    radius
        The length of an axis in standard errors. Ranges have none.
    """

    names: tuple[str, ...]
    scores: Array
    base: Array
    weights: Array
    axes: Array
    radius: float | None = None

    @classmethod
    def _saved(cls, **parts: Any) -> Self:
        """Refuse parts that no set of signals has."""
        found = cls(**parts)
        n, k, arrays = len(found.base), len(set(found.names)), list(vars(found).values())[1:-1]
        shapes = [(n, k), (n,), (len(found.names),), (k, found.axes.shape[-1])]
        if [a.shape for a in arrays] != shapes or not all(np.isfinite(a).all() for a in arrays):
            raise ValueError("its signals, their names and their weights do not match")
        inputs.optional_number(found.radius, "radius", least=0)
        return found

    @property
    def centre(self) -> Array:
        return self.base + self.scores @ self.weights

    @property
    def factor(self) -> Array:
        """How the means move along each axis."""
        return self.scores @ self.axes

    @property
    def reach(self) -> Array:
        """How far each weight can be from its centre."""
        return np.asarray(np.linalg.norm(self.axes, axis=1))

    def rescaled(self, returns: float) -> Self:
        return replace(self, scores=self.scores / returns, base=self.base / returns)


class Stated(NamedTuple):
    """The arguments that every set of signals has, in the order of the assets."""

    names: tuple[str, ...]
    scores: Array
    base: Array
    assets: Assets

    @classmethod
    def of(
        cls,
        signals: Values,
        base: Values,
        assets: Iterable[Label] | None,
        by_asset: Mapping[str, Values],
        by_signal: Iterable[Values],
    ) -> Self:
        """Labels that ``signals`` lacks come from the other arguments that have any."""
        columns: Values
        if isinstance(signals, Mapping):
            given, columns = list(signals), list(signals.values())
        elif inputs.is_series(signals):
            given, columns = [] if signals.name is None else [signals.name], [signals]
        elif inputs.is_frame(signals):
            given, columns = (
                list(signals.columns),
                signals.set_axis(range(signals.shape[1]), axis=1).T,
            )
        else:
            given, columns = [], np.atleast_2d(inputs.floats(signals, "signals").T)
        if not len(columns):
            raise InputError(f"{arg('signals')} is empty. Give a column for each signal.")
        others = {"signals": columns, "base": base, **by_asset}
        labels = inputs.first_labels(assets, *(inputs.labels_in(v, k) for k, v in others.items()))
        rows = inputs.by_asset(columns, "signals", labels)
        size = len(labels) if labels else (*np.shape(by_asset["covariance"]), rows.shape[-1])[0]
        if rows.ndim != 2 or rows.shape[1] != size:
            raise InputError(
                f"{arg('signals')} has shape {rows.T.shape}. Give a row for each of the {size} "
                "assets, and a column for each signal."
            )
        scores = inputs.frozen(inputs.require_finite(rows, "signals", labels).T)
        given = given or next((k for k in map(_keys, by_signal) if len(k) == len(rows)), [])
        names = tuple(map(str, given)) or tuple(f"signal {j + 1}" for j in range(len(rows)))
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"{arg('signals')} repeats {listing(repeated)}. Name each once.")
        base = 0.0 if base is None else base
        base = inputs.vector([base] * size if np.isscalar(base) else base, "base", labels, size)
        return cls(names, scores, base, labels)

    def vector(self, value: Values, name: str) -> Array:
        """Return a finite number for each signal. One number serves for all."""
        array, count = self._aligned(value, name), len(self.names)
        if array.shape not in ((), (count,)):
            raise InputError(
                f"{arg(name)} has shape {array.shape}. Give a number for each of the {count} "
                f"signals: {listing(self.names)}."
            )
        return inputs.frozen(np.broadcast_to(array, count).copy())

    def errors(self, value: Values, name: str) -> Array:
        """Return a root, of full column rank, of standard errors' or a matrix's covariance."""
        array, count = self._aligned(value, name), len(self.names)
        if array.ndim < 2:
            errors = self.vector(array, name)
            self.refuse(errors < 0, f"{arg(name)} is negative", "Give values of 0 or more.")
            return np.diag(errors)[:, errors > 0]
        if array.shape != (count, count):
            raise InputError(
                f"{arg(name)} has shape {array.shape}. Give {count} standard errors, or the "
                f"{count} × {count} covariance of the weights."
            )
        # Each signal may have its own unit, so the correlations are judged.
        scale = own_scale(array)
        level = equilibrated(array, scale)
        lopsided = np.abs(level - level.T).max() > FLAT
        if lopsided or array[scale == 0].any() or not is_semidefinite(level, FLAT):
            raise InputError(
                f"{arg(name)} is not {'symmetric' if lopsided else 'positive semidefinite'}, so it "
                "is no covariance. Estimate it on common dates, or give standard errors."
            )
        return np.asarray(scale[:, None] * root_of((level + level.T) / 2).T)

    def refuse(self, bad: Values, fault: str, remedy: str) -> None:
        """Raise an error that names the signals at fault, if there are any."""
        if culprits := [name for name, wrong in zip(self.names, bad, strict=True) if wrong]:
            raise InputError(f"{fault} for {listing(culprits)}. {remedy}")

    def _aligned(self, value: Values, name: str) -> Array:
        if value is None:
            raise InputError(f"{arg(name)} is None. Give a number for each signal.")
        if inputs.is_frame(value):
            rows, columns = (self._places(axis, name) for axis in (value.index, value.columns))
            array = inputs.floats(value, name)[np.ix_(rows, columns)]
        elif keys := _keys(value):
            items = list(value.values()) if isinstance(value, Mapping) else value
            if isinstance(items, list):
                items = [self._aligned(row, name) if _keys(row) else row for row in items]
            array = inputs.floats(items, name)[self._places(keys, name)]
        else:
            array = inputs.floats(value, name)
        if not (finite := np.isfinite(array)).all():
            each = finite if finite.shape == (len(self.names),) else [False] * len(self.names)
            fault = f"{arg(name)} is NaN or infinite"
            self.refuse(np.logical_not(each), fault, "Fix it, or drop those signals.")
        return array

    def _places(self, labels: Iterable[object], name: str) -> list[int]:
        """Return where each signal stands among some labels."""
        given = [str(label) for label in labels]
        if unknown := [label for label in given if label not in self.names]:
            raise InputError(
                f"{arg(name)} has unknown signals: {listing(unknown)}. "
                f"The signals are {listing(self.names)}."
            )
        wrong = [given.count(signal) != 1 for signal in self.names]
        self.refuse(wrong, f"{arg(name)} needs exactly one value", "Name each signal once.")
        return [given.index(signal) for signal in self.names]


def _keys(value: Values) -> list[object]:
    return list(value.keys()) if hasattr(value, "keys") else []
