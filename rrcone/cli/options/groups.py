"""``--group`` and ``--active-group``: limits such as ``10%<=A,B<=40%``."""

import re
from collections.abc import Collection, Sequence
from itertools import islice
from typing import Any

import typer

import rrcone as rr
from rrcone.cli.options.base import fraction, name_list

_LIMIT = re.compile(
    r"(?:(?P<lower>[-+\d.%\s]+)<=)?(?P<names>.+?)(?:(?P<sign>[<>])=(?P<end>[^=]+))?"
)


def ends(text: str, relative: bool) -> tuple[str, dict[str, Any]]:
    """Split a limit into its names, and its ``lower`` and ``upper``."""
    flag, found = "--active-group" if relative else "--group", _LIMIT.fullmatch(text.strip())
    if (
        not found
        or not (found["lower"] or found["end"])
        or (found["lower"] and found["sign"] == ">")
    ):
        raise rr.InputError(
            f"{flag} {text!r} is not a limit. Write 'A,B<=40%', 'A,B>=10%' or '10%<=A,B<=40%', "
            "in quotes."
        )
    given = {"lower": found["lower"], "upper" if found["sign"] == "<" else "lower": found["end"]}
    given["lower"] = given["lower"] or found["lower"]
    return found["names"].strip(), {side: number(end, flag) for side, end in given.items() if end}


def number(text: str, flag: str) -> float:
    """Read a share that is part of a flag's value."""
    try:
        return fraction(text)
    except typer.BadParameter as error:
        raise rr.InputError(f"{flag}: {error.message}") from error


def group(
    text: str, relative: bool, assets: Collection[str], policy: Sequence[rr.Group]
) -> rr.Group:
    """Read a limit on some assets, whose names may hold commas, or on a group of the policy."""
    name, limits = ends(text, relative)
    parts = name_list(name)
    readings = [] if '"' in name else _readings(parts, assets)
    if len(readings) > 1:
        raise rr.InputError(
            f"The group {name!r} could be {readings[0]} or {readings[1]}. Put each name in double "
            "quotes."
        )
    named = [other.assets for other in policy if other.name == name]
    return rr.Group([*readings, *named, parts][0], name=name, relative=relative, **limits)


def _readings(parts: Sequence[str], assets: Collection[str]) -> list[list[str]]:
    """Return up to two ways to join neighbouring parts into names of assets."""
    names: dict[tuple[str, ...], list[str]] = {}
    for asset in assets:
        names.setdefault(tuple(part.strip() for part in asset.split(",")), []).append(asset)
    longest = max(map(len, names))
    ways: list[list[list[str]]] = [[[]]]  # for each number of leading parts
    for end in range(1, len(parts) + 1):
        starts = range(max(end - longest, 0), end)
        found = (
            [*way, name]
            for start in starts
            for name in names.get(tuple(parts[start:end]), ())
            for way in ways[start]
        )
        ways.append([*islice(found, 2)])
    return ways[-1]
