"""Trade lists, against enumeration and exact arithmetic."""

import csv
import itertools
from fractions import Fraction

import highspy
import numpy as np
import pytest

import rrcone as rr
from rrcone.data.quotes import read_quotes

NAMES = list("ABCDEFG")
MEANS = np.random.default_rng(0).normal(0.05, 0.03, (3, 7))
SCENARIOS = rr.Scenarios(MEANS, 0.04 * np.eye(7), assets=NAMES)


def listed(weights, constraints=None, *, prove=False, **account):
    return rr.trade_list(weights, rr.MaxReturn(), SCENARIOS, constraints, prove=prove, **account)


def exact_cash(trades, value, rate):
    rows = trades.table.dropna().map(lambda number: Fraction(str(number)))
    spent = rows["price"] * (rows["after"] + Fraction(str(rate)) * rows["trade"].abs())
    return Fraction(str(value)) - sum(spent)


@pytest.mark.parametrize("seed", range(12))
def test_the_rounding_is_the_nearest_that_cash_and_limits_allow(seed):
    rng = np.random.default_rng(seed)
    prices, lots, value = rng.uniform(5, 90, 7).round(2), rng.choice([1, 10], 7), 20_000
    held, weights, rate = rng.integers(0, 30, 7), rng.dirichlet(np.full(7, 4)), 0.003 * (seed % 2)
    previous = held * prices / value
    cap, group, turnover = weights.max(), weights[:3].sum(), np.abs(weights - previous).sum()
    limits = rr.Constraints(
        upper=cap,
        groups=[rr.Group(NAMES[:3], upper=group)],
        previous=previous,
        max_turnover=turnover,
        costs=rate,
    )
    trades = listed(weights, limits, prices=prices, value=value, lots=lots)

    bought, sold = (weights - previous).clip(0), (previous - weights).clip(0)
    funds = 1 - previous.sum() + sold.sum() * (1 - rate)
    goal = previous - sold + bought * min(1, funds / (bought.sum() * (1 + rate)))
    below = held + np.floor((goal - previous) * value / prices / lots) * lots
    options = np.array([*itertools.product(*zip(below.clip(0), below + lots, strict=True))])
    x = options * prices / value
    moved = np.abs(x - previous).sum(axis=1)
    allowed = (x.sum(axis=1) + rate * moved <= 1) & (x.max(axis=1) <= cap)
    within = allowed & (x[:, :3].sum(axis=1) <= group) & (moved <= turnover)
    best = options[within][((x[within] - goal) ** 2).sum(axis=1).argmin()]
    assert list(trades.table["after"]) == list(best)
    assert 0 <= exact_cash(trades, value, rate) == pytest.approx(trades.cash)


@pytest.mark.parametrize("seed", range(20))
def test_no_account_is_overspent(seed):
    """Shorts, fractions of shares, borrowed money to repay, and costs of up to 5%."""
    rng = np.random.default_rng(seed)
    prices, value = (10 ** rng.uniform(-1, 3, 7)).round(2), 10 ** rng.integers(4, 10)
    weights, previous = (rng.dirichlet(np.ones(7)) * 1.7 - 0.1 for _ in range(2))
    weights[0], weights[1] = 0, weights[0] + weights[1]
    rate, lots = rng.choice([0, 0.001, 0.05]), int(rng.choice([1, 100]))
    limits = rr.Constraints(lower=-1, previous=previous * rng.choice([0.5, 1, 1.3]), costs=rate)
    trades = listed(weights, limits, prices=prices, value=value, lots=lots)
    table = trades.table
    assert exact_cash(trades, value, rate) >= 0
    np.testing.assert_allclose(table["after"] - table["held"], table["trade"], atol=1e-5)
    assert abs(table.at["A", "after"]) < 1
    assert ((table["trade"] % lots == 0) | (table["after"].abs() < 1)).all()
    assert (table["after"] * weights >= 0)[table["after"].abs() >= 1].all()


def test_the_regret_is_that_of_the_rounded_portfolio():
    weights = rr.minimax_regret(rr.MaxReturn(), SCENARIOS).weights
    trades = listed(weights, prices=np.arange(31.0, 38), value=1000, prove=True)
    x = trades.table["after"].to_numpy() * np.arange(31, 38) / 1000
    regret = (MEANS.max(axis=1) - MEANS @ x).max()
    assert (trades.result.lower, trades.result.upper) == pytest.approx((regret, regret))
    assert x.sum() < 1 and trades.notes == ()
    rr.verify(trades.result)


