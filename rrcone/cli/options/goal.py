"""The objective, and the standard that regret is measured against."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import rrcone as rr
from rrcone.api.outline import OBJECTIVES, Objective
from rrcone.cli.options.base import Options, panel, refuse

option = panel("Objective and criterion")

CriterionFlag = Annotated[
    Literal["regret", "worst-case", "nominal"] | None,
    option(
        "regret (default), worst-case (absolute robust) or nominal (classical).",
        "--criterion",
        metavar="NAME",
    ),
]
RiskAversion = Annotated[
    float | None, option("Utility is return less this times variance. Default 2.", metavar="X")
]
RoundTo = Annotated[
    float | None, option("Make every weight a multiple of this, such as 1%.", share=True)
]
_DEFAULT_AVERSION = 2.0
_OWNERS = {field.name: name for name, kind in OBJECTIVES.items() for field in fields(kind)}
_OWNERS |= {"max_volatility": _OWNERS["max_variance"], "active": _OWNERS["benchmark"]}


@dataclass(frozen=True)
class Goal(Options):
    objective: Annotated[
        Literal["utility", "min-variance", "max-return", "sharpe"] | None,
        option("utility (default), min-variance, max-return or sharpe.", metavar="NAME"),
    ] = None
    risk_aversion: RiskAversion = None
    active: Annotated[
        bool | None, option("Measure utility's return and risk from --benchmark.", "--active")
    ] = None
    target_return: Annotated[
        float | None, option("The least return a year, for min-variance.", share=True)
    ] = None
    max_variance: Annotated[
        float | None, option("The most variance a year, for max-return.", metavar="X")
    ] = None
    max_volatility: Annotated[
        float | None,
        option("The same cap, as a standard deviation.", share=True),
    ] = None
    risk_free: Annotated[
        float | None, option("The rate a year, for sharpe. Default 0.", share=True)
    ] = None
    min_return: Annotated[
        float | None, option("Require this return a year, on the average forecast.", share=True)
    ] = None
    return_basis: Annotated[
        Literal["compound", "arithmetic"] | None,
        option("--min-return is compound (default) or arithmetic.", metavar="NAME"),
    ] = None

    def build(self, base: Objective | None = None, benchmark: Any = None) -> Objective:
        """Return the objective: that of a problem file, if any, changed by the flags."""
        parameters: dict[str, Any] = self.given()
        for required in ("min_return", "return_basis"):
            parameters.pop(required, None)
        name = parameters.pop("objective", base.kind if base else "utility")
        for parameter in parameters:
            if _OWNERS[parameter] != name:
                refuse([parameter], f"it belongs to --objective {_OWNERS[parameter]}")
        if (volatility := parameters.pop("max_volatility", None)) is not None:
            refuse(parameters, "--max-volatility sets the same cap")
            if volatility < 0:
                raise rr.InputError(f"--max-volatility must be 0 or more, not {volatility:g}.")
            parameters["max_variance"] = volatility * volatility
        if parameters.pop("active", False):
            parameters["benchmark"] = benchmark
        if base and base.kind == name:
            return replace(base, **parameters)
        if name == "utility":
            parameters.setdefault("risk_aversion", _DEFAULT_AVERSION)
        return OBJECTIVES[name](**parameters)


@dataclass(frozen=True)
class Standard(Options):
    adversary: Annotated[
        Literal["omniscient", "fortuitous"] | None,
        option(
            "The rival meets a target or cap in the scenario that happens (omniscient, the "
            "default) or in all of them (fortuitous).",
            metavar="NAME",
        ),
    ] = None
    scaled: Annotated[
        bool | None, option("Divide regret by the best objective.", "--scaled/--no-scaled")
    ] = None
    rivals: Annotated[
        list[Path] | None,
        option("Measure regret against these weights. Repeat for each rival.", metavar="FILE"),
    ] = None
    rival_constraints: Annotated[
        Literal["same", "base"] | None,
        option(
            "The rival obeys the limits that flags set (same, the default), or only those of the "
            "file, or else long only (base).",
            metavar="NAME",
        ),
    ] = None
