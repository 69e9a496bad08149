"""CRSP's stock files, in the legacy (SIZ) and the current (CIZ) format.

Its prices are not adjusted, so the total return is taken wherever there is one.
"""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.data.layouts.base import Column, Layout, Positions, Reading
from rrcone.data.layouts.records import Records
from rrcone.data.wording import count, listing

# The marks for no value, as letters in SAS and as numbers elsewhere.
LETTERS = frozenset(f"{dot}{letter}" for letter in "ABCDEPST" for dot in ("", "."))
_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
# Liquidations and removals by the exchange, after which holders usually lose much.
_FORCED = range(400, 600)

# Each field under its variable's name, and under the label that WRDS may write instead.
_KEY = "permno lpermno"
_TOTAL = "ret mthret dlyret returns totalreturn return"
_WITHOUT_DIVIDENDS = "retx mthretx dlyretx returnswithoutdividends"
_PRICE = "prc mthprc dlyprc priceorbidaskaverage"
_TICKER = "ticker tickersymbol tradingsymbol tsymbol"
_NAME = "comnam issuernm securitynm companyname"


def recognise(records: Records, reading: Reading) -> Layout | None:
    find = records.find
    key, price, total = find(_KEY), find(_PRICE), find(_TOTAL)
    if key is None and (total is None or find(f"{_PRICE} {_WITHOUT_DIVIDENDS} dlret") is None):
        return None
    value = find(_WITHOUT_DIVIDENDS) if total is None else total
    if price is not None and (value is None or reading.form.kind == "prices"):
        value = price
    if (stated := records.stated(reading, "value_column")) is not None:
        value = stated if stated in (total, price, find(_WITHOUT_DIVIDENDS)) else None
    if value is None:
        return None
    key = find(f"{_KEY} cusip {_TICKER} symbol")
    securities = records.securities([key], [find(_TICKER), find(_NAME)], reading)
    field = records.names[value]
    caveat = "" if value == total else ", which leaves out dividends"
    each = "" if key is None else f", for each {records.names[key]}"
    reading.notes.append(f"CRSP format: took the column {field!r}{caveat}{each}.")
    if value == price:
        values = _prices(records, value, reading)
    else:
        values = _with_delisting(records, _returns(records, value, reading), securities, reading)
    columns = [Column(name, values[rows], rows, field) for name, rows in securities.items()]
    if value == price:
        return records.layout(columns, "prices")
    # A column that was renamed, or that falls below -1, may have been converted to percent.
    altered = "return" in field.lower() or (values < -1).any()
    return records.layout(columns, "returns", None if altered else "fraction")


def _prices(records: Records, column: int, reading: Reading) -> Array:
    """A negative price is the middle of the bid and the ask, and 0 is no price."""
    prices = np.abs(records.numbers(column, reading, LETTERS))
    factor = records.find("cfacpr dlycumfacpr mthcumfacpr cumulativefactortoadjustprices")
    if factor is None or reading.form.traded:
        reading.notes.append("The prices are not adjusted for splits: add RET or CFACPR for that.")
        return np.where(prices > 0, prices, np.nan)
    factors = records.numbers(factor, reading)
    return prices / np.where((prices > 0) & (factors > 0), factors, np.nan)


def _returns(records: Records, column: int, reading: Reading) -> Array:
    returns = records.numbers(column, reading, LETTERS)
    return np.where(np.isin(returns, _CODES), np.nan, returns)


def _with_delisting(
    records: Records, returns: Array, securities: dict[str, Positions], reading: Reading
) -> Array:
    """Add what holders got after the last price. The CIZ format's returns include it already."""
    column = records.find("dlret delistingreturn")
    if column is None or records.find("mthret dlyret") is not None:
        return returns
    final = _returns(records, column, reading)
    known = ~np.isnan(final)
    if ended := [name for name, rows in securities.items() if known[rows].any()]:
        reading.notes.append(
            f"Compounded {count(len(ended), 'delisting return')} into the last return: "
            f"{listing(ended)}."
        )
    if (reason := records.find("dlstcd delistingcode")) is not None:
        codes = records.numbers(reason, reading, LETTERS)
        lost = (codes >= _FORCED.start) & (codes < _FORCED.stop) & ~known
        if unknown := [name for name, rows in securities.items() if lost[rows].any()]:
            reading.warnings.append(
                f"There is no delisting return for {listing(unknown)}, although the delisting was "
                "forced, so the last loss is probably missing."
            )
    return np.where(known, (1 + np.nan_to_num(returns)) * (1 + final) - 1, returns)
