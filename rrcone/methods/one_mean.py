"""Regret over a set with no width, which is a classical problem and keeps its factor form."""

import numpy as np

from rrcone import solvers
from rrcone.certificate.corners import CornerProof
from rrcone.certificate.prior import PriorProof
from rrcone.methods.best_response import BestResponse
from rrcone.methods.bracket import Bracket
from rrcone.methods.exchange import corners
from rrcone.methods.feasibility import feasible_portfolio, settle
from rrcone.methods.variance import Found

NAME = "one mean"


def solve(bracket: Bracket) -> None:
    """Offer the classical portfolio, and the rival's as the worst case and the prior."""
    problem, run, x = bracket.problem, bracket.run, bracket.problem.held
    run.method, point = NAME, problem.uncertainty.middle
    own = best = BestResponse(problem, run).witness(point)
    if x is None and problem.own is not problem:
        own = BestResponse(problem.own, run).witness(point)
    assert best.ceiling is not None
    assert own.ceiling is not None
    losing = x is None and problem.homogeneous and not own.rival.any()
    if x is None:
        x = (
            feasible_portfolio(problem.own, run) if losing else settle(problem.own, own.rival, run)
        )[0]
        bracket.offer_prior(NAME, PriorProof(np.ones(1), (best,), own.ceiling))
    bracket.searches.append(Found(x, best))
    bracket.offer(NAME, x, CornerProof((best.ceiling,)))
    bracket.offer_case(NAME, best)
    if losing and not bracket.done:
        # The least bad of negative Sharpe ratios is no convex problem.
        solvers.require_squares(problem.size, "A search among losing portfolios", "Use Utility.", 8)
        bracket.problem = problem.dense
        corners.solve(bracket)
