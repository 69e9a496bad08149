"""Weak duality for one classical problem. Nearly every other proof rests on this one."""

import math
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.matrices import root_of
from rrcone.base.tolerances import ACCURACY, FLAT, NEGLIGIBLE
from rrcone.certificate.record import Record
from rrcone.certificate.roundoff import deviations, gross_risk, rounding, span
from rrcone.problem.covariance import dense
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem

# A least risk below this is too close to the round-off of a root of the covariance to divide by.
_LEAST_RISK = 1e-6
# Weights of a larger squared norm could profit from a covariance that is semidefinite only nearly.
_MODEST = 100.0


def linear_ceiling(
    region: Polyhedron, slope: Array, multipliers: Array, anchor: Array, size: float = 0.0
) -> float:
    """Bound ``slope @ v`` over the region, given multipliers for the rows of ``A`` and ``G``.

    What the multipliers leave unexplained is charged to the region's box, so the bounds on the
    variables need no multipliers of their own. ``size`` bounds the terms of an entry of ``slope``.
    """
    equal, unequal = multipliers[: len(region.b)], np.maximum(multipliers[len(region.b) :], 0.0)
    residual = slope - equal @ region.A - unequal @ region.G
    corner = np.where(residual > 0, region.box[1], region.box[0])
    if (unlimited := np.isinf(corner)).any():
        if not np.abs(residual[unlimited]).max() <= FLAT:
            return math.inf
        # A flat slope is charged up to the anchor, and never earns a credit there.
        near = region.lift(anchor)
        corner = np.where(unlimited, near * (near * residual > 0), corner)
    terms, count = residual * corner, region.size + len(multipliers)
    total = float(equal @ region.b + unequal @ region.g + terms.sum())
    error = rounding(count, size + np.abs(equal).sum() + unequal.sum())
    charge = error and error * span(region, error, anchor)
    return float(total + charge + rounding(count, np.abs(terms).sum() + abs(total)))


