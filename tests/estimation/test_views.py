import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.spatial.distance import squareform

import rrcone as rr
from rrcone import View

# He and Litterman, The Intuition Behind Black-Litterman Model Portfolios (1999): δ = 2.5, τ = 0.05.
NAMES = ["AU", "CA", "FR", "DE", "JP", "UK", "US"]
PAIRS = [488, 478, 515, 439, 512, 491, 664, 655, 310, 608, 779, 861, 355, 783, 668, 354, 777, 653]
CORRELATION = squareform([*PAIRS, 405, 306, 652]) / 1000 + np.eye(7)
VOLATILITY = np.array([16.0, 20.3, 24.8, 27.1, 21.0, 20.0, 18.7]) / 100
Q = CORRELATION * np.outer(VOLATILITY, VOLATILITY)
MARKET = pd.Series([1.6, 2.2, 5.2, 5.5, 11.6, 12.4, 61.5], NAMES) / 100
EUROPE, AMERICA = {"DE": 1, "FR": -0.295, "UK": -0.705}, {"CA": 1, "US": -1}
PUBLISHED = [
    ([], [3.9, 6.9, 8.4, 9.0, 4.3, 6.8, 7.6], 100 * MARKET.to_numpy() / 1.05),
    (
        [View(EUROPE, 0.05)],
        [4.3, 7.6, 9.3, 11.0, 4.5, 7.0, 8.1],
        [1.5, 2.1, -4.0, 35.4, 11.0, -9.5, 58.6],
    ),
    (
        [View(EUROPE, 0.05), View(AMERICA, 0.03)],
        [4.4, 8.7, 9.5, 11.2, 4.6, 7.0, 7.5],
        [1.5, 41.9, -3.4, 33.6, 11.0, -8.2, 18.8],
    ),
    (
        [View(EUROPE, 0.05), View(AMERICA, 0.04)],
        [4.4, 9.1, 9.5, 11.3, 4.6, 7.0, 7.3],
        [1.5, 53.3, -3.3, 33.1, 11.0, -7.8, 7.3],
    ),
]


@pytest.mark.parametrize(("views", "means", "weights"), PUBLISHED)
def test_he_and_litterman_s_tables(views, means, weights):
    found = rr.Ellipsoid.from_views(Q, MARKET, views, risk_aversion=1.25, radius=1)
    assert 100 * found.center == pytest.approx(means, abs=0.05)
    optimal = np.linalg.solve(2.5 * (Q + found.factor @ found.factor.T), found.center)
    assert 100 * optimal == pytest.approx(weights, abs=0.1)


def test_the_posterior_is_bayes_rule_in_precisions():
    rows = np.random.default_rng(0).normal(size=(9, 7))
    values, errors = np.linspace(-0.1, 0.1, 9), np.linspace(0.01, 0.1, 9)
    views = map(View, rows, values, errors)
    found = rr.Ellipsoid.from_views(Q, MARKET, views, tau=0.1, confidence=0.8, risk_free=0.02)
    before = np.linalg.inv(0.1 * Q)
    after = np.linalg.inv(before + rows.T / errors**2 @ rows)
    prior = 0.02 + 4 * Q @ MARKET.to_numpy()
    assert found.center == pytest.approx(after @ (before @ prior + values / errors**2 @ rows))
    assert found.factor @ found.factor.T == pytest.approx(stats.chi2.ppf(0.8, 7) * after)


def test_with_no_views_the_classical_portfolio_is_the_market():
    found = rr.Ellipsoid.from_views(pd.DataFrame(Q, NAMES, NAMES), MARKET[::-1], risk_aversion=3)
    best = rr.nominal(rr.Utility(3), found.center, found.covariance)
    assert best.weights == pytest.approx(MARKET.to_numpy(), abs=1e-6)


def test_a_certain_view_holds_on_the_whole_set():
    twice = [View(AMERICA, 0.03, 0), View({"CA": 2, "US": -2}, 0.06, 0)]
    found = rr.Ellipsoid.from_views(Q, MARKET, twice)
    assert found.center[1] - found.center[6] == pytest.approx(0.03)
    assert found.factor[1] == pytest.approx(found.factor[6], abs=1e-12)
    unit = rr.Ellipsoid.from_views(Q, MARKET, twice, radius=1)
    assert found.factor == pytest.approx(stats.chi2.ppf(0.95, 6) ** 0.5 * unit.factor)


def test_a_factor_model_gives_the_same_set_and_stays_sparse():
    rng, size = np.random.default_rng(0), 60
    risk = rr.FactorCovariance(rng.normal(0, 0.1, (size, 3)), rng.uniform(0.01, 0.1, size))
    views = [View({0: 1, 1: -1}, 0.02), View({7: 1}, 0.1, 0.01)]
    found, plain = (
        rr.Ellipsoid.from_views(q, np.full(size, 1 / size), views, assets=range(size))
        for q in (risk, np.asarray(risk))
    )
    assert found.center == pytest.approx(plain.center)
    assert (found.factor @ found.factor.T).toarray() == pytest.approx(plain.factor @ plain.factor.T)
    assert sparse.issparse(found.factor) and found.factor.nnz <= (3 + 3 + 1) * size


def test_cash_has_a_known_mean():
    make = rr.Ellipsoid.from_views
    found = make(np.diag([0.04, 0]), [0.5, 0.5], [View([0, 1], 0.01)], risk_free=0.01)
    assert found.center == pytest.approx([0.09, 0.01])
    with pytest.raises(rr.InputError, match="No mean meets view 1"):
        make(np.diag([0.04, 0]), [0.5, 0.5], [View([0, 1], 0.03)])


def test_a_market_that_is_not_fully_invested_gets_a_note():
    assert "is 50.0%" in rr.Ellipsoid.from_views(Q, MARKET / 2).notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"market_weights": 100 * MARKET}, "percentages"),
        ({"views": [View({"DEU": 1}, 0.1)]}, "view 1 has unknown assets: DEU. Did you mean 'DE'"),
        ({"views": [View([1, 0], 0.1)]}, "view 1 has shape"),
        ({"views": [(EUROPE, 0.05)]}, "must be a list such as"),
        ({"views": [View(EUROPE, 0), View(AMERICA, 0, 0), View(AMERICA, 1, 0)]}, "view 2, 3"),
        ({"tau": 0}, "positive"),
        ({"radius": 1, "confidence": 0.5}, "Give one"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(rr.InputError, match=message):
        rr.Ellipsoid.from_views(Q, **{"market_weights": MARKET} | options)


@pytest.mark.parametrize(
    "arguments", [([0, 0], 0.1), ({"A": np.nan}, 0.1), ([1], "5%"), ([1], 0.1, -1), ("A", 0.1)]
)
def test_a_bad_view_is_refused(arguments):
    with pytest.raises(rr.InputError):
        View(*arguments)
