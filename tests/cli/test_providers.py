"""A stated layout, mappings and gaps, and the way to them from a refusal."""

import json
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr

NORTH = "Line,Ten,Swing,,,\nShares,7,16,1,,\nBonds,3,5,0.2,1,\nLand,5,10,0.5,0.1,1\n"
SOUTH = "Line;View\nDebt;4,0%\nStocks;6,0%\nTimber;9,0%\n"
PROBLEM = """version = 1
[[providers]]
name = "North"
file = "north.csv"
names = "A2:A4"
returns = "Ten"
basis = "arithmetic"
unit = "percent"
volatilities = "C2:C4"
correlations = "D2:F4"
[[providers]]
name = "South"
file = "south.csv"
names = "Line"
returns = "B2:B4"
basis = "compound"
[mapping]
Equity = { North = "Shares", South = "Stocks" }
Bonds = { South = "Debt" }
Land = {}
[constraints]
upper = 0.6
"""


@pytest.fixture
def undrawn(monkeypatch):
    """These tests read a paper's words, and drawing its figures takes most of the time."""
    monkeypatch.setattr("rrcone.report.page._figures", lambda *_: defaultdict(list))


def problem(gaps="fill", old="", new=""):
    Path("north.csv").write_text(NORTH)
    Path("south.csv").write_text(SOUTH)
    assert old in PROBLEM
    Path("p.toml").write_text(f'gaps = "{gaps}"\n' * bool(gaps) + PROBLEM.replace(old, new, 1))
    return "p.toml"


def test_a_stated_layout_is_mapped_converted_and_filled():
    file = rr.read_problem(problem())
    returns, deviations = file.assumptions.returns, np.array([0.16, 0.05, 0.1])
    assert list(returns.index) == ["Equity", "Bonds", "Land"]
    assert returns["North"].tolist() == pytest.approx([0.07, 0.03, 0.05])
    gross = 1 + returns["South"].to_numpy()
    medians = gross / np.sqrt(1 + (deviations / gross) ** 2) - 1
    assert [*medians[:2], gross[2]] == pytest.approx([0.06, 0.04, 1.05])
    correlations = np.array([[1, 0.2, 0.5], [0.2, 1, 0.1], [0.5, 0.1, 1]])
    expected = correlations * np.outer(deviations, deviations)
    assert np.asarray(file.uncertainty.fixed_covariance) == pytest.approx(expected)
    assert "South has no forecast for Land" in file.warnings[0]


def test_the_paper_says_what_was_dropped(run, undrawn):
    run(f"solve {problem('drop')} --report paper.html --output result.xlsx")
    paper = Path("paper.html").read_text(encoding="utf-8")
    assert "Left out Land, which South does not cover" in paper
    assert "south.csv, B2:B4" in paper


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("", "", 'no return for Land.*gaps = "drop".*gaps = "fill"'),
        ('basis = "compound"', "", r"providers\[2\].basis is missing"),
        ('unit = "percent"', "", "cell B2: '7' has no percent sign"),
        ('"percent"', '"fraction"', "B2:B4 500% a year"),
        ('"Ten"', '"B2:B3"', "B2:B3 has 2 cells"),
        ('"Ten"', '"Tenn"', "Did you mean 'Ten'"),
        ('"D2:F4"', '"C2:F4"', "3 rows and 4 columns"),
        ('"Stocks"', '"Stock"', "South has no 'Stock'. Did you mean 'Stocks'"),
    ],
)
def test_a_slip_is_named(old, new, message):
    with pytest.raises(rr.InputError, match=message):
        rr.read_problem(problem(None, old, new))


def test_python_states_a_layout_too():
    problem()
    north = {"name": "N", "file": "north.csv", "names": "Line", "returns": "Ten", "unit": "percent"}
    north |= {"basis": "arithmetic", "volatilities": "Swing", "correlations": "D2:F4"}
    given = rr.read_assumptions(providers=[north], assets=["Land", "Shares"])
    assert given.returns["N"].to_dict() == pytest.approx({"Land": 0.05, "Shares": 0.07})
    assert given.correlations["Correlations"].iloc[0, 1] == 0.5


@pytest.mark.parametrize(("gaps", "south"), [("Fill", [0.06, 0.04, 0.05]), ("drop", [0.06, 0.04])])
def test_a_setting_says_what_to_do_with_gaps(gaps, south):
    path = Path("book.csv")
    path.write_text(
        f"Gaps,{gaps}\n\nAsset class,North,South,Volatility\nA,7%,6%,16%\nB,3%,4%,5%\nC,5%,,10%\n"
        "\nCorrelations,A,B,C\nA,1,0,0\nB,0,1,0\nC,0,0,1\n"
    )
    assert rr.read_assumptions(path).returns["South"].tolist() == pytest.approx(south)


