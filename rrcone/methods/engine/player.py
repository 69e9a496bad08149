"""One side of the regret game: how it scores, and the constraints on it. Portfolios are rows."""

from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array, Mask
from rrcone.base.tolerances import ACCURACY, EXACT, NEAR, TINY
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.axes import Axes, axes_of
from rrcone.methods.feasibility import feasible_portfolio
from rrcone.problem.constraints.norms import RiskLimit
from rrcone.problem.covariance import Covariance, dense
from rrcone.problem.homogenise import linear_region, linear_row
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import rival_limits
from rrcone.problem.tradeoff import TradeOff


class Player:
    """The portfolio or its rival. At the mean ``centre + Mu`` it scores ``f(y) + uᵀMᵀy``.

    Attributes
    ----------
    limits
        The limits on the risk of its `positions`.
    linear
        Whether its best response is one quadratic program over its region.
    gain, offset
        In a trade-off, ``f`` is ``gain`` times the central score, less ``offset``.
    """

    def __init__(
        self, problem: Problem, run: SolveContext, tradeoff: TradeOff | None = None
    ) -> None:
        self.problem, self.run, self.limits = problem, run, rival_limits(problem)
        self.gain, self.offset = (
            (1 + tradeoff.weight, tradeoff.weight * tradeoff.best) if tradeoff else (1.0, 0.0)
        )
        self.linear = bool(problem.reward) and not (self.limits or problem.has_impact)

    @property
    def region(self) -> Polyhedron:
        return self.problem.region

    @cached_property
    def axes(self) -> Axes:
        return axes_of(self.problem.uncertainty)

    @cached_property
    def covariance(self) -> Covariance:
        return self.problem.uncertainty.covariance_at(self.problem.uncertainty.middle)

    @cached_property
    def space(self) -> Polyhedron:
        """The polyhedron that holds its `positions`."""
        return linear_region(self.problem)

    @cached_property
    def risk(self) -> Array:
        """``λQ``, as a dense array."""
        return self.gain * self.problem.penalty * dense(self.covariance)

    @cached_property
    def reward(self) -> Array:
        """The central return of each entry of a position, net of costs."""
        return self.gain * linear_row(self.problem, self.axes.centre)

    @cached_property
    def safe(self) -> Array:
        """Weights that meet the nonlinear limits with the most room."""
        return feasible_portfolio(self.problem, self.run)[0]

    def variances(self, y: Array) -> Array:
        return np.asarray(np.vecdot(y @ self.covariance, y))

    def score(self, y: Array) -> Array:
        """Return ``f`` of each row."""
        problem = self.problem
        score = problem.reward * problem.net_returns(y, self.axes.centre)
        return self.gain * (score - problem.penalty * self.variances(y)) - self.offset

    def scaled(self, y: Array) -> Array:
        """Return the gradient of each row's score in the mean."""
        return y

    def exposures(self, y: Array) -> Array:
        """Return the gradient of each row's score in ``u``."""
        return self.axes.exposures(self.scaled(y))

    def positions(self, y: Array) -> Array:
        """Return each row in the coordinates in which its return is linear."""
        return self.region.lift(y)

    def read(self, position: Array) -> tuple[Array | None, float]:
        """Return allowed weights near a position, and the share of unit risk that it holds."""
        x = position[: self.problem.size]
        for _, centre, level in self.problem.risk_limits:
            move, start = x - self.safe, self.safe - centre
            a, b = (float(row @ self.covariance @ move) for row in (move, start))
            room = max((1 - EXACT) * level**2 - float(self.variances(start)), 0.0)
            if a + 2 * b > room:
                x = self.safe + (np.sqrt(b * b + a * room) - b) / max(a, TINY) * move
        x = self.region.weights(x)
        return x if self.linear or self.feasible(x[None])[0] else None, 1.0

    def cone(self, limit: RiskLimit, size: int) -> tuple[Array, Array, Array, float]:
        """Return ``A, c, h, l`` for a limit ``σ(Av − c) ≤ hᵀv + l`` on a position ``v``."""
        return np.eye(len(limit.centre), size), limit.centre, np.zeros(size), limit.level

    def linearised(self, start: Array, prices: Array) -> tuple[Polyhedron, Array]:
        """Return the space cut by a tangent of each limit, and the curvature that these lose."""
        space, bend = self.space, np.zeros((len(start), len(start)))
        for limit, price in zip(self.limits, prices, strict=True):
            active, offset, head, level = self.cone(limit, len(start))
            away = active @ start - offset
            pull = self.covariance @ away
            risk = max(abs(float(pull @ away)) ** 0.5, float(level + head @ start) / 2, NEAR)
            space = space.cut(pull @ active / risk - head, np.array([level + pull @ offset / risk]))
            bend += price / (2 * risk) * active.T @ self.covariance @ active
        return space, bend

    def feasible(self, rows: Array) -> Mask:
        """Tell which rows of weights are allowed, to round-off."""
        region, v = self.region, self.region.lift(rows)
        errors = [np.abs(v @ region.A.T - region.b), v @ region.G.T - region.g]
        for _, centre, level in self.problem.risk_limits:
            errors.append(np.sqrt(np.abs(self.variances(rows - centre))) - level)
        within = (np.column_stack(errors) <= 10 * ACCURACY).all(axis=1)
        return np.asarray(within & (region.weights(v) == rows).all(axis=1))
