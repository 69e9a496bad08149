"""Costs and limits on trades, from window to window, against a ledger kept by hand."""

import numpy as np
import pytest

import rrcone as rr
from tests.backtesting.histories import RETURNS, run

START, YEARS = np.array([0.5, 0.3, 0.2]), 16 / 12


def walk(names=("ABC", "ABC"), **options):
    """Two windows of 8 months, with known means for the named assets."""

    def estimate(returns, periods_per_year):
        assets = list(names[int(returns.index[-1] == RETURNS.index[31])])
        means = [[{"A": -0.2, "B": 0.05, "C": 0.2}[name] for name in assets]]
        return rr.Scenarios(means, 0.04 * np.eye(len(assets)), assets=assets)

    record = run(RETURNS[:40], uncertainty=estimate, **{"sequential": True} | options)
    assert record.failures == ()
    weights = record.weights["classical"].to_numpy()
    grown = weights[0] * (1 + RETURNS[24:32]).prod().to_numpy()
    return record, weights, weights - [START, grown / grown.sum()]


@pytest.mark.parametrize("sequential", [True, False])
def test_the_ledger_pays_for_trades_and_borrowing_but_no_penalty(sequential):
    limits = rr.Constraints(
        previous=START if sequential else None,
        lower=-0.3,
        borrow_costs=0.03,
        groups=[rr.Group(["C"], upper=0.1, penalty=0.01)],
    )
    terms = {"buy_costs": 0.006, "sell_costs": 0.001, "impact": 0.01, "sequential": sequential}
    record, weights, trades = walk(constraints=limits, **terms)
    trades[0] *= sequential
    costs = 0.006 * trades.clip(0) - 0.001 * trades.clip(None, 0) + 0.01 * np.abs(trades) ** 1.5
    fee = -0.03 * 8 / 12 * weights.clip(None, 0).sum()
    assert fee > 0 and weights[0, 2] > 0.1
    assert record.table.costs["classical"] == pytest.approx((costs.sum() + fee) / YEARS)


def test_a_solve_sees_the_terms_for_a_year_from_the_drifted_weights():
    terms = {"sell_costs": 0.01, "impact": 0.05, "turnover_penalty": 0.02}
    _, weights, trades = walk(constraints=rr.Constraints(previous=START, max_turnover=0.1, **terms))
    yearly = {name: rate * 12 / 8 for name, rate in terms.items()}
    limits = rr.Constraints(previous=weights[1] - trades[1], max_turnover=0.1, **yearly)
    alone = rr.nominal(rr.Utility(2), [-0.2, 0.05, 0.2], 0.04 * np.eye(3), limits)
    assert weights[1] == pytest.approx(alone.weights, abs=1e-5) and np.abs(trades[0]).sum() > 0.2


def test_max_trade_holds_and_a_bound_gives_way_to_it():
    limits = rr.Constraints(previous=START, upper={"B": 0.1})
    record, _, trades = walk(constraints=limits, max_trade={"A": 0.05, "B": 0})
    assert trades == pytest.approx(np.array([[-0.05, 0, 0.05]] * 2), abs=1e-7)
    assert any("max_trade was too little" in note for note in record.notes)


def test_limits_by_name_survive_assets_that_leave_and_enter():
    tilt = rr.Linear({"A": 1, "C": 2}, upper=0.1, relative=True)  # so A + 2 C is at most 1
    limits = rr.Constraints(previous=START, benchmark=START, linear=[tilt], borrow_costs={"A": 1})
    _, weights, _ = walk(("CB", "AB"), constraints=limits, buy_costs={"A": 0.001})
    assert weights == pytest.approx(np.array([[0, 0.5, 0.5], [0, 1, 0]]), abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_trade": 0.1}, "max_trade has no use while windows are solved apart"),
        (
            {"constraints": rr.Constraints(previous=START, impact=1), "impact": 1, "sequential": 1},
            "Give impact .* once each",
        ),
    ],
)
def test_faults(options, message):
    with pytest.raises(rr.RRConeError, match=message):
        run(**options)
