"""The affine bound on regret, by the S-lemma, with ``η`` as a variable.

The main path mixes breakpoints, gives each inequality a coordinate, and fixes the price of the
independent errors. Here a weight is its holding plus a share of the way up and a share of the way
down, an inequality has a price that is nonnegative on the ball, and each asset's own error is one
more variable of its semidefinite block.
"""

import numpy as np
import picos

from rrcone.errors import UnsupportedError
from rrcone.mirror.moments import variance
from rrcone.mirror.portfolio import Portfolio
from rrcone.mirror.separable import Rival
from rrcone.mirror.solving import Answer, Expression, Solver, constant
from rrcone.problem.covariance import dense
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import Objective
from rrcone.problem.sets import Ellipsoid, UncertaintySet


def solve(
    objective: Objective, within: UncertaintySet, mandate: Mandate, theirs: Mandate, solver: Solver
) -> Answer:
    """Minimise the bound over the weights, and over prices that are affine in ``û = (1, u)``.

    The main path narrows the rival's intervals further, and has a breakpoint where a fee on shorts
    begins, which here has an affine price. So its bound can be lower.
    """
    rival = Rival(objective, within, theirs)
    if not isinstance(within, Ellipsoid) or theirs.max_leverage is not None:
        raise UnsupportedError(
            "The mirror of the affine bound is for an Ellipsoid, without leverage."
        )
    B, d, (low, high) = rival.risk.loadings, rival.risk.specific_variances, rival.ends
    factor, held = dense(within.factor), np.clip(theirs.previous, low, high)
    wide = np.count_nonzero(factor, axis=0) > 1
    means, errors = np.column_stack([within.center, factor[:, wide]]), factor[:, ~wide]
    model, order = Portfolio(objective, within.densified(), mandate), means.shape[1]
    model.meet_limit(within.densified())
    first = constant(np.eye(order)[:, :1])

    def affine(signed: bool = True, cap: float = np.inf) -> Expression:
        function = model.variable("affine", order)
        if signed:
            model.require(abs(function[1:]) <= function[0])
        if cap < np.inf:
            model.require(abs(function[1:]) <= cap - function[0])
        return function

    # The Lagrangian at the holdings is linear·û, and its slope in the weights is slopes·û.
    forced, exposures = (
        np.abs(held - theirs.previous),
        picos.block([[affine(False).T] for _ in B.T]),
    )
    slopes = constant(means) - constant(B) * exposures
    linear = constant(held @ means) - constant((means * (np.arange(order) > 0)).T) * model.x
    costs, moved = rival.costs, held - theirs.previous
    paid = costs.spread @ forced + costs.tilt @ moved + rival.impact @ moved**2
    linear -= first * float(within.center @ rival.origin + paid)
    slopes -= constant(costs.tilt + 2 * rival.impact * moved) * first.T
    for row, side, penalty in costs.soft + costs.shorts:
        linear += float(side - row @ held) * (price := affine(cap=penalty))
        slopes -= constant(row) * price.T
    for row, least, most in zip(theirs.rows, theirs.row_lower, theirs.row_upper, strict=True):
        for sign, side in ((1.0, most), (-1.0, -least))[: 2 - (least == most)]:
            if np.isfinite(side):
                price = affine(least != most)
                linear += float(side - sign * row @ held) * price
                slopes -= constant(sign * row) * price.T
    toll = 0 * first
    if costs.turnover is not None:
        linear += float(costs.turnover - forced.sum()) * (toll := affine(cap=costs.toll))
    squares = [(constant(rival.aversion), rival.origin)]
    for point, limit in rival.limits:
        squares.append((model.variable("nu", lower=0), point))
        linear += first * limit**2 * squares[-1][0]
    aversion = sum(weight for weight, _ in squares)
    for weight, point in squares:
        linear -= first * float((held - point) @ rival.risk @ (held - point)) * weight
        slopes -= constant(2 * d * (held - point)) * weight * first.T
        exposures = exposures - constant(2 * (held - point) @ B) * weight * first.T

    eta = model.variable("eta", lower=0)
    total = _quadratic(model, aversion * constant(np.eye(B.shape[1])), exposures)
    for i, error in enumerate(np.linalg.norm(errors, axis=1).tolist()):
        # The variables are t⁺, t⁻ and the asset's error. The shares have t⁺ + t⁻ ≤ 1 and t⁺t⁻ = 0.
        reach, room, mixed = (
            [float(high[i] - held[i]), float(low[i] - held[i])],
            affine(),
            model.variable("chi"),
        )
        rows, bends, cost = [], [], toll + first * float(costs.spread[i])
        for a in reach:
            xi = model.variable("xi", lower=0)
            rows.append([a * slopes[i, :] + (affine() - room - abs(a) * cost + first * xi).T])
            bends.append(a * a * (float(d[i]) * aversion + float(rival.impact[i])) + xi)
        rows.append([error * (float(held[i]) - model.x[i]) * first.T])
        up, down = (constant(-error * a / 2) for a in reach)
        curvature = picos.block([[bends[0], mixed, up], [mixed, bends[1], down], [up, down, eta]])
        total += _quadratic(model, curvature, picos.block(rows))
        linear += room
    level, corner = model.variable("level"), first * first.T
    ball = level * corner + eta * (constant(np.eye(order)) - corner)
    model.require(ball - total - (first * linear.T + linear * first.T) / 2 >> 0)
    own = model.net_return(within.center)
    if rival.aversion:
        own -= rival.aversion * variance(model, dense(rival.risk), model.active)
    value = solver.minimise(model, level + eta - own)
    return solver.answer(model.weights(), within.assets, value, "upper")


def _quadratic(model: Portfolio, curvature: Expression, slopes: Expression) -> Expression:
    """Return a ``W`` with ``tᵀ·slopes·û − tᵀ·curvature·t ≤ ûᵀWû`` for all ``t`` and ``û``."""
    matrix = model.symmetric("W", slopes.shape[1])
    model.require(picos.block([[curvature, slopes / 2], [slopes.T / 2, matrix]]) >> 0)
    return matrix
