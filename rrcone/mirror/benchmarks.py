"""Utility regret against given rivals over an ellipsoid."""

import picos

from rrcone.base.arrays import Array
from rrcone.mirror.costs import Costs
from rrcone.mirror.moments import variance
from rrcone.mirror.portfolio import Portfolio
from rrcone.mirror.solving import Answer, Solver, constant
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import Utility
from rrcone.problem.sets import Ellipsoid


def solve(
    objective: Utility,
    ellipsoid: Ellipsoid,
    mandate: Mandate,
    rival: Mandate,
    solver: Solver,
    rivals: Array,
) -> Answer:
    """Minimise ``γ`` such that ``γ ≥ f(y) − f(x) + ‖Mᵀ(y − x)‖`` for each rival ``y``."""
    model = Portfolio(objective, ellipsoid, mandate)
    gamma, Q, aversion = model.variable("gamma"), ellipsoid.covariance, objective.risk_aversion
    ours = model.net_return(ellipsoid.center)
    if aversion:
        ours -= aversion * variance(model, Q, model.active)
    for y in rivals:
        cost = Costs(rival).of(y)
        a = y if objective.origin is None else y - objective.origin
        theirs = float(ellipsoid.center @ a - cost - aversion * a @ Q @ a)
        spread = constant(ellipsoid.factor.T) * (constant(y) - model.x)
        model.require(((gamma - theirs + ours) // spread) << picos.soc())
    value = solver.minimise(model, gamma)
    return solver.answer(model.weights(), ellipsoid.assets, value, "optimum")
