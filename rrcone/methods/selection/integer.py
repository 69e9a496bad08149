"""Selections from an integer solver: HiGHS, or MOSEK if it is named."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import NEAR
from rrcone.certificate.saddle import is_fractional
from rrcone.cones import Cone, ConeProgram, Outcome, Solution
from rrcone.errors import SolverError
from rrcone.methods.selection.cases import KnownCases
from rrcone.methods.selection.greedy import parameters
from rrcone.methods.selection.trials import Trials
from rrcone.models.portfolio import Portfolio
from rrcone.models.ratio import ratio_margin_model
from rrcone.models.robust import robust_model
from rrcone.models.selection import add_selection, exclude, keep_only, sides_of
from rrcone.problem.objectives import MaxReturn
from rrcone.problem.problem import Problem
from rrcone.problem.sets import Scenarios

# Over a shortlist the search proves nothing about the other assets, so it gets fewer rounds.
_ROUNDS, _ROUNDS_IF_SHORTLISTED = 40, 2
# Relative gaps. Nearness only stands for the criterion, so it is not worth much search.
_ACCURACY, _NEARNESS = 1e-4, 0.05
# Positions may be this many times the relaxation's largest. A bound is a switch's coefficient, and
# with a huge one a switch that is off, within the solver's tolerance, would still allow a position.
_ROOM = 10.0
# Cash has no risk and may have no excess return, but its scaled weights need some bound.
_LEAST_SCALE = 0.01


def nearest(trials: Trials, x: Array) -> tuple[Outcome, Array | None]:
    """Return the sides of a portfolio near ``x`` that meets the linear limits, if one is found."""
    program = nearness(replace(trials.convex, objective=MaxReturn()), x).program
    solution, sides = _select(trials, program, np.arange(len(x)), _NEARNESS)
    return solution.outcome, sides


def nearness(problem: Problem, x: Array) -> Portfolio:
    """Minimise the sum of the distances from ``x``, under the linear limits."""
    portfolio, eye = Portfolio(problem, "selection"), sparse.eye_array(len(x))
    program = portfolio.program
    program.variable("distance", len(x))
    for name, sign in (("above", 1), ("below", -1)):
        portfolio.add(name, Cone.NONNEGATIVE, sign * portfolio.linear(eye, x), {"distance": eye})
    program.add("total", Cone.NONNEGATIVE, {"gamma": 1.0, "distance": -np.ones(len(x))})
    return portfolio


def search(trials: Trials, kept: Indices) -> bool:
    """Try the best untried selection of these assets in a relaxation, until none can be better.

    For regret the relaxation knows the worst cases found so far, and each trial adds its own.
    Return whether the integer solver saw the search through.
    """
    known = KnownCases(trials, kept) if trials.problem.is_regret else None
    for _ in range(_ROUNDS_IF_SHORTLISTED if trials.rough else _ROUNDS):
        if trials.done:
            return False
        with trials.run.timing("build"):
            program, to_beat = _relaxation(trials, known)
        sign = -1.0 if program.maximise else 1.0
        if math.isfinite(to_beat):
            program.add("better", Cone.NONNEGATIVE, {"gamma": -sign}, _just_under(trials, to_beat))
        solution, sides = _select(trials, program, kept, _ACCURACY)
        if sides is None:
            return solution.outcome is Outcome.INFEASIBLE
        if _is_known(trials, solution, kept):
            return solution.outcome is Outcome.SOLVED
        trials.attempt(sides)
        promised = sign * float(solution.primal["gamma"][0])
        if trials.best is not None:
            complete = solution.outcome is Outcome.SOLVED
            kept_promise = promised >= _just_under(trials, trials.best.seen)
            if not complete or (kept_promise and not is_fractional(trials.problem)):
                return complete
    return False


def _just_under(trials: Trials, loss: float) -> float:
    return loss - trials.run.tolerance / 2 * abs(loss) - NEAR


def _relaxation(trials: Trials, known: KnownCases | None) -> tuple[ConeProgram, float]:
    """Return a program with no PSD block, and the loss that it must undercut."""
    problem, loss = trials.convex, math.inf if trials.best is None else trials.best.seen
    if known is not None:
        return known.now().model(problem, slice(None)).portfolio.program, loss
    if is_fractional(problem):
        scales = np.ones(problem.scenarios.count)
        ratio = max(-loss, 0.0) * (1 + trials.run.tolerance / 2)
        return ratio_margin_model(problem, ratio, scales).portfolio.program, 0.0
    program = robust_model(problem).portfolio.program
    if any(block.cone is Cone.PSD for block in program.blocks.values()):
        means, covariances = map(
            np.array, zip(*(parameters(trials, t) for t in trials.answers), strict=True)
        )
        program = robust_model(
            replace(problem, uncertainty=Scenarios(means, covariances))
        ).portfolio.program
    return program, loss


def _select(
    trials: Trials, program: ConeProgram, kept: Indices, accuracy: float
) -> tuple[Solution, Array | None]:
    """Solve a program over the untried selections of the kept assets."""
    problem, x, whole = trials.convex, trials.relaxed.x, trials.selection
    selection, reach = whole._replace(empty=whole.empty[kept]), _ROOM * max(np.abs(x).max(), 1.0)
    low, high = (np.clip(end[kept], -reach, reach) for end in problem.region.box)
    # A ratio's program scales the weights to unit risk, by the ratio, or to unit return.
    mean, covariance = parameters(trials, trials.relaxed)
    risk = max(math.sqrt(abs(x @ covariance @ x)), _LEAST_SCALE)
    scale = (
        1 / max(abs(problem.net_return(x, mean)), _LEAST_SCALE)
        if is_fractional(problem)
        else 1 / risk
    )
    with trials.run.timing("build"):
        program.name = "selection"
        keep_only(program, kept, whole.empty)
        add_selection(
            program, selection, low, high, _ROOM * scale * max(1, trials.relaxed.bounds.value)
        )
        if tried := [s[kept] for s, _ in trials.tried if np.abs(s[kept]).sum() == np.abs(s).sum()]:
            exclude(program, selection, np.array(tried))
    solver = "mosek" if trials.run.solver == "mosek" else "highs"
    # Without a selection there is no answer, so a small search for the first is always finished.
    essential = trials.best is None and not trials.rough
    solution = trials.run.solve(program, solver=solver, accuracy=accuracy, essential=essential)
    if solution.outcome is Outcome.FAILED:
        raise SolverError(f"{solver} failed on the program {program.name} ({solution.message}).")
    if not solution.primal:
        return solution, None
    sides = np.zeros(problem.size)
    sides[kept] = sides_of(solution)
    return solution, sides


def _is_known(trials: Trials, solution: Solution, kept: Indices) -> bool:
    """Tell whether this is a tried portfolio, with a switch turned on for an empty position."""
    if trials.selection.least:
        return False
    weights = solution.primal["y" if trials.problem.homogeneous else "x"]
    held = kept[np.abs(weights - trials.selection.empty[kept]) > NEAR]
    return any(trial is not None and sides[held].all() for sides, trial in trials.tried)
