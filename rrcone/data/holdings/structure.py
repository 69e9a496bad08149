"""The roles of columns, told by their cells where the headings do not tell."""

import re
from contextlib import suppress
from itertools import permutations

import numpy as np

from rrcone.base.arrays import Array
from rrcone.data.dates import is_date
from rrcone.data.grid import Row
from rrcone.data.holdings.kinds import TOTAL
from rrcone.data.holdings.table import IN_CURRENCY, Header, currency_in, roles_of
from rrcone.data.numbers import CURRENCY, decimal_marks, is_missing, is_number, parse_numbers
from rrcone.data.price_fields import is_unreal
from rrcone.errors import InputError

_TOP = 60
# The search for a product takes the cube of the columns, on this many rows.
_MOST_COLUMNS, _SAMPLE = 30, 200
_ISIN = re.compile(r"[A-Z]{2}[A-Z\d]{9}\d")


def heading_row(rows: list[Row]) -> int | None:
    """The place of the fullest row of words that stands right above numbers."""
    widths = {
        i: sum(not is_missing(cell) for cell in row.cells)
        for i, row in enumerate(rows[: min(_TOP, len(rows) - 1)])
        if not any(map(is_number, row.cells))
        and any(is_number(cell) for below in rows[i + 1 : i + 3] for cell in below.cells)
    }
    widest = max(widths, key=widths.__getitem__, default=None)
    return None if widest is None or widths[widest] < 2 else widest


def split_at(rows: list[Row], start: int | None) -> tuple[Row, list[Row]]:
    """The headings at ``start``, or blank ones, as wide as the table; and the rows below."""
    head, below = (Row(0, []), rows) if start is None else (rows[start], rows[start + 1 :])
    width = max((len(row.cells) for row in rows), default=0)
    return Row(head.line, [head.cell(j) for j in range(width)]), below


def inferred(titles: Row, below: list[Row], decimal: str | None) -> Header:
    """The roles that the headings give, and those that the cells leave no doubt of."""
    roles = roles_of(titles)
    body = [
        row for row in below if sum(map(bool, row.cells)) > 1 and any(map(is_number, row.cells))
    ]
    body = [row for row in body if not any(map(TOTAL.fullmatch, row.cells))]
    cells = {j: [row.cell(j) for row in body] for j in range(len(titles.cells))}
    filled = {j: own for j, c in cells.items() if (own := [x for x in c if not is_missing(x)])}
    for role, form in (("code", _ISIN), ("currency", re.compile(CURRENCY))):
        if found := [j for j, own in filled.items() if all(map(form.fullmatch, own))]:
            roles.setdefault(role, found)
    numbers = {}
    for j in filled:
        if not is_unreal(titles.cells[j]):
            with suppress(InputError):
                mark = decimal or decimal_marks([cells[j]], None)[0]
                values, signed = parse_numbers(cells[j], mark, str)
                numbers[j] = values * (100 if signed else 1)
    # A row for the total doubles the sum.
    whole = [j for j, x in numbers.items() if abs(np.nansum(x[np.abs(x - 100) > 0.5]) - 100) < 0.5]
    if "value" not in roles and len(numbers) <= _MOST_COLUMNS:
        roles = _product(numbers, roles) | roles
        if "value" in roles:
            local = cells[roles.get("currency", roles["value"])[0]]
            roles["value"] = _converted(titles, numbers, roles["value"][0], local)
    taken = {j for places in roles.values() for j in places}
    if len(whole) == 1 and whole[0] not in taken:
        roles.setdefault("weight", whole)
    for j, own in filled.items():
        if j not in taken and j not in whole and _are_names(own):
            role = "name" if any(" " in cell for cell in own) else "ticker"
            # Digits or one word after the names are as likely an amount or a sector.
            if not roles.keys() & {role, "name"}:
                roles[role] = [j]
    return Header(titles, roles)


def _are_names(cells: list[str]) -> bool:
    """Whether cells tell their rows apart, as words or as codes of one length."""
    if len(set(cells)) <= max(1, 0.8 * len(cells)) or any(map(is_date, cells[:3])):
        return False
    coded = all(map(str.isdecimal, cells)) and min(map(len, cells)) == max(map(len, cells)) > 3
    return coded or 2 * sum(map(is_number, cells)) < len(cells)


def _product(numbers: dict[int, Array], roles: dict[str, list[int]]) -> dict[str, list[int]]:
    """The one column that is a quantity times a price, which for a bond is per 100."""
    found = []
    for q, p in permutations(numbers, 2):
        if q != roles.get("quantity", [q])[0] or p != roles.get("price", [p])[0]:
            continue
        if not roles.keys() & {"quantity", "price"} and (p < q or (numbers[q] % 1 > 0).any()):
            continue
        product = numbers[q][:_SAMPLE] * numbers[p][:_SAMPLE]
        known = np.abs(product) > 0
        for v in sorted(numbers.keys() - {q, p}) if known.sum() > 1 else ():
            ratio = np.abs(numbers[v][:_SAMPLE][known] / product[known])
            if np.mean((np.abs(ratio - 1) < 0.005) | (np.abs(100 * ratio - 1) < 0.005)) >= 0.9:
                found.append({"quantity": [q], "price": [p], "value": [v]})
                break
    return found[0] if len(found) == 1 else {}


def _converted(titles: Row, numbers: dict[int, Array], value: int, local: list[str]) -> list[int]:
    """A column headed by a currency that has the values at one rate for each; else the values."""
    currencies, known = np.array([*map(currency_in, local)]), np.abs(numbers[value]) > 0
    for j, column in numbers.items():
        if IN_CURRENCY.search(titles.cells[j]):
            rates = column[known] / numbers[value][known]
            groups = [rates[currencies[known] == each] for each in set(currencies[known])]
            if len(groups) < len(rates) and all(np.ptp(g) < 0.01 * g.min() for g in groups):
                return [j]
    return [value]
