"""The ``[constraints]`` table, whose keys are the arguments of `Constraints`."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from rrcone.data.portfolio import weights_for
from rrcone.data.problem_file.section import Section
from rrcone.data.wording import suggestion
from rrcone.errors import InputError
from rrcone.problem.constraints import Constraints, Group
from rrcone.problem.kinds import TERMS, Form, Term

KEYS = tuple(name for name, term in TERMS.items() if term.form is not Form.SYSTEM)


def read_constraints(
    section: Section, assets: list[str], elsewhere: dict[str, str], base: Constraints | None = None
) -> Constraints:
    """Build the constraints, checking every name against the assets.

    A table with a ``base`` may start from it: ``without`` lists the keys that are left out. So
    are the name limits, which bind no rival.
    """
    section.allow((*KEYS, *["without"] * (base is not None)), elsewhere)
    keys = [key for key in TERMS if key != "linear"]
    given = {key: _term(section, key, TERMS[key], assets) for key in keys if key in section}
    if "linear" in section:
        given |= _linear(section, assets)
    with section.spelling(KEYS):
        if base is None or "without" not in section:
            return Constraints(**given)
        return replace(for_rival(base), **_without(section, base) | given)


def for_rival(constraints: Constraints) -> Constraints:
    """Leave out the name limits, which bind the portfolio alone."""
    return replace(constraints, max_assets=None, min_position=None)


def _without(section: Section, base: Constraints) -> dict[str, Any]:
    """Put back the defaults of the listed keys, and drop the listed groups."""
    listed, groups = section.names("without") or [], tuple(base.groups or ())
    choices = [*KEYS, *(group.name for group in groups if group.name)]
    for name in listed:
        if name not in choices:
            raise InputError(
                f"{section.where('without')} names {name!r}. {suggestion(name, choices)}"
            )
    dropped = [k for k, t in TERMS.items() if ("linear" if t.form is Form.SYSTEM else k) in listed]
    kept = {"groups": [group for group in groups if group.name not in listed]}
    return kept | {key: getattr(Constraints(), key) for key in dropped}


def _term(section: Section, key: str, term: Term, assets: list[str]) -> Any:
    match term.form:
        case Form.NUMBER:
            return section.limit(key, math.inf if term.least == 0 else None)
        case Form.COUNT:
            return None if section.says_none(key) else section.get(key, int)
        case Form.WEIGHTS:
            return portfolio(section, key, assets)
        case Form.GROUPS:
            tables = (parent.table(item) for parent, item in section.each(key))
            return [group for table in tables for group in _groups(table, assets)]
    return _each(section, key, assets, term.unlimited or 0.0, term.fill, "asset")


def portfolio(section: Section, key: str, assets: list[str]) -> dict[str, float]:
    """Weights for every asset; one that is left out has none."""
    if isinstance(section.content[key], str):
        with replace(section, name="", content={}).spelling(["unmatched"]):
            return weights_for(section.path(key), assets, section.unmatched, section.notes)
    weights = section.vector(key, assets, gaps=True)
    if section.is_column(key) and abs(total := sum(weights.values())) > 10:
        raise InputError(
            f'{section.where(key)} sums to {total:g}. If it is in percent, add unit = "percent" '
            "beside the column's name."
        )
    _require_known(weights, assets, section.where(key), "asset")
    return dict.fromkeys(assets, 0.0) | weights


def _require_known(names: Iterable[str], choices: list[str], where: str, noun: str) -> None:
    known = set(choices)
    for name in names:
        if name not in known:
            raise InputError(
                f"{where} names {name!r}, which is no {noun}. {suggestion(name, choices)}"
            )


def _each(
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
    _require_known(values, names, section.where(key), noun)
    return dict.fromkeys(names, default) | values


def _groups(section: Section, assets: list[str]) -> Iterator[Group]:
    """One group, or with ``by`` one for each value of a column of the universe."""
    section.allow(("name", "assets", "by", "lower", "upper", "relative"))
    section.refuse_both("assets", "by")
    name, relative = section.get("name", str), bool(section.get("relative", bool))
    if "by" not in section:
        section.require("assets")
        members = section.names("assets") or []
        _require_known(members, assets, section.where("assets"), "asset")
        lower, upper = section.limit("lower", -math.inf), section.limit("upper")
        yield Group(members, lower=lower, upper=upper, name=name, relative=relative)
        return
    column = section.get("by", str)
    parts: dict[str, list[str]] = {}
    for asset, value in section.universe_for("by").texts(column).items():
        parts.setdefault(value, []).append(asset)
    if loose := len(assets) - sum(map(len, parts.values())):
        section.notes.append(
            f"The column {column} is blank for {loose:,} assets, which are in no group."
        )
    if "lower" not in section and "upper" not in section:
        raise InputError(f"{section.name} limits nothing. Give it lower or upper.")
    ends = {
        key: _each(section, key, sorted(parts), unlimited, unlimited, f"value of {column}")
        for key, unlimited in (("lower", -math.inf), ("upper", math.inf))
    }
    for value in sorted(parts):
        own = {key: end[value] if isinstance(end, dict) else end for key, end in ends.items()}
        limits: Any = {k: end for k, end in own.items() if end is not None and math.isfinite(end)}
        # A code such as 45 says little without its column's name.
        prefix = name or (column if value.isdecimal() else "")
        if limits:
            yield Group(parts[value], name=f"{prefix} {value}".strip(), relative=relative, **limits)


def _linear(section: Section, assets: list[str]) -> dict[str, Any]:
    """Turn rows with ``equals``, ``lower`` or ``upper`` into ``Fx = f`` and ``Gx ≤ g``."""
    systems: dict[str, tuple[list[dict[str, float]], list[float]]] = {}
    for parent, item in section.each("linear"):
        row = parent.table(item)
        row.allow(("coefficients", "equals", "lower", "upper", "relative"))
        row.require("coefficients")
        coefficients = row.vector("coefficients", assets, gaps=True)
        _require_known(coefficients, assets, row.where("coefficients"), "asset")
        origin = 0.0
        if row.get("relative", bool):
            section.require("benchmark")
            benchmark = portfolio(section, "benchmark", assets)
            origin = sum(value * benchmark[name] for name, value in coefficients.items())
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
                right.append(sign * (side + origin))
    return {name: systems.get(name) for name in ("equalities", "inequalities")}
