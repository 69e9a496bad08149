"""The numbers in a table of holdings, with their signs and units."""

import re
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array, Mask
from rrcone.data.holdings.kinds import is_bond
from rrcone.data.holdings.table import IN_CURRENCY, SIZES, Position
from rrcone.data.numbers import decimal_marks, parse_numbers
from rrcone.data.wording import listing
from rrcone.errors import InputError, arg

# Weights that are rounded to 0.01% agree this well with the values that they come from.
_ROUNDING = 0.002


@dataclass(frozen=True)
class Amounts:
    """The positions' cells as numbers, by role."""

    positions: list[Position]
    decimal: str | None
    separator: str | None

    def cells(self, role: str) -> list[str]:
        return [position.cells.get(role, "") for position in self.positions]

    def heading(self, role: str) -> str:
        return self.positions[0].headings.get(role, "")

    def label(self, role: str) -> str:
        return repr(self.heading(role))

    def of(self, role: str) -> Array:
        """A column's numbers. The size of a short position is negative."""
        roles = list(dict.fromkeys([role, "weight", "value", "price", "quantity"]))
        # Weights that are below 0.01% are often written so.
        cells = ["0" if cell.startswith("<") else cell for cell in self.cells(role)]
        decimal = self.decimal or decimal_marks([*map(self.cells, roles)], self.separator)[0]

        def place(i: int) -> str:
            return f"{self.heading(role)}, line {self.positions[i].line}"

        numbers = parse_numbers(cells, decimal, place)[0]
        short = [role in SIZES and position.is_short for position in self.positions]
        return np.where(short, -np.abs(numbers), numbers)

    def per_hundred(self, asked: Mask) -> Mask:
        """Which of these rows are bonds, whose prices are for 100, or are priced in pence."""
        bonds = [is_bond(p) if own else False for p, own in zip(self.positions, asked, strict=True)]
        # A fund of bonds has the same class, and seldom a quantity in round thousands.
        sizes = np.where(self.of("price") > 20, self.of("quantity"), np.nan)
        rows = zip(self.positions, bonds, sizes, strict=True)
        if doubtful := [p.title for p, bond, size in rows if bond is None and size % 1000 == 0]:
            raise InputError(
                f"Cannot tell whether {listing(doubtful)} is priced per 100, as a bond is, or per "
                f"share. Add a column headed 'Market Value', or name it with {arg('value_column')}."
            )
        signed = np.array(["%" in cell for cell in self.cells("price")])
        pence = asked & [position.in_pence for position in self.positions]
        if (pence & ~np.isnan(self.of("rate"))).any():
            raise InputError("A rate may be that of a penny or of a pound. Give prices in pounds.")
        return np.where(signed, False, pence | [bool(bond) for bond in bonds])

    def agree(self, values: Array, kept: Mask) -> bool:
        """Whether the values, which are more exact than the weights, are all there and match."""
        weights, values = self.of("weight")[kept], values[kept]
        if (np.isnan(values) & ~np.isnan(weights)).any():
            return False
        known = ~np.isnan(weights)
        weights, values = weights[known], values[known]
        if not weights.sum() or not values.sum():
            return not weights.any()
        return bool(np.abs(weights / weights.sum() - values / values.sum()).max() <= _ROUNDING)

    def values_in_one_currency(self) -> bool:
        """Whether the values' heading or the weights show that they are converted."""
        if IN_CURRENCY.search(self.heading("value")):
            return True
        everything = np.full(len(self.positions), True)
        weighted = any(re.search("[1-9]", cell) for cell in self.cells("weight"))
        return weighted and self.agree(self.of("value"), everything)
