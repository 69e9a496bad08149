"""The terms of trade of a backtest, which its solves and its ledger share."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets
from rrcone.errors import InputError, UnsupportedError, arg
from rrcone.problem.constraints import COSTS, TERMS, Constraints
from rrcone.problem.mandate import Mandate, resolve

# What is measured from the holdings, and so is stated afresh in each window.
_TERMS = (
    *(name for name, term in TERMS.items() if term.needs == "previous"),
    "impact_power",
    "turnover_penalty",
)
_RATES = tuple(name for name in _TERMS if name in (*COSTS, "turnover_penalty"))


@dataclass(frozen=True, eq=False)
class Trading:
    """The weights held at the start, if any, and every cost and limit of a rebalancing."""

    start: Array | None
    mandate: Mandate

    def over(self, years: float) -> "Trading":
        """Return the terms for a year, as utility is, of a trade that is held for ``years``."""
        rates = {name: getattr(self.mandate, name) for name in _RATES}
        rates = {name: rate / years for name, rate in rates.items() if rate is not None}
        return replace(self, mandate=replace(self.mandate, **rates))

    def terms(self, limits: Constraints, held: Array, kept: list[int]) -> Constraints:
        """Return ``limits`` for a trade from ``held``, over the ``kept`` assets in that order.

        Any other is sold, which uses up turnover.
        """
        terms = {name: getattr(self.mandate, name) for name in _TERMS}
        terms = {name: value[kept] if np.ndim(value) else value for name, value in terms.items()}
        if (most := self.mandate.max_turnover) is not None:
            terms["max_turnover"] = max(most - np.abs(np.delete(held, kept)).sum(), 0.0)
        return replace(limits, previous=held[kept], **terms)


def separated(
    constraints: Constraints | None,
    given: dict[str, Any],
    sequential: bool,
    assets: Assets,
    size: int,
) -> tuple[Constraints, Trading]:
    """Return the checked limits on the weights apart from the terms of trade.

    ``given`` has the terms that are arguments of `backtest` itself.
    """
    limits = Constraints() if constraints is None else constraints
    if isinstance(limits, Constraints) and not sequential:
        for name in ("previous", "max_turnover", "turnover_penalty", "max_trade"):
            if (given | {"previous": limits.previous})[name] is not None:
                raise UnsupportedError(
                    f"{arg(name)} has no use while windows are solved apart. Add "
                    f"{arg('sequential', True)}, and each trades from the last."
                )
    stated = resolve(limits, assets, size)
    terms = {name: getattr(limits, name) for name in _TERMS}
    for name, value in given.items():
        if _says(name, value, assets, size):
            if _says(name, terms[name], assets, size):
                raise InputError(
                    f"Give {arg(name)} and the other terms of trade once each: to backtest, or "
                    f"in {arg('constraints')}."
                )
            terms[name] = value
    # Bounds are left out, since the holdings that max_trade is measured from are not yet known.
    free = Constraints(
        budget=None, lower=None, previous=0.0, borrow_costs=limits.borrow_costs, **terms
    )
    trading = Trading(
        None if limits.previous is None else stated.previous, resolve(free, assets, size)
    )
    defaults = {name: getattr(Constraints(), name) for name in ("previous", *_TERMS)}
    return replace(limits, **defaults), trading


def _says(name: str, value: Any, assets: Assets, size: int) -> bool:
    """Whether a term differs from its default. Costs of 0 are none."""
    term = TERMS[name]
    if (value := term.checked(value, name)) is None:
        return False
    if name in COSTS:
        return bool(term.spread(value, name, assets, size).any())
    return name != "impact_power" or bool(value != Constraints().impact_power)
