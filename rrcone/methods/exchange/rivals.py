"""The master's step against rivals over a ball, which needs no cone program."""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import FLAT, NEAR
from rrcone.certificate.prior import PriorProof, Witness, least_exposure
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
# A distance or a regret is taken to be at least this share of its like, to keep the step scaled.
_SMALL = 1e-3


class Rivals:
    """``max_j f(y_j) − f(x) + ‖Mᵀ(y_j − x)‖``, for sequential quadratic programming.

    A step linearises each norm, and restores the lost curvature with the proximal term
    ``‖Mᵀ(x − x₀)‖² / 2d``, where ``d`` is the harmonic mean of the norms under ``shares``. It does
    the same to each limit on risk, with the limit's last multiplier.

    Attributes
    ----------
    size
        The share of unit risk that Sharpe weights hold. If ``relaxed`` it may fall below 1, which
        makes the problem convex, and its prior the best.
    """

    def __init__(
        self, game: Game, rows: Array, shares: Array, relaxed: float | None = None
    ) -> None:
        self.game, self.rows, self.shares = game, rows, shares
        self.scores, self.exposures = game.rival.score(rows), game.rival.exposures(rows)
        self.relaxed, self.size = relaxed is not None, 1.0 if relaxed is None else relaxed
        self._floors = least_exposure(game.problem) * ~rows.any(axis=1) if self.relaxed else 0.0

    def regrets(self, problem: Problem, x: Array, size: float | None = None) -> Array:
        own, size = self.game.own, self.size if size is None else size
        distances = np.linalg.norm(self.exposures - size * own.exposures(x), axis=1)
        score = size * (own.score(x) + own.offset) - own.offset
        return np.asarray(self.scores - score + np.maximum(distances, self._floors))

    def step(self, problem: Problem, run: SolveContext, x: Array, used: Indices) -> Step:
        game, n, regrets = self.game, self.game.assets, self.regrets(problem, x)
        start = self.size * game.own.positions(x)
        away = self.exposures - start[:n] @ game.factor
        distances = np.linalg.norm(away, axis=1)
        floored = distances < (1 + NEAR) * self._floors
        points = unit(away) * ~floored[:, None]
        distances = np.maximum(distances, _SMALL * distances.max() or 1.0)
        weight = self.shares @ (~floored / distances) or 1 / distances.mean()
        move, level, prices = self._program(start, points[used], regrets[used], weight)
        excess = regrets - regrets.max() - points @ (move[:n] @ game.factor) - level

        def finish() -> Reply:
            self.shares = shares = np.zeros(len(regrets))
            shares[used], best = prices, x
            for length in _LENGTHS:
                trial, size = game.own.read(start + length * move)
                trial, size = x if trial is None else trial, min(size, 1) if self.relaxed else 1.0
                if self.regrets(problem, trial, size).max() <= regrets.max():
                    best, self.size = trial, size
                    break
            if problem.homogeneous and not self.relaxed:
                return Reply(best, None, -np.inf, shares)
            held = np.flatnonzero(shares)
            return Reply(best, *prior_of(game, shares[held], points[held], self.rows[held]), shares)

        return Step(excess - _OVERLOOKED * abs(level), finish)

    def _program(
        self, start: Array, points: Array, regrets: Array, weight: float
    ) -> tuple[Array, float, Array]:
        """Minimise ``t − f(v)`` and the proximal terms, with linearised regrets at most ``t``."""
        game, own, n, size = self.game, self.game.own, self.game.assets, len(start)
        space, quadratic = own.linearised(start, game.prices)
        if game.problem.homogeneous and not self.relaxed:
            space = space.cut(-space.G[len(own.space.g)], np.array([FLAT - 1]))
        quadratic[:n, :n] += weight / 2 * game.gram
        linear = own.reward + 2 * quadratic @ start
        quadratic = np.pad(quadratic, (0, 1))
        quadratic[:n, :n] += own.risk
        # t is measured in a unit that makes its slight curvature like the weights' own.
        quadratic[-1, -1] = curvature = float(np.trace(quadratic[:n, :n])) / n or 1.0
        span = 10 * np.sqrt(curvature * (np.abs(regrets).max() + _SMALL * curvature))
        slopes = space.pad(points @ game.factor.T)
        rows = np.column_stack([-slopes / span, np.full(len(slopes), -1.0)])
        lifted = replace(
            space,
            A=np.column_stack([space.A, np.zeros(len(space.b))]),
            G=np.vstack([np.column_stack([space.G, np.zeros(len(space.g))]), rows]),
            g=np.r_[space.g, (regrets.max() - regrets - slopes @ start) / span],
            lower=np.r_[space.lower, -np.inf],
            upper=np.r_[space.upper, np.inf],
        )
        best = ActiveSetQP(lifted, quadratic, np.r_[start, 0.0]).solve(np.r_[linear, -span])
        multipliers = np.maximum(best.multipliers[len(space.b) + len(own.space.g) :], 0.0)
        game.prices, shares = multipliers[: len(own.limits)], multipliers[-len(slopes) :]
        if not shares.any():
            shares[np.argmax(regrets)] = 1.0
        return best.point[:size] - start, span * float(best.point[-1]), shares / shares.sum()


def prior_of(game: Game, shares: Array, points: Array, rivals: Array) -> tuple[PriorProof, float]:
    """Return the proof of a prior on points ``u`` and their rivals, and its bound."""
    own, middle = game.own, shares @ points / game.own.gain
    ceiling = own.respond(middle).ceiling
    assert ceiling is not None
    mean = own.center + game.factor @ middle
    best = own.gain * ceiling.bound(own.problem, mean, own.covariance, robust=True) - own.offset
    scores = game.rival.score(rivals) + dots(game.rival.exposures(rivals), points)
    if game.problem.homogeneous:
        scores += least_exposure(game.problem) * ~(rivals.any(axis=1) | points.any(axis=1))
    order = np.argsort(-shares, kind="stable")
    atoms = tuple(Witness(points[j], rivals[j]) for j in order)
    return PriorProof(shares[order], atoms, ceiling), float(shares @ scores) - best
