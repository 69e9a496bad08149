"""Fund providers' holdings and brokers' positions, as weights that sum to 1."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rrcone.base.arrays import Array
from rrcone.data.grid import Grid, Row
from rrcone.data.headings import fold
from rrcone.data.holdings import ibkr
from rrcone.data.holdings.kinds import is_total, other_kind
from rrcone.data.holdings.table import Position, read_positions
from rrcone.data.numbers import decimal_marks, parse_numbers
from rrcone.data.wording import count, listing
from rrcone.errors import InputError

Mask = NDArray[np.bool]

# No fund is leveraged ten times net; such a sum means percent or money.
LARGEST_SUM = 10.0
# Below this share of long plus short, the net is no measure of a portfolio's size.
_LEAST_NET = 0.1
# Weights that are rounded to 0.01% agree this well with the values that they come from.
_ROUNDING = 0.002


@dataclass(frozen=True)
class Holdings:
    """Weights by name, and what else the file says of each."""

    weights: dict[str, float]
    aliases: dict[str, list[str]] = field(default_factory=dict)
    shares: dict[str, float] | None = None
    value: float | None = None  # the money that the weights are shares of


def read_holdings(
    grid: Grid, assets: Collection[str], decimal: str | None, notes: list[str]
) -> Holdings | None:
    """The holdings on a sheet; None for a plain table of weights.

    Cash that goes by the name of one of the ``assets`` is kept.
    """
    own: list[str] = []
    positions = read_positions(ibkr.flattened(grid.rows) or grid.rows, own)
    positions = [position for position in positions if not is_total(position)]
    if not positions:
        return None
    kinds = [None if p.title in assets else other_kind(p) for p in positions]
    kept = np.array([kind is None for kind in kinds])
    numbers = _Numbers(positions, decimal, grid.separator)
    if (measure := _measure(numbers, kept, whole=not own)) is None:
        return None
    sizes, basis, is_money = measure
    if unvalued := [
        p.title for p, k, s in zip(positions, kept, sizes, strict=True) if k and np.isnan(s)
    ]:
        own.append(f"Left out for having no value: {listing(unvalued)}.")
    whole, kept = np.nansum(sizes), kept & ~np.isnan(sizes)
    total = float(sizes[kept].sum())
    if not total > _LEAST_NET * np.abs(sizes[kept]).sum():
        raise InputError(
            f"Without cash and derivatives the positions net to {total:,.6g}, so they cannot be "
            "rescaled to 1. Give a table headed 'asset' and 'weight', which is taken as written."
        )
    for kind in dict.fromkeys(filter(None, kinds)):
        rows = [i for i, other in enumerate(kinds) if other == kind]
        share = f" ({np.nansum(sizes[rows]) / whole:.1%} of the file)" if whole > 0 else ""
        titles = dict.fromkeys(positions[i].title for i in rows)
        own.append(f"Left out {kind}{share}: {listing(titles, 5)}.")
    held = [position for position, keep in zip(positions, kept, strict=True) if keep]
    names, aliases = _names(held, own)
    notes += [f"Read {count(len(aliases), 'holding')} by {basis}, rescaled to sum to 1.", *own]
    quantities = numbers.of("quantity")[kept]
    shares = None if np.isnan(quantities).any() else _added(names, quantities)
    return Holdings(
        _added(names, sizes[kept] / total), aliases, shares, total if is_money else None
    )


def lists_positions(rows: list[Row], *, surely: bool = False) -> bool:
    """Whether a sheet has the headings of holdings; ``surely`` asks for more than a policy has."""
    with suppress(InputError):
        positions = read_positions(ibkr.flattened(rows) or rows, [])
        roles = {role for position in positions for role in position.headings}
        return ("quantity" in roles or roles >= {"weight", "value"}) if surely else bool(roles)
    return False


@dataclass(frozen=True)
class _Numbers:
    positions: list[Position]
    decimal: str | None
    separator: str | None

    def cells(self, role: str) -> list[str]:
        return [position.cells.get(role, "") for position in self.positions]

    def heading(self, role: str) -> str:
        return self.positions[0].headings.get(role, "")

    def of(self, role: str) -> Array:
        roles = list(dict.fromkeys([role, "weight", "value", "price", "quantity"]))
        # Weights that are below 0.01% are often written so.
        cells = ["0" if cell.startswith("<") else cell for cell in self.cells(role)]
        decimal = self.decimal or decimal_marks([*map(self.cells, roles)], self.separator)[0]

        def place(i: int) -> str:
            return f"{self.heading(role)}, line {self.positions[i].line}"

        return parse_numbers(cells, decimal, place)[0]


def _measure(numbers: _Numbers, kept: Mask, *, whole: bool) -> tuple[Array, str, bool] | None:
    """Each position's size, the words for it, and whether it is money.

    ``whole`` says that no part of the file was passed over.
    """
    weighted, valued = numbers.heading("weight"), numbers.heading("value")
    if weighted and not (valued or numbers.heading("quantity") or numbers.heading("code")):
        return None
    if valued:
        values, basis = numbers.of("value"), repr(valued)
    elif weighted:
        values, basis = np.full(len(kept), np.nan), ""
    else:
        values, basis = numbers.of("quantity") * numbers.of("price"), "quantity times price"
    rates = numbers.of("rate")
    values = values * np.where(np.isnan(rates), 1.0, rates)
    if not weighted:
        if fold(valued) == "value" and abs(np.nansum(values)) <= LARGEST_SUM:
            return None  # weights, under another heading
        if np.isnan(rates[kept]).any():
            _refuse_currencies(numbers, kept)
        return values, basis, True
    weights = numbers.of("weight")
    percent = "%" in weighted or any("%" in cell for cell in numbers.cells("weight"))
    bare = not percent and abs(np.nansum(weights)) <= LARGEST_SUM
    several = len({position.account for position in numbers.positions}) > 1
    titles = [position.title for position in numbers.positions]
    # A user's own weights may have a column for reference, and are still taken as written.
    tidy = whole and kept.all() and len(set(titles)) == len(titles) and not several
    own = fold(numbers.heading("ticker")) == "asset"
    if (bare and (tidy or own)) or (percent and (own or (tidy and not valued))):
        return None
    if valued and (several or _agree(weights[kept], values[kept])):
        if several and np.isnan(rates[kept]).any():
            _refuse_currencies(numbers, kept)
        return values, basis, True
    if several:
        raise InputError(
            "The file has several accounts and no market values to add them up by. "
            "Download it with a column of values, or keep one account."
        )
    return weights, repr(weighted), False


def _agree(weights: Array, values: Array) -> bool:
    """Whether the values, which are more exact, are all there and in one currency."""
    if (np.isnan(values) & ~np.isnan(weights)).any():
        return False
    known = ~np.isnan(weights)
    weights, values = weights[known], values[known]
    if not weights.sum() or not values.sum():
        return not weights.any()
    return bool(np.abs(weights / weights.sum() - values / values.sum()).max() <= _ROUNDING)


def _refuse_currencies(numbers: _Numbers, kept: Mask) -> None:
    used = {cell for cell, keep in zip(numbers.cells("currency"), kept, strict=True) if keep}
    if len(used - {"", "-"}) > 1 and not numbers.positions[0].names_currency:
        raise InputError(
            f"The positions are in several currencies ({listing(sorted(used - {''}))}), with no "
            "rates. Add a column headed 'weight'; or convert the values, and head them "
            "'Market Value (USD)' or the like."
        )


def _names(held: list[Position], notes: list[str]) -> tuple[list[str], dict[str, list[str]]]:
    """A name for each position. One ticker may be different companies in different markets."""
    issues = defaultdict(set)
    for position in held:
        issues[position.title].add(position.identity)
    shared = {title for title, found in issues.items() if len(found - {""}) > 1}
    names = [f"{p.title} ({p.identity})" if p.title in shared else p.title for p in held]
    aliases: dict[str, list[str]] = {}
    for name, position in zip(names, held, strict=True):
        aliases.setdefault(name, position.aliases)
    if shared:
        apart = dict.fromkeys(name for name in names if name not in issues)
        notes.append(f"Kept apart the securities that share a ticker: {listing(apart)}.")
    if (repeats := len(names) - len(aliases)) > 0:
        notes.append(f"Added {count(repeats, 'row')} to an earlier one of the same name.")
    return names, aliases


def _added(names: list[str], numbers: Array) -> dict[str, float]:
    sums = dict.fromkeys(names, 0.0)
    for name, number in zip(names, numbers.tolist(), strict=True):
        sums[name] += number
    return sums
