import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rrcone as rr

LOADINGS = np.array([[1.0, 0.5, 0.0], [0.2, -0.3, 0.8]])
MEAN, FACTOR_MEAN, NOISE = np.array([0.01, 0.005, 0.0]), np.array([0.02, -0.01]), 0.02


def history(rng, dates=30):
    factors = rng.normal(FACTOR_MEAN, 0.04, (dates, 2))
    return MEAN + (factors - FACTOR_MEAN) @ LOADINGS + rng.normal(0, NOISE, (dates, 3)), factors


def test_each_region_covers_at_its_level():
    rng, hits = np.random.default_rng(0), []
    for _ in range(400):
        found = rr.FactorSet.from_returns(*history(rng), confidence=0.9)
        miss = found.loadings - LOADINGS
        hits.append(
            [
                (found.lower <= MEAN) & (found.upper >= MEAN),
                np.diag(miss.T @ found.loading_metric @ miss) <= found.loading_radii**2,
                found.residual_variances >= NOISE**2,
            ]
        )
    assert np.mean(hits, axis=(0, 2)) == pytest.approx(0.9, abs=0.03)


def test_one_factor_gives_the_slope_interval_in_any_unit_of_time():
    returns, factors = history(np.random.default_rng(1))
    found = rr.FactorSet.from_returns(returns, factors[:, 0], periods_per_year=12)
    line = stats.linregress(factors[:, 0], returns[:, 1])
    assert found.loadings[0, 1] == pytest.approx(line.slope)
    reach = found.loading_radii[1] / np.sqrt(found.loading_metric[0, 0])
    assert reach == pytest.approx(stats.t.ppf(0.975, 28) * line.stderr)
    assert found.factor_covariance[0, 0] == pytest.approx(12 * factors[:, 0].var(ddof=1))
    assert (found.lower + found.upper) / 2 == pytest.approx(12 * returns.mean(axis=0))


def test_dates_are_matched_by_label():
    returns, factors = map(pd.DataFrame, history(np.random.default_rng(2)))
    expected = rr.FactorSet.from_returns(returns[5:], factors[5:])
    found = rr.FactorSet.from_returns(returns[5:], factors[::-1])
    assert found.loadings == pytest.approx(expected.loadings)
    with pytest.raises(rr.InputError, match="lacks the dates 0, 1"):
        rr.FactorSet.from_returns(returns, factors[2:])


def test_an_impossible_regression_is_refused():
    returns, factors = history(np.random.default_rng(3))
    for arguments, message in (
        ((returns, factors[1:]), "same dates"),
        ((returns[:3], factors[:3]), "at least 4 rows"),
        ((returns, np.c_[factors, np.zeros(30)]), "constant in column 2"),
        ((returns, np.c_[factors, factors.sum(axis=1)]), "combinations of others"),
    ):
        with pytest.raises(rr.InputError, match=message):
            rr.FactorSet.from_returns(*arguments)
