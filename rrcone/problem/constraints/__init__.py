"""Constraints as a user states them, and a file for each kind.

A kind lowers its terms to the few things that methods know: bounds, `Row`, `Distance` and
`RiskLimit`. So a constraint that can be written with those needs no change outside this folder.
"""

from rrcone.problem.constraints.groups import Group
from rrcone.problem.constraints.linear import Linear
from rrcone.problem.constraints.statement import COSTS, TERMS, Constraints
from rrcone.problem.constraints.terms import Form, Term

__all__ = ["COSTS", "TERMS", "Constraints", "Form", "Group", "Linear", "Term"]
