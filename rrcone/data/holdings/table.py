"""The rows of a table of holdings, by what their headings mean."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from rrcone.data import headings
from rrcone.data.dates import is_day, parse_dates
from rrcone.data.grid import Row
from rrcone.data.numbers import CURRENCY, currency_in, is_missing, is_number
from rrcone.data.stated_columns import letter
from rrcone.data.wording import when
from rrcone.errors import InputError

# Folded headings for each role, the most preferred first.
_ROLES = {
    "ticker": "ticker symbol holdingticker issuerticker tickersymbol stockticker securityticker "
    "symbolcusip emittententicker financialinstrument instrument asset stockcode 证券代码 代码",
    "name": "name securityname holdingname holdings holding description securitydescription "
    "investmentname company companyname security product bezeichnung 证券名称 名称",
    "code": "isin cusip sedol securityidentifier identifier",
    "weight": "indexweight fundweight marketvalueweight ponderation",
    "value": "marketvalue mktval mktvalue currentvalue positionvalue totalvalue value marktwert "
    "kurswert valeurdemarche 市值 最新市值",
    "quantity": "quantity qty shares sharesheld sharesparvalue position units nominale stuck 数量",
    "lot": "lotsize boardlot roundlot lot lots",
    "class": "assetclass assetcategory securitytype assettype typeofsecurity instrumenttype "
    "classofshares anlageklasse",
    "type": "type",
    "sector": "sector sektor",
    "currency": headings.CURRENCIES,
    "market": "location country standort exchange listingexchange",
    "account": "accountnumber account accountname accountid clientaccountid",
    "date": "asofdate reportdate holdingsdate date",
    "detail": "datadiscriminator levelofdetail",
}
SIZES = ("weight", "value", "quantity")
IN_CURRENCY = re.compile(rf"{CURRENCY}\)?$|\bbase\b|base$", re.I)
_TRADES = re.compile(r"tradedate|transaction.*|action|buysell|settlementdate")
_PATTERNS = {
    "weight": re.compile(
        r"(percent)?of(net)?(assets|funds?|portfolio|nav|acc(oun)?t|marketvalue)|to(netassets|nav)"
    ),
    "side": re.compile(r"(position)?side|direction|sens|action|(ls|bs|buysell|longshort)(flag)?"),
    # A bare 'FX rate' is quoted either way round.
    "rate": re.compile(r"(fx|exchange|rate)+to(base|usd|eur|gbp|chf)"),
}
_LONG = re.compile(r"|l|b|1|buy|bought|achat|kauf|long( positions?)?", re.I)
_SHORT = re.compile(r"s|-1|sell|sold|vente|verkauf|(.* sold )?short( positions?| sales?)?", re.I)
# Under these, Short is a length of time, and under any other heading a side.
_TERM = re.compile(r"term|period|duration|maturity|tenor|gain|tax|horizon", re.I)
PENCE = re.compile(r"\bGB[pX]\b|[Pp]ence|\(p\)")


Roles = dict[str, list[int]]


class Header(NamedTuple):
    """A row of headings, on line 0 if the table has none, and the columns of each role.

    ``alone`` says that tables under other headings are not to be read.
    """

    titles: Row
    roles: Roles
    alone: bool = False


@dataclass(frozen=True)
class Position:
    """One row: its cells and their headings, by role."""

    line: int
    cells: dict[str, str]
    headings: dict[str, str]
    codes: list[str]
    account: str
    width: int  # its filled cells
    shorted: bool  # by a subheading, or a cell in a column that has no role

    def text(self, role: str) -> str:
        """A cell, or blank if it is only a mark for no value. NA is a ticker."""
        cell = self.cells.get(role, "")
        return "" if is_missing(cell) and not (role == "ticker" and cell.isalpha()) else str(cell)

    @property
    def title(self) -> str:
        return self.text("ticker") or self.text("name") or next(iter(self.codes), "")

    @property
    def identity(self) -> str:
        """What tells two securities with one ticker apart."""
        return self.text("market") or next(iter(self.codes), "") or self.text("currency")

    @property
    def aliases(self) -> list[str]:
        """Other names that a history may know it by."""
        ticker, market = self.text("ticker"), self.text("market")
        listed = [f"{ticker} {market}"] if ticker and market else []
        return [*self.codes, *listed, *filter(None, [self.text("name")])]

    @property
    def currency(self) -> str:
        """That of the price."""
        named = self.text("currency") or currency_in(self.text("price") or self.text("value"))
        return PENCE.sub("GBP", named)

    @property
    def in_pence(self) -> bool:
        texts = self.text("currency"), self.text("price"), self.headings.get("price", "")
        return any(map(PENCE.search, texts))

    @property
    def is_short(self) -> bool:
        if not (short := _SHORT.fullmatch(side := self.text("side"))) and not _LONG.fullmatch(side):
            raise InputError(f"The side {side!r} (line {self.line}) must be 'long' or 'short'.")
        return bool(short or self.shorted or re.match(r"[-(−].*[1-9]", self.text("quantity")))


def read_positions(
    rows: list[Row], notes: list[str], header: Header | None = None, *, priced: bool = False
) -> list[Position]:
    """The rows under every row of headings that lists holdings, without titles and footers.

    A ``header`` says what one of those rows means. With ``priced``, a row needs only a price.
    """
    positions: list[Position] = []
    columns: Roles = {}
    titles: dict[str, str] = {}
    tables, others, section = 0, list[int](), False
    if header is not None:
        rows = [header.titles, *(row for row in rows if row.line > header.titles.line)]
    for row in rows:
        known = header if header and _same(row, header.titles) else None
        if known or (not any(map(is_number, row.cells)) and _is_headings(roles_of(row))):
            found = known.roles if known else roles_of(row)
            trades = any(_TRADES.fullmatch(headings.fold(cell)) for cell in row.cells)
            usable = _is_sized(found) and not trades and not (header and header.alone)
            columns = found if usable or known else {}
            titles = {role: row.cell(j) or letter(j) for role, (j, *_) in found.items()}
            if columns and _is_whole_fund(positions):
                notes.append(f"Ignored a second table from line {row.line}: the first is whole.")
                break
            named = {*found.get("ticker", ()), *found.get("name", ())}
            others = [j for j, t in enumerate(row.cells) if j not in named and not _TERM.search(t)]
            tables += 1
            continue
        if len(texts := [*filter(None, row.cells)]) == 1 and re.search(r"(?i)long|short", texts[0]):
            section = bool(_SHORT.fullmatch(texts[0].rstrip(":")))
        cells = {role: row.cell(places[0]) for role, places in columns.items()}
        for j in columns.get("quantity", ()):
            if row.cell(j).lower() in ("long", "short"):  # under Position
                cells["side"] = row.cell(j)
                cells["quantity"] = next((row.cell(k) for k in columns["quantity"] if k != j), "")
        codes = [row.cell(j) for j in columns.get("code", ()) if not is_missing(row.cell(j))]
        # A broker repeats its headings for each account, and a fund for each class of asset.
        by_account = "ac" in headings.fold(titles.get("weight", ""))
        account = cells.get("account") or str(tables if by_account else "")
        short = section or any(row.cell(j).lower() in ("short", "short sale") for j in others)
        position = Position(row.line, cells, titles, codes, account, len(texts), short)
        section &= not position.title.lower().startswith("total")
        needed = ("price",) if priced else SIZES
        sized = any(any(map(str.isdigit, cells.get(role, ""))) for role in needed)
        if sized and position.title and cells.get("detail", "").lower() != "lot":
            positions.append(position)
    return _latest(positions, notes)


def _same(row: Row, titles: Row) -> bool:
    return all(row.cell(j) == cell for j, cell in enumerate(titles.cells))


def roles_of(row: Row) -> Roles:
    """The columns that a row of headings gives each role, the most preferred first."""
    words = [headings.fold(cell.rstrip("*")) for cell in row.cells]
    words = [re.sub(r"(?<=value)(in)?(usd|eur|gbp|chf|base)$", "", word) for word in words]
    found = {
        role: [j for known in names.split() for j, word in enumerate(words) if word == known]
        for role, names in _ROLES.items()
    }
    for role, pattern in _PATTERNS.items():
        found[role] = [j for j, w in enumerate(words) if pattern.fullmatch(w)] + found.get(role, [])
    found["weight"] += [j for j, cell in enumerate(row.cells) if headings.names_weights(cell)]
    # Some providers head the weights "Market Value (%)".
    shares = [j for j in found["value"] if "%" in row.cells[j]]
    found["weight"] += shares
    values = [j for j in found["value"] if j not in shares and not headings.is_unreal(row.cells[j])]
    found["value"] = sorted(values, key=lambda j: not IN_CURRENCY.search(row.cells[j]))
    prices = [j for j, cell in enumerate(row.cells) if headings.is_traded(cell)]
    found["price"] = sorted(prices, key=lambda j: headings.value_rank(row.cells[j]) or 0)
    return {role: places for role, places in found.items() if places}


def _is_headings(columns: Roles) -> bool:
    return len(columns) > 1 and bool(columns.keys() & {"ticker", "name", "code"})


def _is_sized(columns: Roles) -> bool:
    return bool(columns.keys() & {"weight", "value"}) or columns.keys() >= {"quantity", "price"}


def _is_whole_fund(positions: list[Position]) -> bool:
    """Whether the weights so far make up a fund, so that more would be what its funds hold."""
    if not positions or positions[-1].account:
        return False
    cells = [p.cells.get("weight", "").replace(",", ".").rstrip("% ") for p in positions]
    return 99.9 < sum(float(c) for c in cells if re.fullmatch(r"-?\d+\.?\d*", c)) < 100.1


def _latest(positions: list[Position], notes: list[str]) -> list[Position]:
    """Of holdings on several dates, the last. A bare 'Date' without weights is a purchase's."""
    days = list(dict.fromkeys(position.cells.get("date", "") for position in positions))
    if len(days) < 2 or not all(map(is_day, days)):
        return positions
    titles = positions[0].headings
    repeated = len({position.title for position in positions}) < len(positions)
    bought = headings.fold(titles["date"]) == "date" and "weight" not in titles
    if not repeated or bought:
        return positions
    dates = parse_dates(days, None, lambda _: repr(titles["date"]), [])
    notes.append(f"Took the latest of {len(days):,} dates, {when(dates.max())}.")
    last = days[dates.argmax()]
    return [position for position in positions if position.cells["date"] == last]
