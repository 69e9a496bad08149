"""The part of an account that lies outside the assets: sold first, or set aside."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from rrcone.data.outside import Outside
from rrcone.data.wording import listing
from rrcone.errors import InputError, arg
from rrcone.problem.mandate import Mandate

# A holding that is worked out from its weight is taken as whole if it is this near.
WHOLE_SHARE = 1e-3


@dataclass(frozen=True)
class Disposal:
    """Rows of a trade list, and the money that they leave unspendable.

    ``kept`` is no part of the value that the weights are shares of. ``lost`` is: it is the costs
    of the sales, and any fractions of shares that stay.
    """

    orders: dict[str, dict[str, Any]] = field(default_factory=dict)
    kept: float = 0.0
    lost: float = 0.0
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, outside: Outside | None, quotes: Mapping[Any, float], value: float, mandate: Mandate
    ) -> Self:
        if outside is None:
            return cls()
        if not isinstance(outside, Outside):
            raise InputError('outside must be the attrs["outside"] of read_weights, or None.')
        if outside.action == "drop":
            return cls(notes=outside.warnings)
        prices, names = priced(outside, quotes), listing(map(repr, outside.weights), 5)
        worth = {
            name: outside.shares[name] * prices[name]
            if name in outside.shares and name in prices
            else weight * value
            for name, weight in outside.weights.items()
        }
        if outside.action == "keep":
            if (kept := math.fsum(worth.values())) >= value:
                raise InputError(
                    f"{arg('value')} must count what is kept, {names}, which is worth {kept:,.2f}."
                )
            note = (
                f"Kept {names}, worth {kept:,.2f}, which is not spent. The weights and the regret "
                f"are those of the other {value - kept:,.2f}."
            )
            return cls(kept=kept, notes=(note,))
        if lacking := [name for name in worth if name not in prices]:
            raise InputError(
                f"{arg('prices')} has no price above 0 for {listing(lacking)}, to be sold. Give "
                f"one for each, or use {arg('unmatched', 'keep')}."
            )
        orders = {n: _sale(worth[n] / prices[n], prices[n], value, mandate) for n in worth}
        lost = math.fsum(row["cost"] + row["after"] * row["price"] for row in orders.values())
        note = f"The list closes {names}, outside the assets"
        if any(row["cost"] for row in orders.values()):
            note += ", at the costs of the dearest asset, which the regret leaves out"
        if stale := [name for name in worth if prices[name] != quotes.get(name)]:
            note += f". The price of {listing(stale)} is that of the holdings file"
        return cls(orders, lost=lost, notes=(note + ".",))


def priced(outside: Outside, quotes: Mapping[Any, float]) -> dict[str, float]:
    """The prices of these holdings: as quoted, or else as their file implies."""
    quoted = {n: float(quotes[n]) for n in outside.weights if 0 < quotes.get(n, 0) < math.inf}
    return outside.prices | quoted


def _sale(held: float, price: float, value: float, mandate: Mandate) -> dict[str, Any]:
    held = float(round(held)) if abs(held - round(held)) <= WHOLE_SHARE else held
    trade = -math.trunc(held)
    costs = mandate.dealing().each(np.full(len(mandate.lower), trade * price / value))
    return {
        "price": price,
        "held": held,
        "trade": trade,
        "after": held + trade,
        "amount": trade * price,
        "cost": value * float(costs.max()),
        "weight": (held + trade) * price / value,
        "target": 0.0,
    }
