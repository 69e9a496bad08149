"""Flags for costs and soft limits, and holdings outside the data."""

from pathlib import Path

import pytest

import rrcone as rr

PROBLEM = """version = 1
criterion = "nominal"
{top}
assets = ["A", "B", "C"]
[objective]
kind = "max-return"
[uncertainty]
kind = "scenarios"
means = [[0.02, 0.05, 0.1]]
volatilities = [0.2, 0.2, 0.2]
correlations = [[1], [0, 1], [0, 0, 1]]
[constraints]
{limits}
"""
SOLVE = "solve p.toml --no-compare --json"
TRADES = "--trades t.csv --prices quotes.csv"


@pytest.fixture(autouse=True)
def files(folder):
    state()
    Path("quotes.csv").write_text("asset,price\nA,10\nB,10\nC,10\n")
    Path("broker.csv").write_text("Symbol,Quantity,Market Value\nA,800,$8000\nGONE,40,$2000\n")


def state(top="", limits=""):
    Path("p.toml").write_text(PROBLEM.format(top=top, limits=limits))


# Moving a unit from A to C gains 0.08, and from B to C 0.05.
@pytest.mark.parametrize(
    ("flags", "bought"),
    [
        ("--buy-costs 4% --sell-costs 2%", 0.7),
        ("--impact 0.5 --impact-power 2 --group B>=30%", 0.04),
        ("--max-trade 10%", 0.1),
        ("--max-turnover 20% --turnover-penalty 3%", 0.7),
        ("--group C<=20% --group-penalty 4%", 1),
        ("--min-weight -1 --borrow-costs 9%", 1),
    ],
)
def test_each_flag_reaches_the_solve(run, flags, bought):
    weights = run(f"{SOLVE} --previous held.csv {flags}").json["weights"]
    assert weights["C"] == pytest.approx(bought, abs=1e-5)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SOLVE} --impact 1%", "--impact is measured from the previous weights. Give --previous"),
        (f"{SOLVE} --impact-power 2", "it belongs to --impact"),
        (f"{SOLVE} --turnover-penalty 1%", "Give --max-turnover too"),
        (f"{SOLVE} --group-penalty 1%", "it belongs to --group"),
        (f"{SOLVE} --previous broker.csv", "'sell' adds orders to sell them and 'keep'"),
        (f"{SOLVE} --previous broker.csv --unmatched sell --max-turnover 10%", "turnover of 0.2,"),
        ("backtest abc.csv --max-trade 1%", "unless you add --sequential"),
    ],
)
def test_faults(run, line, message):
    assert message in " ".join(run(line, status=2).err.split())


def test_a_flag_that_softens_a_files_limit_warns(run):
    state(limits='previous = "held.csv"\nmax_turnover = 0.2\nmax_trade = 0.1')
    trade, turnover = run(f"{SOLVE} --turnover-penalty 1% --max-trade 20%").json["warnings"]
    assert "--max-trade loosens" in trade and "--turnover-penalty softens" in turnover


@pytest.mark.parametrize("in_file", [False, True])
@pytest.mark.parametrize(
    ("unmatched", "orders"),
    [("sell", {"GONE": -40, "A": -50, "C": 250}), ("keep", {"A": -200, "C": 200})],
)
def test_holdings_outside_the_data(run, in_file, unmatched, orders):
    """Half of what is managed may be turned over: 5,000 with GONE, and 4,000 without."""
    flags = f"--previous broker.csv --unmatched {unmatched} --max-turnover 50%"
    if in_file:
        state(f'unmatched = "{unmatched}"', 'previous = "broker.csv"\nmax_turnover = 0.5')
    found = run(f"{SOLVE} {TRADES} {'' if in_file else flags}").json
    assert {name: row["trade"] for name, row in found["trades"]["orders"].items()} == orders
    assert found["trades"]["cash"] == 0 and found["warnings"] == []
    assert any("'GONE'" in note for note in found["notes"])


def test_a_problem_file_counts_the_sale_and_dropping_warns(run):
    state('unmatched = "sell"', 'previous = "broker.csv"\nmax_turnover = 0.5')
    assert rr.read_problem("p.toml").constraints.max_turnover == pytest.approx(0.3)
    state('unmatched = "drop"', 'previous = "broker.csv"')
    assert "no order to sell" in rr.read_problem("p.toml").warnings[-1]
    state()
    warnings = run(f"{SOLVE} --previous broker.csv --unmatched drop").json["warnings"]
    assert "--unmatched drop turns 'GONE' into cash" in warnings[-1]
