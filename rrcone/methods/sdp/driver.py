"""The steps of each method over an ellipsoid or a box, in their order."""

from dataclasses import replace

from rrcone.base.arrays import Array
from rrcone.certificate.inner import is_plain
from rrcone.cones import ConeProgram
from rrcone.methods import splitting
from rrcone.methods.aside import aside
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.exchange import sampling
from rrcone.methods.exchange.bracket import Bracket
from rrcone.methods.exchange.recession import flat_directions
from rrcone.methods.request import Request
from rrcone.methods.sdp import arrp
from rrcone.models.arrp import arrp_model
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.regret_form import rival_domain

# The gap to which the search follows the cone program, which is that accurate at no extra cost.
_EXACT = 2e-7
_ROUNDS = 30


def by_splitting(problem: Problem, run: SolveContext, request: Request) -> Answer:
    if not problem.region.bounded:
        flat_directions(problem, rival_domain(problem))
    splits = request.method != "exchange"
    return splitting.solve(problem, run, splitting=splits, warm=request.warm)


def by_arrp(problem: Problem, run: SolveContext, request: Request) -> Answer:
    if request.method == run.solver == "auto":
        bracket = Bracket(problem, run)
        run.method = _affordably(bracket)
        return bracket.answer()
    other = "splitting" if _is_linear(problem) else "exchange"
    remedy = f'Use method="{other}", which needs far less, and name no solver.'
    arrp.require_room(rival_domain(problem), run.choice.name, remedy)
    bracket = Bracket(problem, run)
    _by_cone_program(bracket, run.choice.name)
    run.method = "arrp"
    return bracket.answer()


def by_exchange(problem: Problem, run: SolveContext, request: Request) -> Answer:
    if _is_linear(problem):
        return by_splitting(problem, run, request)
    bracket = Bracket(problem, run)
    bracket.exchange(run.tolerance, _ROUNDS)
    bracket.prove_cheaply()
    run.method = "exchange"
    return bracket.answer()


def by_sampling(problem: Problem, run: SolveContext, request: Request) -> Answer:
    bracket = Bracket(problem, run)
    sampling.solve(bracket, request.method, request.samples)
    _bound_from_inside(bracket, bracket.search.x)
    run.method = request.method
    return bracket.answer()


def program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    """Return ARRP as a single cone program."""
    arrp.require_room(rival_domain(problem), "export", "Use fewer assets, or minimax_regret.")
    bracket = Bracket(problem, run)
    return arrp_model(problem, bracket.domain, bracket.flat, bind=bind)[0].portfolio.program


def _is_linear(problem: Problem) -> bool:
    """Tell whether this is plain regret over an ellipsoid, with linear limits."""
    return is_plain(problem) and not problem.has_risk_limit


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
    if _is_linear(problem):
        held = replace(problem, criterion=Criterion.MAX_REGRET, held=x)
        inner = aside(run, lambda step: run.report(step.phase, upper=step.upper))
        certificate = splitting.solve(held, inner).certificate
        if certificate.witness is not None:
            bracket.search.add(certificate.witness)
        bracket.offer("splitting", x, certificate.guarantee)
    elif solver := arrp.affordable_solver(bracket.domain, run):
        arrp.solve(bracket, solver, x)
