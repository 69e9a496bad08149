"""Upper bounds on regret over a convex set whose worst case is one of a few known points."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.finite import regret_ceiling
from rrcone.certificate.record import Guarantee
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import moments_of, point_towards
from rrcone.problem.sets import Box


def corner_count(problem: Problem) -> float:
    """Return how many points `corners` lists: infinity for a round ellipsoid."""
    if not problem.reward and (problem.target is None or problem.adversary == "fortuitous"):
        return 1  # the mean changes neither a score nor who is allowed
    axes = int(moments_of(problem)[1].any(axis=0).sum())
    return 2**axes if axes <= 1 or isinstance(problem.uncertainty, Box) else math.inf


def corners(problem: Problem) -> list[Array]:
    """List the vertices of a box or the ends of a segment, or one point if any will do."""
    if corner_count(problem) == 1:
        return [problem.uncertainty.middle]
    signs = [(-1.0, 1.0) if axis.any() else (0.0,) for axis in moments_of(problem)[1].T]
    return [point_towards(problem, np.array(u)) for u in itertools.product(*signs)]


@dataclass(frozen=True, eq=False)
class CornerProof(Guarantee):
    """A `DualBound` on the best score at each of the `corners`."""

    kind = "corners"

    ceilings: tuple[DualBound, ...]

    def bound(self, problem: Problem, weights: Array) -> float:
        if problem.rivals is not None or corner_count(problem) != len(self.ceilings):
            return math.inf
        within, covariance = problem.uncertainty, moments_of(problem)[2]
        regrets, robust = [], problem.adversary == "fortuitous"
        for point, ceiling in zip(corners(problem), self.ceilings, strict=True):
            mean = within.mean_at(point)
            best = ceiling.bound(problem, mean, covariance, robust=robust)
            # A scaled regret above 1 may be worst between the corners; this leaves it unbounded.
            regrets.append(regret_ceiling(problem, problem.score(weights, mean, covariance), best))
        return float(np.max(regrets))
