"""Constraints as a user states them: by asset name or position, before the assets are known."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from rrcone.base import inputs
from rrcone.base.inputs import Label, Values
from rrcone.errors import InputError


@dataclass(frozen=True)
class Group:
    """Limits on the total weight of some assets, which are given by label or by position."""

    assets: Iterable[Label]
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        title = "A group" if self.name is None else f"Group {self.name!r}"
        members = inputs.as_labels(self.assets, title)
        lower = inputs.optional_number(self.lower, f"{title}: lower")
        upper = inputs.optional_number(self.upper, f"{title}: upper")
        if not members:
            raise InputError(f"{title} has no assets. List some, or leave the group out.")
        if lower is None and upper is None:
            raise InputError(f"{title} limits nothing. Give it lower= or upper=.")
        name = None if self.name is None else str(self.name)
        inputs.assign(self, assets=members, lower=lower, upper=upper, name=name)


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraints:
    """What a portfolio must satisfy. The default is long only and fully invested.

    ``None`` removes a limit. A value for each asset is a sequence in the order of the assets, a
    pandas Series that names them all, or a dict. An asset that a dict leaves out has no upper
    bound, and 0 for everything else. In regret, the rival faces the same constraints and costs.

    Parameters
    ----------
    budget
        The sum of the weights.
    lower, upper
        Bounds on the weights: one number, or one for each asset.
    equalities, inequalities
        ``(F, f)`` for ``Fx = f``, and ``(G, g)`` for ``Gx ≤ g``.
    groups
        A sequence of `Group`.
    previous
        The weights held now.
    max_turnover
        A limit on ``Σ|x − previous|``.
    costs
        The cost of a unit traded: one number, or one for each asset. ``Σ costs·|x − previous|`` is
        subtracted once from the expected return.
    max_leverage
        A limit on ``Σ|x|``.
    benchmark, max_tracking_error
        A limit on the standard deviation of ``x − benchmark``, under every covariance in the set.
    """

    budget: float | None = 1.0
    lower: Values = 0.0
    upper: Values = None
    equalities: tuple[Values, Values] | None = None
    inequalities: tuple[Values, Values] | None = None
    groups: Sequence[Group] | None = ()
    previous: Values = None
    max_turnover: float | None = None
    costs: Values = None
    max_leverage: float | None = None
    benchmark: Values = None
    max_tracking_error: float | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"budget": inputs.optional_number(self.budget, "budget")}
        for name in ("max_turnover", "max_leverage", "max_tracking_error"):
            checked[name] = inputs.optional_number(getattr(self, name), name, least=0)
        for name, unlimited in (("lower", -np.inf), ("upper", np.inf)):
            checked[name] = _per_asset(getattr(self, name), name, unlimited)
        for name in ("previous", "costs", "benchmark"):
            checked[name] = _per_asset(getattr(self, name), name, None)
        for name in ("equalities", "inequalities"):
            checked[name] = _system(getattr(self, name), name)
        groups = () if self.groups is None else self.groups
        checked["groups"] = tuple(groups) if isinstance(groups, Iterable) else (None,)
        if not all(isinstance(group, Group) for group in checked["groups"]):
            raise InputError("groups must be a list such as [Group(['A', 'B'], upper=0.4)].")
        inputs.assign(self, **checked)
        for name, needed in (
            ("max_turnover", "previous"),
            ("costs", "previous"),
            ("max_tracking_error", "benchmark"),
        ):
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise InputError(f"{name} is measured from {needed}. Give {needed}= weights too.")


def _per_asset(value: Values, name: str, unlimited: float | None) -> Values:
    """Return a checked private copy, so that later changes by the caller do not reach it."""
    if value is None:
        return None
    labels = inputs.labels_in(value, name)
    items = list(value.values()) if isinstance(value, Mapping) else value
    if isinstance(items, list | tuple) and unlimited is not None:
        items = [unlimited if item is None else item for item in items]
    array = inputs.floats(items, name)
    if array.ndim > 1:
        raise InputError(f"{name} has shape {array.shape}. Give one number for each asset.")
    inputs.require_finite(np.atleast_1d(np.where(array == unlimited, 0, array)), name, labels)
    if name == "costs" and (array < 0).any():
        raise InputError(f"costs must be 0 or more, not {array.min():g}.")
    if array.ndim == 0:
        if name in ("previous", "benchmark") and array != 0:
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
        matrix = [_per_asset(row, name, None) for row in rows]
    if side.shape != (len(matrix),) or not np.isfinite(side).all():
        raise InputError(
            f"{name} has {len(matrix)} rows, so its right-hand side needs {len(matrix)} finite "
            f"numbers, not {inputs.listing(side.ravel())}."
        )
    return matrix, inputs.frozen(side)
