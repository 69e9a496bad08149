from pathlib import Path

import pandas as pd
import pytest

import rrcone as rr

SOLVE = "solve abc.csv --set box --no-compare --json --trades t.csv"
PRICES = {"A": 90.0, "B": 25.5, "C": 7.25}


@pytest.fixture(autouse=True)
def quotes(folder):
    Path("two.csv").write_text("A,90\nB,25.5\n")
    Path("quotes.csv").write_text(
        "asset,price\n" + "".join(f"{a},{p}\n" for a, p in PRICES.items())
    )


def spent(costs=0.0):
    orders = pd.read_csv("t.csv", index_col="asset")
    amounts = orders["trade"] * pd.Series(PRICES)
    return orders, amounts.sum() + costs * amounts.abs().sum()


def test_a_list_from_cash_is_audited_as_it_is_proved(run):
    found = run(f"{SOLVE} --prices quotes.csv --value 50000 --lots 10").json
    (orders, money), trades = spent(), found["trades"]
    assert (orders["trade"] % 10 == 0).all() and 49_000 < money <= 50_000
    assert trades["cash"] == pytest.approx(50_000 - money)
    (orders["after"] * pd.Series(PRICES) / 50_000).dropna().to_csv("rounded.csv")
    audit = run("audit abc.csv --set box --no-compare --json --weights rounded.csv").json
    assert trades["regret"]["upper"] == pytest.approx(audit["upper"], rel=1e-4)
    assert trades["regret"]["upper"] != pytest.approx(found["upper"], rel=1e-4)


def test_a_brokers_positions_give_the_shares_and_the_value(run):
    Path("broker.csv").write_text(
        'Symbol,Quantity,Market Value\nA,300,"$26,000"\nB,7,$180\nCash,--,"$9,000"\n'
    )
    line = SOLVE.replace(" --json", "") + " --previous broker.csv --costs 0.2% --prices quotes.csv"
    outcome = run(f"{line} --max-weight 40%")
    orders, money = spent(0.002)
    assert orders["held"].to_dict() == {"A": 300, "B": 7, "C": 0} and -100 < money <= 0
    assert orders.index[0] == "A" and "Maximum regret after the trades" in outcome.prose


def test_a_problem_file_describes_the_account(run):
    Path("u.csv").write_text('asset,mean,price\nA,0.05,"1,250.00"\nB,0.04,20\n')
    Path("p.toml").write_text(
        'version = 1\n[universe]\nfile = "u.csv"\n[uncertainty]\nkind = "scenarios"\n'
        "means = [[0.05, 0.04]]\ncovariance = [[0.04, 0], [0, 0.04]]\n"
        '[objective]\nkind = "min-variance"\n'
        '[trades]\nvalue = 10_000\nprices = { column = "price" }\nlots = { B = 100 }\n'
    )
    file = rr.read_problem("p.toml")
    problem = file.objective, file.uncertainty, file.constraints
    assert list(rr.trade_list([0.5, 0.4], *problem, **file.trades).table["trade"]) == [4, 200]
    orders = run("solve p.toml --json --trades t.csv --value 20000").json["trades"]["orders"]
    assert {name: order["trade"] for name, order in orders.items()} == {"A": 8, "B": 500}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--value 1000", "Add --prices"),
        ("--prices quotes.csv", "Add --value"),
        ("--prices two.csv --value 1000", "--prices has no price above 0 for C"),
        ("--prices held.csv --value 1000", "Cannot tell a price to trade at among B 'weight'"),
        ("--prices quotes.csv --value 1000 --lots 0", "--lots must be whole"),
        ("--prices quotes.csv --value 1000 --budget 1.3", "never borrows"),
        ("--prices quotes.csv --value 1000 --trades quotes.csv", "overwrite an input"),
        ("--prices quotes.csv --value 1000 --output t.csv", "same file"),
    ],
)
def test_faults_come_before_the_solve(run, monkeypatch, flags, message):
    monkeypatch.delattr(rr, "minimax_regret")
    assert message in " ".join(run(f"{SOLVE} {flags}", status=2).err.split())
