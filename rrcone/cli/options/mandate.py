"""The constraints."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

import rrcone as rr
from rrcone.cli.options.base import Options, fraction, name_list, panel

option = panel("Constraints (long only and fully invested unless changed)")

_GROUP = re.compile(
    r"(?:(?P<lower>[-+\d.%\s]+)<=)?(?P<names>.+?)(?:(?P<sign>[<>])=(?P<end>[^=]+))?"
)


@dataclass(frozen=True)
class Limits(Options):
    max_weight: Annotated[
        float | None, option("The most in one asset: 0.1 or 10%.", share=True)
    ] = None
    min_weight: Annotated[
        float | None, option("The least. Below 0 allows shorts; -inf is no limit.", share=True)
    ] = None
    budget: Annotated[
        str | None, option("The sum of the weights, or 'none'. Default 1.", metavar="X")
    ] = None
    group: Annotated[
        list[str] | None,
        option("Such as 'A,B<=40%' or '10%<=A,B<=40%'. May be repeated.", metavar="LIMIT"),
    ] = None
    previous: Annotated[Path | None, option("The weights held now.", metavar="FILE")] = None
    max_turnover: Annotated[
        float | None, option("The most to buy plus sell, from --previous.", share=True)
    ] = None
    costs: Annotated[float | None, option("The cost of a unit traded.", share=True)] = None
    max_leverage: Annotated[
        float | None, option("The most in long plus short positions.", share=True)
    ] = None
    benchmark: Annotated[Path | None, option("A benchmark's weights.", metavar="FILE")] = None
    max_tracking_error: Annotated[
        float | None, option("The most volatility a year against --benchmark.", share=True)
    ] = None

    @property
    def groups(self) -> list[rr.Group]:
        return [_group(text) for text in self.group or ()]

    def changes(self, assets: Sequence[str]) -> dict[str, Any]:
        """Return the arguments of `Constraints` that the flags give."""
        renamed = {"max_weight": "upper", "min_weight": "lower", "group": "groups"}
        changes = {renamed.get(name, name): value for name, value in self.given().items()}
        for name in changes.keys() & {"previous", "benchmark"}:
            changes[name] = portfolio(changes[name], assets)
        if self.budget is not None:
            none = self.budget.lower() == "none"
            changes["budget"] = None if none else _number(self.budget, "--budget")
        if self.group:
            changes["groups"] = self.groups
        for name in changes.keys() & {"max_turnover", "max_leverage", "max_tracking_error"}:
            changes[name] = None if changes[name] == math.inf else changes[name]
        return changes

    def build(self, base: rr.Constraints, assets: Sequence[str]) -> rr.Constraints:
        """Return the constraints of a problem file, changed by the flags. Groups are added."""
        changes = self.changes(assets)
        changes["groups"] = [*(base.groups or ()), *changes.get("groups", ())]
        return replace(base, **changes)


def portfolio(path: Path, assets: Sequence[str]) -> dict[str, float]:
    """Read weights for the assets. One that the file leaves out has none."""
    from rrcone.data import read_weights
    from rrcone.data.wording import listing, suggestion

    weights, known = read_weights(path), set(assets)
    if unknown := [name for name, weight in weights.items() if weight and name not in known]:
        raise rr.InputError(
            f"{path} holds {listing(map(repr, unknown))}, which the data does not. "
            f"{suggestion(unknown[0], assets)}"
        )
    return {name: weights.get(name, 0.0) for name in assets}


def _number(text: str, flag: str) -> float:
    try:
        return fraction(text)
    except typer.BadParameter as error:
        raise rr.InputError(f"{flag}: {error.message}") from error


def _group(text: str) -> rr.Group:
    found = _GROUP.fullmatch(text.strip())
    if (
        not found
        or not (found["lower"] or found["end"])
        or (found["lower"] and found["sign"] == ">")
    ):
        raise rr.InputError(
            f"--group {text!r} is not a limit. Write 'A,B<=40%', 'A,B>=10%' or '10%<=A,B<=40%', "
            "in quotes."
        )
    ends = {"lower": found["lower"], "upper" if found["sign"] == "<" else "lower": found["end"]}
    ends["lower"] = ends["lower"] or found["lower"]
    limits: dict[str, Any] = {side: _number(end, "--group") for side, end in ends.items() if end}
    return rr.Group(name_list(found["names"]), name=found["names"].strip(), **limits)
