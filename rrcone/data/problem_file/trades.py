"""The ``[trades]`` table, whose keys are the arguments of `trade_list`."""

from typing import Any

from rrcone.data.portfolio import ACCOUNT, read_weights
from rrcone.data.problem_file.by_name import weights_file
from rrcone.data.problem_file.section import Section
from rrcone.data.quotes import read_quotes
from rrcone.errors import InputError


def read_trades(top: Section, assets: list[str]) -> dict[str, Any]:
    """What the file gives of the value, prices, lots and shares held."""
    section, given = top.table("trades"), dict[str, Any]()
    section.allow(("value", "prices", "price_column", "lots", "shares"))
    limits = top.table("constraints")
    if found := weights_file(limits, "previous"):
        held = read_weights(found[0], assets=assets, unmatched=top.unmatched, **found[1])
        given |= {key: held.attrs[key] for key in ACCOUNT if key in held.attrs}
    quoted = [*assets, *(given["outside"].weights if "outside" in given else ())]
    for key, value in section.content.items():
        if key == "price_column":
            if not isinstance(section.content.get("prices"), str):
                raise InputError(f"{section.where(key)} needs trades.prices to be a file.")
        elif key == "value" or (key == "lots" and isinstance(value, int | float)):
            given[key] = section.get(key, float)
        elif key == "prices" and isinstance(value, str):
            column = section.get("price_column", str)
            with section.spelling(["price_column"]):
                given[key], lots = read_quotes(
                    section.path(key), quoted, section.notes, column, given.get("reference_prices")
                )
            given = {"lots": lots} | given if lots else given
        elif section.is_column(key):
            section.table(key).allow(("column",))
            given[key] = section.amounts(key)
        else:
            given[key] = section.vector(key, assets)
    return given
