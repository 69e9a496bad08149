"""Newton's method where scenarios have their own factor models, by way of one model at a time."""

from collections.abc import Sequence
from dataclasses import replace

from rrcone.base.arrays import Array
from rrcone.certificate.dual_bound import DualBound
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.oracle.priced import Priced
from rrcone.methods.engine.player import Player
from rrcone.methods.engine.response import Response
from rrcone.problem.covariance import Covariance, total
from rrcone.problem.objectives import Utility
from rrcone.problem.problem import Problem
from rrcone.problem.sets.finite import certain


def has_models(problem: Problem) -> bool:
    """Tell whether the functions here apply."""
    several = problem.uncertainty.fixed_covariance is None
    return several and problem.is_sparse and not problem.homogeneous


def respond_alone(
    problem: Problem, run: SolveContext, mean: Array, covariance: Covariance, point: Array
) -> Response | None:
    """Return the best response as if the set held this point alone, if the other points allow it.

    That is a relaxation: a tracking limit, and a fortuitous rival's limit, hold at every point.
    """
    if (found := _respond(problem, run, mean, covariance)) is None:
        return None
    realised = point if problem.adversary == "omniscient" else None
    if any(problem.breaches(found.rival, point=realised)):
        return None
    return replace(
        found, dual=replace(found.dual, tracking_point=point if found.dual.tracking else None)
    )


def maximise_lagrangian(
    problem: Problem, mean: Array, risks: Sequence[tuple[float, Covariance]]
) -> DualBound | None:
    """Maximise the net return less ``Σ price·xᵀQx`` over the linear limits alone."""
    aversion = sum(price for price, _ in risks)
    model = total((price / aversion, q) for price, q in risks) if aversion else risks[0][1]
    mandate = replace(problem.mandate, max_tracking_error=None)
    linear = replace(problem, objective=Utility(aversion), mandate=mandate)
    found = _respond(linear, SolveContext(), mean, model)
    return found.dual if found else None


def _respond(
    problem: Problem, run: SolveContext, mean: Array, model: Covariance
) -> Response | None:
    priced = Priced.of(Player(replace(problem, uncertainty=certain(mean, model)), run))
    return priced.respond(mean[None])[0] if priced else None
