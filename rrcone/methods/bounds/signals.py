"""What the bounds for signals share: the search chooses the weights, and they prove a bound."""

from rrcone.methods.bounds.arrp.game import exchange_of
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.decoupling import Decoupling
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.loop import CuttingPlanes
from rrcone.methods.engine.search import Loop, search
from rrcone.methods.engine.warm import Warm
from rrcone.problem.covariance import is_factored


def searched(bracket: Bracket) -> Loop:
    """Return a loop whose search has ended: an earlier bound's, if there is one."""
    problem, run, request = bracket.problem, bracket.run, bracket.request
    earlier = [each for each in bracket.searches if isinstance(each, CuttingPlanes)]
    if earlier:
        loop = earlier[-1]
    elif is_factored(problem.covariance):
        with run.timing("build"):
            given = None if problem.homogeneous else Decoupling(problem, run)
            game = Game(problem, run, request.tradeoff, decoupling=given)
        loop = CuttingPlanes(bracket, game)
    else:
        loop = exchange_of(bracket)
    if not earlier and isinstance(request.warm, Warm):
        request.warm.lend(loop)
    search(loop)
    bracket.warm = bracket.warm or Warm.of(loop)
    return loop


def resume(loop: Loop, share: float) -> bool:
    """Search again if new cases raised the regret by this share. Tell whether the weights moved."""
    x = loop.x
    if loop.excess > max(10 * loop.slack, share * abs(loop.value)):
        search(loop)
    return loop.x is not x and not loop.run.interrupted


def decoupling_of(loop: Loop) -> Decoupling:
    """Return the game's own, if it is for the problem in the form that the checker will see."""
    given, problem = loop.game.decoupling, loop.bracket.problem
    with loop.run.timing("build"):
        return given if given and given.problem is problem else Decoupling(problem, loop.run)
