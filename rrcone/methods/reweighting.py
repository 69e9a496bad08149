"""The absolute robust portfolio over an ellipsoid, from a few quadratic programs."""

import numpy as np

from rrcone.base.tolerances import ACCURACY, NEAR
from rrcone.certificate.check import Certificate, evaluate, relative_gap
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.inner import is_plain
from rrcone.certificate.saddle import Saddle
from rrcone.methods.context import Answer, SolveContext
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import moments_of
from rrcone.solvers.qp import ActiveSetQP

_STEPS = 25


def solve(problem: Problem, run: SolveContext) -> Answer | None:
    """Return a proved answer, or ``None`` where the cone program is needed.

    ``‖Mᵀx‖`` is the least of ``(t + ‖Mᵀx‖²/t)/2``, so for the right ``t`` the problem is a
    quadratic program. That ``t`` equals ``‖Mᵀx‖`` at the answer; the secant method finds it.
    """
    within, region = problem.uncertainty, problem.region
    if not is_plain(problem) or problem.has_risk_limit or problem.is_sparse or problem.has_impact:
        return None
    center, factor, covariance = moments_of(problem.dense)
    errors, slope = factor @ factor.T, problem.return_row(center)
    t, point, last = float(np.linalg.norm(factor.mean(axis=0))), None, None
    for _ in range(_STEPS):
        if t <= 10 * NEAR:
            break  # the optimum may lie on the norm's kink
        quadratic = problem.penalty * covariance + errors / (2 * t)
        optimum = ActiveSetQP(region, quadratic, point).solve(slope)
        point, x = optimum.point, region.weights(optimum.point)
        saddle = Saddle(within.lowest_return(x), DualBound(x, optimum.multipliers))
        bounds = evaluate(problem, x, certificate := Certificate(saddle))
        run.iterations += 1
        run.solved_alone("daqp")
        stopped = run.report("reweighting", bounds.lower, bounds.upper)
        if stopped or relative_gap(bounds.lower, bounds.upper) <= 10 * ACCURACY:
            return Answer(x, certificate)
        miss = float(np.linalg.norm(x @ factor)) - t
        step = miss if last is None or last[1] == miss else miss * (t - last[0]) / (last[1] - miss)
        last, t = (t, miss), max(t + step, t / 10)
    return None
