"""Rounding a result: the best weights found on a grid, under the result's own bound."""

from dataclasses import replace

import numpy as np

from rrcone.api.restating import Solve, again, is_over, judged, with_details
from rrcone.api.result import Result
from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, FEASIBILITY
from rrcone.certificate.prior import Witness
from rrcone.cones import Outcome
from rrcone.errors import InfeasibleError, InputError, Message, SolverError, arg
from rrcone.methods.context import SolveContext
from rrcone.methods.selection import grid
from rrcone.problem.problem import Problem
from rrcone.problem.required import Required

_ROUNDS = 20
_FINEST = 1e-4  # a finer step drowns in the integer solver's tolerance
# The integer solver meets rows to 1e-6, and limits on risk to about 1e-4.
_ROW_MARGIN, _RISK_MARGIN = 2e-6, 1e-4


def checked_step(step: float, posed: Problem) -> float:
    """Refuse a step that cannot serve, before any work is done."""
    step, mandate = inputs.number(step, "round_to"), posed.own.mandate
    if not _FINEST <= step < 1:
        raise InputError(
            f"{arg('round_to')} must be at least 0.01% and under 100%, not {100 * step:g}%. For "
            "whole percents, write 0.01."
        )
    if "budget" in mandate.row_names:
        budget = mandate.row_upper[mandate.row_names.index("budget")]
        if abs(budget - step * round(budget / step)) > FEASIBILITY:
            raise InputError(
                f"Steps of {100 * step:g}% cannot add up to the budget of {100 * budget:g}%. Give "
                f"{arg('round_to')} a step that divides it."
            )
    empty = np.ceil(mandate.lower / step - FEASIBILITY) > mandate.upper / step + FEASIBILITY
    if empty.any():
        raise InfeasibleError(
            f"No multiple of {100 * step:g}% lies within the limits on "
            f"{inputs.names_of(posed.assets, np.flatnonzero(empty))}. Give {arg('round_to')} a "
            "finer step, or widen them."
        )
    return step


def rounded(result: Result, step: float, run: SolveContext, solve: Solve) -> Result:
    """Start from the nearest weights. Then answer the known cases, and add each answer's worst."""
    posed = result._evidence.problem
    search = _Search(result, step, run)
    if (x := search.next(None)) is None:
        raise search.failure()
    tried, cases = [judged(result, x, run, solve)], result._evidence.certificate.cases
    # A ratio's program scales the weights, which takes them off the grid.
    for _ in range(0 if posed.homogeneous else _ROUNDS if posed.is_regret else 1):
        cases += tried[-1]._evidence.certificate.cases[-1:]
        if is_over(run) or (x := search.next(cases)) is None:
            break
        if any(np.allclose(x, each.weights, 0, step / 2) for each in tried):
            break
        tried.append(judged(result, x, run, solve))
    least = posed.is_regret or not posed.reward
    best = min(tried, key=lambda each: each.upper if least else -each.lower)
    if posed.homogeneous:
        note = Message("For a Sharpe ratio, the weights are rounded to the nearest that fit.")
        best = replace(best, notes=(*best.notes, note))
    seconds = tried[-1].stats.solve_seconds
    best = replace(best, stats=replace(best.stats, solve_seconds=seconds))
    return with_details(best, round_to=step, unrounded_value=result.value)


class _Search:
    """The integer programs, tightened wherever their answers miss a curved limit."""

    def __init__(self, result: Result, step: float, run: SolveContext) -> None:
        self.result, self.step, self.run = result, step, run
        self.posed = result._evidence.problem
        self.problem, self.required = self.posed.normalised(), Required.of(self.posed)
        self.margin, self.outcome = 0.0, Outcome.SOLVED

    def next(self, cases: list[Witness] | None) -> Array | None:
        """Return allowed weights: the best in these cases, or without any, the nearest."""
        start, own = self.problem.inward(self.result.weights), self.problem.own
        mandate, slacks = self.posed.own.mandate, self.result._evidence.certificate.slacks
        for _ in range(_ROUNDS):
            problem = self.posed.normalised()
            if self.margin:
                problem = replace(problem, own_mandate=problem.own.eased(-self.margin).mandate)
                problem = replace(problem, objective=problem.objective.eased(-self.margin))
                problem = problem if problem.is_regret else problem.own
            arguments = problem, start, self.step, again(self.run)
            if cases is None:
                self.outcome, x = grid.nearest(*arguments)
            else:
                self.outcome, x = grid.best(*arguments, cases, self.problem)
            if x is None:
                break
            inside = np.clip(x, mandate.lower, mandate.upper)
            x = np.where(np.abs(inside - x) <= EXACT, inside, x)
            if self.required and not self.required.is_met(x):
                if self.required.basis == "arithmetic":
                    break
                self.posed = self.required.cut(self.posed, x, _ROW_MARGIN)
            elif any(own.breaches(own.inward(x), slacks=slacks)):
                self.margin = 2 * self.margin or _RISK_MARGIN
            else:
                return x
        return None

    def failure(self) -> Exception:
        steps = f"in steps of {100 * self.step:g}%"
        remedy = f"Give {arg('round_to')} a finer step, or ease the limits."
        if self.outcome is Outcome.INFEASIBLE and not self.margin:
            limits = "the limits" + " and the required return" * (self.required is not None)
            return InfeasibleError(f"No portfolio {steps} meets {limits}. {remedy}")
        return SolverError(f"No portfolio {steps} was found within the limits. {remedy}")
