"""The lower bound for any objective: find worse cases, answer them, and repeat."""

from collections.abc import Iterable

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.check import NEGLIGIBLE
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.methods.best_response import BestResponse
from rrcone.methods.context import SolveContext
from rrcone.methods.finite.master import Cases, minimise
from rrcone.methods.finite.scenarios import not_positive
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import moments_of, point_towards


class Search:
    """A pool of cases, the weights ``x`` that answer it best, and the best prior so far.

    With ``held`` weights in the problem, ``x`` stays where it is and only the pool grows.
    """

    def __init__(self, problem: Problem, run: SolveContext, x: Array) -> None:
        self.problem, self.run, self.x = problem, run, x
        self.responder = BestResponse(problem, run)
        self.center, self.factor, self.covariance = moments_of(problem)
        self.pool: list[Witness] = []
        self._means: list[Array] = []
        self._best: list[float] = []
        self.prior: PriorProof | None = None
        self._floor = 0.0
        # A cone program for each response costs about as much as a hundred warm quadratic programs.
        self.starts = 40 if self.responder.is_exact else 16 if self.responder.is_cheap else 6

    @property
    def cases(self) -> Cases:
        means, best = np.array(self._means), np.array(self._best)
        return Cases(means, self.covariance, best, self.pool.__getitem__)

    @property
    def lower(self) -> float:
        return self._floor if self.problem.held is None else self.value(self.x)

    def value(self, x: Array) -> float:
        """Return the worst regret of ``x`` in the pool."""
        return float(self.cases.regrets(self.problem, x).max())

    def respond(self, point: Array) -> Witness:
        return self.responder.witness(point)

    def add(self, witness: Witness) -> None:
        problem = self.problem
        best = witness.rival_score(problem)
        if problem.scaled and not problem.reward and -best <= NEGLIGIBLE:
            raise not_positive("a riskless portfolio is allowed")
        self.pool.append(witness)
        self._means.append(witness.parameters(problem)[0])
        self._best.append(best)

    def offer(self, prior: PriorProof | None) -> None:
        """Keep a prior if its bound is the best."""
        if prior is not None:
            floor = prior.bound(self.problem)
            if self.prior is None or floor > self._floor:
                self.prior, self._floor = prior, max(floor, 0.0)

    def leaders(self, x: Array, count: int) -> list[Witness]:
        """Return the pool's worst cases for ``x``."""
        order = np.argsort(-self.cases.regrets(self.problem, x), kind="stable")
        return [self.pool[i] for i in order[:count]]

    def against(self, x: Array, witness: Witness) -> Array:
        """Return the point at which this rival does best against ``x``."""
        problem = self.problem
        if not problem.reward:
            return problem.uncertainty.lowest_return(-witness.rival)
        share = 1 - self._regret(x, witness) if problem.scaled else 1.0
        own, theirs = (problem.exposure(y, self.covariance) for y in (x, witness.rival))
        return problem.uncertainty.lowest_return(own - share * theirs)

    def climb(self, x: Array, points: Iterable[Array], gain: float, steps: int = 8) -> None:
        """From each point, alternate best rivals and worst means; pool where each climb ends."""
        visited = np.empty((0, self.problem.size))
        for point in points:
            best, regret = None, -np.inf
            for _ in range(steps):
                mean = self.problem.uncertainty.mean_at(point)
                if (np.abs(visited - mean).max(axis=1) <= gain).any():
                    break
                visited, witness = np.vstack([visited, mean]), self.respond(point)
                last, regret = regret, self._regret(x, witness)
                best = witness if best is None or regret > last else best
                if not regret - last > gain or self.run.stopped():
                    break
                point = self.against(x, witness)
            if best is not None:
                self.add(best)
            if self.run.stopped():
                break

    def fresh_points(self, x: Array) -> list[Array]:
        """Return points that favour single assets, and random ones."""
        rng, (n, k) = self.run.rng, self.factor.shape
        assets = self.factor[rng.permutation(n)[: self.starts // 2]] - x @ self.factor
        directions = [*assets, *rng.standard_normal((min(self.starts // 2, 2 * k), k))]
        return [point_towards(self.problem, direction) for direction in directions]

    def answer(self) -> None:
        """Move ``x`` to the least regret in the pool."""
        if self.problem.held is None and not self.run.interrupted:
            self.x, prior = minimise(self.problem, self.run, self.cases, self.x)
            self.offer(prior)

    def _regret(self, x: Array, witness: Witness) -> float:
        problem, parameters = self.problem, witness.parameters(self.problem)
        rival = witness.rival
        best = problem.score(rival, *parameters) if rival.any() else witness.rival_score(problem)
        shortfall = best - problem.score(x, *parameters)
        return shortfall / max(abs(best), NEGLIGIBLE) if problem.scaled else shortfall
