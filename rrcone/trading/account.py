"""A portfolio in shares and money."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array, Mask
from rrcone.base.inputs import Values
from rrcone.data.outside import Outside
from rrcone.errors import InputError, arg
from rrcone.problem.constraints import Constraints
from rrcone.problem.constraints.norms import Kink
from rrcone.problem.mandate import Mandate, resolve
from rrcone.problem.sets import UncertaintySet
from rrcone.trading.disposal import WHOLE_SHARE, Disposal

# The round-off of a sum of money, against the amounts that it is made of.
_MONEY = 4 * np.finfo(float).eps
_MOST_SHARES = 2.0**50  # floats count exactly well beyond this


@dataclass(frozen=True, eq=False)
class Account:
    """The shares held, and what they and the cash are worth in all."""

    value: float
    prices: Array
    lots: Array
    held: Array
    mandate: Mandate
    outside: Disposal

    @cached_property
    def _dealing(self) -> Kink:
        return self.mandate.dealing()

    def weights(self, shares: Array) -> Array:
        return shares * self.prices / self.value

    def charges(self, shares: Array) -> Array:
        """The cost of trading each asset to this number of shares."""
        return self.value * self._dealing.each(self.weights(shares - self.held)) + 0.0

    def cash(self, shares: Array) -> float:
        """What is left after trading to these shares."""
        start = [self.value, -self.outside.lost]
        terms = np.concatenate([start, -shares * self.prices, -self.charges(shares)])
        left = math.fsum(terms)
        return 0.0 if abs(left) <= _MONEY * np.abs(terms).sum() else left


def open_account(
    uncertainty: UncertaintySet,
    constraints: Constraints | None,
    wanted: Mask | None = None,
    *,
    prices: Values,
    value: float,
    lots: Values = 1,
    shares: Values = None,
    outside: Outside | None = None,
) -> Account:
    """Check the arguments of `trade_list`.

    ``wanted`` marks the assets to hold; by default, all that may be.
    """
    assets, size = uncertainty.assets, uncertainty.size
    mandate, worth = resolve(constraints, assets, size), inputs.number(value, "value", least=0)
    wanted = (mandate.upper > 0) | (mandate.lower < 0) if wanted is None else wanted
    if not worth:
        raise InputError(f"{arg('value')} must be above 0.")
    held = None if shares is None else inputs.vector(shares, "shares", assets, size, fill=0.0)
    given = dict(prices.items()) if inputs.labels_in(prices, "prices") else {}
    if outside is None and constraints is not None:
        outside = getattr(constraints.previous, "attrs", {}).get("outside")
    disposal = Disposal.of(outside, given, worth, mandate)
    worth -= disposal.kept
    if outside is not None and isinstance(lots, dict):  # a position is closed whatever its lot
        lots = {name: lot for name, lot in lots.items() if name not in outside.weights}
    if given and assets:  # a price list may cover a whole market
        prices = [given.get(asset, np.nan) for asset in assets]
    quoted = inputs.require_width(inputs.by_asset(prices, "prices", assets), "prices", size, 1)
    priced = np.isfinite(quoted) & (quoted > worth / _MOST_SHARES)
    needed = wanted | ((mandate.previous if held is None else held) != 0)
    if (needed & ~priced).any():
        names = inputs.names_of(assets, np.flatnonzero(needed & ~priced))
        raise InputError(f"{arg('prices')} has no price above 0 for {names}. Give one for each.")
    quoted = np.where(priced, quoted, worth)  # any price serves for what is never held
    each = np.full(size, lots) if np.isscalar(lots) else lots
    units = inputs.vector(each, "lots", assets, size, fill=1.0)
    if ((units < 1) | (units % 1 != 0)).any():
        raise InputError(f"{arg('lots')} must be whole numbers of shares, of at least 1.")
    if held is None:
        held = mandate.previous * worth / quoted
        whole = np.abs(held - np.rint(held)) <= WHOLE_SHARE
        held = np.where(whole, np.rint(held), held)
    return Account(worth, quoted, units, held, mandate, disposal)
