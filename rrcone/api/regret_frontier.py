"""The frontier between the least maximum regret and the best objective at the centre."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rrcone.api import dispatch, routing
from rrcone.api.criteria import Callback, with_required
from rrcone.api.postsolve import conclude
from rrcone.api.result import Result
from rrcone.base import blas, inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Values
from rrcone.base.tolerances import GAP
from rrcone.errors import InfeasibleError, Message, UnsupportedError, arg
from rrcone.methods.context import Answer, Progress, SolveContext
from rrcone.methods.request import Request
from rrcone.methods.tradeoff.curve import Point
from rrcone.methods.tradeoff.driver import Frontier
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import Objective
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.required import Required
from rrcone.problem.sets import UncertaintySet
from rrcone.problem.tradeoff import TradeOff

# No one solve may take more than this share of the time that is left.
_SHARE = 0.5
# Later solves stop at this share of the first one's gap, unless that is wider than this.
_CHASED, _WIDEST = 0.7, 0.01
# Each round of tangents to a compound return is a whole frontier, so they are set well inside it.
_MARGIN, _ROUNDS = 1e-5, 12


def regret_frontier(
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    points: int = 11,
    adversary: str = "omniscient",
    scaled: bool = False,
    rivals: Values = None,
    rival_constraints: Constraints | None = None,
    min_return: float | None = None,
    return_basis: str = "compound",
    solver: str = "auto",
    tolerance: float = GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callback = None,
) -> tuple[Result, ...]:
    """Find the best objective at the centre of the set, for each of several budgets of regret.

    The first result is that of `minimax_regret`, and the last holds the classical portfolio. The
    later ones are as from `max_regret`: ``lower ≤ R(weights) ≤ upper``. From each to the next,
    ``upper`` rises and the objective improves.

    ``time_limit`` covers the whole frontier. The other arguments are those of `minimax_regret`.

    Examples
    --------
    >>> import rrcone as rr
    >>> means = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], [[1, 0], [0, 1]])
    >>> for point in rr.regret_frontier(rr.MaxReturn(), means, points=3):
    ...     print(round(point.upper, 6), round(point.expected_return, 6))
    0.075 0.125
    0.0875 0.1375
    0.1 0.15
    """
    clock = dispatch.start(solver, tolerance, time_limit, threads, seed, progress)
    count = inputs.whole_number(points, "points", least=2)
    constraints, rival_constraints = with_required(
        uncertainty, constraints, min_return, return_basis, rival_constraints, rivals
    )
    posed = pose(
        Criterion.MINIMAX_REGRET,
        objective,
        uncertainty,
        constraints,
        adversary=adversary,
        scaled=scaled,
        rivals=rivals,
        rival_constraints=rival_constraints,
    )
    _require_convex(posed)
    return frontier_from(dispatch.solve(posed, _part(clock)), clock, count)


def frontier_from(least: Result, clock: SolveContext, count: int) -> tuple[Result, ...]:
    """Trace the frontier from a result of `minimax_regret`, with no rounding."""
    posed = least._evidence.problem
    _require_convex(posed)
    if "round_to" in least.stats.details:
        least = dispatch.solve(posed, _part(clock), warm_start=least)
        posed = least._evidence.problem
    found = _traced(least, clock, count)
    if (required := Required.of(posed)) is None:
        return found
    for _ in range(_ROUNDS):
        short = [point.weights for point in found if not required.is_met(point.weights)]
        if not short or clock.interrupted or not clock.has_time(0.0):
            break
        for x in short:
            posed = required.cut(posed, x, _MARGIN)
        try:
            start = dispatch.solve(posed, _part(clock), warm_start=least)
        except InfeasibleError:
            break  # the requirement leaves less room than the margin
        found = _traced(start, clock, count)
    # The lower bound of a tightened start does not hold for the problem as stated.
    points = [least if point.criterion == least.criterion else point for point in found]
    kept = [point for point in points if required.is_met(point.weights)]
    notes = found[-1].notes
    if len(kept) < len(found):
        notes += (Message("Left out the frontier's points that miss the required return."),)
    return (*kept[:-1], replace(kept[-1], notes=notes))


def _traced(least: Result, clock: SolveContext, count: int) -> tuple[Result, ...]:
    posed = least._evidence.problem
    problem = posed.normalised(least._evidence.units)
    unit, seconds = problem.value_unit, dict[SolveContext, float]()
    # Proofs of one kind can be averaged, so the bound that gave the first gives them all.
    request = Request(prefer=least.stats.method)

    def solve(held: Array | None, tradeoff: TradeOff, warm: object) -> tuple[Answer, SolveContext]:
        run, asked = _part(clock, unit), replace(request, warm=warm, tradeoff=tradeoff)
        # A gap that the first solve could not close is not worth chasing again.
        run.tolerance = max(run.tolerance, min(_CHASED * least.gap, _WIDEST))
        answer = routing.solve(problem if held is None else _holding(problem, held), run, asked)
        seconds[run], run.tolerance = run.elapsed, clock.tolerance
        return answer, run

    def prove(point: Point) -> float:
        run = point.run or replace(
            _part(clock, unit), method="blend", interrupted=clock.interrupted
        )
        run.started = time.perf_counter() - seconds.get(run, 0.0)
        run.notes += posed.uncertainty.notes
        if run is not frontier.last.run:
            run.trace.clear()  # its bounds were on the regret plus the trade-off's charge
        answer, mandate = point.answer, posed.own.mandate
        stated = np.clip(problem.outward(answer.weights), mandate.lower, mandate.upper)
        results[answer] = conclude(_holding(posed, stated), judged, answer, run)
        return results[answer].upper / unit

    start = Answer(problem.inward(least.weights), least._evidence.certificate, least._warm)
    # The checker takes the weights from each answer, so all can share one presolved problem.
    results, judged = {start: least}, _holding(problem, start.weights)
    with blas.limited(clock.threads):
        bounds = least.lower / unit, least.upper / unit
        frontier = Frontier(problem, clock, solve, prove, start, bounds)
        found = frontier.points(count)
    stopped = least.status == "time_limit" or any(run.interrupted for run in (clock, *seconds))
    *others, last = (results[point.answer] for point in found)
    return (*others, replace(last, notes=(*last.notes, *_notes(found, count, stopped))))


def _require_convex(posed: Problem) -> None:
    mandate = posed.own.mandate
    if names := [name for name in ("max_assets", "min_position") if getattr(mandate, name, None)]:
        raise UnsupportedError(
            f"With {arg(names[0])} the frontier breaks into pieces, which no method traces. Leave "
            "it out to see the trade-off."
        )


def _part(clock: SolveContext, unit: float = 1.0) -> SolveContext:
    """Return the run of one solve. Whoever stops it through ``progress`` stops the frontier."""

    def listen(step: Progress) -> bool:
        if not clock.interrupted and clock.progress is not None:
            clock.interrupted = bool(clock.progress(replace(step, seconds=clock.elapsed)))
        return clock.interrupted

    limit = clock.time_limit and _SHARE * max(clock.time_limit - clock.elapsed, 0.0)
    return SolveContext(
        clock.solver, clock.tolerance, limit, clock.threads, clock.seed, listen, unit
    )


def _holding(problem: Problem, x: Array) -> Problem:
    return replace(problem, criterion=Criterion.MAX_REGRET, held=x)


def _notes(found: list[Point], count: int, stopped: bool) -> Iterator[str]:
    if stopped:
        yield "The frontier was cut short. Its bounds hold, but better points may exist."
    elif found[0] is found[-1]:
        yield "One portfolio has both the least bound on regret and the best central objective."
    if len(found) < count:
        yield "The regret at an end has no proved bound, so there are no points between them."
