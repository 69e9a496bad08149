"""Bounds from prices on the few constraints that couple the assets.

At any prices the Lagrangian is a sum of piecewise quadratics in one coordinate each, less any
market impact, and the sum of their maxima over their intervals bounds the constrained maximum. The
price of a soft limit is at most its penalty. Checking takes ``O(nr)``.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT
from rrcone.certificate.record import Guarantee, Record
from rrcone.certificate.roundoff import rounding, score_range
from rrcone.certificate.separable_split import Split, checked_form, checked_spread
from rrcone.problem.constraints.impact import Impact
from rrcone.problem.decoupled import Decoupled, Spread
from rrcone.problem.problem import Problem

# The most coordinates in one call of `priced_maxima`, whose arrays then stay in the cache.
STACK = 20_000


def is_separable(problem: Problem) -> bool:
    """Tell whether regret is a difference of concave quadratics, with all of them as rivals."""
    return (
        problem.reward == 1
        and not (problem.homogeneous or problem.scaled or problem.uncertainty.finite)
        and problem.rivals is None
        and problem.uncertainty.fixed_covariance is not None
    )


@dataclass(frozen=True, eq=False)
class SeparableProof(Guarantee):
    """Prices under which no rival gains more than some number on the weights.

    Attributes
    ----------
    prices
        One for each of the rival's `Decoupled.limits`.
    eta
        Over an ellipsoid, the ``η`` of ``‖v‖ ≤ η + ‖v‖²/4η``.
    split, envelope
        See `checked_form` and `checked_spread`.
    """

    kind = "separable"

    prices: Array
    eta: float = 0.0
    split: Split | None = None
    envelope: Array | None = None

    def bound(self, problem: Problem, weights: Array) -> float:
        if not is_separable(problem):
            return math.inf
        form, residual = checked_form(problem, self.split)
        return self.within(
            problem, weights, form, residual, checked_spread(problem, form, self.envelope)
        )

    def within(
        self, problem: Problem, weights: Array, form: Decoupled, residual: Array, spread: Spread
    ) -> float:
        """Return the bound, given what has been checked of the problem."""
        own = score_range(problem.own, weights, spread.centre[: problem.size], problem.covariance)
        return self.best_gain(weights, form, residual, spread) - own[0]

    def best_gain(self, weights: Array, form: Decoupled, residual: Array, spread: Spread) -> float:
        """Bound a rival's central score plus what it gains on the weights as the mean moves."""
        x, centre = form.lift(weights), spread.centre
        if spread.boxed:
            signs = np.array([1.0, -1.0])[:, None, None]
            gain = [0 * x, signs * spread.widths, -signs * spread.widths * x]
            return priced_maximum(form, residual, self.prices, centre, gain)
        if not self.eta > 0:
            return math.inf
        pull = spread.widths / (4 * self.eta)
        best = priced_maximum(
            form, residual, self.prices, centre, [pull, -2 * pull * x, pull * x * x]
        )
        # The exposures of the weights are themselves sums, and distance is a norm.
        gross = np.abs(weights) @ np.abs(form.loadings) @ np.sqrt(spread.widths[form.assets :])
        return best + self.eta + rounding(form.assets, self.eta + float(gross))


@dataclass(frozen=True, eq=False)
class SeparableDualBound(Record):
    """Prices under which no portfolio scores more than some number, as in a `DualBound`."""

    kind = "separable-ceiling"

    prices: Array
    split: Split | None = None

    def bound(self, problem: Problem, mean: Array, covariance: Array, *, robust: bool) -> float:
        """Bound the score at a mean, under the problem's one covariance."""
        if not is_separable(problem):
            return math.inf
        form, residual = checked_form(problem, self.split)
        return priced_maximum(form, residual, self.prices, form.pad(mean))


def calmest(form: Decoupled) -> Decoupled:
    """Return the mandate whose score at a mean of zero is minus the variance."""
    kinks = tuple(kink.free() for kink in form.kinks)
    return replace(form, aversion=1.0, kinks=kinks, penalties=(0.0,) * len(form.penalties))


def priced_maximum(
    form: Decoupled, residual: Array, prices: Array, mean: Array, gain: list[Array] | None = None
) -> float:
    """Bound the score plus a ``gain`` over the mandate.

    ``gain`` holds each coordinate's coefficients of ``v²``, ``v`` and 1. With two leading axes,
    each coordinate takes the best along the first.
    """
    return float(priced_maxima(form, residual, prices[None], mean[None], gain)[0])


def priced_maxima(
    form: Decoupled, residual: Array, prices: Array, means: Array, gain: list[Array] | None = None
) -> Array:
    """Return `priced_maximum` for each row of ``prices`` and ``means``.

    The arrays of ``gain`` broadcast to ``(rows, choices, 1, coordinates)``. Stacks of about `STACK`
    coordinates in all are the quickest.
    """
    return total_of(np.hstack(priced_shares(form, residual, prices, means, gain)))


def total_of(parts: Array) -> Array:
    """Bound the sum of each row from above."""
    return np.asarray(parts.sum(axis=1) + rounding(parts.shape[1], np.abs(parts).sum(axis=1)))


