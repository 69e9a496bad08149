"""From a committee's files to its regret table and its workbook."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.cli.inputs import simulate, weights_of

HELD = np.array([0.7, 0.3, 0.0])
GREEDY = "solve abc.csv --criterion nominal --objective max-return --no-compare --json"


def sheet(book, name):
    head, *rows = book[name].values
    return pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], head[1:])


def test_the_regret_table_in_json_terminal_and_workbook(run, shared):
    folder = shared / "cases" / "assumptions"
    expected = json.loads((folder / "expected.json").read_text())["2-committee"]
    found = run("solve --json -o result.xlsx", path := folder / "2-committee.xlsx").json
    book = openpyxl.load_workbook("result.xlsx")
    saved = sheet(book, "Regret table")
    for provider, row in expected["regret_table"].items():
        for table in (found["regret_table"][provider], saved.loc[provider]):
            assert {name: table[name] for name in row} == pytest.approx(row, abs=2e-7)
        optimum = found["regret_weights"][f"{provider} optimum"]
        assert optimum == pytest.approx(expected["optima"][provider], abs=1e-4)
    assert found["worst_scenarios"]["minimax"] == ["Provider A", "Provider B", "Provider C"]
    assert "classical" in saved and found["annual"]
    weights = sheet(book, "Weights")
    assert weights["Weight"].to_dict() == pytest.approx(expected["weights"], abs=1e-4)
    assert weights["Current"].to_dict() == pytest.approx(expected["current"])
    assert list(weights["Maximum"]) == pytest.approx(expected["upper"])
    assumed = sheet(book, "Assumptions")
    np.testing.assert_allclose(assumed[expected["scenarios"]].T, expected["means"])
    covariance = sheet(book, "Correlations") * np.outer(*[assumed["Volatility"]] * 2)
    np.testing.assert_allclose(covariance, expected["covariance"], atol=1e-9)
    assert all("%" in book[name]["B2"].number_format for name in ("Weights", "Regret table"))
    outcome = run("solve", path)
    assert re.search(r"^Provider D +0.17% +\*0.86% ", outcome.out, re.MULTILINE)
    assert "Provider A, Provider B and Provider C tie for the worst" in outcome.prose
    assert "the maximum of Real assets" in outcome.prose


def test_names_stay_text_in_a_workbook_that_can_be_read_back(run):
    names = ["=1+1", "#N/A!", "B\x1b"]
    simulate(names).to_csv("odd.csv")
    run("solve odd.csv --set scenarios -o odd.xlsx")
    book = openpyxl.load_workbook("odd.xlsx")
    assert {cell.data_type for page in book for row in page for cell in row} == {"s", "n"}
    assert list(sheet(book, "Weights").index) == ["=1+1", "#N/A!", r"B\x1b"]
    found = run("solve abc.csv --json --no-compare -o abc.xlsx").json
    audited = run("audit abc.csv --weights abc.xlsx --json --no-compare").json
    assert audited["weights"] == pytest.approx(found["weights"])


def test_numbers_are_called_annual_only_if_they_are_known_to_be(run):
    path = Path("problem.toml")
    assert "a year" in run("solve problem.toml").prose
    path.write_text(re.sub(r"(?m)^annual.*", "", path.read_text()))
    prose = run("solve problem.toml").prose
    assert "a period" in prose and "a year" not in prose and "annual" not in prose
    assert "net of trading costs" in prose
    assert run("solve problem.toml --json").json["unit"] == "return a period"


@pytest.mark.parametrize(
    ("flags", "loosened"),
    [
        ("--max-weight 20% --max-turnover 1 --min-weight 1%", None),
        (
            "--max-weight 30%",
            "--max-weight loosens the maxima in problem.toml: Gold from 25% to 30%.",
        ),
        ("--min-weight -10%", "every asset from 0% to -10%"),
        ("--max-turnover inf", "from 100% to unlimited"),
        ("--budget 90%", "the budget in problem.toml: from 100% to 90%"),
    ],
)
def test_a_flag_that_loosens_a_file_says_which_limit(run, flags, loosened):
    Path("held.csv").write_text("asset,weight\nEquities,0.3\nBonds,0.3\nCash,0.4\n")
    warnings = run(f"solve problem.toml --previous held.csv --json --no-compare {flags}").json[
        "warnings"
    ]
    assert [loosened in warning for warning in warnings] == [True] * bool(loosened)


def test_a_group_takes_names_with_commas_or_the_name_of_the_policy_s(run):
    simulate(["Equity, US", "Equity, EU", "Equity"]).to_csv("abc.csv")
    for names in ("Equity, US,Equity, EU", '"Equity, US","Equity, EU"'):
        found = run(GREEDY, "--group", f"{names}<=60%").json
        np.testing.assert_allclose(weights_of(found), [0.6, 0, 0.4], atol=1e-6)
    simulate(["A,B", "A", "B"]).to_csv("abc.csv")
    assert "double quotes" in run(GREEDY, "--group", "A,B<=60%", status=2).err
    found = run("solve problem.toml --json --no-compare --group", "real assets<=5%").json
    assert found["weights"]["Property"] + found["weights"]["Gold"] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("flags", "active"),
    [("--max-active 10%", [0.1, -0.1, 0]), ("--active-group=-5%<=B<=5%", [0.05, -0.05, 0])],
)
def test_active_limits(run, flags, active):
    found = run(f"{GREEDY} --benchmark held.csv {flags}").json
    np.testing.assert_allclose(weights_of(found) - HELD, active, atol=1e-6)


def test_a_very_cautious_active_utility_holds_the_benchmark(run):
    found = run(
        "solve abc.csv --criterion nominal --active --benchmark held.csv --risk-aversion 1e5 --json"
    ).json
    np.testing.assert_allclose(weights_of(found), HELD, atol=1e-3)
    assert found["objective"]["active"] and found["comparison"]["benchmark"]["tracking_error"] == 0
    assert "Give --benchmark" in run("solve abc.csv --active", status=2).err


def test_a_house_rule_costs_regret_only_against_a_rival_who_is_free_of_it(run):
    Path("two.toml").write_text("""
        version = 1
        assets = ["A", "B"]
        objective.kind = "max-return"
        [uncertainty]
        kind = "scenarios"
        means = [[0.3, 0], [0, 0.1]]
        covariance = [[1, 0], [0, 1]]
    """)
    line = "solve two.toml --max-weight 60% --json --no-compare"
    # Both hold 60% of A at most: regret is the larger of 0.3 (0.6 − x) and 0.1 (x − 0.4).
    assert run(line).json["upper"] == pytest.approx(0.015)
    found = run(f"{line} --rival-constraints base").json
    assert [found["upper"], found["regret_table"]["Scenario 1"]["minimax"]] == pytest.approx(
        [0.12] * 2
    )
