"""The ``[objective]`` table, whose keys are the fields of the objective's class."""

import math
from dataclasses import fields
from typing import Any

from rrcone.data.problem_file.by_name import portfolio
from rrcone.data.problem_file.section import Section
from rrcone.errors import InputError
from rrcone.problem.constraints import Constraints
from rrcone.problem.kinds import OBJECTIVES
from rrcone.problem.objectives import Objective

# The kind that each key belongs to.
KEYS = {field.name: kind for kind, cls in OBJECTIVES.items() for field in fields(cls)}


def check_keys(section: Section, elsewhere: dict[str, str]) -> str:
    """Refuse a key of another kind before any data are read, and return the kind."""
    kind = section.choice("kind", OBJECTIVES) or "utility"
    others = {key: f'It belongs to kind = "{other}".' for key, other in KEYS.items()}
    section.allow(("kind", *(key for key in KEYS if KEYS[key] == kind)), elsewhere | others)
    return kind


def read_objective(
    section: Section, kind: str, assets: list[str], limits: Constraints
) -> Objective:
    """``benchmark = true`` stands for the benchmark of the constraints."""
    given: dict[str, Any] = {}
    for key in section.content.keys() - {"kind"}:
        value = section.content[key]
        if key != "benchmark":
            unlimited = {"target": -math.inf, "max": math.inf}.get(key.split("_")[0])
            given[key] = section.limit(key, unlimited) if unlimited else section.get(key, float)
        elif value is True and limits.benchmark is None:
            raise InputError(f"{section.where(key)} = true needs constraints.benchmark. Add it.")
        elif value is not False:
            given[key] = limits.benchmark if value is True else portfolio(section, key, assets)
    if kind == "utility" and "risk_aversion" not in given:
        section.notes.append("The file gives no risk aversion, so it is 2.")
        given["risk_aversion"] = 2.0
    with section.spelling():
        return OBJECTIVES[kind](**given)
