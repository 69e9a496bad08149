"""The regret game over an ellipsoid or a box. A case that may hurt the portfolio is one row."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT, NEGLIGIBLE
from rrcone.certificate.prior import Witness
from rrcone.methods.context import SolveContext
from rrcone.methods.exchange.player import Player, unit
from rrcone.methods.exchange.recession import flat_directions
from rrcone.methods.finite.master import Cases
from rrcone.methods.finite.scenarios import not_positive
from rrcone.methods.riskless import idle_portfolios
from rrcone.models.face import Face
from rrcone.problem.lean import Lean
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import Domain
from rrcone.problem.regret_form import rival_domain, score_matrix


class Game:
    """Over a ball ``R(x) = max of f(y) − f(x) + ‖Mᵀ(y − x)‖``, so a case is just a rival ``y``."""

    def __init__(self, problem: Problem, run: SolveContext, lean: Lean) -> None:
        self.problem, self.rival, self.lean = problem, Player(problem, run), lean
        alike = problem.own is problem and not lean
        self.own = self.rival if alike else Player(problem.own, run, lean)
        self.factor = self.rival.factor
        self.assets, self.ball = self.factor.shape
        self.width = self.assets
        # The most cases worth keeping, besides those of the prior.
        self.capacity: float = 100 + 4 * self.assets
        # How many times fewer starts a search gets than if each reply were one quadratic program.
        self.cost = 1
        self.linear = self.rival.linear and self.own.linear
        # The multipliers of the portfolio's limits on risk, in the master's latest step.
        self.prices = np.zeros(len(self.own.limits))
        endless = problem.homogeneous or not problem.region.bounded
        self.flat = flat_directions(problem, self.domain) if endless else None

    @cached_property
    def gram(self) -> Array:
        """``MMᵀ``."""
        return self.factor @ self.factor.T

    @cached_property
    def idle(self) -> list[Array]:
        """Riskless weights, if the portfolio may hold any. No small step leads to them."""
        return idle_portfolios(self.own.problem)

    @cached_property
    def domain(self) -> Domain:
        return rival_domain(self.problem)

    def face(self, domain: Domain) -> Face:
        """Return the part of ARRP that the riskless rays leave, for a variant of the domain."""
        if self.flat is None:
            return Face(domain)
        slopes = domain.reduce(score_matrix(self.problem)) @ self.flat
        return Face(domain, self.flat, neutral=bool(np.abs(slopes).max() <= FLAT))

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
        if self.problem.has_risk_limit:
            return self.rival.improve(unit(direction), near)
        return self.rival.respond(unit(direction), near).rival

    def case(self, witness: Witness) -> Array:
        return witness.rival

    def witness(self, case: Array, x: Array) -> Witness:
        return Witness(unit(self.away(case, x)), case)


def is_aimed(problem: Problem) -> bool:
    """Tell whether a rival is a whole case, as its worst mean has a formula."""
    held, within = problem.held, problem.uncertainty
    riskless = held is not None and not problem.exposure(held, problem.covariance).any()
    plain = within.round and bool(problem.reward) and not problem.scaled
    return plain and not (problem.homogeneous and riskless)


class PinnedGame(Game):
    """For boxes, scaled regret, variance and samples, where a case keeps its own mean.

    Its row is the rival, that mean, the rival's score, and its place in a list of witnesses.
    """

    def __init__(self, problem: Problem, run: SolveContext, lean: Lean) -> None:
        super().__init__(problem, run, lean)
        self.capacity, self.linear, responder = math.inf, False, self.rival.responder
        self.cost = 1 if responder.is_exact else 2 if responder.is_cheap else 4
        self.width = 2 * self.assets + 2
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
        point = self.problem.uncertainty.towards(direction)
        if (name := point.tobytes()) not in self._replies:
            self._replies[name] = self.case(self.rival.respond(point))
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
