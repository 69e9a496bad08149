"""The best bounds so far, starting from those of the classical portfolio."""

import math

import numpy as np

from rrcone.certificate.check import Certificate, relative_gap
from rrcone.certificate.closed_form import ClosedFormProof, free_regret
from rrcone.certificate.dual_bound import DualBound
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.splitting.exchange import Exchange
from rrcone.methods.splitting.game import Game
from rrcone.methods.splitting.master import Prior
from rrcone.methods.splitting.prover import Proved


class Bracket:
    """Holds the exchange, which owns the lower bound, and the weights with the best upper bound.

    Attributes
    ----------
    classical
        The closed-form bound. Without inequalities it meets the first prior, which puts equal
        probability on the two ends of the ellipsoid's most harmful axis.
    """

    def __init__(self, game: Game, run: SolveContext) -> None:
        self.game, self.run = game, run
        problem, weights = game.problem, game.region.weights
        optimum = game.respond(np.zeros(game.ball))
        nominal = weights(optimum.point)
        x = nominal if problem.held is None else problem.held
        proof = ClosedFormProof(DualBound(nominal, optimum.multipliers))
        free, point = free_regret(problem)
        self.classical = Proved(x, proof.offset(problem, x) + free, proof)
        self.best = Proved(x, math.inf, None)

        points = np.array([point, -point])
        rivals = weights(np.array([game.respond(u).point for u in points]))
        self.exchange = Exchange(game, run, x, nominal)
        self.exchange.add(rivals)
        if problem.held is None:
            self.exchange.prior = Prior.of(game, np.full(2, 0.5), points, rivals)

    @property
    def gap(self) -> float:
        return relative_gap(self.exchange.lower, self.best.upper)

    @property
    def closed(self) -> bool:
        return self.run.converged(self.exchange.lower, self.best.upper)

    @property
    def done(self) -> bool:
        return self.run.interrupted or self.closed

    def offer(self, phase: str, proved: Proved) -> None:
        """Keep these weights if their bound is the best, and report progress."""
        if proved.upper < self.best.upper:
            self.best = proved
        if phase == "splitting":
            self.exchange.gap = self.gap
        self.run.report(phase, self.exchange.lower, self.best.upper)

    def answer(self, warm: object = None) -> Answer:
        exchange, best = self.exchange, self.best
        x = exchange.x if best.proof is None else best.weights
        prior = None if exchange.prior is None else exchange.prior.proof()
        return Answer(x, Certificate(prior, best.proof, exchange.witness(x)), warm)
