"""The classical and absolute robust criteria."""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array, Indices, Mask
from rrcone.base.tolerances import NEAR
from rrcone.certificate.check import Certificate, evaluate, relative_gap
from rrcone.certificate.saddle import Saddle, worst_score
from rrcone.cones import ConeProgram, Outcome, Solution
from rrcone.errors import InfeasibleError, RRConeError, SolverError, UnboundedError, arg
from rrcone.methods import reweighting
from rrcone.methods.best_response import RISKLESS_EXCESS, BestResponse
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.duality import find_ceiling, ratio_ceiling
from rrcone.methods.feasibility import UNATTAINED, read_portfolio
from rrcone.methods.request import Request
from rrcone.models.robust import RobustModel, ratio_margin_model, robust_model
from rrcone.problem.problem import Problem
from rrcone.problem.sets import FiniteSet, Polytope

# Below this many assets a working set saves nothing.
_MANY_ASSETS = 60
# On normalised data, a Sharpe ratio above this that nothing bounds is a riskless gain.
_HUGE_RATIO = 1e3


def solve(problem: Problem, run: SolveContext, request: Request | None = None) -> Answer:
    """Solve the cone program, and prove its answer."""
    run.method = "cone program"
    if run.solver == "auto" and problem.size > _MANY_ASSETS:
        answer = _without_cones(problem, run) or _working_set(problem, run)
        if answer is not None:
            return answer
    model = robust_model(problem)
    solution = run.solve(model.portfolio.program)
    return _exact(problem, run) or _proved(model, solution, run)


def program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    return robust_model(problem).portfolio.program


def classical(responder: BestResponse) -> Answer:
    """Solve a problem with one scenario as a QP."""
    problem = responder.problem
    point = problem.uncertainty.middle
    mean, covariance = (
        problem.uncertainty.mean_at(point),
        problem.uncertainty.covariance_at(point),
    )
    response = responder.respond(mean, covariance, point)
    if problem.homogeneous and not response.rival.any():
        raise _no_excess(problem, point)
    if not response.attained:
        raise UnboundedError(UNATTAINED)
    return Answer(response.rival, Certificate(Saddle(point, response.ceiling)))


def _without_cones(problem: Problem, run: SolveContext) -> Answer | None:
    """Solve by active sets, which for many assets is far quicker than any cone program."""
    try:
        answer = _exact(problem, run) or reweighting.solve(problem, run)
    except (SolverError, UnboundedError):
        return None  # the cone program tells what is wrong, if anything is
    if answer is not None:
        run.method = "active set"
    return answer


def _exact(problem: Problem, run: SolveContext) -> Answer | None:
    """Polish to a vertex solution, with exact zeros, where the problem is one QP."""
    responder, within = BestResponse(problem, run), problem.uncertainty
    if isinstance(within, FiniteSet) and within.count == 1 and responder.is_exact:
        return classical(responder)
    return None


def _proved(model: RobustModel, solution: Solution, run: SolveContext) -> Answer:
    problem = model.portfolio.problem
    within = problem.uncertainty
    if problem.homogeneous:
        _require_excess(model, solution)
    x, slacks = read_portfolio(model.limits, solution, run)
    point, prices = within.middle, None
    if solution.dual:
        point, prices = model.point(solution), model.limits.prices(solution)
    ceiling = find_ceiling(problem, within.mean_at(point), within.covariance_at(point), x, prices)
    # The QP's own maximiser is exact wherever the worst point is.
    if not any(problem.breaches(ceiling.anchor, slacks=slacks)):
        x = max((ceiling.anchor, x), key=lambda w: worst_score(problem, w, slacks[0])[0])
    saddle = Saddle(point, ceiling)
    if problem.homogeneous:
        # The squared ratio grows without a ray, so a solver can miss that it is unbounded.
        ratio = worst_score(problem, x, slacks[0])[0]
        if ratio > _HUGE_RATIO and max(ratio, saddle.bound(problem)) == np.inf:
            raise UnboundedError(RISKLESS_EXCESS)
    return Answer(x, Certificate(saddle, slacks=slacks))


def _working_set(problem: Problem, run: SolveContext) -> Answer | None:
    """Solve over the few assets likely to be held, and add more until the proof covers them all."""
    within, n = problem.uncertainty, problem.size
    optional = problem.region.box[0][:n] == 0
    if optional.sum() < n / 2 or problem.mandate.risk_limits:
        return None
    point = within.joined(within.lowest_return(np.ones(n)), within.middle)
    point = within.middle if isinstance(within, FiniteSet) else point
    mean, covariance = within.mean_at(point), within.covariance_at(point)
    guess = find_ceiling(problem, mean, covariance, np.zeros(n))
    x = guess.anchor if guess.direction is None else guess.direction
    held = ~optional
    while True:
        held[_promising(problem, x, mean, covariance, held)] = True
        if held.sum() > 0.7 * n or run.stopped():
            return None
        model = robust_model(problem, keep=np.flatnonzero(held))
        solution = run.solve(model.portfolio.program)
        if solution.outcome not in (Outcome.SOLVED, Outcome.INACCURATE):
            return None
        try:
            answer = _proved(model, solution, run)
        except RRConeError:
            return None  # only the whole program can tell what is wrong
        bounds = evaluate(problem, answer.weights, answer.certificate)
        if relative_gap(bounds.lower, bounds.upper) <= min(run.tolerance, NEAR):
            return answer
        saddle = answer.certificate.optimum
        assert isinstance(saddle, Saddle)
        mean, covariance = within.mean_at(saddle.point), within.covariance_at(saddle.point)
        x = saddle.ceiling.anchor if saddle.ceiling.direction is None else saddle.ceiling.direction
        if held[x != 0].all() and run.converged(bounds.lower, bounds.upper):
            return answer


