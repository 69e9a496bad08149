"""Problems with no regret, with cash, or with steps that fail."""

import itertools

import numpy as np
import pytest

import rrcone as rr
from rrcone.solvers.qp import ActiveSetQP, WarmQP
from tests.methods.splitting import problems

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("method", ["auto", "exchange"])
@pytest.mark.parametrize("assets", [2, 3, 5, 7])
def test_an_asset_that_is_always_best_leaves_no_regret(assets, method):
    for seed, objective in itertools.product(range(3), [rr.Utility(0.1), rr.MaxReturn()]):
        plain = problems.market(assets, seed=seed, radius=0.003)
        within = rr.Ellipsoid(
            plain.center - 0.3 * np.arange(assets), plain.factor, plain.covariance
        )
        result = rr.minimax_regret(objective, within, method=method)
        assert (result.status, result.weights[0]) == ("optimal", pytest.approx(1))
        assert rr.verify(result).upper <= 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("method", ["arrp", "splitting"])
@pytest.mark.parametrize("rate", [0.02, 0.01], ids=["earning the rate", "earning less"])
def test_cash_does_not_loosen_sharpe_regret(rate, method):
    risky, sharpe = problems.market(4, seed=1, radius=0.08), rr.Sharpe(0.02)
    factor, covariance = np.pad(risky.factor, ((0, 1), (0, 0))), np.pad(risky.covariance, (0, 1))
    within = rr.Ellipsoid(np.r_[risky.center, rate], factor, covariance)
    plain, result = (
        rr.minimax_regret(sharpe, s, method=method, tolerance=0.03) for s in (risky, within)
    )
    assert plain.lower <= rr.verify(result).upper <= 1.04 * plain.upper


@pytest.mark.slow
@pytest.mark.parametrize("objective", [rr.Utility(2.0), rr.Sharpe()], ids=repr)
def test_failing_quadratic_programs_cost_no_answer(objective, monkeypatch):
    problem = objective, problems.market(13, radius=0.1), problems.mandates(13)["turnover"]
    sound, calls = rr.minimax_regret(*problem, tolerance=0.3), itertools.count()

    def flaky(solve):
        def call(self, linear):
            if next(calls) % 10 == 9:
                raise rr.SolverError("DAQP failed with exit flag -2.")
            return solve(self, linear)

        return call

    def start(progress):
        monkeypatch.undo()
        monkeypatch.setattr(ActiveSetQP, "solve", flaky(ActiveSetQP.solve))
        monkeypatch.setattr(WarmQP, "point", flaky(WarmQP.point))

    result = rr.minimax_regret(*problem, tolerance=0.3, progress=start)
    assert sound.lower <= rr.verify(result).upper < np.inf
    assert 0.7 * sound.lower <= result.lower <= sound.upper
    assert any("broke down" in note for note in result.notes)
