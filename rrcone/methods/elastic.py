"""How far one limit of an infeasible mandate must move: the optimum of an elastic program."""

import math
from dataclasses import replace

import numpy as np

from rrcone.cones import Cone, Outcome
from rrcone.errors import InfeasibleError, SolverError, UnsupportedError, arg
from rrcone.methods.context import SolveContext
from rrcone.models.limits import Limits
from rrcone.models.portfolio import Portfolio
from rrcone.models.robust import margin_model
from rrcone.problem.constraints.rows import Row
from rrcone.problem.constraints.soft import SoftRows
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import MaxReturn
from rrcone.problem.problem import Problem


def least_move(problem: Problem, limit: str | int, run: SolveContext) -> str | None:
    """Say how far a limit, or the row at this place, must move. ``None`` if no move is enough."""
    problem, mandate = replace(problem, objective=MaxReturn()), problem.mandate
    try:
        if limit == "max_tracking_error":
            portfolio = margin_model(problem, ("tracking",)).portfolio
        else:
            portfolio = _elastic(problem, limit)
        solution = run.solve(portfolio.program)
    except (InfeasibleError, SolverError, UnsupportedError):
        return None
    if solution.outcome is not Outcome.SOLVED or (move := -solution.primal["gamma"][0]) <= 0:
        return None
    if isinstance(limit, int):
        above = mandate.rows[limit] @ portfolio.position(solution)[0] > mandate.row_upper[limit]
        side, way = ("upper", "rise") if above else ("lower", "fall")
        return f"the {side} limit of {mandate.row_names[limit]} would have to {way} by {_up(move)}"
    unit = math.sqrt(problem.units.variances) if limit == "max_tracking_error" else 1.0
    level = (getattr(mandate, limit) + move) * unit
    return f"{arg(limit)} would have to rise by {_up(move * unit)}, to {_up(level)}"


def _softened(mandate: Mandate, limit: str | int) -> Mandate:
    """Return the mandate in which passing this limit is all that costs anything."""
    if limit == "max_turnover":
        return replace(mandate, turnover_penalty=1.0)
    if isinstance(limit, str):
        # Σ|x| is Σx and twice the shorts, so a fee on those, and a return of −1, charge it.
        return replace(mandate, max_leverage=None, borrow_costs=np.full(len(mandate.lower), 2.0))
    ends = mandate.row_lower[limit], mandate.row_upper[limit]
    soft = SoftRows.of([Row("", mandate.rows[limit], *ends, 1.0)], len(mandate.lower))
    every = np.arange(len(mandate.rows))
    return replace(mandate.with_rows(every[every != limit]), soft=soft)


def _elastic(problem: Problem, limit: str | int) -> Portfolio:
    """Maximise ``gamma``, which is minus the excess over the limit."""
    mandate, levered = problem.mandate, limit == "max_leverage"
    problem = replace(problem, mandate=_softened(mandate, limit))
    portfolio = Portfolio(problem, "elastic", maximise=True)
    rows = portfolio.returns(np.full(problem.size, -1.0 * levered))
    allowed = levered * ((mandate.max_leverage or 0.0) + mandate.empty.sum())
    portfolio.add("excess", Cone.NONNEGATIVE, rows, {"gamma": -1.0}, allowed)
    return Limits(portfolio).portfolio


def _up(number: float) -> str:
    """Round up to four digits, so that the figure is enough. A solver's error adds no digit."""
    unit = 10.0 ** (math.floor(math.log10(number)) - 3)
    return f"{math.ceil(number / unit - 1e-4) * unit:.4g}"
