"""What a column's heading says that it holds."""

import re
import unicodedata
from functools import lru_cache

# Price and return fields, the most preferred first.
_ADJUSTED = (
    "adjclose adjustedclose closeadj closeadjusted adjusted adjcloseprice adjustedcloseprice "
    "adjustedclosingprice adjprice adjustedprice clotureajustee cierreajustado totreturnindex "
    "totalreturnindex totreturnindexgrossdvds totreturnindexnetdvds totreturnind netreturnind"
)
# Bloomberg's total returns, in percent.
_PERCENT_RETURN = "daytodaytotreturngrossdvds daytodaytotreturnnetdvds"
_CLOSE = (
    "close closelast closeprice closingprice closing last lastprice pxlast settle nav dernier "
    "cloture fermeture schluss schlusskurs zuletzt letzter cierre ultimo chiusura fechamento slot "
    "slotkoers laatste zamkniecie ostatnio price prices prc px kurs cours prix precio prezzo preco"
    " priceclose priceindex pxclose pxsettle pxmid fundnetassetval 收盘 收盘价 終値 цена"
)
_RETURN = "totalreturn ret return returns rendite rendement dailyreturn monthlyreturn"
_OTHER = (
    "open high low volume vol adjopen adjhigh adjlow adjvolume openprice highprice lowprice "
    "pxopen pxhigh pxlow pxvolume dividend dividends dividendamount stocksplits splitcoefficient "
    "adjfactor splitfactor 复权因子 涨跌幅 "
    "capitalgains change variation var vwap turnover marketcap openint ouv ouverture plushaut "
    "plusbas eroffnung erster hoch tief volumen apertura maximo minimo massimo minimo abertura "
    "maxima minima otwarcie najwyzszy najnizszy wolumen "
    "开盘 开盘价 最高 最高价 最低 最低价 成交量 始値 高値 安値 出来高 откр макс мин"
)
_RANKS = {
    word: rank
    for rank, word in enumerate(f"{_ADJUSTED} {_PERCENT_RETURN} {_CLOSE} {_RETURN} value".split())
}
_DATES = (
    "date dates datetime datum fecha data day month year period time timestamp week quarter jahr "
    "monat tag annee mois yyyymm yyyymmdd caldt unix epoch 日期 日付 дата"
)
_SYMBOLS = (
    "ticker symbol tic permno asset assetid ric isin cusip sedol secid security instrument stock "
    "code id fund name variable"
)
CURRENCIES = "currency currencyprimary ccy crncy curcdd curcdm wahrung"
_RECORD_KEYS = ("permno", "lpermno", "gvkey", "global company key")
_RECORD_DATES = "dlycaldt mthcaldt datadate date caldt namesdate datadatedailyprices yyyymm"
# What people call an asset comes before a vendor's code for it.
_TITLES = (
    "ticker symbol tic ric asset name fundname fund investment groupinvestment securityname "
    "security instrument stock isin cusip sedol secid code id"
)
_QUOTED = re.compile(r"(share|unit|mark|market|current)price|prcc[dm]|(dly|mth)prc|ltp|mark")
_UNREAL = re.compile(
    r"(?<!un)(?<!un-)adj|ajust|return[ _]?ind|price[ _]?index|cost|\bav(g|erage)|purchase|paid|"
    r"\bbook|invested|\bbuy|entry|target|\bprev|prior|\b(open|high|low)\b|einstand|kauf|revient|"
    r"carico|aankoop|成本|^(tri|pru|pmc)$",
    re.I,
)


@lru_cache(maxsize=2**14)
def fold(heading: str) -> str:
    """Reduce a heading to its unaccented lower-case letters and digits."""
    bare = re.sub(r"^\d\. |(?<=\w) ?[(\[].*[)\]]$", "", heading)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare).casefold()))


def value_rank(heading: str) -> int | None:
    """Rank a price or return field (lower is better); None for any other heading."""
    return _RANKS.get(fold(heading))


def is_unreal(heading: str) -> bool:
    """Whether a heading names what nobody can trade at now: an adjusted price, or a past one."""
    return bool(_UNREAL.search(heading))


def is_traded(heading: str) -> bool:
    """Whether a heading names the latest real price."""
    known = field_kind(heading) == "prices" or _QUOTED.fullmatch(fold(heading))
    return bool(known) and not is_unreal(heading)


