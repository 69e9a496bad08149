"""Valid problems with no room to choose, no doubt, no limit or no time."""

import itertools

import numpy as np
import pytest

import rrcone as rr
from tests.brute import COVARIANCE, COVARIANCES, MEANS
from tests.saved import COVARIANCE_BOX, FACTORS
from tests.universes import universe

UTILITY, SHARPE = rr.Utility(2.0), rr.Sharpe(0.01)
OBJECTIVES = [UTILITY, SHARPE, rr.MaxReturn(), rr.MinVariance()]


def pinned(size):
    equal = np.full(size, 1 / size)
    return [
        rr.Constraints(upper=1 / size),
        rr.Constraints(benchmark=equal, max_tracking_error=0),
        rr.Constraints(previous=equal, max_turnover=0, costs=0.001),
    ]


def ratio(within, x, mean):
    return (mean - 0.01) @ x / np.sqrt(x @ within.covariance @ x)


@pytest.mark.parametrize("calls", [0, 1, 5, 20])
def test_sharpe_regret_that_is_stopped_gives_the_best_so_far(calls):
    within, counter = universe(150), itertools.count()
    stop = {"progress": lambda _: next(counter) >= calls} if calls else {"time_limit": 0}
    result = rr.minimax_regret(SHARPE, within, rr.Constraints(upper=0.05), **stop)
    rr.verify(result)
    assert result.status == "time_limit"
    rival = rr.nominal(SHARPE, within.center, within.covariance, rr.Constraints(upper=0.05))
    seen = rival.value - ratio(within, result.weights, within.center)
    assert 0 <= result.lower <= result.upper < np.inf
    assert seen <= result.upper


@pytest.mark.parametrize("size", [50, 600])
@pytest.mark.parametrize("objective", OBJECTIVES, ids=lambda objective: objective.kind)
def test_the_only_portfolio_has_no_regret(size, objective):
    for limits in pinned(size):
        result = rr.minimax_regret(objective, universe(size), limits)
        assert result.status == "optimal"
        assert rr.verify(result).upper == pytest.approx(0, abs=1e-12)
        np.testing.assert_allclose(result.weights, 1 / size, rtol=1e-9)


@pytest.mark.parametrize(
    "within", [rr.Scenarios(MEANS, COVARIANCES), rr.Polytope(MEANS, COVARIANCE)]
)
@pytest.mark.parametrize("scaled", [False, True])
def test_the_only_portfolio_is_saved_with_every_scenario_tied(within, scaled, tmp_path):
    for limits in pinned(3):
        rr.minimax_regret(UTILITY, within, limits, scaled=scaled).save(tmp_path / "one.json")
        result = rr.load(tmp_path / "one.json")
        assert rr.verify(result).upper == pytest.approx(0, abs=1e-12)
        assert result.worst_case.ties == tuple(range(len(MEANS)))


@pytest.mark.parametrize("within", [COVARIANCE_BOX, FACTORS])
def test_one_portfolio_does_not_widen_what_is_supported(within):
    with pytest.raises(rr.UnsupportedError):
        rr.minimax_regret(UTILITY, within, pinned(3)[0])


def test_the_only_portfolio_regrets_not_holding_cash():
    within, equal = universe(600, errors=0.9), np.full(600, 1 / 600)
    worst = within.center - 1.8 * equal / np.linalg.norm(equal)
    result = rr.minimax_regret(SHARPE, within, pinned(600)[0])
    assert ratio(within, equal, worst) < 0
    assert (result.value, result.upper) == pytest.approx([-ratio(within, equal, worst)] * 2)


def test_other_weights_are_judged_against_the_only_rival():
    within, equal = universe(600), np.full(600, 1 / 600)
    x = np.random.default_rng(1).dirichlet(np.ones(600))
    variances = [v @ within.covariance @ v for v in (equal, x)]
    lead = within.center @ (equal - x) + 0.04 * np.linalg.norm(equal - x)
    result = rr.max_regret(x, UTILITY, within, pinned(600)[1])
    expected = lead - 2 * (variances[0] - variances[1])
    assert (result.lower, rr.verify(result).upper) == pytest.approx([expected] * 2)


def test_a_tracking_limit_of_zero_leaves_a_choice_between_twins():
    within = rr.Scenarios([[0.1, 0.0], [0.0, 0.1]], np.full((2, 2), 0.04))
    limits = rr.Constraints(benchmark=[0.5, 0.5], max_tracking_error=0)
    assert rr.minimax_regret(rr.MaxReturn(), within, limits).upper == pytest.approx(0.05, abs=1e-6)


def test_one_portfolio_is_the_whole_frontier():
    for limits in pinned(600)[:2]:
        for point in rr.regret_frontier(UTILITY, universe(600), limits, points=3):
            assert rr.verify(point).upper == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("objective", [rr.MaxReturn(), rr.Utility(0.0)])
@pytest.mark.parametrize("free", [slice(None), [300, 301]])
def test_unlimited_return_among_many_assets_is_unbounded(objective, free):
    lower = np.zeros(600)
    lower[free] = -np.inf
    with pytest.raises(rr.UnboundedError, match="Bound the weights"):
        rr.minimax_regret(objective, universe(600), rr.Constraints(lower=lower))


@pytest.mark.parametrize("objective", [UTILITY, SHARPE], ids=["utility", "sharpe"])
def test_forecasts_without_error_give_the_classical_portfolio(objective):
    within, equal = universe(600, errors=0), np.full(600, 1 / 600)
    limits = rr.Constraints(upper=0.02, previous=equal, max_turnover=0.3, costs=0.001)
    result = rr.minimax_regret(objective, within, limits)
    classical = rr.nominal(objective, within.center, within.covariance, limits)
    assert rr.verify(result).upper < 1e-7
    np.testing.assert_allclose(result.weights, classical.weights, atol=1e-6)
