"""Numbers by the name of an asset, a group or a factor, with every name checked."""

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from rrcone.data.portfolio import weights_for
from rrcone.data.problem_file.section import Section
from rrcone.data.wording import suggestion
from rrcone.errors import InputError, marked

_COLUMNS = ("name_column", "value_column")


def weights_file(section: Section, key: str) -> tuple[Path, dict[str, str]] | None:
    """The file that a key names, and its stated columns. An asset called file has a number."""
    value = section.content.get(key)
    if isinstance(value, dict) and isinstance(value.get("file"), str):
        (table := section.table(key)).allow(("file", *_COLUMNS))
        return table.path("file"), table.options(dict.fromkeys(_COLUMNS, (str,)))
    return (section.path(key), {}) if isinstance(value, str) else None


def portfolio(section: Section, key: str, assets: list[str]) -> dict[str, float]:
    """Weights for every asset; one that is left out has none."""
    if found := weights_file(section, key):
        (path, columns), held = found, key == "previous"
        with replace(section, name="", content={}).spelling(["unmatched"]):
            try:
                return weights_for(
                    path, assets, section.unmatched, section.notes, held=held, columns=columns
                )
            except InputError as error:
                if not set(error.arguments) & set(_COLUMNS):
                    raise
                file = json.dumps(path.name)
                form = f'{{ file = {file}, name_column = "...", value_column = "..." }}'
                raise InputError(f"{marked(error)} Write {section.where(key)} as {form}.") from None
    weights = section.vector(key, assets, gaps=True)
    if section.is_column(key) and abs(total := sum(weights.values())) > 10:
        raise InputError(
            f'{section.where(key)} sums to {total:g}. If it is in percent, add unit = "percent" '
            "beside the column's name."
        )
    require_known(weights, assets, section.where(key), "asset")
    return dict.fromkeys(assets, 0.0) | weights


def require_known(names: Iterable[str], choices: list[str], where: str, noun: str) -> None:
    known = set(choices)
    for name in names:
        if name not in known:
            raise InputError(
                f"{where} names {name!r}, which is no {noun}. {suggestion(name, choices)}"
            )


def one_or_each(
    section: Section, key: str, names: list[str], unlimited: float, default: float, noun: str
) -> float | dict[str, float] | None:
    """One number or one for each name; None for no limit."""
    if section.says_none(key):
        return None
    value = section.get(key, float, dict, list, str)
    if value is None or isinstance(value, float):
        return None if value == unlimited else value
    if isinstance(value, dict) and not section.is_column(key):
        table = section.by_name(key)
        values = {
            n: unlimited if table.says_none(n) else table.get(n, float) for n in table.content
        }
        if "default" not in names:
            default = values.pop("default", default)
    else:
        values = section.vector(key, names, gaps=True)
    require_known(values, names, section.where(key), noun)
    return dict.fromkeys(names, default) | values
