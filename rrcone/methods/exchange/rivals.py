"""The master's step against rivals over a ball, which needs no cone program."""

from dataclasses import dataclass, replace

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.methods.context import SolveContext
from rrcone.methods.exchange.game import Game
from rrcone.methods.exchange.player import dots, unit
from rrcone.methods.finite.master import Reply, Step
from rrcone.problem.problem import Problem
from rrcone.solvers.qp import ActiveSetQP

# The shares of a step that are tried, in turn.
_LENGTHS = (1.0, 0.5, 0.2, 0.05, 0.01)
# A step is only a model's, so a rival may exceed its level by this share of the promised gain.
_OVERLOOKED = 0.1


@dataclass(frozen=True, eq=False)
class Rivals:
    """``max_j f(y_j) − f(x) + ‖Mᵀ(y_j − x)‖``, for sequential quadratic programming.

    A step linearises each norm, and restores the lost curvature with the proximal term
    ``‖Mᵀ(x − x₀)‖² / 2d``, where ``d`` is the harmonic mean of the norms under ``shares``.
    """

    game: Game
    scores: Array
    exposures: Array
    rows: Array
    shares: Array

    def regrets(self, problem: Problem, x: Array) -> Array:
        distances = np.linalg.norm(self.exposures - self.game.own.exposures(x), axis=1)
        return np.asarray(self.scores - self.game.own.score(x) + distances)

    def step(self, problem: Problem, run: SolveContext, x: Array, used: Indices) -> Step:
        game, regrets = self.game, self.regrets(problem, x)
        away = self.exposures - game.own.exposures(x)
        distances, points = np.linalg.norm(away, axis=1), unit(away)
        distances = np.maximum(distances, 1e-3 * distances.max() or 1.0)
        weight = self.shares @ (1 / distances) if self.shares.any() else 1 / distances.mean()
        target, level, prices = self._program(x, points[used], regrets[used], weight)
        excess = regrets - regrets.max() - points @ ((target - x) @ game.factor) - level

        def finish() -> Reply:
            shares = np.zeros(len(regrets))
            shares[used] = prices
            held = np.flatnonzero(shares)
            trials = (game.own.region.weights(x + length * (target - x)) for length in _LENGTHS)
            better = (y for y in trials if self.regrets(problem, y).max() <= regrets.max())
            prior, lower = prior_of(game, shares[held], points[held], self.rows[held])
            return Reply(next(better, x), prior, lower, shares)

        return Step(excess - _OVERLOOKED * abs(level), finish)

    def _program(
        self, x: Array, points: Array, regrets: Array, weight: float
    ) -> tuple[Array, float, Array]:
        """Minimise ``t − f(v)`` and the proximal term, with linearised regrets at most ``t``."""
        game, own, region = self.game, self.game.own, self.game.own.region
        n, size, slopes = game.assets, region.size, points @ game.factor.T
        metric = weight / 2 * game.gram
        quadratic = np.zeros((size + 1, size + 1))
        quadratic[:n, :n] = own.risk + metric
        # t is measured in a unit that makes its slight curvature like the weights' own.
        curvature = float(np.trace(quadratic)) / n or 1.0
        quadratic[-1, -1] = curvature
        span = 10 * np.sqrt(curvature * (np.abs(regrets).max() + 1e-3 * curvature))
        rows = np.column_stack([region.pad(-slopes), np.full(len(slopes), -span)]) / span
        lifted = replace(
            region,
            A=np.column_stack([region.A, np.zeros(len(region.b))]),
            G=np.vstack([np.column_stack([region.G, np.zeros(len(region.g))]), rows]),
            g=np.r_[region.g, (regrets.max() - regrets - slopes @ x) / span],
            lower=np.r_[region.lower, -np.inf],
            upper=np.r_[region.upper, np.inf],
        )
        linear = np.r_[own.reward + region.pad(2 * metric @ x), -span]
        best = ActiveSetQP(lifted, quadratic, np.r_[region.lift(x), 0.0]).solve(linear)
        shares = np.maximum(best.multipliers[-len(slopes) :], 0.0)
        if not shares.any():
            shares[np.argmax(regrets)] = 1.0
        return region.weights(best.point), span * float(best.point[-1]), shares / shares.sum()


def prior_of(game: Game, shares: Array, points: Array, rivals: Array) -> tuple[PriorProof, float]:
    """Return the proof of a prior on points ``u`` and their rivals, and its bound."""
    own, middle = game.own, shares @ points
    ceiling = own.respond(middle).ceiling
    assert ceiling is not None
    mean = own.center + game.factor @ middle
    best = ceiling.bound(own.problem, mean, own.covariance, robust=True)
    scores = game.rival.score(rivals) + dots(game.rival.exposures(rivals), points)
    order = np.argsort(-shares, kind="stable")
    atoms = tuple(Witness(points[j], rivals[j]) for j in order)
    return PriorProof(shares[order], atoms, ceiling), float(shares @ scores) - best
