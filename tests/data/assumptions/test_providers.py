"""What providers' own workbooks hold beside their forecasts, and how they head it."""

import json

import numpy as np
import pytest
from openpyxl import load_workbook

import rrcone as rr
from rrcone.data.assumptions.files import read_tables
from rrcone.data.assumptions.roles import settle
from rrcone.data.assumptions.series import sort_out
from rrcone.data.assumptions.values import Remarks
from tests.data.assumptions.books import (
    COVARIANCE,
    MATRIX,
    NORTH,
    RETURNS,
    RISK,
    SOUTH,
    VOLATILITIES,
    VOLATILITY,
    workbook,
)
from tests.data.assumptions.test_forecasts import RISKS, assert_usual, table

FEES = "0.2% 0.5% 0.1%"
TRIANGLE = ["1", "0.6 1", "-0.1 0.2 1"]


def beside_matrix(heads, *columns):
    rows = table(north=columns[0], south=columns[1], more=columns[2:]).splitlines()
    lines = (f"{row}|{own.replace(' ', '|')}" for row, own in zip(rows, TRIANGLE, strict=True))
    return "\n".join([heads, *lines])


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12])
def test_shared_cases(shared, number):
    folder = shared / "cases" / "providers"
    cases = json.loads((folder / "expected.json").read_text())
    [expected] = [case for name, case in cases.items() if int(name[:2]) == number]
    files = [folder / name for name in expected["files"]]
    if "warning_mentions" in expected:
        with pytest.raises(rr.InputError, match=".*".join(expected["warning_mentions"])):
            rr.read_assumptions(files)
        return
    read = rr.read_assumptions(files)
    assert [list(read.assets), list(read.scenarios)] == [expected["assets"], expected["scenarios"]]
    np.testing.assert_allclose(read.returns.T, expected["means"], atol=5e-7)
    np.testing.assert_allclose(read.uncertainty.fixed_covariance, expected["covariance"], atol=1e-8)
    result = rr.minimax_regret(*read.problem)
    assert result.upper == pytest.approx(expected["minimax_regret"], rel=1e-3, abs=1e-8)
    weights = list(expected["weights"].values())
    np.testing.assert_allclose(result.weights, weights, atol=expected["tolerance"])


def test_a_published_workbook_is_read_as_its_cells(shared):
    path = shared / "data" / "providers" / "jpm-2024.xlsx"
    read = rr.read_assumptions(path)
    assert read.title.startswith("2024")
    sheet = load_workbook(path, read_only=True, data_only=True).active
    rows = list(sheet.iter_rows(min_row=10, max_row=67, max_col=65, values_only=True))
    assert list(read.assets) == [" ".join(row[1].split()) for row in rows]
    np.testing.assert_allclose(read.returns.T, [[row[3] / 100 for row in rows]])
    np.testing.assert_allclose(read.volatilities.T, [[row[4] / 100 for row in rows]])
    lower = np.tril_indices(58)
    cells = np.array([row[7:] for row in rows], dtype=float)[lower]
    np.testing.assert_allclose(
        read.correlations["Correlations"].to_numpy()[lower], cells, atol=1e-9
    )


@pytest.mark.parametrize(
    ("head", "cells"),
    [
        *((head, FEES) for head in ("OCF", "TER (%)", "Expense ratio", "Ongoing charges")),
        *((head, "3% 6% 2%") for head in ("Income", "Historical 10Y", "Trailing 5-year return")),
        *((head, "3% 6% 2%") for head in ("Risk premium", "CY2024", "YTW", "Earnings growth")),
    ],
)
def test_other_columns_are_no_providers(read, head, cells):
    found = read(Returns=table(f"Asset|North|South|{head}", more=[cells]))
    assert_usual(found)
    assert "Returns, D2:D4" in " ".join(found.notes + found.warnings)


@pytest.mark.parametrize("cells", [FEES, "0.2 0.5 0.1", "40% 35% 50%"])
def test_an_unknown_column_of_another_size_is_refused(read, cells):
    with pytest.raises(rr.InputError, match=r"D2: Cannot tell whether 'Drag' .*'North'.*'South'"):
        read(Returns=table("Asset|North|South|Drag", north="7 5 2", south="9 4 2.5", more=[cells]))


