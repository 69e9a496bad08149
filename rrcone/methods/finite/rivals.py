"""Regret against given rivals, over an ellipsoid or a box: one second-order cone program."""

import math
from dataclasses import replace
from functools import partial

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.certificate.check import Certificate
from rrcone.certificate.finite import RivalsProof, worst_rival
from rrcone.certificate.prior import Witness
from rrcone.cones import ConeProgram
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.engine.cuts import Cuts
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.master.conic import find_prior
from rrcone.methods.engine.ratio.search import is_slack, search_ratio
from rrcone.methods.feasibility import feasible_portfolio, read_portfolio
from rrcone.methods.request import Request
from rrcone.models.regret import rivals_model
from rrcone.problem.homogenise import is_riskless, return_range
from rrcone.problem.problem import Problem


def program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    return rivals_model(_contested(problem), bind=bind)[0].portfolio.program


def solve(problem: Problem, run: SolveContext, request: Request) -> Answer:
    problem = _contested(problem)
    run.method, x, prior, rivals = "rivals", problem.held, None, problem.rivals
    assert rivals is not None
    if x is None:
        with run.timing("build"):
            limits, read = rivals_model(problem, tradeoff=request.tradeoff)
        solution = run.solve(limits.portfolio.program)
        if is_slack(limits, solution, 0.01):
            x = feasible_portfolio(problem, run)[0]
        else:
            x = read_portfolio(limits, solution, run)[0]
        if solution.dual:
            rows = read(solution)
            prior = find_prior(
                problem,
                limits,
                solution,
                rows[:, 0],
                lambda j: _case(problem, rows[j, 1:], rivals[j]),
                x,
            )
        if prior is not None and is_slack(limits, solution):
            game, seen = Game(problem, run), list(prior.atoms)

            def cases_at(weights: Array) -> Cuts:
                seen.append(worst_rival(problem, weights))
                return game.cuts(game.known(seen[-100:])).weighted(problem, request.tradeoff)

            x = search_ratio(problem, run, cases_at, [x, *rivals])
    search = partial(worst_rival, problem)
    return Answer(x, Certificate(prior, RivalsProof(), search(x)), search=search)


def _case(problem: Problem, point: Array, rival: Array) -> Witness:
    """The model's point for a riskless rival may only be near those where it does not lose."""
    lost = problem.score(rival, *problem.uncertainty.parameters(point)) == -math.inf
    return Witness(problem.uncertainty.lowest_return(-rival) if lost else point, rival)


def _contested(problem: Problem) -> Problem:
    """Leave out riskless rivals that lose under every mean: a ratio of −∞ causes no regret."""
    assert problem.rivals is not None
    lost = [
        is_riskless(problem, y) and return_range(problem, y)[1] < -NEGLIGIBLE
        for y in problem.rivals
    ]
    return (
        replace(problem, rivals=problem.rivals[[not each for each in lost]])
        if any(lost)
        else problem
    )
