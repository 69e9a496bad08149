"""The order of the separable method: the relaxation, then rivals drawn from it while they pay."""

import math
from typing import NamedTuple

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import GAP
from rrcone.certificate.separable import SeparableProof, is_separable
from rrcone.cones import ConeProgram
from rrcone.methods.bounds.scope import has_thin_factor, is_open, unless_small
from rrcone.methods.bounds.separable.branching import branch
from rrcone.methods.bounds.separable.relaxation import Relaxation
from rrcone.methods.bounds.separable.upper import Upper
from rrcone.methods.context import SolveContext
from rrcone.methods.engine import settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.decoupling import Decoupling
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.loop import CuttingPlanes
from rrcone.methods.engine.schedule import Bound
from rrcone.methods.engine.warm import Warm
from rrcone.methods.feasibility import feasible_portfolio, settle
from rrcone.methods.kernels.interior import Point
from rrcone.models.separable import separable_model
from rrcone.problem.covariance import is_factored
from rrcone.problem.problem import Problem

# Without bounds on a weight, the best η lies on the edge of those that prove anything.
_STRETCHES = (1.0, 1 + 1e-6, 1 + 1e-3, 2.0, 1e3)
# Iterates that overflow are dropped, and the checker judges the rest.
quietly = np.errstate(all="ignore")


class _State(NamedTuple):
    """For a warm start: the relaxation's iterate, and the gap at which a cold solve tailed off."""

    point: Point
    gap: float


def decoupled_game(bracket: Bracket) -> tuple[Game, Decoupling]:
    """Return the game whose oracles price the mandate, whatever the covariance's form."""
    problem, run = bracket.problem, bracket.run
    with run.timing("build"):
        given = Decoupling(problem, run)
        return Game(problem, run, bracket.request.tradeoff, decoupling=given), given


def loop_from(bracket: Bracket, game: Game, x: Array) -> CuttingPlanes[Game]:
    """Start a loop at these weights, which are their own first rival if they may be."""
    rivalled = game.problem.own is game.problem and game.problem.held is None
    return CuttingPlanes(bracket, game, x, game.cases(x[None]) if rivalled else None)


def cost(problem: Problem, solver: str) -> float:
    """Its draws are slow on a dense covariance, and a fast path that goes first saves them."""
    if is_separable(problem) and has_thin_factor(problem):
        return math.inf  # it would enclose the set in a far larger one
    risk = problem.covariance
    factors = risk.loadings.shape[1] if is_factored(risk) else problem.size
    linear = problem.uncertainty.round and is_separable(problem) and not problem.has_risk_limit
    draws = 1e10 if linear and not is_factored(risk) else 3e8
    steps = 3e3 * problem.size * float(factors + len(problem.mandate.rows)) ** 2
    return unless_small(draws + steps, problem, solver)


@quietly
def _solve(bracket: Bracket) -> None:
    """Offer the separable bound, and raise the lower bound until that gains little."""
    (game, given), run = decoupled_game(bracket), bracket.run
    warm = bracket.request.warm
    state = warm.state if isinstance(warm, Warm) and isinstance(warm.state, _State) else None
    upper = _relaxed(game, given, state.point if state else None)
    upper.stiffen()
    x, prices = (_weights(upper), upper.prices) if run.solver == "auto" else _by_solver(upper)
    with run.timing("check"):
        for stretch in _STRETCHES:
            proof = SeparableProof(prices, stretch * upper.eta, given.split, given.envelope)
            if (
                value := proof.within(game.problem, x, given.rival, given.residual, given.spread)
            ) < math.inf:
                break
    value += game.tradeoff.charge(game.problem, x)
    # Rivals from a relaxation that is far looser than another method's bound would add nothing.
    promising = not value > bracket.upper + (bracket.upper - bracket.lower)
    loop = loop_from(bracket, game, x)
    bracket.offer("separable", x, proof, value)
    if isinstance(warm, Warm) and state and upper.resumed and not (game.tradeoff or bracket.done):
        # A gap that is about as narrow as the cold solve's is all that more draws would reach.
        bracket.tolerance = max(bracket.tolerance, settings.AS_NARROW * state.gap)
        loop.gap = state.gap
        warm.lend(loop, steps=1)
        loop.settle(1)
    if promising and not bracket.done:
        _draw(loop, upper)
        # A named method or solver gives the relaxation's own bound, which others can reproduce.
        free = run.solver == bracket.request.method == "auto"
        last = bracket.gap < bracket.followed_from  # or it could keep a tighter bound from running
        if free and last and not (bracket.request.rough or game.tradeoff):
            branch(loop, given, upper)
    cold = state.gap if state and upper.resumed and bracket.closed else bracket.gap
    settled = not (run.interrupted or game.tradeoff or loop.fixed)
    bracket.warm = bracket.warm or Warm.of(loop, _State(upper.point, cold * settled))


