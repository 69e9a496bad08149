"""Constraints as a user states them: by asset name or position, before the assets are known."""

# ruff: noqa: RUF009 (`term` returns a field)

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from rrcone.base import inputs
from rrcone.base.inputs import Values
from rrcone.errors import InputError, arg
from rrcone.problem.constraints.groups import Group
from rrcone.problem.constraints.terms import Form, Term, term


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraints:
    """What a portfolio must satisfy. The default is long only and fully invested.

    ``None`` removes a limit. A value for each asset is a sequence in the order of the assets, a
    pandas Series that names them all, or a dict. An asset that a dict leaves out has no upper
    bound or active limit, and 0 for everything else.

    Parameters
    ----------
    budget
        The sum of the weights.
    lower, upper
        Bounds on the weights: one number, or one for each asset.
    equalities, inequalities
        ``(F, f)`` for ``Fx = f``, and ``(G, g)`` for ``Gx ≤ g``.
    groups
        A sequence of `Group`.
    previous
        The weights held now.
    max_turnover
        A limit on ``Σ|x − previous|``.
    costs
        The cost of a unit traded: one number, or one for each asset. ``Σ costs·|x − previous|`` is
        subtracted once from the expected return.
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
    previous: Values = term(Form.WEIGHTS)
    max_turnover: float | None = term(Form.NUMBER, least=0, needs="previous")
    costs: Values = term(Form.EACH, least=0, needs="previous")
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
        needs |= {group.title(): "benchmark" for group in self.groups or () if group.relative}
        for name, needed in needs.items():
            if needed is not None and getattr(self, needed) is None:
                raise InputError(
                    f"{arg(name)} is measured from the {needed} weights. Give "
                    f"{arg(needed, 'FILE', python=needed + '= weights')} too."
                )


TERMS: dict[str, Term] = {field.name: field.metadata["term"] for field in fields(Constraints)}
