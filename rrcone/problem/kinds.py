"""The one registry of names, for saved results, problem files and the command.

An objective's parameters are its dataclass fields. A constraint's are described by `TERMS`.
"""

from rrcone.problem.constraints import TERMS, Form, Term
from rrcone.problem.objectives import MaxReturn, MinVariance, Objective, Sharpe, Utility
from rrcone.problem.sets import Box, Ellipsoid, FactorSet, Polytope, Scenarios, UncertaintySet

__all__ = ["OBJECTIVES", "SETS", "TERMS", "Form", "Term"]

OBJECTIVES: dict[str, type[Objective]] = {
    kind.kind: kind for kind in (Utility, MinVariance, MaxReturn, Sharpe)
}
SETS: dict[str, type[UncertaintySet]] = {
    kind.kind: kind for kind in (Scenarios, Polytope, Ellipsoid, Box, FactorSet)
}
