"""The one table of methods: the direct ones, and then the bounds that the schedule runs.

Solving, the exports, the crosscheck, the errors that name the nearest supported problem and the
table in ``docs/models.md`` all read it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from rrcone import solvers
from rrcone.certificate.finite import needs_edges
from rrcone.certificate.ranges import is_ranged
from rrcone.certificate.saddle import is_fractional
from rrcone.cones import ConeProgram
from rrcone.errors import InputError, UnsupportedError, arg
from rrcone.methods import fractional, robust
from rrcone.methods.bounds import BOUNDS
from rrcone.methods.bounds.scope import is_open, order
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.engine.schedule import Bound, Method, in_turn
from rrcone.methods.finite import edges, ranges, rivals, scenarios
from rrcone.methods.request import Request
from rrcone.problem.objectives import Utility
from rrcone.problem.problem import Criterion, Problem

# The order of ARRP's matrix up to which an export gets it unasked.
_EXPORTED = 300
# About how many square arrays, of the order of the assets, a search on dense matrices holds at
# least: 30 were measured at 400 assets.
_SQUARES = 30


@dataclass(frozen=True, kw_only=True)
class Direct(Method):
    """A method that finds the optimum itself, and needs no schedule."""

    solve: Callable[[Problem, SolveContext, Request], Answer]
    exact: bool = True


def _over_cases(problem: Problem) -> bool:
    """No one scaling of the weights makes a ratio linear under several covariances."""
    several = problem.uncertainty.fixed_covariance is None
    return (
        problem.is_regret and problem.uncertainty.finite and not (several and problem.homogeneous)
    )


def _against_rivals(problem: Problem) -> bool:
    return (
        problem.rivals is not None and is_open(replace(problem, rivals=None)) and not problem.scaled
    )


_DIRECT = (
    Direct(
        name="cone program",
        scope="the classical and absolute robust criteria",
        serves=lambda problem: not problem.is_regret and not is_fractional(problem),
        solve=robust.solve,
        program=robust.program,
    ),
    Direct(
        name="dinkelbach",
        scope="the worst Sharpe ratio over scenarios with several covariances",
        serves=lambda problem: not problem.is_regret and is_fractional(problem),
        solve=fractional.solve,
    ),
    Direct(
        name="ranges",
        scope="unscaled regret in utility or return over ranges for signals, with a factor form",
        serves=is_ranged,
        solve=ranges.solve,
    ),
    Direct(
        name="scenarios",
        scope="regret over scenarios, or over a polytope whose worst case is a vertex",
        serves=lambda problem: _over_cases(problem) and not needs_edges(problem),
        solve=scenarios.solve,
        program=scenarios.program,
    ),
    Direct(
        name="edges",
        scope="regret against the omniscient adversary, where a polytope's covariances vary too",
        serves=lambda problem: _over_cases(problem) and needs_edges(problem),
        solve=edges.solve,
    ),
    Direct(
        name="rivals",
        scope="unscaled regret against given rivals, over an ellipsoid or a box of means",
        serves=_against_rivals,
        solve=rivals.solve,
        program=rivals.program,
    ),
)


def methods() -> list[Method]:
    return [*_DIRECT, *BOUNDS]


def names() -> tuple[str, ...]:
    """Return the values of ``method=``."""
    return "auto", *(method.name for method in methods() if method.named)


PROGRAMS = ("auto", *(method.name for method in methods() if method.named and method.program))


def candidates(problem: Problem, solver: str = "auto") -> list[Method]:
    """Return the methods that ``"auto"`` may use, the cheapest first. There is at least one."""
    costs = {method: method.cost for method in _serving(problem) if method.cost is not None}
    if not costs:
        raise UnsupportedError(
            f"No method bounds {_described(problem)}. Use {', or '.join(_nearest(problem))}."
        )
    return sorted(costs, key=lambda m: (m.dense and problem.is_large, costs[m](problem, solver)))


def solve(problem: Problem, run: SolveContext, request: Request) -> Answer:
    """Run the method that was asked for, or those that ``"auto"`` stands for."""
    plan = choose(problem, request.method, run.solver)
    if isinstance(plan[0], Direct):
        return plan[0].solve(problem, run, request)
    return in_turn([bound for bound in plan if isinstance(bound, Bound)], problem, run, request)


def choose(problem: Problem, name: str, solver: str) -> list[Method]:
    """Return the methods to run in turn. Refuse one that cannot serve, before any work is done."""
    possible = candidates(problem, solver)
    if name == "auto":
        usable, plan = [m for m in possible if m.conic or solver == "auto"], dict[str, Method]()
        for method in usable[: 1 if usable[0].exact else None]:
            plan.setdefault(method.family or method.name, method)
        if math.isinf(usable[0].price(problem, solver)):
            raise _too_large(problem)
        _require_room(problem, usable[0])
        return list(plan.values())
    method = next(method for method in methods() if method.name == name)
    if not any(other.named for other in possible):
        raise InputError(
            f"{arg('method', name)} is for {method.scope}. This problem has an exact method: "
            f"leave {arg('method')} out."
        )
    other = next(other.name for other in methods() if other.named and other.conic)
    if not method.serves(problem):
        raise UnsupportedError(
            f"{arg('method', name)} is for {method.scope}. Use {arg('method', 'auto')} or "
            f"{arg('method', other, python=repr(other))}."
        )
    if solver == "mosek" and not method.conic:
        raise InputError(
            f"{arg('method', name)} solves no cone program, so it cannot use MOSEK. Leave "
            f"{arg('solver')} out, or use {arg('method', other)}."
        )
    _require_room(problem, method)
    return [method]


def _require_room(problem: Problem, method: Method) -> None:
    """Refuse a method whose square matrices would not fit in memory."""
    if method.dense:
        light = [m.name for m in _serving(problem) if m.named and not m.dense]
        other = f"{arg('method', light[0])}, which needs none, or " if light else ""
        solvers.require_squares(
            problem.size,
            f"For square matrices on {problem.size:,} assets, the method {method.name!r}",
            f"Use {other}fewer assets.",
            _SQUARES,
        )


def _too_large(problem: Problem) -> UnsupportedError:
    # Suggest one that needs no semidefinite program.
    name = next(m.name for m in _serving(problem) if m.named and m.dense and not m.program)
    nearest = _nearest(problem, lambda method: not method.dense)
    return UnsupportedError(
        f"To bound {_described(problem)}, the factor covariance of {problem.size:,} assets must be "
        f"multiplied out, which takes minutes or more. Ask for that with "
        f"{arg('method', name)}, or use {', or '.join(nearest)}."
    )


def program(
    problem: Problem, run: SolveContext, bind: bool, name: str = "auto", *, integers: bool = False
) -> ConeProgram:
    """Return the problem's single cone program, for a model that may have integer variables."""
    possible = candidates(problem)
    semidefinite = not integers and order(problem) <= _EXPORTED
    possible.sort(key=lambda method: not method.exact and method.dense != semidefinite)
    possible = [method for method in possible if method.exported]
    for method in possible if name == "auto" else choose(problem, name, "auto"):
        if method.program is not None:
            _require_room(problem, method)
            return method.program(method.suited(problem), run, bind)
    nearest = _nearest(problem, lambda method: method.program is not None)
    raise UnsupportedError(
        f"This is {possible[0].scope}, which takes a sequence of cone programs, not one. Solve it "
        f"with {arg('command', 'solve', python=problem.criterion)}, or use {', or '.join(nearest)}."
    )


def _serving(problem: Problem) -> list[Method]:
    return [method for method in methods() if method.serves(problem)]


def _described(problem: Problem) -> str:
    within = problem.uncertainty
    return (
        f"{'scaled ' * problem.scaled}regret in {problem.objective.kind}"
        f"{' against given rivals' * (problem.rivals is not None)} over a set of the kind "
        f"{within.kind!r}{', without one covariance' * (within.fixed_covariance is None)}"
    )


def _nearest(problem: Problem, wanted: Callable[[Method], bool] = bool) -> Iterator[str]:
    """Name each single change that leads to a problem with a method."""
    absolute = replace(problem, criterion=Criterion.WORST_CASE, scaled=False, rivals=None)
    changes = {
        arg("scaled", False): replace(problem, scaled=False),
        arg("adversary", "fortuitous"): replace(problem, adversary="fortuitous"),
        arg("objective", "utility", python="Utility"): replace(problem, objective=Utility(1.0)),
        arg("criterion", "worst-case", python="worst_case"): absolute,
    }
    for words, changed in changes.items():
        if any(map(wanted, _serving(changed))):
            yield words
    if problem.uncertainty.fixed_covariance is None:
        yield "a set with one covariance"
