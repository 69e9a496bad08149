"""Bounds for the classical and absolute robust criteria."""

from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.perspective import PerspectiveBound
from rrcone.certificate.record import Record
from rrcone.certificate.roundoff import score_range
from rrcone.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Saddle(Record):
    """No portfolio's worst score exceeds the best score at one point of the set's convex hull."""

    kind = "saddle"

    point: Array
    dual: DualBound | PerspectiveBound

    def bound(self, problem: Problem) -> float:
        uncertainty = problem.uncertainty
        mean = uncertainty.mean_at(self.point)
        if is_fractional(problem) and isinstance(self.dual, DualBound):
            used = np.flatnonzero(self.point > 0)
            shares = self.point[used] / self.point[used].sum()
            covariances = [*problem.scenarios.covariances[used]]
            return float(self.dual.ratio_bound(problem, mean, covariances, shares))
        covariance = uncertainty.covariance_at(self.point)
        return self.dual.bound(problem, mean, covariance, robust=True)


def is_fractional(problem: Problem) -> bool:
    """Tell whether this is a Sharpe ratio over scenarios with different covariances.

    There alone, a mixture of scenarios can be worse than all of them.
    """
    uncertainty = problem.uncertainty
    return problem.homogeneous and not uncertainty.convex and uncertainty.fixed_covariance is None


def worst_score(problem: Problem, x: Array, slack: Array | None) -> tuple[float, Array, Array]:
    """Return a lower bound on the worst score of ``x``, and the points of its mean and covariance.

    The bound is exact to round-off, except over a covariance box, where it is as good as ``slack``.
    """
    uncertainty = problem.uncertainty
    if not uncertainty.finite:
        poor, risky = uncertainty.lowest_return(x), uncertainty.highest_variance(x)
        worst = uncertainty.mean_at(poor), uncertainty.covariance_at(risky)
        return (
            score_range(problem, x, *worst, uncertainty.variance_bound(x, slack))[0],
            poor,
            risky,
        )
    uncertainty = problem.scenarios
    returns = problem.scenario_returns(x)
    variances = uncertainty.variances(x)
    scores = problem.combined(returns, variances)
    # Among equal scores, as with one covariance and minimum variance, the poorest mean is worst.
    point = uncertainty.vertex(int(np.lexsort((returns, scores))[0]))
    if problem.homogeneous and uncertainty.convex and min(scores) > 0:
        point = _worst_edge(returns, variances)
    return score_range(problem, x, *uncertainty.parameters(point))[0], point, point


def _worst_edge(returns: Array, variances: Array) -> Array:
    """Return the mixture with the least ``return/√variance``. It has at most two scenarios."""
    order = np.lexsort((-variances, returns))
    record = np.maximum.accumulate(variances[order])
    front = order[np.r_[True, record[1:] > record[:-1]]]
    a, q = returns[front], variances[front]
    da, dq = a[None, :] - a[:, None], q[None, :] - q[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        step = np.clip(np.nan_to_num(a[:, None] / da - 2 * q[:, None] / dq), 0.0, 1.0)
        ratios = (a[:, None] + step * da) / np.sqrt(q[:, None] + step * dq)
    i, j = np.unravel_index(np.argmin(ratios), ratios.shape)
    point = np.zeros(len(returns))
    point[front[i]] += 1 - step[i, j]
    point[front[j]] += step[i, j]
    return point
