"""The problems that upper bounds are for, and the rough sizes behind their costs."""

import math

from rrcone.problem.problem import Problem

OPEN = "regret over an ellipsoid or a box of means, without given rivals"
# The order of ARRP's matrix up to which a named solver gets it unasked.
SOLVED = 70


def is_open(problem: Problem) -> bool:
    """Tell whether this is regret over a convex set of means, against every allowed rival."""
    within = problem.uncertainty
    convex = not within.finite and within.fixed_covariance is not None
    return problem.is_regret and convex and problem.rivals is None


def order(problem: Problem) -> float:
    """Return about the order of ARRP's matrix."""
    mandate = problem.mandate
    return problem.size * (2.0 + max(len(mandate.distances), bool(mandate.kinks)))


def unless_small(cost: float, problem: Problem, solver: str) -> float:
    """Return the cost of a bound that gives way to ARRP where a named solver does that quickly."""
    small = solver != "auto" and order(problem) <= SOLVED and not problem.is_large
    return math.inf if small else cost
