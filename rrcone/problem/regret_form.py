"""Regret over an ellipsoid or a box as a quadratic in ``(u, v, 1)``, and where that ranges.

The mean is ``μ̄ + Mu``, and ``v`` is the rival's lifted weights. For a Sharpe ratio ``v`` lies in
the region's cone and has at most unit risk, which makes the ratio linear.

Saved certificates hold a multiplier for each row, cone and form here, so their order is part of
the file format.
"""

import math

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.base.matrices import root_of
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import Domain, quadratic_matrix
from rrcone.problem.sets import Box


def moments_of(problem: Problem) -> tuple[Array, Array, Array]:
    """Return ``μ̄``, ``M`` and ``Q`` as dense arrays."""
    problem = problem.dense
    return *problem.uncertainty.axes(), problem.covariance


def point_towards(problem: Problem, direction: Array) -> Array:
    """Return the point of the set whose ``u`` lies furthest in a direction."""
    within = problem.uncertainty
    if not isinstance(within, Box):
        return direction / (float(np.linalg.norm(direction)) or 1.0)
    signs = np.zeros(within.size)
    signs[within.upper > within.lower] = direction
    return np.where(signs > 0, within.upper, within.lower)


def rival_region(problem: Problem) -> Polyhedron:
    """Return the polyhedron in which ``v`` lies."""
    return problem.region.cone() if problem.is_sharpe else problem.region


def rival_domain(problem: Problem) -> Domain:
    """Return a set that holds every ``(u, v, 1)`` at which the rival is allowed."""
    _, factor, covariance = moments_of(problem)
    (n, k), region, mandate = factor.shape, rival_region(problem), problem.mandate
    domain = Domain.of(region, k)
    if isinstance(problem.uncertainty, Box):
        domain = domain.cubed()
    rows = sparse.eye_array(k + region.size + 1, format="csr")
    # Constants in the rival's constraints multiply t for a Sharpe ratio, and 1 otherwise.
    y, one, size = rows[k : k + n], rows[[-1]], rows[[-2 if problem.is_sharpe else -1]]

    def within(level: float, head: sparse.csr_array, centre: Array) -> Array:
        active = y - sparse.csr_array(centre[:, None]) @ head
        return np.vstack([level * head.toarray(), _symmetric_root(covariance) @ active])

    cones, forms = [], []
    if (cap := 1.0 if problem.is_sharpe else problem.cap) is not None:
        cones.append(within(math.sqrt(cap), one, np.zeros(n)))
    if mandate.max_tracking_error is not None:
        cones.append(within(mandate.max_tracking_error, size, mandate.benchmark))
    if problem.target is not None:
        forms.append(sparse.csr_array(_return_matrix(problem)) - problem.target * one.T @ one)
    # A rival never needs an auxiliary above max(0, y − kink), so one of its two slacks is zero.
    kinked, kinks = problem.region.kinked, sparse.csr_array(problem.region.kinks[:, None])
    parts = rows[k + n + np.arange(len(kinked))]
    return domain.limited(cones, forms).multiplied(parts, y[kinked] - kinks @ size - parts)


def tangents_at(problem: Problem, rivals: Array) -> tuple[Array, ...]:
    """Return, for each cone of the `rival_domain`, the normals of planes that face these rivals."""
    mandate, centres = problem.mandate, []
    if problem.is_sharpe or problem.cap is not None:
        centres.append(np.zeros(problem.size))
    if mandate.max_tracking_error is not None:
        centres.append(mandate.benchmark)
    normals = []
    for centre in centres:
        rows = (rivals[rivals.any(axis=1)] - centre) @ _symmetric_root(moments_of(problem)[2])
        rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
        repeated = np.triu(rows @ rows.T > 1 - 1e-6, 1).any(axis=0)
        normals.append(rows[~repeated])
    return tuple(normals)


def score_matrix(problem: Problem) -> Array:
    """Return the matrix of the rival's score."""
    _, factor, covariance = moments_of(problem)
    n, k = factor.shape
    matrix = problem.reward * _return_matrix(problem)
    matrix[k : k + n, k : k + n] -= problem.penalty * covariance
    return matrix


def shortfall_matrix(problem: Problem, x: Array, share: float = 1.0) -> Array:
    """Return the matrix of ``score_μ(x) − share · score_μ(rival)``."""
    center, factor, covariance = moments_of(problem)
    matrix, k = -share * score_matrix(problem), factor.shape[1]
    slope = problem.reward * problem.exposure(x, covariance) @ factor
    matrix[-1, :k] += slope / 2
    matrix[:k, -1] += slope / 2
    matrix[-1, -1] += problem.score(x, center, covariance)
    if problem.is_sharpe and not slope.any():
        # Riskless weights have no exposure, and a ratio of −∞ wherever they lose.
        within = problem.uncertainty
        matrix[-1, -1] = problem.score(x, within.mean_at(within.lowest_return(x)), covariance)
    return matrix


def _symmetric_root(covariance: Array) -> Array:
    """Return the one root that no pivot order decides, so that proofs hold on every machine."""
    _, values, vectors = np.linalg.svd(root_of(covariance), full_matrices=False)
    return np.asarray((vectors.T * values) @ vectors)


def _return_matrix(problem: Problem) -> Array:
    center, factor, _ = moments_of(problem)
    (n, k), row, offset = factor.shape, problem.return_row(center), -problem.region.cost_offset
    if problem.is_sharpe:
        row, offset = np.append(row, offset), 0.0
    a = np.zeros((k + len(row), k + len(row)))
    a[k : k + n, :k] = factor
    return quadratic_matrix(a, np.r_[np.zeros(k), row / 2], offset)
