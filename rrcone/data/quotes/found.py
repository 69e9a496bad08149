"""What a list of prices and a history both give."""

from collections.abc import Collection
from typing import NamedTuple

from rrcone.errors import InputError, arg

AS_A_TABLE = "Give a table headed 'asset' and 'price'."
# A statement's prices and values may be rounded, or struck minutes apart, or accrue interest.
AGREEMENT = 0.05

Numbers = dict[str, float]


class Quotes(NamedTuple):
    """What a file says, under its own names. ``sure`` are those whose currency it shows."""

    assets: dict[str, str]
    prices: Numbers
    lots: Numbers
    sure: Collection[str]
    column: str
    valued: bool = False  # it has market values too


def no_price(choices: str) -> InputError:
    """The error for a file in which no one column is surely the price."""
    return InputError(
        f"Cannot tell a price to trade at among {choices}. An adjusted close, an index or a cost "
        f"is none. Give a file of real prices; or, if one of these is real, name it with "
        f"{arg('price_column')}."
    )
