"""Regret where the mandate leaves the rival one portfolio.

Such a mandate has no interior, so prices for its limits need not exist. None are needed.
"""

import math
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.memo import remembered
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.certificate.record import Guarantee
from rrcone.certificate.roundoff import score_range
from rrcone.certificate.saddle import worst_score
from rrcone.problem.covariance import dense, is_factored
from rrcone.problem.problem import Problem


@remembered
def sole_portfolio(problem: Problem) -> Array | None:
    """Return the only weights that the mandate can allow, if its box or tracking limit shows so."""
    low, high = (end[: problem.size] for end in problem.region.box)
    if (low == high).all():
        return low + 0.0
    if problem.mandate.max_tracking_error == 0 and _every_move_is_risky(problem, low < high):
        return problem.mandate.benchmark
    return None


def _every_move_is_risky(problem: Problem, free: np.ndarray) -> bool:
    """Tell whether the benchmark is allowed, and no riskless trade from it keeps the equalities."""
    mandate, within = problem.mandate, problem.uncertainty
    if any(mandate.breaches(mandate.benchmark, None)):
        return False
    covariance = within.covariance_at(within.middle)
    rows = mandate.rows[mandate.row_lower == mandate.row_upper]
    if is_factored(covariance):
        free = free & (covariance.specific_variances <= NEGLIGIBLE)
        if free.sum() > len(rows) + covariance.loadings.shape[1]:
            return False
        risk = covariance.loadings[free] @ covariance.loadings[free].T
    else:
        risk = dense(covariance)[np.ix_(free, free)]
    rows = rows[:, free] / (np.abs(rows).max(axis=1, keepdims=True) + NEGLIGIBLE)
    values = np.linalg.eigvalsh(risk + rows.T @ rows)
    return bool((values > NEGLIGIBLE * values.max(initial=1.0)).all())


def worst_point(problem: Problem, weights: Array, rival: Array) -> Array:
    """Return the point whose mean most favours the rival."""
    within = problem.uncertainty
    covariance = within.covariance_at(within.middle)
    return within.lowest_return(
        problem.exposure(weights, covariance) - problem.exposure(rival, covariance)
    )


@dataclass(frozen=True, eq=False)
class SoleProof(Guarantee):
    """There is one rival, and under one covariance its lead is linear in the mean."""

    kind = "sole"

    def bound(self, problem: Problem, weights: Array) -> float:
        if problem.rivals is not None or (rival := sole_portfolio(problem)) is None:
            return math.inf
        lead = _lead(problem, weights, rival)
        if problem.homogeneous:
            lead = max(lead, -worst_score(problem.own, weights, None)[0])  # a rival may hold cash
        if not problem.scaled:
            return lead
        if problem.reward:
            least = worst_score(problem, rival, None)[0]
        elif problem.uncertainty.fixed_covariance is not None:
            centre = problem.uncertainty.parameters(problem.uncertainty.middle)
            least = -score_range(problem, rival, *centre)[1]
        else:
            return math.inf
        return max(lead, 0.0) / least if least > NEGLIGIBLE else math.inf


def _lead(problem: Problem, x: Array, rival: Array) -> float:
    """Bound the rival's score less that of ``x`` over the set."""
    within, own = problem.uncertainty, problem.own
    if np.array_equal(x, rival) and own.mandate.trading_cost(x) <= problem.mandate.trading_cost(x):
        return 0.0
    at = within.parameters(worst_point(problem, x, rival))
    lead = score_range(problem, rival, *at)[1] - score_range(own, x, *at)[0]
    if problem.homogeneous:
        risky = all(v @ at[1] @ v > NEGLIGIBLE for v in (x, rival))
        return lead if risky and within.fixed_covariance is not None else math.inf
    if within.fixed_covariance is not None:
        return lead
    # By Cauchy–Schwarz this bounds the difference of the two variances, here and at any point.
    spread = math.sqrt(abs(within.variance_bound(x - rival) * within.variance_bound(x + rival)))
    return lead + 2 * problem.penalty * spread
