"""Upper bounds on regret over a convex set whose worst case is one of a few known points."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array, Mask
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.finite import regret_upper_bound
from rrcone.certificate.record import Guarantee
from rrcone.certificate.roundoff import score_range
from rrcone.problem.problem import Problem


def corner_count(problem: Problem) -> float:
    """Return how many points `corners` lists: infinity for a round ellipsoid."""
    if not problem.reward and (problem.target is None or problem.adversary == "fortuitous"):
        return 1  # the mean changes neither a score nor who is allowed
    axes = int(moving_columns(problem).sum())
    return 2**axes if axes <= 1 or not problem.uncertainty.round else math.inf


def corners(problem: Problem) -> list[Array]:
    """List the vertices of a box or the ends of a segment, or one point if any will do."""
    if corner_count(problem) == 1:
        return [problem.uncertainty.middle]
    signs = [(-1.0, 1.0) if moves else (0.0,) for moves in moving_columns(problem)]
    return [problem.uncertainty.towards(np.array(u)) for u in itertools.product(*signs)]


def moving_columns(problem: Problem) -> Mask:
    """Tell which columns of ``M``, dense or sparse, move the mean."""
    return np.asarray(abs(problem.uncertainty.axes()[1]).sum(axis=0) > 0)


@dataclass(frozen=True, eq=False)
class CornerProof(Guarantee):
    """A `DualBound` on the best score at each of the `corners`.

    One that bounds a variance and puts no price on the target holds at every mean, so it is enough.
    """

    kind = "corners"

    duals: tuple[DualBound, ...]

    def bound(self, problem: Problem, weights: Array) -> float:
        within, covariance, count = problem.uncertainty, problem.covariance, len(self.duals)
        everywhere = count == 1 and not problem.reward and not self.duals[0].limit
        if problem.rivals is not None or not (everywhere or corner_count(problem) == count):
            return math.inf
        points = [within.middle] if everywhere else corners(problem)
        regrets, robust = [], problem.adversary == "fortuitous"
        for point, dual in zip(points, self.duals, strict=True):
            mean = within.mean_at(point)
            best = dual.bound(problem, mean, covariance, robust=robust)
            own = score_range(problem.own, weights, mean, covariance)[0]
            # A scaled regret above 1 may be worst between the corners; this leaves it unbounded.
            regrets.append(regret_upper_bound(problem, own, best))
        return float(np.max(regrets))
