"""The one table of methods: what each solves, and roughly at what cost.

Solving, the exports, the crosscheck, the errors that name the nearest supported problem and the
table in ``docs/models.md`` all read it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from rrcone import solvers
from rrcone.certificate.corners import corner_count
from rrcone.certificate.finite import needs_edges
from rrcone.certificate.inner import is_plain
from rrcone.certificate.levels import has_levels
from rrcone.certificate.saddle import is_fractional
from rrcone.certificate.separable import is_separable
from rrcone.cones import ConeProgram
from rrcone.errors import InputError, UnsupportedError, arg
from rrcone.methods import levels, one_mean, robust, separable, variance
from rrcone.methods.bracket import Bracket, bracketed
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.exchange import corners
from rrcone.methods.exchange.game import is_aimed
from rrcone.methods.finite import edges, rivals, scenarios
from rrcone.methods.ratio import fractional
from rrcone.methods.request import Request
from rrcone.methods.sdp import driver
from rrcone.methods.turns import Turn, in_turn
from rrcone.problem.covariance import is_factored
from rrcone.problem.objectives import Utility
from rrcone.problem.problem import Criterion, Problem


@dataclass(frozen=True)
class Method:
    """One algorithm.

    Attributes
    ----------
    scope, serves
        What it solves, in words and as a test.
    cost
        Roughly its arithmetic. ``"auto"`` takes the cheapest, and never one of infinite cost.
    program
        Builds its single cone program, if it is one. The last argument says whether the
        constraints bind the weights.
    named
        Whether ``method=`` can ask for it. The others are exact, and have no rival.
    conic
        Whether it solves cone programs, so that a named solver can do its work.
    dense
        Whether it needs a factor covariance multiplied out.
    feed
        The method as one of several that ``"auto"`` runs in turn, if it can be.
    """

    name: str
    scope: str
    serves: Callable[[Problem], bool]
    solve: Callable[[Problem, SolveContext, Request], Answer]
    cost: Callable[[Problem], float] = lambda problem: 0.0
    program: Callable[[Problem, SolveContext, bool], ConeProgram] | None = None
    named: bool = False
    conic: bool = True
    dense: bool = False
    feed: Callable[[Bracket], None] | None = None

    def suited(self, problem: Problem) -> Problem:
        return problem.dense if self.dense else problem


def _over_cases(problem: Problem) -> bool:
    """No one scaling of the weights makes a ratio linear under several covariances."""
    several = problem.uncertainty.fixed_covariance is None
    return (
        problem.is_regret and problem.uncertainty.finite and not (several and problem.homogeneous)
    )


def _over_means(problem: Problem) -> bool:
    within = problem.uncertainty
    return problem.is_regret and not within.finite and within.fixed_covariance is not None


def _is_open(problem: Problem) -> bool:
    return _over_means(problem) and problem.rivals is None


def _is_linear(problem: Problem) -> bool:
    return _is_open(problem) and is_plain(problem) and not problem.has_risk_limit


def _has_few_corners(problem: Problem) -> bool:
    """A classical problem at every vertex should take about a second or less."""
    most = 2**6 if problem.has_risk_limit else 2**10
    return _is_open(problem) and not _is_linear(problem) and corner_count(problem) <= most


def _has_one_mean(problem: Problem) -> bool:
    """Among few assets, `corners` does as well."""
    plain = _is_open(problem) and bool(problem.reward) and not problem.scaled
    return plain and problem.is_large and corner_count(problem) == 1


def _order(problem: Problem) -> float:
    """About the order of ARRP's matrix."""
    mandate = problem.mandate
    return problem.size * (2.0 + max(len(mandate.distances), bool(mandate.costs.any())))


def _suits_levels(problem: Problem) -> bool:
    """ARRP must be slow, and every portfolio have a risk that is neither nothing nor unlimited."""
    quick = _SPLIT if problem.uncertainty.round else _SOLVED
    if not (_is_open(problem) and has_levels(problem)) or (
        _order(problem) <= quick and not problem.is_large
    ):
        return False
    invested = all((each.mandate.row_lower > 0).any() for each in (problem, problem.own))
    limited = problem.has_risk_limit or math.isfinite(problem.region.gross)
    risky = problem.covariance.diagonal().all()
    return bool(invested and limited and risky and (problem.held is None or problem.held.any()))


