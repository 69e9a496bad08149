"""Which headings name a price that one can trade at."""

import re
from collections.abc import Sequence

from rrcone.data import headings
from rrcone.errors import InputError, arg

AS_A_TABLE = "Give a table headed 'asset' and 'price'."
ADJUSTED = re.compile(
    r"(?<!un)(?<!un-)adj|ajust|return[ _]?ind|price[ _]?index|\((RI|NR|PI)\)", re.I
)
_PAST = re.compile(
    r"cost|\bav(g|erage)|purchase|paid|\bbook|invested|\bbuy|entry|target|\bprev|prior|"
    r"\b(open|high|low)\b|einstand|kauf|revient|carico|aankoop|成本",
    re.I,
)
_QUOTED = re.compile(r"(share|unit|mark|market|current)price|prcc[dm]|(dly|mth)prc")


def is_past(heading: str) -> bool:
    """Whether a heading names what was paid, or any price but the latest."""
    return bool(_PAST.search(heading))


def is_unreal(heading: str) -> bool:
    """Whether a heading names what nobody can trade at now."""
    return is_past(heading) or bool(ADJUSTED.search(heading))


def is_traded(heading: str) -> bool:
    """Whether a heading names the latest real price."""
    known = headings.field_kind(heading) == "prices" or _QUOTED.fullmatch(headings.fold(heading))
    return bool(known) and not is_unreal(heading)


def traded_columns(titles: Sequence[str]) -> list[int]:
    """The columns of real prices, the most preferred first."""
    found = [j for j, title in enumerate(titles) if is_traded(title)]
    return sorted(found, key=lambda j: headings.value_rank(titles[j]) or 0)


def no_price(choices: str) -> InputError:
    """The error for a file in which no one column is surely the price."""
    return InputError(
        f"Cannot tell a price to trade at among {choices}. An adjusted close, an index or a cost "
        f"is none. Give a file of real prices; or, if one of these is real, name it with "
        f"{arg('price_column')}."
    )
