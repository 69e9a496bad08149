"""Directions in which a rival can go on for ever without taking risk."""

import numpy as np
from scipy import linalg, sparse

from rrcone.base.arrays import Array
from rrcone.base.matrices import root_of
from rrcone.base.tolerances import FLAT, NEGLIGIBLE, ROUND_OFF
from rrcone.errors import UnboundedError, arg
from rrcone.methods.engine.ratio.failures import RISKLESS_EXCESS
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import Domain
from rrcone.problem.regret_form import moments_of, score_matrix
from rrcone.solvers.qp import ActiveSetQP

# A cost that keeps a linear program's free part finite.
_SLIGHT = 1e-6


def flat_directions(problem: Problem, domain: Domain) -> Array | None:
    """Return orthonormal columns that span the riskless rays of the domain, if it has any.

    Raise `UnboundedError` if the search finds one that gains under some mean of the set.
    """
    _, factor, covariance = moments_of(problem)
    (n, k), embedding = factor.shape, domain.embedding.toarray()
    fixed = [embedding[:k], embedding[-1:], *(cone.toarray() for cone in domain.cones)]
    if problem.penalty:
        fixed.append(root_of(covariance) @ embedding[k : k + n])
    basis = linalg.null_space(np.vstack(fixed), FLAT)
    if not basis.size:
        return None
    slacks = domain.slacks @ basis
    slacks = slacks[np.abs(slacks).max(axis=1) > FLAT]
    slacks /= np.abs(slacks).max(axis=1, keepdims=True)
    # A slack that others balance cannot grow along a ray, and every other slack can (Tucker).
    span = basis @ linalg.null_space(slacks[balance(slacks) > 0.5], FLAT)
    moves = np.abs(embedding @ span).max(axis=1, initial=0.0) > FLAT
    moves[k + n : k + problem.region.size] = False
    if not moves.any():
        return None  # the forms of the auxiliaries already hold them down
    if not problem.has_impact:  # which may stop any ray, though the matrix cannot show it
        _require_no_gain(problem, _rays(slacks), 2 * domain.reduce(score_matrix(problem)) @ basis)
    return np.where(np.abs(span) > ROUND_OFF, span, 0.0)


def balance(rows: Array) -> Array:
    """Return ``c ≥ 0`` with ``c @ rows = 0``, of which as many entries as can be are 1 or more."""
    m, columns = len(rows), sparse.csr_array(rows.T)
    if not m or np.linalg.matrix_rank(rows) == m:
        return np.zeros(m)
    from scipy.optimize import linprog

    # c is a part in [0, 1], whose sum is maximised, plus a part that may be any size.
    found = linprog(
        np.r_[-np.ones(m), np.full(m, _SLIGHT)],
        A_eq=sparse.hstack([columns, columns]),
        b_eq=np.zeros(columns.shape[0]),
        bounds=[(0, 1)] * m + [(0, None)] * m,
    )
    return np.maximum(found.x[:m] + found.x[m:], 0.0) if found.success else np.zeros(m)


def _rays(slacks: Array) -> ActiveSetQP:
    """Return the projection of half a vector onto the cone ``slacks @ d ≥ 0``."""
    size = slacks.shape[1]
    endless, zero = np.full(size, np.inf), np.zeros(size)
    region = Polyhedron(
        size, slacks[:0], zero[:0], -slacks, np.zeros(len(slacks)), -endless, endless,
        (-endless, endless), zero, 0.0, np.arange(0), zero[:0],
    )  # fmt: skip
    return ActiveSetQP(region, np.eye(size))


def _require_no_gain(problem: Problem, rays: ActiveSetQP, slopes: Array) -> None:
    """Alternate between the ray that gains most and the mean that favours it, from each axis."""
    center, factor, _ = moments_of(problem)
    k, within = factor.shape[1], problem.uncertainty
    spread, central = slopes[:k], slopes[-1]
    for direction in [np.zeros(k), *np.eye(k), *-np.eye(k), *factor, *-factor]:
        for _ in range(3):
            mean = within.mean_at(within.towards(direction))
            u = np.linalg.lstsq(factor, mean - center)[0]
            ray = rays.solve(central + u @ spread).point
            if np.linalg.norm(ray) > NEGLIGIBLE:
                raise UnboundedError(RISKLESS_EXCESS if problem.homogeneous else _UNBOUNDED)
            if not spread.any():
                return
            direction = spread @ rays.solve(direction @ spread).point


_UNBOUNDED = (
    "The regret is unbounded: under some mean in the set, a rival gains without risk and without "
    f"limit. Bound the weights, set {arg('max_leverage')}, or remove the riskless gain."
)
