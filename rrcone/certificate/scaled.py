"""Upper bounds on scaled regret over an ellipsoid or a box."""

import math
from dataclasses import dataclass

from rrcone.base.arrays import Array
from rrcone.certificate.inner import InnerProof, Multipliers, least_corner
from rrcone.certificate.record import Guarantee
from rrcone.certificate.saddle import worst_score
from rrcone.problem.mandate import FEASIBILITY
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import moments_of


@dataclass(frozen=True, eq=False)
class ScaledProof(Guarantee):
    """``share · z* ≤ score(x) + δ`` on the whole set, so regret is at most ``1 − share + δ/z*``.

    Attributes
    ----------
    evidence
        What proves ``δ``. For a positive ``share``, ARRP's multipliers. For any other, one feasible
        portfolio, whose score stands in for ``z*``.
    safe
        Feasible weights whose score is positive on the whole set, and so a floor under ``z*``.
        A variance needs none.
    """

    kind = "scaled"

    share: float
    evidence: Multipliers | Array
    safe: Array | None = None

    def excess(self, problem: Problem, weights: Array) -> float:
        """Return ``δ``."""
        if isinstance(self.evidence, Multipliers):
            matrix = InnerProof(self.evidence).matrix(problem, weights, self.share)
            return least_corner(matrix) if self.share >= 0 else math.inf
        if self.share > 0:
            return math.inf
        within, covariance = problem.uncertainty, moments_of(problem)[2]
        rival = _feasible(problem, self.evidence)
        own, theirs = (problem.exposure(y, covariance) for y in (weights, rival))
        if problem.is_sharpe and not (own.any() and theirs.any()):
            return math.inf
        worst = within.mean_at(within.lowest_return(own - self.share * theirs)), covariance
        return self.share * problem.score(rival, *worst) - problem.score(weights, *worst)

    def bound(self, problem: Problem, weights: Array) -> float:
        if not problem.scaled or problem.rivals is not None:
            return math.inf
        excess = self.excess(problem, weights)
        if not problem.reward:
            variance = float(weights @ moments_of(problem)[2] @ weights)
            proved = self.share > 0 and excess < variance
            return self.share * variance / (variance - excess) - 1 if proved else math.inf
        if self.safe is None:
            return math.inf
        floor = worst_score(problem, _feasible(problem, self.safe), None)[0]
        return 1 - self.share + max(excess, 0.0) / floor if 0 < floor < math.inf else math.inf


def _feasible(problem: Problem, weights: Array) -> Array:
    for breach in problem.breaches(weights, bound_slack=FEASIBILITY):
        raise ValueError(f"a portfolio in its proof breaks {breach}")
    return weights
