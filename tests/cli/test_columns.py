"""Stated columns and trade prices, as a user gives them."""

import json
from pathlib import Path

import pytest

import rrcone as rr

SOLVE = "--set box --no-compare --json --trades t.csv"
ODD = "Konto,Titel,Kurz,Alt,Neu\n1,Alder,A,500,100\n1,Birch,B,500,300\n"


def prices_of(outcome):
    return {name: order["price"] for name, order in outcome.json["trades"]["orders"].items()}


def test_the_desks_prices(run, shared):
    folder = shared / "cases" / "desk-files"
    cases = json.loads((folder / "expected.json").read_text(encoding="utf-8")).values()
    cases = [case for case in cases if case["kind"] == "trade-prices"]
    assert len(cases) >= 5
    for case in cases:
        path = folder / case["files"][0]
        more = ["--previous", path] if case.get("previous") else ["--value", 100_000]
        outcome = run(
            f"solve {SOLVE} --max-weight 34%", folder / "history.csv", "--prices", path, *more
        )
        assert prices_of(outcome) == pytest.approx(case["prices"], rel=1e-9), path.name


@pytest.mark.parametrize(
    "flags",
    [
        "--name-column Kurz --value-column neu",
        "--name-column C --value-column E",
        "--name-column previous:C --value-column previous:Neu",
    ],
)
def test_columns_of_holdings_leave_the_history_alone(run, flags):
    Path("odd.csv").write_text(ODD)
    line = (
        f"solve abc.csv --set box --no-compare --json --previous odd.csv --max-turnover 0 {flags}"
    )
    assert run(line).json["weights"] == pytest.approx({"A": 0.25, "B": 0.75, "C": 0}, abs=1e-6)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--value-column (of A 'Konto', D 'Alt', E 'Neu')"),
        ("--benchmark odd.csv --value-column E", '"previous:E" or --value-column "benchmark:E"'),
        ("--value-column Nope", "fits none of abc.csv, odd.csv"),
        ("--value-column previous:Nope", "Give one of A 'Konto'"),
        ("--value-column benchmark:E", "no file of benchmark"),
    ],
)
def test_refusals_lead_to_the_flags(run, flags, message):
    Path("odd.csv").write_text(ODD)
    outcome = run(f"solve abc.csv --set box --previous odd.csv {flags}", status=2)
    assert message in " ".join(outcome.err.split())


def test_a_letter_that_suits_a_long_history_too_is_refused(run):
    Path("odd.csv").write_text(ODD)
    Path("long.csv").write_text("day,t,x,y\n2024-01-15,A,1.5,2.5\n2024-01-16,A,1.5,2.5\n")
    outcome = run("audit long.csv --weights odd.csv --value-column D", status=2)
    assert '"history:D" or' in " ".join(outcome.err.split())


@pytest.mark.parametrize(
    "flags",
    [
        "--value-column mid --name-column previous:C --value-column previous:Neu",
        "--name-column history:B --value-column history:D --name-column Kurz --value-column Neu",
    ],
)
def test_columns_of_a_history_beside_those_of_holdings(run, flags):
    Path("odd.csv").write_text(ODD)
    rows = (
        f"2024-01-{day},{name},7.5,{20 + (day * step) % 7 / 10}\n"
        for day in range(10, 30)
        for name, step in (("A", 2), ("B", 3))
    )
    Path("long.csv").write_text("day,t,bid,mid\n" + "".join(rows))
    line = "solve long.csv --set box --no-compare --json --previous odd.csv --max-turnover 0"
    outcome = run(f"{line} {flags}")
    assert outcome.json["weights"] == pytest.approx({"A": 0.25, "B": 0.75}, abs=1e-6)
    assert "column 'mid'" in " ".join((outcome.out + outcome.err).split())


def test_prices_are_held_against_the_holdings(run):
    Path("held.csv").write_text("Symbol,Quantity,Market Value\nA,10,900\nB,10,100\n")
    Path("q.csv").write_text("asset,x,y\nA,13500,81\nB,10,10\nC,5,5\n")
    line = f"solve abc.csv {SOLVE} --previous held.csv --prices q.csv --max-weight 40%"
    assert "B 'x', C 'y'" in " ".join(run(line, status=2).err.split())
    assert "13,500 against 90" in " ".join(run(f"{line} --price-column x", status=2).err.split())
    outcome = run(f"{line} --price-column C")
    assert prices_of(outcome) == {"A": 81, "B": 10, "C": 5}
    assert "81 against 90" in outcome.out and "column 'y'" in outcome.out


def test_the_twins_in_toml_and_python():
    Path("odd.csv").write_text(ODD)
    Path("q.csv").write_text("asset,x,y\nA,1,50\nB,1,20\n")
    text = (
        'version = 1\nassets = ["A", "B"]\n[uncertainty]\nkind = "scenarios"\n'
        "means = [[0.05, 0.04]]\ncovariance = [[0.04, 0], [0, 0.04]]\n"
        '[objective]\nkind = "min-variance"\n'
        '[trades]\nprices = "q.csv"\nprice_column = "y"\n[constraints]\nprevious = '
    )
    held = '{ file = "odd.csv", name_column = "C", value_column = "Neu" }'
    for faulty, message in (
        (text + '"odd.csv"', 'previous as { file = "odd.csv", name_column'),
        (text.replace('price_column = "y"\n', "") + held, "with trades.price_column"),
    ):
        Path("p.toml").write_text(faulty)
        with pytest.raises(rr.InputError, match=message):
            rr.read_problem("p.toml")
    Path("p.toml").write_text(text + held)
    file = rr.read_problem("p.toml")
    assert dict(file.constraints.previous) == {"A": 0.25, "B": 0.75}
    assert file.trades["prices"] == {"A": 50, "B": 20}
    account = {"prices": "q.csv", "price_column": "y", "value": 1000, "prove": False}
    trades = rr.trade_list([0.5, 0.5], file.objective, file.uncertainty, **account)
    assert list(trades.table["trade"]) == [10, 25]
