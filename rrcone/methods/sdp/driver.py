"""Which method answers which problem."""

from dataclasses import replace

from rrcone.base.arrays import Array
from rrcone.certificate.inner import is_plain
from rrcone.cones import ConeProgram
from rrcone.errors import InputError, UnsupportedError
from rrcone.methods import splitting
from rrcone.methods.aside import aside
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.exchange import corners, sampling
from rrcone.methods.exchange.bracket import Bracket
from rrcone.methods.exchange.recession import flat_directions
from rrcone.methods.sdp import arrp
from rrcone.models.arrp import arrp_model
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.regret_form import rival_domain

# The gap to which the search follows the cone program, which is that accurate at no extra cost.
_EXACT = 2e-7
_ROUNDS = 30


def solve(
    problem: Problem, run: SolveContext, method: str, samples: int | None, warm: object
) -> Answer:
    """Choose the method, and run it."""
    method = _chosen(problem, run, method)
    if method == "splitting" or (method == "exchange" and _is_fast(problem, run)):
        if not problem.region.bounded:
            flat_directions(problem, rival_domain(problem))
        if run.solver != "auto":
            run.notes.append(f"The {method} solves no cone program, so {run.solver} was not used.")
        return splitting.solve(problem, run, splitting=method == "splitting", warm=warm)
    bracket = Bracket(problem, run)
    if method == "corners":
        corners.solve(bracket)
    elif method == "arrp":
        _by_cone_program(bracket, run.choice.name)
    elif method == "affordable":
        method = _affordably(bracket)
    elif method == "exchange":
        bracket.exchange(run.tolerance, _ROUNDS)
        bracket.prove_cheaply()
    else:
        sampling.solve(bracket, method, samples)
        _bound_from_inside(bracket, bracket.search.x)
    run.method = method
    return bracket.answer()


def program(problem: Problem, run: SolveContext, *, bind: bool = True) -> ConeProgram:
    """Return the single cone program for the problem."""
    arrp.require_room(rival_domain(problem), "export", "Use fewer assets, or minimax_regret.")
    bracket = Bracket(problem, run)
    if _by_corners(problem):
        corners.respond(bracket.search)
        return bracket.search.cases.model(problem, slice(1, None), bind=bind).portfolio.program
    return arrp_model(problem, bracket.domain, bracket.flat, bind=bind)[0].portfolio.program


def _chosen(problem: Problem, run: SolveContext, method: str) -> str:
    """Resolve ``"auto"``, and refuse a method that cannot serve before any work is done."""
    if method == "splitting" and not _is_linear(problem):
        raise UnsupportedError(
            "method='splitting' is for unscaled regret in Utility over an Ellipsoid, with linear "
            "constraints and so no tracking error. Use method='auto' or 'arrp'."
        )
    if method == "splitting" and run.solver == "mosek":
        raise InputError(
            "method='splitting' solves no cone program, so it cannot use MOSEK. Leave solver out, "
            "or use method='arrp'."
        )
    if method == "auto":
        if _by_corners(problem):
            return "corners"
        if run.solver == "auto":
            return "splitting" if _is_linear(problem) else "affordable"
        method = "arrp"
    if method == "arrp":
        other = "splitting" if _is_linear(problem) else "exchange"
        remedy = f'Use method="{other}", which needs far less, and name no solver.'
        arrp.require_room(rival_domain(problem), run.choice.name, remedy)
    return method


def _is_linear(problem: Problem) -> bool:
    """Tell whether this is plain regret over an ellipsoid, with linear limits."""
    return is_plain(problem) and not problem.has_risk_limit


def _is_fast(problem: Problem, run: SolveContext) -> bool:
    return _is_linear(problem) and run.solver != "mosek"


def _by_corners(problem: Problem) -> bool:
    return not _is_linear(problem) and corners.are_few(problem)


def _by_cone_program(bracket: Bracket, solver: str) -> None:
    """Search first, so that a time limit leaves both bounds; then ARRP, and follow its hints."""
    problem, run, tolerance = bracket.problem, bracket.run, bracket.run.tolerance
    rough = arrp.is_rough(bracket.domain, solver)
    if _is_linear(problem):
        first = aside(run, lambda step: run.report(step.phase, step.lower, step.upper))
        first.tolerance = tolerance = min(tolerance, _EXACT)
        bracket.adopt("exchange", splitting.solve(problem, first, splitting=False))
    else:
        bracket.exchange(tolerance, 6 if rough else 1)
        bracket.prove_cheaply()
    hints = arrp.solve(bracket, solver, problem.held)
    bracket.exchange(tolerance, _ROUNDS, hints)
    if problem.is_sharpe and not bracket.done:
        arrp.solve(bracket, solver, bracket.search.x)  # ARRP's own weights may hold too little risk
    elif bracket.domain.cones and not rough and not bracket.within(10 * run.tolerance):
        arrp.solve(bracket, solver, problem.held)  # the search has found better tangent planes


def _affordably(bracket: Bracket) -> str:
    """Use ARRP if some back end solves it in minutes, and return the method's name."""
    if solver := arrp.affordable_solver(bracket.domain, bracket.run):
        _by_cone_program(bracket, solver)
        return "arrp"
    bracket.exchange(bracket.run.tolerance, _ROUNDS)
    bracket.prove_cheaply()
    return "exchange"


def _bound_from_inside(bracket: Bracket, x: Array) -> None:
    """Offer ARRP's bound on these weights, without changing them or the prior."""
    problem, run = bracket.problem, bracket.run
    if bracket.done:
        return
    if _is_fast(problem, run):
        held = replace(problem, criterion=Criterion.MAX_REGRET, held=x)
        inner = aside(run, lambda step: run.report(step.phase, upper=step.upper))
        certificate = splitting.solve(held, inner).certificate
        if certificate.witness is not None:
            bracket.search.add(certificate.witness)
        bracket.offer("splitting", x, certificate.guarantee)
    elif solver := arrp.affordable_solver(bracket.domain, run):
        arrp.solve(bracket, solver, x)
