"""The step of Dinkelbach's method for the worst Sharpe ratio."""

from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.cones import Cone
from rrcone.models import moments
from rrcone.models.limits import Limits
from rrcone.models.portfolio import Portfolio
from rrcone.models.robust import RobustModel
from rrcone.problem.problem import Problem


def ratio_margin_model(problem: Problem, ratio: float, scales: Array) -> RobustModel:
    """Maximise ``gamma`` with ``(μ_i − r e)ᵀy − ratio·‖U_i y‖ ≥ gamma·scales_i`` in each scenario.

    The margin is positive exactly when some portfolio's Sharpe ratio beats ``ratio`` in them all.
    """
    scenarios = problem.scenarios
    portfolio = Portfolio(problem, "sharpe_margin", maximise=True)
    portfolio.program.variable("risk", scenarios.count)
    moments.deviations(portfolio, "risk", scenarios.covariances)
    others = {"risk": -ratio * sparse.eye_array(scenarios.count), "gamma": -scales[:, None]}
    portfolio.add("scenarios", Cone.NONNEGATIVE, portfolio.returns(scenarios.means), others)
    portfolio.add("scale", Cone.ZERO, portfolio.returns(scenarios.means.mean(axis=0)), None, -1.0)
    return RobustModel(
        portfolio, Limits(portfolio), lambda solution: moments.shares(solution.dual["scenarios"])
    )