def test_a_scenario_of_losses_may_have_any_size(read):
    found = read(Returns=table("Asset|Base|Crisis", south="-45% -30% 1%"))
    assert found.scenarios == ("Base", "Crisis")


def test_an_unknown_column_beside_stated_returns_is_left_out(read):
    found = read(Returns=table("Asset|North return|South return|Drift", more=["3% 6% 2%"]))
    assert_usual(found)
    assert "'Drift'" in found.warnings[0]


def test_returns_net_of_fees_are_no_fees(read):
    assert_usual(read(Returns=table("Asset|North net of fees|South return after fees")))


@pytest.mark.parametrize("name", ["Liabilities", "Pension liabilities (gilts)", "Liability proxy"])
def test_liabilities_are_not_bought(read, name):
    found = read(Returns=RETURNS + f"{name}|5%|5%")
    assert_usual(found)
    assert f"Left out {name}" in " ".join(found.notes)


def test_a_hedge_of_liabilities_is_an_asset(read):
    name = "Liability-driven investment"
    found = read(Returns=RETURNS.replace("Cash", name), Risk=RISK.replace("Cash", name))
    assert found.assets[2] == name


def test_liabilities_and_fees_are_kept(tmp_path):
    text = table("Asset|North|South|OCF", more=[FEES]) + "Liabilities|5%|5%"
    contents = sort_out(read_tables([workbook(tmp_path / "a.xlsx", A=text, B=RISK)], None, [])[0])
    settle(contents, Remarks())
    assert [cell.address for cell in contents.liabilities.values()] == ["A5"]
    assert [series.title for series in contents.of("fee")] == ["OCF"]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Returns": table("Asset|North (USD)|South (GBP)")},
        {"Returns": table("Asset|North return, $|South return in sterling")},
        {"Returns": table("Asset|North US$|South in pounds")},
        {"Returns": table("Asset|North|South", "Currency|USD|GBP")},
        {"Returns": "In USD\n" + table("Asset|North|South (£)")},
        {
            "Returns": None,
            "USD": table("A|Return", south=None),
            "GBP": table("A|Return", north=None),
        },
    ],
)
def test_currencies_are_not_mixed(read, sheets):
    with pytest.raises(rr.InputError, match=r"different currencies: USD in .*; GBP in "):
        read(**sheets)


def test_a_currency_stays_in_a_name(read):
    heads = ("North (GBP)", "South (GBP)")
    assert read(Returns=table("Asset|" + "|".join(heads))).scenarios == heads


@pytest.mark.parametrize(
    "heads",
    [
        "Asset|10-year annualized return",
        "Asset|Ten-year annualised return",
        "Annualised returns over 10 years\nAsset|North",
    ],
)
def test_a_return_annualised_over_years_is_compound(read, heads):
    mean = read(Returns=table(heads, south=None)).returns.to_numpy()[:, 0]
    np.testing.assert_allclose((1 + mean) / np.hypot(1, VOLATILITIES / (1 + mean)) - 1, NORTH)


def test_a_return_over_years_is_said_to_be_taken_as_arithmetic(read):
    found = read(Returns=table("Asset|North 10-year return|South 10-year annualized arithmetic"))
    assert_usual(found)
    assert [note[:11] for note in found.notes if "as arithmetic" in note] == ["Took 'North"]


@pytest.mark.parametrize(
    ("heads", "other"),
    [
        ("Nominal return|Excess return over cash", "5% 3% 0%"),
        ("Return|Return vs cash", "5% 3% 0%"),
        ("Return 2031|Retrun forecast 2030", "6% - 2%"),
        ("North 2031|North 2030", "6% - 2%"),
    ],
)
def test_a_restated_or_earlier_return_is_no_rival(read, heads, other):
    assert read(Returns=table(f"Asset|{heads}", south=other)).returns.T.values.tolist() == [NORTH]


