"""The classical and absolute robust criteria."""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array, Indices, Mask
from rrcone.base.tolerances import NEAR
from rrcone.certificate.check import Certificate, evaluate, relative_gap
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.saddle import Saddle, worst_score
from rrcone.cones import ConeProgram, Outcome, Solution
from rrcone.errors import RRConeError, SolverError, UnboundedError
from rrcone.methods import reweighting
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.credit import OWN
from rrcone.methods.engine.oracle import Oracle
from rrcone.methods.engine.oracle.duality import find_dual_bound
from rrcone.methods.engine.oracle.mixing import has_models, least_shortfall
from rrcone.methods.engine.oracle.priced import Priced
from rrcone.methods.engine.ratio.failures import no_excess, require_excess, require_risk
from rrcone.methods.engine.ratio.player import player_of
from rrcone.methods.feasibility import UNATTAINED, read_portfolio
from rrcone.methods.request import Request
from rrcone.models.robust import RobustModel, robust_model
from rrcone.problem.constraints.norms import Kink
from rrcone.problem.problem import Problem
from rrcone.problem.sets import Box

# Below this many assets a working set saves nothing.
_MANY_ASSETS = 60


def solve(problem: Problem, run: SolveContext, request: Request | None = None) -> Answer:
    """Solve the cone program, and prove its answer."""
    run.method = "cone program"
    if run.solver == "auto" and (problem.size > _MANY_ASSETS or problem.is_sparse):
        answer = _without_cones(problem, run) or _working_set(problem, run)
        if answer is not None:
            return answer
    model = robust_model(problem)
    solution = run.solve(model.portfolio.program)
    return _exact(problem, run) or _proved(model, solution, run)


def program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    return robust_model(problem).portfolio.program


def classical(oracle: Oracle) -> Answer:
    """Solve a problem with one scenario."""
    problem, point = oracle.problem, oracle.problem.uncertainty.middle
    response = oracle.at(point)
    if problem.homogeneous and not response.rival.any():
        raise no_excess(problem, point)
    if not response.attained:
        raise UnboundedError(UNATTAINED)
    return Answer(response.rival, Certificate(Saddle(point, response.dual)))


def _without_cones(problem: Problem, run: SolveContext) -> Answer | None:
    """Solve by the oracle's routes, which for many assets are far quicker than a cone program."""
    try:
        answer = _exact(problem, run) or _over_box(problem, run) or reweighting.solve(problem, run)
        answer = answer or _over_models(problem, run)
    except (SolverError, UnboundedError):
        return None  # the cone program tells what is wrong, if anything is
    if answer is not None and not run.calls:
        run.method = "newton" if run.quadratic == OWN else "active set"
    return answer


def _exact(problem: Problem, run: SolveContext) -> Answer | None:
    """Return a vertex solution, with exact zeros, where the oracle needs no cone program."""
    if not problem.uncertainty.finite or problem.scenarios.count > 1:
        return None
    oracle = Oracle.of(problem, run)
    direct = oracle.is_direct if run.solver == "auto" else oracle.active.exact
    return classical(oracle) if direct else None


def _over_box(problem: Problem, run: SolveContext) -> Answer | None:
    """The worst mean of a box charges ``|x|`` like a trading cost, so this is a classical solve."""
    within, player = problem.uncertainty, player_of(problem, run)
    if not isinstance(within, Box) or (priced := Priced.of(player)) is None or priced.parametric:
        return None
    form, centre, widths = priced.form, player.axes.centre, player.axes.errors
    charged = Kink("errors", np.zeros(form.size), form.pad(widths), None)
    found = Priced(player, replace(form, kinks=(*form.kinks, charged))).maximise(centre[None])
    # Where nothing is held, the worst mean is one under which nothing should be.
    x = found.points[0, : problem.size]
    slope = centre - form.gradients(np.arange(len(x)), x) @ found.prices[0]
    for kink in (*form.kinks, charged):
        slope -= kink.slope(found.points[0])[: len(x)]
    mean = centre - np.where(x, np.sign(x) * widths, np.clip(slope, -widths, widths))
    (best,) = priced.proved(mean[None], found)
    return Answer(best.rival, Certificate(Saddle(mean, best.dual))) if best else None


def _over_models(problem: Problem, run: SolveContext) -> Answer | None:
    """The worst score is minus the largest shortfall from 0."""
    if not has_models(problem):
        return None
    within = problem.scenarios
    found = least_shortfall(problem, run, within.means, within.covariances, np.zeros(within.count))
    return Answer(found[1].anchor, Certificate(Saddle(*found))) if found else None


def _proved(model: RobustModel, solution: Solution, run: SolveContext) -> Answer:
    problem = model.portfolio.problem
    within = problem.uncertainty
    if problem.homogeneous:
        require_excess(model, solution)
    x, slacks = read_portfolio(model.limits, solution, run)
    point, prices = within.middle, None
    if solution.dual:
        point, prices = model.point(solution), model.limits.prices(solution)
    dual = find_dual_bound(problem, *within.parameters(point), x, prices)
    # The QP's own maximiser is exact wherever the worst point is.
    if not any(problem.breaches(dual.anchor, slacks=slacks)):
        x = max((dual.anchor, x), key=lambda w: worst_score(problem, w, slacks[0])[0])
    saddle = Saddle(point, dual)
    if problem.homogeneous:
        require_risk(problem, worst_score(problem, x, slacks[0])[0], saddle)
    return Answer(x, Certificate(saddle, slacks=slacks))


def _working_set(problem: Problem, run: SolveContext) -> Answer | None:
    """Solve over the few assets likely to be held, and add more until the proof covers them all."""
    within, n = problem.uncertainty, problem.size
    optional = problem.region.box[0][:n] == 0
    if optional.sum() < n / 2 or problem.mandate.risk_limits:
        return None
    point = within.joined(within.lowest_return(np.ones(n)), within.middle)
    point = within.middle if within.finite else point
    mean, covariance = within.parameters(point)
    guess = find_dual_bound(problem, mean, covariance, np.zeros(n))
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
        assert isinstance(saddle, Saddle) and isinstance(saddle.dual, DualBound)
        mean, covariance = within.parameters(saddle.point)
        x = saddle.dual.anchor if saddle.dual.direction is None else saddle.dual.direction
        if held[x != 0].all() and run.converged(bounds.lower, bounds.upper):
            return answer


def _promising(problem: Problem, x: Array, mean: Array, covariance: Array, held: Mask) -> Indices:
    """Return the assets in ``x``, and those outside ``held`` with the best marginal score there."""
    gain = problem.reward * mean - (2 * problem.penalty or 1.0) * (covariance @ x)
    outside = np.flatnonzero(~held & (x == 0))
    best = outside[np.argsort(-gain[outside])[: max(20, int(held.sum()) // 2)]]
    return np.concatenate([np.flatnonzero(x), best])
