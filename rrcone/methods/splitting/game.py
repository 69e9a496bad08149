"""The regret game over an ellipsoid, as plain arrays. Portfolios are rows."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.methods.splitting.chart import Chart
from rrcone.problem.problem import Problem
from rrcone.problem.sets import Ellipsoid
from rrcone.solvers.qp import ActiveSetQP, Optimum


class Game:
    """``R(x) = max over rivals y of f(y) − f(x) + ‖Mᵀ(y − x)‖``, with ``f`` the central utility.

    Attributes
    ----------
    factor, risk
        ``M`` and ``λQ``.
    reward
        The central return of each lifted variable, net of costs.
    """

    def __init__(self, problem: Problem) -> None:
        ellipsoid = problem.uncertainty
        assert isinstance(ellipsoid, Ellipsoid)
        self.problem, self.region = problem, problem.region
        self.center, self.factor = ellipsoid.center, ellipsoid.factor
        self.risk = problem.penalty * ellipsoid.covariance
        self.reward = problem.return_row(ellipsoid.center)
        self.assets, self.ball = self.factor.shape
        self._oracle = ActiveSetQP(self.region, self.risk)

    @cached_property
    def gram(self) -> Array:
        """``MMᵀ``."""
        return np.asarray(self.factor @ self.factor.T)

    @cached_property
    def chart(self) -> Chart:
        return Chart(self.region)

    @cached_property
    def exposure(self) -> Array:
        """The matrix ``B`` with ``Mᵀy = Bᵀt`` in the chart."""
        return np.asarray(self._weights.T @ self.factor)

    @cached_property
    def form(self) -> Array:
        """The symmetric matrix ``C`` with ``f(y) = tᵀCt`` in the chart."""
        form = -(self._weights.T @ (self._weights.T @ self.risk).T)
        linear = self.reward @ self.chart.variables / 2
        form[-1] += linear
        form[:, -1] += linear
        form[-1, -1] -= self.region.cost_offset
        return np.asarray(form)

    @cached_property
    def _weights(self) -> sparse.csr_array:
        return sparse.csr_array(self.chart.variables[: self.assets])

    def utility(self, y: Array) -> Array:
        """Return ``f`` of each row. Trading costs are exact, also outside the region."""
        mandate = self.problem.mandate
        costs = np.abs(y - mandate.previous) @ mandate.costs if mandate.costs.any() else 0.0
        return np.asarray(y @ self.center - costs - dots(y @ self.risk, y))

    def feasible(self, rows: Array) -> NDArray[np.bool_]:
        """Tell which rows of weights lie in the region, to round-off."""
        region, v = self.region, self.region.lift(rows)
        errors = np.hstack([np.abs(v @ region.A.T - region.b), v @ region.G.T - region.g])
        return np.asarray((errors <= 1e-10).all(axis=1) & (region.weights(v) == rows).all(axis=1))

    def regrets(self, rivals: Array, x: Array) -> Array:
        """Return the worst regret of ``x`` against each rival."""
        distances = np.linalg.norm((rivals - x) @ self.factor, axis=-1)
        return np.asarray(self.utility(rivals) - self.utility(x) + distances)

    def points(self, rivals: Array, x: Array) -> Array:
        """Return the point ``u`` at which each rival gains most on ``x``."""
        return unit((rivals - x) @ self.factor)

    def respond(self, point: Array, near: Array | None = None) -> Optimum:
        """Return the best portfolio for the mean ``μ̄ + Mu``, starting from ``near``."""
        if near is not None:
            self._oracle.point = self.region.lift(near)
        return self._oracle.solve(self.reward + self.region.pad(self.factor @ point))


def dots(a: Array, b: Array) -> Array:
    """Return the inner product of each row of ``a`` with that of ``b``."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def unit(rows: Array) -> Array:
    """Scale each row to length 1, leaving zero rows as they are."""
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1.0))
