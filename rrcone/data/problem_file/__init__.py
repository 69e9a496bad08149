"""A whole problem in a versioned TOML file: a module for each of its tables."""

from rrcone.data.problem_file.document import VERSION, ProblemFile, read_problem

__all__ = ["VERSION", "ProblemFile", "read_problem"]
