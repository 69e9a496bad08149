"""The single cone program of a problem, for those who solve or extend it themselves."""

from rrcone.base import inputs
from rrcone.certificate.finite import needs_edges
from rrcone.certificate.saddle import is_fractional
from rrcone.cones import ConeProgram
from rrcone.errors import UnsupportedError
from rrcone.methods import sdp
from rrcone.methods.context import SolveContext
from rrcone.methods.feasibility import require_region
from rrcone.methods.finite.scenarios import scenario_cases
from rrcone.models.regret import rivals_model
from rrcone.models.robust import robust_model
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.sets import FiniteSet

_CRITERIA = {
    "regret": Criterion.MINIMAX_REGRET,
    "worst-case": Criterion.WORST_CASE,
    "nominal": Criterion.NOMINAL,
}


def criterion_named(name: str) -> Criterion:
    """Return the criterion that ``"regret"``, ``"worst-case"`` or ``"nominal"`` stands for."""
    return _CRITERIA[inputs.one_of(name, "criterion", tuple(_CRITERIA))]


def formulate(posed: Problem, *, bind: bool = True) -> ConeProgram:
    """Return the program, with its variables and objective in the user's units.

    Without ``bind``, a regret program leaves ``x`` free: the constraints hold for the rival alone.
    Over scenarios, each one's best score is a constant of the program, and is computed here.
    """
    problem, run = posed.normalised(), SolveContext(solver="clarabel")
    require_region(problem, run)
    if is_fractional(problem):
        raise UnsupportedError(
            "The worst Sharpe ratio over scenarios with different covariances is a sequence of "
            "cone programs, not one. Use worst_case, or a Polytope of the same scenarios."
        )
    if not problem.is_regret:
        program = robust_model(problem).portfolio.program
    elif needs_edges(problem):
        raise UnsupportedError(
            "When both the mean and the covariance vary, the omniscient adversary's worst case "
            "lies on an edge of the polytope, which no single cone program finds. Use "
            "minimax_regret, Scenarios, or adversary='fortuitous'."
        )
    elif isinstance(problem.uncertainty, FiniteSet):
        cases = scenario_cases(problem, run)[0]
        program = cases.model(problem, slice(None), bind=bind).portfolio.program
    elif problem.rivals is not None:
        program = rivals_model(problem, bind=bind)[0].portfolio.program
    else:
        program = sdp.program(problem, run, bind=bind)
    return program.in_user_units()
