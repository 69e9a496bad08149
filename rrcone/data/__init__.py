"""Reading histories, assumptions, weights and problem files as people download and save them."""

from rrcone.data.assumptions import Assumptions, read_assumptions
from rrcone.data.history import History, read_history
from rrcone.data.problem_file import ProblemFile, read_problem
from rrcone.data.weights import read_weights, weights_csv

__all__ = [
    "Assumptions",
    "History",
    "ProblemFile",
    "read_assumptions",
    "read_history",
    "read_problem",
    "read_weights",
    "weights_csv",
]
