"""The ``[trades]`` table, whose keys are the arguments of `trade_list`."""

from typing import Any

from rrcone.data.portfolio import read_weights
from rrcone.data.problem_file.section import Section
from rrcone.data.quotes import read_quotes


def read_trades(top: Section, assets: list[str]) -> dict[str, Any]:
    """What the file gives of the value, prices, lots and shares held."""
    section, given = top.table("trades"), dict[str, Any]()
    section.allow(("value", "prices", "lots", "shares"))
    limits = top.table("constraints")
    if isinstance(limits.content.get("previous"), str):
        held = read_weights(limits.path("previous"), assets=assets, unmatched=top.unmatched)
        given |= {key: held.attrs[key] for key in ("shares", "outside") if key in held.attrs}
    quoted = [*assets, *(given["outside"].weights if "outside" in given else ())]
    for key, value in section.content.items():
        if key == "value" or (key == "lots" and isinstance(value, int | float)):
            given[key] = section.get(key, float)
        elif key == "prices" and isinstance(value, str):
            given[key], lots = read_quotes(section.path(key), quoted, section.notes)
            given = {"lots": lots} | given if lots else given
        elif section.is_column(key):
            section.table(key).allow(("column",))
            given[key] = section.amounts(key)
        else:
            given[key] = section.vector(key, assets)
    return given
