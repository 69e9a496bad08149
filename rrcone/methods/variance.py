"""Regret in variance over a set of means, from a few classical problems.

The mean moves no variance: it only decides which rivals meet the target. So the absolute robust
portfolio has the least regret, and one rival is the worst for all weights.
"""

from dataclasses import dataclass, replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR, NEGLIGIBLE
from rrcone.certificate.corners import CornerProof, corner_count
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.saddle import Saddle
from rrcone.methods import robust
from rrcone.methods.aside import aside
from rrcone.methods.best_response import BestResponse
from rrcone.methods.bracket import Bracket
from rrcone.methods.context import SolveContext
from rrcone.methods.feasibility import feasible_portfolio
from rrcone.methods.finite.scenarios import not_positive
from rrcone.problem.objectives import MinVariance
from rrcone.problem.problem import Criterion, Problem

NAME = "least variance"
_STEPS = 20


@dataclass(eq=False)
class Found:
    """A search that has ended."""

    x: Array
    worst: Witness

    def witness(self, x: Array) -> Witness:
        return self.worst


def solve(bracket: Bracket) -> None:
    """Bound the rival by the least variance at any return.

    That is exact if some mean lets the portfolio of least variance meet the target.
    """
    problem, run, x, saddle = bracket.problem, bracket.run, bracket.problem.held, None
    if x is None:
        absolute = replace(problem.own, criterion=Criterion.WORST_CASE, scaled=False)
        answer = robust.solve(absolute, aside(run))
        x, saddle = answer.weights, answer.certificate.optimum
    elif problem.target is not None:
        feasible_portfolio(problem, run)  # every mean must leave some rival
    run.method = NAME
    free = problem if corner_count(problem) == 1 else replace(problem, objective=MinVariance())
    least = BestResponse(free, run).witness(problem.uncertainty.middle)
    assert least.ceiling is not None
    worst = least if free is problem else _calmest(problem, run, least.rival)
    if problem.scaled and -worst.rival_score(problem) <= NEGLIGIBLE:
        raise not_positive("a riskless portfolio is allowed")
    bracket.searches.append(Found(x, worst))
    bracket.offer(NAME, x, CornerProof((least.ceiling,)))
    bracket.offer_case(NAME, worst)
    if isinstance(saddle, Saddle):
        bracket.offer_prior(NAME, PriorProof(np.ones(1), (worst,), saddle.ceiling))


def _calmest(problem: Problem, run: SolveContext, rival: Array) -> Witness:
    """Alternate the mean that most favours a rival with the least variance that it allows."""
    within, responder = problem.uncertainty, BestResponse(problem, run)
    point = within.lowest_return(-rival)
    if not any(problem.breaches(rival, point=point)):
        return Witness(point, rival)
    found = responder.witness(point)
    for _ in range(_STEPS):
        if run.stopped():
            break
        last, found = found, responder.witness(within.lowest_return(-found.rival))
        if found.rival_score(problem) - last.rival_score(problem) <= NEAR:
            break
    return found
