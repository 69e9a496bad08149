"""Exposures and shares of variance, against sums worked by hand and numerical slopes."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import rrcone as rr

ASSETS, FACTORS = ["A", "B", "C"], ["market", "size"]
X = pd.DataFrame([[1.0, 0.5], [0.8, -1.0], [1.2, 0.0]], ASSETS, FACTORS)
F = pd.DataFrame([[0.04, -0.01], [-0.01, 0.02]], FACTORS, FACTORS)
D, MEAN = np.array([0.01, 0.02, 0.03]), np.array([0.05, 0.06, 0.07])
HELD = np.array([0.5, 0.3, 0.2])
MODEL = rr.FactorCovariance(X, D, F.iloc[::-1, ::-1])
MEANS = [MEAN, MEAN[::-1]]
SETS = {
    "ellipsoid": lambda q: rr.Ellipsoid.from_errors(MEAN, q, errors=0.01),
    "signals": lambda q: rr.Ellipsoid.from_signals(X, 0.02, q, weight_errors=0.01),
    "ranges": lambda q: rr.Polytope.from_signals(X, 0.0, 0.02, q),
    "box": lambda q: rr.Box(MEAN - 0.01, MEAN, q),
    "scenarios": lambda q: rr.Scenarios(MEANS, q),
    "own models": lambda q: rr.Scenarios(MEANS, [0.5 * q, 1.5 * q]),
    "factor set": lambda _: rr.FactorSet(
        lower=MEAN - 0.01,
        upper=MEAN,
        loadings=X.T,
        factor_covariance=F,
        residual_variances=D,
        loading_radii=[0.1] * 3,
        loading_metric=[[2.0, 0.5], [0.5, 1.0]],
    ),
}


def held(within, **limits):
    return rr.worst_case(rr.Utility(1.0), within, rr.Constraints(lower=HELD, upper=HELD, **limits))


@pytest.mark.parametrize("kind", SETS)
def test_every_set_reports_the_factors_as_they_were_given(kind, tmp_path):
    (result := held(SETS[kind](MODEL))).save(tmp_path / "result.json")
    for each in (result, rr.load(tmp_path / "result.json")):
        table = each.risk_table()
        assert list(table.index) == [*FACTORS, "specific"] and not table.attrs["active"]
        np.testing.assert_allclose(table.exposure, [0.98, -0.05, np.nan])
        np.testing.assert_allclose(table.variance, [0.038906, 0.00054, 0.0055])
        np.testing.assert_allclose(table.share, table.variance / each.volatility**2)


def test_without_factors_each_asset_has_its_weight_times_the_slope_of_the_tracking_error():
    q, base = np.asarray(MODEL), np.array([0.2, 0.2, 0.6])
    result = held(rr.Box(MEAN, MEAN, covariance_lower=q, covariance_upper=q), benchmark=base)
    table, active = result.risk_table(), HELD - base
    moved = active * (1 + 1e-7 * np.eye(3))
    slopes = (np.sqrt(((moved @ q) * moved).sum(axis=1)) / result.tracking_error - 1) / 1e-7
    assert table.index.name == "asset" and table.attrs["active"]
    np.testing.assert_allclose(table.exposure, active)
    np.testing.assert_allclose(table.share, slopes, atol=1e-6)


def test_no_active_risk_has_no_shares():
    assert not held(SETS["box"](MODEL), benchmark=HELD).risk_table().share.any()


def test_models_that_differ_are_matched_by_name_or_not_at_all():
    other = rr.FactorCovariance(X[["size"]] * 3, D, [[0.1]])
    result = held(rr.Scenarios(MEANS, [MODEL, other]))
    assert result.risk_table().exposure["size"] == pytest.approx(-0.1)
    assert result.risk_table().variance.sum() == pytest.approx(result.volatility**2)
    bare = [rr.FactorCovariance(q.exposures, D, q.factor_covariance) for q in (MODEL, other)]
    assert held(rr.Scenarios(MEANS, bare)).risk_table().index.name == "asset"


def test_every_row_has_a_name_of_its_own():
    def rows(exposures):
        return list(held(SETS["box"](rr.FactorCovariance(exposures, D))).risk_table().index)

    assert rows(X.to_numpy()) == ["factor 0", "factor 1", "specific"]
    assert rows(X.set_axis(["specific", "b"], axis=1)) == ["specific (1)", "b", "specific"]
    assert rows(X.set_axis(["a", "a"], axis=1)) == ["a (1)", "a (2)", "specific"]
    with pytest.raises(rr.InputError, match="each of the 2 factors"):
        rr.FactorCovariance(X, D, factor_names=["one"])


def test_a_regression_keeps_the_names_of_its_factors():
    rng = np.random.default_rng(0)
    returns = pd.DataFrame(rng.normal(0, 0.02, (30, 3)), columns=ASSETS)
    factors = pd.DataFrame(rng.normal(0, 0.02, (30, 2)), columns=FACTORS)
    for kind in (rr.FactorCovariance, rr.FactorSet):
        assert kind.from_returns(returns, factors).factor_names == tuple(FACTORS)


def test_it_needs_no_square_matrix():
    size, rng = 3000, np.random.default_rng(0)
    risk = rr.FactorCovariance(rng.normal(0, 0.1, (size, 3)), np.full(size, 0.05))
    result = rr.nominal(rr.Utility(2.0), rng.uniform(0.05, 0.1, size), risk)
    tracemalloc.start()
    table = result.risk_table()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size**2 and table.variance.sum() == pytest.approx(result.volatility**2)