def _lead(problem: Problem) -> float:
    """About the arithmetic before ARRP's matrix gives a first bound.

    A ratio's cone has a row for each bound, which makes its quadratic programs far slower.
    """
    return (8 if problem.homogeneous else 1) * _order(problem) ** 3


def _splitting_cost(problem: Problem) -> float:
    """Without caps or other limits, a formula mostly saves the splitting."""
    mandate = problem.mandate
    limited = (mandate.upper - mandate.empty < 1).any() or _order(problem) > 2 * problem.size
    return (1e3 if limited or problem.has_risk_limit or problem.is_large else 1.0) * _order(
        problem
    ) ** 3


def _separable_cost(problem: Problem) -> float:
    """Its draws are slow on a dense covariance, and a fast path that goes first saves them."""
    risk = problem.covariance
    factors = risk.loadings.shape[1] if is_factored(risk) else problem.size
    draws = 1e10 if _is_linear(problem) and not is_factored(risk) else 3e8
    return draws + 3e3 * problem.size * float(factors + len(problem.mandate.rows)) ** 2


def _never(problem: Problem) -> float:
    return math.inf


# The orders of ARRP's matrix up to which a named solver, and an export, get it unasked.
_SOLVED, _EXPORTED = 70, 300
# The order up to which the splitting takes seconds for a Sharpe ratio.
_SPLIT = 200
# About how many square arrays, of the order of the assets, a search over a convex set holds at
# least: 30 were measured at 400 assets, and a quarter as many for `corners`.
_SQUARES = 30
_OPEN = "regret over an ellipsoid or a box of means, without given rivals"
_EXCHANGE, _SAMPLING = bracketed(driver.by_exchange), bracketed(driver.by_sampling)

METHODS = (
    Method(
        "cone program",
        "the classical and absolute robust criteria",
        lambda problem: not problem.is_regret and not is_fractional(problem),
        robust.solve,
        program=robust.program,
    ),
    Method(
        "dinkelbach",
        "the worst Sharpe ratio over scenarios with several covariances",
        lambda problem: not problem.is_regret and is_fractional(problem),
        fractional.solve,
    ),
    Method(
        "scenarios",
        "regret over scenarios, or over a polytope whose worst case is a vertex",
        lambda problem: _over_cases(problem) and not needs_edges(problem),
        scenarios.solve,
        program=scenarios.program,
    ),
    Method(
        "edges",
        "regret against the omniscient adversary, where a polytope's means and covariances vary",
        lambda problem: _over_cases(problem) and needs_edges(problem),
        edges.solve,
    ),
    Method(
        "rivals",
        "unscaled regret against given rivals, over an ellipsoid or a box of means",
        lambda problem: _over_means(problem) and problem.rivals is not None and not problem.scaled,
        rivals.solve,
        program=rivals.program,
    ),
    Method(
        one_mean.NAME,
        "unscaled regret where the mean is certain, for many assets in factor form",
        _has_one_mean,
        bracketed(one_mean.solve),
    ),
    Method(
        "corners",
        "regret over a small box of means, or a segment",
        _has_few_corners,
        bracketed(corners.solve),
        program=corners.program,
        dense=True,
    ),
    Method(
        variance.NAME,
        "regret in variance over an ellipsoid or a box of means",
        lambda problem: _is_open(problem) and not problem.reward,
        bracketed(variance.solve),
        lambda problem: 1.0,
        feed=variance.solve,
    ),
    Method(
        "splitting",
        "unscaled regret in utility, return or the Sharpe ratio over an Ellipsoid",
        lambda problem: _is_open(problem) and is_aimed(problem),
        bracketed(driver.by_splitting),
        _splitting_cost,
        named=True,
        conic=False,
        dense=True,
        feed=driver.by_splitting,
    ),
    Method(
        "arrp",
        _OPEN,
        _is_open,
        bracketed(driver.by_arrp),
        lambda problem: 1e3 * _order(problem) ** 3 + _order(problem) ** 6,
        driver.program,
        named=True,
        dense=True,
        feed=driver.by_arrp,
    ),
    Method(
        "separable",
        "unscaled regret in utility or return over an ellipsoid or a box of means",
        lambda problem: _is_open(problem) and is_separable(problem),
        bracketed(separable.solve),
        _separable_cost,
        separable.program,
        named=True,
        feed=separable.solve,
    ),
    Method(
        levels.NAME,
        "unscaled Sharpe regret over an ellipsoid or a box of means, for many assets and no cash",
        _suits_levels,
        bracketed(levels.solve),
        _separable_cost,
        conic=False,
        feed=levels.solve,
    ),
    Method("exchange", _OPEN, _is_open, _EXCHANGE, _never, named=True, dense=True),
    Method("random", _OPEN, _is_open, _SAMPLING, _never, named=True, dense=True),
    Method("sobol", _OPEN, _is_open, _SAMPLING, _never, named=True, dense=True),
)
PROGRAMS = ("auto", *(method.name for method in METHODS if method.named and method.program))
NAMES = ("auto", *(method.name for method in METHODS if method.named))


