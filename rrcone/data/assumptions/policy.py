"""The policy: ranges for assets and groups, the current allocation and the target."""

import math
import re
from collections import defaultdict
from typing import Any, NamedTuple

from rrcone.base.tolerances import AS_READ
from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, extents
from rrcone.data.assumptions.series import Contents, Entry, Series
from rrcone.data.assumptions.values import Remarks, is_bare
from rrcone.data.wording import count, listing, quote, suggestion
from rrcone.problem.constraints import Group

_NOUNS = {
    "min": "minimum",
    "max": "maximum",
    "band": "tolerance",
    "current": "current weight",
    "money": "current value",
    "target": "target",
    "cost": "trading cost",
}


class _Figure(NamedTuple):
    value: float
    entry: Entry


_Row = dict[str, _Figure]  # by role


def read_policy(contents: Contents, assets: dict[str, Cell], remarks: Remarks) -> dict[str, Any]:
    """The arguments of `Constraints` that the files give."""
    series = contents.of(*_NOUNS)
    if not series:
        return {}
    names = {key: words.plain(cell.text) for key, cell in assets.items()}
    members = _members(contents, names, remarks)
    rows: dict[str, _Row] = defaultdict(dict)
    group_rows: dict[str, _Row] = defaultdict(dict)
    for one in series:
        of_groups = "group" in one.tags or words.GROUP.fullmatch(words.plain(one.table.corner))
        for figure in _figures(one, [other for other in series if other.table is one.table]):
            name, role = figure.entry.key, one.role or ""
            is_asset = name in names and not (of_groups and name in members)
            row = rows[name] if is_asset else group_rows[name]
            if not math.isclose((first := row.setdefault(role, figure)).value, figure.value):
                raise figure.entry.cell.error(
                    f"{figure.entry.name} has another {_NOUNS[role]} in {first.entry.cell.place}. "
                    "Keep one."
                )
    given: dict[str, Any] = {}
    ranges = {names[name]: _range(row) for name, row in rows.items()}
    for end, side in enumerate(("lower", "upper")):
        if limits := {name: ends[end] for name, ends in ranges.items() if ends[end] is not None}:
            given[side] = limits
    given["groups"] = [
        group
        for row in group_rows.values()
        if (group := _group(row, members, names, contents, remarks))
    ]
    _require_room(rows, given, len(names))
    for argument, roles in (("previous", ("current", "money")), ("benchmark", ("target",))):
        for role in reversed(roles):
            if held := {names[name]: row[role] for name, row in rows.items() if role in row}:
                weights = _portfolio(held, role, remarks)
                given[argument] = dict.fromkeys(names.values(), 0.0) | weights
    if costs := {names[name]: row["cost"].value for name, row in rows.items() if "cost" in row}:
        given["costs"] = costs
    limited = sum(ends != (None, None) for ends in ranges.values())
    found = [f"limits on {count(limited, 'asset')}"] * bool(limited)
    found += [f"limits on {count(len(given['groups']), 'group')}"] * bool(given["groups"])
    parts = {"previous": "the current allocation", "benchmark": "the target", "costs": "costs"}
    if found := found + [text for part, text in parts.items() if part in given]:
        remarks.note(
            f"Read the policy from {extents(one.cells for one in series)}: {listing(found)}."
        )
    return given


def _figures(series: Series, beside: list[Series]) -> list[_Figure]:
    """The filled cells as fractions. A table's weights share a unit, as 0 and 1 show none."""

    def read(one: Series) -> list[_Figure]:
        entries = [e for e in one.entries if e.name and not words.TOTAL.fullmatch(e.name)]
        entries = [e for e in entries if not words.LIABILITIES.fullmatch(e.name)]
        noun = _NOUNS[one.role or ""]
        filled = [e for e in entries if not e.cell.is_blank]
        return [_Figure(e.cell.number(f"the {noun} of {e.name}"), e) for e in filled]

    def bare(figures: list[_Figure]) -> list[float]:
        return [abs(figure.value) for figure in figures if is_bare(figure.entry.cell)]

    figures, scale = read(series), words.scale_of(series.heading)
    if series.role == "money" or (series.role == "current" and _is_money(figures)):
        total = sum(figure.value for figure in figures) or 1.0
        return [_Figure(value / total, entry) for value, entry in figures]
    if series.role == "cost" and scale is None and any(bare(figures)):
        raise series.error("The costs have no unit. Write 0.2%, or add '(bps)' to the heading.")
    weights = [read(one) for one in beside if one.role not in ("money", "cost")]
    sizes = [size for own in weights if not _is_money(own) for size in bare(own)]
    if series.role != "cost":
        scale = 0.01 if max(sizes, default=0) > 1.5 else 1.0
    for i, (value, entry) in enumerate(figures):
        figures[i] = _Figure(
            value / round(1 / (scale or 1)) if is_bare(entry.cell) else value, entry
        )
        slip = scale == 0.01 and series.role == "max" and is_bare(entry.cell) and 0 < value < 0.9
        if abs(figures[i].value) > 3 or slip:
            raise entry.cell.error(
                f"{quote(entry.cell.text)} makes the {_NOUNS[series.role or '']} of {entry.name} "
                f"{100 * figures[i].value:g}%. Write every weight with a percent sign."
            )
    return figures


def _is_money(figures: list[_Figure]) -> bool:
    return any(re.search("[$€£¥]", f.entry.cell.text) or f.value > 300 for f in figures)


