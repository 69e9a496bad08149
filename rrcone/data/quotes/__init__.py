"""The prices to trade at: real ones, for one unit, in the account's currency."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rrcone.data.bulk import may_be_long
from rrcone.data.grid import naming, read_grids
from rrcone.data.headings import is_unreal
from rrcone.data.holdings import ibkr
from rrcone.data.layouts import Format
from rrcone.data.matching import by_currency
from rrcone.data.quotes.found import AGREEMENT, AS_A_TABLE, Numbers, Quotes
from rrcone.data.quotes.latest import last_prices
from rrcone.data.quotes.listed import as_history, listed_prices, name_column, price_header
from rrcone.data.source import FilePath, read_bytes
from rrcone.data.stated_columns import on_sheet
from rrcone.data.wording import listing, no_options
from rrcone.errors import InputError, Message, arg, marked

# A larger file can only be a history, and is not worth splitting twice.
_MOST_BYTES = 2**22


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
        quotes = _find(path, assets, column, own)
        matches = {name: asset for name, asset in quotes.assets.items() if name in quotes.prices}
        if column is None:
            # Holdings that are this very file would only confirm themselves.
            _refuse_currencies(quotes, matches, {} if quotes.valued else implied or {})
    if respelt := [f"{name} as {asset}" for name, asset in matches.items() if name != asset]:
        own.append(f"Matched {listing(respelt)}.")
    notes += [Message(f"{Path(path).name}: {marked(note)}") for note in own]
    lots = {asset: quotes.lots[name] for name, asset in matches.items() if name in quotes.lots}
    return {asset: quotes.prices[name] for name, asset in matches.items()}, lots


def _find(path: FilePath, assets: Sequence[str], column: str | None, notes: list[str]) -> Quotes:
    """From the first sheet that lists prices of the assets, or else from a history."""
    content, faults, history = read_bytes(path, may_be_long), [], None
    grids = [*read_grids(content, [])] if len(content) <= _MOST_BYTES else []
    grids = sorted(grids, key=lambda grid: is_unreal(grid.sheet or ""))  # Cost comes after Market
    for grid, stated in on_sheet(grids, {"price_column": column}):
        rows = ibkr.flattened(grid.searched) or grid.searched
        name, field = name_column(rows, assets), stated.get("price_column")
        if form := as_history(rows, name):
            sheet = None if name is None and field == column else grid.sheet
            history = history or replace(form, value_column=field, sheet=sheet)
            continue
        try:
            header = price_header(rows, name, stated)
        except InputError as error:
            if name is not None:
                grid.require_values()
            faults.append(error)  # a later sheet may be the prices behind a cover
            continue
        if name is not None or grid.sheet is None:
            return listed_prices(grid, header, assets, notes)
        faults.append(
            InputError(f"The sheet {grid.sheet!r} names none of the assets. {AS_A_TABLE}")
        )
    if faults and not history:
        raise faults[0]
    return last_prices(path, history or Format(value_column=column), assets, notes)


def _refuse_currencies(
    quotes: Quotes, matches: dict[str, str], implied: Mapping[str, float]
) -> None:
    """A ticker's market hints at its currency, but the prices may have been converted."""
    pairs = {name: (quotes.prices[name], implied.get(asset, 0)) for name, asset in matches.items()}
    sure = {*quotes.sure, *(name for name, (a, b) in pairs.items() if abs(a - b) < AGREEMENT * a)}
    # The file or the history may be the one that has the suffixes.
    for names in ({name: name for name in matches}, {a: name for name, a in matches.items()}):
        groups = by_currency(names)
        if len(groups) > 1 and not all(sure & {names[n] for n in own} for own in groups):
            raise InputError(
                f"{listing(own[0] for own in groups)} seem to trade in different currencies. "
                "Convert the prices to that of the account. If they all are in it, "
                f"say so with {arg('price_column', quotes.column)}."
            )
