"""A bound on Sharpe regret from separable bounds at a few levels of the rival's risk.

A rival ``y`` of risk ``s`` beats weights ``x`` of unit risk by ``(μᵀy − s·μᵀx)/s``. The numerator
is regret in return, under the cap ``s²`` on variance, of the position ``s·x``. At fixed prices its
separable bound is convex in ``s``, so over a band of risk the quotient is largest at an end.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.record import Guarantee
from rrcone.certificate.roundoff import deviations, rounding, score_range
from rrcone.certificate.saddle import worst_score
from rrcone.certificate.separable import SeparableProof, calmest, priced_maximum
from rrcone.certificate.separable_split import Split, checked_form, checked_spread
from rrcone.problem.decoupled import Ball, Decoupled, Spread
from rrcone.problem.problem import Problem

# Beside a typical asset's risk, a floor below this magnifies round-off too much.
_LEAST_RISK = 1e-3


def has_levels(problem: Problem) -> bool:
    """Tell whether this is Sharpe regret, with all portfolios as rivals and one covariance."""
    within = problem.uncertainty
    plain = problem.homogeneous and not (problem.scaled or within.finite)
    return plain and problem.rivals is None and within.fixed_covariance is not None


def capped(form: Decoupled, risk: float) -> Decoupled:
    """Return the mandate with a limit on total risk, whose price comes last."""
    return replace(form, balls=(*form.balls, Ball("risk", np.zeros(form.size), risk**2)))


def risk_range(
    problem: Problem, form: Decoupled, residual: Array, floor: Array
) -> tuple[float, float] | None:
    """Bound every rival's risk on both sides, if these prices for the least variance allow."""
    least = -priced_maximum(calmest(form), residual, floor, np.zeros(form.size))
    sigma = deviations(problem.covariance)
    grosses = [np.abs(centre).sum() + level for _, centre, level in problem.mandate.distances]
    most = min([problem.region.gross, *grosses]) * float(sigma.max())
    for _, centre, level in problem.risk_limits:
        error = rounding(problem.size, float(sigma @ np.abs(centre)) ** 2)
        most = min(most, level + math.sqrt(abs(centre @ problem.covariance @ centre) + error))
    least = math.sqrt(max(least, 0.0)) * (1 - rounding(0, 1.0))
    most *= 1 + rounding(problem.size, 1.0)
    return (least, most) if _LEAST_RISK < least <= most < math.inf else None


class Levels:
    """What has been checked of a problem, and weights whose regret is to be bounded.

    Attributes
    ----------
    position
        The weights at unit risk.
    cash
        Their regret against cash.
    """

    def __init__(
        self, problem: Problem, weights: Array, form: Decoupled, residual: Array, spread: Spread
    ) -> None:
        within, covariance = problem.uncertainty, problem.covariance
        self._form, self._residual, self._spread = form, residual, spread
        self.position = position = problem.exposure(weights, covariance)
        self.cash = -worst_score(problem.own, weights, None)[0] if position.any() else math.inf
        # The position is as uncertain as the variance that scales it.
        error = rounding(problem.size, float(deviations(covariance) @ np.abs(position)) ** 2)
        self._own = score_range(problem.own, weights, *within.parameters(within.middle))[0]
        self._own -= 2 * error * float(within.reach @ np.abs(position))

    def regret(self, proof: SeparableProof, risk: float) -> float:
        """Bound the regret against the rivals who have exactly this risk."""
        form = capped(self._form, risk)
        ratio = proof.best_gain(risk * self.position, form, self._residual, self._spread) / risk
        return ratio - self._own + rounding(0, abs(ratio) + abs(self._own))


@dataclass(frozen=True, eq=False)
class LevelProof(Guarantee):
    """Prices for each band of the rival's risk.

    Attributes
    ----------
    floor
        Prices that bound the least variance from below. The first band starts there.
    knots
        The risks at which one band ends and the next begins.
    bands
        A proof for each, with one more price for the limit on risk.
    split, envelope
        As in a `SeparableProof`, for all the bands.
    """

    kind = "levels"

    floor: Array
    knots: Array
    bands: tuple[SeparableProof, ...]
    split: Split | None = None
    envelope: Array | None = None

    def bound(self, problem: Problem, weights: Array) -> float:
        if not has_levels(problem):
            return math.inf
        form, residual = checked_form(problem, self.split)
        if (span := risk_range(problem, form, residual, self.floor)) is None:
            return math.inf
        levels = Levels(
            problem, weights, form, residual, checked_spread(problem, form, self.envelope)
        )
        if math.isinf(levels.cash):
            return math.inf
        edges = [span[0], *np.sort(np.clip(self.knots, *span)), span[1]]
        bands = zip(self.bands, pairwise(edges), strict=True)
        ends = [levels.regret(proof, risk) for proof, band in bands for risk in band]
        return float(np.max([levels.cash, *ends]))
