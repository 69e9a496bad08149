"""How to solve."""

from dataclasses import dataclass
from typing import Annotated, Literal

from rrcone.api.dispatch import METHODS
from rrcone.base.inputs import one_of, optional_number
from rrcone.cli.options.base import Options, panel

option = panel("Solving")

Solver = Annotated[
    Literal["auto", "mosek", "clarabel", "scs"] | None,
    option("auto (default), mosek, clarabel or scs.", metavar="NAME"),
]
Seed = Annotated[int | None, option("Seeds every random choice. Default 0.", metavar="N")]
Tolerance = Annotated[
    float | None, option("The relative gap to stop at. Default 0.001.", share=True)
]
Threads = Annotated[int | None, option("A limit on threads.", metavar="N")]


@dataclass(frozen=True)
class Solving(Options):
    solver: Solver = None
    tolerance: Tolerance = None
    time_limit: Annotated[
        float | None, option("Then give the best so far, with valid bounds.", metavar="SECONDS")
    ] = None
    threads: Threads = None
    seed: Seed = None

    def __post_init__(self) -> None:
        optional_number(self.time_limit, "time_limit", least=0)


@dataclass(frozen=True)
class Search(Options):
    method: Annotated[
        str | None,
        option(
            f"For regret over an ellipsoid or a box: {', '.join(METHODS)}. Default auto.",
            metavar="NAME",
        ),
    ] = None
    samples: Annotated[int | None, option("Points for random or sobol.", metavar="N")] = None

    def __post_init__(self) -> None:
        one_of(self.method or "auto", "method", METHODS)
