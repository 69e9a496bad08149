"""Upper bounds on regret that look at finitely many cases."""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.prior import Witness, regret_lower_bound
from rrcone.certificate.record import Guarantee, Record
from rrcone.certificate.roundoff import score_range, score_ranges, times
from rrcone.certificate.sole import SoleProof, sole_portfolio
from rrcone.problem.covariance import total
from rrcone.problem.homogenise import is_riskless, linearised
from rrcone.problem.problem import Problem
from rrcone.problem.sets import FiniteSet

# Steep enough that a riskless portfolio's excess return comes before any finite ratio.
_SHEER = 1e10


def regret_upper_bound(
    problem: Problem, own: float, best: float, rival: float | None = None
) -> float:
    """Bound regret from above, given a portfolio's score and ``rival ≤ best score ≤ best``."""
    if not problem.scaled:
        return best - own
    if not problem.reward:
        return own / best - 1 if best < 0 else math.inf
    divisor = best if own >= 0 else rival
    return 1 - own / divisor if divisor is not None and divisor > 0 else math.inf


def needs_edges(problem: Problem) -> bool:
    """Tell whether the worst case can lie inside an edge of a polytope, not at a vertex."""
    return (
        _is_hull(problem)
        and problem.has_limit
        and problem.adversary == "omniscient"
        and problem.rivals is None
        and problem.uncertainty.fixed_covariance is None
        and bool(np.ptp(problem.scenarios.means, axis=0).any())
    )


def is_scaled_hull(problem: Problem) -> bool:
    """Tell whether the vertices bound this polytope's regret only while that is at most 1."""
    return _is_hull(problem) and problem.scaled and bool(problem.reward)


def _is_hull(problem: Problem) -> bool:
    within = problem.uncertainty
    return within.finite and within.convex and problem.scenarios.count > 1


def _over_hull(problem: Problem, regret: float) -> float:
    """Extend a bound from the vertices to their hull. A scaled regret above 1 does not extend."""
    return math.inf if regret > 1 and is_scaled_hull(problem) else regret


@dataclass(frozen=True, eq=False)
class ScenarioProof(Guarantee):
    """A `DualBound` on the best score in each scenario; for scaled regret, a rival in each too."""

    kind = "scenarios"

    duals: tuple[DualBound, ...]
    rivals: Array | None = None

    def bound(self, problem: Problem, weights: Array) -> float:
        if not problem.uncertainty.finite or needs_edges(problem) or problem.rivals is not None:
            return math.inf
        bests = DualBound.in_scenarios(problem, self.duals, problem.adversary == "fortuitous")
        within, regrets = problem.scenarios, []
        owns = score_ranges(problem.own, weights, within.means, within.covariances)[0]
        for i, (own, best) in enumerate(zip(owns.tolist(), bests, strict=True)):
            rival = None
            if problem.scaled and own < 0 and self.rivals is not None:
                rival = Witness(within.vertex(i), self.rivals[i]).rival_score(problem)
            regrets.append(regret_upper_bound(problem, own, best, rival))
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
        if not needs_edges(problem):
            return math.inf
        polytope, regrets = problem.scenarios, []
        pairs = itertools.combinations(range(polytope.count), 2)
        for (i, j), edge in zip(pairs, self.edges, strict=True):
            knots = np.r_[0.0, np.clip(edge.knots, 0.0, 1.0), 1.0]
            for ends, duals in zip(itertools.pairwise(knots), edge.pieces, strict=True):
                for step, dual in zip(ends, duals, strict=True):
                    parameters = along(polytope, i, j, step)
                    shared = replace(dual, limit=duals[0].limit)
                    best = shared.bound(problem, *parameters, robust=False)
                    own = score_range(problem.own, weights, *parameters)[0]
                    regrets.append(regret_upper_bound(problem, own, best))
        return _over_hull(problem, float(np.max(regrets)))


def along(polytope: FiniteSet, i: int, j: int, step: float) -> tuple[Array, Array]:
    """Return the mean and covariance ``step`` of the way from vertex ``i`` to vertex ``j``."""
    means, covariances = polytope.means, polytope.covariances
    return (
        (1 - step) * means[i] + step * means[j],
        total([(1 - step, covariances[i]), (step, covariances[j])]),
    )


