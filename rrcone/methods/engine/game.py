"""The regret game: what a case is worth against given weights, and how a rival answers a mean."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array, Mask
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.certificate.prior import Witness
from rrcone.errors import SolverError
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.cases import Cases, checked_score
from rrcone.methods.engine.cuts import Cuts, not_positive
from rrcone.methods.engine.decoupling import Decoupling
from rrcone.methods.engine.oracle import Oracle
from rrcone.methods.engine.ratio.player import player_of
from rrcone.problem.covariance import stacked
from rrcone.problem.homogenise import is_riskless
from rrcone.problem.problem import Problem
from rrcone.problem.tradeoff import TradeOff


def is_movable(problem: Problem) -> bool:
    """Tell whether a rival is allowed at every mean, and the worst of those has a formula."""
    riskless = problem.held is not None and is_riskless(problem, problem.held)
    plain = bool(problem.reward) and not (problem.scaled or problem.uncertainty.finite)
    return plain and problem.rivals is None and not riskless


def is_curved(problem: Problem) -> bool:
    """Tell whether a rival ``y`` gives the whole cut ``f(y) − f(x) + ‖Mᵀ(y − x)‖``."""
    return problem.uncertainty.round and is_movable(problem)


class Game:
    """The two players and their oracles. With ``pinned``, every case keeps its own mean.

    Attributes
    ----------
    movable, curved
        See `is_movable` and `is_curved`. Over a box, a case's mean moves only in an ascent.
    linear
        Whether it is curved, and each player's best response is one quadratic program.
    """

    def __init__(
        self,
        problem: Problem,
        run: SolveContext,
        tradeoff: TradeOff | None = None,
        *,
        pinned: bool = False,
        decoupling: Decoupling | None = None,
    ) -> None:
        self.problem, self.run, self.tradeoff = problem, run, tradeoff or TradeOff()
        self.decoupling = decoupling
        forms = (decoupling.rival, decoupling.own) if decoupling else (None, None)
        self.rival = self.own = player_of(problem, run)
        self.oracle = self.own_oracle = Oracle(self.rival, forms[0])
        if problem.own is not problem or tradeoff:
            self.own = player_of(problem.own, run, tradeoff)
            self.own_oracle = Oracle(self.own, forms[1])
        self.axes, self.pinned = self.rival.axes, pinned or problem.uncertainty.finite
        self.movable = is_movable(problem) and not pinned
        self.curved = self.movable and self.axes.round
        self.linear = self.curved and self.rival.linear and self.own.linear

    @cached_property
    def central(self) -> Witness:
        """The best rival at the centre of the set."""
        return self.oracle.witness(self.problem.uncertainty.middle)

    def start(self) -> Array:
        """Return the classical weights if they are allowed over the whole set, or else any."""
        own, safe = self.own, None if self.own.linear else self.own.safe
        x = (self.central if own is self.rival else self.own_oracle.at(self.central.point)).rival
        return x if safe is None or (x.any() and not any(own.problem.breaches(x))) else safe

    def cases(
        self, rivals: Array, points: Array | None = None, prices: Array | None = None
    ) -> Cases:
        """Return the cases of feasible rivals, by default at the centre of the set."""
        count, finite = len(rivals), self.problem.uncertainty.finite
        return Cases(
            rivals,
            np.zeros((count, self.axes.size)) if points is None else points,
            np.zeros((count, 0)) if finite else self.rival.exposures(rivals),
            self.rival.score(rivals) if self.movable else np.zeros(count),
            np.zeros((count, self.oracle.width)) if prices is None else prices,
            np.full(count, None),
            np.zeros(count),
        )

    def known(self, witnesses: Sequence[Witness], best: Array | None = None) -> Cases:
        """Return the usable cases among these. Pass their rivals' scores if they are known."""
        problem, count = self.problem, len(witnesses)
        names = np.reshape([w.point for w in witnesses], (count, len(problem.uncertainty.middle)))
        rivals = np.reshape([w.rival for w in witnesses], (count, problem.size))
        cases = self.cases(rivals, self.axes.inward(names))
        if not self.movable:
            cases.scores[:] = (
                [checked_score(problem, w) for w in witnesses] if best is None else best
            )
            # Only scaled regret needs the dual bound, which is large.
            cases.witnesses[:] = [w if problem.scaled else replace(w, dual=None) for w in witnesses]
            if not len(cases := cases[cases.scores > -np.inf]) and count:
                raise SolverError("The solver's rival breaks a constraint. Try another solver.")
            if problem.scaled and not problem.reward and (-cases.scores <= NEGLIGIBLE).any():
                raise not_positive("a riskless portfolio is allowed")
        return cases

    def respond(
        self,
        points: Array,
        near: Array,
        prices: Array | None,
        *,
        rough: bool = False,
        exact: bool = False,
    ) -> tuple[Cases, Mask]:
        """Return a case at each point ``u``, and which were found. See `Oracle.improve`."""
        if self.movable:
            found = self.oracle.improve(points, near, prices, rough=rough, exact=exact)
            return self.cases(found.rivals, points, found.prices), found.found
        cases, done = self.cases(near.copy(), points.copy()), np.zeros(len(points), dtype=bool)
        for j, point in enumerate(self.axes.outward(points)):
            with self.run.optional("A search for a worse case"):
                cases[np.array([j])], done[j] = self.known([self.oracle.witness(point)]), True
            if self.run.stopped():
                break
        return cases, done

    def away(self, cases: Cases, x: Array) -> Array:
        """Return, for each case, the direction of ``u`` in which its regret rises."""
        if not self.problem.reward:
            return cases.exposures  # a high return eases the rival's target
        if self.problem.scaled:
            share = 1 - self.cuts(cases).regrets(self.problem, x)
            return np.asarray(share[:, None] * cases.exposures - self.own.exposures(x))
        return cases.exposures - self.own.exposures(x)

    def aim(self, cases: Cases, x: Array) -> Array:
        """Return the point ``u`` that most favours each rival over ``x``."""
        return self.axes.support(self.away(cases, x), cases.points)

    def distances(self, cases: Cases, x: Array) -> Array:
        away = self.away(cases, x)
        return np.asarray(np.sqrt(np.vecdot(away, away)))

    def best(self, cases: Cases) -> Array:
        """Return each rival's score at its own point."""
        if not self.movable:
            return cases.scores
        return np.asarray(cases.scores + np.vecdot(cases.points, cases.exposures))

    def regrets(self, cases: Cases, x: Array) -> Array:
        """Return the regret of ``x`` in each case. In a trade-off it includes the central loss."""
        if self.curved:
            return cases.scores - self.own.score(x) + self.distances(cases, x)
        if self.movable and self.own.scaled(x).any():
            return self.best(cases) - self.own.score(x) - cases.points @ self.own.exposures(x)
        return self.cuts(cases).regrets(self.problem, x) + self.tradeoff.charge(self.problem, x)

    def cuts(self, cases: Cases) -> Cuts:
        """Return the cases at their own points."""
        within = self.problem.uncertainty
        if (covariances := within.fixed_covariance) is None:
            covariances = stacked([within.covariance_at(point) for point in cases.points])
        means = self.axes.means(cases.points)
        return Cuts(means, covariances, self.best(cases), lambda j: self.witness(cases, j))

    def witness(self, cases: Cases, j: int) -> Witness:
        """Return a case at its own point, for a certificate."""
        found: Witness | None = cases.witnesses[j]
        return found or Witness(self.axes.outward(cases.points[j]).copy(), cases.rivals[j].copy())

    def worst(self, cases: Cases, x: Array) -> Witness:
        """Return the case that hurts ``x`` most, among the usable ones if there are any."""
        for j in np.argsort(-self.regrets(cases, x), kind="stable"):
            one = cases[j : j + 1]
            worst = self.witness(replace(one, points=self.aim(one, x)) if self.movable else one, 0)
            if len(cases) == 1 or checked_score(self.problem, worst) > -np.inf:
                break
        return worst
