"""Riskless and dominant assets. Each expected value is worked out by hand."""

import numpy as np
import pytest

import rrcone as rr

SHARPE, FREE = rr.Sharpe(0.02), rr.Constraints(lower=None)
ONE, TWO = np.diag([0.04, 0.0]), np.diag([0.04, 0.04, 0.0])
TWINS = np.full((2, 2), 0.07)
NO_CASH = rr.Constraints(upper=[1, 1, 0])


def bounds(result):
    rr.verify(result)
    return result.lower, result.upper


def test_a_cash_rival_counts_only_where_it_earns_the_risk_free_rate():
    box = rr.Box([0.06, 0.01], [0.10, 0.02], ONE)
    assert bounds(rr.max_regret([1, 0], SHARPE, box, rivals=[[0, 1]])) == pytest.approx([-0.2] * 2)


@pytest.mark.parametrize(
    ("within", "ratio"),
    [
        (rr.Box([0.06, 0.0, 0.01], [0.1, 0.1, 0.02], TWO), 0.2),
        (rr.Scenarios([[0.08, 0.1, 0.02], [0.0, 0.0, 0.01]], TWO), 0.5),
        (rr.Ellipsoid([0.08, 0.1, 0.01], np.diag([0.02, 0.02, 0.01]), TWO), 0.5),
    ],
)
def test_the_least_regret_against_such_a_rival_is_minus_the_best_ratio_there(within, ratio):
    result = rr.minimax_regret(SHARPE, within, NO_CASH, rivals=[[0, 0, 1]])
    assert bounds(result) == pytest.approx([-ratio] * 2, abs=1e-6)


def test_a_rival_that_always_loses_without_risk_changes_nothing():
    within = rr.Ellipsoid([0.08, 0.1, 0.01], np.diag([0.02, 0.02, 0.0]), TWO)
    results = [rr.minimax_regret(SHARPE, within, rivals=np.eye(3)[:count]) for count in (2, 3)]
    assert bounds(results[1]) == pytest.approx(bounds(results[0]))


@pytest.mark.parametrize(
    ("weights", "rivals", "cash", "cause"),
    [
        ([0, 1], [[1, 0]], (0.02, 0.01), "the weights can earn less"),
        ([0, 1], None, (0.02 - 1e-10, 0), "the weights can earn less"),
        ([0, 1], [[1, 0]], (0.03, 0), "below: the weights earn more"),
        ([1, 0], [[0, 1]], (0.02, 1e-10), "rival 0 can earn more"),
        ([1, 0], [[0, 1]], (0.01, 0), "below: every rival earns less"),
        ([1, 0], None, (0.02, 1e-10), "more than risk_free with no risk"),
    ],
)
def test_an_infinite_ratio_makes_regret_unbounded(weights, rivals, cash, cause):
    within = rr.Ellipsoid([0.08, cash[0]], np.diag([0.02, cash[1]]), ONE)
    with pytest.raises(rr.UnboundedError, match=cause):
        rr.max_regret(weights, SHARPE, within, rivals=rivals)


@pytest.mark.parametrize("gain", [1e-2, 1e-4, 1e-8, 1e-12])
@pytest.mark.parametrize("risk", [ONE, rr.FactorCovariance([[0.1], [0]], [0.03, 0])])
def test_a_riskless_gain_of_any_size_makes_the_ratio_unbounded(gain, risk):
    mean = [0.1, 0.02 + gain]
    for solve in (
        lambda: rr.nominal(SHARPE, mean, risk),
        lambda: rr.worst_case(SHARPE, rr.Box(mean, [0.2, 0.2], risk)),
        lambda: rr.minimax_regret(SHARPE, rr.Scenarios([[0.1, 0.0], mean], risk)),
    ):
        with pytest.raises(rr.UnboundedError, match="no risk"):
            solve()


def test_a_gain_that_is_out_of_reach_or_uncertain_is_harmless():
    capped = rr.nominal(SHARPE, [0.1, 0.03], ONE, rr.Constraints(upper=[1, 0.5]))
    assert bounds(capped) == pytest.approx([0.45] * 2)
    unsure = rr.worst_case(SHARPE, rr.Box([0.1, 0.02], [0.1, 0.05], ONE))
    assert bounds(unsure) == pytest.approx([0.4] * 2)
    dear = rr.Constraints(lower=None, previous=[0.5, 0.5], costs=0.001)
    assert bounds(rr.nominal(rr.Utility(1), [0.09, 0.0901], TWINS, dear)) == pytest.approx(
        [0.02005] * 2
    )


@pytest.mark.parametrize(
    ("objective", "noun"),
    [(rr.Utility(1), "utility"), (rr.MaxReturn(0.1), "return"), (rr.MaxReturn(), "return")],
)
@pytest.mark.parametrize("gain", [1e-4, 1e-8])
def test_a_small_gain_on_an_unlimited_hedge_is_unbounded(objective, noun, gain):
    mean = [0.09, 0.09 + gain]
    for solve in (
        lambda: rr.max_regret([1, 0], objective, rr.Scenarios([mean], TWINS), FREE),
        lambda: rr.minimax_regret(objective, rr.Box([0.09, 0.09], mean, TWINS), FREE),
        lambda: rr.nominal(objective, mean, TWINS, FREE),
    ):
        with pytest.raises(rr.UnboundedError, match=f"The {noun} is unbounded"):
            solve()


@pytest.mark.parametrize(
    ("within", "regret"),
    [
        (rr.Scenarios([[-0.1, 0.02], [-0.28, 0.02]], ONE), 0.0),
        (rr.Scenarios([[0.12, 0.02], [-0.28, 0.02]], ONE), 0.5),
        (rr.Box([-0.28, 0.02], [0.12, 0.02], ONE), 0.5),
        (rr.Ellipsoid([-0.08, -0.08, 0.02], np.diag([0.2, 0.2, 0]), TWO), 0.5),
    ],
)
def test_cash_is_held_where_any_risk_has_more_regret(within, regret):
    """Any amount of an asset has its ratio, which can be −1.5. Cash misses a ratio of ½ at most."""
    result = rr.minimax_regret(SHARPE, within)
    assert (result.weights[-1], bounds(result)[1]) == pytest.approx((1, regret), abs=1e-6)


def test_cash_at_the_risk_free_rate_leaves_sharpe_regret_as_it_is():
    parts = [0.01, 0, 0.02, 0.02], np.diag([0.13, 0.04, 0.06, 0]), np.diag([0.08, 0.06, 0.07, 0])
    without = rr.Ellipsoid(parts[0][:3], parts[1][:3, :3], parts[2][:3, :3])
    for within in (rr.Ellipsoid(*parts), without):
        assert bounds(rr.minimax_regret(SHARPE, within))[1] == pytest.approx(0.305, abs=5e-4)


def test_a_dominant_asset_leaves_no_regret():
    """Its lead is 0.076 or more, and spreading would save a marginal 0.02 at most."""
    within = rr.Ellipsoid([0.13, 0.03], np.diag([0.017, 0.017]), np.diag([0.02, 0.04]))
    result = rr.minimax_regret(rr.Utility(0.5), within)
    assert (result.status, bounds(result)) == ("optimal", pytest.approx((0, 0), abs=1e-9))
