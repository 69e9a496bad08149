"""Signals in a problem file: their scores, and their weights as given or from a history."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from rrcone.data.grid import tidy
from rrcone.data.problem_file.section import Section
from rrcone.data.problem_file.universe import Universe
from rrcone.data.wording import quote
from rrcone.errors import InputError

BY_SIGNAL = ("weights", "weight_errors", "lower", "upper")
HISTORY = "weight_history"
_SUMMARY = re.compile(r"(mean|average|avg|median|total|sum|st\w*\.? ?(dev|err)\w*|std)\b", re.I)


def scores(section: Section, assets: Sequence[str] | None) -> pd.DataFrame:
    """A column for each signal. Those of the universe may be multiplied by another, ``times``."""
    value = section.get("signals", dict, list, str)
    if not (isinstance(value, dict) and {"columns", "times"} <= value.keys()):
        found = section.by_asset("signals", assets)
    else:
        (table := section.table("signals")).allow(("columns", "times"))
        times = section.universe_for("signals").numbers(table.get("times", str), section.scale)
        bare = replace(section, content={"signals": {"columns": value["columns"]}}, scale=1.0)
        found = bare.by_asset("signals", assets).mul(pd.Series(times), axis=0)
    if found.empty:
        raise InputError(f"{section.where('signals')} is empty. Give a column for each signal.")
    return found.rename(columns=str)


def weights(section: Section, key: str, names: Sequence[str]) -> Any:
    """One number for all, or a vector by signal. The weights' errors may be a matrix."""
    if HISTORY in section:
        section.refuse_both(key, HISTORY)
        history = _history(section, names)
        return history.mean() if key == "weights" else history.cov() / len(history)
    value = section.get(key, float, dict, list, str)
    if isinstance(value, float):
        return value
    if section.is_column(key):
        raise InputError(
            f"{section.where(key)} is for the signals, so no column of assets can give it. Write "
            f'a table such as {{ "{names[0]}" = 0.05 }}.'
        )
    rows = value.values() if isinstance(value, dict) else value
    if key == "weight_errors" and any(isinstance(row, dict | list) for row in rows):
        return section.matrix(key, names, names)
    return section.vector(key, names)


def _history(section: Section, names: Sequence[str]) -> pd.DataFrame:
    """The weight that each signal earned in each period, such as its information coefficient."""
    table, where = Universe.read(section.path(HISTORY), None), section.where(HISTORY)
    for label in filter(_SUMMARY.match, table.rows):
        raise InputError(f"{where} has the row {quote(label)}, which is no period. Remove it.")
    history = pd.DataFrame({name: table.numbers(tidy(name), 1.0) for name in names})
    if len(history) <= len(names):
        raise InputError(
            f"{where} has {len(history)} periods, which cannot show the errors of {len(names)} "
            f"signals. Give more than {len(names)}, or give weights and weight_errors."
        )
    section.notes.append(
        f"The signals' weights are their averages over the {len(history)} periods of "
        f"{table.path.name}, and their errors treat those periods as independent."
    )
    return history
