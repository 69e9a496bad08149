"""Limits so remote that they stand for none, as when 1e20 is written for infinity.

Taken literally, such a limit ruins a solver's scaling and multiplies every allowance for round-off.
"""

from collections.abc import Mapping

import numpy as np

from rrcone.base.arrays import Array
from rrcone.errors import InputError, arg
from rrcone.problem.constraints.rows import Row
from rrcone.problem.constraints.statement import Constraints

# A sum of some dozen positions this many times a portfolio's size is no longer good to 1e-8.
_REMOTE = 1e6
# The size that is assumed where nothing tells it. The weights may then be sums of money.
_UNKNOWN_SIZE = 1e6
# No sum of money is this large.
_ENDLESS_BUDGET = 1e15


def horizon(given: Constraints, each: Mapping[str, Array], rows: list[Row]) -> float:
    """Return the weight from which a limit stands for none."""
    if abs(given.budget or 0.0) >= _ENDLESS_BUDGET:
        raise InputError(
            f"The weights must sum to exactly {arg('budget', given.budget)}, which is too large to "
            "compute with. Remove the budget if you mean no limit, or state weights as fractions."
        )
    leverage = np.inf if given.max_leverage is None else given.max_leverage
    reach = min(np.abs([each["lower"], each["upper"]]).max(), leverage, _UNKNOWN_SIZE)
    held = np.abs([each["previous"], each["benchmark"]]).max()
    demands = [each["lower"].max(), -each["upper"].min()]
    demands += [float(max(row.lower, -row.upper)) / row.scale for row in rows if row.scale]
    return _REMOTE * float(max(1.0, abs(given.budget or reach), held, *demands))


def near_bounds(each: Mapping[str, Array], far: float) -> dict[str, Array]:
    """Return the limits on each weight, with the remote ones infinite."""
    return {
        name: np.where(sign * each[name] >= far, sign * np.inf, each[name])
        for name, sign in (("lower", -1), ("upper", 1), ("max_active", 1), ("max_trade", 1))
    }


def near_rows(rows: list[Row], far: float) -> list[Row]:
    """Return the rows without their remote sides, and without those that have no other."""
    kept = []
    for row in rows:
        limit = far * (row.scale or 1.0)
        lower = row.lower if row.lower > -limit else -np.inf
        upper = row.upper if row.upper < limit else np.inf
        if lower > -np.inf or upper < np.inf:
            kept.append(row._replace(lower=lower, upper=upper))
    return kept


def near_level(level: float | None, far: float) -> float | None:
    return level if level is not None and level < far else None
