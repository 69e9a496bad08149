"""The points of the frontier: each is one method's answer to a trade-off, or a blend of two."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR, NEGLIGIBLE
from rrcone.certificate.check import Certificate
from rrcone.certificate.prior import Witness
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.engine.oracle import Oracle
from rrcone.methods.engine.ratio.failures import no_excess
from rrcone.methods.feasibility import read_portfolio
from rrcone.methods.tradeoff.blending import UnlikeError, blend
from rrcone.methods.tradeoff.curve import Curve, Point
from rrcone.models.regret import finite_model
from rrcone.problem.problem import Problem
from rrcone.problem.tradeoff import TradeOff, central_score

# However wide the bounds are, a solve is worth this share of the frontier's span in regret.
_ROUGHEST = 0.02
# With this few assets, solves are quick and the curve has sharp corners.
_SMALL = 12


def classical_weights(problem: Problem, run: SolveContext) -> Array:
    """Return the best weights at the centre that keep to any target or cap over the whole set."""
    own, within = problem.own, problem.uncertainty
    central = Oracle.of(own, run).at(within.middle)
    if own.homogeneous and not central.rival.any():
        raise no_excess(own, within.middle)
    if not any(own.breaches(central.rival)):
        return central.rival
    mean, covariance = within.parameters(within.middle)
    limits = finite_model(replace(own, scaled=False), mean[None], covariance, np.ones(1))
    return read_portfolio(limits, run.solve(limits.portfolio.program), run)[0]


class Frontier:
    """The frontier of one problem, from its answer of ``least`` regret and the bounds on that.

    Parameters
    ----------
    solve
        Runs the problem's method on held weights or on a trade-off, from a warm start.
    prove
        Returns the bound that a point's certificate gives.
    """

    def __init__(
        self,
        problem: Problem,
        run: SolveContext,
        solve: Callable[[Array | None, TradeOff, object], tuple[Answer, SolveContext]],
        prove: Callable[[Point], float],
        least: Answer,
        bounds: tuple[float, float],
    ) -> None:
        self.problem, self.run, self._solve, self._prove = problem, run, solve, prove
        x = classical_weights(problem, run)
        self._best, self._width = central_score(problem, x), bounds[1] - bounds[0]
        # With finitely many cases the worst is known, and each point can be exact.
        self._exact = problem.uncertainty.finite or problem.rivals is not None
        self._solved: list[Point] = []
        self._proved = cache(self._with_proof)
        self.first = self.last = Point(least, bounds[1], self._shortfall(least.weights))
        if self.first.shortfall > NEGLIGIBLE:
            self.last = self._point(x, TradeOff(), self.first)

    def points(self, count: int) -> list[Point]:
        """Return proved points, which are all one if a portfolio is best in both respects."""
        first, last = self.first, self.last
        span = last.regret - first.regret
        if last is first or span <= 0:
            return [self._proved(last)] * count
        if not math.isfinite(span):
            return [first, self._proved(last)]
        self._slack = NEAR * abs(first.regret)
        if not self._exact:
            self._slack = min(
                max(self._width, self.run.tolerance * abs(first.regret)), _ROUGHEST * span
            )
        curve = Curve(first, last, self._weighted, cache(self._blend), self._slack)
        curve.refine(count, self.run.stopped, thrifty=self.problem.size > _SMALL)
        return curve.points(count, self._proved)

    def _weighted(self, weight: float, near: Point) -> Point:
        return self._point(None, TradeOff(weight, self._best), near)

    def _point(self, held: Array | None, tradeoff: TradeOff, near: Point) -> Point:
        answer, run = self._solve(held, tradeoff, near.answer.warm)
        x, certificate = answer.weights, replace(answer.certificate, optimum=None)
        regret = run.upper - tradeoff.charge(self.problem, x)
        if self._exact:
            assert certificate.witness is not None
            regret = certificate.witness.bound(self.problem, x)
        point = Point(replace(answer, certificate=certificate), regret, self._shortfall(x), run)
        self._solved.append(point)
        return point

    def _blend(self, left: Point, right: Point, share: float) -> Point:
        a, b, problem = left.answer, right.answer, self.problem
        x = problem.own.region.weights(a.weights + share * (b.weights - a.weights))
        regret, shortfall = left.regret + share * (right.regret - left.regret), self._shortfall(x)
        try:
            proof = blend(a.certificate.guarantee, b.certificate.guarantee, share)
        except UnlikeError:
            return Point(Answer(x, Certificate(), a.warm), math.inf, shortfall)
        if self._exact:
            regret = self._worst(x, shortfall).bound(problem, x)
        return Point(Answer(x, Certificate(guarantee=proof), a.warm), regret, shortfall)

    def _with_proof(self, point: Point) -> Point:
        """A blend whose proof is missing, or weaker than it promised, gets one of its own."""
        if point is self.first:
            return point
        x, certificate = point.answer.weights, point.answer.certificate
        if point.run is not None or certificate.guarantee is not None:
            witness = certificate.witness or self._worst(x, point.shortfall)
            found = replace(point, answer=Answer(x, replace(certificate, witness=witness)))
            regret = self._prove(found)
            if point.run or regret <= point.regret + self._slack:
                return replace(found, regret=regret)
        return self._with_proof(self._point(x, TradeOff(), point))

    def _worst(self, x: Array, shortfall: float) -> Witness:
        """Ask the search of the nearest solve."""
        search = min(self._solved, key=lambda near: abs(near.shortfall - shortfall)).answer.search
        assert search is not None
        return search(x)

    def _shortfall(self, x: Array) -> float:
        return max(self._best - central_score(self.problem, x), 0.0)
