"""Compustat's security files: price / split factor × total return factor, or a monthly return."""

import numpy as np
import pandas as pd

from rrcone.base.arrays import Array
from rrcone.data.layouts.base import Column, Layout, Reading
from rrcone.data.layouts.records import Records
from rrcone.data.wording import listing

# Daily, monthly, quarterly and yearly names, and the labels that WRDS may write instead.
_PRICE = "prccd prccm prccq prccf priceclosedaily priceclosemonthly"
_SPLITS = "ajexdi ajexm ajexq ajex adjustmentfactorissuecumulativebyexdate"
_DIVIDENDS = "trfd trfm dailytotalreturnfactor monthlytotalreturnfactor"


def recognise(records: Records, reading: Reading) -> Layout | None:
    find = records.find
    price, total = find(_PRICE), find("trt1m")
    if (price is None and total is None) or reading.form.value_column is not None:
        return None
    ticker, company = find("tic tickersymbol ticker"), find("gvkey globalcompanykey")
    keys = [company, find("iid issueid issueiddailyprice")]
    if keys[1] is None or company is None:
        keys = [company, find("tic tickersymbol ticker isin cusip conm")]
    securities = records.securities(keys, [ticker, find("conm companyname")], reading)
    if total is not None and (price is None or reading.form.kind != "prices"):
        returns = records.numbers(total, reading)
        reading.notes.append(f"Compustat format: took the column {records.names[total]!r}.")
        columns = [Column(name, returns[rows], rows) for name, rows in securities.items()]
        return records.layout(columns, "returns", "percent")

    assert price is not None
    prices, formula = records.numbers(price, reading), records.names[price]
    if reading.form.traded:
        columns = [Column(name, prices[rows], rows, formula) for name, rows in securities.items()]
        return records.layout(columns, "prices")
    if (splits := find(_SPLITS)) is None:
        reading.warnings.append("The prices are not adjusted for splits: add ajexdi or ajexm.")
    else:
        factors = records.numbers(splits, reading)
        prices = prices / np.where(factors > 0, factors, np.nan)
        formula += f" / {records.names[splits]}"
    growth = None if (column := find(_DIVIDENDS)) is None else records.numbers(column, reading)
    formula += ", which leaves out dividends" if column is None else f" × {records.names[column]}"
    reading.notes.append(f"Compustat format: the price is {formula}.")
    if (column := find("curcdd curcdm")) is not None:
        codes, texts = records.labels(column)
        quoted = np.array([bool(text) for text in texts])[codes] & ~np.isnan(prices)
        seen = {name: codes[rows[quoted[rows]]] for name, rows in securities.items()}
        if changed := [name for name, own in seen.items() if (own != own[:1]).any()]:
            reading.warnings.append(f"The currency of {listing(changed)} changes along the way.")
    columns = [
        Column(name, prices[rows] * (1.0 if growth is None else _carried(growth[rows])), rows)
        for name, rows in securities.items()
    ]
    return records.layout(columns, "prices")


def _carried(factors: Array) -> Array:
    """A blank factor adds no dividend: a security that has paid none has no factor."""
    if not np.isnan(factors).any():
        return factors
    return np.asarray(pd.Series(factors).ffill().bfill().fillna(1.0))