def test_money_that_fits_exactly_is_all_spent():
    trades = listed({"A": 0.3, "B": 0.7}, prices={"A": 0.1, "B": 0.07, "X": 1}, value=1000)
    assert (list(trades.orders["trade"]), trades.cash) == ([3000, 10_000], 0)


def test_what_the_solve_leaves_alone_is_not_traded():
    limits = rr.Constraints(previous={"A": 0.5, "B": 0.5}, costs=0.01)
    prices = dict.fromkeys("ABC", 10)
    trades = listed({"A": 0.5 - 1e-9, "C": 0.5}, limits, prices=prices, value=3100, lots=100)
    assert trades.orders["trade"].to_dict() == {"B": -155, "C": 100}


def test_a_limit_that_no_rounding_meets_is_named():
    limits = rr.Constraints(groups=[rr.Group(["A"], lower=0.5, name="Core")], lower={"B": 0.2})
    prices = dict.fromkeys("ABC", 300)
    weights = {"A": 0.5, "B": 0.2, "C": 0.29}
    trades = listed(weights, limits, prices=prices, value=1000, prove=True)
    assert (list(trades.orders["trade"]), trades.notes) == ([2, 1], ())
    trades = listed(weights, limits, prices=prices | {"A": 1100}, value=1000, prove=True)
    assert "group Core (0.000% against 50.000%)" in trades.notes[0]


def test_a_failure_of_highs_is_not_taken_for_a_limit(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "passModel", lambda *_: highspy.HighsStatus.kError)
    with pytest.raises(rr.SolverError, match="Model error"):
        listed({"A": 0.5, "B": 0.5}, prices=dict.fromkeys("AB", 300), value=1000)


def test_rounding_keeps_the_least_position():
    weights, account = [0.1, 0.8, 0, 0, 0, 0, 0], {"prices": [45, 1, 1, 1, 1, 1, 1], "value": 1000}
    assert listed(weights, **account).table.at["A", "after"] == 2
    assert listed(weights, rr.Constraints(min_position=0.1), **account).table.at["A", "after"] == 3


def test_names_stay_text():
    names = ["=1+1", "a,b", "0005"]
    within = rr.Scenarios([[0.1, 0.2, 0.3]], np.eye(3), assets=names)
    trades = rr.trade_list([0.2, 0.3, 0.5], rr.MaxReturn(), within, prices=[1, 1, 1], value=10)
    rows = list(csv.DictReader(trades.to_csv().splitlines()))
    assert [(row["asset"], row["trade"]) for row in rows] == [
        ("'=1+1", "2"),
        ("a,b", "3"),
        ("0005", "5"),
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prices": {"A": 1}}, "no price above 0 for B"),
        ({"prices": {"A": 1, "B": 0}}, "no price above 0 for B"),
        ({"value": 0}, "value must be above 0"),
        ({"lots": 0.5}, "whole numbers"),
        ({"weights": {"A": 0.7, "B": 0.7}}, "more than the cash"),
    ],
)
def test_faults(change, message):
    given = {"weights": {"A": 0.5, "B": 0.5}, "prices": {"A": 1, "B": 1}, "value": 10}
    with pytest.raises(rr.InputError, match=message):
        listed(**given | change)


@pytest.mark.parametrize(
    ("text", "lots"),
    [
        ('A,"1,250.50"\nB.C,20', {}),
        ("Ticker;Name;Last Price;Lot size\nA;x;1.250,50;100\nB/C;y;20;1", {"A": 100, "B-C": 1}),
        ('Symbol,Quantity,Price\nA,1,"$1,250.50"\nB.C,2,$20\nA,3,"$1,250.50"\nCash,--,--', {}),
        ("Date,A,B.C\n2024-01-15,1200,21\n2024-01-16,1250.5,20", {}),
        ("date,ticker,price\n2024-01-16,A,1250.5\n2024-01-16,B.C,20", {}),
        (
            "date,ticker,close\n2024-01-15,A,1\n2024-01-15,B.C,2\n"
            "2024-01-16,A,1250.5\n2024-01-16,B.C,20",
            {},
        ),
    ],
)
def test_files_of_prices(tmp_path, text, lots):
    (path := tmp_path / "prices.csv").write_text(text)
    assert read_quotes(path, ["A", "B-C", "D"], []) == ({"A": 1250.5, "B-C": 20}, lots)


