"""The forms that an argument of `Constraints` takes, and the check of each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Values
from rrcone.errors import InputError
from rrcone.problem.constraints.groups import Group


class Form(Enum):
    NUMBER = auto()
    COUNT = auto()  # a whole number
    EACH = auto()  # one number, or one for each asset
    WEIGHTS = auto()  # a portfolio
    GROUPS = auto()
    SYSTEM = auto()  # a matrix and its right-hand side


@dataclass(frozen=True)
class Term:
    """How an argument is written.

    Attributes
    ----------
    unlimited, fill
        The infinity that may stand for no limit, and the value of an asset that a dict leaves out.
    needs
        The argument that this one is measured from.
    """

    form: Form
    least: float = -np.inf
    unlimited: float | None = None
    fill: float = 0.0
    needs: str | None = None

    def checked(self, value: Values, name: str) -> Values:
        match self.form:
            case Form.NUMBER:
                return inputs.optional_number(value, name, least=self.least)
            case Form.COUNT if value is not None:
                return inputs.whole_number(value, name, least=int(self.least))
            case Form.GROUPS:
                return _groups(() if value is None else value)
            case Form.SYSTEM:
                return _system(value, name)
        return _per_asset(value, name, self)

    def spread(self, value: Values, name: str, assets: Assets, size: int) -> Array:
        """Return a checked value for each asset, in order."""
        if value is None or isinstance(value, float):
            return np.full(size, (self.unlimited or 0.0) if value is None else value)
        array = inputs.by_asset(value, name, assets, fill=self.fill)
        return inputs.require_width(array, name, size, 1)


def term(form: Form, default: object = None, **details: Any) -> Any:
    """Declare a field of `Constraints`."""
    return field(default=default, metadata={"term": Term(form, **details)})


def _groups(value: Values) -> tuple[Group, ...]:
    if isinstance(value, Iterable):
        groups = tuple(value)
        if all(isinstance(group, Group) for group in groups):
            return groups
    raise InputError("groups must be a list such as [Group(['A', 'B'], upper=0.4)].")


def _per_asset(value: Values, name: str, entry: Term) -> Values:
    """Return a checked private copy, so that later changes by the caller do not reach it."""
    if value is None:
        return None
    labels, unlimited = inputs.labels_in(value, name), entry.unlimited
    items = list(value.values()) if isinstance(value, Mapping) else value
    if isinstance(items, list | tuple) and unlimited is not None:
        items = [unlimited if item is None else item for item in items]
    array = inputs.floats(items, name)
    if array.ndim > 1:
        raise InputError(f"{name} has shape {array.shape}. Give one number for each asset.")
    inputs.require_finite(np.atleast_1d(np.where(array == unlimited, 0, array)), name, labels)
    if (array < entry.least).any():
        raise InputError(f"{name} must be {entry.least:g} or more, not {array.min():g}.")
    if array.ndim == 0:
        if entry.form is Form.WEIGHTS and array != 0:
            raise InputError(f"{name} must give a weight for each asset, not one number.")
        return float(array)
    if labels is None:
        return inputs.frozen(array)
    return (
        value.copy() if inputs.is_series(value) else dict(zip(labels, array.tolist(), strict=True))
    )


def _system(value: Values, name: str) -> tuple[Values, Values] | None:
    if value is None:
        return None
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{name} must be a pair: (matrix, right-hand side).")
    matrix, side = value
    if inputs.is_frame(matrix) and inputs.is_series(side) and not matrix.index.equals(side.index):
        if not side.index.is_unique or set(matrix.index) != set(side.index):
            raise InputError(f"The two parts of {name} label their rows differently. Match them.")
        side = side.loc[matrix.index]
    side = np.atleast_1d(inputs.floats(side, f"The right-hand side of {name}"))
    if inputs.labels_in(matrix, name) is None:
        matrix = inputs.frozen(np.atleast_2d(inputs.floats(matrix, name)))
    elif inputs.is_frame(matrix):
        matrix = matrix.copy()
    else:
        rows = matrix if isinstance(matrix, list | tuple) else [matrix]
        matrix = [_per_asset(row, name, Term(Form.EACH)) for row in rows]
    if side.shape != (len(matrix),) or not np.isfinite(side).all():
        raise InputError(
            f"{name} has {len(matrix)} rows, so its right-hand side needs {len(matrix)} finite "
            f"numbers, not {inputs.listing(side.ravel())}."
        )
    return matrix, inputs.frozen(side)
