"""Growth against simulation, and exact results as one number."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import rrcone as rr
from rrcone import report
from rrcone.base import lognormal
from rrcone.report import account, risk, summary

MEANS = np.array([[0.11, 0.03], [0.05, 0.045]])
RISKS = np.array([[[0.09, 0.002], [0.002, 0.004]], [[0.04, 0.0], [0.0, 0.003]]])
VIEWS = rr.Scenarios(MEANS, RISKS, names=["North", "South"])


def compared(result, annual=True):
    return report.compare(result, baselines=(), frontier=False, annual=annual)


@pytest.fixture(scope="module")
def found():
    return compared(rr.minimax_regret(rr.Utility(0.3), VIEWS))


def simulated(mean, volatility, years):
    """Paths of wealth, from the lognormal that a root finder fits to the two moments."""
    shape = optimize.brentq(
        lambda s: stats.lognorm.std(s) / stats.lognorm.mean(s) - volatility / (1 + mean), 1e-3, 2
    )
    draws = np.random.default_rng(0).lognormal(0, shape, (100_000, years))
    return (draws * (1 + mean) / stats.lognorm.mean(shape)).cumprod(axis=1)


def test_each_forecast_and_the_average_against_simulation(found):
    x, table = found.result.weights, report.growth_table(found, horizon=7, required_return=0.04)
    assert list(table.index) == ["North", "South", "Average"]
    cases = zip([*MEANS, MEANS.mean(0)], [*RISKS, RISKS.mean(0)], table.values, strict=True)
    for means, covariance, (compound, mean, volatility, loss, chance) in cases:
        assert (mean, volatility**2) == pytest.approx((means @ x, x @ covariance @ x))
        paths = simulated(mean, volatility, 7)
        # Each allowance is about four standard errors.
        assert compound == pytest.approx(np.median(paths[:, -1]) ** (1 / 7) - 1, abs=1.2e-3)
        assert (paths[:, 0] < 1 - loss).mean() == pytest.approx(0.05, abs=3e-3)
        assert chance == pytest.approx((paths[:, -1] >= 1.04**7).mean(), abs=6e-3)


def test_the_fan_holds_the_simulated_outcomes(found):
    (panel,) = report.plot_growth(found, horizon=5, required_return=0.04).axes
    ends = 100 * simulated(found.result.expected_return, found.result.volatility, 5)[:, -1]
    for band, level in zip(panel.collections, (0.05, 0.25), strict=True):
        years, values = band.get_paths()[0].vertices.T
        below = [(ends < end(values[years == 5])).mean() for end in (min, max)]
        assert below == pytest.approx([level, 1 - level], abs=6e-3)
    assert panel.lines[-1].get_ydata()[-1] == pytest.approx(100 * 1.04**5)


def test_a_portfolio_has_an_even_chance_of_its_own_arithmetic_return(found):
    rate = found.result.expected_return
    table = report.growth_table(found, required_return=rate, basis="arithmetic")
    assert table.iloc[-1, -1] == pytest.approx(0.5)


def test_the_conversions_are_inverses_and_cash_is_certain():
    means, risks = [-0.2, 0.03, 0.1], [0.5, 0.0, 0.2]
    assert lognormal.arithmetic(lognormal.compound(means, risks), risks) == pytest.approx(means)
    assert [lognormal.chance(0.03, 0.0, 10, rate) for rate in (0.02, 0.03, 0.04)] == [1, 1, 0]


def test_an_asset_s_share_is_its_part_in_the_slope_of_volatility(found):
    x, q = found.result.weights, RISKS.mean(0)
    slopes = [np.log((y := x * (1 + 1e-7 * e)) @ q @ y / (x @ q @ x)) / 2e-7 for e in np.eye(2)]
    assert risk.by_asset(found).shares == pytest.approx(slopes, abs=1e-5)


@pytest.mark.parametrize(
    "bad", [{"horizon": 0}, {"horizon": np.nan}, {"required_return": 7}, {"basis": "real"}]
)
def test_bad_arguments(found, bad):
    with pytest.raises(rr.InputError, match=next(iter(bad))):
        report.growth_table(found, **bad)


def test_only_annual_total_returns_grow(found):
    active = rr.minimax_regret(rr.Utility(2.0, benchmark=[0.5, 0.5]), VIEWS)
    part = rr.minimax_regret(rr.Utility(2.0), VIEWS, rr.Constraints(budget=0.5))
    for result, annual, words in (
        (found.result, None, "annual=True"),
        (active, True, "alphas"),
        (part, True, "sum to 100%"),
    ):
        with pytest.raises(rr.InputError, match=words):
            report.growth_table(result, annual=annual)


def test_an_exact_regret_is_one_number_and_never_a_false_bound(found):
    for lower, shown, told in (
        (0.002731, "0.27%", "is 0.27%"),
        (0.00271, "0.27% to 0.28%", "at most 0.28%"),
    ):
        case = replace(found, result=replace(found.result, lower=lower, upper=0.002731001))
        assert summary.cards(case)[0][1] == shown
        assert told in summary.recommendation(case)[1]
        assert told in account.meaning(case, None)[0]


def test_weights_that_do_not_change_are_not_drawn(found):
    points = [replace(found.result, weights=np.array([x, 0.3])) for x in (0.7, 0.6)]
    assert len(report.plot_regret_frontier(points).axes[1].lines) == 1
    assert not report.plot_regret_frontier(points[:1] * 2).axes[1].lines
