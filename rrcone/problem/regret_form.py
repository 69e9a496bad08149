"""Regret over an ellipsoid or a box as a quadratic in ``(u, v, 1)``, and where that ranges.

The mean is ``μ̄ + Mu``, and ``v`` is the rival's lifted weights. For a Sharpe ratio ``v`` lies in
the region's cone and has at most unit risk, which makes the ratio linear.

Saved certificates hold a multiplier for each row, cone and form here, so their order is part of
the file format.
"""

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.base.matrices import root_of
from rrcone.base.memo import remembered
from rrcone.base.tolerances import TINY
from rrcone.problem.constraints.norms import RiskLimit
from rrcone.problem.homogenise import linear_region, linear_row
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import Domain, quadratic_matrix

# A limit on risk gets at most this many tangent planes.
_TANGENTS = 12
# Two planes whose normals have this cosine add little to each other.
_PARALLEL = 1 - 1e-4


def moments_of(problem: Problem) -> tuple[Array, Array, Array]:
    """Return ``μ̄``, ``M`` and ``Q`` as dense arrays."""
    problem = problem.dense
    return *problem.uncertainty.axes(), problem.covariance


def rival_limits(problem: Problem) -> list[RiskLimit]:
    """Return the limits on the risk of ``v``, one for each cone of the domain."""
    unit = [RiskLimit("unit_risk", np.zeros(problem.size), 1.0)]
    return unit * problem.homogeneous + problem.risk_limits


@remembered  # a method and then the checker both need it
def rival_domain(problem: Problem) -> Domain:
    """Return a set that holds every ``(u, v, 1)`` at which the rival is allowed."""
    _, factor, covariance = moments_of(problem)
    (n, k), region = factor.shape, linear_region(problem)
    domain = Domain.of(region, k)
    domain = domain if problem.uncertainty.round else domain.cubed()
    if not (rival_limits(problem) or len(problem.region.kinked) or problem.target is not None):
        return domain
    rows = sparse.eye_array(k + region.size + 1, format="csr")
    # Constants in the rival's constraints multiply t for a Sharpe ratio, and 1 otherwise.
    y, one, size = rows[k : k + n], rows[[-1]], rows[[-2 if problem.homogeneous else -1]]
    cones, forms = [], []
    for name, centre, level in rival_limits(problem):
        head = one if name == "unit_risk" else size
        active = y - sparse.csr_array(centre[:, None]) @ head
        cones.append(np.vstack([level * head.toarray(), _symmetric_root(covariance) @ active]))
    if problem.target is not None:
        forms.append(sparse.csr_array(_return_matrix(problem)) - problem.target * one.T @ one)
    # A rival never needs an auxiliary above max(0, y − kink), so one of its two slacks is zero.
    kinked, kinks = problem.region.kinked, sparse.csr_array(problem.region.kinks[:, None])
    parts = rows[k + n + np.arange(len(kinked))]
    return domain.limited(cones, forms).multiplied(parts, y[kinked] - kinks @ size - parts)


def tangents_at(problem: Problem, rivals: Array) -> tuple[Array, ...]:
    """Return, for each cone of the domain, normals of planes that face the first rivals."""
    normals = []
    for _, centre, _ in rival_limits(problem):
        rows = (rivals[rivals.any(axis=1)][: _TANGENTS**2] - centre) @ _symmetric_root(
            moments_of(problem)[2]
        )
        rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), TINY)
        repeated = np.triu(rows @ rows.T > _PARALLEL, 1).any(axis=0)
        normals.append(rows[~repeated][:_TANGENTS])
    return tuple(normals)


def score_matrix(problem: Problem) -> Array:
    """Return the matrix of the rival's score."""
    _, factor, covariance = moments_of(problem)
    n, k = factor.shape
    matrix = problem.reward * _return_matrix(problem)
    matrix[k : k + n, k : k + n] -= problem.penalty * covariance
    return matrix


def score_blocks(problem: Problem) -> tuple[Array, Array]:
    """Return ``B`` and ``C`` such that the rival scores ``tᵀBu + tᵀCt``, over an ellipsoid."""
    domain = rival_domain(problem)
    matrix, k = domain.reduce(score_matrix(problem)), domain.ball
    return 2 * matrix[k:, :k], matrix[k:, k:].copy()


def shortfall_matrix(problem: Problem, x: Array, share: float = 1.0) -> Array:
    """Return the matrix of ``score_μ(x) − share · score_μ(rival)``."""
    center, factor, covariance = moments_of(problem)
    matrix, k = -share * score_matrix(problem), factor.shape[1]
    slope = problem.reward * problem.exposure(x, covariance) @ factor
    matrix[-1, :k] += slope / 2
    matrix[:k, -1] += slope / 2
    matrix[-1, -1] += problem.own.score(x, center, covariance)
    if problem.homogeneous and not slope.any():
        # Riskless weights have no exposure, and a ratio of −∞ wherever they lose.
        within = problem.uncertainty
        matrix[-1, -1] = problem.own.score(x, *within.parameters(within.lowest_return(x)))
    return matrix


def _symmetric_root(covariance: Array) -> Array:
    """Return the one root that no pivot order decides, so that proofs hold on every machine."""
    _, values, vectors = np.linalg.svd(root_of(covariance), full_matrices=False)
    return np.asarray((vectors.T * values) @ vectors)


def _return_matrix(problem: Problem) -> Array:
    """Return the matrix of the rival's net return, or under impact of at least that."""
    center, factor, _ = moments_of(problem)
    (n, k), row = factor.shape, linear_row(problem, center)
    offset = 0.0 if problem.homogeneous else -problem.region.cost_offset
    a = np.zeros((k + len(row), k + len(row)))
    a[k : k + n, :k] = factor
    if (impact := problem.region.impact) and not problem.homogeneous:
        # A rival who is charged less than the true impact only gains, so the bound stays valid.
        point, value, slope, bend = impact.minorant(*(end[:n] for end in problem.region.box))
        a[k + np.arange(n), k + np.arange(n)] = -bend
        row[:n] -= slope - 2 * bend * point
        offset -= float((value - (slope - bend * point) * point).sum())
    return quadratic_matrix(a, np.r_[np.zeros(k), row / 2], offset)
