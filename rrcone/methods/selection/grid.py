"""Weights that are whole multiples of a step, from an integer solver."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.certificate.prior import Witness
from rrcone.cones import Cone, ConeProgram, Outcome
from rrcone.errors import SolverError, UnsupportedError, arg
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.game import Game
from rrcone.methods.selection.integer import nearness
from rrcone.models.limits import Limits
from rrcone.models.robust import robust_model
from rrcone.models.selection import add_selection
from rrcone.problem.objectives import MaxReturn
from rrcone.problem.problem import Problem

_ACCURACY, _NEARNESS = 1e-4, 0.05  # relative gaps; nearness only stands for the criterion
_ROOM = 10.0  # times the largest weight, where a position has no bound of its own


def nearest(
    problem: Problem, x: Array, step: float, run: SolveContext
) -> tuple[Outcome, Array | None]:
    """Return the user's weights on the grid near ``x``, within the limits. It is never stopped."""
    own = _convex(problem).own
    portfolio = nearness(own if own.has_limit else replace(own, objective=MaxReturn()), x)
    Limits(portfolio)
    return _solve(portfolio.program, problem, x, step, run, near=True)


def best(
    problem: Problem,
    x: Array,
    step: float,
    run: SolveContext,
    cases: Sequence[Witness],
    stated: Problem,
) -> tuple[Outcome, Array | None]:
    """Return the user's weights on the grid with the best criterion: for regret, in these cases.

    The cases are those of the ``stated`` problem, whose limits may be looser.
    """
    convex = _convex(problem)
    if problem.is_regret:
        game = Game(_convex(stated), run, pinned=True)
        program = game.cuts(game.known(cases)).model(convex, slice(None)).portfolio.program
    else:
        program = robust_model(convex).portfolio.program
    return _solve(program, problem, x, step, run, near=False)


def _convex(problem: Problem) -> Problem:
    mandate = problem.own.mandate
    return problem if mandate.selection is None else problem.under(mandate.relaxed())


def _solve(
    program: ConeProgram, problem: Problem, x: Array, step: float, run: SolveContext, *, near: bool
) -> tuple[Outcome, Array | None]:
    if any(block.cone is Cone.PSD for block in program.blocks.values()):
        raise UnsupportedError(
            f"{arg('round_to')} needs an integer program, and this set of covariances needs a "
            "semidefinite one. Leave it out, or use one covariance or scenarios."
        )
    eye, program.name = sparse.eye_array(problem.size), "grid"
    program.variable("steps", problem.size, integer=True)
    origin = problem.outward(np.zeros(problem.size))
    program.add("grid", Cone.ZERO, {"x": eye / step, "steps": -eye}, origin / step)
    if (selection := problem.own.mandate.selection) is not None:
        reach = _ROOM * max(np.abs(x).max(), 1.0)
        low, high = (np.clip(end, -reach, reach) for end in _convex(problem).own.region.box)
        add_selection(program, selection, low, high)
    solver, accuracy = "mosek" if run.solver == "mosek" else "highs", (_ACCURACY, _NEARNESS)[near]
    solution = run.solve(program, solver=solver, accuracy=accuracy, essential=near)
    if solution.outcome is Outcome.FAILED:
        raise SolverError(f"{solver} failed on the program {program.name} ({solution.message}).")
    if not solution.primal:
        return solution.outcome, None
    return solution.outcome, np.round(np.round(solution.primal["steps"]) * step, 12) + 0.0
