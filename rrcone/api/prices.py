"""The price of each limit: the multipliers of the classical problem at the worst mean.

For regret that is the prior's mean, whose classical portfolio is the minimax-regret one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rrcone.api import routing
from rrcone.base import blas
from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR, TINY
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.prior import PriorProof, expected_parameters
from rrcone.certificate.saddle import Saddle, is_fractional
from rrcone.errors import RRConeError
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.oracle import Oracle
from rrcone.methods.fractional import tangent_covariance
from rrcone.methods.request import Request
from rrcone.problem.covariance import Covariance
from rrcone.problem.problem import Problem
from rrcone.storage.records import Evidence


@dataclass(frozen=True, eq=False)
class Prices:
    """In the user's units, for each unit that a limit is eased.

    Attributes
    ----------
    named
        In the order of `Mandate.limit_names`. That of a row is negative on its lower side.
    lower, upper
        For the bounds on each weight.
    risks
        For ``target_return``, ``max_variance`` and ``max_tracking_error``.
    """

    named: Array
    lower: Array
    upper: Array
    risks: dict[str, float]


def prices_of(evidence: Evidence, weights: Array) -> Prices | None:
    """Return ``None`` where the certificate has no proof about the optimum, or a solve fails."""
    if (optimum := evidence.certificate.optimum) is None:
        return None
    problem = evidence.problem.normalised(evidence.units)
    x, worth = problem.inward(weights), problem.value_unit
    own, run = replace(_on_selection(problem.own, x), adversary="fortuitous"), SolveContext()
    try:
        with blas.limited(1):
            if isinstance(optimum, PriorProof):
                shares, dual = optimum.shares(), optimum.dual
                mean, covariance = expected_parameters(problem, shares, optimum.atoms)
                if problem.own.mandate.selection or not isinstance(dual, DualBound):
                    point = shares @ np.array([atom.point for atom in optimum.atoms])
                    responses = Oracle.of(own, run).respond(mean[None], covariance, lambda _: point)
                    dual = next(responses).dual
                if problem.scaled:
                    scores = [atom.rival_score(problem) for atom in optimum.atoms]
                    worth /= abs(float(shares @ scores))
            else:
                mean, covariance, dual = _saddle(problem, own, optimum, x, run)
    except RRConeError:
        return None
    if problem.homogeneous:
        worth /= math.sqrt(max(float(x @ covariance @ x), TINY))
    return _read(own, dual, mean, covariance, worth)


def _on_selection(problem: Problem, x: Array) -> Problem:
    """Return the convex problem in which the same assets are held."""
    mandate = problem.mandate
    if (selection := mandate.selection) is None:
        return problem
    lower, upper = selection.bounds(np.sign(x - selection.empty), mandate.lower, mandate.upper)
    return replace(problem, mandate=replace(mandate.relaxed(), lower=lower, upper=upper))


def _saddle(
    problem: Problem, own: Problem, saddle: object, x: Array, run: SolveContext
) -> tuple[Array, Covariance, DualBound]:
    if problem.mandate.selection is not None:
        saddle = routing.solve(own, run, Request()).certificate.optimum
    if not isinstance(saddle, Saddle) or not isinstance(saddle.dual, DualBound):
        raise RRConeError("no multipliers")
    mean, covariance = own.uncertainty.parameters(saddle.point)
    if is_fractional(own):
        covariance = tangent_covariance(own.scenarios, saddle.point, x)
    return mean, covariance, saddle.dual


def _read(
    problem: Problem, dual: DualBound, mean: Array, covariance: Covariance, worth: float
) -> Prices:
    region, mandate, n, x = problem.region, problem.mandate, problem.size, dual.anchor
    slope, weight = dual.slope(problem, mean, covariance)
    if region.impact:
        slope[:n] -= weight * region.impact.slope(x)
    named = region.prices(dual.multipliers[None], slope[None])[0]
    rows = np.vstack([mandate.rows, mandate.soft_rows.rows])
    gain = slope[:n] + weight * region.cost[:n] - named[: len(rows)] @ rows
    # Past a bound that lies on a kink, a weight pays the rates of the kink's other side.
    bounds = []
    for way in (-1.0, 1.0):
        net, tolls = gain.copy(), iter(named[len(rows) :])
        for kink in mandate.kinks:
            sides = np.where(np.abs(x - kink.centre) <= NEAR, way, np.sign(x - kink.centre))
            net -= weight * kink.rates(sides) + sides * (0 if kink.limit is None else next(tolls))
        bounds.append(worth * np.maximum(way * net, 0.0))
    units, limit = problem.units, worth * max(dual.limit, 0.0)
    tracking = 2 * worth * max(dual.tracking, 0.0) * (mandate.max_tracking_error or 0.0)
    risks = {
        "target_return": limit / units.returns,
        "max_variance": limit / units.variances,
        "max_tracking_error": tracking / math.sqrt(units.variances),
    }
    return Prices(worth * named, bounds[0], bounds[1], risks)