@pytest.mark.parametrize(
    "heads",
    [
        "Return 2030||||Equity|High Yield|Cash\nVolatility\nReturn 2031",
        "Expected returns\nReturn 2030||||1|2|3\nVolatility\nReturn 2031",
        "|||Return 2030|Equity|High Yield|Cash\n||Volatility\n|Return 2031",
    ],
)
def test_stepped_headings(read, heads):
    found = read(Returns=beside_matrix(heads, "7% 5% 2%", "16% 10% 1%", "6% - 2%"), Risk=None)
    assert found.returns.T.values.tolist() == [NORTH]
    np.testing.assert_allclose(found.uncertainty.fixed_covariance, COVARIANCE)


@pytest.mark.parametrize(
    "heads",
    [
        "||||Correlations\nAsset|Low|High|Volatility|1|2|3",
        "Asset|Low return|High return|Volatility|Correlation matrix\n||||1|2|3",
        "Asset|Expected return||Volatility|Correlations\n|Low|High||1|2|3",
        "|Expected return||Risk|Correlations\nAsset|Low|High|Std. dev.|(1)|(2)|(3)",
        "|Expected return|||Correlations\n|Low|High|Volatility|1|2|3",
        "|Expected return|||Correlations\nStrategy|Low|High|Volatility|1|2|3",
    ],
)
def test_numbered_columns_under_one_title_beside_ranges(read, heads):
    text = beside_matrix(heads, "5% 4% 2%", "9% 4% 2.5%", "16% 10% 1%")
    box = read(Returns=text, Risk=None).uncertainty
    assert (box.lower.tolist(), box.upper.tolist()) == ([0.05, 0.04, 0.02], SOUTH)
    np.testing.assert_allclose(box.fixed_covariance, COVARIANCE)


@pytest.mark.parametrize("heads", ["|Equity|High Yield|Cash", "|1|2|3"])
def test_a_computed_diagonal_is_one(read, heads):
    matrix = MATRIX.replace("|1\n", "|0.9999999999999998\n").split("\n", 2)[2]
    assert_usual(read(Risk=f"{VOLATILITY}\n{heads}\n{matrix}"))


@pytest.mark.parametrize("first", [RISK, MATRIX])
@pytest.mark.parametrize("name", ["covariances", "percent squared"])
def test_covariances_beside_the_correlations(read, first, name):
    found = read(Risk=f"{first}\n{RISKS[name]}")
    assert_usual(found)
    assert not found.warnings
    with pytest.raises(rr.InputError, match="Cannot tell which"):
        read(Risk=f"{first.replace('0.6', '0.5')}\n{RISKS[name]}")


def test_last_year_s_risk_goes_with_its_returns(read):
    heads = ("|2031||2030", "Asset|Return|Risk|Return|Risk")
    text = table(*heads, south="16% 10% 1%", more=["6% - 2%", "15% - 1%"])
    found = read(Returns=text, Risk=MATRIX)
    assert found.returns.T.values.tolist() == [NORTH]
    np.testing.assert_allclose(found.uncertainty.fixed_covariance, COVARIANCE)


@pytest.mark.parametrize("corner", ["-", "Outlook"])
def test_an_upper_heading_may_have_a_cell_in_the_margin(read, corner):
    rows = table(more=["3% 6% 2%"]).splitlines()
    text = f"{corner}||Expected return||Trailing return\n|Asset|North|South|10Y\n|" + "\n|".join(
        rows
    )
    assert_usual(read(Returns=text))


def test_a_maximum_volatility(read):
    found = read(Settings="Maximum volatility|10%\nRisk aversion|3")
    assert found.objective.max_variance == pytest.approx(0.01)
    assert "risk aversion" in found.warnings[0]


def test_an_unknown_setting_is_met_with_the_known_ones(read):
    with pytest.raises(rr.InputError, match=r"A2: 'Top risk' is no setting.*Maximum volatility"):
        read(Settings="Setting|Value\nTop risk|9%")
    assert "Maximum volatility" in read(Settings="Top risk|9%").warnings[0]
