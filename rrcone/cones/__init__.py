"""Cone programs as data: named variables and named blocks."""

from rrcone.cones.program import ALPHA, Block, Cone, ConeProgram, Variable
from rrcone.cones.solution import Outcome, Solution
from rrcone.cones.triangle import smat, svec, svec_index, svec_order

__all__ = [
    "ALPHA",
    "Block",
    "Cone",
    "ConeProgram",
    "Outcome",
    "Solution",
    "Variable",
    "smat",
    "svec",
    "svec_index",
    "svec_order",
]
