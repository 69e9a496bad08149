from functools import partial

import numpy as np
import pytest
from scipy import stats
from sklearn.covariance import LedoitWolf

import rrcone as rr
from examples.confidence import coverage, simulate

RETURNS = 0.01 + simulate(np.random.default_rng(0), 4, 90)
SHRUNK = LedoitWolf().fit(RETURNS).covariance_
BOOTSTRAP = {"method": "bootstrap", "resamples": 200}


@pytest.mark.parametrize(
    ("options", "shape"),
    [
        ({}, stats.chi2.ppf(0.95, 4) * SHRUNK),
        ({"confidence": 0.5, "shape": "diagonal"}, stats.chi2.ppf(0.5, 4) * SHRUNK * np.eye(4)),
        ({"radius": 3}, 9 * SHRUNK),
        ({"radius": 0}, 0 * SHRUNK),
        ({"radius": 1, "covariance": "sample"}, np.cov(RETURNS.T)),
    ],
)
def test_the_ellipsoid_is_the_textbook_region(options, shape):
    found = rr.Ellipsoid.from_returns(RETURNS, **options)
    assert found.center == pytest.approx(RETURNS.mean(axis=0))
    assert found.factor @ found.factor.T == pytest.approx(shape / 90, rel=1e-10)


def test_everything_is_multiplied_by_the_periods_in_a_year():
    for make, names in (
        (rr.Ellipsoid.from_returns, ("center", "factor", "covariance")),
        (rr.Box.from_returns, ("lower", "upper", "covariance")),
        (partial(rr.Box.from_returns, uncertain_covariance=True), ("covariance_lower",)),
        (rr.Polytope.from_returns, ("means", "covariances")),
    ):
        monthly, annual = make(RETURNS), make(RETURNS, periods_per_year=12)
        for name in names:
            assert getattr(annual, name) == pytest.approx(12 * getattr(monthly, name))


@pytest.mark.parametrize("options", [{}, {"shape": "diagonal"}, BOOTSTRAP])
def test_cash_gets_no_risk_and_changes_nothing_else(options):
    prices = 1.002 ** np.arange(91)
    found = rr.Ellipsoid.from_returns(np.c_[prices[1:] / prices[:-1] - 1, RETURNS], **options)
    assert not found.covariance[0].any() and not found.factor[0].any()
    assert found.covariance[1:, 1:] == pytest.approx(SHRUNK)
    assert found.factor[1:] == pytest.approx(rr.Ellipsoid.from_returns(RETURNS, **options).factor)


@pytest.mark.parametrize("covariance", ["ledoit-wolf", "sample"])
@pytest.mark.parametrize("options", [{}, BOOTSTRAP])
@pytest.mark.parametrize(
    "returns",
    [RETURNS[:3], RETURNS[:2], RETURNS[:12, [0, 0, 1]], np.full((12, 2), 0.01), RETURNS[:, 0]],
)
def test_degenerate_histories_give_sets_that_can_be_solved(returns, options, covariance):
    for make in (rr.Ellipsoid.from_returns, rr.Box.from_returns):
        region = make(returns, covariance=covariance, **options)
        assert rr.worst_case(rr.Utility(2), region).status == "optimal"


def test_one_interval_is_students():
    box = rr.Box.from_returns(RETURNS[:, 0], confidence=0.9)
    expected = stats.ttest_1samp(RETURNS[:, 0], 0).confidence_interval(0.9)
    assert (box.lower[0], box.upper[0]) == pytest.approx(tuple(expected))


def test_scenarios_are_the_consecutive_parts():
    shared = rr.Scenarios.from_returns(RETURNS, periods=3)
    assert shared.means == pytest.approx(RETURNS.reshape(3, 30, 4).mean(axis=1))
    assert shared.covariances == pytest.approx(SHRUNK)
    apart = rr.Polytope.from_returns(RETURNS, periods=4, shared_covariance=False)
    assert isinstance(apart, rr.Polytope)
    assert apart.covariances[-1] == pytest.approx(LedoitWolf().fit(RETURNS[-22:]).covariance_)
    with pytest.raises(rr.InputError, match="at most 45 periods"):
        rr.Scenarios.from_returns(RETURNS, periods=46, shared_covariance=False)


def test_the_seed_fixes_the_bootstrap():
    first, again, other = (
        rr.Ellipsoid.from_returns(RETURNS, seed=seed, **BOOTSTRAP).factor for seed in (1, 1, 2)
    )
    assert (first == again).all() and (first != other).any()


def sampled(kind, **options):
    return partial(kind.from_returns, covariance="sample", **options)


def test_a_95_percent_region_covers_about_95_percent():
    regions = [
        rr.Ellipsoid.from_returns,
        sampled(rr.Ellipsoid, **BOOTSTRAP),
        sampled(rr.Ellipsoid, shape="diagonal", **BOOTSTRAP),
        sampled(rr.Box),
        sampled(rr.Box, **BOOTSTRAP),
    ]
    # Three standard errors of a share of 300.
    assert coverage(regions, 300, 4, 120) == pytest.approx(0.95, abs=0.038)


@pytest.mark.parametrize(("assets", "dates", "memory"), [(3, 250, 0.3), (20, 50, 0.0)])
def test_the_bootstrap_mends_what_normal_theory_misses(assets, dates, memory):
    regions = [sampled(rr.Ellipsoid), sampled(rr.Ellipsoid, **BOOTSTRAP)]
    normal, bootstrap = coverage(regions, 100, assets, dates, memory=memory)
    assert normal < 0.8 and bootstrap > 0.85


@pytest.mark.parametrize("options", [{}, {"method": "bootstrap", "resamples": 100}])
def test_the_covariance_box_covers_the_true_covariance(options):
    rng, volatilities = np.random.default_rng(0), np.linspace(0.03, 0.08, 3)
    truth = (0.4 + 0.6 * np.eye(3)) * np.outer(volatilities, volatilities)
    make = sampled(rr.Box, uncertain_covariance=True, **options)
    boxes = [make(simulate(rng, 3, 400)) for _ in range(200)]
    held = [((b.covariance_lower <= truth) & (truth <= b.covariance_upper)).all() for b in boxes]
    assert np.mean(held) == pytest.approx(0.95, abs=0.046)
