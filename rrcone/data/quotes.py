"""The prices to trade at: real ones, for one unit, in the account's currency."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from rrcone.base.arrays import Array, Mask
from rrcone.data import headings
from rrcone.data.dates import is_date
from rrcone.data.grid import Grid, Row, naming, read_grids
from rrcone.data.holdings import ibkr
from rrcone.data.holdings.amounts import Amounts
from rrcone.data.holdings.stated import locate
from rrcone.data.holdings.structure import heading_row, inferred, split_at
from rrcone.data.holdings.table import IN_CURRENCY, Header, Position, read_positions, roles_of
from rrcone.data.last_prices import Quotes, last_prices
from rrcone.data.matching import by_currency, match_names
from rrcone.data.numbers import is_number
from rrcone.data.price_fields import AS_A_TABLE, is_unreal, no_price, traded_columns
from rrcone.data.source import FilePath, read_bytes
from rrcone.data.stated_columns import candidates
from rrcone.data.tables import find_tables
from rrcone.data.wording import listing, no_options
from rrcone.errors import InputError, Message, arg, marked

# A statement's prices and values may be rounded, or struck minutes apart, or accrue interest.
_AGREEMENT = 0.05
# The columns of a long history are told from this many of its rows, at each end.
_SAMPLE = 2000

Numbers = dict[str, float]


def read_quotes(
    path: FilePath,
    assets: Sequence[str],
    notes: list[str],
    column: str | None = None,
    implied: Mapping[str, float] | None = None,
) -> tuple[Numbers, Numbers]:
    """The price of each asset that has one, and its lot if the file has a column for that.

    ``implied`` has the holdings' market values over their quantities.
    """
    own: list[str] = []
    with no_options(), naming(path):
        faults = []
        for grid in read_grids(read_bytes(path), []):
            rows = ibkr.flattened(grid.stored) or grid.stored or grid.rows
            try:
                header = _header(rows, assets, column)
            except InputError as error:
                if match_names(list({c for row in rows for c in row.cells}), assets, {}):
                    grid.require_values()
                faults.append(error)  # a later sheet may be the prices behind a cover
                continue
            if header:
                grid.require_values()
                quotes = _listed(read_positions(rows, own, header, priced=True), grid, assets, own)
            else:
                quotes = last_prices(path, assets, column, own)
            matches = {n: asset for n, asset in quotes.assets.items() if n in quotes.prices}
            if respelt := [f"{name} as {a}" for name, a in matches.items() if name != a]:
                own.append(f"Matched {listing(respelt)}.")
            if column is None:
                # Holdings that are this very file would only confirm themselves.
                valued = header and "value" in header.roles
                _refuse_currencies(quotes, matches, {} if valued or implied is None else implied)
            notes += [Message(f"{Path(path).name}: {marked(note)}") for note in own]
            prices, lots = (
                {asset: found[name] for name, asset in matches.items() if name in found}
                for found in (quotes.prices, quotes.lots)
            )
            return prices, lots
        raise faults[0] if faults else InputError("This holds no prices.")


def _refuse_currencies(
    quotes: Quotes, matches: dict[str, str], implied: Mapping[str, float]
) -> None:
    """A ticker's market hints at its currency, but the prices may have been converted."""

    def is_sure(name: str) -> bool:
        price = quotes.prices[name]
        return (
            name in quotes.sure or abs(implied.get(matches[name], 0) - price) < _AGREEMENT * price
        )

    # The file or the history may be the one that has the suffixes.
    for names in ({name: name for name in matches}, {a: name for name, a in matches.items()}):
        groups = by_currency(names)
        if len(groups) > 1 and not all(any(is_sure(names[n]) for n in own) for own in groups):
            raise InputError(
                f"{listing(own[0] for own in groups)} trade in different currencies, and the file "
                "names none. Convert the prices to that of the account. If they all are in it, "
                f"say so with {arg('price_column', quotes.column)}."
            )


