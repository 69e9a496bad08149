"""The ``[constraints]`` table, whose keys are the arguments of `Constraints`."""

import math
from dataclasses import replace
from typing import Any

from rrcone.data.problem_file.by_name import one_or_each, portfolio
from rrcone.data.problem_file.limits import read_groups, read_linear
from rrcone.data.problem_file.section import Section
from rrcone.data.wording import listing, suggestion
from rrcone.errors import InputError
from rrcone.problem.constraints import Constraints
from rrcone.problem.kinds import TERMS, Form, Term

KEYS = tuple(name for name, term in TERMS.items() if term.form is not Form.SYSTEM)
_BY_VOLUME = ("participation", "value")


def read_constraints(
    section: Section,
    assets: list[str],
    elsewhere: dict[str, str],
    risk: Section,
    base: Constraints | None = None,
) -> Constraints:
    """Build the constraints, checking every name against the assets.

    A table with a ``base`` may start from it: ``without`` lists the keys that are left out. So
    are the name limits, which bind no rival.
    """
    section.allow((*KEYS, *["without"] * (base is not None)), elsewhere)
    keys = [key for key in TERMS if key != "linear"]
    given = {key: _term(section, key, TERMS[key], assets) for key in keys if key in section}
    if "linear" in section:
        given |= read_linear(section, assets, risk)
    with section.spelling(KEYS):
        if base is None or "without" not in section:
            found = Constraints(**given)
        else:
            found = changed(for_rival(base), _without(section, base) | given)
    if "impact_power" in section and "impact" not in section and found.impact is None:
        raise InputError(f"{section.where('impact_power')} has no use without impact. Add that.")
    return found


def changed(base: Constraints, changes: dict[str, Any]) -> Constraints:
    """Replace some terms. A limit on turnover that is removed takes its penalty with it."""
    if changes.get("max_turnover", 0) is None:
        changes = {"turnover_penalty": None} | changes
    return replace(base, **changes)


def for_rival(constraints: Constraints) -> Constraints:
    """Leave out the name limits, which bind the portfolio alone."""
    return replace(constraints, max_assets=None, min_position=None)


def _without(section: Section, base: Constraints) -> dict[str, Any]:
    """Put back the defaults of the listed keys, and drop the listed groups and limits."""
    listed = section.names("without") or []
    limits = {key: getattr(base, key) or () for key in ("groups", "linear")}
    choices = [*KEYS, *(limit.name for each in limits.values() for limit in each if limit.name)]
    for name in listed:
        if name not in choices:
            raise InputError(
                f"{section.where('without')} names {name!r}. {suggestion(name, choices)}"
            )
    dropped = [k for k, t in TERMS.items() if ("linear" if t.form is Form.SYSTEM else k) in listed]
    kept = {key: [one for one in each if one.name not in listed] for key, each in limits.items()}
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
            return [group for table in tables for group in read_groups(table, assets)]
    if key == "max_trade" and section.is_column(key) and section.content[key].keys() & _BY_VOLUME:
        return _from_volume(section, key, assets)
    return one_or_each(section, key, assets, term.unlimited or 0.0, term.fill, "asset")


def _from_volume(section: Section, key: str, assets: list[str]) -> dict[str, float]:
    """A share of the money that each asset trades, as a weight in a portfolio of this value."""
    (table := section.table(key)).allow(("column", *_BY_VOLUME))
    table.require(*_BY_VOLUME)
    share, value = (table.get(name, float) for name in _BY_VOLUME)
    if not (0 <= share < math.inf and 0 < value < math.inf):
        raise InputError(f"{table.name} needs a participation of 0 or more, and a value above 0.")
    volumes = section.amounts(key)
    if lacking := [name for name in assets if not volumes.get(name, -1) >= 0]:
        raise InputError(
            f"{table.name} has no volume for {listing(lacking)}. Give each; 0 freezes a holding."
        )
    return {name: share * volumes[name] / value for name in assets}
