"""One side of the regret game, as plain arrays. Portfolios are rows."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.prior import Witness
from rrcone.methods.best_response import BestResponse
from rrcone.methods.context import SolveContext
from rrcone.methods.feasibility import feasible_portfolio
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import moments_of
from rrcone.solvers.qp import ActiveSetQP


class Player:
    """The portfolio or its rival. At the mean ``μ̄ + Mu`` it scores ``f(y) + uᵀMᵀy``.

    Attributes
    ----------
    risk, reward
        ``λQ``, and the central return of each lifted variable, net of costs.
    linear
        Whether its best response is one quadratic program over its region.
    """

    def __init__(self, problem: Problem, run: SolveContext) -> None:
        self.problem, self.run, self.region = problem, run, problem.region
        self.center, self.factor, self.covariance = moments_of(problem)
        self.risk, self.reward = problem.penalty * self.covariance, problem.return_row(self.center)
        self.responder = BestResponse(problem, run)
        self.linear = bool(problem.reward) and not (problem.homogeneous or problem.has_risk_limit)

    @cached_property
    def safe(self) -> Array:
        """Weights that meet the nonlinear limits with the most room."""
        return feasible_portfolio(self.problem, self.run)[0]

    @cached_property
    def _oracle(self) -> ActiveSetQP:
        return ActiveSetQP(self.region, self.risk)

    def score(self, y: Array) -> Array:
        """Return ``f`` of each row. Trading costs are exact, also outside the region."""
        mandate = self.problem.mandate
        costs = np.abs(y - mandate.previous) @ mandate.costs if mandate.costs.any() else 0.0
        return np.asarray(y @ self.center - costs - dots(y @ self.risk, y))

    def exposures(self, y: Array) -> Array:
        """Return ``Mᵀy`` for each row."""
        return y @ self.factor

    def feasible(self, rows: Array) -> NDArray[np.bool_]:
        """Tell which rows of weights lie in the region, to round-off."""
        region, v = self.region, self.region.lift(rows)
        errors = np.hstack([np.abs(v @ region.A.T - region.b), v @ region.G.T - region.g])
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


def dots(a: Array, b: Array) -> Array:
    """Return the inner product of each row of ``a`` with that of ``b``."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def unit(rows: Array) -> Array:
    """Scale each row to length 1, leaving zero rows as they are."""
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1.0))
