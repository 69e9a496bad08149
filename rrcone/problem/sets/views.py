"""A view on the mean, for Black and Litterman's model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Values
from rrcone.errors import InputError, arg


@dataclass(frozen=True, eq=False)
class View:
    """The belief that ``portfolio`` earns ``value``, for `Ellipsoid.from_views`.

    Parameters
    ----------
    portfolio
        Weights, such as ``{"A": 1, "B": -1}`` for "A beats B". An asset that a dict or a Series
        leaves out has none.
    value
        The expected return, in the units of the covariance.
    error
        Its standard error; 0 is certainty. The default is ``√(τ pᵀQp)``, which trusts the view as
        much as the market.
    """

    portfolio: Values
    value: float
    error: float | None = None

    def __post_init__(self) -> None:
        given, labels = self.portfolio, inputs.labels_in(self.portfolio, "portfolio")
        given = list(given.values()) if isinstance(given, Mapping) else given
        weights = inputs.vector(inputs.floats(given, "portfolio"), "portfolio", labels)
        if not weights.any():
            raise InputError(f"A view's {arg('portfolio')} is all zeros. Give it some weights.")
        inputs.assign(
            self,
            portfolio=dict(zip(labels, weights.tolist(), strict=True)) if labels else weights,
            value=inputs.number(self.value, "value"),
            error=inputs.optional_number(self.error, "error", least=0),
        )


def stacked(views: Iterable[View], assets: Assets, size: int) -> tuple[Array, Array, Array]:
    """Return the views' portfolios as rows, their values, and their errors or NaN."""
    listed = list(views) if isinstance(views, Iterable) else [views]
    if not all(isinstance(view, View) for view in listed):
        raise InputError(f"{arg('views')} must be a list such as [View({{'A': 1}}, 0.05)].")
    rows = [
        inputs.vector(view.portfolio, f"The portfolio of view {i}", assets, size, fill=0.0)
        for i, view in enumerate(listed, 1)
    ]
    values, errors = ([view.value for view in listed], [view.error for view in listed])
    return np.reshape(rows, (-1, size)), np.array(values, float), np.array(errors, float)
