"""The real prices on the last row of a history."""

import re
from collections.abc import Sequence
from dataclasses import replace

from rrcone.data import headings
from rrcone.data.holdings.table import PENCE
from rrcone.data.inference import infer_kind
from rrcone.data.layouts import Column, Format, Layout
from rrcone.data.matching import match_names
from rrcone.data.numbers import CURRENCY, currency_in
from rrcone.data.panel import read_panel
from rrcone.data.quotes.found import AS_A_TABLE, Quotes, no_price
from rrcone.data.source import FilePath
from rrcone.data.wording import listing, option, when
from rrcone.errors import InputError, arg, marked

# These options are the history's, and do not reach a file of prices.
_ELSEWHERE = ("kind", "assets", "day_first", "name_column", "sheet", "table")
_INDEX = re.compile(r"return ind", re.I)


def last_prices(path: FilePath, form: Format, assets: Sequence[str], notes: list[str]) -> Quotes:
    """The last price of each asset, from the stated field or else from a real one."""
    # An asset's name chooses no field: it only vouches for the currency.
    field = None if match_names([form.value_column or ""], assets, {}) else form.value_column
    form = replace(form, kind="prices", value_column=field, traded=True)
    try:
        panel = read_panel(path, form, None, [])
        values, layout = panel.values.dropna(how="all"), panel.layout
        if values.empty or panel.signed or (panel.kind or infer_kind(values)) != "prices":
            raise InputError(f"This holds no prices. {AS_A_TABLE}")
    except InputError as error:
        text = marked(error).replace(option("value_column"), arg("price_column"))
        said = re.split(r"(?<=\.) ", text.replace("value_column", "price_column"))
        kept = [part for part in said if not any(option(name) in part for name in _ELSEWHERE)]
        raise InputError(" ".join(kept + [AS_A_TABLE] * (kept != said))) from None
    assert layout is not None
    prices = dict(values.iloc[-1].dropna().items())
    matches = match_names(list(prices), assets, {})
    used = [column for column in layout.columns if column.asset in matches]
    fields = [*dict.fromkeys(column.field for column in used if column.field)]
    titles = {
        c for r in layout.above for c in r.cells if headings.field_kind(c) or _INDEX.search(c)
    }
    titles -= {*prices}
    if used and field is None and any(map(headings.is_unreal, fields or titles)):
        raise no_price(listing(map(repr, fields or sorted(titles))))
    currencies = _currencies(layout, used) - {*prices}
    if len(currencies) > 1 or any(map(PENCE.search, currencies)):
        raise InputError(
            f"The prices are in other currencies ({listing(sorted(currencies))}). Give them all "
            "in that of the account."
        )
    source = f"from {listing(map(repr, fields))}" if fields else "in each column"
    notes.append(f"Took the prices of {when(values.index[-1])} to trade at, {source}.")
    return Quotes(matches, prices, {}, prices if currencies else (), [*fields, *matches, ""][0])


def _currencies(layout: Layout, used: list[Column]) -> set[str]:
    """Those of a column, of the last prices' signs, and of a row among the headings."""
    found = {column.currency for column in used}
    found |= {currency_in(column.cells[-1]) for column in used if isinstance(column.cells, list)}
    for corner, *cells in (row.cells for row in layout.above):
        units = not corner and all(re.fullmatch(f"{CURRENCY}?", cell) for cell in cells)
        if units or headings.fold(corner) in headings.CURRENCIES.split():
            found.update(cells)
    return found - {"", "NA"}
