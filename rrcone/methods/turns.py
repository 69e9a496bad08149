"""What ``method="auto"`` does over a convex set: several methods in turn, on one bracket."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rrcone.certificate.check import relative_gap
from rrcone.errors import LicenseError, SolverError, arg, marked
from rrcone.methods.bracket import Bracket
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.request import Request
from rrcone.problem.covariance import is_factored
from rrcone.problem.problem import Problem

# The cost of about a second.
_SECOND = 1e9
# What a later method may cost at any gap, and at a gap of 100%. Whoever gives a factor form
# expects an answer in seconds, while with a dense matrix minutes are usual.
_FACTORED, _DENSE = (1e9, 1e12), (2e11, 3e17)
# On a factor form, a costly method stops once only this share of the gap that paid for it is left.
_LEFT = 0.1
# A gap that deserves a remark.
_WIDE = 0.1


class Turn(NamedTuple):
    """A method, the form of the problem that it takes, and its cost.

    ``lead`` is the part of that cost which no clock can stop. ``advised`` says whether it is worth
    naming when it is too costly to run unasked.
    """

    name: str
    feed: Callable[[Bracket], None]
    suited: Callable[[Problem], Problem]
    cost: float
    lead: float
    advised: bool


def in_turn(problem: Problem, run: SolveContext, request: Request, turns: Sequence[Turn]) -> Answer:
    """Run the cheapest method, and each later one that the gap is wide enough to pay for.

    A method that breaks down costs only its own bound, unless its solver was named.
    """
    bracket, credited, failure = Bracket(problem, run, request), "", None
    factored = is_factored(problem.covariance)
    least, most = _FACTORED if factored else _DENSE
    bracket.patient &= not factored
    turns = sorted(turns, key=lambda turn: turn.cost)
    for turn in turns:
        tolerance = run.tolerance
        if bracket.weights is not None:
            if bracket.done:
                break
            gap = min(_gap(bracket), 1.0)
            if turn.cost > max(least, most * gap**2.5):
                if turn.advised and gap > _WIDE and not request.lean:
                    run.notes.append(_advice(turn))
                break
            if not run.has_time(turn.lead / _SECOND):
                run.notes.append(f"{arg('time_limit')} left no room for a second upper bound.")
                break
            if factored and turn.cost > least:
                tolerance = max(tolerance, _LEFT * gap)
        elif math.isinf(turn.cost):
            break
        proof, searches, notes = bracket.proof, len(bracket.searches), len(run.notes)
        bracket.problem, bracket.tolerance = turn.suited(problem), tolerance
        bracket.followed = turn is not turns[-1] and turns[-1].cost <= least
        try:
            turn.feed(bracket)
        except (SolverError, np.linalg.LinAlgError) as error:
            if run.solver != "auto" or isinstance(error, LicenseError):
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


def _advice(turn: Turn) -> str:
    return (
        "The separable bound is loose where rivals can concentrate, or where errors follow the "
        f"factors and nothing limits risk. Caps tighten it. {arg('method', turn.name)} may too, "
        "in time that is cubic in the number of assets."
    )


def _gap(bracket: Bracket) -> float:
    """Return the gap. Under a lean there may be no lower bound, so a worst case stands for one."""
    if not (lean := bracket.request.lean):
        return bracket.gap
    answer, problem = bracket.answer(), bracket.problem
    assert answer.certificate.witness is not None
    found = answer.certificate.witness.bound(problem, answer.weights)
    return relative_gap(found + lean.charge(problem, answer.weights), bracket.upper)
