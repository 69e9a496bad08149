"""What ``method="auto"`` does over a convex set: several methods in turn, on one bracket."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rrcone.certificate.check import relative_gap
from rrcone.errors import LicenseError, SolverError, marked
from rrcone.methods.bracket import Bracket
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.request import Request
from rrcone.problem.covariance import is_factored
from rrcone.problem.problem import Problem

# What a later method may cost at any gap, and at a gap of 100%; 1e9 is about a second. Whoever
# gives a factor form expects an answer in seconds, while with a dense matrix minutes are usual.
_FACTORED, _DENSE = (1e9, 1e13), (2e11, 3e17)


class Turn(NamedTuple):
    """A method, the form of the problem that it takes, and its cost."""

    name: str
    feed: Callable[[Bracket], None]
    suited: Callable[[Problem], Problem]
    cost: float


def in_turn(problem: Problem, run: SolveContext, request: Request, turns: Sequence[Turn]) -> Answer:
    """Run the first method, and each later one that the gap is wide enough to pay for.

    A method that breaks down costs only its own bound, unless its solver was named.
    """
    bracket, credited, failure = Bracket(problem, run, request), "", None
    least, most = _FACTORED if is_factored(problem.covariance) else _DENSE
    for turn in turns:
        if bracket.weights is not None and (
            bracket.done or turn.cost > max(least, most * min(_gap(bracket), 1.0) ** 2.5)
        ):
            break
        proof, searches, notes = bracket.proof, len(bracket.searches), len(run.notes)
        bracket.problem, bracket.tolerance = turn.suited(problem), run.tolerance
        try:
            turn.feed(bracket)
        except (SolverError, np.linalg.LinAlgError) as error:
            if run.solver != "auto" or len(turns) == 1 or isinstance(error, LicenseError):
                raise
            # Its search may be broken too, and is of use only if there is no other.
            del bracket.searches[searches or len(bracket.searches) :]
            failure = error
            run.notes.append(f"The method {turn.name!r} stopped early: {marked(error)}")
            notes = len(run.notes)
        if bracket.proof is not proof or not credited:
            credited = run.method
        else:
            del run.notes[notes:]  # they are about a bound that is not the result's
    if failure is not None and bracket.weights is None:
        raise failure
    run.method = credited
    return bracket.answer()


def _gap(bracket: Bracket) -> float:
    """Return the gap. Under a lean there may be no lower bound, so a worst case stands for one."""
    if not (lean := bracket.request.lean):
        return bracket.gap
    answer, problem = bracket.answer(), bracket.problem
    assert answer.certificate.witness is not None
    found = answer.certificate.witness.bound(problem, answer.weights)
    return relative_gap(found + lean.charge(problem, answer.weights), bracket.upper)
