"""Regret in variance over a set of means, from a few classical problems.

The mean moves no variance: it only decides which rivals meet the target. So the absolute robust
portfolio has the least regret, and one rival is the worst for all weights.
"""

from dataclasses import replace

import numpy as np

from rrcone.certificate.corners import CornerProof, corner_count
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.saddle import Saddle
from rrcone.methods import robust
from rrcone.methods.aside import aside
from rrcone.methods.bounds.scope import is_open, unless_small
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.loop import CuttingPlanes
from rrcone.methods.engine.oracle import Oracle
from rrcone.methods.engine.schedule import Bound
from rrcone.methods.feasibility import feasible_portfolio
from rrcone.problem.objectives import MinVariance
from rrcone.problem.problem import Criterion


def _solve(bracket: Bracket) -> None:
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
    free = problem if corner_count(problem) == 1 else replace(problem, objective=MinVariance())
    game, within = Game(problem, run), problem.uncertainty
    least = Oracle.of(free, run).at(within.middle)
    first = Witness(point := within.lowest_return(-least.rival), least.rival)
    if any(problem.breaches(least.rival, point=point)):
        first = game.oracle.witness(point)
    loop = CuttingPlanes(bracket, game, x, game.known([first]))
    bracket.offer(run.method, x, CornerProof((least.dual,)))
    loop.add(game.known([worst := loop.witness(x)]))
    if isinstance(saddle, Saddle):
        bracket.offer_prior(run.method, PriorProof(np.ones(1), (worst,), saddle.dual))


BOUND = Bound(
    name="least variance",
    scope="regret in variance over an ellipsoid or a box of means",
    serves=lambda problem: is_open(problem) and not problem.reward,
    feed=_solve,
    cost=lambda problem, solver: unless_small(1.0, problem, solver),
)
