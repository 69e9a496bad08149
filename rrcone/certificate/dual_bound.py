"""Weak duality for one classical problem. Nearly every other proof rests on this one."""

import math
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.matrices import root_of
from rrcone.certificate.record import Record
from rrcone.problem.mandate import FEASIBILITY
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem

# Along a direction in which no weight is limited, a slope this small is taken for round-off.
FLAT = 1e-9


def linear_ceiling(region: Polyhedron, slope: Array, multipliers: Array, anchor: Array) -> float:
    """Bound ``slope @ v`` over the region, given multipliers for the rows of ``A`` and ``G``.

    What the multipliers leave unexplained is charged to the region's box, so the bounds on the
    variables need no multipliers of their own.
    """
    equal, unequal = multipliers[: len(region.b)], np.maximum(multipliers[len(region.b) :], 0.0)
    residual = slope - equal @ region.A - unequal @ region.G
    corner = np.where(residual > 0, region.box[1], region.box[0])
    if (unlimited := np.isinf(corner)).any():
        if not np.abs(residual[unlimited]).max() <= FLAT * max(1.0, np.abs(slope).max()):
            return math.inf
        corner = np.where(unlimited, region.lift(anchor), corner)
    return float(equal @ region.b + unequal @ region.g + residual @ corner)


@dataclass(frozen=True, eq=False)
class DualBound(Record):
    """A proof that no feasible portfolio scores more than some number at given parameters.

    The objective's own limit and the tracking limit join the score with multipliers. The sum is
    concave, so it lies below its tangent at ``anchor``, which `linear_ceiling` bounds.

    Attributes
    ----------
    anchor
        Any weights; the bound is tight at the optimal ones.
    multipliers
        One for each row of the region's ``A``, then of its ``G``.
    limit, limit_point
        The multiplier of ``target_return`` or ``max_variance``, and the point of the set at which
        that limit is taken. ``None`` stands for the given parameters.
    tracking, tracking_point
        The same for ``max_tracking_error``.
    direction
        For a Sharpe ratio: the optimal weights times ratio over risk.
    """

    kind = "ceiling"

    anchor: Array
    multipliers: Array
    limit: float = 0.0
    limit_point: Array | None = None
    tracking: float = 0.0
    tracking_point: Array | None = None
    direction: Array | None = None

    def bound(self, problem: Problem, mean: Array, covariance: Array, *, robust: bool) -> float:
        """Bound the score. ``robust`` says that portfolios meet the limit over the whole set."""
        if problem.is_sharpe:
            return self.ratio_bound(problem, mean, [covariance], np.ones(1))
        uncertainty, x, limit = problem.uncertainty, self.anchor, max(self.limit, 0.0)
        elsewhere = self.limit_point if robust else None
        slope = problem.reward * problem.return_row(mean)
        offset = -problem.reward * problem.region.cost_offset
        pull = problem.penalty * (covariance @ x)
        if limit and problem.target is not None:
            at = mean if elsewhere is None else uncertainty.mean_at(elsewhere)
            slope = slope + limit * problem.return_row(at)
            offset -= limit * (problem.target + problem.region.cost_offset)
        if limit and problem.cap is not None:
            at = covariance if elsewhere is None else uncertainty.covariance_at(elsewhere)
            pull = pull + limit * (at @ x)
            offset += limit * problem.cap
        slope[: len(x)] -= 2 * pull
        return self._linear(problem, slope) + offset + float(pull @ x)

    def ratio_bound(
        self, problem: Problem, mean: Array, covariances: list[Array], shares: Array
    ) -> float:
        """Bound ``max(0, net return / Σ share_i·σ_i(x))``, where ``σ_i² = xᵀQ_i x``.

        By Cauchy–Schwarz ``σ_i(x) ≥ yᵀQ_i x / σ_i(y)``, which makes the claim linear in ``x``.
        """
        y = np.zeros(problem.size) if self.direction is None else self.direction
        pulls = np.array([covariance @ y for covariance in covariances])
        risks = np.sqrt(np.maximum(pulls @ y, 0.0))
        ratio = float(shares @ risks)
        slope = problem.return_row(mean)
        slope[: len(y)] -= ratio * (shares / np.where(risks > 0, risks, np.inf)) @ pulls
        excess = self._linear(problem, slope) - problem.region.cost_offset
        if excess <= 1e-13:
            return ratio
        floor = float(shares @ [_least_risk(problem, q) for q in covariances])
        if floor <= 1e-6 and len(covariances) > 1:
            # Each scenario may have a riskless portfolio, though none is riskless in them all.
            floor = _least_risk(problem, np.tensordot(shares**2, covariances, axes=1))
        if floor > 1e-6:
            return ratio + excess / floor
        # Some portfolio is riskless, so a return within the feasibility tolerance counts as none.
        return ratio if excess <= FEASIBILITY else math.inf

    def _linear(self, problem: Problem, slope: Array) -> float:
        """Bound ``slope @ v`` over the region and within the tracking limit."""
        mandate, offset = problem.mandate, 0.0
        if self.tracking > 0 and mandate.max_tracking_error is not None:
            point = self.tracking_point
            covariance = problem.uncertainty.covariance_at(
                problem.uncertainty.middle if point is None else point
            )
            pull = self.tracking * (covariance @ (self.anchor - mandate.benchmark))
            slope = slope - 2 * problem.region.pad(pull)
            offset = self.tracking * mandate.max_tracking_error**2
            offset += float(pull @ (self.anchor + mandate.benchmark))
        return linear_ceiling(problem.region, slope, self.multipliers, self.anchor) + offset


def _least_risk(problem: Problem, covariance: Array) -> float:
    """Return the least standard deviation that the equalities, or the tracking limit, allow."""
    region, mandate = problem.region, problem.mandate
    origin, basis = region.chart
    root = region.pad(root_of(covariance))
    moves = root @ basis
    least = np.linalg.norm(root @ origin + moves @ np.linalg.lstsq(moves, -root @ origin)[0])
    if mandate.max_tracking_error is None:
        return float(least)
    benchmark = np.linalg.norm(root @ region.pad(mandate.benchmark))
    return float(max(least, benchmark - mandate.max_tracking_error))
