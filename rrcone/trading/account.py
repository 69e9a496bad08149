"""A portfolio in shares and money."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array, Mask
from rrcone.base.inputs import Values
from rrcone.data.outside import Outside
from rrcone.data.wording import listing
from rrcone.errors import InputError, arg
from rrcone.problem.constraints import Constraints
from rrcone.problem.constraints.norms import Kink
from rrcone.problem.mandate import Mandate, resolve
from rrcone.problem.sets import UncertaintySet
from rrcone.trading.disposal import WHOLE_SHARE, Disposal

# The round-off of a sum of money, against the amounts that it is made of.
_MONEY = 4 * np.finfo(float).eps
_MOST_SHARES = 2.0**50  # floats count exactly well beyond this
# Prices move between a statement and the trade, but seldom by these factors.
_NOTABLE, _IMPLAUSIBLE = 1.05, 1.5


@dataclass(frozen=True, eq=False)
class Account:
    """The shares held, and what they and the cash are worth in all."""

    value: float
    prices: Array
    lots: Array
    held: Array
    mandate: Mandate
    outside: Disposal
    notes: tuple[str, ...] = ()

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
    reference_prices: Values = None,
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
    attrs = getattr(constraints and constraints.previous, "attrs", {})
    outside = attrs.get("outside") if outside is None else outside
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
    implied = attrs.get("reference_prices") if reference_prices is None else reference_prices
    pairs = {n: (given[n], p) for n, p in (outside.prices if outside else {}).items() if n in given}
    if implied is not None:
        marks = inputs.vector(implied, "reference_prices", assets, size, fill=0.0)
        for i in np.flatnonzero(priced & (marks > 0)).tolist():
            pairs[inputs.names_of(assets, [i])] = quoted[i], marks[i]
    return Account(worth, quoted, units, held, mandate, disposal, _compared(pairs))


def _compared(pairs: dict[str, tuple[float, float]]) -> tuple[str, ...]:
    """Hold each price against the one that the holdings' value and quantity imply."""

    def beyond(factor: float) -> str:
        far = ((n, p, q) for n, (p, q) in pairs.items() if p > 0 and max(p / q, q / p) > factor)
        return listing((f"{n} ({p:,.6g} against {q:,.6g})" for n, p, q in far), 5)

    if far := beyond(_IMPLAUSIBLE):
        raise InputError(
            f"{arg('prices')} is far from the holdings' values over their quantities: {far}. "
            "Give real prices of one unit in the account's currency, naming their column with "
            f"{arg('price_column')}; or, after a split or a large move, newer holdings."
        )
    far = beyond(_NOTABLE)
    return (f"Check the prices, which differ from those that the holdings imply: {far}.",) * bool(
        far
    )
