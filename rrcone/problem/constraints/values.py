"""A number for each asset, as a user gives it."""

from collections.abc import Mapping

import numpy as np

from rrcone.base import inputs
from rrcone.base.inputs import Values
from rrcone.errors import InputError


def per_asset(
    value: Values, name: str, least: float = -np.inf, unlimited: float | None = None
) -> Values:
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
    if (array < least).any():
        raise InputError(f"{name} must be {least:g} or more, not {array.min():g}.")
    if array.ndim == 0:
        return float(array)
    if labels is None:
        return inputs.frozen(array)
    return (
        value.copy() if inputs.is_series(value) else dict(zip(labels, array.tolist(), strict=True))
    )