def _promising(problem: Problem, x: Array, mean: Array, covariance: Array, held: Mask) -> Indices:
    """Return the assets in ``x``, and those outside ``held`` with the best marginal score there."""
    gain = problem.reward * mean - (2 * problem.penalty or 1.0) * (covariance @ x)
    outside = np.flatnonzero(~held & (x == 0))
    best = outside[np.argsort(-gain[outside])[: max(20, int(held.sum()) // 2)]]
    return np.concatenate([np.flatnonzero(x), best])


def _require_excess(model: RobustModel, solution: Solution) -> None:
    if solution.outcome is Outcome.UNBOUNDED:
        raise UnboundedError(RISKLESS_EXCESS)
    if solution.primal and solution.outcome is not Outcome.STOPPED:
        y, problem = model.portfolio.position(solution)[0], model.portfolio.problem
        if solution.primal["gamma"][0] <= NEAR or np.abs(y).max() <= NEAR:
            raise _no_excess(problem, model.point(solution))


def _no_excess(problem: Problem, point: Array) -> InfeasibleError:
    within, units = problem.uncertainty, problem.units
    mean = within.mean_at(point) * units.returns
    where = "under the worst mean in the set"
    if problem.criterion == "nominal":
        where = "under the given mean (the only scenario)"
    elif isinstance(within, FiniteSet):
        used = np.flatnonzero(point > 1e-4)
        alone = [i for i in used if within.means[i].max() <= problem.risk_free][:1]
        which = ", ".join(map(str, alone or used))
        where = (
            f"in scenario {which}" if len(alone or used) == 1 else f"in all of scenarios {which}"
        )
        mean = within.means[alone[0]] * units.returns if alone else mean
    return InfeasibleError(
        f"No portfolio has a positive excess return {where}: the highest mean there is "
        f"{mean.max():.6g} and {arg('risk_free')} is {problem.risk_free * units.returns:.6g}. "
        "Lower the risk-free rate, narrow the set, or use "
        f"{arg('criterion', 'regret', python='minimax_regret')}."
    )


def solve_fractional(problem: Problem, run: SolveContext, request: Request) -> Answer:
    """Raise the least Sharpe ratio over scenarios by Dinkelbach's method.

    It starts from the answer for their convex hull, and needs far fewer solves than bisection.
    """
    scenarios = problem.uncertainty
    assert isinstance(scenarios, FiniteSet)
    hull = Polytope(scenarios.means, scenarios.covariances)
    x = solve(replace(problem, uncertainty=hull), run).weights
    run.method, certificate = "dinkelbach", Certificate()
    for _ in range(30):
        ratio = worst_score(problem, x, None)[0]
        if run.report("dinkelbach", lower=ratio):
            break
        risks = np.sqrt(np.maximum(scenarios.variances(x), 1e-12))
        model = ratio_margin_model(problem, max(ratio, 0.0), risks / risks.mean())
        solution = run.solve(model.portfolio.program)
        if solution.outcome not in (Outcome.SOLVED, Outcome.INACCURATE):
            break
        found = read_portfolio(model.limits, solution, run)[0]
        x = max((found, x), key=lambda w: worst_score(problem, w, None)[0])
        if worst_score(problem, x, None)[0] - ratio <= 1e-9 * abs(ratio):
            certificate = Certificate(_ratio_saddle(model, solution, x))
            break
    return Answer(x, certificate)


def _ratio_saddle(model: RobustModel, solution: Solution, x: Array) -> Saddle:
    """Maximise the ratio of mixed return to mixed risk, by reweighting until the QP repeats."""
    problem, point = model.portfolio.problem, model.point(solution)
    scenarios = problem.uncertainty
    assert isinstance(scenarios, FiniteSet)
    y, point = x, np.where(point > NEAR, point, 0.0) / point[point > NEAR].sum()
    for _ in range(100):
        risks = np.sqrt(np.maximum(scenarios.variances(y), 1e-30))
        covariance = np.tensordot(point / risks * (point @ risks), scenarios.covariances, axes=1)
        prices = model.limits.prices(solution)
        ceiling = ratio_ceiling(problem, scenarios.mean_at(point), covariance, x, prices)
        if ceiling.direction is None or np.abs(ceiling.direction - y).max() <= 1e-13:
            break
        y = ceiling.direction
    return Saddle(point, ceiling)