def test_a_written_file_solves_to_the_same_result(run):
    run("template book.xlsx")
    run("inspect book.xlsx --write p.toml")
    assert "[[providers]]" in Path("p.toml").read_text(encoding="utf-8")
    found, stated = (run(f"solve {file} --json").json for file in ("book.xlsx", "p.toml"))
    assert stated["weights"] == pytest.approx(found["weights"], abs=1e-6)
    assert "exists" in run("inspect book.xlsx --write p.toml", status=2).err


def test_a_written_file_keeps_the_cap_and_leaves_out_fees_and_liabilities(run):
    Path("book.csv").write_text(
        "Maximum volatility,10%\n\nAsset class,North,South,OCF,Volatility\nA,7%,6%,0.2%,16%\n"
        "B,3%,4%,0.1%,5%\nLiabilities,4%,4%,,9%\n\nCorrelations,A,B\nA,1,0\nB,0,1\n"
    )
    said = " ".join(run("inspect book.csv --write p.toml").err.split())
    assert "Did not deduct the fees in 'OCF'" in said
    assert "Liabilities" in said
    for given in (rr.read_assumptions("book.csv"), rr.read_problem("p.toml").assumptions):
        assert given.objective.max_variance == pytest.approx(0.01)
        assert (given.assets, given.scenarios) == (("A", "B"), ("North", "South"))


@pytest.mark.parametrize("name", ["11-names-differ", "13-sheet-choice"])
def test_shared_cases(run, shared, name):
    cases = shared / "cases/providers"
    case = json.loads((cases / "expected.json").read_text())[name]
    found = run("solve --json", cases / case["files"][0], *case.get("flags", ())).json
    assert found["weights"] == pytest.approx(case["weights"], abs=case["tolerance"])


def settled(text, *lines):
    """Remove the # from each line that starts so, as the file's comment asks."""
    for line in lines:
        text = re.sub(rf"^# (?={re.escape(line)})", "", text, flags=re.M)
    return text


def test_each_candidate_of_a_long_table_has_its_own_names(run):
    Path("book.csv").write_text(
        "Provider,Asset,Currency,Return,Volatility\nNorth,A,USD,7%,16%\nNorth,B,USD,3%,5%\n"
        "South,B,EUR,4%,5%\nSouth,A,EUR,6%,16%\n\nCorrelations,A,B\nA,1,0\nB,0,1\n"
    )
    run("inspect book.csv --write p.toml")
    Path("p.toml").write_text(settled(Path("p.toml").read_text("utf-8"), 'basis = "arith'), "utf-8")
    returns = rr.read_problem("p.toml").assumptions.returns
    assert returns.to_dict("list") == {"North": [0.07, 0.03], "South": [0.06, 0.04]}


def test_five_real_providers_reach_a_paper(run, shared, undrawn):
    run("inspect --write p.toml", shared / "data/providers/five-providers-2019.xlsx")
    text = Path("p.toml").read_text(encoding="utf-8")
    text = settled(text, 'returns = "B3:', "[mapping]")
    providers = re.findall(r'^name = "(.*)"', text, re.M)
    lines = {
        "Shares": "US Large|U.S. Large Cap Equity|U.S. Large Cap|US large cap equities|"
        "US Equity - Large Cap",
        "Bonds": "US Aggregate|U.S. Aggregate|U.S. Aggregate Bonds|US aggregate bonds|"
        "US Corporate Bonds - Core",
    }
    for asset, names in lines.items():
        pairs = zip(providers, names.split("|"), strict=True)
        text += (
            f"{asset} = {{ {', '.join(f'{json.dumps(p)} = {json.dumps(n)}' for p, n in pairs)} }}\n"
        )
    Path("p.toml").write_text(text, encoding="utf-8")
    run("solve p.toml --report paper.html")
    paper = Path("paper.html").read_text(encoding="utf-8")
    assert len(providers) == 5
    assert all(provider in paper for provider in providers)
    assert "arithmetic returns of JPM Matrix from JPM Matrix, D9:D64" in paper


def test_a_real_workbook_of_many_sheets_reaches_a_paper(run, shared, undrawn):
    run("inspect --write p.toml", shared / "data/providers/research-affiliates-2024.xlsx")
    text = Path("p.toml").read_text(encoding="utf-8")
    Path("p.toml").write_text(settled(text, 'returns = "F5:', 'basis = "compound"'), "utf-8")
    run("solve p.toml --report paper.html")
    paper = Path("paper.html").read_text(encoding="utf-8")
    assert "compound returns of Expected Returns from Expected Returns, F5:F42" in paper
