"""The order of work: bound the weights, draw rivals from the worst levels, and answer them."""

import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT
from rrcone.certificate.check import relative_gap
from rrcone.certificate.levels import has_levels, risk_range
from rrcone.certificate.separable import calmest
from rrcone.errors import SolverError
from rrcone.methods.bounds.levels.grid import Grid
from rrcone.methods.bounds.scope import SOLVED, is_open, order
from rrcone.methods.bounds.separable.driver import cost, decoupled_game, loop_from, quietly
from rrcone.methods.engine import ascent, settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.schedule import Bound
from rrcone.methods.feasibility import feasible_portfolio, settle
from rrcone.methods.kernels.holder import Holder
from rrcone.methods.kernels.interior import converge
from rrcone.problem.decoupled import Decoupled
from rrcone.problem.problem import Problem

# The order of ARRP's matrix up to which the splitting takes seconds for a Sharpe ratio.
_SPLIT = 200


def _serves(problem: Problem) -> bool:
    """ARRP must be slow, and every portfolio have a risk that is neither nothing nor unlimited."""
    quick = order(problem) <= (_SPLIT if problem.uncertainty.round else SOLVED)
    if not (is_open(problem) and has_levels(problem)) or (quick and not problem.is_large):
        return False
    invested = all((each.mandate.row_lower > 0).any() for each in (problem, problem.own))
    limited = problem.has_risk_limit or math.isfinite(problem.region.gross)
    risky = problem.covariance.diagonal().all()
    return bool(invested and limited and risky and (problem.held is None or problem.held.any()))


@quietly
def _solve(bracket: Bracket) -> None:
    """Offer bounds for better and better weights, until that gains little."""
    (game, given), problem, run = decoupled_game(bracket), bracket.problem, bracket.run
    calm, floor = _least_variance(given.rival)
    if (span := risk_range(problem, given.rival, given.residual, floor)) is None:
        feasible_portfolio(problem, run)  # explains a mandate that nothing meets
        raise SolverError(
            "The rivals' risk cannot be bounded on both sides. Limit the weights, or use Utility."
        )
    if (x := bracket.weights if problem.held is None else problem.held) is None:
        calm = calm if given.own is given.rival else _least_variance(given.own)[0]
        x = settle(problem.own, calm, run)[0]
    loop, grids = loop_from(bracket, game, x), list[Grid]()

    def share() -> float:
        gap = relative_gap(loop.value if game.tradeoff else bracket.lower, bracket.upper)
        return max(bracket.tolerance / 2, min(gap, 1.0) / 12)

    def prove() -> None:
        risk = grids[-1].worst()[0].risk if grids else math.sqrt(span[0] * span[1])
        grids[:] = [grid := Grid(game, given, loop.x, span, grids[-1].levels if grids else [])]
        grid.refine(risk, share())
        value = grid.bound + game.tradeoff.charge(problem, loop.x)
        bracket.offer("levels", loop.x, grid.proof(floor), value)

    def draw() -> Cases | None:
        # Held weights are first bounded before any case is known, and so only roughly.
        if loop.x is not grids[-1].x or (loop.fixed and share() < grids[-1].share / 3):
            prove()
        if bracket.done:
            return None
        found, grid = loop.pool.cases[:0], grids[-1]
        for level in grid.worst()[: settings.DRAWING_LEVELS][::-1]:
            level.upper.stiffen()
            against = level.risk * grid.checked.position
            found += level.upper.draw(settings.LEVEL_DRAWS, loop.x, against, found[:0])
        # Local ascent with the rival's volatility free.
        assert game.oracle.priced is not None
        game.oracle.priced.stiffness /= 10
        rivals = found + loop.pool.cases[: settings.LEADERS]
        leaders = rivals[np.argsort(-game.regrets(rivals, loop.x))[: settings.LEADERS]]
        risky = leaders[np.flatnonzero(leaders.rivals.any(axis=1))]
        return found + ascent.climb(game, risky, loop.x, loop.slack)

    prove()
    loop.iterate(draw, settings.LEVELS)
    if loop.x is not grids[-1].x and not bracket.done:
        prove()  # the last answer has met the most rivals


def _least_variance(form: Decoupled) -> tuple[Array, Array]:
    """Return weights of nearly the least variance, and their prices. No bound holds without."""
    holder = Holder(calmest(form), np.zeros(form.size))
    start = holder.start(form.lift(np.full(form.assets, 1 / form.assets)))
    point = converge(holder, start, 1.0, lambda _: FLAT, bool)
    return point.local[holder.x][: form.assets], holder.prices(point)


BOUND = Bound(
    name="levels",
    scope="unscaled Sharpe regret over an ellipsoid or a box of means, for many assets and no cash",
    serves=_serves,
    feed=_solve,
    cost=cost,
    conic=False,
)