def test_orders_pay_each_sides_rate_and_impact_but_no_fee_or_penalty():
    limits = rr.Constraints(
        lower=-1,
        previous={"A": 0.15},
        buy_costs=0.006,
        sell_costs=0.001,
        impact=0.02,
        borrow_costs=0.03,
        groups=[rr.Group(["B"], upper=0.5, penalty=0.01)],
    )
    account = {"prices": dict.fromkeys("AB", 10), "value": 10_000, "prove": True}
    trades = listed({"A": -0.1, "B": 0.64}, limits, **account)
    costs = [0.001 * 0.25 + 0.02 * 0.125, 0.006 * 0.64 + 0.02 * 0.512]
    assert list(trades.orders["cost"]) == pytest.approx(10_000 * np.array(costs))
    assert trades.cash == pytest.approx(10_000 * (0.46 - sum(costs)))
    fee, penalty = trades.notes  # and none of a limit that is passed
    assert "short positions, 0.3% of" in fee and "soft limits, 0.14% of" in penalty
    means = rr.Scenarios(MEANS[:1], np.eye(7), assets=NAMES)
    idle = rr.trade_list({"A": 0.15}, rr.MaxReturn(), means, limits, **account).result.upper
    moved = rr.trade_list({"A": -0.1, "B": 0.64}, rr.MaxReturn(), means, limits, **account)
    gain = MEANS[0, :2] @ [-0.25, 0.64] - sum(costs) - 0.003 - 0.0014
    assert idle - moved.result.upper == pytest.approx(gain, abs=1e-7)


def test_no_order_exceeds_max_trade_though_prices_have_moved():
    previous, shares = {"A": 0.5, "B": 0.5}, {"A": 520, "B": 480}
    limits = rr.Constraints(previous=previous, max_trade={"A": 0, "B": 0.107}, costs=0.01)
    account = {"prices": dict.fromkeys("ABC", 10), "value": 10_000, "lots": 10, "shares": shares}
    trades = listed({"A": 0.5, "B": 0.3, "C": 0.2}, limits, **account)
    assert trades.orders["trade"].to_dict() == {"B": -100, "C": 90}


@pytest.mark.parametrize(("penalty", "shares"), [(None, 2), (0.01, 3)])
def test_only_a_hard_linear_limit_steers_the_rounding(penalty, shares):
    limits = rr.Constraints(linear=[rr.Linear({"A": 2}, upper=0.58, penalty=penalty)])
    trades = listed({"A": 0.29}, limits, prices={"A": 100}, value=1000)
    assert trades.table.at["A", "after"] == shares


def test_a_note_tells_a_value_from_its_limit():
    beta = rr.Linear({"A": 1, "B": 3}, lower=1.5, name="beta")
    limits = rr.Constraints(upper={"A": 0}, linear=[beta])
    account = {"prices": {"A": 1, "B": 1}, "value": 1e6, "shares": {"A": 0.5}, "prove": True}
    (note,) = listed({"B": 0.25}, limits, **account).notes
    assert "A (0.00005% against 0.00000%)" in note
    assert "'beta' (0.75 against 1.5)" in note


def test_holdings_outside_the_assets_are_sold_or_kept(tmp_path):
    (path := tmp_path / "held.csv").write_text("asset,weight\nA,0.6\nGONE,0.25\n")
    account = {"prices": {"A": 10, "GONE": 50}, "value": 10_000}

    def trades(unmatched):
        held = rr.read_weights(path, assets=NAMES, unmatched=unmatched)
        return listed({"A": 1}, rr.Constraints(previous=held, sell_costs=0.01), **account)

    sold, kept, dropped = map(trades, ("sell", "keep", "drop"))
    assert sold.orders["trade"].to_dict() == {"GONE": -50, "A": 397}
    assert (sold.orders.at["GONE", "cost"], sold.cash) == pytest.approx((25, 5))
    assert kept.orders["trade"].to_dict() == {"A": 150} and "worth 2,500.00" in kept.notes[0]
    assert dropped.orders["trade"].to_dict() == {"A": 400}
    assert "into cash" in dropped.notes[0] and "no order to sell" in dropped.notes[0]
    del account["prices"]["GONE"]
    with pytest.raises(rr.InputError, match="no price above 0 for GONE"):
        trades("sell")
