"""The worst Sharpe ratio over scenarios with several covariances."""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, FLAT, NEAR, TINY
from rrcone.certificate.check import Certificate
from rrcone.certificate.saddle import Saddle, worst_score
from rrcone.cones import Outcome, Solution
from rrcone.methods import robust
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.engine.ratio.responses import ratio_dual_bound
from rrcone.methods.feasibility import read_portfolio
from rrcone.methods.request import Request
from rrcone.models.ratio import ratio_margin_model
from rrcone.models.robust import RobustModel
from rrcone.problem.covariance import Covariance, mixed
from rrcone.problem.problem import Problem
from rrcone.problem.sets import FiniteSet, Polytope


def solve(problem: Problem, run: SolveContext, request: Request) -> Answer:
    """Raise the least Sharpe ratio over scenarios by Dinkelbach's method.

    It starts from the answer for their convex hull, and needs far fewer solves than bisection.
    """
    scenarios = problem.scenarios
    hull = Polytope(scenarios.means, scenarios.covariances)
    x = robust.solve(replace(problem, uncertainty=hull), run).weights
    run.method, certificate = "dinkelbach", Certificate()
    for _ in range(30):
        ratio = worst_score(problem, x, None)[0]
        if run.report("dinkelbach", lower=ratio):
            break
        risks = np.sqrt(np.maximum(scenarios.variances(x), EXACT))
        model = ratio_margin_model(problem, max(ratio, 0.0), risks / risks.mean())
        solution = run.solve(model.portfolio.program)
        if solution.outcome not in (Outcome.SOLVED, Outcome.INACCURATE):
            break
        found = read_portfolio(model.limits, solution, run)[0]
        x = max((found, x), key=lambda w: worst_score(problem, w, None)[0])
        if worst_score(problem, x, None)[0] - ratio <= FLAT * abs(ratio):
            certificate = Certificate(_ratio_saddle(model, solution, x))
            break
    return Answer(x, certificate)


def tangent_covariance(scenarios: FiniteSet, shares: Array, x: Array) -> Covariance:
    """Return the one covariance whose risk has, at ``x``, the slope of this mixture of risks."""
    risks = np.sqrt(np.maximum(scenarios.variances(x), TINY))
    return mixed(shares / risks * (shares @ risks), scenarios.covariances)


def _ratio_saddle(model: RobustModel, solution: Solution, x: Array) -> Saddle:
    """Maximise the ratio of mixed return to mixed risk, by reweighting until the QP repeats."""
    problem, point = model.portfolio.problem, model.point(solution)
    scenarios = problem.scenarios
    y, point = x, np.where(point > NEAR, point, 0.0) / point[point > NEAR].sum()
    for _ in range(100):
        covariance = tangent_covariance(scenarios, point, y)
        prices = model.limits.prices(solution)
        dual = ratio_dual_bound(problem, scenarios.mean_at(point), covariance, x, prices)
        if dual.direction is None or np.abs(dual.direction - y).max() <= EXACT / 10:
            break
        y = dual.direction
    return Saddle(point, dual)
