"""Assets in rows and dates along the top, as Morningstar writes funds."""

import re

import numpy as np

from rrcone.data import headings
from rrcone.data.dates import is_date, parse_dates
from rrcone.data.grid import Row
from rrcone.data.layouts.base import (
    Column,
    Labels,
    Layout,
    Reading,
    best_fields,
    refuse_repeats,
    unnamed,
)
from rrcone.data.numbers import is_number
from rrcone.data.source import MAX_CELLS, too_large
from rrcone.data.stated_columns import column_index
from rrcone.data.wording import count, listing

_HEAD = 20
_DATED_RETURN = re.compile(r"return.*\b(\d{4}-\d\d(?:-\d\d)?)\b", re.I | re.S)
_SUMMARY = re.compile(
    r"(peer|display) group\b.*|benchmark( \d+)?:.*|number of .*|\d+\w\w percentile|"
    r"total|sum|average|count|m(ax|in)imum|median|standard deviation|summary statistics",
    re.I,
)


def recognise(rows: list[Row], reading: Reading) -> Layout | None:
    top = next((i for i, row in enumerate(rows[:_HEAD]) if _days(row)), None)
    if top is None:
        return None
    days, below = _days(rows[top]), top + 1
    # Two rows give the start and the end of each period.
    ends = _days(rows[below]) if below < len(rows) else {}
    first = next((i for i in range(below + bool(ends), len(rows)) if _has(rows[i], days)), None)
    if first is None or first > top + _HEAD:
        return None
    if any(is_date(row.cell(j)) for row in rows[below + bool(ends) : first + 3] for j in days):
        return None
    if len(days) * (len(rows) - first) > MAX_CELLS:
        raise too_large()
    line = rows[top].line
    if ends.keys() == days.keys():
        days = _single_periods(days, ends, line, reading)
    above = rows[:first]
    labelled = set(range(len(rows[first].cells))).difference(_days(rows[top]))
    titles = {j: _title(rows[top:first], j) for j in sorted(labelled)}
    field = next((row.cell(min(days)) for row in rows[below:first] if _is_field_row(row, days)), "")
    if _DATED_RETURN.search(rows[top].cell(min(days))):
        field = "Return"
    columns = _assets(rows[first:], titles, list(days), field, reading)
    reading.notes.append("The dates run along the top, so each row is an asset.")
    direct = any(headings.fold(title) == "groupinvestment" for title in titles.values())
    unit = "percent" if direct and headings.field_kind(field) == "returns" else None
    return Layout(columns, Labels.of(list(days.values())), [line] * len(days), above, None, unit)


def _days(row: Row) -> dict[int, str]:
    """The dates of a row of headings, by column."""
    if any(is_number(cell) and not is_date(cell) for cell in row.cells[-3:]):
        return {}
    days = {}
    for j, cell in enumerate(row.cells):
        if is_date(cell):
            days[j] = cell
        elif found := _DATED_RETURN.search(cell):
            days[j] = found[1]
    return days if len(days) > 2 else {}


def _has(row: Row, days: dict[int, str]) -> bool:
    return any(is_number(row.cell(j)) for j in days)


def _is_field_row(row: Row, days: dict[int, str]) -> bool:
    return all(headings.value_rank(row.cell(j)) is not None for j in days)


def _title(rows: list[Row], column: int) -> str:
    cells = [row.cell(column) for row in rows]
    return next((cell for cell in cells if headings.title_rank(cell) is not None), cells[0])


def _single_periods(
    starts: dict[int, str], ends: dict[int, str], line: int, reading: Reading
) -> dict[int, str]:
    """Date each period by its end, and leave out trailing ones such as the year to date."""
    cells = [*starts.values(), *ends.values()]
    both = parse_dates(cells, reading.form.day_first, lambda _: f"line {line} or the next", [])
    lengths = np.abs((both[len(starts) :] - both[: len(starts)]).days) + 1
    later = ends if both[len(starts) :].max() >= both[: len(starts)].max() else starts
    usual = lengths <= 1.5 * np.median(lengths) + 3
    if longer := int((~usual).sum()):
        reading.notes.append(
            f"Ignored {count(longer, 'column')} over a longer period than the rest."
        )
    return {j: day for (j, day), kept in zip(later.items(), usual, strict=True) if kept}


def _may_name(cells: list[str]) -> bool:
    odd = (is_date(cell) or (is_number(cell) and not cell.isdecimal()) for cell in cells)
    return any(cells) and not any(odd)


def _assets(
    body: list[Row], titles: dict[int, str], columns: list[int], field: str, reading: Reading
) -> list[Column]:
    body = [row for row in body if any(row.cell(j) for j in columns)]
    labels = {j: [row.cell(j) for row in body] for j in titles}
    kinds = next((j for j in labels if headings.are_fields(labels[j])), None)
    ranks = {j: rank for j in labels if (rank := headings.title_rank(titles[j])) is not None}
    order = (
        sorted(ranks.keys() - {kinds}, key=ranks.__getitem__)
        or sorted(
            (j for j in labels if j != kinds and _may_name(labels[j])),
            key=lambda j: (any(map(is_number, labels[j])), -len(set(labels[j])), -j),
        )[:1]
    )
    if (stated := reading.form.name_column) is not None:
        row_of_titles = [titles.get(j, "") for j in range(max(titles, default=-1) + 1)]
        order = [column_index(stated, row_of_titles, "name_column")]
    fields: dict[int, tuple[str, str]] = {}
    cells, summaries, seen = {}, [], set()
    for row in body:
        names = [row.cell(j) for j in order if row.cell(j).strip("-–")]
        own = [row.cell(j) for j in columns]
        if len(order) > 1 and len(names) == 1 and _SUMMARY.fullmatch(names[0]):
            summaries.append(names[0])
        elif not names and order:
            raise unnamed(row.line)
        else:
            name = str(names[0]) if names else f"{reading.stem} {len(fields) + 1}"
            if (name, *own) not in seen:  # a fund may be listed under two groups
                seen.add((name, *own))
                fields[row.line] = name, field if kinds is None else row.cell(kinds)
                cells[row.line] = own
    if summaries:
        reading.notes.append(
            f"Ignored the rows of statistics: {listing(dict.fromkeys(summaries))}."
        )
    if kinds is None:
        refuse_repeats((name for name, _ in fields.values()), "row", "name_column")
    plain = kinds is None and reading.form.value_column is None
    chosen = list(fields) if plain else best_fields(fields, cells, reading)
    return [Column(fields[i][0], cells[i], field=fields[i][1], line=i) for i in chosen]
