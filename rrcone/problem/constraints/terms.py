"""The forms that an argument of `Constraints` takes, and the check of each."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Values
from rrcone.errors import InputError
from rrcone.problem.constraints.groups import Group
from rrcone.problem.constraints.linear import Linear
from rrcone.problem.constraints.values import per_asset


class Form(Enum):
    NUMBER = auto()
    COUNT = auto()  # a whole number
    EACH = auto()  # one number, or one for each asset
    WEIGHTS = auto()  # a portfolio
    GROUPS = auto()
    LINEAR = auto()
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
                return _listed(value, name, Group, "Group(['A', 'B'], upper=0.4)")
            case Form.LINEAR:
                return _listed(value, name, Linear, "Linear(betas, upper=1.1, name='beta')")
            case Form.SYSTEM:
                return _system(value, name)
        found = per_asset(value, name, self.least, self.unlimited)
        if self.form is Form.WEIGHTS and isinstance(found, float) and found:
            raise InputError(f"{name} must give a weight for each asset, not one number.")
        return found

    def spread(self, value: Values, name: str, assets: Assets, size: int) -> Array:
        """Return a checked value for each asset, in order."""
        if value is None or isinstance(value, float):
            return np.full(size, (self.unlimited or 0.0) if value is None else value)
        array = inputs.by_asset(value, name, assets, fill=self.fill)
        return inputs.require_width(array, name, size, 1)


def term(form: Form, default: object = None, **details: Any) -> Any:
    """Declare a field of `Constraints`."""
    return field(default=default, metadata={"term": Term(form, **details)})


def _listed(value: Values, name: str, kind: type, example: str) -> tuple[Any, ...]:
    if value is None or isinstance(value, Iterable):
        limits = () if value is None else tuple(value)
        if all(isinstance(limit, kind) for limit in limits):
            return limits
    raise InputError(f"{name} must be a list such as [{example}].")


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
        matrix = [per_asset(row, name) for row in rows]
    if side.shape != (len(matrix),) or not np.isfinite(side).all():
        raise InputError(
            f"{name} has {len(matrix)} rows, so its right-hand side needs {len(matrix)} finite "
            f"numbers, not {inputs.listing(side.ravel())}."
        )
    return matrix, inputs.frozen(side)
