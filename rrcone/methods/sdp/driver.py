"""The steps of each method over an ellipsoid or a box, in their order."""

from dataclasses import replace

from rrcone.certificate.check import relative_gap
from rrcone.certificate.inner import is_plain
from rrcone.cones import ConeProgram
from rrcone.errors import arg
from rrcone.methods import splitting
from rrcone.methods.aside import aside
from rrcone.methods.bracket import Bracket
from rrcone.methods.context import SolveContext
from rrcone.methods.exchange import sampling
from rrcone.methods.exchange.game import is_aimed
from rrcone.methods.exchange.loop import Exchange
from rrcone.methods.sdp import arrp
from rrcone.models.arrp import arrp_model
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.regret_form import rival_domain

# The gap to which the search follows the cone program, which is that accurate at no extra cost.
_EXACT = 2e-7
_ROUNDS = 30
# The orders up to which ARRP takes about a second, a few, and under a minute.
_QUICK, _BEARABLE, _SLOW = 24, 32, 200
# This much room above the worst regret found is worth any wait.
_LOOSE = 0.05


def by_splitting(bracket: Bracket) -> None:
    """Under a limit on risk ``"auto"`` adds ARRP: first if it is quick, last if it is needed."""
    exchange, run = Exchange.of(bracket), bracket.run
    game, free = exchange.game, bracket.request.method == "auto" and not exchange.game.linear
    steps = [splitting.solve, by_arrp][: 1 + free]
    quick, method = free and game.domain.order <= _QUICK, ""
    for step in steps[::-1] if quick else steps:
        if method and not _deserves_more(exchange):
            break
        before = bracket.upper
        step(bracket)
        run.method = method = run.method if bracket.upper < before or not method else method


def _deserves_more(exchange: Exchange) -> bool:
    """Tell whether the room above the worst regret found pays for a second upper bound."""
    bracket, run, domain = exchange.bracket, exchange.run, exchange.game.domain
    room = relative_gap(exchange.value, bracket.upper)
    if bracket.done or room <= run.tolerance:
        return False
    if room > _LOOSE or domain.order <= _BEARABLE:
        return True
    return bracket.patient and domain.order <= _SLOW and bool(arrp.unasked_solver(domain, run))


def by_arrp(bracket: Bracket) -> None:
    """Solve ARRP. Unless it or its solver was named, only if some back end does so in minutes."""
    problem, run, domain = bracket.problem, bracket.run, rival_domain(bracket.problem)
    if bracket.request.method != "auto" or run.solver != "auto":
        name = "splitting" if is_aimed(problem) else "exchange"
        other = arg("method", name, python=f'method="{name}"')
        remedy = f"Use {other}, which needs far less, and name no {arg('solver')}."
        arrp.require_room(domain, run.choice.name, remedy)
        _by_cone_program(Exchange.of(bracket), run.choice.name)
    elif solver := arrp.affordable_solver(domain, run):
        exchange = Exchange.of(bracket)
        with bracket.optional("ARRP"):
            _by_cone_program(exchange, solver)
    else:
        by_exchange(bracket)


def by_exchange(bracket: Bracket, rounds: int = _ROUNDS) -> None:
    if _is_linear(bracket.problem):
        splitting.solve(bracket, splitting=False)
        return
    exchange, bracket.run.method = Exchange.of(bracket), "exchange"
    exchange.explore_assets()
    exchange.rounds(rounds)
    exchange.settle(5)
    arrp.prove_cheaply(exchange)


def by_sampling(bracket: Bracket) -> None:
    """Solve a sampled polytope. Then bound its weights, without changing them or the prior."""
    problem, run, exchange = bracket.problem, bracket.run, Exchange(bracket, pinned=True)
    run.method = bracket.request.method
    sampling.solve(exchange, run.method, bracket.request.samples)
    if bracket.done:
        return
    if is_aimed(problem):
        held = replace(problem, criterion=Criterion.MAX_REGRET, held=exchange.x)
        inner = Bracket(held, aside(run, lambda step: run.report(step.phase, upper=step.upper)))
        splitting.solve(inner)
        bracket.searches += inner.searches
        bracket.offer("splitting", exchange.x, inner.proof)
    elif solver := arrp.affordable_solver(exchange.game.domain, run):
        arrp.solve(exchange, solver, exchange.x)


def program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    """Return ARRP as a single cone program."""
    arrp.require_room(
        rival_domain(problem),
        "export",
        f"Use fewer assets, or {arg('command', 'solve', python='minimax_regret')}.",
    )
    game = Exchange(Bracket(problem, run)).game
    return arrp_model(problem, game.face(game.domain), bind=bind)[0].portfolio.program


def _is_linear(problem: Problem) -> bool:
    """Tell whether this is plain regret over an ellipsoid, with linear limits."""
    return is_plain(problem) and not (problem.has_risk_limit or problem.own.has_risk_limit)


def _by_cone_program(exchange: Exchange, solver: str) -> None:
    """Search first, so that a time limit leaves both bounds; then ARRP, and follow its hints."""
    bracket, run, game, problem = (
        exchange.bracket,
        exchange.run,
        exchange.game,
        exchange.game.problem,
    )
    rough = arrp.is_rough(game.domain, solver)
    bracket.tolerance = min(run.tolerance, _EXACT) if game.linear else run.tolerance
    by_exchange(bracket, 6 if rough else 1)
    run.method, hints = "arrp", arrp.solve(exchange, solver, problem.held)
    if not bracket.done:
        exchange.explore(hints, bracket.weights)
        exchange.quiet = 0
        exchange.rounds(_ROUNDS)
    if problem.homogeneous and not bracket.done:
        arrp.solve(exchange, solver, exchange.x)  # ARRP's own weights may hold too little risk
    elif game.domain.cones and not rough and not bracket.done and bracket.gap > 10 * run.tolerance:
        arrp.solve(exchange, solver, problem.held)  # the search has found better tangent planes
