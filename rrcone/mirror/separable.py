"""The separable bound on regret, by the S-lemma, with ``η`` as a variable.

The main path writes it with Lorentz cones for one ``η``, and treats a factor as one more asset.
Here ``‖Mᵀ(y − x)‖`` is ``η + max over z of (zᵀMᵀ(y − x) − η‖z‖²)`` at its least, so each asset's
term is a quadratic in ``(y, z)`` that a small semidefinite block bounds, as is the factors' term.
"""

import itertools

import numpy as np
import picos

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, FLAT
from rrcone.errors import UnsupportedError
from rrcone.mirror.costs import Costs
from rrcone.mirror.moments import variance
from rrcone.mirror.portfolio import Portfolio
from rrcone.mirror.solving import Answer, Expression, Solver, constant
from rrcone.problem.covariance import dense
from rrcone.problem.factor_covariance import FactorCovariance
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import MaxReturn, Objective, Utility
from rrcone.problem.sets import Box, Ellipsoid, UncertaintySet


class Rival:
    """A factor ``risk``, the aversion to it about ``origin``, its ``limits``, and the ``ends``.

    Of its ``costs``, market impact is charged as ``impact·trade²``, which is never more.
    """

    def __init__(self, objective: Objective, within: UncertaintySet, theirs: Mandate) -> None:
        risk = within.fixed_covariance
        if not (isinstance(risk, FactorCovariance) and isinstance(objective, Utility | MaxReturn)):
            raise UnsupportedError(
                "The mirror of this bound is for Utility or MaxReturn with a FactorCovariance."
            )
        self.risk = risk
        self.origin = np.zeros(within.size) if objective.origin is None else objective.origin
        self.aversion, balls = 0.0, [(theirs.benchmark, theirs.max_tracking_error)]
        if isinstance(objective, Utility):
            self.aversion = objective.risk_aversion
        elif objective.max_variance is not None:
            balls.append((np.zeros(within.size), objective.max_variance**0.5))
        self.limits = [(point, limit) for point, limit in balls if limit is not None]
        self.ends = _intervals(theirs, self.risk.specific_variances, self.limits)
        self.costs = Costs(theirs)
        self.impact = self.costs.impact_below(*self.ends)


def solve(
    objective: Objective, within: UncertaintySet, mandate: Mandate, theirs: Mandate, solver: Solver
) -> Answer:
    """Minimise the bound over the weights and the prices of the rival's constraints.

    The main path narrows the rival's intervals further, so its bound can be lower, never higher.
    """
    rival = Rival(objective, within, theirs)
    B, d, Q, n = rival.risk.loadings, rival.risk.specific_variances, dense(rival.risk), within.size
    aversion, origin, limits, (low, high) = rival.aversion, rival.origin, rival.limits, rival.ends
    centre, delta, m, kappa = _shape(within, Q, d)
    model = Portfolio(objective, within.densified(), mandate)
    model.meet_limit(within.densified())

    # Minus the Lagrangian is Σ weight·(y − point)ᵀQ(y − point) + Σ toll·|y − point| + slope·y.
    eta, w = model.variable("eta", lower=0), model.variable("w", B.shape[1])
    total, slope = eta - float(centre @ origin), constant(B) * w - constant(centre)
    for row, least, most in zip(theirs.rows, theirs.row_lower, theirs.row_upper, strict=True):
        for sign, side in ((1.0, most), (-1.0, -least))[: 2 - (least == most)]:
            if np.isfinite(side):
                price = model.variable("price", lower=None if least == most else 0)
                total, slope = total + float(side) * price, slope + constant(sign * row) * price
    costs = rival.costs
    for row, side, penalty in costs.soft:
        model.require((price := model.variable("price", lower=0)) <= penalty)
        total, slope = total + side * price, slope + constant(row) * price
    # A fee on shorts is half of it on |y|, less half of it on y.
    total += float(costs.tilt @ costs.previous)
    slope += constant(costs.tilt - costs.borrow / 2)
    squares, tolls = [(constant(aversion), origin)], [(constant(costs.spread), costs.previous)]
    tolls += [(constant(costs.borrow / 2), 0 * d)] * bool(costs.borrow.any())
    for point, limit in limits:
        squares.append((model.variable("nu", lower=0), point))
        total += limit**2 * squares[-1][0]
    distances = (costs.previous, costs.turnover, costs.toll), (0 * d, theirs.max_leverage, np.inf)
    for point, level, cap in distances:
        if level is not None:
            total += level * (theta := model.variable("theta", lower=0))
            if cap < np.inf:
                model.require(theta <= cap)
            tolls.append((constant(np.ones(n)) * theta, point))

    for i in range(n):
        share, x = model.variable("share"), model.x[i]
        total += share
        kinks = np.clip([point[i] for _, point in tolls], low[i], high[i])
        ends = sorted({low[i], high[i], *kinks}) * (1 + (low[i] == high[i]))
        for (a, b), sign in itertools.product(
            itertools.pairwise(ends), {1, -1} if delta[i] else {1}
        ):
            # The multiplier of (y − a)(b − y) ≥ 0, and the coefficients of y², y and 1.
            s, deviation = model.variable("s", lower=0), float(sign * delta[i])
            q2, q1, q0 = (
                s,
                slope[i] - deviation - float(a + b) * s,
                share + deviation * x + float(a * b) * s,
            )
            bends = [(float(point[i]), float(d[i]) * weight) for weight, point in squares]
            for p, charge in [*bends, (float(costs.previous[i]), float(rival.impact[i]))]:
                q2, q1, q0 = q2 + charge, q1 - 2 * p * charge, q0 + p * p * charge
            for toll, point in tolls:
                charge = toll[i] if a >= point[i] else -toll[i]
                q1, q0 = q1 + charge, q0 - float(point[i]) * charge
            model.require(_form(q2, q1, q0, eta, float(m[i]) ** 0.5, x) >> 0)
    share = model.variable("share")
    q2 = sum(weight for weight, _ in squares)
    q1 = -w - 2 * sum(weight * constant(point @ B) for weight, point in squares)
    q0 = share + sum(weight * float((point @ B) @ (point @ B)) for weight, point in squares)
    model.require(_form(q2, q1, q0, eta, kappa, constant(B.T) * model.x) >> 0)

    own = model.net_return(centre) - (
        aversion * variance(model, Q, model.active) if aversion else 0
    )
    value = solver.minimise(model, total + share - own)
    return solver.answer(model.weights(), within.assets, value, "upper")