@quietly
def _program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    """Return the cone program, at the ``η`` that is best for the minimax-regret weights."""
    game, given = decoupled_game(Bracket(problem, run))
    eta = 0.0 if given.spread.boxed else _relaxed(game, given).eta
    own = given.own if problem.held is None else given.own.fixed_at(problem.held)
    own = own if bind else own.unlimited()
    return separable_model(given.rival, own, given.spread, eta, unit=problem.value_unit)


def _relaxed(game: Game, given: Decoupling, start: Point | None = None) -> Upper:
    held = game.problem.held
    own = given.own if held is None else given.own.fixed_at(held)
    relaxation = Relaxation(given.rival, own, given.spread, game.tradeoff.weight)
    # Putting the weights on their bounds costs up to ten times the iterate's duality gap.
    return Upper(game, relaxation, game.run.tolerance / 5, start)


def _weights(upper: Upper) -> Array:
    """Return the weights, feasible and exactly at the bounds and kinks that they approach."""
    game, relaxation, point = upper.game, upper.relaxation, upper.point
    own, n, priced = game.own.problem, game.problem.size, game.own_oracle.priced
    if own.held is not None:
        return own.held
    if game.run.interrupted and not point.merit < upper.size:
        return feasible_portfolio(own, game.run)[0]  # the iterate says nothing yet
    assert priced is not None
    deviation, near = relaxation.deviation(point), upper.options.x[:n]
    prices = relaxation.prices(point) / relaxation.weight
    # The oracle's means have no part on the factors: that part moves to the assets and the prices.
    prices[priced.form.factor_rows] += deviation[n:]
    mean = game.axes.centre + deviation[:n] + priced.form.loadings @ deviation[n:]
    if (found := priced.nearest(mean, near, prices)) is not None and not any(own.breaches(found)):
        return found
    feasible_portfolio(own, game.run)  # explains a mandate that nothing meets
    return settle(own, near, game.run)[0]


def _by_solver(upper: Upper) -> tuple[Array, Array]:
    """Return the weights and prices that a named solver finds, at the relaxation's ``η``."""
    game, relaxation, run, x = upper.game, upper.relaxation, upper.game.run, upper.game.problem.held
    with run.timing("build"):
        forms = relaxation.rival, relaxation.own, relaxation.spread
        model = separable_model(*forms, upper.eta, game.tradeoff.weight)
    if not (primal := run.solve(model).primal):  # it was stopped before its first iterate
        return _weights(upper), upper.options.prices
    return settle(game.own.problem, primal["x"], run)[0] if x is None else x, primal["prices"]


def _draw(loop: CuttingPlanes[Game], upper: Upper) -> None:
    """Draw rivals and answer them, until the gap closes or a round gains little."""
    bracket, form, rounds = loop.bracket, upper.relaxation.rival, list[int]()
    effort = form.size + len(form.limits) ** 3 / 2000
    count = int(np.clip(settings.DRAWN / effort, *settings.DRAW_RANGE))

    def draw() -> Cases | None:
        if rounds and not bracket.followed_from and bracket.gap > settings.LOOSE:
            return None
        rounds.append(count)
        loop.gap = bracket.gap
        return upper.draw(count, loop.x, loop.x, loop.pool.likeliest(settings.REDRAWN))

    if loop.game.tradeoff:
        loop.add(draw())  # the frontier wants a worst case for its weights, and no prior
        return
    # At a fine tolerance the last round, which is cheap, often halves the gap.
    tolerance = bracket.tolerance
    bracket.tolerance /= 2 if tolerance <= GAP else 1
    loop.iterate(draw, settings.DRAWS)
    bracket.tolerance = tolerance


BOUND = Bound(
    name="separable",
    scope="unscaled regret in utility or return over an ellipsoid or a box of means",
    serves=lambda problem: is_open(problem) and is_separable(problem),
    feed=_solve,
    cost=cost,
    program=_program,
    named=True,
)
