"""Upper bounds on regret that look at finitely many cases."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.prior import Witness
from rrcone.certificate.record import Guarantee, Record
from rrcone.problem.problem import Problem
from rrcone.problem.sets import FiniteSet, Polytope


def regret_ceiling(problem: Problem, own: float, best: float, rival: float | None = None) -> float:
    """Bound regret from above, given a portfolio's score and ``rival ≤ best score ≤ best``."""
    if not problem.scaled:
        return best - own
    if not problem.reward:
        return own / best - 1 if best < 0 else math.inf
    divisor = best if own >= 0 else rival
    return 1 - own / divisor if divisor is not None and divisor > 0 else math.inf


def needs_edges(problem: Problem) -> bool:
    """Tell whether the worst case can lie inside an edge of a polytope, not at a vertex."""
    polytope = problem.uncertainty
    return (
        isinstance(polytope, Polytope)
        and problem.has_limit
        and problem.adversary == "omniscient"
        and problem.rivals is None
        and polytope.fixed_covariance is None
        and bool(np.ptp(polytope.means, axis=0).any())
    )


def is_scaled_hull(problem: Problem) -> bool:
    """Tell whether the vertices bound this polytope's regret only while that is at most 1."""
    polytope = problem.uncertainty
    hull = isinstance(polytope, Polytope) and polytope.count > 1
    return hull and problem.scaled and bool(problem.reward)


def _over_hull(problem: Problem, regret: float) -> float:
    """Extend a bound from the vertices to their hull. A scaled regret above 1 does not extend."""
    return math.inf if regret > 1 and is_scaled_hull(problem) else regret


@dataclass(frozen=True, eq=False)
class ScenarioProof(Guarantee):
    """A `DualBound` on the best score in each scenario; for scaled regret, a rival in each too."""

    kind = "scenarios"

    ceilings: tuple[DualBound, ...]
    rivals: Array | None = None

    def bound(self, problem: Problem, weights: Array) -> float:
        scenarios = problem.uncertainty
        if (
            not isinstance(scenarios, FiniteSet)
            or needs_edges(problem)
            or problem.rivals is not None
        ):
            return math.inf
        variances, robust = scenarios.variances(weights), problem.adversary == "fortuitous"
        regrets = []
        for i, (mean, ceiling) in enumerate(zip(scenarios.means, self.ceilings, strict=True)):
            own = problem.combine(problem.net_return(weights, mean), variances[i])
            best = ceiling.bound(problem, mean, scenarios.covariance_of(i), robust=robust)
            rival = None
            if own < 0 and self.rivals is not None:
                rival = Witness(scenarios.vertex(i), self.rivals[i]).rival_score(problem)
            regrets.append(regret_ceiling(problem, own, best, rival))
        return _over_hull(problem, float(np.max(regrets)))


@dataclass(frozen=True, eq=False)
class Edge(Record):
    """An edge cut at ``knots``, with a `DualBound` at both ends of each piece."""

    kind = "edge"

    knots: Array
    pieces: tuple[tuple[DualBound, DualBound], ...]


@dataclass(frozen=True, eq=False)
class EdgeProof(Guarantee):
    """Bounds the regret on every edge of a polytope, in the order of ``itertools.combinations``.

    With the multiplier of the objective's limit held fixed, the dual bound on the best score is
    convex in the parameters. So on a piece of an edge, the regret is at most its bound at the ends.
    """

    kind = "edges"

    edges: tuple[Edge, ...]

    def bound(self, problem: Problem, weights: Array) -> float:
        polytope = problem.uncertainty
        if not isinstance(polytope, FiniteSet) or not needs_edges(problem):
            return math.inf
        regrets = []
        pairs = itertools.combinations(range(polytope.count), 2)
        for (i, j), edge in zip(pairs, self.edges, strict=True):
            knots = np.r_[0.0, np.clip(edge.knots, 0.0, 1.0), 1.0]
            for ends, ceilings in zip(itertools.pairwise(knots), edge.pieces, strict=True):
                for step, ceiling in zip(ends, ceilings, strict=True):
                    parameters = along(polytope, i, j, step)
                    shared = replace(ceiling, limit=ceilings[0].limit)
                    best = shared.bound(problem, *parameters, robust=False)
                    regrets.append(
                        regret_ceiling(problem, problem.score(weights, *parameters), best)
                    )
        return _over_hull(problem, float(np.max(regrets)))


def along(polytope: FiniteSet, i: int, j: int, step: float) -> tuple[Array, Array]:
    """Return the mean and covariance ``step`` of the way from vertex ``i`` to vertex ``j``."""
    means, covariances = polytope.means, polytope.covariances
    return (
        (1 - step) * means[i] + step * means[j],
        (1 - step) * covariances[i] + step * covariances[j],
    )


@dataclass(frozen=True, eq=False)
class RivalsProof(Guarantee):
    """Regret against given rivals needs no multipliers: it is evaluated in closed form."""

    kind = "rivals"

    def bound(self, problem: Problem, weights: Array) -> float:
        if problem.rivals is None:
            return math.inf
        return _over_hull(problem, worst_rival(problem, weights).bound(problem, weights))


def best_rivals(problem: Problem) -> tuple[Array, Array]:
    """Return the best of the given rivals in each scenario, and its score."""
    scenarios, rivals = problem.uncertainty, problem.rivals
    assert isinstance(scenarios, FiniteSet) and rivals is not None
    scores = np.array([problem.scores(y, scenarios.means, scenarios.covariances) for y in rivals])
    return rivals[scores.argmax(axis=0)], scores.max(axis=0)


def worst_rival(problem: Problem, weights: Array) -> Witness:
    """Return the given rival and the point of the set that maximise the regret of ``weights``."""
    within, covariance = problem.uncertainty, problem.uncertainty.fixed_covariance
    if isinstance(within, FiniteSet):
        rivals, best = best_rivals(problem)
        regrets = best - problem.scores(weights, within.means, within.covariances)
        i = int(np.argmax(regrets / np.abs(best) if problem.scaled else regrets))
        return Witness(within.vertex(i), rivals[i])
    assert problem.rivals is not None and covariance is not None
    own = problem.exposure(weights, covariance)
    witnesses = [
        Witness(within.lowest_return(own - problem.exposure(rival, covariance)), rival)
        for rival in problem.rivals
    ]
    return max(witnesses, key=lambda witness: witness.bound(problem, weights))
