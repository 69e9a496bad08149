"""The problems that upper bounds are for, and the rough sizes behind their costs."""

import math

from rrcone.base.memo import remembered
from rrcone.certificate.signals import wide_columns
from rrcone.errors import InfeasibleError
from rrcone.methods.engine import settings
from rrcone.methods.engine.decoupling import evident_excess
from rrcone.methods.engine.game import is_curved
from rrcone.problem.covariance import is_factored
from rrcone.problem.problem import Problem

OPEN = "regret over an ellipsoid or a box of means, without given rivals"
# The order of ARRP's matrix up to which a named solver gets it unasked.
SOLVED = 70


def is_open(problem: Problem) -> bool:
    """Tell whether this is regret over a convex set of means, against every allowed rival."""
    within = problem.uncertainty
    convex = not within.finite and within.fixed_covariance is not None
    return problem.is_regret and convex and problem.rivals is None


@remembered
def signal_count(problem: Problem) -> int:
    """Return how many columns of an ellipsoid's factor move more than one mean."""
    within = problem.uncertainty
    return len(wide_columns(within.axes()[1])) if within.round else 0


def is_limited(problem: Problem) -> bool:
    """Tell whether each of a rival's weights has a finite interval that is easy to derive."""
    risk = problem.covariance
    own = is_factored(risk) and bool(risk.specific_variances.all())
    try:
        return (problem.has_risk_limit and own) or problem.region.bounded
    except InfeasibleError:
        return True  # so that routing refuses nothing, and the next check names the conflict


def is_splittable(problem: Problem) -> bool:
    """Tell whether the splitting applies. Its steps are quadratic programs, which impact is not."""
    return is_curved(problem) and not (problem.has_impact or problem.own.has_impact)


def follows_risk(problem: Problem) -> bool:
    """Tell whether the errors are nearly independent on a factor model's assets and factors."""
    return is_factored(problem.covariance) and evident_excess(problem) <= settings.ENCLOSED


def has_thin_factor(problem: Problem) -> bool:
    """Tell whether the set has a few signals, which do not simply follow the covariance."""
    if not (0 < signal_count(problem) <= problem.size / 4 and is_limited(problem)):
        return False
    if signal_count(problem) > settings.MOST_SIGNALS and not problem.is_large:
        return False
    return not follows_risk(problem)


def order(problem: Problem) -> float:
    """Return about the order of ARRP's matrix."""
    mandate = problem.mandate
    shorts = mandate.borrow_costs is not None and (mandate.lower < mandate.empty).any()
    kinks = len(mandate.kinks) if shorts else max(len(mandate.distances), bool(mandate.kinks))
    return problem.size * (2.0 + kinks)


def understates_impact(problem: Problem) -> bool:
    """Tell whether a quadratic cannot state the rival's market impact."""
    return problem.has_impact and problem.mandate.impact_power != 2


def unless_small(cost: float, problem: Problem, solver: str) -> float:
    """Return the cost of a bound that gives way to ARRP where a named solver does that quickly.

    Where ARRP understates market impact, it waits its turn.
    """
    small = solver != "auto" and order(problem) <= SOLVED and not problem.is_large
    return math.inf if small and not understates_impact(problem) else cost
