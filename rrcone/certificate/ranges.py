"""An upper bound on regret over ranges for the weights of signals, from prices at each vertex."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.certificate.record import Guarantee
from rrcone.certificate.roundoff import rounding, score_range
from rrcone.certificate.separable import STACK, priced_maxima
from rrcone.certificate.separable_split import checked_form
from rrcone.problem.covariance import is_factored
from rrcone.problem.decoupled import Decoupled
from rrcone.problem.problem import Problem
from rrcone.problem.sets import SignalRanges


def is_ranged(problem: Problem) -> bool:
    """Tell whether this is plain regret in utility or return, over ranges and a factor form."""
    return (
        isinstance(problem.uncertainty, SignalRanges)
        and is_factored(problem.covariance)
        and problem.is_regret
        and problem.reward == 1
        and not (problem.homogeneous or problem.scaled)
        and problem.rivals is None
    )


def ranges_of(problem: Problem) -> tuple[SignalRanges, Decoupled]:
    """Return the set and the rival's mandate, of a problem that `is_ranged`."""
    within = problem.uncertainty
    assert isinstance(within, SignalRanges)
    return within, checked_form(problem, None)[0]


@dataclass(frozen=True, eq=False)
class RangeProof(Guarantee):
    """Prices that bound the best score at each vertex. Regret is convex, so the worst is at one.

    Attributes
    ----------
    fit
        At the vertex whose corner is ``u``, the prices are ``(1, u) @ fit``.
    vertices, prices
        The exceptions, and a row of prices for each.
    """

    kind = "ranges"

    fit: Array
    vertices: Indices
    prices: Array

    def bound(self, problem: Problem, weights: Array) -> float:
        if not is_ranged(problem):
            return math.inf
        within, form = ranges_of(problem)
        prices = fitted(within, self.fit)
        prices[self.vertices.astype(np.intp)] = self.prices
        best = np.concatenate([*dual_bounds(within, form, np.arange(within.count), prices)])
        return float((best - least_scores(problem, within, weights)).max())


def fitted(within: SignalRanges, fit: Array) -> Array:
    """Return a row of prices for each vertex."""
    return np.asarray(fit[0] + within.corners @ fit[1:])


def dual_bounds(
    within: SignalRanges, form: Decoupled, vertices: Indices, prices: Array
) -> Iterator[Array]:
    """Bound the best score at some vertices, given a row of prices for each: a stack at a time."""
    step, exact = STACK // form.size + 1, np.zeros(form.size)
    for first in range(0, len(vertices), step):
        some = slice(first, first + step)
        yield priced_maxima(form, exact, prices[some], form.pad(within.means_of(vertices[some])))


def least_scores(problem: Problem, within: SignalRanges, weights: Array) -> Array:
    """Bound the score of the weights from below, at each vertex."""
    centre, factor = within.axes()
    central = score_range(problem.own, weights, centre, problem.covariance)[0]
    error = rounding(sum(factor.shape), float(np.abs(weights) @ within.reach) + abs(central))
    return np.asarray(central + within.corners @ (weights @ factor) - error)
