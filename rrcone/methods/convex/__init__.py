"""Regret against every feasible rival, over an ellipsoid or a box of means."""

from rrcone.cones import ConeProgram
from rrcone.methods.run import Answer, Run
from rrcone.problem.problem import Problem


def solve(problem: Problem, run: Run, method: str, samples: int | None, warm: object) -> Answer:
    """Choose the method, and run it."""
    from rrcone.methods import fast

    return fast.solve(problem, run, splitting=method != "exchange", warm=warm)


def program(problem: Problem, run: Run, *, bind: bool = True) -> ConeProgram:
    """Return the single cone program for the problem."""
    raise NotImplementedError
