"""A bound that prices the limits on which assets are held: the perspective relaxation.

Once the coupling limits have prices, each asset is worth one number if it is left empty and another
if it is held. No selection gains more than the ``max_assets`` largest differences.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rrcone.base.arrays import Array, Mask
from rrcone.base.tolerances import FEASIBILITY
from rrcone.certificate.record import Record
from rrcone.certificate.roundoff import rounding
from rrcone.certificate.separable import calmest, priced_shares, total_of
from rrcone.certificate.separable_split import Split, checked_form
from rrcone.problem.constraints.selection import Selection
from rrcone.problem.decoupled import Decoupled
from rrcone.problem.problem import Problem


def has_perspective(problem: Problem) -> bool:
    """Tell whether there are name limits, and the score is a quadratic under one covariance."""
    certain = problem.uncertainty.fixed_covariance is not None
    return certain and not problem.homogeneous and problem.mandate.selection is not None


def scored(problem: Problem, form: Decoupled) -> Decoupled:
    """Return the form without its costs, if the objective ignores the return."""
    return form if problem.reward else replace(calmest(form), aversion=form.aversion)


def positions(form: Decoupled, selection: Selection) -> Iterator[tuple[int, Decoupled, Mask]]:
    """Yield each side (0, 1, −1), the form narrowed to it, and the coordinates that may take it.

    A factor is no holding, so it has its whole interval on side 0.
    """
    n, empty, least = form.assets, selection.empty, max(selection.least - FEASIBILITY, 0.0)
    far = np.full(n, math.inf)
    spans = {0: (empty, empty), 1: (empty + least, far), -1: (-far, empty - least)}
    for side, (start, end) in spans.items():
        low, high = form.low.copy(), form.high.copy()
        low[:n], high[:n] = np.maximum(low[:n], start), np.minimum(high[:n], end)
        allowed = low <= high
        if side:
            allowed[:n] &= (low[:n] != empty) | (high[:n] != empty)
            allowed[n:] = False
        if allowed.any():
            yield side, replace(form, low=low, high=np.maximum(low, high)), allowed


@dataclass(frozen=True, eq=False)
class PerspectiveBound(Record):
    """Prices under which no portfolio within the name limits scores more than some number.

    Attributes
    ----------
    prices
        One for each of `Decoupled.limits`.
    split
        See `checked_form`.
    limit, limit_point
        The price of ``target_return``, before costs, and the point at which it is taken.
    """

    kind = "perspective-ceiling"

    prices: Array
    split: Split | None = None
    limit: float = 0.0
    limit_point: Array | None = None

    def bound(self, problem: Problem, mean: Array, covariance: Array, *, robust: bool) -> float:
        """Bound the score at a mean, as a `DualBound` does."""
        if (selection := problem.mandate.selection) is None or not has_perspective(problem):
            return math.inf
        form, residual = checked_form(problem, self.split)
        form, slope, owed = scored(problem, form), problem.reward * mean, 0.0
        if problem.target is not None and self.limit > 0:
            if robust and self.limit_point is not None:
                mean = problem.uncertainty.mean_at(self.limit_point)
            slope, owed = slope + self.limit * mean, self.limit * problem.target
        empty, held = np.full((2, form.size), -math.inf)
        paid = np.zeros((1, 0))
        for side, narrowed, allowed in positions(form, selection):
            shares, paid = priced_shares(
                narrowed, residual, self.prices[None], form.pad(slope)[None]
            )
            best = held if side else empty
            best[allowed] = np.maximum(best, shares[0])[allowed]
        if not np.isfinite(np.maximum(empty, held)).all():
            return math.inf
        # Any price of a name is valid. The best is the gain of the first asset to be left out.
        gains = np.sort(np.append((held - empty)[: form.assets], 0.0))[::-1]
        if math.isinf(price := max(float(gains[selection.most]), 0.0)):
            return math.inf
        parts = np.r_[np.maximum(empty, held - price), paid[0], price * selection.most, -owed]
        return float(total_of(parts[None])[0]) + rounding(0, abs(owed))
