"""The order of work: bound the weights, draw rivals from the worst levels, and answer them."""

import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT
from rrcone.certificate.check import relative_gap
from rrcone.certificate.levels import calmest, risk_range
from rrcone.errors import SolverError
from rrcone.methods.bracket import Bracket
from rrcone.methods.feasibility import feasible_portfolio, settle
from rrcone.methods.kernels.holder import Holder
from rrcone.methods.kernels.interior import converge
from rrcone.methods.levels.field import Field
from rrcone.methods.levels.ladder import Ladder
from rrcone.methods.separable.game import Game
from rrcone.methods.separable.pool import Pool
from rrcone.methods.separable.upper import Upper
from rrcone.problem.decoupled import Decoupled

NAME = "levels"
_ROUNDS = 20
# How many of the worst levels give rivals in a round, and how many each.
_LEVELS, _DRAWS = 3, 32
# Two rounds must narrow the bracket by this share of the bound for more to follow.
_WORTH = 0.005


@np.errstate(all="ignore")
def solve(bracket: Bracket) -> None:
    """Offer bounds for better and better weights, until that gains little."""
    problem, run, lean = bracket.problem, bracket.run, bracket.request.lean
    run.method = NAME
    with run.timing("build"):
        game = Game(problem, run)
    calm, floor = _least_variance(game.rival)
    span = risk_range(problem, game.rival, game.doubt, floor)
    if span is None:
        feasible_portfolio(problem, run)  # explains a mandate that nothing meets
        raise SolverError(
            "The rivals' risk cannot be bounded on both sides. Limit the weights, or use Utility."
        )
    x = bracket.weights if problem.held is None else problem.held
    if x is None:
        calm = calm if game.own is game.rival else _least_variance(game.own)[0]
        x = settle(problem.own, calm, run)[0]
    field, risk = Field(game, run, x, lean), math.sqrt(span[0] * span[1])
    bracket.searches.append(field)
    ladder, gap, widths = None, 1.0, [math.inf] * 2
    for _ in range(_ROUNDS):
        if ladder is None or problem.held is None:
            ladder = Ladder(game, run, field.x, span)
            ladder.climb(risk, max(bracket.tolerance / 2, min(gap, 1.0) / 20))
            value = ladder.bound + lean.charge(problem, field.x)
            bracket.offer(NAME, field.x, ladder.proof(floor), value)
        worst = sorted(ladder.rungs, key=lambda rung: -rung.regret)[:_LEVELS]
        for rung in worst:
            if not bracket.done:
                field.add(_drawn(rung.upper))
        risk = worst[0].risk
        field.climb(worst[0].upper)
        bracket.offer_case(NAME, field.witness(field.x))
        if problem.held is None and not bracket.done:
            field.answer(worst[0].upper)
            if not (lean or run.interrupted):
                with bracket.optional("A prior"):
                    bracket.offer_prior(NAME, field.prior())
        # Under a lean there is no prior, so the answer's regret in the field stands for one.
        lower = field.regret(field.x) + lean.charge(problem, field.x) if lean else bracket.lower
        widths.append(bracket.upper - lower)
        gap = relative_gap(lower, bracket.upper)
        if bracket.done or not widths[-3] - widths[-1] > _WORTH * abs(bracket.upper):
            break


def _least_variance(form: Decoupled) -> tuple[Array, Array]:
    """Return weights of nearly the least variance, and their prices. No bound holds without."""
    holder = Holder(calmest(form), np.zeros(form.size))
    start = holder.start(form.lift(np.full(form.assets, 1 / form.assets)))
    point = converge(holder, start, 1.0, lambda _: FLAT, bool)
    return point.local[holder.x][: form.assets], holder.prices(point)


def _drawn(upper: Upper) -> Pool:
    """Return rivals that are drawn from one level's relaxation."""
    held = upper.game.own
    pool = Pool.around(upper, held.low[: held.assets])
    pool.explore(upper.options, upper.tabu, _DRAWS)
    return pool