def _form(
    q2: Expression, q1: Expression, q0: Expression, eta: Expression, root: float, x: Expression
) -> Expression:
    """Return the matrix of ``q2‖y‖² + q1ᵀy + q0 + η‖z‖² − root·zᵀ(y − x)`` in ``(y, z, 1)``."""
    one = constant(np.eye(len(x)))
    if not root:
        return picos.block([[q2 * one, q1 / 2], [q1.T / 2, q0]])
    mixed, pull = -root / 2 * one, root / 2 * x
    return picos.block(
        [[q2 * one, mixed, q1 / 2], [mixed, eta * one, pull], [q1.T / 2, pull.T, q0]]
    )


def _shape(within: UncertaintySet, Q: Array, d: Array) -> tuple[Array, Array, Array, float]:
    """Return the centre, a box's half widths, and an ellipsoid's ``MMᵀ = diag(m) + κ²BBᵀ``."""
    if isinstance(within, Box):
        return (within.lower + within.upper) / 2, (within.upper - within.lower) / 2, 0 * d, 0.0
    if isinstance(within, Ellipsoid):
        gram = dense(within.factor @ within.factor.T)
        if np.count_nonzero(gram) == np.count_nonzero(gram.diagonal()):
            return within.center, 0 * d, gram.diagonal(), 0.0
        if np.allclose(gram, (square := gram.trace() / Q.trace()) * Q, rtol=FLAT, atol=0):
            return within.center, 0 * d, square * d, float(square**0.5)
    raise UnsupportedError(
        "The mirror of the separable bound is for a Box or Ellipsoid.from_errors."
    )


def _intervals(mandate: Mandate, d: Array, balls: list[tuple[Array, float]]) -> tuple[Array, Array]:
    """Return the bounds on a rival's weights, with those that risk limits and the budget imply."""
    low, high = mandate.lower, mandate.upper
    for point, limit in balls:
        reach = limit / np.sqrt(np.maximum(d, EXACT))
        low, high = np.maximum(low, point - reach), np.minimum(high, point + reach)
    if "budget" in mandate.row_names and np.isfinite(low).all():
        high = np.minimum(
            high, low + mandate.row_upper[mandate.row_names.index("budget")] - low.sum()
        )
    if not np.isfinite([low, high]).all():
        raise UnsupportedError("The mirror of this bound needs bounds on the weights.")
    return low, high