def _header(rows: list[Row], assets: Sequence[str], column: str | None) -> Header | None:
    """The columns of a table whose rows name the assets; None for any other history."""
    rows = rows[:_SAMPLE] + rows[_SAMPLE:][-_SAMPLE:]
    width = max(len(row.cells) for row in rows)
    valued = [r for r in rows if any(is_number(c) for c in r.cells)]
    hits = {
        j: len(match_names(list({row.cell(j) for row in valued}), assets, {}))
        for j in range(width)
        if not any(is_number(row.cell(j)) and not row.cell(j).isdecimal() for row in valued[-5:])
    }
    name = max(hits, key=hits.__getitem__, default=0)
    start = heading_row(rows)
    # Whole prices may pass for tickers such as 7203, but only a history has several in a row.
    wide = any(len(match_names(list(set(r.cells)), assets, {})) > 1 for r in rows[:5])
    across = any(sum(map(is_date, row.cells)) > 2 for row in rows[:20])
    if (across and not (start is not None and traded_columns(rows[start].cells))) or (
        (wide or not hits.get(name))
        and any(table.date_column is not None for table in find_tables(rows))
    ):
        return None
    priced = (
        i for i, row in enumerate(rows[:20]) if len(row.cells) > 1 and traded_columns(row.cells)
    )
    start = next((i for i in priced if not any(map(is_number, rows[i].cells))), start)
    (titles, below), stated = split_at(rows, start), None
    if column is not None:
        titles, below, places = locate(rows, {"price_column": column})
        stated = [places["price_column"]]
    roles, words = inferred(titles, below, None).roles, titles.cells
    numeric = [j for j in range(width) if j != name and any(is_number(r.cell(j)) for r in below)]
    prices = stated or [j for j in roles.get("price", ()) if j in numeric]
    if not prices and width == 2 and not is_unreal(words[1]):
        prices = [] if roles_of(titles).keys() & {"weight", "quantity"} else numeric
    twins = [j for j in prices if headings.fold(words[j]) == headings.fold(words[prices[0]])]
    if len(twins) != 1:
        raise no_price(candidates(words, twins or numeric) or "its columns")
    roles["price"] = twins
    if hits.get(name) or not roles.keys() & {"ticker", "name", "code"}:
        roles["ticker"] = [name]
    dated = [j for j in [headings.record_date(words)] if j is not None]
    dated += [j for j, word in enumerate(words) if headings.names_dates(word)]
    dated += [j for j in range(width) if all(is_date(row.cell(j)) for row in below[:3])]
    roles |= {"date": dated} if dated else {}
    return Header(titles, roles, alone=column is not None)


def _listed(
    positions: list[Position], grid: Grid, assets: Sequence[str], notes: list[str]
) -> Quotes:
    if not positions:
        raise InputError(f"This holds no prices. {AS_A_TABLE}")
    aliases = {position.title: position.aliases for position in positions}
    matches = match_names(list(aliases), assets, aliases)
    amounts = Amounts(positions, None, grid.separator)
    wanted = np.array([position.title in matches for position in positions])
    notes.append(f"Took the prices to trade at from the column {amounts.label('price')}.")
    prices, sure = _of_one_unit(amounts, wanted, notes)
    found: tuple[Numbers, Numbers] = {}, {}
    for numbers, values in zip(found, (prices, amounts.of("lot")), strict=True):
        for i in np.flatnonzero(wanted & ~np.isnan(values)):
            row, value = positions[i], float(values[i])
            if not np.isclose(numbers.setdefault(row.title, value), value, 1e-4, 0):
                raise InputError(f"Line {row.line} names {row.title} again. Keep one of each.")
    named = {positions[i].title for i in np.flatnonzero(sure)}
    return Quotes(matches, *found, named, amounts.heading("price"))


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
    valued, agrees = ~np.isnan(ratio), np.abs(ratio - 1) <= _AGREEMENT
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
    hundredth = np.where(valued, np.abs(100 * ratio - 1) <= _AGREEMENT, False)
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
