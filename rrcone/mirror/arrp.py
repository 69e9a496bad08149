"""ARRP for utility, with the QR basis and the explicit sums of arXiv:1305.0144.

A quadratic in the mean's coordinates ``u`` and the rival's coordinates ``w`` is written as its
symmetric matrix in ``z = (u, w, 1)``.
"""

import itertools

import numpy as np
import picos
from scipy import linalg

from rrcone.base.arrays import Array
from rrcone.errors import UnsupportedError
from rrcone.mirror import robust
from rrcone.mirror.costs import Costs
from rrcone.mirror.finite import require_positive
from rrcone.mirror.moments import variance
from rrcone.mirror.polyhedron import Polyhedron, rival_polyhedron
from rrcone.mirror.portfolio import Portfolio
from rrcone.mirror.solving import Answer, Expression, Model, Solver, constant
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import Utility
from rrcone.problem.sets import Ellipsoid

# CVXOPT factorises a dense matrix with a row for each multiplier and each entry of the PSD block.
_MOST_UNKNOWNS = 3000


def solve(
    objective: Utility,
    ellipsoid: Ellipsoid,
    mandate: Mandate,
    rival: Mandate,
    solver: Solver,
    *,
    scaled: bool,
) -> Answer:
    """Minimise ``γ`` such that ``γ − f_μ(y) + f_μ(x)`` is in the inner cone.

    Scaled regret takes ``f_μ(x) − (1 − γ) f_μ(y)`` instead. Under impact with the power 3/2, the
    rival pays a quadratic that is below it.
    """
    n, k = ellipsoid.factor.shape
    # The classical model finds empty or unbounded problems, which ARRP cannot tell apart.
    robust_value = robust.solve(objective, ellipsoid, rival, solver).value
    if scaled:
        require_positive(robust_value, solver)
    polyhedron = rival_polyhedron(rival)
    u, v, one = _coordinates(polyhedron, k)
    y, Q, aversion = v[:n], ellipsoid.covariance, objective.risk_aversion
    slacks = np.outer(polyhedron.g, one) - polyhedron.G @ v
    varies = np.abs(slacks[:, :-1]).max(axis=1) > 1e-12 * np.abs(polyhedron.G).max(axis=1)
    p = [one, *slacks[varies]]
    _require_fit(len(p), k, len(one))

    mean = np.outer(ellipsoid.center, one) + ellipsoid.factor @ u
    a = y if objective.origin is None else y - np.outer(objective.origin, one)
    theirs = _both(mean.T @ a - np.outer(one, polyhedron.cost @ v)) / 2 - aversion * a.T @ Q @ a
    theirs -= polyhedron.fee * np.outer(one, one)
    if (costs := Costs(rival)).impact.any():
        rates = costs.impact_below(*np.array([*map(polyhedron.interval, range(n))]).T)
        trades = y - np.outer(costs.previous, one)
        theirs -= trades.T * rates @ trades
    model = Portfolio(objective, ellipsoid, mandate)
    charge = (
        model.charge + aversion * variance(model, Q, model.active) if aversion else model.charge
    )
    corner = constant(np.outer(one, one))
    ours = _both(constant(mean.T) * model.active * constant(one).T) / 2 - charge * corner
    gamma = model.variable("gamma")
    matrix = ours - constant(theirs) + gamma * (constant(theirs) if scaled else corner)

    terms = _multiples(model, u, one, p)
    if (limit := rival.max_tracking_error) is not None:
        active = y - np.outer(rival.benchmark, one)
        room = limit**2 * np.outer(one, one) - active.T @ Q @ active
        terms.append(model.variable("kappa", lower=0) * constant(room))
    model.require(matrix - picos.sum(terms) >> 0)
    value = solver.minimise(model, gamma)
    if scaled and value > 1 and not costs.is_quadratic:
        raise UnsupportedError(
            "Above a scaled regret of 1, undercharging the rival's impact gives no bound."
        )
    exact = len(p) <= 2 and limit is None and costs.is_quadratic
    return solver.answer(model.weights(), ellipsoid.assets, value, "optimum" if exact else "upper")


def _coordinates(polyhedron: Polyhedron, k: int) -> tuple[Array, Array, Array]:
    """Return the maps from ``z`` to ``u``, to the rival ``x_p + Hw``, and to 1."""
    F, size = polyhedron.F, polyhedron.F.shape[1]
    x_p = np.linalg.lstsq(F, polyhedron.f)[0]
    H = linalg.qr(F.T, pivoting=True)[0][:, np.linalg.matrix_rank(F) :] if len(F) else np.eye(size)
    z = np.eye(k + H.shape[1] + 1)
    return z[:k], H @ z[k:-1] + np.outer(x_p, z[-1]), z[-1]


def _multiples(model: Model, u: Array, one: Array, p: list[Array]) -> list[Expression]:
    """Return quadratics that are nonnegative wherever ``‖u‖ ≤ 1`` and each ``p_iᵀz ≥ 0``."""
    terms = [model.variable("eta", lower=0) * constant(np.outer(one, one) - u.T @ u)]
    if products := [_both(np.outer(p_i, p_j)).ravel() for p_i, p_j in itertools.combinations(p, 2)]:
        xi = model.variable("xi", len(products), lower=0)
        terms.append((constant(products).T * xi).reshaped((len(one), len(one))))
    for p_i in p:
        tau_and_u = model.variable("lorentz", 1 + len(u))
        model.require(tau_and_u << picos.soc())
        v_i = constant(np.vstack([one, u]).T) * tau_and_u
        terms.append(_both(constant(p_i) * v_i.T))
    return terms


def _both(matrix: Expression) -> Expression:
    return matrix + matrix.T


def _require_fit(count: int, k: int, order: int) -> None:
    unknowns = count * (count - 1) // 2 + count * (k + 1) + order * (order + 1) // 2
    if unknowns > _MOST_UNKNOWNS:
        raise UnsupportedError(
            f"ARRP is too large for the mirror: it is dense in {unknowns:,} unknowns, and the "
            f"limit is {_MOST_UNKNOWNS:,}. Check a part of the assets."
        )
