"""Series side by side, each with its own dates, as Bloomberg's BDH and Refinitiv write them."""

import re
from itertools import pairwise

import numpy as np

from rrcone.data import headings
from rrcone.data.dates import is_date, is_date_code
from rrcone.data.grid import Row
from rrcone.data.layouts.base import (
    Column,
    Labels,
    Layout,
    Reading,
    best_fields,
    refuse_repeats,
    refuse_unheaded,
    second_dates,
)
from rrcone.data.layouts.bloomberg import named_fields
from rrcone.data.numbers import is_missing, is_number
from rrcone.data.wording import count, listing, quote
from rrcone.errors import InputError

_HEAD = 16
# Fewer rows cannot tell a second calendar from, say, a column of payment dates.
_LEAST_ROWS = 5


def recognise(rows: list[Row], reading: Reading) -> Layout | None:
    starts, first = _date_columns(rows[:_HEAD])
    body = rows[first:]
    if reading.form.name_column is not None or len(starts) < 2 or len(body) < _LEAST_ROWS:
        return None
    days = {j: [row.cell(j) for row in body] for j in starts}
    valid = {day for day in set().union(*days.values()) if is_date(day) or is_date_code(day)}
    dated = {j: [i for i, day in enumerate(days[j]) if day in valid] for j in starts}
    if any(len({days[j][i] for i in dated[j]}) < 0.75 * len(dated[j]) for j in starts):
        return None  # dates that repeat belong to a long table
    if any(is_number(c) and not c.isdecimal() for r in body[:_HEAD] for c in r.cells[: starts[0]]):
        raise second_dates(starts[1])  # the dates may follow their values
    cells, owners = {}, {}
    for start, end in pairwise([*starts, max(len(row.cells) for row in rows)]):
        for j in range(start + 1, end):
            own = [body[i].cell(j) for i in dated[start]]
            if any(map(is_number, own)) or (j == start + 1 and all(map(is_missing, own))):
                cells[j], owners[j] = own, start
    fields = named_fields(rows[:first], owners)
    priced = {owners[j] for j, (_, f) in fields.items() if headings.field_kind(f) or not f}
    if len(priced) < 2 and not all(asset for asset, _ in fields.values()):
        return None
    if not any(asset for asset, _ in fields.values()):
        reading.notes.append("The columns name no assets, so they are named after the file.")
        order = {j: starts.index(owners[j]) if fields[j][1] else i for i, j in enumerate(fields)}
        fields = {j: (f"{reading.stem} {order[j] + 1}", f) for j, (_, f) in fields.items()}
    refuse_unheaded({j: asset for j, (asset, _) in fields.items()})
    refuse_repeats(asset for asset, field in fields.values() if not field)
    chosen = best_fields(fields, cells, reading)
    _check_undated(body, {j: owners[j] for j in chosen}, dated, reading.notes)
    reading.notes.append(
        f"There are {len(starts)} columns of dates, so values were matched by date."
    )
    ends = np.cumsum([len(dated[j]) for j in starts])
    spans = {j: np.arange(end - len(dated[j]), end) for j, end in zip(starts, ends, strict=True)}
    return Layout(
        [Column(fields[j][0], cells[j], spans[owners[j]], fields[j][1]) for j in chosen],
        Labels.of([days[j][i] for j in starts for i in dated[j]]),
        [body[i].line for j in starts for i in dated[j]],
        rows[:first],
    )


def _date_columns(head: list[Row]) -> tuple[list[int], int]:
    """The columns of dates that have values to their right, and the first row of values."""
    if any(map(headings.names_records, (row.cells for row in head))):
        return [], 0
    headed = {j for row in head for j, cell in enumerate(row.cells) if _heads_dates(cell)}
    # A spreadsheet that loses its formats shows dates as serial numbers, under the same heading.
    found = {
        (i, j)
        for i, row in enumerate(head)
        for j, (day, value) in enumerate(pairwise(row.cells))
        if (is_date(day) or (j in headed and is_date_code(day))) and is_number(value)
    }
    first = min((i for i, _ in found), default=0)
    starts = {j for _, j in found}
    # A security that the vendor does not know has a heading and an error, and no dates.
    failed = {j for j in headed if all(is_missing(row.cell(j)) for row in head[first:])}
    late = {j for j in headed if any(is_date(row.cell(j)) for row in head[first:])}
    late = {j for j in late if all(is_missing(row.cell(j + 1)) for row in head[first:])}
    return (sorted(starts | failed | late) if len(starts | late) > 1 else []), first


def _heads_dates(cell: str) -> bool:
    return headings.names_dates(cell) and not re.match("start|end", cell, re.I)


def _check_undated(
    body: list[Row], owners: dict[int, int], dated: dict[int, list[int]], notes: list[str]
) -> None:
    """Refuse a number without a date among the rows. One above or below them is a remark."""
    skipped = set()
    for j, start in owners.items():
        own = dated[start]
        for i in sorted(set(range(len(body))).difference(own)):
            if is_number(body[i].cell(j)):
                if own and own[0] < i < own[-1]:
                    raise InputError(
                        f"{quote(body[i].cell(start))} (line {body[i].line}, column {start + 1}) "
                        "is not a date. Write it as YYYY-MM-DD, or remove the value beside it."
                    )
                skipped.add(body[i].line)
    if skipped:
        lines = listing(sorted(skipped), 3)
        notes.append(f"Ignored values with no date on {count(len(skipped), 'line')}: {lines}.")
