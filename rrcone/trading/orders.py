"""A trade list, and the proved regret of the portfolio that it leaves."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rrcone.api.criteria import max_regret
from rrcone.api.limits import Limit
from rrcone.api.result import Result
from rrcone.base import inputs
from rrcone.base.inputs import Assets, Values
from rrcone.base.tolerances import FEASIBILITY
from rrcone.data.outside import Outside
from rrcone.data.quotes import read_quotes
from rrcone.data.source import FilePath
from rrcone.data.weights import csv_cell
from rrcone.data.wording import apart
from rrcone.errors import InputError, Message, arg
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import Objective
from rrcone.problem.sets import UncertaintySet
from rrcone.trading.account import open_account
from rrcone.trading.rounding import whole_lots

# A solver leaves weights this small where it means 0, or means no trade.
_DUST = 1e-7
# Weights that are written to a few decimals may sum to this much over 1.
_ROUNDED_SUM = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class TradeList:
    """Orders in whole shares or lots.

    Attributes
    ----------
    table : pandas.DataFrame
        For each asset: its ``price``; the shares ``held``, to ``trade`` (negative to sell) and
        ``after``; the ``amount`` of the trade and its ``cost``; the ``weight`` after, and the
        ``target``. Holdings outside the assets that are sold come last.
    cash : float
        What is left after the trades and their costs. It is never negative.
    result : Result or None
        `max_regret` of the weights after, with the cash earning nothing.
    """

    table: pd.DataFrame
    cash: float
    result: Result | None
    _remarks: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the cash leaves out, and the hard limits that the proof found to be passed."""
        if self.result is None:
            return self._remarks
        past = [
            _described(limit, self.result.assets)
            for limit in self.result.binding
            if limit.penalty is None and limit.excess > FEASIBILITY
        ]
        text = (
            f"After rounding and costs, the portfolio is past the limit on {inputs.listing(past)}."
        )
        return (*self._remarks, Message(text)) if past else self._remarks

    @property
    def orders(self) -> pd.DataFrame:
        """The rows that trade, with the sales first, as they pay for the purchases."""
        traded = self.table[self.table["trade"] != 0]
        return traded.sort_values("trade", key=np.sign, kind="stable")

    def to_csv(self) -> str:
        """Write the orders. A name that a spreadsheet would run gets a leading apostrophe."""
        lines = [",".join(["asset", *self.table.columns])]
        for name, *numbers in self.orders.itertuples():
            lines.append(",".join([csv_cell(str(name)), *(f"{x + 0:.15g}" for x in numbers)]))
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        regret = "" if self.result is None else f", regret at most {self.result.upper:.6g}"
        return f"<TradeList: {len(self.orders)} orders, {self.cash:,.2f} left{regret}>"


def _described(limit: Limit, assets: Assets) -> str:
    what = arg(limit.name) if limit.group is None else f"group {limit.group}"
    if limit.linear:
        what = repr(limit.name)
    elif limit.asset is not None:
        what = inputs.names_of(assets, [limit.asset])
        what = f"{arg('max_trade')} for {what}" if limit.name == "max_trade" else what
    plain = limit.linear or limit.name in ("max_assets", "max_variance")
    return f"{what} ({' against '.join(apart(limit.value, limit.limit, percent=not plain))})"


