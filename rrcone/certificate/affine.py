"""A bound on regret over an ellipsoid, from prices that are affine in the uncertain weights.

The means are ``μ̄ + Su`` plus independent errors. At prices that are affine in ``u``, each
coordinate's best Lagrangian term lies below a quadratic in ``u`` on the unit ball. The sum of those
quadratics is bounded there by one small eigenvalue (the S-lemma). Checking takes ``O(nk(k + r))``.
"""

import math
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.certificate.record import Guarantee
from rrcone.certificate.roundoff import rounding, score_range
from rrcone.certificate.separable import is_separable
from rrcone.certificate.separable_split import Split, checked_form
from rrcone.certificate.signals import SignalSpread, checked_signals
from rrcone.problem.breakpoints import Breakpoints
from rrcone.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class AffineProof(Guarantee):
    """An affine function of ``u`` is a row of ``K = k + 1`` numbers, with the constant first.

    Each coordinate's breakpoints get ``points`` in ``q`` dimensions, the first at the origin. Let
    ``y`` map to ``P(y)``, linearly between them. Adding ``‖P(y) − ρ(u)‖² ≥ 0`` to the Lagrangian
    makes it convex in ``y``, so it is greatest at a breakpoint. There it is ``‖ρ(u)‖²`` plus an
    affine function, which lies below one with the given ``slopes``. Any numbers give a true bound.

    Attributes
    ----------
    prices
        ``(p + d, K)``, in the order of `Breakpoints`.
    risk_prices, pull
        A price for each limit on risk, and the ``h`` of ``ab ≤ a²/4h + hb²`` for the other errors.
    points, centres, slopes
        ``(N, q, q)``; ``ρ``, of shape ``(N, q, K)``; and ``(N, k)``.
    eta
        The multiplier of ``‖u‖² ≤ 1``.
    columns, split, knots
        See `checked_signals`, `checked_form` and `Breakpoints.of`.
    """

    kind = "affine"

    prices: Array
    risk_prices: Array
    pull: float
    points: Array
    centres: Array
    slopes: Array
    eta: float
    columns: Indices
    split: Split | None = None
    knots: Array | None = None

    def bound(self, problem: Problem, weights: Array) -> float:
        if not (is_separable(problem) and problem.uncertainty.round):
            return math.inf
        form, residual = checked_form(problem, self.split)
        signals = checked_signals(problem, form, self.columns)
        gain = self.best_gain(weights, Breakpoints.of(form, self.knots), residual, signals)
        mean = signals.centre[: problem.size]
        return gain - score_range(problem.own, weights, mean, problem.covariance)[0]

    def best_gain(
        self, weights: Array, grid: Breakpoints, residual: Array, signals: SignalSpread
    ) -> float:
        """Bound a rival's central score plus what it gains on the weights as the mean moves."""
        form, (size, count), order = grid.form, grid.ends.shape, len(self.columns) + 1
        shapes = (size, count - 1, count - 1), (size, count - 1, order), (size, order - 1)
        if (self.points.shape, self.centres.shape, self.slopes.shape) != shapes:
            raise ValueError("its quadratics do not fit the mandate")
        if self.prices.shape != (len(grid.sides) + len(grid.distances), order):
            raise ValueError("its prices do not fit the mandate")
        uncertain = signals.widths.any()
        if uncertain and not self.pull > 0:
            return math.inf
        x, risk_prices = form.lift(weights), np.maximum(self.risk_prices, 0.0).reshape(-1)
        variances = form.variances - residual
        squares = [(-form.aversion * variances, 0 * x), (self.pull * signals.widths, x)]
        squares += [
            (-p * variances, b.centre) for p, b in zip(risk_prices, form.balls, strict=True)
        ]
        at_ends, sags = map(np.array, zip(*(grid.squares(*each) for each in squares), strict=True))
        sags = np.concatenate([sags, -grid.cost_sags[None]])

        points = np.pad(self.points, ((0, 0), (1, 0), (0, 0)))
        constants = [grid.pad(signals.centre) * grid.ends, -grid.costs, *at_ends]
        constants.append(np.vecdot(points, points))
        moves = (grid.ends - grid.pad(x))[..., None] * grid.pad(signals.loadings)[:, None]
        values = -grid.paid(self.prices) - 2 * points @ self.centres
        values[..., 0] += sum(constants)
        values[..., 1:] += moves - self.slopes[:, None]
        levels = (values[..., 0] + np.linalg.norm(values[..., 1:], axis=2)).max(axis=1)
        steps = np.diff(points, axis=1)
        bulges = np.maximum(-sags.sum(axis=0) - np.vecdot(steps, steps), 0.0).max(axis=1) / 4

        centres = self.centres.reshape(-1, order)
        quadratic, linear = centres.T @ centres, grid.sides @ self.prices[: len(grid.sides)]
        linear += np.append(levels.sum() + bulges.sum(), self.slopes.sum(axis=0))
        quadratic[0] += linear / 2
        quadratic[:, 0] += linear / 2
        eta = max(self.eta, 1 / (4 * self.pull) if uncertain else 0.0)
        limits = risk_prices @ [ball.limit for ball in form.balls]

        # Round-off, from the sizes of all the terms above. Exposures of portfolios are sums too.
        sizes = np.abs(self.prices).sum(axis=1)
        reach = np.abs(grid.ends).max(axis=1) @ np.abs(grid.rows.T) + np.abs(grid.sides)
        gross = sizes @ np.append(reach, np.abs(grid.distances).sum(axis=(1, 2)))
        gross += sum(np.abs(term).sum() for term in (*constants, sags, moves, self.slopes))
        gross += 4 * np.vdot(points, points) + order * np.vdot(centres, centres) + eta + limits
        for scales, centre in squares[1:]:
            drift = np.abs(centre[: form.assets]) @ np.abs(form.loadings)
            far = (form.high - form.low + np.abs(form.low - centre))[form.assets :] + drift
            gross += 2 * (np.abs(scales[form.assets :]) * drift) @ far
        error = rounding(size * count + len(sizes) + order, float(gross))
        return _over_ball(quadratic, eta) + float(limits) + error


def _over_ball(quadratic: Array, eta: float) -> float:
    """Bound ``(1, u)ᵀ·quadratic·(1, u) + η(1 − ‖u‖²)`` over the unit ball."""
    curvature = eta * np.eye(len(quadratic) - 1) - quadratic[1:, 1:]
    level = quadratic[0, 0] + quadratic[0, 1:] @ np.linalg.pinv(curvature) @ quadratic[0, 1:]
    # Whatever that level, the eigenvalue makes up for it: ‖(1, u)‖² ≤ 2.
    excess = quadratic - np.diag([level, *[eta] * len(curvature)])
    worst = np.linalg.eigvalsh(excess)[-1] + rounding(excess.size, float(np.abs(excess).sum()))
    return float(level + eta + 2 * max(worst, 0.0))
