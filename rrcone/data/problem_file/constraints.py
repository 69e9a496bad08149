"""The ``[constraints]`` table of a problem file."""

import math
from collections.abc import Iterable
from typing import Any

from rrcone.data.problem_file.section import Section
from rrcone.data.weights import read_weights
from rrcone.data.wording import suggestion
from rrcone.errors import InputError
from rrcone.problem.constraints import Constraints, Group

_LIMITS = ("max_turnover", "max_leverage", "max_tracking_error")
# For each key: the value that limits nothing, and the value of an asset that is left out.
_PER_ASSET = {"lower": (-math.inf, 0.0), "upper": (math.inf, math.inf), "costs": (0.0, 0.0)}
KEYS = ("budget", *_PER_ASSET, "groups", "linear", "previous", "benchmark", *_LIMITS)


def read_constraints(section: Section, assets: list[str], elsewhere: dict[str, str]) -> Constraints:
    """Build the constraints, checking every name against the assets."""
    section.allow(KEYS, elsewhere)
    given: dict[str, Any] = {key: section.limit(key) for key in _LIMITS}
    if "budget" in section:
        given["budget"] = section.limit("budget", None)
    given |= {key: _per_asset(section, key, assets) for key in _PER_ASSET if key in section}
    for key in ("previous", "benchmark"):
        if key in section:
            given[key] = portfolio(section, key, assets)
    groups = [_group(parent.table(item), assets) for parent, item in section.each("groups")]
    return Constraints(**given, **_linear(section, assets), groups=groups)


def portfolio(section: Section, key: str, assets: list[str]) -> dict[str, float]:
    """Weights for every asset; one that is left out has none."""
    is_file = isinstance(section.content[key], str)
    weights = read_weights(section.path(key)) if is_file else section.vector(key, assets)
    _require_known(weights, assets, section.where(key))
    return dict.fromkeys(assets, 0.0) | weights


def _require_known(names: Iterable[str], assets: list[str], where: str) -> None:
    known = set(assets)
    for name in names:
        if name not in known:
            raise InputError(
                f"{where} names {name!r}, which is no asset. {suggestion(name, assets)}"
            )


def _per_asset(section: Section, key: str, assets: list[str]) -> float | dict[str, float] | None:
    unlimited, default = _PER_ASSET[key]
    if section.says_none(key):
        return None
    value = section.get(key, float, dict, list, str)
    if isinstance(value, float):
        return None if value == unlimited else value
    if isinstance(value, dict):
        table = section.by_name(key)
        values = {
            n: unlimited if table.says_none(n) else table.get(n, float) for n in table.content
        }
        if "default" not in assets:
            default = values.pop("default", default)
    else:
        values = section.vector(key, assets)
    _require_known(values, assets, section.where(key))
    return dict.fromkeys(assets, default) | values


def _group(section: Section, assets: list[str]) -> Group:
    section.allow(("name", "assets", "lower", "upper"))
    section.require("assets")
    members = section.names("assets") or []
    _require_known(members, assets, section.where("assets"))
    lower, upper = section.limit("lower", -math.inf), section.limit("upper")
    return Group(members, lower=lower, upper=upper, name=section.get("name", str))


def _linear(section: Section, assets: list[str]) -> dict[str, Any]:
    """Turn rows with ``equals``, ``lower`` or ``upper`` into ``Fx = f`` and ``Gx ≤ g``."""
    systems: dict[str, tuple[list[dict[str, float]], list[float]]] = {}
    for parent, item in section.each("linear"):
        row = parent.table(item)
        row.allow(("coefficients", "equals", "lower", "upper"))
        row.require("coefficients")
        coefficients = row.vector("coefficients", assets)
        _require_known(coefficients, assets, row.where("coefficients"))
        sides = (
            ("equalities", 1, row.get("equals", float)),
            ("inequalities", -1, row.limit("lower", -math.inf)),
            ("inequalities", 1, row.limit("upper")),
        )
        if all(side is None for _, _, side in sides):
            raise InputError(f"{row.name} limits nothing. Give it equals, lower or upper.")
        for system, sign, side in sides:
            if side is not None:
                matrix, right = systems.setdefault(system, ([], []))
                matrix.append({name: sign * coefficients.get(name, 0.0) for name in assets})
                right.append(sign * side)
    return systems
