"""Constraints as a user states them: by asset name or position, before the assets are known."""

# ruff: noqa: RUF009 (`term` returns a field)

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from rrcone.base import inputs
from rrcone.base.inputs import Values
from rrcone.errors import InputError, arg
from rrcone.problem.constraints.groups import Group
from rrcone.problem.constraints.impact import POWERS
from rrcone.problem.constraints.linear import Linear
from rrcone.problem.constraints.terms import Form, Term, term


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraints:
    """What a portfolio must satisfy. The default is long only and fully invested.

    ``None`` removes a limit. A value for each asset is a sequence in the order of the assets, a
    pandas Series that names them all, or a dict. An asset that a dict leaves out has no upper
    bound, active limit or limit on its trade, and 0 for everything else.

    Parameters
    ----------
    budget
        The sum of the weights.
    lower, upper
        Bounds on the weights: one number, or one for each asset.
    equalities, inequalities
        ``(F, f)`` for ``Fx = f``, and ``(G, g)`` for ``Gx ≤ g``.
    groups, linear
        Sequences of `Group`, and of `Linear`.
    previous
        The weights held now.
    max_turnover, turnover_penalty
        A limit on ``Σ|x − previous|``. With a penalty it is soft, and each unit past it is
        subtracted from the return at that rate.
    max_trade
        A limit on each ``|x − previous|``: one number, or one for each asset. 0 freezes a holding.
    costs
        The cost of a unit traded: one number, or one for each asset. ``Σ costs·|x − previous|`` is
        subtracted once from the expected return.
    buy_costs, sell_costs
        Likewise for a unit bought, and for one sold, on top of ``costs``.
    impact, impact_power
        Likewise ``Σ impact·|x − previous|^impact_power``, for a power of 1.5 or 2.
    borrow_costs
        Likewise the fee on a unit held short.
    max_leverage
        A limit on ``Σ|x|``.
    benchmark, max_tracking_error
        A limit on the standard deviation of ``x − benchmark``, under every covariance in the set.
    max_active
        A limit on ``|x − benchmark|``: one number, or one for each asset.
    max_assets, min_position
        The most assets to hold, and the least size, long or short, of a position that is held. In
        regret they bind the portfolio alone, and not its rivals.
    """

    budget: float | None = term(Form.NUMBER, 1.0)
    lower: Values = term(Form.EACH, 0.0, unlimited=-np.inf)
    upper: Values = term(Form.EACH, unlimited=np.inf, fill=np.inf)
    equalities: tuple[Values, Values] | None = term(Form.SYSTEM)
    inequalities: tuple[Values, Values] | None = term(Form.SYSTEM)
    groups: Sequence[Group] | None = term(Form.GROUPS, ())
    linear: Sequence[Linear] | None = term(Form.LINEAR, ())
    previous: Values = term(Form.WEIGHTS)
    max_turnover: float | None = term(Form.NUMBER, least=0, needs="previous")
    turnover_penalty: float | None = term(Form.NUMBER, least=0)
    max_trade: Values = term(Form.EACH, least=0, unlimited=np.inf, fill=np.inf, needs="previous")
    costs: Values = term(Form.EACH, least=0, needs="previous")
    buy_costs: Values = term(Form.EACH, least=0, needs="previous")
    sell_costs: Values = term(Form.EACH, least=0, needs="previous")
    impact: Values = term(Form.EACH, least=0, needs="previous")
    impact_power: float = term(Form.NUMBER, 1.5)
    borrow_costs: Values = term(Form.EACH, least=0)
    max_leverage: float | None = term(Form.NUMBER, least=0)
    benchmark: Values = term(Form.WEIGHTS)
    max_tracking_error: float | None = term(Form.NUMBER, least=0, needs="benchmark")
    max_active: Values = term(Form.EACH, least=0, unlimited=np.inf, fill=np.inf, needs="benchmark")
    max_assets: int | None = term(Form.COUNT, least=1)
    min_position: float | None = term(Form.NUMBER, least=0)

    def __post_init__(self) -> None:
        for name, entry in TERMS.items():
            inputs.assign(self, **{name: entry.checked(getattr(self, name), name)})
        needs = {name: t.needs for name, t in TERMS.items() if getattr(self, name) is not None}
        limits: list[Group | Linear] = [*(self.groups or ()), *(self.linear or ())]
        needs |= {limit.title(): "benchmark" for limit in limits if limit.relative}
        for name, needed in needs.items():
            if needed is not None and getattr(self, needed) is None:
                raise InputError(
                    f"{arg(name)} is measured from the {needed} weights. Give "
                    f"{arg(needed, 'FILE', python=needed + '= weights')} too."
                )
        if self.impact_power not in POWERS:
            raise InputError(f"{arg('impact_power')} must be 1.5 or 2, not {self.impact_power}.")
        if self.turnover_penalty is not None and self.max_turnover is None:
            raise InputError(
                f"{arg('turnover_penalty')} is charged on the turnover past a limit. Give "
                f"{arg('max_turnover')} too, or charge all of it with {arg('costs')}."
            )


TERMS: dict[str, Term] = {field.name: field.metadata["term"] for field in fields(Constraints)}
# The rates by asset that are paid in money.
COSTS = ("costs", "buy_costs", "sell_costs", "impact", "borrow_costs")