@dataclass(eq=False)
class _Affine:
    """``slope @ v + offset``, and the magnitudes added up in each entry of the two."""

    slope: Array
    offset: float = 0.0
    slope_size: float = 0.0
    offset_size: float = 0.0

    def add_return(self, problem: Problem, weight: float, mean: Array, target: float = 0.0) -> None:
        """Add ``weight · (net return − target)``."""
        row, offset = problem.return_row(mean), problem.region.cost_offset
        self.slope += weight * row
        self.offset -= weight * (offset + target)
        self.slope_size += weight * (np.abs(row).max() + 1)
        self.offset_size += weight * (abs(offset) + abs(target))

    def add_risk(
        self,
        problem: Problem,
        weight: float,
        covariance: Array,
        anchor: Array,
        cap: float = 0.0,
        centre: Array | None = None,
    ) -> None:
        """Add the tangent at ``anchor`` of ``weight · (cap − variance of x − centre)``."""
        active, mirrored = (
            (anchor, anchor) if centre is None else (anchor - centre, anchor + centre)
        )
        pull, sigma = weight * (covariance @ active), deviations(covariance)
        gross = weight * float(sigma @ np.abs(active))
        self.slope[: len(pull)] -= 2 * pull
        self.offset += weight * cap + float(pull @ mirrored)
        self.slope_size += 2 * gross * sigma.max()
        self.offset_size += weight * cap + gross * float(sigma @ np.abs(mirrored))
        if (
            problem.uncertainty.fixed_covariance is None
            and (square := float(active @ active)) > _MODEST
        ):
            self.offset -= weight * square * min(np.linalg.eigvalsh(covariance)[0], 0.0)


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
        if problem.homogeneous:
            return self.ratio_bound(problem, mean, [covariance], np.ones(1))
        within, elsewhere = problem.uncertainty, self.limit_point if robust else None
        tangent = _Affine(np.zeros(problem.region.size))
        if problem.reward:
            tangent.add_return(problem, problem.reward, mean)
        if problem.penalty:
            tangent.add_risk(problem, problem.penalty, covariance, self.anchor)
        if self.limit > 0 and problem.target is not None:
            at = mean if elsewhere is None else within.mean_at(elsewhere)
            tangent.add_return(problem, self.limit, at, problem.target)
        if self.limit > 0 and problem.cap is not None:
            at = covariance if elsewhere is None else within.covariance_at(elsewhere)
            tangent.add_risk(problem, self.limit, at, self.anchor, problem.cap)
        return self._ceiling(problem, tangent)

    def ratio_bound(
        self, problem: Problem, mean: Array, covariances: list[Array], shares: Array
    ) -> float:
        """Bound ``max(0, net return / Σ share_i·σ_i(x))``, where ``σ_i² = xᵀQ_i x``.

        By Cauchy–Schwarz ``σ_i(x) ≥ yᵀQ_i x / σ_i(y)``, which makes the claim linear in ``x``.
        """
        n = problem.size
        y = np.zeros(n) if self.direction is None else self.direction
        pulls = np.array([covariance @ y for covariance in covariances])
        grosses = np.array([gross_risk(covariance, y) for covariance in covariances])
        risks = np.sqrt(np.maximum(pulls @ y, 0.0) + rounding(n, 1.0) * grosses**2)
        ratio = float(shares @ risks)
        prices = ratio * shares / np.where(risks > 0, risks, np.inf)
        tangent = _Affine(problem.region.pad(-prices @ pulls))
        tangent.slope_size = float(prices * grosses @ [deviations(q).max() for q in covariances])
        tangent.add_return(problem, 1.0, mean)
        excess = self._ceiling(problem, tangent)
        if excess <= ACCURACY:
            return ratio + max(excess, 0.0)  # too little to be worth finding the least risk
        floor = float(shares @ [_least_risk(problem, q) for q in covariances])
        if floor <= _LEAST_RISK and len(covariances) > 1:
            # Each scenario may have a riskless portfolio, though none is riskless in them all.
            floor = _least_risk(problem, np.tensordot(shares**2, covariances, axes=1))
        if floor > _LEAST_RISK:
            return ratio + excess / floor
        # Some portfolio is riskless, so a negligible return counts as none.
        return ratio if excess <= NEGLIGIBLE else math.inf

    def _ceiling(self, problem: Problem, tangent: _Affine) -> float:
        """Bound the tangent over the region and within the tracking limit."""
        within, point = problem.uncertainty, self.tracking_point
        for limit in problem.mandate.risk_limits if self.tracking > 0 else ():
            at = within.covariance_at(within.middle if point is None else point)
            tangent.add_risk(problem, self.tracking, at, self.anchor, limit.level**2, limit.centre)
        region, slope, size = problem.region, tangent.slope, tangent.slope_size
        best = linear_ceiling(region, slope, self.multipliers, self.anchor, size)
        return best + tangent.offset + rounding(region.size, tangent.offset_size)


def _least_risk(problem: Problem, covariance: Array) -> float:
    """Return a floor under the standard deviation, from the equalities or the tracking limit."""
    region = problem.region
    if problem.is_large:
        # The specific risk alone is a floor, and needs no square matrix.
        specific = np.sqrt(problem.covariance.specific_variances) + ACCURACY
        least = np.linalg.norm(np.linalg.lstsq(region.A[:, : problem.size] / specific, region.b)[0])
    else:
        origin, basis = region.chart
        root = region.pad(root_of(dense(covariance)))
        moves = root @ basis
        least = np.linalg.norm(root @ origin + moves @ np.linalg.lstsq(moves, -root @ origin)[0])
    for limit in problem.mandate.risk_limits:
        least = max(
            least, np.sqrt(abs(float(limit.centre @ covariance @ limit.centre))) - limit.level
        )
    return float(least)
