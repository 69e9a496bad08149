"""Fees, which come off the arithmetic returns.

A fee on the value at the start of the year lowers the mean by itself and leaves the volatility. So
a compound forecast is made arithmetic first.
"""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from rrcone.base.arrays import Array
from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, extents
from rrcone.data.assumptions.choices import Choices
from rrcone.data.assumptions.forecasts import joined
from rrcone.data.assumptions.series import Contents, Series
from rrcone.data.assumptions.values import Remarks, is_bare
from rrcone.data.wording import listing, quote
from rrcone.errors import InputError, Message, advice, arg

_MOST = 0.1  # a year; more is a slip in the unit


def fees_of(
    contents: Contents, assets: dict[str, Cell], choices: Choices, remarks: Remarks
) -> dict[str, float] | None:
    """The fee to deduct from each asset, if that is asked for."""
    columns = joined(contents.of("fee"))
    where = listing(f"{quote(s.title)} ({extents([s.cells])})" for s in columns)
    if choices.fees is not None:
        where = "the table of fees"
    if not choices.deduct_fees:
        if where:
            way = f" To do so, use {arg('deduct_fees', True)}, or set 'Deduct fees' to yes."
            remarks.note(Message(f"Did not deduct the fees in {where}.{advice(way)}"))
        return None
    if not where:
        raise InputError(
            f"{arg('deduct_fees')} needs fees. Add a column headed 'Fee', or beside stated "
            "providers a table of fees by asset."
        )
    if choices.fees is not None:
        fees = _stated(choices.fees, assets)
    elif len(columns) > 1:
        raise columns[1].error(f"There are fees in {where}. Keep one column, with their total.")
    else:
        fees = column_of(columns[0], assets, remarks)
    remarks.note(f"Deducted the fees in {where} from the arithmetic returns.")
    return fees


def _stated(fees: Mapping[str, float], assets: dict[str, Cell]) -> dict[str, float]:
    by_key = {words.key(str(n)): fee for n, fee in fees.items()} if hasattr(fees, "items") else {}
    found = {words.plain(cell.text): by_key.get(key) for key, cell in assets.items()}
    for name, fee in found.items():
        if not isinstance(fee, Real) or not 0 <= float(fee) <= _MOST:
            raise InputError(f"fees must give {name} a fraction a year, such as 0.002 for 0.2%.")
    return {name: float(fee or 0) for name, fee in found.items()}


def column_of(series: Series, assets: dict[str, Cell], remarks: Remarks) -> dict[str, float]:
    """A column's fees. Size settles their unit only where the other one cannot be meant."""
    entries, scale, fees = series.by_asset(), words.scale_of(series.heading), {}
    bare = [cell.number("a fee") for cell in series.cells if cell.is_value and is_bare(cell)]
    if scale is None and any(bare) and all(map(is_bare, series.cells)):
        scale = 1.0 if max(bare) <= 0.02 else 0.01 if _MOST < max(bare) <= 3 else None
        if scale:
            remarks.note(f"Read the fee {max(bare):g}, with no unit, as {max(bare) * scale:.2%}.")
    for key, label in assets.items():
        name = words.plain(label.text)
        if key not in entries or entries[key].cell.is_blank:
            place = entries[key].cell if key in entries else series.cells[0]
            raise place.error(f"There is no fee for {name}. Give it, or 0.")
        cell = entries[key].cell
        fee = cell.number(f"the fee of {name}")
        if fee and is_bare(cell) and scale is None:
            raise cell.error("The fee has no unit. Write 0.2%, or add '(bps)' to the heading.")
        fees[name] = fee * (scale or 1) if is_bare(cell) else fee
        if not 0 <= fees[name] <= _MOST:
            raise cell.error(f"The fee of {name} is {fees[name]:.1%} a year. Correct it.")
    return fees


def net_of(
    fees: dict[str, float], forecasts: list[Series], means: list[Array], remarks: Remarks
) -> list[Array]:
    """The means less the fees, but for forecasts that say that they are net."""
    if net := [series.who or series.title for series in forecasts if "net" in series.tags]:
        remarks.warn(f"Did not deduct the fees from {listing(net)}, whose returns are net already.")
    charged = np.array([*fees.values()])
    return [m - charged * ("net" not in s.tags) for s, m in zip(forecasts, means, strict=True)]