@dataclass(frozen=True, eq=False)
class RivalsProof(Guarantee):
    """Regret against given rivals needs no multipliers: it is evaluated in closed form."""

    kind = "rivals"

    def bound(self, problem: Problem, weights: Array) -> float:
        if problem.rivals is None:
            return math.inf
        regrets = []
        for witness in _worst_cases(problem, weights):
            parameters = witness.parameters(problem)
            own = score_range(problem.own, weights, *parameters)[0]
            rival, best = score_range(problem, witness.rival, *parameters)
            regrets.append(regret_upper_bound(problem, own, best, rival))
        return _over_hull(problem, float(np.max(regrets)))


def scenario_regrets(
    problem: Problem,
    weights: Array,
    guarantee: Guarantee | None,
    known: tuple[Witness, ...],
    least: float,
) -> Array:
    """Return a floor under the regret in each scenario. One below ``least`` may be ``−∞``."""
    scenarios, found = problem.scenarios, list(known)
    rivals, duals = np.zeros((0, problem.size)), list[DualBound | None]()
    if problem.rivals is not None:
        rivals, duals = best_rivals(problem)[0], [None] * scenarios.count
    elif isinstance(guarantee, ScenarioProof):
        rivals, duals = np.array([c.anchor for c in guarantee.duals]), [*guarantee.duals]
    elif isinstance(guarantee, SoleProof) and (only := sole_portfolio(problem)) is not None:
        rivals, duals = np.tile(only, (scenarios.count, 1)), [None] * scenarios.count
    if len(duals) == scenarios.count:
        own = problem.own.scores(weights, scenarios.means, scenarios.covariances)
        nets = problem.net_returns(rivals, scenarios.means)
        variances = np.vecdot(times(scenarios.covariances, rivals), rivals)
        for i, score in enumerate(problem.combined(nets, variances).tolist()):
            cash = problem.homogeneous and problem.rivals is None and score < 0
            best = 0.0 if cash else score
            if regret_lower_bound(problem, float(own[i]), best, best) >= least:
                found.append(Witness(scenarios.vertex(i), rivals[i] * (not cash), duals[i]))
    regrets = np.full(scenarios.count, -np.inf)
    for witness in found:
        if np.count_nonzero(witness.point) == 1:
            i = int(np.argmax(witness.point))
            with suppress(ValueError):  # an anchor need not be feasible
                regrets[i] = max(regrets[i], witness.bound(problem, weights))
    return regrets


def best_rivals(problem: Problem) -> tuple[Array, Array]:
    """Return the best of the given rivals in each scenario, and its score."""
    scenarios, rivals = problem.scenarios, problem.rivals
    assert rivals is not None
    scores = np.array([problem.scores(y, scenarios.means, scenarios.covariances) for y in rivals])
    return rivals[scores.argmax(axis=0)], scores.max(axis=0)


def worst_rival(problem: Problem, weights: Array) -> Witness:
    """Return the given rival and the point of the set that maximise the regret of ``weights``."""
    return max(_worst_cases(problem, weights), key=lambda witness: witness.bound(problem, weights))


def _worst_cases(problem: Problem, weights: Array) -> list[Witness]:
    """Return the worst of the scenarios, or else the worst point against each given rival."""
    if problem.uncertainty.finite:
        scenarios, (rivals, best) = problem.scenarios, best_rivals(problem)
        regrets = best - problem.own.scores(weights, scenarios.means, scenarios.covariances)
        i = int(np.argmax(regrets / np.abs(best) if problem.scaled else regrets))
        return [Witness(scenarios.vertex(i), rivals[i])]
    assert problem.rivals is not None
    lowest, own = problem.uncertainty.lowest_return, linearised(problem, weights, _SHEER)[1]
    cases, riskless = [], is_riskless(problem, weights)
    for y in problem.rivals:
        sides = [own - linearised(problem, y, _SHEER)[1]]
        if riskless or is_riskless(problem, y):
            # A step may be flat over the whole set, or cancel the other, so try each side alone.
            sides += [own, -y]
        cases += [Witness(lowest(side), y) for side in sides]
    return cases
