"""Zeros that stand for no trade are no cash, in an array as in a file."""

import json

import numpy as np
import pandas as pd
import pytest

import rrcone as rr

RETURNS = pd.DataFrame(
    np.random.default_rng(2).normal(0.01, 0.05, (48, 3)),
    pd.date_range("2015-01-31", periods=48, freq="ME"),
    list("ABC"),
)
MONTHLY = {"periods_per_year": 12}
BANKRUPT = RETURNS.assign(A=np.r_[RETURNS["A"][:20], -1, np.zeros(27)])


def run(returns, **options):
    return rr.backtest(returns, **MONTHLY, **{"window": 12, "hold": 12, "workers": 1} | options)


@pytest.mark.parametrize("options", [{}, {"sequential": True, "mean": [0.1, 0.08, 0.06]}])
def test_a_bankrupt_stock_costs_its_loss_and_is_never_bought_again(options):
    record = run(BANKRUPT, **options)
    assert not record.failures and "A after 2016-09-30" in record.notes[0]
    for weights in record.weights.values():
        assert (weights["A"][1:] == 0).all() and np.allclose(weights.sum(axis=1), 1)
    growth = (1 + record.returns["equal weight"][:12]).prod()
    assert growth == pytest.approx((1 + RETURNS[["B", "C"]][12:24]).prod().sum() / 3)


def test_an_array_padded_at_both_ends_keeps_its_cash():
    values = RETURNS.assign(Cash=0.0).to_numpy().copy()
    values[:8, 0], values[35:, 1] = 0, 0
    record = run(values)
    expected = [[0, 1 / 3, 1 / 3, 1 / 3], [0.25] * 4, [1 / 3, 0, 1 / 3, 1 / 3]]
    np.testing.assert_allclose(record.weights["equal weight"], expected)
    np.testing.assert_allclose(record.weights["minimum variance"][3], 1, atol=1e-3)


@pytest.mark.parametrize(
    "estimate",
    [
        rr.Ellipsoid.from_returns,
        rr.Box.from_returns,
        rr.Scenarios.from_returns,
        rr.FactorCovariance.from_returns,
        lambda returns, **options: rr.FactorSet.from_returns(returns, RETURNS["B"] ** 2, **options),
    ],
)
def test_estimates_refuse_a_bankruptcy_and_note_other_doubts(estimate):
    with pytest.raises(rr.InputError, match="A loses everything on 2016-09-30"):
        estimate(BANKRUPT, **MONTHLY)
    odd = BANKRUPT.replace(-1, -0.1)
    odd.iloc[5:9, 1], odd.iloc[3, 2] = 0, 2
    notes = " ".join(estimate(odd, **MONTHLY).notes)
    assert "A after 2016-09-30" in notes and "B stands still" in notes and "C returns +200" in notes
    assert "Cash" not in " ".join(estimate(RETURNS.assign(Cash=0.0), **MONTHLY).notes)


def test_the_skfolio_estimator_is_screened():
    pytest.importorskip("skfolio")
    from rrcone.skfolio import MinimaxRegret

    with pytest.raises(rr.InputError, match="A loses everything"):
        MinimaxRegret().fit(BANKRUPT)
    with pytest.warns(UserWarning, match="A after 2016-09-30"):
        MinimaxRegret().fit(BANKRUPT.replace(-1, -0.1))


def test_the_shared_case(shared):
    folder = shared / "cases" / "desk-files"
    case = json.loads((folder / "expected.json").read_text(encoding="utf-8"))["bankrupt"]
    returns = pd.read_csv(folder / case["files"][0], index_col=0, parse_dates=True)[:72]
    record = run(returns, window=24, hold=6)
    assert not record.failures
    for weights in record.weights.values():
        after = weights[case["dead"]][returns[case["dead"]].idxmin() :]
        assert len(after) == 5 and not after.any()