def trade_list(
    weights: Values,
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    prices: Values | FilePath,
    value: float,
    lots: Values = None,
    shares: Values = None,
    outside: Outside | None = None,
    price_column: str | None = None,
    reference_prices: Values = None,
    prove: bool = True,
    **options: Any,
) -> TradeList:
    """Turn weights into whole shares or lots that never spend more than the cash.

    Purchases are cut in proportion to pay the costs of trading, and no trade exceeds
    ``max_trade``. Each position then goes to the lot just below or just above, so as to be nearest
    in the sum of squares, within the hard limits wherever some choice is.

    Parameters
    ----------
    weights, objective, uncertainty, constraints
        As in `max_regret`.
    prices : vector or path
        Of one share, in the currency of ``value``. An asset that is neither held nor wanted needs
        none. A file is read as ``--prices`` reads it.
    value : float
        What the shares held, any ``outside`` among them, and the cash are worth together.
    lots : int or vector
        The number of shares that trade together; by default 1, or as a file of prices says.
    shares : vector, optional
        The shares held. By default they follow from the constraints' ``previous``, and without
        that the portfolio is all cash.
    outside : optional
        Holdings to sell or keep: the ``attrs["outside"]`` of `read_weights`. By default, those of
        the constraints' ``previous``, if that is the Series which it returned.
    price_column : str, optional
        The heading or letter of the column to take from a file of prices.
    reference_prices : vector, optional
        The holdings' market values over their quantities, by default from ``previous`` as
        ``outside`` is. A price 5% away gets a note, and one 1.5 times away is refused.
    prove : bool
        Whether to prove the regret of the rounded portfolio.
    **options
        Passed to `max_regret`.

    Examples
    --------
    >>> import rrcone as rr
    >>> means = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], [[1, 0], [0, 1]])
    >>> trades = trade_list([0.75, 0.25], rr.MaxReturn(), means, prices=[70, 40], value=1000)
    >>> list(trades.table["trade"]), trades.cash, round(trades.result.upper, 6)
    ([10, 6], 60.0, 0.09)
    """
    assets, size = uncertainty.assets, uncertainty.size
    target = inputs.vector(weights, "weights", assets, size, fill=0.0)
    if target.sum() > 1 + _ROUNDED_SUM:
        raise InputError(
            f"The weights sum to {target.sum():.1%}, so the trades would spend more than the cash. "
            f"Set {arg('budget')} to at most 1."
        )
    wanted = np.abs(target) > _DUST
    read, listed = list[str](), dict[str, float]()
    if isinstance(prices, str | os.PathLike):
        if assets is None:
            raise InputError("A file of prices needs assets with names. Name them in the set.")
        attrs = getattr(constraints and constraints.previous, "attrs", {})
        names = [*map(str, assets), *getattr(outside or attrs.get("outside"), "weights", ())]
        implied = attrs.get("reference_prices") if reference_prices is None else reference_prices
        if implied is not None:
            marks = inputs.vector(implied, "reference_prices", assets, len(assets), fill=0.0)
            implied = dict(zip(names, marks.tolist(), strict=False))
        prices, listed = read_quotes(prices, names, read, price_column, implied)
    elif price_column is not None:
        raise InputError(f"{arg('price_column')} needs {arg('prices')} to be a file.")
    account = open_account(
        uncertainty,
        constraints,
        wanted,
        prices=prices,
        value=value,
        lots=(listed or 1) if lots is None else lots,
        shares=shares,
        outside=outside,
        reference_prices=reference_prices,
    )
    before = account.weights(account.held)
    goal = np.where(np.abs(target - before) <= _DUST, before, target)
    after = whole_lots(np.where(wanted, goal, 0.0), account)
    trades = np.rint(after - account.held)
    table = {
        "price": np.where(wanted | (account.held != 0), account.prices, np.nan),
        "held": account.held,
        "trade": trades.astype(np.int64),
        "after": after,
        "amount": trades * account.prices,
        "cost": account.charges(after),
        "weight": account.weights(after),
        "target": target,
    }
    result = None
    if prove:
        result = max_regret(table["weight"], objective, uncertainty, constraints, **options)
    frame = pd.DataFrame(table, None if assets is None else pd.Index(assets, name="asset"))
    if sales := account.outside.orders:
        frame = pd.concat([frame, pd.DataFrame.from_dict(sales, "index")]).rename_axis("asset")
    remarks = (*read, *account.notes, *account.outside.notes)
    charged = account.mandate.charged(table["weight"])
    for name, words in (
        ("borrow_costs", "fee on short positions"),
        ("penalties", "penalty on soft limits"),
    ):
        if charged.get(name, 0.0) > FEASIBILITY:
            remarks += (
                f"The {words}, {100 * charged[name]:.3g}% of the value, counts in the regret. It "
                "is not paid at the trade, so the costs and the cash leave it out.",
            )
    return TradeList(frame, account.cash(after), result, tuple(map(Message, remarks)))
