"""The most that the other limits let a portfolio earn, on the basis of a required return."""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.cones import Cone, Outcome
from rrcone.methods.context import SolveContext
from rrcone.models import moments
from rrcone.models.limits import Limits
from rrcone.models.portfolio import Portfolio
from rrcone.problem.objectives import MaxReturn
from rrcone.problem.problem import Problem
from rrcone.problem.required import Required

# The risk aversion below stays near a half, and each step gains about two digits of it.
_STEPS = 4


def highest(posed: Problem, required: Required, run: SolveContext) -> Array | None:
    """Return the weights that earn most under the convex limits, or None if none are found.

    With ``G = 1 + mean`` and variance ``v``, the compound return is greatest where utility is, at
    the risk aversion ``G / (2G² + 4v)``.
    """
    mandate = posed.own.mandate.unrequired().relaxed()
    objective = posed.objective if posed.has_limit else MaxReturn()
    problem = replace(posed.own, objective=objective, mandate=mandate).normalised()
    units, curved = problem.units, required.basis == "compound"
    aversion, within = 0.5, problem.uncertainty
    for _ in range(_STEPS if curved else 1):
        portfolio = Portfolio(problem, "highest_return", maximise=True)
        program, others = portfolio.program, {"gamma": -1.0}
        Limits(portfolio)
        if curved:
            program.variable("deviation")
            program.variable("square")
            moments.deviations(portfolio, "deviation", within.covariance_at(within.middle))
            terms = {"square": [[1.0], [0.0], [0.0]], "deviation": [[0.0], [0.0], [1.0]]}
            program.add("square_cone", Cone.ROTATED, terms, [0.0, 0.5, 0.0])
            others["square"] = -aversion * units.variances / units.returns
        earned = portfolio.linear(required.mean[None] / units.returns)
        portfolio.add("earned", Cone.NONNEGATIVE, earned, others)
        solution = run.solve(program, essential=True)
        if solution.outcome not in (Outcome.SOLVED, Outcome.INACCURATE):
            return None
        x: Array = np.clip(portfolio.position(solution)[0], mandate.lower, mandate.upper)
        growth = max(1 + float(required.mean @ x), 0.1)
        aversion = growth / (2 * growth**2 + 4 * required.volatility(x) ** 2)
    return x
