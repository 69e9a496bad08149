"""From a caller's arguments to the cone programs that `fusion` and `standard_form` hand over."""

from rrcone.api import routing
from rrcone.base.inputs import Values, one_of
from rrcone.certificate.finite import is_scaled_hull
from rrcone.cones import Cone, ConeProgram
from rrcone.errors import UnsupportedError, arg
from rrcone.methods.context import SolveContext
from rrcone.methods.feasibility import require_region
from rrcone.methods.riskless import require_finite
from rrcone.models.selection import add_selection
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import Objective
from rrcone.problem.pose import criterion_named, pose
from rrcone.problem.problem import Problem
from rrcone.problem.sets import UncertaintySet
from rrcone.solvers.memory import require_program_fit


def program_for(
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None,
    criterion: str,
    adversary: str,
    scaled: bool,
    rivals: Values,
    *,
    bind: bool = True,
    method: str = "auto",
    rival_constraints: Constraints | None = None,
    integers: bool = False,
) -> ConeProgram:
    """Return the program in the user's units. Without ``bind``, ``x`` is free.

    ``integers`` says that it joins a model with integer variables.
    """
    one_of(method, "method", routing.PROGRAMS)
    problem = pose(
        criterion_named(criterion),
        objective,
        uncertainty,
        constraints,
        adversary=adversary,
        scaled=scaled,
        rivals=rivals,
        rival_constraints=rival_constraints,
    )
    if problem.homogeneous and not bind:
        raise UnsupportedError(
            "Sharpe regret is convex only in rescaled weights, so no cone constraint bounds it for "
            "weights of your own. Use build, whose variables are y and t, or the objective Utility."
        )
    problem, run = problem.normalised(), SolveContext(solver="clarabel")
    require_region(problem, run)
    require_finite(problem)
    integers = integers or problem.own.mandate.selection is not None
    program = routing.program(
        problem.under(problem.own.mandate.relaxed()), run, bind, method, integers=integers
    )
    _add_selection(program, problem.own, bind)
    if integers and any(block.cone is Cone.PSD for block in program.blocks.values()):
        raise UnsupportedError(
            "MOSEK cannot solve a model with both integer variables and a semidefinite block. Use "
            f"{arg('method', 'separable')}, which is for unscaled regret in utility or return."
        )
    program = program.in_user_units(None if problem.origin is None else {"x": problem.origin})
    if is_scaled_hull(problem):
        # Above 1 the worst case need not be a vertex, and gamma would bound nothing.
        program.add("vertices_suffice", Cone.NONNEGATIVE, {"gamma": -1.0}, 1.0)
    require_program_fit(program, "export")
    return program


def _add_selection(program: ConeProgram, problem: Problem, bind: bool) -> None:
    """Add any binary variables, or say why the program cannot have them."""
    if (selection := problem.mandate.selection) is None:
        return
    low, high = (end[: problem.size] for end in problem.region.box)
    obstacles = {
        "the weights are yours to constrain": not bind,
        "a Sharpe ratio's weights have no known scale": problem.homogeneous,
        "they need a finite bound on each weight": not problem.region.bounded,
    }
    for reason in (reason for reason, applies in obstacles.items() if applies):
        raise UnsupportedError(
            f"This model cannot hold {arg('max_assets')} or {arg('min_position')}: {reason}. Leave "
            f"them out, or use {arg('command', 'solve', python=problem.criterion)}."
        )
    add_selection(program, selection, low, high)
