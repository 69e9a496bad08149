"""The least regret against finitely many rivals, by sequential quadratic programming."""

from dataclasses import dataclass, replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.methods.splitting.game import Game, dots, unit
from rrcone.solvers.qp import ActiveSetQP


@dataclass(frozen=True, eq=False)
class Prior:
    """Probabilities on points ``u`` and their rivals, and the lower bound that they give."""

    shares: Array
    points: Array
    rivals: Array
    ceiling: DualBound
    lower: float

    @classmethod
    def of(cls, game: Game, shares: Array, points: Array, rivals: Array) -> "Prior":
        middle = shares @ points
        best = game.respond(middle)
        ceiling = DualBound(game.region.weights(best.point), best.multipliers)
        covariance = game.problem.uncertainty.covariance_at(middle)
        own = ceiling.bound(
            game.problem, game.center + game.factor @ middle, covariance, robust=True
        )
        scores = game.utility(rivals) + dots(rivals @ game.factor, points)
        return cls(shares, points, rivals, ceiling, float(shares @ scores) - own)

    def proof(self) -> PriorProof:
        order = np.argsort(-self.shares, kind="stable")
        atoms = tuple(Witness(self.points[j], self.rivals[j]) for j in order)
        return PriorProof(self.shares[order], atoms, self.ceiling)


class Master:
    """Minimises ``max_j f(y_j) − f(x) + ‖Mᵀ(y_j − x)‖`` over ``x``.

    A step linearises each norm, and restores the lost curvature with the proximal term
    ``‖Mᵀ(x − x₀)‖² / 2d``, where ``d`` is the prior's harmonic mean of the norms.
    """

    def __init__(self, game: Game, rivals: Array, x: Array, shares: Array) -> None:
        self.game, self.rivals, self.x, self.shares = game, rivals, x, shares
        self._utilities, self._exposures = game.utility(rivals), rivals @ game.factor
        self.regrets = self._regrets(x)

    def step(self) -> Prior:
        """Move ``x`` downhill, and return the step's multipliers as a prior."""
        game, x = self.game, self.x
        away = self._exposures - x @ game.factor
        distances, points = np.linalg.norm(away, axis=1), unit(away)
        distances = np.maximum(distances, 1e-3 * distances.max() or 1.0)
        weight = self.shares @ (1 / distances) if self.shares.any() else 1 / distances.mean()
        slopes = points @ game.factor.T
        heights = self.regrets - self.regrets.max()

        # Only rivals that bind at the answer matter, so the others join when they would bind.
        used = self.shares > 0
        excess = heights
        while True:
            waiting = np.flatnonzero(~used)
            used[waiting[np.argsort(-excess[waiting])[: max(30, used.sum())]]] = True
            rows = np.flatnonzero(used)
            target, level, shares = self._program(slopes[rows], heights[rows], weight)
            excess = heights - slopes @ (target - x) - level
            if excess[~used].max(initial=0.0) <= 0.1 * abs(level):
                break
        self._advance(target)
        self.shares = np.zeros(len(used))
        self.shares[rows] = shares
        held = np.flatnonzero(self.shares)
        return Prior.of(game, self.shares[held], points[held], self.rivals[held])

    def _program(self, slopes: Array, heights: Array, weight: float) -> tuple[Array, float, Array]:
        """Minimise ``t − f(v)`` and the proximal term, with ``heights − slopes·(v − x) ≤ t``."""
        game, region, x = self.game, self.game.region, self.x
        n, size = game.assets, region.size
        metric = weight / 2 * game.gram
        quadratic = np.zeros((size + 1, size + 1))
        quadratic[:n, :n] = game.risk + metric
        # t is measured in a unit that makes its slight curvature like the weights' own.
        curvature = float(np.trace(quadratic)) / n or 1.0
        quadratic[-1, -1] = curvature
        span = 10 * np.sqrt(curvature * (np.abs(self.regrets).max() + 1e-3 * curvature))
        rows = np.column_stack([region.pad(-slopes), np.full(len(slopes), -span)]) / span
        lifted = replace(
            region,
            A=np.column_stack([region.A, np.zeros(len(region.b))]),
            G=np.vstack([np.column_stack([region.G, np.zeros(len(region.g))]), rows]),
            g=np.r_[region.g, -(heights + slopes @ x) / span],
            lower=np.r_[region.lower, -np.inf],
            upper=np.r_[region.upper, np.inf],
        )
        linear = np.r_[game.reward + region.pad(2 * metric @ x), -span]
        best = ActiveSetQP(lifted, quadratic, np.r_[region.lift(x), 0.0]).solve(linear)
        shares = np.maximum(best.multipliers[-len(slopes) :], 0.0)
        if not shares.any():
            shares[np.argmax(heights)] = 1.0
        return region.weights(best.point), span * float(best.point[-1]), shares / shares.sum()

    def _advance(self, target: Array) -> None:
        """Take the longest of a few steps toward ``target`` that lowers the regret."""
        for length in (1.0, 0.5, 0.2, 0.05, 0.01):
            x = self.game.region.weights(self.x + length * (target - self.x))
            regrets = self._regrets(x)
            if regrets.max() <= self.regrets.max():
                self.x, self.regrets = x, regrets
                return

    def _regrets(self, x: Array) -> Array:
        distances = np.linalg.norm(self._exposures - x @ self.game.factor, axis=1)
        return np.asarray(self._utilities - self.game.utility(x) + distances)
