"""Bounds on regret over an ellipsoid of few dimensions, from a polytope around it.

The regret at one mean is convex in that mean, so over a polytope it is greatest at a vertex
(arXiv:1305.0144). Each vertex needs only a dual bound on one classical problem.
"""

import math
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.certificate.corners import moving_columns
from rrcone.certificate.cover import require_cover
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.record import Guarantee
from rrcone.certificate.roundoff import rounding, score_ranges
from rrcone.certificate.separable import STACK, is_separable, priced_maxima
from rrcone.certificate.separable_split import Split, checked_form
from rrcone.certificate.signals import checked_signals, wide_columns
from rrcone.problem.covariance import dense
from rrcone.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class PolytopeProof(Guarantee):
    """Prices at each vertex, as in a `SeparableProof`.

    A vertex has a weight for each of the `wide_columns`. If there are independent errors too, its
    last entry is their length ``δ``, where one below 0 counts as 0. The regret is convex in that
    as well, and their gain ``δ·‖e‖`` is at most ``δ²/4h + h‖e‖²`` for the vertex's ``pulls`` ``h``.
    """

    kind = "polytope"

    vertices: Array
    facets: Indices
    prices: Array
    pulls: Array
    split: Split | None = None

    def bound(self, problem: Problem, weights: Array) -> float:
        if not (is_separable(problem) and problem.uncertainty.round):
            return math.inf
        form, residual = checked_form(problem, self.split)
        signals = checked_signals(problem, form, wide_columns(problem.uncertainty.axes()[1]))
        count, independent = signals.loadings.shape[1], bool(signals.widths.any())
        if self.vertices.shape != (len(self.prices), count + independent):
            raise ValueError("its polytope does not fit the ellipsoid")
        require_cover(self.vertices, self.facets)
        lengths = np.maximum(self.vertices[:, -1], 0.0) * independent
        pulls, x, worst = self.pulls.reshape(len(lengths)), form.lift(weights), -math.inf
        if not (pulls[lengths > 0] > 0).all() or pulls.min() < 0:
            return math.inf
        for first in range(0, len(pulls), step := STACK // form.size + 1):
            some = slice(first, first + step)
            means = signals.centre[: form.assets] + self.vertices[some, :count] @ signals.loadings.T
            pull = pulls[some, None, None, None] * signals.widths
            gain = [pull, -2 * x * pull, x * x * pull] if independent else None
            best = priced_maxima(form, residual, self.prices[some], form.pad(means), gain)
            paid = lengths[some] ** 2 / (4 * np.where(lengths[some] > 0, pulls[some], 1.0))
            own = score_ranges(problem.own, weights, means, problem.covariance)[0]
            worst = np.max(best + paid + rounding(0, paid) - own, initial=worst)
        return float(worst)


@dataclass(frozen=True, eq=False)
class DensePolytopeProof(Guarantee):
    """A `DualBound` at each vertex, which has a weight for each column of ``M`` that is not 0.

    It needs no diagonal part in the covariance, and it serves a Sharpe ratio too.
    """

    kind = "dense-polytope"

    vertices: Array
    facets: Indices
    duals: tuple[DualBound, ...]

    def bound(self, problem: Problem, weights: Array) -> float:
        if not problem.uncertainty.round or problem.scaled or not problem.reward:
            return math.inf
        if problem.rivals is not None or len(self.duals) != len(self.vertices):
            return math.inf
        require_cover(self.vertices, self.facets)
        centre, columns = moving_axes(problem)
        means = centre + self.vertices @ columns.T
        best = DualBound.at_means(problem, self.duals, means, problem.covariance, robust=False)
        return float(
            (best - score_ranges(problem.own, weights, means, problem.covariance)[0]).max()
        )


def moving_axes(problem: Problem) -> tuple[Array, Array]:
    """Return the centre, and the columns of ``M`` that are not 0."""
    centre, factor = problem.uncertainty.axes()
    return centre, dense(factor[:, np.flatnonzero(moving_columns(problem))])
