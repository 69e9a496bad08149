import tracemalloc

import numpy as np
import pandas as pd
import pytest

import rrcone as rr


def history(assets, dates):
    rng = np.random.default_rng(0)
    factors = rng.normal(0, 0.02, (dates, 3))
    return factors @ rng.normal(0.3, 1, (3, assets)) + rng.normal(0, 0.03, (dates, assets)), factors


RETURNS, FACTORS = history(30, 200)


def test_components_are_the_leading_eigenvectors_of_the_correlations():
    found = rr.FactorCovariance.from_returns(RETURNS, factors=2, periods_per_year=52)
    values, vectors = np.linalg.eigh(np.corrcoef(RETURNS.T))
    expected = vectors[:, -2:] * values[-2:] @ vectors[:, -2:].T
    np.fill_diagonal(expected, 1.0)
    deviations = RETURNS.std(axis=0, ddof=1)
    assert np.asarray(found) == pytest.approx(52 * expected * np.outer(deviations, deviations))


def test_the_default_finds_the_true_number_of_factors_without_a_square_array():
    returns = history(2000, 50)[0]
    tracemalloc.start()
    found = rr.FactorCovariance.from_returns(returns)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.exposures.shape == (2000, 3) and peak < 8 * 2000**2 / 3


def test_a_regression_keeps_names_variances_and_cash():
    returns = pd.DataFrame(RETURNS[:, :3], columns=list("ABC")).assign(CASH=0.001)
    found = rr.FactorCovariance.from_returns(returns, pd.DataFrame(FACTORS)[::-1])
    slopes = np.linalg.lstsq(np.c_[FACTORS, np.ones(200)], returns)[0][:3].T
    assert found.assets == ("A", "B", "C", "CASH")
    assert found.exposures == pytest.approx(slopes)
    assert found.factor_covariance == pytest.approx(np.cov(FACTORS.T))
    for model in (found, rr.FactorCovariance.from_returns(returns)):
        assert model.diagonal() == pytest.approx(returns.var().to_numpy())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factors": 30}, "at most 29"),
        ({"factors": 0}, "at least 1"),
        ({"factors": 2, "factor_returns": FACTORS}, "Drop it"),
        ({"factor_returns": 3}, "factor_returns"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(rr.InputError, match=message):
        rr.FactorCovariance.from_returns(RETURNS, **options)
