"""When a portfolio counts as feasible in a proof."""

import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FEASIBILITY, ROUND_OFF
from rrcone.certificate.roundoff import gross_risk, rounding
from rrcone.problem.problem import Problem

# What a ratio may gain from the slack in the constraints, if they price risk at about 1.
_RATIO_SLACK = 100 * FEASIBILITY
_HALF_ULP = 2.0**-53


def require_allowed(problem: Problem, x: Array, noun: str, point: Array | None = None) -> None:
    """Raise `ValueError` unless ``x`` meets the constraints; see `Problem.breaches`."""
    require_checkable(problem, x, noun)
    for breach in problem.breaches(x, point=point, bound_slack=FEASIBILITY):
        raise ValueError(f"{noun} breaks {breach}")


def require_checkable(problem: Problem, x: Array, noun: str) -> None:
    """Refuse positions, or rows of them, so large that their round-off could hide a breach."""
    mandate = problem.mandate
    rows = np.atleast_2d(x)
    for y in rows[rounding(problem.size, np.abs(rows).sum(axis=1)) > FEASIBILITY]:
        # Sum without error. Only a product with a coefficient other than 0 or ±1 is then rounded.
        for row, low, high in zip(mandate.rows, mandate.row_lower, mandate.row_upper, strict=True):
            total, error = math.fsum(row * y), _HALF_ULP * np.abs(row * y)[np.abs(row) != 1].sum()
            if max(low - total, total - high) + error > 2 * FEASIBILITY * np.abs(row).max():
                raise ValueError(f"{noun} is too large for its constraints to be checked")
    for limit in problem.risk_limits:
        within, active = problem.uncertainty, x - limit.centre
        error = rounding(0, gross_risk(within.covariance_at(within.middle), active) ** 2)
        if error > FEASIBILITY * max(1.0, limit.level**2):
            raise ValueError(f"{noun} is too large for {limit.name} to be checked")


def relies_on_slack(problem: Problem, x: Array, covariance: Array) -> bool:
    """Tell whether a ratio may owe its value to the slack in the constraints.

    It does not depend on how much is at risk, so a speck of a forbidden position beside cash would
    earn that position's whole ratio.
    """
    if not problem.homogeneous:
        return False
    room = _RATIO_SLACK * math.sqrt(max(float(x @ covariance @ x), 0.0)) + ROUND_OFF
    if room >= FEASIBILITY:
        return False
    mandate, totals = problem.mandate, problem.mandate.rows @ x
    scales = np.abs(mandate.rows).max(axis=1, initial=0.0)
    variance = problem.uncertainty.variance_bound
    return bool(
        (np.maximum(mandate.lower - x, x - mandate.upper) > room).any()
        or (
            np.maximum(mandate.row_lower - totals, totals - mandate.row_upper) > room * scales
        ).any()
        or any(limit.room(x) < -room for limit in mandate.distances)
        or any(variance(x - each.centre) > (each.level + room) ** 2 for each in mandate.risk_limits)
    )
