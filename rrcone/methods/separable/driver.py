"""The order of the separable method: the relaxation, then rivals drawn from it while they pay."""

import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import GAP, NEGLIGIBLE
from rrcone.cones import ConeProgram
from rrcone.methods.bracket import Bracket
from rrcone.methods.context import SolveContext
from rrcone.methods.feasibility import settle
from rrcone.methods.separable.game import Game
from rrcone.methods.separable.pool import Pool
from rrcone.methods.separable.upper import Upper
from rrcone.models.separable import separable_model
from rrcone.problem.problem import Problem

# The fewest and the most draws in a round; between them, about this many coordinates in all.
_DRAWS, _EFFORT = (32, 112), 3e5
_ROUNDS = 20
# A round must close this share of the gap for another to follow.
_WORTH = 0.04
# A gap that shows a loose relaxation, whose rivals are of little use to the next method.
_LOOSE = 0.25
# Iterates that overflow are dropped, and the checker judges the rest.
_quietly = np.errstate(all="ignore")


@_quietly
def solve(bracket: Bracket) -> None:
    """Offer the separable bound, and raise the lower bound until that gains little."""
    problem, run, lean = bracket.problem, bracket.run, bracket.request.lean
    run.method = "separable"
    with run.timing("build"):
        game = Game(problem, run)
    upper = Upper(game, run, lean.weight)
    x, prices = (upper.weights(), None) if run.solver == "auto" else _by_solver(upper)
    pool, (proof, value) = Pool.around(upper, x), upper.proof(x, prices)
    value += lean.charge(problem, x)
    bracket.searches.append(pool)
    # Rivals from a relaxation that is far looser than another method's bound would add nothing.
    promising = not value > bracket.upper + (bracket.upper - bracket.lower)
    bracket.offer("separable", x, proof, value)
    if promising and not bracket.done:
        _draw(bracket, upper, pool)


@_quietly
def program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    """Return the cone program, at the ``η`` that is best for the minimax-regret weights."""
    game = Game(problem, run)
    eta = 0.0 if game.spread.boxed else Upper(game, run).eta
    own = game.own if bind else game.own.unlimited()
    return separable_model(game.rival, own, game.spread, eta, unit=problem.value_unit)


def _by_solver(upper: Upper) -> tuple[Array, Array]:
    """Return the weights and prices that a named solver finds, at the relaxation's ``η``."""
    game, run, problem = upper.game, upper.run, upper.game.problem
    with run.timing("build"):
        model = separable_model(game.rival, game.own, game.spread, upper.eta, upper.lean)
    primal = run.solve(model).primal
    if not primal:  # it was stopped before its first iterate
        return upper.weights(), upper.options.prices
    x = problem.held
    return settle(problem.own, primal["x"], run)[0] if x is None else x, primal["prices"]


def _draw(bracket: Bracket, upper: Upper, pool: Pool) -> None:
    """Draw rivals and answer them, until the gap closes or a round gains little."""
    run, game, size = bracket.run, upper.game, upper.size
    # After another method, only a gain on its bound earns a second round.
    best = -math.inf if bracket.prior is None and bracket.case is None else bracket.lower
    effort = game.rival.size + len(game.rival.limits) ** 3 / 2000
    count = int(np.clip(_EFFORT / effort, *_DRAWS))
    # At a fine tolerance the last round, which is cheap, often halves the gap.
    aim = bracket.tolerance / (2 if bracket.tolerance <= GAP else 1)
    for _ in range(_ROUNDS):
        pool.explore(upper.options, upper.tabu, count)
        # The frontier wants a worst case for its weights, and no prior.
        if bracket.request.lean or (run.interrupted and bracket.prior is not None):
            break
        if game.problem.held is not None:
            case, lower = pool.keep_worst(16)
            bracket.offer_case("draws", case, lower)
        else:
            prior, lower = pool.answer(
                size, max(aim / 20, min(bracket.gap, 0.01) / 100, NEGLIGIBLE)
            )
            bracket.offer_prior("draws", prior if math.isfinite(lower) else None, lower)
        worth = max(_WORTH * min(bracket.upper - lower, size / 10), aim * size / 5)
        if run.interrupted or bracket.gap <= aim or not lower - best > worth:
            break
        if bracket.followed and bracket.gap > _LOOSE:
            break
        best = lower
