"""Candidate mixes, providers left out, fees and liabilities, on two assets with closed forms."""

from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook

import rrcone as rr
from rrcone.report import compare, providers
from tests.data.assumptions.books import workbook

RETURNS = "Asset class|North|South|West|Fee\nShares|7%|9%|6%|0.5%\nBonds|3%|3%|4%|0.1%\n"
OWED = "Liabilities|4%|5%|6%\n"
RISK = """Asset class|Volatility|Shares|Bonds|Liabilities
Shares|20%|1
Bonds|10%|0|1
Liabilities|12%|0.1|0.8|1
"""
POLICY = (
    "Asset class|Max|Current|Mix A|Mix 2|Bold\nShares|70%|50%|40%|30%|80%\nBonds||50%|60%|70%|20%"
)
SPREADS, CURVE = np.array([0.04, 0.06, 0.02]), 2 * (0.04 + 0.01)


def best(spread, ratio=np.inf):
    """Where the slope of utility in the weight of shares is 0. Regret is CURVE times a square."""
    return (spread + 4 * 0.01 + 4 * (0.0024 - 0.0096) / ratio) / (2 * CURVE)


def book(settings="", **sheets):
    sheets = {"Returns": RETURNS + OWED, "Risk": RISK, "Policy": POLICY} | sheets
    return workbook("b.xlsx", **sheets, **({"Settings": settings} if settings else {}))


def test_mixes_and_each_provider_left_out(run):
    book()
    found = run("solve b.xlsx --json").json
    assert list(found["regret_table"]) == ["North", "South", "West"]
    for name, x in {"Mix A": 0.4, "Mix 2": 0.3, "Bold": 0.8}.items():
        regrets = [row[name] for row in found["regret_table"].values()]
        assert regrets == pytest.approx(CURVE * (x - best(SPREADS)) ** 2, abs=1e-7)
        assert bool(found["comparison"][name.replace(" ", "_")]["breaks"]) == (x > 0.7)
    for i, row in enumerate(found["without"].values()):
        rest = best(np.delete(SPREADS, i))
        assert row["weights"]["Shares"] == pytest.approx(x := rest.mean(), abs=1e-4)
        for key, optima in (("among_rest", rest), ("against_all", best(SPREADS))):
            assert row[key]["upper"] == pytest.approx(CURVE * max((x - optima) ** 2), abs=1e-6)
    assert i == 2
    notes = " ".join(found["notes"])
    assert "--deduct-fees" in notes and "--funded-ratio" in notes


def test_python_leaves_each_out_and_renames_a_mix_that_clashes():
    given = rr.read_assumptions(book())
    result, mixes = rr.minimax_regret(*given.problem), {"classical": [0.1, 0.9]}
    found = compare(result, baselines=["classical"], frontier=False, mixes=mixes, without_each=True)
    assert [p.name for p in found.portfolios[1:]] == ["classical (mix)", "classical"]
    assert [row.weights[0] for row in found.left_out] == pytest.approx([0.4, 0.35, 0.45], abs=1e-4)


def test_a_forecast_is_no_mix_and_a_short_mix_no_forecast():
    returns = "Asset class|North|Option B|Boom|Mix C\nShares|7%|9%|70%|6%\nBonds|3%|3%|30%|4%"
    given = rr.read_assumptions(book(Returns=returns))
    assert (given.scenarios, list(given.mixes)) == (
        ("North", "Option B"),
        ["Mix A", "Mix 2", "Bold"],
    )
    assert all(name in " ".join(given.warnings) for name in ("Boom", "Mix C"))


@pytest.mark.parametrize("way", ["flags", "settings", "written", "flags on a file"])
def test_the_surplus_net_of_fees_without_a_provider(run, way):
    flags = "--funded-ratio 80% --deduct-fees --without west"
    settings = "Setting|Value\nFunded ratio|80%\nDeduct fees|Yes\nWithout providers|West"
    book(settings * (way in ("settings", "written")))
    file = "p.toml" if way in ("written", "flags on a file") else "b.xlsx"
    if file == "p.toml":
        run("inspect b.xlsx --write p.toml")
        assert "[[providers]]" in Path(file).read_text()
    found = run(f"solve {file} --json --output r.json {flags * way.startswith('flags')}").json
    optima = best(SPREADS[:2] - 0.004, 0.8)
    x = optima.mean()
    assert found["weights"] == pytest.approx({"Shares": x, "Bonds": 1 - x}, abs=1e-4)
    assert found["upper"] == pytest.approx(CURVE * (x - optima[0]) ** 2, rel=1e-3)
    own, mean = found["comparison"]["minimax_regret"], 0.075 * x + 0.029 * (1 - x)
    variance = 0.04 * x**2 + 0.01 * (1 - x) ** 2
    assert [own["expected_return"], own["volatility"] ** 2] == pytest.approx([mean, variance], 1e-4)
    variance += 0.0144 / 0.64 - 2 * (0.0024 * x + 0.0096 * (1 - x)) / 0.8
    surplus = {"expected_return": mean - 0.045 / 0.8, "volatility": variance**0.5}
    assert found["surplus"] == pytest.approx(surplus | {"funded_ratio": 0.8}, abs=1e-5)
    assert own["tracking_error"] is None and "Mix_A" in found["comparison"]
    assert "surplus utility" in run("verify r.json").prose


def test_a_saved_surplus_is_told_as_it_first_was(run):
    book()
    said = run("solve b.xlsx --funded-ratio 80% --deduct-fees --no-compare --output r.json").prose
    found = compare(rr.load("r.json"), baselines=(), frontier=False)
    told = dict(providers.basis(found))
    assert [*told] == ["Liabilities", "Fees"] and all(text in said for text in told.values())
    checked = run("verify r.json").prose
    objective = checked[checked.index("Objective: surplus") : checked.index("Maximum regret")]
    assert objective in said and found.result.tracking_error is None
    Path("r.json").write_text(Path("r.json").read_text().replace('ratio": 0.8', 'ratio": 0'))
    with pytest.raises(rr.InputError, match="damaged: funded_ratio"):
        rr.load("r.json")


