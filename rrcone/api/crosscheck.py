"""One problem on every back end, on the fast path and in the mirror."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from rrcone.api import dispatch
from rrcone.api.routes import Route, is_arrp, plan_routes
from rrcone.base import blas
from rrcone.base.inputs import Values
from rrcone.base.tolerances import GAP, NEAR
from rrcone.errors import (
    CertificateError,
    InputError,
    Message,
    RRConeError,
    SolverError,
    UnsupportedError,
    marked,
)
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import Objective
from rrcone.problem.pose import criterion_named, pose
from rrcone.problem.problem import Problem
from rrcone.problem.sets import UncertaintySet

__all__ = ["Crosscheck", "Route", "crosscheck"]

# The mirror's weights are a solver's own, unpolished and on unscaled data.
_MIRROR_BREACH = 1e-4
# However small the tolerance, a first-order solver may end with this residual.
_ROUGH = 1e-5


@dataclass(frozen=True, eq=False)
class Crosscheck:
    """The routes that answered, why the others were left out, and a sentence for each conflict.

    Attributes
    ----------
    routes
        A `Route` for each that answered.
    omitted
        The reason for each of the others, by name.
    disagreements
        Empty if the routes agree.
    """

    routes: tuple[Route, ...]
    omitted: Mapping[str, str]
    disagreements: tuple[str, ...]

    @property
    def agree(self) -> bool:
        """Whether at least two routes answered, and nothing conflicts."""
        return not self.disagreements

    def require_agreement(self) -> None:
        """Raise `CertificateError`, naming each conflict, unless the routes agree."""
        if self.disagreements:
            raise CertificateError(" ".join(self.disagreements))


def crosscheck(
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    criterion: str = "regret",
    adversary: str = "omniscient",
    scaled: bool = False,
    rivals: Values = None,
    rival_constraints: Constraints | None = None,
    tolerance: float = GAP,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    seed: int = 0,
    progress: Callable[[str], object] | None = None,
) -> Crosscheck:
    """Solve one problem in every way that this machine can, and compare the answers.

    The routes agree if their brackets overlap, their certificates verify, their weights are
    feasible, and those that solve the same program reach the same value within ``tolerance``,
    both as proved and as each back end reported it.

    Arguments not listed here are those of `minimax_regret`. If no route answers, the first one's
    error is raised.

    Parameters
    ----------
    criterion
        ``"regret"``, ``"worst-case"``, or ``"nominal"`` for the middle of the set.
    time_limit
        Seconds for each route. The mirror cannot be stopped, so it takes only small problems.
    progress
        Called with each route's name before it runs.

    Examples
    --------
    >>> import rrcone as rr
    >>> means = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], [[1, 0], [0, 1]])
    >>> check = rr.crosscheck(rr.MaxReturn(), means)
    >>> check.agree, {round(route.value, 5) for route in check.routes}
    (True, {0.075})
    """
    options = {
        "adversary": adversary,
        "scaled": scaled,
        "rivals": rivals,
        "rival_constraints": rival_constraints,
    }
    problem = pose(criterion_named(criterion), objective, uncertainty, constraints, **options)
    tolerance = dispatch.start("auto", tolerance, time_limit, threads, seed, None).tolerance
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of one argument, not {progress!r}.")
    settings = (tolerance, time_limit, threads, seed, None)
    plan, omitted = plan_routes(problem, (constraints, rival_constraints), settings)
    routes: list[Route] = []
    errors: dict[str, RRConeError] = {}
    for name, solve in plan.items():
        if progress is not None:
            progress(name)
        try:
            with blas.limited(threads):
                routes.append(solve())
        except RRConeError as error:
            errors[name] = error
    if not routes:
        raise next(iter(errors.values()))
    faults: list[str] = []
    for name, fault in errors.items():
        # The mirror has no scaling, so its numerical failures say nothing about the main path.
        excused = name == "mirror" and isinstance(fault, SolverError)
        if excused or isinstance(fault, UnsupportedError):
            omitted[name] = Message(fault)
        else:
            faults.append(
                Message(f"{name} failed where {routes[0].name} answered: {marked(fault)}")
            )
    faults += [*_conflicts(problem, routes, tolerance), *_own_conflicts(problem, routes, tolerance)]
    return Crosscheck(tuple(routes), omitted, tuple(faults))


def _conflicts(problem: Problem, routes: list[Route], tolerance: float) -> Iterator[str]:
    if len(routes) == 1:
        yield f"Only {routes[0].name} answered, so nothing was compared."
    for route in routes:
        if not route.residual <= (_MIRROR_BREACH if route.name == "mirror" else NEAR):
            yield f"The weights from {route.name} break a constraint by {route.residual:.2g}."
    for a, b in itertools.permutations(routes, 2):
        noise = a.accuracy + b.accuracy
        if not a.lower <= b.upper + noise:
            yield (
                f"The optimum is at least {a.lower:.9g} by {a.name}, "
                f"but at most {b.upper:.9g} by {b.name}."
            )
        elif "time_limit" in (a.status, b.status):
            continue
        elif _same_relaxation(problem, a, b):
            if a.upper > b.upper + 2 * tolerance * abs(b.upper) + noise:
                yield f"ARRP gives {a.upper:.9g} on {a.name}, but {b.upper:.9g} on {b.name}."
        elif (
            not is_arrp(problem)
            and (a.status, b.status) == ("bounded", "optimal")
            and a.upper - a.lower > 2 * tolerance * abs(b.value) + noise
        ):
            yield f"{a.name} left a gap of {a.gap:.2g}, where {b.name} proved {b.gap:.2g}."


def _own_conflicts(problem: Problem, routes: list[Route], tolerance: float) -> Iterator[str]:
    """Compare what the back ends said themselves, which polishing would hide."""
    answered = []
    for route in routes:
        if route.call is None or route.call.outcome == "stopped":
            continue
        if route.call.objective is not None and route.call.residual <= max(tolerance, _ROUGH):
            answered.append((route, route.call, route.call.objective))
        elif math.isfinite(route.gap):
            yield (
                f"{route.name} ended with {route.call.status} and a residual of "
                f"{route.call.residual:.1g}, so its bounds are not its own."
            )
    # Under a limit on risk, each route's ARRP has the tangent planes that its own search found.
    if is_arrp(problem) and (problem.has_risk_limit or problem.homogeneous):
        return
    if problem.own.mandate.selection is not None:  # each route may have chosen other assets
        return
    unit = problem.normalised().value_unit
    for (a, first, one), (b, second, other) in itertools.combinations(answered, 2):
        noise = a.accuracy + b.accuracy + 10 * (first.residual + second.residual) * unit
        if abs(one - other) > 2 * tolerance * abs(other) + noise:
            yield f"Unpolished, {a.name} gives {one:.9g}, but {b.name} gives {other:.9g}."


def _same_relaxation(problem: Problem, *routes: Route) -> bool:
    """ARRP's value depends on how absolute values are written out.

    Under a tracking error it also depends on the tangent planes that each route's search finds.
    """
    mandate = problem.mandate
    plain = not (mandate.kinks or mandate.soft)
    return (
        is_arrp(problem)
        and mandate.max_tracking_error is None
        and all(
            route.method.startswith("arrp") and (plain or route.name != "mirror")
            for route in routes
        )
    )
