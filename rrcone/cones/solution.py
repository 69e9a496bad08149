"""What a back end returns for a cone program."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from rrcone.base.arrays import Array


class Outcome(StrEnum):
    """The solver's own claim. It never decides a result's status: the certificate does."""

    SOLVED = "solved"
    INACCURATE = "inaccurate"
    STOPPED = "stopped"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class Solution:
    """Values by variable name and duals by block name, both empty without a finite iterate.

    Each dual ``z`` lies in its block's cone (anywhere, for a zero cone). ``Σ Aᵀz`` is the gradient
    of the objective when minimising, and its negative when maximising. ``message`` is the solver's
    own status, and ``residual`` is recomputed from the vectors by `rrcone.solvers.solve`.
    """

    outcome: Outcome
    primal: Mapping[str, Array]
    dual: Mapping[str, Array]
    message: str = ""
    iterations: int = 0
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
    details: Mapping[str, float] = field(default_factory=dict)
    residual: float = math.inf
    ray: Mapping[str, Array] = field(default_factory=dict)  # what shows a program unbounded
