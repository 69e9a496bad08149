"""Which upper bound to try next, and when to stop. A bound is a plug-in: see `Bound`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rrcone.certificate.check import relative_gap
from rrcone.cones import ConeProgram
from rrcone.errors import LicenseError, SolverError, arg, marked
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.engine import settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.weights import prefer_least_regret
from rrcone.methods.request import Request
from rrcone.problem.covariance import is_factored
from rrcone.problem.problem import Problem

# What a later bound may cost grows as this power of the gap.
_STEEP = 2.5


@dataclass(frozen=True, kw_only=True)
class Method:
    """What routing, the exports and the crosscheck know of an algorithm.

    Attributes
    ----------
    scope, serves
        What it solves, in words and as a test.
    cost
        Roughly its arithmetic, for a problem and a choice of solver. ``"auto"`` starts with the
        cheapest. With no cost it runs only if it is named.
    program
        Builds its single cone program, if it is one. The last argument says whether the
        constraints bind the weights.
    exact
        Whether it finds the regret itself, so that no other method follows it.
    named
        Whether ``method=`` can ask for it.
    conic
        Whether a named solver can do its work.
    dense
        Whether it needs a factor covariance multiplied out.
    sampled
        Whether it takes ``samples``.
    exported
        Whether an export may take its program unasked.
    family
        Of the methods that share one, ``"auto"`` runs only the cheapest.
    """

    name: str
    scope: str
    serves: Callable[[Problem], bool]
    cost: Callable[[Problem, str], float] | None = lambda problem, solver: 0.0
    program: Callable[[Problem, SolveContext, bool], ConeProgram] | None = None
    exact: bool = False
    named: bool = False
    conic: bool = True
    dense: bool = False
    sampled: bool = False
    exported: bool = True
    family: str | None = None

    def suited(self, problem: Problem) -> Problem:
        return problem.dense if self.dense else problem

    def price(self, problem: Problem, solver: str) -> float:
        """Return the cost to ``"auto"``, which never multiplies out a large factor form."""
        barred = self.dense and problem.is_large
        return math.inf if barred or self.cost is None else self.cost(problem, solver)


@dataclass(frozen=True, kw_only=True)
class Bound(Method):
    """An upper bound on regret over a convex set.

    Attributes
    ----------
    feed
        Offers its proofs to a bracket, and runs the cutting-plane loop for the lower bound.
    rough
        Takes its place where only the weights matter, as in a search over selections.
    lead
        The part of its cost which no clock can stop.
    enough
        A gap at which no other bound follows it, since none is likely to do better.
    advice
        What to say if it is too costly to run unasked, and a wide gap is left.
    """

    feed: Callable[[Bracket], None]
    rough: Callable[[Bracket], None] | None = None
    lead: Callable[[Problem], float] = lambda problem: 0.0
    enough: float = 0.0
    advice: str | None = None


def in_turn(
    bounds: Sequence[Bound], problem: Problem, run: SolveContext, request: Request
) -> Answer:
    """Run the first bound, and each later one that the gap is wide enough to pay for.

    A bound that breaks down costs only itself, unless its solver was named.
    """
    bounds = [bound for bound in bounds if bound.name == request.prefer] or bounds
    if request.rough:
        bounds = [replace(bounds[0], feed=bounds[0].rough or bounds[0].feed)]
    bracket, credited, failure = Bracket(problem, run, request), "", None
    prover: Bound | None = None
    factored, costs = (
        is_factored(problem.covariance),
        [b.price(problem, run.solver) for b in bounds],
    )
    least, most = settings.FACTORED_BUDGET if factored else settings.DENSE_BUDGET
    bracket.patient &= not factored or len(bounds) == 1
    for k, (bound, cost) in enumerate(zip(bounds, costs, strict=True)):
        bracket.tolerance = run.tolerance
        if bracket.weights is not None:
            if bracket.done:
                break
            gap = min(_gap(bracket), 1.0)
            if cost > max(least, most * gap**_STEEP):
                if bound.advice and gap > settings.WIDE and not request.tradeoff:
                    run.notes.append(bound.advice)
                break
            if not run.has_time(bound.lead(problem) / settings.SECOND):
                run.notes.append(f"{arg('time_limit')} left no room for a second upper bound.")
                break
            if factored and cost > least:
                bracket.tolerance = max(run.tolerance, settings.LEFT * gap)
        elif k and math.isinf(cost):
            break
        proof, searches, notes = bracket.proof, len(bracket.searches), len(run.notes)
        bracket.problem, run.method = bound.suited(problem), bound.name
        following = min(costs[k + 1 :], default=math.inf)
        bracket.followed_from = 0.0 if following <= least else (following / most) ** (1 / _STEEP)
        try:
            bound.feed(bracket)
        except (SolverError, np.linalg.LinAlgError) as error:
            if run.solver != "auto" or isinstance(error, LicenseError) or len(bounds) == 1:
                raise
            # Its search may be broken too, and is of use only if there is no other.
            del bracket.searches[searches or len(bracket.searches) :]
            failure = error
            run.notes.append(f"The method {bound.name!r} stopped early: {marked(error)}")
            notes = len(run.notes)
        if bracket.proof is not proof or not credited:
            credited, prover = run.method, bound
        else:
            del run.notes[notes:]  # they are about a bound that is not the result's
        if bracket.weights is not None and bound.enough and _gap(bracket) <= bound.enough:
            break
    if failure is not None and bracket.weights is None:
        raise failure
    if prover and request.method == "auto" and not (request.rough or request.tradeoff):
        with run.optional("The proof for the weights of least regret"):
            prefer_least_regret(bracket, prover.feed)
    run.method = credited
    return bracket.answer()


def _gap(bracket: Bracket) -> float:
    """Return the gap. A trade-off may have no lower bound, so a worst case stands for one."""
    if not (tradeoff := bracket.request.tradeoff):
        return bracket.gap
    answer, problem = bracket.answer(), bracket.problem
    assert answer.certificate.witness is not None
    found = answer.certificate.witness.bound(problem, answer.weights)
    return relative_gap(found + tradeoff.charge(problem, answer.weights), bracket.upper)
