"""Limits on each weight: ``lower``, ``upper``, ``max_active`` and ``max_trade``."""

from collections.abc import Mapping

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets
from rrcone.base.tolerances import FEASIBILITY
from rrcone.errors import InfeasibleError, arg


def bounds_of(
    each: Mapping[str, Array], budget: float | None, assets: Assets
) -> tuple[Array, Array]:
    """Return the bounds, given each term's value for each asset. Explain plain conflicts."""
    lower, upper = each["lower"], each["upper"]
    _require_room(lower, upper, budget, assets, "")
    for name, centre in (("max_active", "benchmark"), ("max_trade", "previous")):
        if np.isfinite(each[name]).any():
            lower = np.maximum(lower, each[centre] - each[name])
            upper = np.minimum(upper, each[centre] + each[name])
            _require_room(lower, upper, budget, assets, f", once {arg(name)} is applied")
    return lower, upper


def _require_room(
    lower: Array, upper: Array, budget: float | None, assets: Assets, why: str
) -> None:
    if (crossed := lower > upper).any():
        where = inputs.names_of(assets, np.flatnonzero(crossed))
        raise InfeasibleError(
            f"The lower bound exceeds the upper for {where}{why}. Relax one of them, by up to "
            f"{(lower - upper).max():.4g}."
        )
    if budget is None:
        return
    least, most = lower.sum(), upper.sum()
    if least > budget + FEASIBILITY / 10:
        raise InfeasibleError(
            f"The {arg('lower', 'bounds', python='lower bounds')} sum to {least:.10g}, more "
            f"than the budget of {budget:.10g}{why}. Reduce them or raise the budget."
        )
    if most < budget - FEASIBILITY / 10:
        raise InfeasibleError(
            f"The {arg('upper', 'bounds', python='upper bounds')} sum to {most:.10g}, less "
            f"than the budget of {budget:.10g}{why}. Raise them, add assets or reduce the budget."
        )