def _range(row: _Row) -> tuple[float | None, float | None]:
    """The least and the most. A tolerance is measured from the target."""
    low, high = (row[end].value if end in row else None for end in ("min", "max"))
    if band := row.get("band"):
        if "target" not in row:
            raise band.entry.cell.error(
                f"{band.entry.name} has a tolerance but no target. Add one."
            )
        target = row["target"].value
        low = max(target - band.value, 0.0) if low is None else low
        high = target + band.value if high is None else high
    if low is not None and high is not None and low > high:
        entry = next(row[role].entry for role in ("min", "max") if role in row)
        raise entry.cell.error(
            f"The minimum of {entry.name}, {low:.1%}, exceeds its maximum, {high:.1%}. Correct one."
        )
    return low, high


def _require_room(rows: dict[str, _Row], given: dict[str, Any], size: int) -> None:
    lowest, highest = (sum(given.get(side, {}).values()) for side in ("lower", "upper"))
    short = len(given.get("upper", ())) == size and highest < 1 - AS_READ
    if short or lowest > 1 + AS_READ:
        role, total = ("max", highest) if short else ("min", lowest)
        figures = [row.get(role) or row["band"] for row in rows.values() if {role, "band"} & {*row}]
        raise figures[0].entry.cell.error(
            f"The {role}ima sum to {total:.1%}, so no portfolio is fully invested. Correct them; "
            "if they are ranges of returns, head them 'Return low' and 'Return high'."
        )


def _portfolio(held: dict[str, _Figure], role: str, remarks: Remarks) -> dict[str, float]:
    total, cells = sum(f.value for f in held.values()), [f.entry.cell for f in held.values()]
    weights = {name: figure.value for name, figure in held.items()}
    if role == "money" or any(
        _is_money([_Figure(c.number("a weight"), Entry(c, c))]) for c in cells
    ):
        remarks.note(f"Turned the amounts in {extents([cells])} into shares of their sum.")
        return {name: weight / (total or 1.0) for name, weight in weights.items()}
    if abs(total - 1) > 0.02:
        raise cells[0].error(f"The {_NOUNS[role]}s sum to {total:.1%}. Make them sum to 100%.")
    if abs(total - 1) > 1e-4:
        remarks.warn(f"The {_NOUNS[role]}s sum to {total:.2%}. They are used as they are.")
    return weights


def _members(contents: Contents, names: dict[str, str], remarks: Remarks) -> dict[str, list[str]]:
    """The assets under each word of a text column, or listed beside it, or else a subheading."""
    listed: dict[str, list[str]] = defaultdict(list)
    under: dict[str, list[str]] = defaultdict(list)
    for series in contents.series:
        lists = bool(words.MEMBERS.fullmatch(series.heading)) and series.role == "text"
        for entry in series.entries:
            if lists and not entry.cell.is_blank:
                listed[entry.key] += _listed(entry.cell, names)
            elif entry.key in names:
                under[words.key(entry.section)].append(names[entry.key])
                if series.role == "text":
                    listed[words.key(entry.cell.text)].append(names[entry.key])
    return {group: list(dict.fromkeys(own)) for group, own in (under | listed).items() if group}


def _listed(cell: Cell, names: dict[str, str]) -> list[str]:
    parts = re.split(r"[;\n]" if re.search(r"[;\n]", cell.text) else r",| \+ ", cell.text)
    for part in filter(str.strip, parts):
        if words.key(part) not in names:
            raise cell.error(
                f"{quote(part.strip())} is no asset. {suggestion(part, names.values())}"
            )
    return [names[words.key(part)] for part in parts if part.strip()]


def _group(
    row: _Row,
    members: dict[str, list[str]],
    names: dict[str, str],
    contents: Contents,
    remarks: Remarks,
) -> Group | None:
    """The limit of a row that names no asset; None for a subtotal that limits nothing."""
    entry = next(iter(row.values())).entry
    name = re.sub(r"^(sub-?)?total:? (of )?| (sub-?)?total$", "", entry.name, flags=re.I)
    assets = members.get(words.key(name)) or _adjacent(entry, contents, names)
    low, high = _range(row)
    if not assets and (name == entry.name or (low, high) != (None, None)):
        if not any(figure.value for role, figure in row.items() if role != "max"):
            known = any(entry.key in matrix.labels for matrix in contents.matrices)
            if known or not any(figure.value for figure in row.values()):
                return None  # it need not be held, and is not
        labels = [e.cell.text for s in contents.of("text") for e in s.entries if e.cell.text]
        raise entry.label.error(
            f"{quote(entry.name)} is neither an asset with a forecast nor a group with members. "
            + suggestion(entry.name, [*names.values(), *labels])
        )
    if (low, high) == (None, None):
        return None
    if words.key(name) not in members:
        remarks.note(f"Read {entry.name} ({entry.label.place}) as the group of {listing(assets)}.")
    return Group(assets, lower=low, upper=high, name=name)


def _adjacent(entry: Entry, contents: Contents, names: dict[str, str]) -> list[str]:
    """The assets below a group's row, or above it where the table ends in such a row."""
    entries = next(series.entries for series in contents.series if entry in series.entries)
    entries = [e for e in entries if e.name and not words.TOTAL.fullmatch(e.name)]
    # With every asset present, the row cannot be an asset's misspelt name.
    heads, ends = (entries[i].key not in names for i in (0, -1))
    if not {e.key for e in entries} >= names.keys() or heads == ends:
        return []
    if ends and "total" not in entry.name.casefold():
        return []  # more likely an asset that has no forecast
    found = []
    for other in entries[entries.index(entry) :: 1 if heads else -1][1:]:
        if other.key not in names:
            break
        found.append(names[other.key])
    return found if heads else found[::-1]
