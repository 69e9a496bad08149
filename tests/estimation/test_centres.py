from functools import partial

import numpy as np
import pytest

import rrcone as rr
from tests.estimation.test_shrinkage import MIXED, SHARES

MAKERS = [
    rr.Ellipsoid.from_returns,
    rr.Box.from_returns,
    rr.Scenarios.from_returns,
    partial(rr.Polytope.from_returns, periods=7),
    partial(rr.FactorSet.from_returns, factor_returns=SHARES.mean(axis=1)),
]


def centre(found):
    return found.mean_at(found.middle)


@pytest.mark.parametrize("make", MAKERS)
def test_a_centre_moves_the_set_and_keeps_its_shape(make):
    make, x = partial(make, SHARES, periods_per_year=12), np.array([1, -1, 0.5, 0, 2])
    given = dict(zip("EDCBA", [0.05, 0.04, 0.03, 0.02, 0.01], strict=True))
    plain = make()
    reach = plain.mean_at(plain.lowest_return(x)) - centre(plain)
    for mean, expected in (("grand", 12 * SHARES.mean().mean()), (given, np.arange(1, 6) / 100)):
        found = make(mean=mean)
        assert centre(found) == pytest.approx(expected)
        assert found.mean_at(found.lowest_return(x)) - centre(found) == pytest.approx(reach)


def test_james_stein_is_the_textbook_estimator_for_equal_independent_errors():
    rng, means = np.random.default_rng(0), np.linspace(0.0, 0.04, 6)
    noise = np.linalg.qr(np.c_[np.ones(41), rng.normal(size=(41, 7))])[0][:, 1:] * 0.05 * 40**0.5
    spread = means - means.mean()
    expected = means.mean() + (1 - 3 * 0.05**2 / 41 / (spread @ spread)) * spread
    for market in (0.0, noise[:, 6:]):
        found = rr.Box.from_returns(means + noise[:, :6] + market, mean="james-stein")
        assert centre(found) == pytest.approx(expected)
    close = rr.Box.from_returns(means / 100 + noise[:, :6], mean="james-stein")
    assert centre(close) == pytest.approx(means.mean() / 100)


def test_james_stein_says_when_it_cannot_shrink():
    found = rr.Box.from_returns(SHARES[list("ABC")], mean="james-stein")
    assert centre(found) == pytest.approx(SHARES.mean().to_numpy()[:3])
    assert "four or more" in found.notes[0]


@pytest.mark.parametrize("mean", ["grand", "james-stein"])
def test_cash_and_bills_keep_their_own_means(mean):
    found = rr.Ellipsoid.from_returns(MIXED.assign(CASH=0.001), mean=mean)
    shares = rr.Ellipsoid.from_returns(SHARES, mean=mean).center
    assert found.center == pytest.approx([*shares, MIXED.BILL.mean(), 0.001])
    assert found.notes[0].endswith("BILL, CASH.")


@pytest.mark.parametrize(
    ("mean", "message"),
    [("median", "one of"), ([0.1, 0.2], "shape"), ({"A": 0.1}, "lacks B"), (0.05, "shape")],
)
def test_a_bad_centre_is_refused(mean, message):
    with pytest.raises(rr.InputError, match=message):
        rr.Ellipsoid.from_returns(SHARES, mean=mean)