def is_field(heading: str) -> bool:
    """Whether a heading names a field of a quote, such as Close or Volume."""
    return fold(heading) in _RANKS or fold(heading) in _OTHER.split()


def are_fields(row: list[str]) -> bool:
    """Whether headings name the fields of a quote, and not assets that happen to sound like them.

    PX, LOW and OPEN are tickers, and Value is an investment style.
    """
    words = list(dict.fromkeys(filter(None, row)))
    fields = [word for word in words if is_field(word)]
    valued = [fold(word) for word in fields if value_rank(word) is not None]
    if len(valued) > len(set(valued)):  # as in Price (A), Price (B)
        return False
    if all(word.isupper() and len(word) <= 4 and word != "HIGH" for word in fields):
        return False
    if len(words) == 1:
        return bool(valued)
    return bool(set(valued) - {"value"}) and len(fields) >= max(2, len(words) / 3)


def is_plain_close(heading: str) -> bool:
    """Whether a heading names a closing price that may leave out dividends."""
    return fold(heading).startswith("clos") and fold(heading) in _CLOSE.split()


def may_be_unadjusted(heading: str) -> bool:
    """Whether a column may hold prices as they were traded."""
    return fold(heading) not in f"{_ADJUSTED} {_PERCENT_RETURN} {_RETURN}".split()


def field_kind(heading: str) -> str | None:
    """Say whether a field holds ``"prices"`` or ``"returns"``, if its name tells."""
    if fold(heading) in f"{_RETURN} {_PERCENT_RETURN}".split():
        return "returns"
    return "prices" if fold(heading) in f"{_ADJUSTED} {_CLOSE}".split() else None


def says_percent(heading: str) -> bool:
    """Whether a heading says that its numbers are in percent."""
    return bool(re.search(r"%|per ?cent|pct", heading, re.I))


def is_percent_field(heading: str) -> bool:
    """Whether a field is a return that its vendor writes in percent."""
    return fold(heading) in _PERCENT_RETURN.split()


def record_date(row: list[str]) -> int | None:
    """Which of a database extract's headings dates the observation."""
    words = [fold(cell) for cell in row]
    return next((words.index(word) for word in _RECORD_DATES.split() if word in words), None)


def names_records(row: list[str]) -> bool:
    """Whether headings are those of an extract from CRSP or Compustat."""
    keyed = any(cell.lower() in _RECORD_KEYS for cell in row)
    return keyed and record_date(row) is not None


def names_dates(heading: str) -> bool:
    """Whether a heading announces dates."""
    return fold(heading) in _DATES.split() or bool(
        re.search(r"date$|^date|timestamp", fold(heading))
    )


def names_weights(heading: str) -> bool:
    """Whether a heading announces a portfolio's weights, as against a fund called Equal Weight."""
    pattern = (
        r"(portfolio|target|current)?(weight(ing)?s?|allocation|gewicht(ung)?|poids|peso|wt|权重)"
    )
    return bool(re.fullmatch(pattern + r"(in)?(pct|percent)?\d*", fold(heading)))


def symbol_rank(heading: str) -> int | None:
    """Rank a heading that announces asset names (lower is better); None for any other."""
    return _rank(heading, _SYMBOLS)


def names_securities(heading: str) -> bool:
    """Whether a heading announces names or codes, which are text even if all digits."""
    codes = (*_RECORD_KEYS, "iid", "ncusip")
    return heading.lower() in codes or fold(heading) in f"{_SYMBOLS} {_TITLES}".split()


def title_rank(heading: str) -> int | None:
    """Rank a column of labels as a source of names (lower is better); None for any other."""
    return _rank(heading, _TITLES)


def _rank(heading: str, words: str) -> int | None:
    return words.split().index(fold(heading)) if fold(heading) in words.split() else None


def split_field(heading: str, stated: str | None = None) -> tuple[str, str] | None:
    """Split a heading such as ``AAPL.Close`` or ``('Close', 'AAPL')`` into asset and field."""
    text = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1 \2", heading)
    if is_field(text):
        return None
    cuts = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r"[ ._:|-]+", text)]
    pairs = [pair for left, right in cuts for pair in ((left, right), (right, left))]
    own = stated and stated.casefold()
    pairs = [(a, field) for a, field in pairs if a and (is_field(field) or field.casefold() == own)]
    return max(pairs, key=lambda pair: len(pair[1]), default=None)
