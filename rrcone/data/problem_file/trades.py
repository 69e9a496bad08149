"""The ``[trades]`` table, whose keys are the arguments of `trade_list`."""

from typing import Any

from rrcone.data.numbers import decimal_marks, parse_numbers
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
        given |= {"shares": held.attrs["shares"]} if "shares" in held.attrs else {}
    for key, value in section.content.items():
        if key == "value" or (key == "lots" and isinstance(value, int | float)):
            given[key] = section.get(key, float)
        elif key == "prices" and isinstance(value, str):
            given[key], lots = read_quotes(section.path(key), assets, section.notes)
            given = {"lots": lots} | given if lots else given
        elif section.is_column(key):
            given[key] = _column(section, key)
        else:
            given[key] = section.vector(key, assets)
    return given


def _column(section: Section, key: str) -> dict[str, float]:
    """These numbers run to thousands, so a comma is not always a decimal mark."""
    section.table(key).allow(("column",))
    cells = section.universe_for(key).texts(section.content[key]["column"])
    names, texts = list(cells), list(cells.values())
    mark = decimal_marks([texts], None)[0]
    values = parse_numbers(texts, mark, lambda i: f"{section.where(key)}, {names[i]}")[0]
    return dict(zip(names, values.tolist(), strict=True))