def candidates(problem: Problem) -> list[Method]:
    """Return the methods that ``"auto"`` may use, the cheapest first. There is at least one."""
    found = [method for method in _serving(problem) if method.cost is not _never]
    if not found:
        raise UnsupportedError(
            f"No method bounds {_described(problem)}. Use {', or '.join(_nearest(problem))}."
        )
    return sorted(found, key=lambda method: method.cost(problem)) if len(found) > 1 else found


def choose(problem: Problem, name: str, solver: str) -> Method:
    """Resolve ``"auto"``, and refuse a method that cannot serve before any work is done."""
    possible = candidates(problem)
    if name == "auto":
        usable = [method for method in possible if method.conic or solver == "auto"]
        return _fitting(problem, _plan(problem, usable, solver))
    method = next(method for method in METHODS if method.name == name)
    if not any(other.named for other in possible):
        raise InputError(
            f"{arg('method', name)} is for {method.scope}. This problem has an exact method: "
            f"leave {arg('method')} out."
        )
    other = next(other.name for other in METHODS if other.named and other.conic)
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
    return _fitting(problem, method)


def _fitting(problem: Problem, method: Method) -> Method:
    """Return the method, unless its square matrices would not fit in memory."""
    if method.dense:
        light = [m.name for m in _serving(problem) if m.named and not m.dense]
        other = f"{arg('method', light[0])}, which needs none, or " if light else ""
        solvers.require_squares(
            problem.size,
            f"For square matrices on {problem.size:,} assets, the method {method.name!r}",
            f"Use {other}fewer assets.",
            _SQUARES if method.named else _SQUARES / 4,
        )
    return method


def _plan(problem: Problem, possible: list[Method], solver: str) -> Method:
    """Return the cheapest method, or a light one and the cheapest other, to run in turn.

    A light method needs no square matrix. A large factor form is never multiplied out unasked.
    """
    light = next((method for method in possible if method.feed and not method.dense), None)
    other = next(method for method in possible if method is not light)
    # A few vertices are worth it, as they give the exact regret. For a variance, so does `light`.
    barred = other.dense and problem.is_large and bool(other.feed or not problem.reward)
    if light is None:
        if barred:
            raise _too_large(problem, possible)
        return other
    small = solver != "auto" and _order(problem) <= _SOLVED
    if not barred and (other.feed is None or small):
        return other
    # ARRP mostly closes the gap in a variance, so on a dense covariance it follows at any gap.
    follows = not (problem.reward or is_factored(problem.covariance))
    cost = math.inf if barred else (light if follows else other).cost(problem)
    turns = [
        Turn(method.name, method.feed, method.suited, price, lead, advised=not method.conic)
        for method, price, lead in (
            (light, light.cost(problem), 0.0),
            (other, cost, _lead(problem)),
        )
        if method.feed is not None
    ]
    first = light if turns[0].cost <= cost else other
    return replace(first, solve=partial(in_turn, turns=turns), dense=False)


def _too_large(problem: Problem, possible: list[Method]) -> UnsupportedError:
    name = next((m.name for m in possible if m.named and not m.conic), "exchange")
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
    if name != "auto":
        possible = [choose(problem, name, "auto")]
    elif not integers and _order(problem) <= _EXPORTED:
        possible.sort(key=lambda method: method.name == "separable")
    else:
        possible.sort(key=lambda method: method.name == "arrp")
    for method in possible:
        if method.program is not None:
            return method.program(_fitting(problem, method).suited(problem), run, bind)
    nearest = _nearest(problem, lambda method: method.program is not None)
    raise UnsupportedError(
        f"This is {possible[0].scope}, which takes a sequence of cone programs, not one. Solve it "
        f"with {arg('command', 'solve', python=problem.criterion)}, or use {', or '.join(nearest)}."
    )


def _serving(problem: Problem) -> list[Method]:
    return [method for method in METHODS if method.serves(problem)]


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
