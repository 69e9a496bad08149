"""The roles of columns, told by their cells where the headings do not tell."""

import re

import numpy as np

from rrcone.base.arrays import Array
from rrcone.data.dates import is_date
from rrcone.data.grid import Row
from rrcone.data.headings import is_unreal
from rrcone.data.holdings.kinds import TOTAL
from rrcone.data.holdings.table import IN_CURRENCY, Roles, roles_of
from rrcone.data.inference import numeric, products
from rrcone.data.numbers import CURRENCY, currency_in, is_missing, is_number

_FORMS = {"code": re.compile(r"[A-Z]{2}[A-Z\d]{9}\d"), "currency": re.compile(CURRENCY)}


def inferred(titles: Row, below: list[Row], decimal: str | None) -> Roles:
    """The roles that the headings give, and those that the cells leave no doubt of."""
    roles = roles_of(titles)
    body = [r for r in below if sum(map(bool, r.cells)) > 1 and any(map(is_number, r.cells))]
    body = [row for row in body if not any(map(TOTAL.fullmatch, row.cells))]
    cells = {j: [row.cell(j) for row in body] for j in range(len(titles.cells))}
    filled = {j: own for j, c in cells.items() if (own := [x for x in c if not is_missing(x)])}
    for role, form in _FORMS.items():
        if found := [j for j, own in filled.items() if all(map(form.fullmatch, own))]:
            roles.setdefault(role, found)
    numbers = numeric({j: cells[j] for j in filled if not is_unreal(titles.cells[j])}, decimal)
    if not {*roles} >= {"quantity", "price", "value"} and (product := _product(numbers, roles)):
        local = [*map(currency_in, cells[roles.get("currency", product[2:])[0]])]
        value = _converted(titles, numbers, product[2], np.array(local))
        roles = {"quantity": [product[0]], "price": [product[1]], "value": [value]} | roles
    taken = {j for places in roles.values() for j in places}
    # A row for the total doubles the sum.
    whole = [j for j, x in numbers.items() if abs(np.nansum(x[np.abs(x - 100) > 0.5]) - 100) < 0.5]
    if len(whole) == 1 and whole[0] not in taken:
        roles.setdefault("weight", whole)
    for j, own in filled.items():
        # Digits or one word after the names are as likely an amount or a sector.
        if j not in taken and j not in whole and "name" not in roles and _are_names(own):
            roles.setdefault("name" if any(" " in cell for cell in own) else "ticker", [j])
    return roles


def _are_names(cells: list[str]) -> bool:
    """Whether cells tell their rows apart, as words or as codes of one length."""
    if len(set(cells)) <= max(1, 0.8 * len(cells)) or any(map(is_date, cells[:3])):
        return False
    coded = all(map(str.isdecimal, cells)) and min(map(len, cells)) == max(map(len, cells)) > 3
    return coded or 2 * sum(map(is_number, cells)) < len(cells)


def _product(numbers: dict[int, Array], roles: Roles) -> tuple[int, int, int] | None:
    """The one quantity, price and value. Without a heading, a quantity is whole and comes first."""
    found = [
        (q, p, v)
        for q, p, v in products(numbers)
        if q == roles.get("quantity", [q])[0] and p == roles.get("price", [p])[0]
        if v in roles.get("value", [v])
        if roles.keys() & {"quantity", "price"} or (q < p and not (numbers[q] % 1 > 0).any())
    ]
    return found[0] if len(found) == 1 else None


def _converted(titles: Row, numbers: dict[int, Array], value: int, currencies: np.ndarray) -> int:
    """A column headed by a currency that has the values at one rate for each; else the values."""
    known = np.abs(numbers[value]) > 0
    for j in (j for j in numbers if IN_CURRENCY.search(titles.cells[j])):
        rates = numbers[j][known] / numbers[value][known]
        groups = [rates[currencies[known] == each] for each in set(currencies[known])]
        if len(groups) < len(rates) and all(np.ptp(g) < 0.01 * g.min() for g in groups):
            return j
    return value
