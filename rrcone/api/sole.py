"""Regret under a mandate that allows one portfolio, which needs no method."""

import numpy as np

from rrcone.base.tolerances import GAP
from rrcone.certificate.check import Certificate, relative_gap
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.sole import SoleProof, sole_portfolio, worst_point
from rrcone.methods.context import Answer, SolveContext
from rrcone.problem.problem import Problem


def answer(problem: Problem, run: SolveContext) -> Answer | None:
    """Return the answer if the rival has no choice, nor the portfolio, and the bounds then meet."""
    chosen = problem.held is None
    if not problem.is_regret or problem.rivals is not None:
        return None
    if chosen and problem.own is not problem:
        return None
    if (rival := sole_portfolio(problem)) is None or any(problem.breaches(rival)):
        return None
    x, proof = rival if problem.held is None else problem.held, SoleProof()
    if not np.isfinite(upper := proof.bound(problem, x)):
        return None
    cases = [Witness(worst_point(problem, x, rival), rival)]
    if problem.homogeneous:
        cases.append(Witness(problem.uncertainty.lowest_return(x), 0 * rival))
    worst = max(cases, key=lambda case: case.bound(problem, x))
    if upper > 0 and not relative_gap(worst.bound(problem, x), upper) <= GAP:
        return None
    run.method, region = "one portfolio", problem.region
    dual = DualBound(x, np.zeros(len(region.b) + len(region.g)))
    prior = PriorProof(np.ones(1), (worst,), dual) if chosen else None
    return Answer(x, Certificate(prior, proof, worst))
