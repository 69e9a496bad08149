"""Which solver said what during one solve."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from rrcone.cones import ConeProgram, Solution

# The source of a number that no cone program gave: rrcone's own methods, with DAQP for their QPs.
OWN = "rrcone"


@dataclass(frozen=True)
class SolverCall:
    """One program as a solver answered it, before any polishing. None of this is proved.

    Attributes
    ----------
    solver, program
        The back end, and the program's name, such as ``"arrp"`` or ``"best_response"``.
    outcome, status
        ``"solved"``, ``"inaccurate"``, ``"stopped"``, ``"infeasible"``, ``"unbounded"`` or
        ``"failed"``, and the solver's own words.
    objective
        The solver's value, in the units of the exported model, or ``None`` without an iterate.
    residual
        The relative error in feasibility and optimality, recomputed from the solver's vectors.
    iterations, seconds
        The solver's steps, and the time that it took.
    """

    solver: str
    program: str
    outcome: str
    status: str
    objective: float | None
    residual: float
    iterations: int
    seconds: float

    @classmethod
    def of(cls, solver: str, program: ConeProgram, solution: Solution) -> Self:
        value, name = None, program.objective
        if solution.primal:
            value = float(solution.primal[name][0] * program.variables[name].unit)
        claim = (solver, program.name, solution.outcome.value, solution.message, value)
        seconds = solution.build_seconds + solution.solve_seconds
        return cls(*claim, solution.residual, int(solution.iterations), seconds)


def source_of(calls: Sequence[SolverCall]) -> str:
    """Return the last solver that gave an answer among these calls."""
    return next((call.solver for call in reversed(calls) if math.isfinite(call.residual)), OWN)


def main_call(calls: Sequence[SolverCall], programs: Iterable[str]) -> SolverCall | None:
    """Return the last call on the first of these programs that was solved."""
    for program in programs:
        if found := [call for call in calls if call.program == program]:
            return found[-1]
    return None
