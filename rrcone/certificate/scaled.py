"""Upper bounds on scaled regret over an ellipsoid or a box."""

import math
from dataclasses import dataclass

from rrcone.base.arrays import Array
from rrcone.certificate.feasible import relies_on_slack, require_allowed
from rrcone.certificate.inner import InnerProof, Multipliers
from rrcone.certificate.record import Guarantee
from rrcone.certificate.roundoff import rounding, score_range
from rrcone.certificate.saddle import worst_score
from rrcone.problem.problem import Problem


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
            inner = InnerProof(self.evidence)
            return inner.excess(problem, weights, self.share) if self.share >= 0 else math.inf
        if self.share > 0:
            return math.inf
        within, covariance = problem.uncertainty, problem.covariance
        rival = _feasible(problem, self.evidence)
        own, theirs = (problem.exposure(y, covariance) for y in (weights, rival))
        if problem.homogeneous and not (own.any() and theirs.any()):
            return math.inf
        worst = within.mean_at(within.lowest_return(own - self.share * theirs)), covariance
        rivals = score_range(problem, rival, *worst)[0]
        return self.share * rivals - score_range(problem.own, weights, *worst)[0]

    def bound(self, problem: Problem, weights: Array) -> float:
        if not problem.scaled or problem.rivals is not None:
            return math.inf
        excess = self.excess(problem, weights)
        if not problem.reward:
            middle = problem.uncertainty.parameters(problem.uncertainty.middle)
            variance = -score_range(problem.own, weights, *middle)[1]
            if not (self.share > 0 and excess < variance):
                return math.inf
            return (1 + rounding(0, 1.0)) * self.share * variance / (variance - excess) - 1
        if self.safe is None:
            return math.inf
        floor = worst_score(problem, _feasible(problem, self.safe), None)[0]
        if not 0 < floor < math.inf:
            return math.inf
        spill = max(excess, 0.0) / floor
        return 1 - self.share + spill + rounding(0, abs(self.share) + spill)


def _feasible(problem: Problem, weights: Array) -> Array:
    require_allowed(problem, weights, "a portfolio in its proof")
    if relies_on_slack(problem, weights, problem.covariance):
        raise ValueError("a portfolio in its proof has too little risk")
    return weights
