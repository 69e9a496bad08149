"""Weak duality for one classical problem. Nearly every other proof rests on this one.

The arithmetic takes one proof, or a stack of them along the first axis.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.matrices import root_of
from rrcone.base.memo import remembered
from rrcone.base.tolerances import ACCURACY, FLAT, NEGLIGIBLE, TINY
from rrcone.certificate.record import Record
from rrcone.certificate.roundoff import Numbers, deviations, rounding, small_units, span, times
from rrcone.problem.covariance import Covariance, dense, is_factored, total
from rrcone.problem.polyhedron import Polyhedron, unpinned
from rrcone.problem.problem import Problem

# A least risk below this is too close to the round-off of a root of the covariance to divide by.
_LEAST_RISK = 1e-6
# Weights of a larger squared norm could profit from a covariance that is semidefinite only nearly.
_MODEST = 100.0
# The most numbers in an array for one stack of proofs, which then stays in the cache.
_STACK = 80_000


def linear_bound(
    region: Polyhedron,
    slope: Array,
    multipliers: Array,
    anchor: Array,
    size: Numbers = 0.0,
    units: Numbers = 1.0,
    weight: Numbers = 0.0,
) -> Numbers:
    """Bound ``slope @ v − weight·impact`` over the region, given multipliers for ``A`` and ``G``.

    What the multipliers leave unexplained is charged to the region's box, so the bounds on the
    variables need no multipliers of their own. ``size`` bounds the terms of an entry of ``slope``.
    ``units`` are the variables' `small_units`.
    """
    equal = multipliers[..., : len(region.b)]
    unequal = np.maximum(multipliers[..., len(region.b) :], 0.0)
    residual = region.reduced(np.concatenate([equal, unequal], axis=-1), slope)
    corner = np.where(residual > 0, region.box[1], region.box[0])
    n, impact = region.assets, region.impact
    if impact is not None:
        weights = np.multiply.outer(weight, impact.rates > 0)
        best = impact.best(residual[..., :n], 0.0, weights).clip(*(end[:n] for end in region.box))
        corner[..., :n] = np.where(weights > 0, best, corner[..., :n])
    if not region.bounded and (unlimited := np.isinf(corner)).any():
        # A flat slope is charged up to the anchor, and never earns a credit there.
        near, flat = region.lift(anchor), unlimited & (np.abs(residual) <= FLAT * units)
        corner = np.where(flat, near * (near * residual > 0), corner)
    terms, count = residual * corner, region.size + multipliers.shape[-1]
    if impact is not None:
        costs = weights * impact.each(np.where(weights > 0, corner[..., :n], 0.0))
        terms = np.concatenate([terms, -costs], axis=-1)
    value = equal @ region.b + unequal @ region.g + terms.sum(axis=-1)
    error = rounding(count, size + np.abs(equal).sum(axis=-1) + unequal.sum(axis=-1))
    charge = error * span(region, error, anchor)
    count += terms.shape[-1] - region.size
    return value + charge + rounding(count, np.abs(terms).sum(axis=-1) + abs(value))


@dataclass(eq=False)
class _Affine:
    """``slope @ v + offset − weight·impact``, and the magnitudes added up in the first two."""

    slope: Array
    offset: Numbers = 0.0
    slope_size: Numbers = 0.0
    offset_size: Numbers = 0.0
    weight: Numbers = 0.0

    def add_return(
        self, problem: Problem, weight: Numbers, mean: Array, target: float = 0.0
    ) -> None:
        """Add ``weight · (net return − target)``."""
        row, offset = problem.return_row(mean), problem.region.cost_offset
        self.slope += (weight * row.T).T
        self.weight += weight
        self.offset -= weight * (offset + target)
        self.slope_size += weight * (np.abs(row).max(axis=-1) + 1)
        self.offset_size += weight * (abs(offset) + abs(target))

    def add_risk(
        self,
        problem: Problem,
        weight: Numbers,
        covariance: Covariance,
        anchor: Array,
        cap: float = 0.0,
        centre: Numbers = 0.0,
    ) -> None:
        """Add the tangent at ``anchor`` of ``weight · (cap − variance of x − centre)``."""
        active, mirrored, sigma = anchor - centre, anchor + centre, deviations(covariance)
        pull = (weight * times(covariance, active).T).T
        gross = weight * np.vecdot(sigma, np.abs(active))
        self.slope[..., : problem.size] -= 2 * pull
        self.offset += weight * cap + np.vecdot(pull, mirrored)
        self.slope_size += 2 * gross * sigma.max(axis=-1)
        self.offset_size += weight * cap + gross * np.vecdot(sigma, np.abs(mirrored))
        squares = np.vecdot(active, active)
        doubtful = problem.uncertainty.fixed_covariance is None and not is_factored(covariance)
        if doubtful and squares.max() > _MODEST:
            self.offset -= weight * squares * np.minimum(np.linalg.eigvalsh(covariance)[..., 0], 0)


@dataclass(frozen=True, eq=False)
class DualBound(Record):
    """A proof that no feasible portfolio scores more than some number at given parameters.

    The objective's own limit and the tracking limit join the score with multipliers. The sum is
    concave, so it lies below its tangent at ``anchor``, which `linear_bound` bounds. Market
    impact is left as it is, since a tangent would magnify the error in a small trade.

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
        return float(self._bound(problem, mean, covariance, robust))

    @classmethod
    def in_scenarios(cls, problem: Problem, proofs: Sequence["DualBound"], robust: bool) -> Array:
        """Return the `bound` of each proof in its scenario, many at once if they allow it."""
        within = problem.scenarios
        if len(proofs) != within.count:
            raise ValueError("it lacks a proof for each scenario")
        varied = within.fixed_covariance is None and problem.has_risk_limit
        if varied or (robust and problem.target is not None):
            # Each takes its limits at a point of its own.
            cases = zip(
                proofs, within.means, map(within.covariance_of, range(within.count)), strict=True
            )
            return np.array([proof._bound(problem, mean, q, robust) for proof, mean, q in cases])
        return cls.at_means(problem, proofs, within.means, within.covariances, robust)

    @classmethod
    def at_means(
        cls,
        problem: Problem,
        proofs: Sequence["DualBound"],
        means: Array,
        covariances: Covariance,
        robust: bool,
    ) -> Array:
        """Return the `bound` of each proof at its mean, where it also takes its limits."""
        step, bounds, zero = _STACK // problem.region.size + 1, [], np.zeros(problem.size)
        for some in (slice(i, i + step) for i in range(0, len(means), step)):
            stacked: dict[str, Numbers] = {
                name: np.array([getattr(proof, name) for proof in proofs[some]])
                for name in ("anchor", "multipliers", "limit", "tracking")
            }
            if problem.homogeneous:
                directions = (zero if p.direction is None else p.direction for p in proofs[some])
                stacked["direction"] = np.array([*directions])
            parameters = means[some], covariances[some] if covariances.ndim == 3 else covariances
            bounds.append(cls(**stacked)._bound(problem, *parameters, robust))
        return np.concatenate(bounds)

    def _bound(self, problem: Problem, mean: Array, covariance: Array, robust: bool) -> Numbers:
        if problem.homogeneous:
            return self.ratio_bound(problem, mean, [covariance], np.ones(1))
        return self._over_region(problem, self._tangent(problem, mean, covariance, robust))

    def slope(self, problem: Problem, mean: Array, covariance: Array) -> tuple[Array, float]:
        """Return the slope that the multipliers balance, and the weight of the return in it."""
        if problem.homogeneous:
            tangent = self._ratio_tangent(problem, mean, [covariance], np.ones(1))[0]
        else:
            tangent = self._tangent(problem, mean, covariance, True)
        self._add_tracking(problem, tangent)
        return tangent.slope, float(tangent.weight)

    def _tangent(self, problem: Problem, mean: Array, covariance: Array, robust: bool) -> _Affine:
        within, elsewhere = problem.uncertainty, self.limit_point if robust else None
        tangent = _Affine(np.zeros((*mean.shape[:-1], problem.region.size)))
        if problem.reward:
            tangent.add_return(problem, problem.reward, mean)
        if problem.penalty:
            tangent.add_risk(problem, problem.penalty, covariance, self.anchor)
        if problem.has_limit and np.any(limit := np.maximum(self.limit, 0.0)):
            if problem.target is not None:
                at = mean if elsewhere is None else within.mean_at(elsewhere)
                tangent.add_return(problem, limit, at, problem.target)
            if problem.cap is not None:
                at = covariance if elsewhere is None else within.covariance_at(elsewhere)
                tangent.add_risk(problem, limit, at, self.anchor, problem.cap)
        return tangent

    def ratio_bound(
        self, problem: Problem, mean: Array, covariances: list[Array], shares: Array
    ) -> Numbers:
        """Bound ``max(0, net return / Σ share_i·σ_i(x))``, where ``σ_i² = xᵀQ_i x``.

        By Cauchy–Schwarz ``σ_i(x) ≥ yᵀQ_i x / σ_i(y)``, which makes the claim linear in ``x``.
        """
        tangent, ratio = self._ratio_tangent(problem, mean, covariances, shares)
        excess = np.maximum(self._over_region(problem, tangent), 0.0)
        if excess.max() <= ACCURACY:
            return ratio + excess  # too little to be worth finding the least risk
        if problem.uncertainty.fixed_covariance is not None:
            floor = float(shares.sum()) * _least_certain_risk(problem)
        else:
            floor = float(shares @ [_least_risk(problem, q) for q in covariances])
        if floor <= _LEAST_RISK and len(covariances) > 1:
            # Each scenario may have a riskless portfolio, though none is riskless in them all.
            floor = _least_risk(problem, total(zip(shares**2, covariances, strict=True)))
        if floor > _LEAST_RISK:
            return ratio + excess / np.where(excess <= ACCURACY, 1.0, floor)
        # Some portfolio is riskless, so a negligible return counts as none.
        return ratio + np.where(excess <= NEGLIGIBLE, 0.0, math.inf)

    def _ratio_tangent(
        self, problem: Problem, mean: Array, covariances: list[Array], shares: Array
    ) -> tuple[_Affine, Numbers]:
        y = np.zeros(problem.size) if self.direction is None else self.direction
        pulls, sigmas = [y @ q for q in covariances], [deviations(q) for q in covariances]
        grosses = np.array([np.abs(y) @ sigma for sigma in sigmas])
        risks = np.sqrt(np.maximum(np.vecdot(pulls, y), 0.0) + rounding(problem.size, grosses**2))
        ratio = shares @ risks
        tangent = _Affine(np.zeros((*mean.shape[:-1], problem.region.size)))
        tangent.add_return(problem, 1.0, mean)
        for share, pull, sigma, gross, risk in zip(
            shares, pulls, sigmas, grosses, risks, strict=True
        ):
            price = ratio * share / (risk + TINY)
            tangent.slope[..., : problem.size] -= (price * pull.T).T
            tangent.slope_size += price * gross * sigma.max()
        return tangent, ratio

    def _add_tracking(self, problem: Problem, tangent: _Affine) -> None:
        within, point = problem.uncertainty, self.tracking_point
        for _, centre, level in problem.mandate.risk_limits:
            if np.any(price := np.maximum(self.tracking, 0.0)):
                at = within.covariance_at(within.middle if point is None else point)
                tangent.add_risk(problem, price, at, self.anchor, level**2, centre)

    def _over_region(self, problem: Problem, tangent: _Affine) -> Numbers:
        """Bound the tangent over the region and within the tracking limit."""
        self._add_tracking(problem, tangent)
        region, slope, size = problem.region, tangent.slope, tangent.slope_size
        best = linear_bound(
            region, slope, self.multipliers, self.anchor, size, small_units(problem), tangent.weight
        )
        return best + tangent.offset + rounding(region.size, tangent.offset_size)


@remembered
def _least_certain_risk(problem: Problem) -> float:
    return _least_risk(problem, problem.covariance)


def _least_risk(problem: Problem, covariance: Covariance) -> float:
    """Return a floor under the standard deviation, from the equalities or the tracking limit."""
    region = problem.region
    if problem.is_large:
        # The specific risk alone is a floor, and needs no square matrix.
        specific = np.sqrt(covariance.specific_variances) + ACCURACY
        fixed, point, rows, sides = unpinned(region.A[:, : problem.size], region.b)
        rest = np.linalg.lstsq(rows / np.delete(specific, fixed), sides)[0]
        least = np.linalg.norm(np.r_[point * specific, rest])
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
