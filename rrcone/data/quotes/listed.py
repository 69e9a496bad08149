"""Prices in a table that has a row for each asset, such as a broker's positions."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from rrcone.base.arrays import Array, Mask
from rrcone.data import headings
from rrcone.data.dated import date_column
from rrcone.data.dates import is_date
from rrcone.data.grid import Grid, Row
from rrcone.data.holdings import ibkr
from rrcone.data.holdings.amounts import Amounts
from rrcone.data.holdings.stated import locate
from rrcone.data.holdings.structure import inferred
from rrcone.data.holdings.table import IN_CURRENCY, Header, read_positions, roles_of
from rrcone.data.layouts import Format
from rrcone.data.matching import match_names
from rrcone.data.numbers import is_number
from rrcone.data.quotes.found import AGREEMENT, AS_A_TABLE, Numbers, Quotes, no_price
from rrcone.data.stated_columns import candidates, letter
from rrcone.data.tables import headed
from rrcone.data.wording import listing
from rrcone.errors import InputError, arg

_PREVIOUS = re.compile(r"prev|prior", re.I)


def name_column(rows: list[Row], assets: Sequence[str]) -> int | None:
    """The column that names the most assets. Beside dates, whole prices may pass for tickers."""
    (titles, below), dated = headed(rows), date_column(rows) is not None
    below = [row for row in below if any(map(is_number, row.cells))]
    hits = {
        j: len(match_names([*{row.cell(j) for row in below}], assets, {}))
        for j, title in enumerate(titles.cells)
        for numbers in [[row.cell(j) for row in below[-5:] if is_number(row.cell(j))]]
        if not any(dated or not c.isdecimal() for c in numbers) or headings.names_securities(title)
    }
    return max(filter(hits.get, hits), key=hits.__getitem__, default=None)


def as_history(rows: list[Row], name: int | None) -> Format | None:
    """How to read a sheet in which an asset has prices on several dates; None for a list."""
    (titles, below), date = headed(rows), date_column(rows)
    prices = roles_of(titles).get("price")
    if not prices and any(sum(map(is_date, row.cells)) > 2 for row in rows[:20]):
        return Format()
    if date is None or name is None:
        return None if date is None else Format()
    names, days = ({row.cell(j) for row in below} for j in (name, date))
    quotes = {(row.cell(name), row.cell(prices[0] if prices else date)) for row in below}
    if len(quotes) == len(names) or len(days) < 2:
        return None
    return Format(name_column=None if headings.names_records(titles.cells) else letter(name))


def price_header(rows: list[Row], name: int | None, stated: Mapping[str, str]) -> Header:
    """The roles of the columns, of which one must surely be the price."""
    titles, below, places = locate(rows, stated)
    roles, words = inferred(titles, below, None), titles.cells
    numeric = [j for j in range(len(words)) if any(is_number(row.cell(j)) for row in below)]
    numeric = [j for j in numeric if j != name]
    prices = [*places.values()] or [j for j in roles.get("price", ()) if j in numeric]
    # Yesterday's close is a real price, where there is no later one.
    if not prices and len(words) == 2 and not headings.is_unreal(_PREVIOUS.sub("", words[1])):
        other = {*roles_of(titles)} & {"weight", "quantity", "value"}
        prices = [] if other and headings.fold(words[1]) != "value" else numeric[-1:]
    twins = [j for j in prices if headings.fold(words[j]) == headings.fold(words[prices[0]])]
    if len(twins) != 1:
        raise no_price(candidates(words, twins or numeric) or "its columns")
    if name is not None or not {*roles} & {"ticker", "name", "code"}:
        roles["ticker"] = [name or 0]
    return Header(titles, roles | {"price": twins}, alone=bool(stated))


def listed_prices(grid: Grid, header: Header, assets: Sequence[str], notes: list[str]) -> Quotes:
    """The price of one unit of each asset, and its lot."""
    rows = ibkr.flattened(grid.rows) or grid.rows
    if not (positions := read_positions(rows, notes, header, priced=True)):
        raise InputError(f"This holds no prices. {AS_A_TABLE}")
    aliases = {position.title: position.aliases for position in positions}
    matches = match_names(list(aliases), assets, aliases)
    amounts = Amounts(positions, None, grid.separator)
    wanted = np.array([position.title in matches for position in positions])
    sheet = f" of the sheet {grid.sheet!r}" if grid.sheet else ""
    notes.append(f"Took the prices to trade at from the column {amounts.label('price')}{sheet}.")
    prices, sure = _of_one_unit(amounts, wanted, notes)
    found: tuple[Numbers, Numbers] = {}, {}
    for numbers, values in zip(found, (prices, amounts.of("lot")), strict=True):
        for i in np.flatnonzero(wanted & ~np.isnan(values)):
            row, value = positions[i], float(values[i])
            if not np.isclose(numbers.setdefault(row.title, value), value, 1e-4, 0):
                raise InputError(f"Line {row.line} names {row.title} again. Keep one of each.")
    named = {positions[i].title for i in np.flatnonzero(sure)}
    return Quotes(matches, *found, named, amounts.heading("price"), "value" in header.roles)


def _of_one_unit(amounts: Amounts, wanted: Mask, notes: list[str]) -> tuple[Array, Mask]:
    """Convert the prices and hold them against the file's values; say whose currency is known."""
    positions, quoted, rates = amounts.positions, amounts.of("price"), amounts.of("rate")
    if headings.fold(amounts.heading("price")).endswith("prc"):
        quoted = np.abs(quoted)  # CRSP marks the middle of the bid and the ask by its sign
    rated, wanted = ~np.isnan(rates), wanted & (quoted > 0)
    rates = np.where(rated, rates, 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.abs(amounts.of("value") / amounts.of("quantity") / quoted)
    ratio[~np.isfinite(ratio) | (ratio == 0)] = np.nan
    valued, agrees = ~np.isnan(ratio), np.abs(ratio - 1) <= AGREEMENT
    in_base = valued & amounts.values_in_one_currency()
    currencies = np.array([position.currency for position in positions])
    used = sorted(set(currencies[wanted]) - {""})
    own = IN_CURRENCY.search(amounts.heading("price")) is not None
    if (wanted & ~rated & ~in_base).any() and (
        (len(used) > 1 and not own) or (amounts.heading("rate") and rated.any())
    ):
        raise InputError(
            f"The prices are in other currencies ({listing(used)}), and nothing converts them. Add "
            "a column 'FX rate to base', by which each is multiplied; or quantities and a column "
            "such as 'Market Value (USD)'. If a column has prices in the account's currency, head "
            f"it such as 'Price (USD)', and name it with {arg('price_column')}."
        )
    hundredth = np.where(valued, np.abs(100 * ratio - 1) <= AGREEMENT, False)
    hundredth |= amounts.per_hundred(wanted & ~valued)
    home = IN_CURRENCY.search(amounts.heading("value"))
    base = home[0].strip("()") if home else None
    # Within the tolerance, a rate such as the franc's would pass for agreement.
    foreign = in_base & (currencies != "") & (currencies != base) & (np.abs(ratio - 1) > 0.001)
    foreign &= ~hundredth & (len(set(currencies) - {""}) > 1 or base is not None)
    if (odd := np.flatnonzero(wanted & valued & ~agrees & ~hundredth & ~foreign)).size:
        i = odd[0]
        raise InputError(
            f"{amounts.label('price')} is {quoted[i]:,.6g} for {positions[i].title}, "
            f"but its value over its quantity is {ratio[i] * quoted[i]:,.6g} (line "
            f"{positions[i].line}). Is it in another currency, or a cost? Correct the file, or "
            f"name the market price with {arg('price_column')}."
        )
    for mask, words in (
        (hundredth, "Took a hundredth of the price, as of a bond or in pence, for"),
        (foreign, f"Converted to the currency of {amounts.label('value')} the price of"),
        ((rates != 1) & ~foreign, "Converted at the file's rates the price of"),
    ):
        if names := dict.fromkeys(positions[i].title for i in np.flatnonzero(mask & wanted)):
            notes.append(f"{words} {listing(names)}.")
    if len(used) == 1 and not (own or rated.any() or in_base.any()) and used != ["$"]:
        notes.append(f"The prices are in {used[0]}, so the portfolio's value must be too.")
    prices = quoted * np.where(foreign, ratio, np.where(hundredth, 0.01, 1.0) * rates)
    return prices, rated | in_base | (currencies != "") | own
