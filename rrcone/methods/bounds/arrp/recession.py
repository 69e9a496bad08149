"""Directions in which a rival can go on for ever without taking risk."""

import numpy as np
from scipy import linalg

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
    rays = _rays(slacks)
    span = basis @ linalg.null_space(slacks[~_can_grow(rays, slacks)], FLAT)
    moves = np.abs(embedding @ span).max(axis=1, initial=0.0) > FLAT
    moves[k + n : k + problem.region.size] = False
    if not moves.any():
        return None  # the forms of the auxiliaries already hold them down
    _require_no_gain(problem, rays, 2 * domain.reduce(score_matrix(problem)) @ basis)
    return np.where(np.abs(span) > ROUND_OFF, span, 0.0)


def _rays(slacks: Array) -> ActiveSetQP:
    """Return the projection of half a vector onto the cone ``slacks @ d ≥ 0``."""
    size = slacks.shape[1]
    endless, zero = np.full(size, np.inf), np.zeros(size)
    rows = -slacks / np.abs(slacks).max(axis=1, keepdims=True, initial=0.0)
    region = Polyhedron(
        size, rows[:0], zero[:0], rows, np.zeros(len(rows)), -endless, endless,
        (-endless, endless), zero, 0.0, np.arange(0), zero[:0],
    )  # fmt: skip
    return ActiveSetQP(region, np.eye(size))


def _can_grow(rays: ActiveSetQP, slacks: Array) -> np.ndarray:
    grows = np.zeros(len(slacks), dtype=bool)
    while not grows.all():
        fresh = (slacks @ rays.solve(slacks[~grows].sum(axis=0)).point > NEGLIGIBLE) & ~grows
        if not fresh.any():
            break
        grows |= fresh
    return grows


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
