"""The bounds that rest on ARRP: by splitting, by a cone solver, or with cheap multipliers alone."""

from dataclasses import replace

from rrcone.certificate.check import relative_gap
from rrcone.cones import ConeProgram
from rrcone.errors import arg
from rrcone.methods.bounds import splitting
from rrcone.methods.bounds.arrp import proof as arrp
from rrcone.methods.bounds.arrp.game import DenseGame, Exchange, exchange_of
from rrcone.methods.bounds.scope import OPEN, is_open, is_splittable, order, understates_impact
from rrcone.methods.context import SolveContext
from rrcone.methods.engine import settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.schedule import Bound
from rrcone.methods.engine.search import explore, explore_assets, search
from rrcone.models.arrp import arrp_model
from rrcone.problem.covariance import is_factored
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import rival_domain

# The gap to which the search follows the cone program, which is that accurate at no extra cost.
_EXACT = 2e-7
# The orders up to which ARRP takes about a second, a few, and under a minute.
_QUICK, _BEARABLE, _SLOW = 24, 32, 200
# This much room above the worst regret found is worth any wait.
_LOOSE = 0.05
# A cost that puts ARRP behind the bounds that charge a rival the true market impact.
_LAST = 2e10


def by_splitting(bracket: Bracket) -> None:
    """Under a limit on risk ``"auto"`` adds ARRP: first if it is quick, last if it is needed."""
    exchange, run = exchange_of(bracket), bracket.run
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
        name = "splitting" if is_splittable(problem) else "exchange"
        other = arg("method", name, python=f'method="{name}"')
        remedy = f"Use {other}, which needs far less, and name no {arg('solver')}."
        arrp.require_room(domain, run.choice.name, remedy)
        _by_cone_program(exchange_of(bracket), run.choice.name)
    elif solver := arrp.affordable_solver(domain, run):
        exchange = exchange_of(bracket)
        with bracket.run.optional("ARRP"):
            _by_cone_program(exchange, solver)
    else:
        by_exchange(bracket)


def by_exchange(bracket: Bracket, rounds: int = settings.SEARCH.rounds) -> None:
    if (exchange := exchange_of(bracket)).game.linear:
        splitting.solve(bracket, splitting=False)
        return
    bracket.run.method = "exchange"
    explore_assets(exchange)
    search(exchange, rounds)
    exchange.settle()
    arrp.prove_cheaply(exchange)


def program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    """Return ARRP as a single cone program."""
    arrp.require_room(
        rival_domain(problem),
        "export",
        f"Use fewer assets, or {arg('command', 'solve', python='minimax_regret')}.",
    )
    game = DenseGame(Bracket(problem, run))
    return arrp_model(problem, game.face(game.domain), bind=bind)[0].portfolio.program


def _by_cone_program(exchange: Exchange, solver: str) -> None:
    """Search first, so that a time limit leaves both bounds; then ARRP, and follow its hints."""
    bracket, run, game = exchange.bracket, exchange.run, exchange.game
    problem = game.problem
    rough = arrp.is_rough(game.domain, solver)
    bracket.tolerance = min(run.tolerance, _EXACT) if game.linear else run.tolerance
    by_exchange(bracket, 6 if rough else 1)
    run.method, hints = "arrp", arrp.solve(exchange, solver, problem.held)
    if not bracket.done:
        explore(exchange, hints, bracket.weights)
        exchange.quiet = 0
        search(exchange)
    if problem.homogeneous and not bracket.done:
        arrp.solve(exchange, solver, exchange.x)  # ARRP's own weights may hold too little risk
    elif game.domain.cones and not rough and not bracket.done and bracket.gap > 10 * run.tolerance:
        arrp.solve(exchange, solver, problem.held)  # the search has found better tangent planes


def _lead(problem: Problem) -> float:
    """A ratio's cone has a row for each bound, which makes its quadratic programs far slower."""
    return (8 if problem.homogeneous else 1) * order(problem) ** 3


def _splitting_cost(problem: Problem, solver: str) -> float:
    """Without caps or other limits, a formula mostly saves the splitting."""
    mandate = problem.mandate
    limited = (mandate.upper - mandate.empty < 1).any() or order(problem) > 2 * problem.size
    return (1e3 if limited or problem.has_risk_limit else 1.0) * order(problem) ** 3


def _arrp_cost(problem: Problem, solver: str) -> float:
    """ARRP mostly closes the gap in a variance, so on a dense covariance it follows at any gap."""
    follows = not (problem.reward or is_factored(problem.covariance))
    cost = 1e3 * order(problem) ** 3 + order(problem) ** 6
    return 2.0 if follows else cost + _LAST * understates_impact(problem)


EXCHANGE = Bound(
    name="exchange", scope=OPEN, serves=is_open, feed=by_exchange, cost=None, named=True, dense=True
)
ARRP = replace(
    EXCHANGE,
    name="arrp",
    feed=by_arrp,
    rough=by_exchange,
    cost=_arrp_cost,
    lead=_lead,
    program=program,
    family="arrp",
)
SPLITTING = replace(
    ARRP,
    name="splitting",
    scope=(
        "unscaled regret in utility, return or the Sharpe ratio over an Ellipsoid, without impact"
    ),
    serves=lambda problem: is_open(problem) and is_splittable(problem),
    feed=by_splitting,
    cost=_splitting_cost,
    program=None,
    conic=False,
    advice=(
        "Bounds from prices are loose where rivals can concentrate, or where errors follow the "
        f"factors and nothing limits risk. Caps tighten it. {arg('method', 'splitting')} may too, "
        "in time that is cubic in the number of assets."
    ),
)
