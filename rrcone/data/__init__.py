"""Reading histories, weights and problem files as people download and save them."""

from rrcone.data.history import History, read_history
from rrcone.data.problem_file import ProblemFile, read_problem
from rrcone.data.weights import read_weights, weights_csv

__all__ = ["History", "ProblemFile", "read_history", "read_problem", "read_weights", "weights_csv"]
