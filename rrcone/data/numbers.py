"""Numbers as people write them: decimal commas, grouping, currencies, percent signs."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rrcone.data.wording import option, quote
from rrcone.errors import InputError

# Beyond this a number is no price, and its square would soon overflow.
LARGEST = 1e100
_MISSING = re.compile(
    r"[-–—.?]{0,3}|-+|n[/.]?[ad]\.?|-?nan|<na>|null|none|missing|\\n|\$\$er:.*|"
    r"#(n/a.*|na|nv|n/d|value!|div/0!|ref!|num!|name\?|null!|error!?|calc!|spill!)",
    re.IGNORECASE,
)
CURRENCY = (
    r"(?:(?:US|AU|CA|NZ|HK|[ACRS])?\$|[€£¥₹₩₽₺₪₿¢]|kr\.?|zł|Kč|Fr\.|"
    r"USD|EUR|GB[PpX]|CHF|JPY|CAD|AUD|CNY|HKD|SEK|NOK|DKK|PLN|INR|BRL)"
)
_NUMBER = re.compile(
    rf"'?(?P<before>[-+(]?) ?{CURRENCY}? ?(?P<sign>[-+(]?)"
    r"(?P<digits>\d(?:[\d.,]|[ '’](?=\d{3}))*|[.,]\d+)(?P<exponent>[eE][-+]?\d+)?"
    rf" ?(?P<percent>%?)(?P<after>[-)]?) ?{CURRENCY}?(?P<close>\)?)"
)
CODES = "USD EUR GBP CHF JPY CAD AUD NZD HKD SGD CNY CNH SEK NOK DKK KRW TWD INR BRL MXN ZAR"
RANGE = re.compile(r"\[?(-?[\d.,]+ ?%?) ?(?:[-–—;]|to|\.\.|, ) ?(-?[\d.,]+ ?%?)\]?")
BAND = re.compile(r"(±|\+ ?/? ?-) ?")
_FORMS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([, '’]\d{2,3})*[, '’]\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '’]\d{3})+)(,\d*)?"),
}


class Typed(str):
    """The text of a cell that a workbook stores as a number, so has no decimal mark to infer."""

    __slots__ = ()


# Finding tables asks these of each cell hundreds of times.
@lru_cache(maxsize=2**14)
def is_missing(cell: str) -> bool:
    """Whether a cell is blank or one of the usual marks for no value."""
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    match = _match(cell)
    return match is not None and bool(_marks(match))


@lru_cache(maxsize=2**14)
def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a range such as 10-40%, or a band such as ±5%."""
    return is_number(BAND.sub("", cell)) or RANGE.fullmatch(cell) is not None


def currency_in(cell: str) -> str:
    """The currency's code or sign in a cell, if any."""
    return found[0] if (found := re.search(CURRENCY, cell)) else ""


def _match(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        cell = re.sub("[−–‐‑]", "-", unicodedata.normalize("NFKC", cell))
    return _NUMBER.fullmatch(cell)


def _marks(match: re.Match[str]) -> list[str]:
    return [mark for mark, form in _FORMS.items() if form.fullmatch(match["digits"])]


def decimal_marks(columns: Sequence[Sequence[str]], separator: str | None) -> list[str]:
    """Infer each column's decimal mark from its own cells, or else from the other columns."""
    evidence = [_evidence(column) for column in columns]
    shown = {mark for mark, _ in evidence if mark}
    for mark, doubtful in evidence if len(shown) != 1 else ():
        # Three decimals after a point are ordinary, unless something else points to Europe.
        if not mark and doubtful and ("," in doubtful or separator == ";" or shown):
            raise InputError(
                f"The mark in {quote(doubtful)} may be a decimal mark or may group thousands. "
                f"Pass '.' or ',' to {option('decimal')}."
            )
    return [mark or max(shown, default=".") for mark, _ in evidence]


def _evidence(column: Sequence[str]) -> tuple[str, str]:
    """The mark of the first cell that only one can explain, or else a cell that both can."""
    doubtful = ""
    for cell in column:
        if ("." in cell or "," in cell) and not isinstance(cell, Typed):
            marks = _marks(match) if (match := _match(cell)) else []
            if len(marks) == 1:
                return marks[0], ""
            if marks and re.match(r"[-+(]?[$£¥]\d+,", cell):
                return ".", ""
            if marks and "," not in doubtful:
                doubtful = cell
    return "", doubtful


def parse_numbers(
    cells: Sequence[str], decimal: str, place: Callable[[int], str]
) -> tuple[NDArray[np.float64], bool]:
    """Return the values, NaN where missing, and whether they had percent signs.

    A value with a percent sign comes back as a fraction. ``place`` describes a cell's position.
    """
    if (plain := _plain(cells, decimal)) is not None:
        return plain, False
    values = np.full(len(cells), np.nan)
    signed = np.zeros(len(cells), dtype=bool)
    for position, cell in enumerate(cells):
        if is_missing(cell):
            continue
        parsed = _parse(cell, "." if isinstance(cell, Typed) else decimal)
        if parsed is None:
            remedy = (
                f" with the decimal mark {decimal!r}. Use one mark throughout, or pass "
                f"{option('decimal')}"
                if is_number(cell) and ("." in cell or "," in cell)
                else ". Correct it, or leave the cell blank"
            )
            raise InputError(f"{quote(cell)} ({place(position)}) is not a number{remedy}.")
        values[position], signed[position] = parsed
    for position in np.flatnonzero(~signed & (np.abs(values) > 0)).tolist() if signed.any() else ():
        if not isinstance(cells[position], Typed):
            raise InputError(
                f"{quote(cells[position])} ({place(position)}) has no percent sign, but "
                "others beside it do. Write them all one way."
            )
    return values, bool(signed.any())


def _plain(cells: Sequence[str], decimal: str) -> NDArray[np.float64] | None:
    """The quick way, for a column of nothing but digits, signs and decimal marks."""
    text = "".join(cells)
    if "_" in text or (decimal == "," and "." in text):
        return None
    pointed = cells if decimal == "." else [cell.replace(",", ".") for cell in cells]
    try:
        values = np.array([float(cell or "nan") for cell in pointed])
    except ValueError:
        return None
    return None if (np.abs(values) > LARGEST).any() else values


def _parse(cell: str, decimal: str) -> tuple[float, bool] | None:
    match = _match(cell)
    if match is None or not _FORMS[decimal].fullmatch(match["digits"]):
        return None
    signs = match["before"] + match["sign"] + match["after"] + match["close"]
    if signs not in ("", "+", "-", "()"):
        return None
    digits = re.sub(rf"[^\d{decimal}]", "", match["digits"]).replace(",", ".")
    # Shifting the exponent, unlike dividing by 100, gives the float of the same fraction typed out.
    exponent = int((match["exponent"] or "e0")[1:10]) - (2 if match["percent"] else 0)
    value = float(f"{digits}e{exponent}")
    if value > LARGEST:
        return None
    return -value if signs in ("-", "()") else value, bool(match["percent"])