def test_the_liabilities_follow_the_order_of_the_sets_assets():
    goal = rr.read_assumptions(book(), funded_ratio=0.8).objective
    result = rr.nominal(goal, {"Bonds": 0.03, "Shares": 0.07}, np.diag([0.01, 0.04]))
    assert [*result.objective.liabilities.covariances.values()] == pytest.approx([0.0096, 0.0024])


def test_a_mapping_neither_loses_nor_buys_the_liabilities():
    for more in ({}, {"Liabilities": {}}):
        mapping = {"Shares": {}, "Bonds": {}} | more
        given = rr.read_assumptions(book(), mapping=mapping, funded_ratio=0.8)
        assert given.liabilities.hedge == pytest.approx({"Shares": 0.075, "Bonds": 1.2})
        assert rr.read_assumptions("b.xlsx", mapping=mapping).assets == ("Shares", "Bonds")


def test_a_provider_that_is_left_out_lends_the_only_risk():
    shared = {"file": book(), "sheet": "Returns", "names": "A2:A4", "basis": "arithmetic"}
    risk = {"volatilities": "Risk!B2:B4", "correlations": "Risk!C2:E4"}
    each = [
        shared | risk | {"name": "North", "returns": "B2:B4"},
        shared | {"name": "South", "returns": "C2:C4"},
    ]
    given = rr.read_assumptions(providers=each, without_providers=["North"], funded_ratio=1)
    assert given.scenarios == ("South",)
    assert given.liabilities.hedge == pytest.approx({"Shares": 0.06, "Bonds": 0.96})


def test_fees_come_off_the_converted_return_and_not_off_a_net_one():
    book(Returns=RETURNS.replace("North", "North compound").replace("South", "South net return"))
    gross, net = (rr.read_assumptions("b.xlsx", deduct_fees=on).returns for on in (False, True))
    assert np.allclose(gross - net, [[0.005, 0, 0.005], [0.001, 0, 0.001]], rtol=0, atol=1e-12)


@pytest.mark.parametrize("cells", [("0.005", "0.001"), ("0.5", "0.1")])
def test_the_size_of_bare_fees_settles_their_unit(cells):
    book(Returns=RETURNS.replace("0.5%", cells[0]).replace("0.1%", cells[1]))
    given = rr.read_assumptions("b.xlsx", deduct_fees=True)
    assert given.fees == pytest.approx({"Shares": 0.005, "Bonds": 0.001})
    assert "no unit, as 0.50%" in " ".join(given.notes)


@pytest.mark.parametrize(
    ("flags", "sheets", "said"),
    [
        ("--without Nort", {}, "--without names 'Nort', which is no provider"),
        ("--without North,South --without West", {}, "leaves no provider"),
        ("--funded-ratio 90", {}, "such as 0.9"),
        ("--funded-ratio 1", {"Returns": RETURNS}, "Liabilities"),
        ("--funded-ratio 1 --objective sharpe", {}, "surplus's utility"),
        ("--funded-ratio 1 --criterion worst-case", {}, "surplus's utility"),
        ("--funded-ratio 1", {"Settings": "Maximum volatility|9%"}, "surplus's utility"),
        ("--deduct-fees", {"Returns": RETURNS.replace("0.5%", "0.05")}, "no unit"),
        ("", {"Settings": "Deduct fees|maybe"}, "yes or no"),
    ],
)
def test_refusals(run, flags, sheets, said):
    book(**sheets)
    assert said in " ".join(run(f"solve b.xlsx {flags}", status=2).err.split())


def test_prices_are_not_found_unless_they_are_shown(run, monkeypatch):
    monkeypatch.setattr("rrcone.api.result.prices_of", lambda *_: pytest.fail("found prices"))
    monkeypatch.setattr("rrcone.report.page.svg", lambda *_: "")
    book(Policy="Asset class|Max\nShares|30%")
    said = run("solve b.xlsx --no-compare --report p.html").prose
    assert all("bind: the maximum of Shares." in t for t in (said, Path("p.html").read_text()))


def test_a_fixed_weight_binds_at_the_end_that_has_a_price(run):
    book(Policy="Asset class|Min|Max\nShares|10%|10%")
    assert "bind: the maximum of Shares." in run("solve b.xlsx --no-compare").prose


def test_the_paper_and_the_workbook(run, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("rrcone.report.page.svg", lambda *_: "")
    book()
    run("solve b.xlsx --funded-ratio 80% --deduct-fees --report p.html --output r.xlsx")
    page, saved = Path("p.html").read_text(), load_workbook("r.xlsx")
    for words in ("funded ratio of 80%", "net of fees", "Without West", "Mix A", "Bold breaks"):
        assert words in page
    assert "Against the benchmark" not in page
    assert {"Surplus", "Fees"} <= {*saved.sheetnames}
    shares = [row[4] for row in saved["Without each"].values][1:]
    assert shares == pytest.approx(best(np.array([0.036, 0.036, 0.026, 0.046]), 0.8), abs=1e-4)


def test_the_paper_draws_mixes_and_keeps_a_required_return_in_plain_words(run):
    book("Required return|4.5%\nRound to|5%")
    run("solve b.xlsx --report paper.html")
    page = Path("paper.html").read_text(encoding="utf-8")
    assert "Mix A" in page and "Chance of 4.5% compound" in page
    assert "Mix 2 breaks the required compound return" in page and "dearest" not in page
