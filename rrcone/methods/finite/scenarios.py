"""Regret over scenarios, or over a polytope whose worst case is a vertex."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rrcone.base.arrays import Array, Mask
from rrcone.certificate.check import NEGLIGIBLE, Certificate
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.finite import RivalsProof, ScenarioProof, best_rivals, is_scaled_hull
from rrcone.certificate.prior import Witness
from rrcone.certificate.record import Guarantee
from rrcone.cones import ConeProgram
from rrcone.errors import UnboundedError, UnsupportedError, arg, marked
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.engine import settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.cuts import Cuts, not_positive
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.loop import CuttingPlanes
from rrcone.methods.engine.oracle import Oracle, Response
from rrcone.methods.feasibility import feasible_portfolio
from rrcone.methods.request import Request
from rrcone.problem.problem import Problem
from rrcone.problem.sets import FiniteSet


def solve(problem: Problem, run: SolveContext, request: Request) -> Answer:
    """Find the best score in each scenario, then the portfolio that falls least behind them."""
    run.method = "scenarios"
    cases, guarantee = request.shared.get("cases") or scenario_cases(problem, run)
    if not run.interrupted:
        request.shared["cases"] = cases, guarantee
    if problem.held is not None:
        x, prior = problem.held, None
    else:
        loop = answered(problem, run, request, cases)
        x, prior = loop.x, loop.prior
    require_vertices_suffice(problem, run, cases, x)
    search = partial(cases.worst, problem)
    return Answer(x, Certificate(prior, guarantee, search(x)), search=search)


def program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    """Each scenario's best score is a constant of the program, and is computed here."""
    return scenario_cases(problem, run)[0].model(problem, slice(None), bind=bind).portfolio.program


def scenario_cases(problem: Problem, run: SolveContext) -> tuple[Cuts, Guarantee]:
    """Return each scenario with its best rival, and the proof that no rival is better."""
    within = problem.scenarios
    guarantee: Guarantee
    duals: list[DualBound | None]
    if problem.rivals is not None:
        (rivals, best), guarantee = best_rivals(problem), RivalsProof()
        duals = [None] * len(best)
    else:
        responses = _responses(problem, run, within)
        rivals = np.array([response.rival for response in responses])
        best = np.array([response.score for response in responses])
        proofs = tuple(response.dual for response in responses)
        guarantee, duals = ScenarioProof(proofs, rivals if problem.scaled else None), [*proofs]
    if problem.scaled:
        for i in np.flatnonzero((best if problem.reward else -best) <= NEGLIGIBLE):
            raise not_positive(
                f"it is {best[i] * problem.score_unit * (problem.reward or -1):.4g} in scenario {i}"
            )

    # Where every given rival is riskless and loses, there is no regret. They share one covariance.
    kept = np.flatnonzero(best > -np.inf)

    def witness(j: int) -> Witness:
        i = int(kept[j])
        return Witness(within.vertex(i), rivals[i], duals[i] if problem.scaled else None)

    return Cuts(within.means[kept], within.covariances, best[kept], witness), guarantee


def answered(
    problem: Problem, run: SolveContext, request: Request, cuts: Cuts
) -> CuttingPlanes[Game]:
    """Return the loop once it has met every cut."""
    bracket, game = Bracket(problem, run, request), Game(problem, run, request.tradeoff)
    x = _first_guess(problem, run, cuts) if problem.held is None else problem.held

    def regrets_of(x: Array, _: Mask) -> Array:
        # The loop needs a first case, even if no regret is finite.
        return np.fmax(cuts.regrets(problem, x), np.finfo(float).min)

    return enumerated(bracket, game, x, cuts.best, cuts.witness, regrets_of, settings.SCENARIOS)


def enumerated(
    bracket: Bracket,
    game: Game,
    x: Array,
    scores: Array,
    witness: Callable[[int], Witness],
    regrets_of: Callable[[Array, Mask], Array],
    joining: int,
) -> CuttingPlanes[Game]:
    """Run the loop from ``x`` until no listed case is violated. Only the worst join its pool.

    ``regrets_of`` is told which cases are pooled, and gives ``−∞`` for one that cannot join yet.
    It may fill in their rivals' ``scores`` as it goes.
    """
    bracket.tolerance, pooled = 0.0, np.zeros(len(scores), dtype=bool)

    def violated(x: Array) -> Cases | None:
        regrets = regrets_of(x, pooled)
        waiting = np.flatnonzero(~pooled & (regrets > regrets[pooled].max(initial=-np.inf)))
        worst = waiting[np.argsort(-regrets[waiting], kind="stable")[:joining]]
        pooled[worst] = True
        return game.known([*map(witness, worst)], scores[worst]) if len(worst) else None

    loop = CuttingPlanes(bracket, game, x, violated(x))
    loop.answer(settings.ENUMERATION.steps)
    loop.iterate(lambda: violated(loop.x), settings.ENUMERATION)
    return loop


def _first_guess(problem: Problem, run: SolveContext, cases: Cuts) -> Array:
    """Return the average of some scenarios' rivals if that is feasible, else any that is."""
    some = range(0, len(cases.best), max(1, len(cases.best) // 100))
    x = problem.own.region.weights(np.mean([cases.witness(i).rival for i in some], axis=0))
    return feasible_portfolio(problem.own, run)[0] if any(problem.own.breaches(x)) else x


def require_vertices_suffice(problem: Problem, run: SolveContext, cases: Cuts, x: Array) -> None:
    """Refuse a scaled regret of 1 or more over a polytope, whose worst case may be anywhere."""
    if not is_scaled_hull(problem) or run.interrupted:
        return
    if (regret := float(cases.regrets(problem, x).max())) < 1 - NEGLIGIBLE:
        return
    if problem.held is None:
        raise not_positive("no portfolio keeps a positive value at every vertex of the polytope")
    raise UnsupportedError(
        f"The scaled regret of these weights is at least {regret:.6g}. From 1 upwards the worst "
        f"case of a polytope need not be a vertex, and no method bounds it. Use "
        f"{arg('scaled', False)}, or {arg('set', 'scenarios', python='Scenarios')} for the "
        "vertices alone."
    )


def _responses(problem: Problem, run: SolveContext, within: FiniteSet) -> list[Response]:
    oracle, responses = Oracle.of(problem, run), list[Response]()
    if problem.has_limit and problem.held is None:
        feasible_portfolio(problem, run)
    try:
        for response in oracle.respond(within.means, within.covariances, within.vertex):
            responses.append(response)
            if len(responses) < within.count and not problem.scaled and run.report("scenarios"):
                return responses + _unsolved(problem, run, within, responses)
    except UnboundedError as error:
        raise UnboundedError(f"In scenario {len(responses)}: {marked(error)}") from None
    return responses


def _unsolved(
    problem: Problem, run: SolveContext, within: FiniteSet, done: list[Response]
) -> list[Response]:
    """Stand in for the scenarios that time did not reach. A dual bound holds in any scenario."""
    rival = feasible_portfolio(problem, run)[0] if problem.has_limit else done[-1].rival
    scores = problem.scores(rival, within.means, within.covariances)[len(done) :]
    return [Response(rival, float(score), done[-1].dual) for score in scores]
