"""A row for each date and asset, such as ``date,ticker,price``."""

import numpy as np

from rrcone.data import headings
from rrcone.data.layouts.adjustment import adjusted
from rrcone.data.layouts.base import Column, Labels, Layout, Reading, unnamed
from rrcone.data.layouts.records import Records
from rrcone.data.numbers import is_number
from rrcone.data.stated_columns import candidates
from rrcone.data.wording import option
from rrcone.errors import InputError


def recognise(records: Records, reading: Reading) -> Layout | None:
    stated = records.stated(reading, "name_column")
    if (found := _symbols(records) if stated is None else (stated, records.labels(stated))) is None:
        return None
    (symbol, assets), names = found, records.names
    others = [j for j in records.cells if j != symbol and records.has_numbers(j)]
    ranks = {j: rank for j in others if (rank := reading.form.rank(names[j])) is not None}
    if (value := records.stated(reading, "value_column")) is not None:
        ranks = {value: 0}
    if symbol in ranks or (not ranks and len(others) != 1):
        raise InputError(
            "The table has a row for each asset and date, but no column is clearly the price or "
            f"return. Pass one of these to {option('value_column')}: "
            f"{candidates(names, others or records.cells)}."
        )
    value = min(ranks, key=ranks.__getitem__) if ranks else others[0]
    if "" in assets.texts:
        raise unnamed(records.lines[np.argmax(assets.codes == assets.texts.index(""))])
    reading.notes.append(
        f"Long format: took the assets from column {names[symbol] or symbol + 1!r} "
        f"and the values from column {names[value] or value + 1!r}."
    )
    values = adjusted(records, value, others, assets, reading)
    values = records.values(value) if values is None else values
    parsed = values.dtype != object
    quick = parsed and not reading.form.traded
    if quick and (layout := records.pivoted(assets, values, names[value], reading)):
        return layout
    columns = [
        Column(str(asset), values[rows] if parsed else values[rows].tolist(), rows, names[value])
        for asset, rows in zip(assets.texts, assets.groups(), strict=True)
    ]
    return records.layout(columns, None)


def _symbols(records: Records) -> tuple[int, Labels] | None:
    """The column that names each row's asset."""
    names, cells, size = records.names, records.cells, len(records.lines)
    if len(cells) < 2:
        return None
    repeated = len(records.dates.texts) < 0.75 * size
    quoted = any(headings.value_rank(names[j]) is not None for j in cells)
    ranks = {j: rank for j in cells if (rank := headings.symbol_rank(names[j])) is not None}
    for j in sorted(ranks, key=ranks.__getitem__) if repeated or quoted else ():
        if len((labels := records.labels(j)).texts) <= size / 2:
            return j, labels
    for j in cells if repeated else ():
        codes, texts = labels = records.labels(j)
        if len(texts) <= size / 2 and not any(is_number(t) and not t.isdecimal() for t in texts):
            cases = np.sort(records.dates.codes.astype(np.int64) * len(texts) + codes)
            if np.count_nonzero(np.diff(cases)) + 1 > 0.9 * size:
                return j, labels
    return None
