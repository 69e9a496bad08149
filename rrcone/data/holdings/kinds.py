"""Rows of a holdings file that are no securities: totals, cash and derivatives.

A word alone does not tell: CASH and USD are tickers, and Dollar General and TotalEnergies are
companies. So a class comes first, and a name counts only as a whole.
"""

import re

from rrcone.data.holdings.table import Position
from rrcone.data.numbers import CODES

_CURRENCIES = CODES.replace(" ", "|")
TOTAL = re.compile(
    r"((account|positions?|portfolio|grand|net|fund) |sub-? ?)?totals?"
    r"( (for|of|in) .*| (net )?(assets?|holdings|value|equit\w+|portfolio|stocks|cash))?:?|"
    r"sum|summe|gesamt|合计|fund size|net assets|(nav|net asset value)( per \w+)?|"
    r"(units|shares) (in issue|outstanding)",
    re.I,
)
_CASH_CLASS = re.compile(r"cash\b.*|money market.*|currency|forex|geldmarkt|barmittel", re.I)
_DERIVATIVE_CLASS = re.compile(
    r".*\b(futures?|options?|forwards?|swaps?|cfds?|derivatives?|fx)\b.*|fut|opt|fop", re.I
)
_CASH_NAME = re.compile(
    rf"(({_CURRENCIES}|net|core|uninvested|other)[ _/-])?cash"
    rf"([ _/-]*(&|and\b|{_CURRENCIES}|balance|collateral|equivalents?|sweep|position|offset).*)?|"
    r"pending activity|(net )?other assets\b.*|net (current assets|receivables.*)|treps|"
    r".*\b(money market|sweep)\b.*|"
    r"(u\.? ?s\.?|canadian|australian|hong kong|singapore|new zealand) dollars?|euro( currency)?|"
    r"(british )?pound sterling|british pound|japanese yen|swiss franc|"
    r"(swedish|danish|norwegian) kron[ae]",
    re.I,
)
# A sweep fund is starred at Fidelity, and a US money fund's five letters end in XX.
_CASH_TICKER = re.compile(r".+\*\*|[A-Z]{3}XX|CASH_[A-Z]{3}|\$[A-Z]{3,4}")
_OPTION_TICKER = re.compile(
    r"-?[A-Z.]+\d? *\d{6}[CP][\d.]+|\S+ (\d\d/\d\d/\d+|\d\d[A-Z]{3}\d\d) [\d.]+ [CP]|/[A-Z]+\d+"
)
_FUTURE_NAME = re.compile(r".*\b(fut|future|e-?mini)\b.*[a-z]{3} ?\d\d(\d\d)?", re.I)
_BOND_CLASS = re.compile(r"\b(bonds?|fixed income|treasur\w+|notes?|gilts?|govt|corp)\b", re.I)
# A year, or a CUSIP with letters for its issue, which shares have digits for.
_MAY_BE_BOND = re.compile(r"\b20\d\d\b(?!\.)|^\d{3}\w{3}([A-Z]\w|\w[A-Z])\d$")
_COUPON_AND_MATURITY = re.compile(r"\d( ?%|[.,]\d+| \d/\d) .*(\b20\d\d|\d/\d\d)\b")


def is_bond(position: Position) -> bool | None:
    """Whether a row is a single bond; None if it may as well be a fund of them."""
    name, kind = position.text("name"), position.text("class") or position.text("type")
    if _COUPON_AND_MATURITY.search(name) or _COUPON_AND_MATURITY.search(position.title):
        return True
    if re.search(r"fund|etf", f"{kind} {name}", re.I):
        return False
    if _BOND_CLASS.search(kind):
        return True if re.fullmatch(r"[A-Z\d]{8,11}\d", position.title) else None
    return None if not kind and _MAY_BE_BOND.search(name or position.title) else False


def is_total(position: Position) -> bool:
    """Whether a row adds up others."""
    if position.codes or (position.text("ticker") and position.text("name")):
        return False
    return bool(TOTAL.fullmatch(position.title))


def other_kind(position: Position, at_par: bool) -> str | None:
    """Words for what a row holds, if that is no security. ``at_par``: a unit is worth 1."""
    ticker, name, kind = (position.text(role) for role in ("ticker", "name", "class"))
    # Under Type, brokers write the kind of account: Cash or Margin.
    if not kind and position.text("type").lower() not in ("cash", "margin"):
        kind = position.text("type")
    if kind and _CASH_CLASS.fullmatch(kind):
        return "cash"
    if _DERIVATIVE_CLASS.fullmatch(kind) or _OPTION_TICKER.fullmatch(ticker):
        return "derivatives"
    if _FUTURE_NAME.fullmatch(name):
        return "derivatives"
    if at_par and "ticker" in position.headings and not ticker and is_bond(position) is False:
        return "cash"  # a money fund
    named = _CASH_NAME.fullmatch(name or ticker) and not (kind and ticker == "CASH")
    coded = any(map(_CASH_TICKER.fullmatch, [ticker, *position.codes]))
    currency = re.fullmatch(_CURRENCIES, ticker, re.I) and name in ("", ticker) and not kind
    return (
        "cash" if named or coded or currency or _CASH_CLASS.match(position.text("sector")) else None
    )