def priced_shares(
    form: Decoupled, residual: Array, prices: Array, means: Array, gain: list[Array] | None = None
) -> tuple[Array, Array]:
    """Return the terms of `priced_maxima`: each coordinate's maximum, and what the limits pay."""
    if prices.shape != (len(means), len(form.limits)):
        raise ValueError(f"it needs {len(form.limits)} prices")
    prices = np.where(form.signed, prices.clip(0.0, form.caps), prices)
    rows, tolls, multipliers = form.unpack(prices[:, None, None])
    (ends, sides), variances = form.pieces, form.variances - residual
    # Each list holds the terms of one coefficient, so that their sizes bound its error.
    square, linear = [-form.aversion * variances], [means[:, None, None]]
    constant = [0 * ends[1:].clip(0, 0)]
    for kink, toll, side in zip(form.kinks, tolls, sides, strict=True):
        linear.append(-toll * side)
        constant.append(toll * (side * kink.centre))
        if kink.skew is not None:
            linear.append(-kink.skew)
            constant.append(kink.skew * kink.centre)
    for ball, multiplier in zip(form.balls, multipliers, strict=True):
        square.append(-multiplier * variances)
        linear.append(multiplier * (2 * variances * ball.centre))
        constant.append(-multiplier * (variances * ball.centre**2))
    for terms, term in zip((square, linear, constant), gain or (), strict=False):
        terms.append(term)
    unit, rows = rounding(prices.shape[1] + 8, 1.0), rows[:, 0, 0]
    error = unit * sum(map(np.abs, linear), (np.abs(rows) @ np.abs(form.rows))[:, None, None])
    curvature, level = (
        np.asarray(sum(term + unit * np.abs(term) for term in terms))
        for terms in (square, constant)
    )
    slope = sum(linear, -(rows @ form.rows)[:, None, None])
    impact = form.impact and replace(form.impact, rates=(1 - unit) * form.impact.rates)
    shares = (_uncertain_peak(curvature, slope, error, ends, impact) + level).max(axis=(1, 2))
    paid = [prices * form.limits]
    # A ball's centre has exposures that are sums, so its radius is as uncertain as they are.
    for ball, multiplier in zip(form.balls, multipliers, strict=True):
        gross = np.abs(ball.centre[: form.assets]) @ np.abs(form.loadings).sum(axis=1)
        drift = rounding(form.assets, float(gross))
        paid.append(multiplier[:, 0, 0] * drift * (2 * math.sqrt(ball.limit) + drift))
    return shares, np.hstack(paid)


def _uncertain_peak(
    curvature: Array, slope: Array, error: Array, ends: Array, impact: Impact | None
) -> Array:
    """Return `_peak` on each piece, for a slope that is known to within ``error``."""
    with np.errstate(all="ignore"):
        # Where it is strongly concave, the error moves the maximiser by at most error × reach.
        reach = -0.5 / curvature
        v = impact.best(slope, -2 * curvature) if impact else slope * reach
        v = np.clip(v, ends[:-1], ends[1:])
        peaks = (curvature * v + slope) * v + error * (np.abs(v) + error * reach)
        peaks -= impact.each(v) if impact else 0.0
    if (other := (curvature > -FLAT).reshape(-1, ends.shape[1]).any(axis=0)).any():
        a, b, e, ends = (array[..., other] for array in (curvature, slope, error, ends))
        low, high, some = ends[:-1], ends[1:], impact and impact[np.flatnonzero(other)]
        peaks[..., other] = np.maximum(*(_peak(a, b + d, low, high, some) for d in (e, -e)))
    return np.asarray(peaks)


def _peak(curvature: Array, slope: Array, low: Array, high: Array, impact: Impact | None) -> Array:
    """Return the most of ``curvature·v² + slope·v − impact`` between ends that may be infinite.

    The centre of the impact is never inside a piece, and on either side of it there is at most one
    local maximum.
    """
    with np.errstate(all="ignore"):
        turning = np.where(curvature < 0, -slope / (2 * curvature), 0.0)
        growth, charged = curvature, np.zeros(1, dtype=bool)
        if impact:
            growth = curvature - impact.rates * (impact.power == 2)
            charged = (impact.rates > 0) & (impact.power < 2)
            best = impact.best(slope, -2 * curvature)
            turning = np.where(np.isnan(best) | ((growth >= 0) & ~charged), 0.0, best)
        values = []
        for v in (np.clip(turning, low, high), low, high):
            # Without curvature, the slope far out is that of the expanded square of the trade.
            far = slope + 2 * (curvature - growth) * (impact.centre if impact else 0.0)
            rises = (growth > 0) | ((growth == 0) & ~charged & (far * np.sign(v) > 0))
            value = (curvature * v + slope) * v - (impact.each(v) if impact else 0.0)
            values.append(np.where(np.isinf(v), np.where(rises, np.inf, -np.inf), value))
    # Only overflow puts the turning point at infinity.
    return np.where(np.isneginf(values[0]), np.inf, np.max(values, axis=0))
