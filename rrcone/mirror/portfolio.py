"""A portfolio that meets a mandate, and the limit that its objective sets."""

import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.errors import UnboundedError
from rrcone.mirror.costs import Costs
from rrcone.mirror.moments import limit_risk, lowest_return, magnitude
from rrcone.mirror.solving import Expression, Model, constant, level
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import MaxReturn, MinVariance, Objective, Sharpe
from rrcone.problem.sets import UncertaintySet


def linear_rows(mandate: Mandate) -> tuple[Array, Array, Array, Array]:
    """Return the bounds, the budget, the groups and the user's rows as ``Fx = f``, ``Gx ≤ g``."""
    rows = np.vstack([np.eye(len(mandate.lower)), mandate.rows])
    lower = np.concatenate([mandate.lower, mandate.row_lower])
    upper = np.concatenate([mandate.upper, mandate.row_upper])
    fixed = lower == upper
    below, above = np.isfinite(lower) & ~fixed, np.isfinite(upper) & ~fixed
    G, g = np.vstack([-rows[below], rows[above]]), np.concatenate([-lower[below], upper[above]])
    return rows[fixed], lower[fixed], G, g


class Portfolio(Model):
    """A model with weights ``x ∈ X`` or, for a Sharpe ratio, with ``(x, t) ∈ R₊X``.

    ``charge`` is what comes off ``μᵀx``: costs, penalties and any risk-free rate. The objective
    sees ``active``, which is ``x`` less its benchmark if it has one.
    """

    def __init__(self, objective: Objective, uncertainty: UncertaintySet, mandate: Mandate) -> None:
        super().__init__()
        self.objective = objective
        self.x = x = self.variable("x", uncertainty.size)
        self.t = t = self.variable("t", lower=0) if isinstance(objective, Sharpe) else constant(1)
        self.active = x if objective.origin is None else x - constant(objective.origin)
        F, f, G, g = linear_rows(mandate)
        if len(f):
            self.require(constant(F) * x == constant(f) * t)
        if len(g):
            self.require(constant(G) * x <= constant(g) * t)
        if mandate.max_leverage is not None:
            self.require(magnitude(self, x).sum <= mandate.max_leverage * t)
        if (limit := mandate.max_tracking_error) is not None:
            limit_risk(self, uncertainty, x - constant(mandate.benchmark) * t, limit * t)
        self.charge = objective.risk_free * x.sum if isinstance(objective, Sharpe) else constant(0)
        trades = x - constant(mandate.previous) * t
        if mandate.max_turnover is not None and mandate.turnover_penalty is None:
            self.require(magnitude(self, trades).sum <= mandate.max_turnover * t)
        if objective != MinVariance():
            self.charge += Costs(mandate).charge(self, x, t)

    def net_return(self, mean: Array) -> Expression:
        return (constant(mean) | self.active) - self.charge

    def lowest_net_return(self, uncertainty: UncertaintySet) -> Expression:
        return lowest_return(self, uncertainty, self.active) - self.charge

    def meet_limit(self, uncertainty: UncertaintySet) -> None:
        """Require the target return, the variance cap or unit risk over the whole of a set."""
        match self.objective:
            case MinVariance(target) if target is not None:
                self.require(self.lowest_net_return(uncertainty) >= target)
            case MaxReturn(cap) if cap is not None:
                limit_risk(self, uncertainty, self.x, constant(math.sqrt(cap)))
            case Sharpe():
                limit_risk(self, uncertainty, self.x, constant(1))

    def weights(self) -> Array:
        """Return ``x / t``, once solved."""
        x, t = level(self.x), float(self.t.value)
        if t <= 1e-7 * np.abs(x).sum():
            raise UnboundedError(
                "The best Sharpe ratio is only approached as positions grow. Limit the weights."
            )
        return x / t
