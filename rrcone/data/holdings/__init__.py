"""Fund providers' holdings and brokers' positions, as weights that sum to 1."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from rrcone.base.arrays import Array, Mask
from rrcone.data.grid import Grid, Row
from rrcone.data.headings import fold, says_percent
from rrcone.data.holdings import ibkr
from rrcone.data.holdings.amounts import Amounts
from rrcone.data.holdings.kinds import is_total, other_kind
from rrcone.data.holdings.stated import stated_header
from rrcone.data.holdings.structure import inferred
from rrcone.data.holdings.table import IN_CURRENCY, Header, Position, read_positions
from rrcone.data.matching import by_currency
from rrcone.data.tables import headed
from rrcone.data.wording import count, listing
from rrcone.errors import InputError, arg

# No fund is leveraged ten times net; such a sum means percent or money.
LARGEST_SUM = 10.0
# Below this share of long plus short, the net is no measure of a portfolio's size.
_LEAST_NET = 0.1
_SUM = re.compile(r"tota|s[uo]mm?[ae]|razem|portfolio|valori[sz]|depot", re.I)


@dataclass(frozen=True)
class Holdings:
    """Weights by name, and what else the file says of each."""

    weights: dict[str, float]
    aliases: dict[str, list[str]] = field(default_factory=dict)
    shares: dict[str, float] | None = None
    value: float | None = None  # the money that the weights are shares of
    prices: dict[str, float] = field(default_factory=dict)  # each value over its quantity


def read_holdings(
    grid: Grid,
    assets: Collection[str],
    decimal: str | None,
    notes: list[str],
    stated: Mapping[str, str],
    *,
    is_plain: bool,
) -> Holdings | None:
    """The holdings on a sheet; None for a plain table of weights.

    Cash that goes by the name of one of the ``assets`` is kept. ``is_plain`` says that the sheet
    can be read as plain weights.
    """
    rows, own = ibkr.flattened(grid.searched) or grid.searched, list[str]()
    header = stated_header(rows, stated, decimal) if stated else _guessed(rows, decimal, is_plain)
    positions = [p for p in read_positions(rows, own, header) if not is_total(p)]
    if not positions:
        return None
    grid.require_values()
    numbers = _without_sum(Amounts(positions, decimal, grid.separator), own)
    positions, at_par = numbers.positions, _at_par(numbers)
    kinds = [
        None if p.title in assets else other_kind(p, at_par[i]) for i, p in enumerate(positions)
    ]
    kept = np.array([kind is None for kind in kinds])
    if (measure := _measure(numbers, kept, own, stated="value_column" in stated)) is None:
        sided = any(position.is_short for position in positions)
        return _as_written(numbers, notes) if header or sided else None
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
        places = [i for i, other in enumerate(kinds) if other == kind]
        share = f" ({np.nansum(sizes[places]) / whole:.1%} of the file)" if whole > 0 else ""
        titles = dict.fromkeys(positions[i].title for i in places)
        own.append(f"Left out {kind}{share}: {listing(titles, 5)}.")
    held = [*compress(positions, kept)]
    if shorts := [position.title for position in held if position.is_short]:
        own.append(f"Took as short: {listing(shorts, 5)}.")
    names, aliases = _names(held, own)
    notes += [f"Read {count(len(aliases), 'holding')} by {basis}, rescaled to sum to 1.", *own]
    quantities = numbers.of("quantity")[kept]
    shares = None if np.isnan(quantities).any() else _added(names, quantities)
    worth = _added(names, sizes[kept])
    prices = {n: worth[n] / q for n, q in (shares or {}).items() if is_money and worth[n] * q > 0}
    weights = _added(names, sizes[kept] / total)
    return Holdings(weights, aliases, shares, total if is_money else None, prices)


def _guessed(rows: list[Row], decimal: str | None, is_plain: bool) -> Header | None:
    """The columns by their cells, where that tells more than the headings do."""
    listed = read_positions(rows, [])
    if listed and "value" in listed[0].headings:
        return None
    titles, below = headed(rows)
    roles = inferred(titles, below, decimal) if sum(map(bool, titles.cells)) > 2 else {}
    weighted = "weight" in roles and not listed and (not is_plain or {*roles} & {"code", "side"})
    sized = weighted or {*roles} >= {"value", "quantity", "price"}
    return Header(titles, roles) if sized and {*roles} & {"ticker", "name", "code"} else None


def _at_par(numbers: Amounts) -> list[bool]:
    with suppress(InputError):
        return list(np.isclose(numbers.of("value"), numbers.of("quantity"), 1e-3, 0))
    return [False] * len(numbers.positions)


def _without_sum(numbers: Amounts, notes: list[str]) -> Amounts:
    """Leave out a last row that is worth the others, if it has fewer cells or is named as a sum."""
    (*others, last), values = numbers.positions, numbers.of("value")
    if len(others) < 2 or not np.isclose(np.nansum(values[:-1]), values[-1], 1e-4, 0):
        return numbers
    bare = last.width < min(other.width for other in others) and not last.text("quantity")
    if bare or (_SUM.match(last.title) and last.width < 3):
        return replace(numbers, positions=others)
    if len(others) > 2 and not last.text("quantity"):
        notes.append(f"{last.title} is worth all the others. If it is their total, remove it.")
    return numbers


def _as_written(numbers: Amounts, notes: list[str]) -> Holdings:
    """Plain weights, whose columns or signs the plain reader would not find."""
    role = "weight" if numbers.heading("weight") else "value"
    weights, signed = np.nan_to_num(numbers.of(role)), "%" in "".join(numbers.cells(role))
    if not signed and (says_percent(numbers.heading(role)) or abs(weights.sum() - 100) < 0.5):
        weights = weights / 100
    names, aliases = _names(numbers.positions, notes)
    notes.append(f"Took the weights under {numbers.label(role)} as written.")
    return Holdings(_added(names, weights), aliases)


def lists_positions(rows: list[Row], *, surely: bool = False) -> bool:
    """Whether a sheet has the headings of holdings; ``surely`` asks for more than a policy has."""
    with suppress(InputError):
        positions = read_positions(ibkr.flattened(rows) or rows, [])
        roles = {role for position in positions for role in position.headings}
        return ("quantity" in roles or roles >= {"weight", "value"}) if surely else bool(roles)
    return False


def _measure(
    numbers: Amounts, kept: Mask, notes: list[str], *, stated: bool
) -> tuple[Array, str, bool] | None:
    """Each position's size, the words for it, and whether it is money."""
    whole = not notes  # no part of the file was passed over
    weighted, valued = numbers.heading("weight"), numbers.heading("value")
    if weighted and not (valued or numbers.heading("quantity") or numbers.heading("code")):
        return None
    if valued:
        values, basis = numbers.of("value"), repr(valued)
    elif weighted:
        values, basis = np.full(len(kept), np.nan), ""
    else:
        values, basis = numbers.of("quantity") * numbers.of("price"), "quantity times price"
        if (bonds := numbers.per_hundred(kept)).any():
            values = np.where(bonds, values / 100, values)
            named = (numbers.positions[i].title for i in np.flatnonzero(bonds))
            notes.append(
                f"Took a hundredth of the price, as of a bond or in pence: {listing(named)}."
            )
    rates = numbers.of("rate")
    if not IN_CURRENCY.search(valued):
        values = values * np.where(np.isnan(rates), 1.0, rates)
    if not weighted:
        if (stated or fold(valued) == "value") and abs(np.nansum(values)) <= LARGEST_SUM:
            return None  # weights, under another heading
        if np.isnan(rates[kept]).any():
            _refuse_currencies(numbers, kept, notes, stated)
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
    if valued and (several or numbers.agree(values, kept)):
        if several and np.isnan(rates[kept]).any():
            _refuse_currencies(numbers, kept, notes, stated)
        return values, basis, True
    if several:
        raise InputError(
            "The file has several accounts and no market values to add them up by. "
            "Download it with a column of values, or keep one account."
        )
    return weights, repr(weighted), False


def _refuse_currencies(numbers: Amounts, kept: Mask, notes: list[str], stated: bool) -> None:
    """Where no currency is named, the tickers' markets hint at it."""
    held = [*compress(numbers.positions, kept)]
    used = sorted({position.currency for position in held} - {""})
    if any(IN_CURRENCY.search(numbers.heading(role)) for role in ("value", "price" * (not used))):
        return
    markets = [own[0] for own in by_currency(p.title for p in held)] if not used else []
    # A value with no price beside it is seldom a local one.
    if len(markets) > 1 and (stated or not numbers.heading("price")):
        notes.append(f"Took the values of {listing(markets)} to be in one currency.")
    elif len(used or markets) > 1:
        raise InputError(
            f"The positions {'are' if used else 'seem to be'} in several currencies "
            f"({listing(used or markets)}), with no rates. Add a column headed 'weight' or 'FX "
            "rate to base'; or convert the values, and head them 'Market Value (USD)' or the like."
            + ("" if used else f" If they are converted, name them with {arg('value_column')}.")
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
