import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

import rrcone as rr
from examples.confidence import simulate

SHARES = pd.DataFrame(0.01 + simulate(np.random.default_rng(0), 5, 60), columns=list("ABCDE"))
MIXED = SHARES.assign(BILL=np.random.default_rng(1).normal(0.002, 0.0014, 60))
KINDS = [rr.Ellipsoid, rr.Box, rr.Scenarios, rr.Polytope]


def test_shrunk_correlation_is_ledoit_wolf_on_standardised_returns():
    found = rr.Ellipsoid.from_returns(MIXED, covariance="shrunk-correlation")
    correlation = LedoitWolf().fit(MIXED / MIXED.std(ddof=0)).covariance_
    assert found.covariance == pytest.approx(correlation * np.outer(MIXED.std(), MIXED.std()))
    assert found.notes == ()


@pytest.mark.parametrize("kind", KINDS)
def test_auto_keeps_a_bill_s_volatility_and_says_so(kind):
    found = kind.from_returns(MIXED, periods_per_year=12)
    assert np.diag(found.fixed_covariance) == pytest.approx(12 * MIXED.var().to_numpy())
    inflated = (12 * LedoitWolf().fit(MIXED).covariance_[-1, -1]) ** 0.5
    (note,) = found.notes
    assert f"BILL from {12**0.5 * MIXED.BILL.std():.2%} to {inflated:.2%}" in note
    for solve in (rr.worst_case, rr.minimax_regret):
        assert note in solve(rr.Utility(2), found, tolerance=0.1).notes


def test_auto_switches_where_a_volatility_rises_by_half():
    switched = []
    for scale in np.geomspace(0.1, 1, 12):
        returns = SHARES.assign(A=scale * SHARES.A)
        plain = LedoitWolf().fit(returns).covariance_
        switched.append((np.diag(plain) ** 0.5 / returns.std()).max() > 1.5)
        found = rr.Ellipsoid.from_returns(returns)
        assert bool(found.notes) == switched[-1] != np.allclose(found.covariance, plain)
    assert any(switched) and not all(switched)


def test_a_named_estimator_is_never_replaced():
    found = rr.Box.from_returns(MIXED, covariance="ledoit-wolf")
    assert found.covariance == pytest.approx(LedoitWolf().fit(MIXED).covariance_)


def test_parts_and_folds_share_one_estimator():
    late = MIXED.assign(BILL=np.r_[SHARES.A[::-1][:30], MIXED.BILL[30:]])
    parts = rr.Scenarios.from_returns(late, periods=2, shared_covariance=False)
    assert np.diag(parts.covariances[0]) == pytest.approx(late[:30].var().to_numpy())
    auto, named = (
        rr.Ellipsoid.from_returns(MIXED, covariance=name, method="bootstrap", resamples=50)
        for name in ("auto", "shrunk-correlation")
    )
    assert (auto.factor == named.factor).all()


def test_a_treasury_bill_among_shares(shared):
    history = rr.read_history(shared / "cases" / "files" / "treasury-bill.csv")
    found = rr.Ellipsoid.from_returns(history.returns, periods_per_year=12)
    assert found.covariance[-1, -1] ** 0.5 == pytest.approx(0.004821, abs=1e-6)
