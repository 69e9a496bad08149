"""Which program solves a game's master problem."""

from rrcone.methods.engine.game import Game
from rrcone.methods.engine.master.base import Master
from rrcone.methods.engine.master.conic import Conic
from rrcone.methods.engine.master.interior import Interior
from rrcone.methods.engine.master.mixing import Mixing
from rrcone.methods.engine.master.sqp import Sqp
from rrcone.methods.engine.oracle.mixing import has_models
from rrcone.methods.engine.ratio.master import RatioInterior, RatioSqp
from rrcone.methods.engine.ratio.player import RatioPlayer


def master_for(game: Game) -> Master:
    """Return the quickest. Where the master is the whole problem, a named solver gets it."""
    problem, ratio = game.problem, isinstance(game.own, RatioPlayer)
    priced, free = game.own_oracle.priced is not None, game.run.solver == "auto"
    if priced and game.movable:
        return (RatioInterior if ratio else Interior)(game)
    if game.curved:
        return (RatioSqp if ratio else Sqp)(game)
    if free and problem.reward and not (ratio or problem.scaled):
        if priced:
            return Interior(game)
        if has_models(problem):
            return Mixing(game)
        if game.tradeoff and game.own.linear and problem.uncertainty.fixed_covariance is not None:
            return Sqp(game)
    return Conic(game)
