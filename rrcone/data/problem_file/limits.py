"""The entries of ``[[constraints.groups]]`` and ``[[constraints.linear]]``."""

import math
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from typing import Any

from rrcone.data.problem_file.by_name import one_or_each, portfolio, require_known
from rrcone.data.problem_file.exposures import read_exposures, styles
from rrcone.data.problem_file.section import Section
from rrcone.data.wording import listing
from rrcone.errors import InputError
from rrcone.problem.constraints import Group, Linear

_SHARED = ("name", "lower", "upper", "relative", "penalty")
_UNLIMITED = {"lower": -math.inf, "upper": math.inf, "equals": math.inf}


def read_groups(section: Section, assets: list[str]) -> Iterator[Group]:
    """One group, or with ``by`` one for each value of a column of the universe."""
    section.allow(("assets", "by", *_SHARED))
    section.refuse_both("assets", "by")
    name = section.get("name", str)
    if "by" not in section:
        section.require("assets")
        members = section.names("assets") or []
        require_known(members, assets, section.where("assets"), "asset")
        lower, upper = section.limit("lower", -math.inf), section.limit("upper")
        yield _made(section, Group, members, name, {"lower": lower, "upper": upper})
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
    for value, title, ends in _for_each(section, sorted(parts), column, f"value of {column}"):
        yield _made(section, Group, parts[value], title, ends)


def read_linear(section: Section, assets: list[str], risk: Section) -> dict[str, Any]:
    """Return the arguments ``linear``, ``equalities`` and ``inequalities``.

    An entry with no name, penalty or factors is a row of the last two, where programs look for it.
    """
    named: list[Linear] = []
    systems: dict[str, tuple[list[dict[str, float]], list[float]]] = {}
    for parent, item in section.each("linear"):
        row = parent.table(item)
        row.allow(("coefficients", "factors", "equals", *_SHARED))
        row.refuse_both("coefficients", "factors")
        if not row.content.keys() & _UNLIMITED:
            raise InputError(f"{row.name} limits nothing. Give it equals, lower or upper.")
        if "factors" in row:
            named += _on_factors(row, assets, risk)
            continue
        row.require("coefficients")
        coefficients = row.vector("coefficients", assets, gaps=True)
        require_known(coefficients, assets, row.where("coefficients"), "asset")
        ends = {"equals": row.get("equals", float)}
        ends |= {side: row.limit(side, _UNLIMITED[side]) for side in ("lower", "upper")}
        if all(end is None for end in ends.values()):
            raise InputError(f"{row.name} limits nothing. Give it equals, lower or upper.")
        if "name" in row or "penalty" in row:
            named.append(_made(row, Linear, coefficients, row.get("name", str), ends))
            continue
        origin = 0.0
        if row.get("relative", bool):
            section.require("benchmark")
            benchmark = portfolio(section, "benchmark", assets)
            origin = sum(value * benchmark[name] for name, value in coefficients.items())
        for side, end in ends.items():
            if end is not None:
                system = "equalities" if side == "equals" else "inequalities"
                matrix, right = systems.setdefault(system, ([], []))
                sign = -1 if side == "lower" else 1
                matrix.append({name: sign * coefficients.get(name, 0.0) for name in assets})
                right.append(sign * (end + origin))
    return {"linear": named} | {name: systems.get(name) for name in ("equalities", "inequalities")}


def _on_factors(row: Section, assets: list[str], risk: Section) -> Iterator[Linear]:
    """A limit on the exposure to each style, to every factor, or to those listed."""
    where = row.where("factors")
    if "exposures" not in risk:
        raise InputError(f"{where} needs exposures under [risk]. Add them, or give coefficients.")
    exposures = read_exposures(risk, assets).rename(columns=str).loc[assets]
    chosen = every = list(exposures.columns)
    if isinstance(row.get("factors", str, list), list):
        listed = row.names("factors") or []
        found = ([f for f in every if "*" in n and fnmatchcase(f, n)] or [n] for n in listed)
        chosen = list(dict.fromkeys(name for names in found for name in names))
        require_known(chosen, every, where, "factor")
    elif row.choice("factors", ("styles", "all")) == "styles":
        chosen = styles(exposures)
        row.notes.append(f"The styles of the risk model are {listing(chosen, 20)}.")
    if not chosen:
        raise InputError(f"{where} stands for no factor. List some, or remove the entry.")
    for factor, title, ends in _for_each(row, chosen, "factor", "factor of this entry"):
        yield _made(row, Linear, exposures[factor].to_dict(), title, ends)


def _for_each(
    section: Section, values: list[str], kind: str, noun: str
) -> Iterator[tuple[str, str, dict[str, float]]]:
    """Yield each value that has a limit, with the limit's name and ends."""
    ends = {
        key: one_or_each(section, key, values, far, far, noun) for key, far in _UNLIMITED.items()
    }
    for value in values:
        own = {key: end[value] if isinstance(end, dict) else end for key, end in ends.items()}
        limits = {key: end for key, end in own.items() if end is not None and math.isfinite(end)}
        # A code such as 45 says little without its column's name.
        prefix = section.get("name", str) or (kind if value.isdecimal() else "")
        if limits:
            yield value, f"{prefix} {value}".strip(), limits


def _made(
    section: Section, kind: Callable[..., Any], of: object, name: str | None, ends: dict[str, Any]
) -> Any:
    relative, penalty = bool(section.get("relative", bool)), section.limit("penalty")
    try:
        return kind(of, name=name, relative=relative, penalty=penalty, **ends)
    except InputError as error:
        raise InputError(f"{section.name}: {error}") from None
