"""One side of the regret game, as plain arrays. Portfolios are rows."""

from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY, EXACT, NEAR, TINY
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.prior import Witness
from rrcone.errors import InfeasibleError, SolverError, UnboundedError
from rrcone.methods.best_response import BestResponse
from rrcone.methods.context import SolveContext
from rrcone.methods.feasibility import feasible_portfolio
from rrcone.problem.homogenise import linear_region, linear_row
from rrcone.problem.lean import Lean
from rrcone.problem.objectives.sharpe import RISKLESS
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import moments_of, rival_limits
from rrcone.solvers.qp import ActiveSetQP

# The least multiplier that curves a step. Without any it would be a slow linear program.
_SOFTEST = 0.01


class Player:
    """The portfolio or its rival. At the mean ``μ̄ + Mu`` it scores ``f(y) + uᵀMᵀy``.

    For a Sharpe ratio ``y`` is first scaled to unit risk, and cash is a row of zeros.

    Attributes
    ----------
    space, limits
        The polyhedron that holds its `positions`, and the limits on their risk.
    risk, reward
        ``λQ``, and the central return of each entry of a position, net of costs.
    linear
        Whether its best response is one quadratic program over its region.
    gain, offset
        Under a lean, ``f`` is ``gain`` times the central score, less ``offset``.
    """

    def __init__(self, problem: Problem, run: SolveContext, lean: Lean | None = None) -> None:
        self.problem, self.run, self.region = problem, run, problem.region
        self.center, self.factor, self.covariance = moments_of(problem)
        self.gain, self.offset = (1 + lean.weight, lean.weight * lean.best) if lean else (1.0, 0.0)
        self.risk = self.gain * problem.penalty * self.covariance
        self.reward = self.gain * linear_row(problem, self.center)
        self.space, self.limits = linear_region(problem), rival_limits(problem)
        self._prices = np.ones(len(self.limits))
        self.responder = BestResponse(problem, run)
        self.linear = bool(problem.reward) and not self.limits

    @cached_property
    def safe(self) -> Array:
        """Weights that meet the nonlinear limits with the most room."""
        return feasible_portfolio(self.problem, self.run)[0]

    @cached_property
    def _oracle(self) -> ActiveSetQP:
        return ActiveSetQP(self.region, self.risk / self.gain)

    def scales(self, y: Array) -> Array:
        """Return what takes each row to unit risk for a Sharpe ratio, as a column."""
        variances = dots(y @ self.covariance, y)[..., None]
        return np.where(variances > RISKLESS, variances, np.inf) ** -0.5

    def positions(self, y: Array) -> Array:
        """Return each row in the coordinates in which its return is linear."""
        if not self.problem.homogeneous:
            return self.region.lift(y)
        scales = self.scales(y)
        return np.concatenate([scales * self.region.lift(y), scales], axis=-1)

    def score(self, y: Array) -> Array:
        """Return ``f`` of each row. Trading costs are exact, also outside the region."""
        problem, mandate = self.problem, self.problem.mandate
        costs = np.abs(y - mandate.previous) @ mandate.costs if mandate.costs.any() else 0.0
        if problem.homogeneous:
            ratios = (y @ (self.center - problem.risk_free) - costs) * self.scales(y)[..., 0]
            return np.asarray(self.gain * ratios - self.offset)
        return np.asarray(
            self.gain * (y @ self.center - costs) - dots(y @ self.risk, y) - self.offset
        )

    def exposures(self, y: Array) -> Array:
        """Return ``Mᵀy`` for each row."""
        return (self.scales(y) * y if self.problem.homogeneous else y) @ self.factor

    def read(self, position: Array) -> tuple[Array | None, float]:
        """Return allowed weights near a position, and the share of unit risk that it holds."""
        x, size = position[: self.problem.size], 1.0
        if self.problem.homogeneous:
            # No weights stand for a position without risk, or for one at infinity.
            if not (position[-1] > NEAR * np.abs(x).sum() and (scale := self.scales(x)[0])):
                return None, 0.0
            x, size = x / position[-1], 1 / scale
        for _, centre, level in self.problem.risk_limits:
            move, start = x - self.safe, self.safe - centre
            a, b = (float(row @ self.covariance @ move) for row in (move, start))
            room = max((1 - EXACT) * level**2 - float(start @ self.covariance @ start), 0.0)
            if a + 2 * b > room:
                x = self.safe + (np.sqrt(b * b + a * room) - b) / max(a, TINY) * move
        x = self.region.weights(x)
        return x if self.linear or self.feasible(x[None])[0] else None, size

    def linearised(self, start: Array, prices: Array) -> tuple[Polyhedron, Array]:
        """Return the space cut by a tangent of each limit, and the curvature that these lose."""
        space, bend = self.space, np.zeros((len(start), len(start)))
        for (name, centre, level), price in zip(self.limits, prices, strict=True):
            active, head, offset = np.eye(len(centre), len(start)), np.zeros(len(start)), centre
            if self.problem.homogeneous and name != "unit_risk":
                # Constants multiply the position's last entry.
                active[:, -1], head[-1], offset, level = -centre, level, 0 * centre, 0.0
            away = active @ start - offset
            pull = self.covariance @ away
            risk = max(abs(float(pull @ away)) ** 0.5, float(level + head @ start) / 2, NEAR)
            space = space.cut(pull @ active / risk - head, np.array([level + pull @ offset / risk]))
            bend += price / (2 * risk) * active.T @ self.covariance @ active
        return space, bend

    def feasible(self, rows: Array) -> NDArray[np.bool_]:
        """Tell which rows of weights are allowed, to round-off."""
        region, v = self.region, self.region.lift(rows)
        errors = np.hstack([np.abs(v @ region.A.T - region.b), v @ region.G.T - region.g])
        for _, centre, level in self.problem.risk_limits:
            variances = dots((rows - centre) @ self.covariance, rows - centre)
            errors = np.column_stack([errors, np.sqrt(np.abs(variances)) - level])
        return np.asarray((errors <= ACCURACY).all(1) & (region.weights(v) == rows).all(1))

    def respond(self, point: Array, near: Array | None = None) -> Witness:
        """Return the best portfolio at a point of the set, and its proof. Start from ``near``."""
        if not self.linear:
            return self.responder.witness(point)
        if near is not None:
            self._oracle.point = self.region.lift(near)
        best = self._oracle.solve(self.problem.return_row(self.problem.uncertainty.mean_at(point)))
        weights = self.region.weights(best.point)
        return Witness(point, weights, DualBound(weights, best.multipliers))

    def improve(self, point: Array, near: Array | None) -> Array:
        """Return nearly the best portfolio under limits on risk, by a step or two from ``near``.

        The exact one takes a search for a multiplier, or a cone program.
        """
        gain = linear_row(self.problem, self.problem.uncertainty.mean_at(point))
        x: Array | None = near if near is not None and near.any() else self.safe
        n, rows = len(self.risk), len(self.space.b) + len(self.space.g)
        with suppress(InfeasibleError, SolverError, UnboundedError):
            for _ in range(1 if x is near else 2):
                if x is not None:
                    space, bend = self.linearised(start := self.positions(x), self._prices)
                    linear = gain + 2 * bend @ start
                    bend[:n, :n] += self.risk
                    best = ActiveSetQP(space, bend, start).solve(linear)
                    self._prices = np.maximum(best.multipliers[rows:], self._prices / 2 + _SOFTEST)
                    x = self.read(best.point)[0]
            if x is not None:
                return x
        return self.respond(point).rival


def dots(a: Array, b: Array) -> Array:
    """Return the inner product of each row of ``a`` with that of ``b``."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def unit(rows: Array) -> Array:
    """Scale each row to length 1, leaving zero rows as they are."""
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1.0))
