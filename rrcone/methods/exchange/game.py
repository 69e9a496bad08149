"""The regret game over an ellipsoid or a box. A case that may hurt the portfolio is one row."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.certificate.prior import Witness
from rrcone.methods.context import SolveContext
from rrcone.methods.exchange.player import Player, unit
from rrcone.methods.exchange.recession import flat_directions
from rrcone.methods.finite.master import Cases
from rrcone.methods.finite.scenarios import not_positive
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import Domain
from rrcone.problem.regret_form import rival_domain


class Game:
    """Over a ball ``R(x) = max of f(y) − f(x) + ‖Mᵀ(y − x)‖``, so a case is just a rival ``y``."""

    def __init__(self, problem: Problem, run: SolveContext) -> None:
        self.problem, self.rival = problem, Player(problem, run)
        self.own = self.rival if problem.own is problem else Player(problem.own, run)
        self.factor = self.rival.factor
        self.assets, self.ball = self.factor.shape
        # The most cases worth keeping, besides those of the prior.
        self.capacity: float = 100 + 4 * self.assets
        self.linear = self.rival.linear and self.own.linear
        endless = problem.homogeneous or not problem.region.bounded
        self.flat = flat_directions(problem, self.domain) if endless else None

    @cached_property
    def gram(self) -> Array:
        """``MMᵀ``."""
        return self.factor @ self.factor.T

    @cached_property
    def domain(self) -> Domain:
        return rival_domain(self.problem)

    def away(self, cases: Array, x: Array) -> Array:
        """Return, for each case, the direction of ``u`` in which its rival gains most on ``x``."""
        return self.rival.exposures(cases) - self.own.exposures(x)

    def distances(self, cases: Array, x: Array) -> Array:
        return np.asarray(np.linalg.norm(self.away(cases, x), axis=-1))

    def regrets(self, cases: Array, x: Array) -> Array:
        """Return the regret of ``x`` in each case."""
        return self.rival.score(cases) - self.own.score(x) + self.distances(cases, x)

    def reply(self, direction: Array, near: Array | None = None) -> Array:
        """Return the case of the best rival at the point furthest in a direction."""
        return self.case(self.rival.respond(self.problem.uncertainty.towards(direction), near))

    def case(self, witness: Witness) -> Array:
        return witness.rival

    def witness(self, case: Array, x: Array) -> Witness:
        return Witness(unit(self.away(case, x)), case)


class PinnedGame(Game):
    """For boxes, scaled regret, variance and samples, where a case keeps its own mean.

    Its row is the rival, that mean, the rival's score, and its place in a list of witnesses.
    """

    def __init__(self, problem: Problem, run: SolveContext) -> None:
        super().__init__(problem, run)
        self.capacity, self.linear = math.inf, False
        self._witnesses: list[Witness] = []
        self._replies: dict[bytes, Array] = {}

    def cases(self, rows: Array) -> Cases:
        means, best = rows[:, self.assets : -2], rows[:, -2]
        return Cases(means, self.rival.covariance, best, lambda j: self.witness(rows[j], means[j]))

    def away(self, cases: Array, x: Array) -> Array:
        problem, covariance = self.problem, self.rival.covariance
        rivals = np.apply_along_axis(problem.exposure, -1, cases[..., : self.assets], covariance)
        if not problem.reward:
            return rivals @ self.factor  # a high return eases the rival's target
        share = 1 - self.regrets(cases, x)[..., None] if problem.scaled else 1.0
        return np.asarray((share * rivals - problem.exposure(x, covariance)) @ self.factor)

    def regrets(self, cases: Array, x: Array) -> Array:
        return self.cases(np.atleast_2d(cases)).regrets(self.problem, x).reshape(cases.shape[:-1])

    def reply(self, direction: Array, near: Array | None = None) -> Array:
        # Climbs over a box meet the same few vertices again and again.
        name = self.problem.uncertainty.towards(direction).tobytes()
        if name not in self._replies:
            self._replies[name] = super().reply(direction)
        return self._replies[name]

    def case(self, witness: Witness) -> Array:
        problem, best = self.problem, witness.rival_score(self.problem)
        if problem.scaled and not problem.reward and -best <= NEGLIGIBLE:
            raise not_positive("a riskless portfolio is allowed")
        self._witnesses.append(witness if problem.scaled else replace(witness, ceiling=None))
        mean, name = witness.parameters(problem)[0], len(self._witnesses) - 1
        return np.concatenate([witness.rival, mean, [best, name]])

    def witness(self, case: Array, x: Array) -> Witness:
        return self._witnesses[int(case[-1])]
