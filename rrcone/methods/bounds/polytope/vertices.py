"""The regret of given weights at points around the ball, with what proves it there."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import NEAR, TINY
from rrcone.certificate.polytope import DensePolytopeProof, PolytopeProof, moving_axes
from rrcone.certificate.record import Guarantee
from rrcone.certificate.signals import checked_signals, wide_columns
from rrcone.errors import SolverError, UnboundedError
from rrcone.methods.engine.decoupling import Decoupling
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.oracle.priced import Priced
from rrcone.methods.kernels import newton

# The dual value is in error by the square of this residual.
_ACCURACY = 2e-5


class Solved(NamedTuple):
    """For each point: its regret, how fast that rises along its ray, its rival and its proof."""

    values: Array
    slopes: Array
    rivals: Array
    proofs: Array


class Vertices(ABC):
    """With ``independent`` errors, the last of a point's ``size`` entries is their length."""

    size: int
    independent = False

    def __init__(self, game: Game, x: Array) -> None:
        self.game, self.problem, self.x = game, game.problem, x

    @abstractmethod
    def solve(self, points: Array, near: Solved | None) -> Solved:
        """Solve each row, from what was found at a point nearby."""

    @abstractmethod
    def proof(self, vertices: Array, facets: Indices, proofs: Array) -> Guarantee: ...

    def _own(self, means: Array) -> Array:
        return self.problem.own.scores(self.x, means, self.problem.covariance)


class ByOracle(Vertices):
    """Any classical problem, one at a time."""

    def __init__(self, game: Game, x: Array) -> None:
        super().__init__(game, x)
        self.centre, self.columns = moving_axes(self.problem)
        self.size = self.columns.shape[1]

    def solve(self, points: Array, near: Solved | None) -> Solved:
        game, deviations, found = self.game, points @ self.columns.T, []
        means, middle = self.centre + deviations, self.problem.uncertainty.middle
        start = None if near is None else near.rivals
        try:
            for each in game.oracle.respond(means, game.rival.covariance, lambda _: middle, start):
                found.append(each)
                if near is not None and game.run.stopped():
                    found += found[-1:] * (len(points) - len(found))
                    break
        except UnboundedError:
            raise SolverError("A rival can gain without limit just outside the set.") from None
        rivals = np.array([each.rival for each in found])
        slopes = np.vecdot(game.rival.scaled(rivals) - game.own.scaled(self.x), deviations)
        values = np.array([each.score for each in found]) - self._own(means)
        return Solved(values, slopes, rivals, np.array([each.dual for each in found]))

    def proof(self, vertices: Array, facets: Indices, proofs: Array) -> Guarantee:
        return DensePolytopeProof(vertices, facets, tuple(proofs))


class ByPrices(Vertices):
    """Batches, by Newton's method. A proof is a row of prices, then ``h`` and its ``δ``."""

    def __init__(self, game: Game, x: Array, given: Decoupling) -> None:
        super().__init__(game, x)
        self.form, self.split, self.priced = (
            given.rival,
            given.split,
            Priced(game.rival, given.rival),
        )
        columns = wide_columns(self.problem.uncertainty.axes()[1])
        self.signals = checked_signals(self.problem, self.form, columns)
        self.independent = bool(self.signals.widths.any())
        self.size = len(columns) + self.independent

    def solve(self, points: Array, near: Solved | None) -> Solved:
        form, signals, x, n = self.form, self.signals, self.x, len(self.x)
        if near is None:
            some = self._first(points)
            near = self.solve(points, some) if self.independent else some
        deviations = points[:, : signals.loadings.shape[1]] @ signals.loadings.T
        means, widths = signals.centre[:n] + deviations, signals.widths[:n]
        lengths, pull = np.maximum(points[:, -1], 0.0) * self.independent, None
        pulls, steep = 0 * lengths, newton.steepness(form, signals.widths) / newton.CONCAVE
        if self.independent:
            pulls = self._pulls(lengths, near, steep)
            pull = newton.Pull(pulls, signals.widths)
        moved = means - pulls[:, None] * (2 * widths * x)
        found = self.priced.maximise(moved, 1.0, near.rivals, near.proofs[:, :-2], _ACCURACY, pull)
        rivals, slack = found.points[:, :n], form.limits - form.usage(found.points)
        squares = (rivals - x) ** 2 @ widths
        errors = pulls * squares + lengths**2 / (4 * pulls + TINY)
        best = form.score(found.points, form.pad(means)) + np.vecdot(found.prices, slack) + errors
        values = np.where(found.feasible, best - self._own(means), np.inf)
        slopes = np.vecdot(rivals - x, deviations) + errors
        return Solved(values, slopes, rivals, np.column_stack([found.prices, pulls, lengths]))

    def _pulls(self, lengths: Array, near: Solved, steep: float) -> Array:
        """Return ``h``, which is best at ``δ`` over twice the rival's distance from the weights.

        Beyond ``aversion / steep`` it needs a higher price on risk, which wastes that limit's room.
        """
        form, n = self.form, len(self.x)
        squares = (near.rivals - self.x) ** 2 @ self.signals.widths[:n] + NEAR**2
        pulls = np.minimum(lengths / (2 * np.sqrt(squares)), form.aversion / steep + TINY)
        if form.balls:
            room = np.maximum(form.limits[-1] - form.usage(form.lift(near.rivals))[:, -1], 0.0)
            pulls = np.maximum(pulls, lengths / (2 * np.sqrt(squares + steep * room)))
        # A larger h drives the rival further away, so the plain iteration can oscillate.
        last, before = near.proofs[:, -2:].T
        alike = np.abs(lengths - before) < 0.3 * before
        pulls = np.where(alike, np.cbrt(pulls**2 * last * lengths / (before + TINY)), pulls)
        return np.asarray(pulls if form.balls else np.minimum(pulls, form.aversion / steep + TINY))

    def _first(self, points: Array) -> Solved:
        """Start every point from the best rival under one random mean of the set."""
        axes, count = self.game.axes, len(points)
        point = axes.support(self.game.run.rng.standard_normal((1, axes.size)))
        found = self.priced.maximise(axes.means(point), accuracy=_ACCURACY)
        rivals, proofs = found.points[:, : len(self.x)], np.pad(found.prices, ((0, 0), (0, 2)))
        return Solved(
            np.zeros(count), np.zeros(count), rivals.repeat(count, 0), proofs.repeat(count, 0)
        )

    def proof(self, vertices: Array, facets: Indices, proofs: Array) -> Guarantee:
        return PolytopeProof(
            vertices, facets, proofs[:, :-2].copy(), proofs[:, -2].copy(), self.split
        )
