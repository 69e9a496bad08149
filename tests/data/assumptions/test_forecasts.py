"""The same forecasts and risk in many layouts, and the faults that must be refused."""

import numpy as np
import pytest

import rrcone as rr
from rrcone.data.assumptions import holds_assumptions
from rrcone.data.correlation import nearest_correlation
from tests.data.assumptions.books import (
    COVARIANCE,
    MATRIX,
    NAMES,
    NORTH,
    RETURNS,
    RISK,
    SOUTH,
    VOLATILITIES,
    VOLATILITY,
    workbook,
)


def table(*heads, north="7% 5% 2%", south="9% 4% 2.5%", more=()):
    """Rows of headings over columns whose cells are parted by spaces."""
    columns = [column.split(" ") for column in (north, south, *more) if column]
    return "\n".join([*heads, *("|".join(row) for row in zip(NAMES, *columns, strict=True))]) + "\n"


LAYOUTS = {
    "providers in rows": "Firm|Equity|High Yield|Cash\nNorth|7|5|2\nSouth|9|4|2.5\n"
    "Average|8|4.5|2.25",
    "providers with dates": "Provider|As of|Equity|High Yield|Cash\n"
    "North|2026-09-30|7|5|2\nSouth|2026-06-30|9|4|2.5",
    "long": "Provider|Asset|Expected return\n"
    + "\n".join(
        f"{who}|{name}|{mean}"
        for who, means in (("North", NORTH), ("South", SOUTH))
        for name, mean in zip(NAMES, means, strict=True)
    ),
    "a block for each provider": "Asset|Return\nNorth\nEquity|7%\nHigh Yield|5%\nCash|2%\n"
    "South\nNote:|revised\nEquity|9%\nHigh Yield|4%\nCash|2.5%",
    "a table for each provider": "North\nAsset|Return\nEquity|7%\nHigh Yield|5%\nCash|2%\n\n"
    "South\nAsset|Return\nEquity|9%\nHigh Yield|4%\nCash|2.5%",
    "tables side by side": "North|||South\nAsset|Return||Asset|Return\nEquity|7%||Cash|2.5%\n"
    "High Yield|5%||Equity|9%\nCash|2%||High Yield|4%",
    "a table for each section": "Asset|North|South\nEquity|7%|9%\n\nFixed income\n"
    "Asset|North|South\nHigh Yield|5%|4%\nCash|2%|2.5%",
    "indented, numbered and spelt otherwise": "\n\n|Outlook\n\n|#|Asset class|North||South|Notes\n"
    "|1|EQUITY*|7%||9%|hedged\n|2|High-yield|5%||4%\n|3|Cash (1)|2%||2.5%\n\n|* Global",
    "categories": "Category|Asset|North|South\nGrowth|Equity|7|9\n|High Yield|5|4\nSafe|Cash|2|2.5",
    "a subheading named as its asset": RETURNS.replace("Cash|", "CASH\nCash|"),
    "a total and inflation": RETURNS + "Inflation|2%|3%\nTotal portfolio|6%|7%",
    "basis points": table("|North (bps)|South (bps)", north="700 500 200", south="900 400 250"),
    "a row of units": table("Asset|North|South", "|%|%", north="7 5 2", south="9 4 2.5"),
    "decimal commas": table("Asset|North|South", north="7,0 5,0 2,0", south="9,0% 4,0% 2,5%"),
    "names in headings": table("Asset|Expected return (North)|South: 10-year return"),
    "one heading over both": table("|Expected return, % p.a.", "Asset|North|South"),
    "a survey's summary": table(
        "Asset|North|South|Median|Min|Max|Sharpe ratio",
        more=["8% 4.5% 2.25%", "7% 4% 2%", "9% 5% 2.5%", "0.3 0.2 0"],
    ),
    "real and compound too": table(
        "Asset|North nominal return|South arithmetic|North real return|South geometric",
        more=["5% 3% 0%", "8% 3% 2%"],
    ),
    "names last": "South|North|Asset\n9%|7%|Equity\n4%|5%|High Yield\n2.5%|2%|Cash",
    "a remark on a subheading": "Asset|North（％）|South|Notes\nGrowth|||revised\nEquity|7|9\n"
    "High Yield|5|4|hedged\nCash|2|2.5",
    "a note among the rows": RETURNS.replace("Cash|", "\nNote:|revised\nCash|"),
    "dashes under the headings": RETURNS.replace("Equity|", "-----|-----|-----\nEquity|"),
    "weights beside": table("Asset|North|South|Option 2", more=["60% 30% 10%"]),
}
RISKS = {
    "numbered columns": "Correlations\nAsset|Std. dev.|1|2|3\nEquity|16|1|0.6|-0.1\n"
    "High Yield|10||1|0.2\nCash|1|||1",
    "short headings": VOLATILITY + MATRIX.replace("|Equity|High Yield|Cash", "|EQ|HY|Cash"),
    "no diagonal": VOLATILITY + "\nCorrelations\n|Equity|High Yield\nHigh Yield|0.6\nCash|-0.1|0.2",
    "dashes": VOLATILITY + MATRIX.replace("|1\n", "|-\n"),
    "zeros above": VOLATILITY + "\n|Equity|High Yield|Cash\nEquity|1|0|0\nHigh Yield|0.6|1|0\n"
    "Cash|-0.1|0.2|1",
    "in percent": VOLATILITY + "\n|Cash|Equity|High Yield\nEquity|(10)|100|60\n"
    "High Yield|20|60|100\nCash|100|(10)|20",
    "volatilities in a row": MATRIX + "Volatility|16%|10%|1%\nTotal|1.5|1.8|1.1",
    "no gap": VOLATILITY + MATRIX[1:],
    "no gap, and a title in the corner": VOLATILITY + "Correlations" + MATRIX[1:],
    "no headings": "Volatility\nEquity|0.16\nHigh Yield|0.1\nCash|0.01\n" + MATRIX,
    "no names down": VOLATILITY + "\nEquity|High Yield|Cash\n1|0.6|-0.1\n0.6|1|0.2\n-0.1|0.2|1",
    "covariances": "|Equity|High Yield|Cash\nEquity|0.0256\nHigh Yield|0.0096|0.01\n"
    "Cash|-0.00016|0.0002|0.0001",
    "percent squared": "|Equity|High Yield|Cash\nEquity|256\nHigh Yield|96|100\nCash|-1.6|2|1",
    "correlations called covariances": VOLATILITY + "\nCovariance matrix" + MATRIX,
}


def assert_usual(read):
    assert read.scenarios == read.uncertainty.names == ("North", "South")
    assert [name.casefold().replace("-", " ") for name in read.assets] == [*map(str.lower, NAMES)]
    np.testing.assert_allclose(read.uncertainty.means, [NORTH, SOUTH], atol=1e-15)
    np.testing.assert_allclose(read.uncertainty.covariances, COVARIANCE, atol=1e-15)
    assert (read.constraints.upper, read.constraints.previous) == (None, None)


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_of_returns(read, tmp_path, name):
    assert_usual(read(Returns=LAYOUTS[name]))
    assert holds_assumptions([tmp_path / "book.xlsx"])


@pytest.mark.parametrize("name", RISKS)
def test_layouts_of_risk(read, name):
    assert_usual(read(Risk=RISKS[name]))


def test_everything_across_one_sheet_beside_a_cover_and_a_history(read):
    found = read(
        Returns=None,
        Risk=None,
        Cover="Investment committee\nMeeting|March\nHorizon|10",
        Inputs="|Equity|High Yield|Cash\nNorth return|7%|5%|2%\nSouth return|9%|4%|2.5%\n"
        "Volatility|16%|10%|1%\nCorrelations\n" + MATRIX.split("\n", 2)[2],
        Prices="Date|Equity|Cash\n2025-01-31|100|100\n2025-02-28|101|100\n2025-03-31|99|101",
    )
    assert_usual(found)
    assert found.title == "Investment committee"


def test_files_for_each_provider(save):
    texts = {
        "North.csv": table("Asset|Return", south=None),
        "South.csv": table("Asset|Return", north=None),
        "risk.csv": RISK,
    }
    files = [
        save(t.replace(".", ",").replace("|", ";").encode("utf-16"), n) for n, t in texts.items()
    ]
    assert_usual(rr.read_assumptions(files))


def test_each_provider_keeps_its_own_risk(read):
    north = table("Asset|Return|Volatility", south="16% 10% 1%") + MATRIX
    south = table("Asset|Volatility|Return", north="32% 20% 2%") + MATRIX.replace("0.6", "0.3")
    found = read(Returns=None, Risk=None, North=north, South=south)
    doubled = 4 * COVARIANCE * [[1, 0.5, 1], [0.5, 1, 1], [1, 1, 1]]
    np.testing.assert_allclose(found.uncertainty.covariances, [COVARIANCE, doubled])
    assert list(found.volatilities) == list(found.correlations) == ["North", "South"]
    paired = read(Risk=table("|South|North", north="32 20 2", south="16 10 1") + MATRIX)
    np.testing.assert_allclose(paired.uncertainty.covariances, [COVARIANCE, 4 * COVARIANCE])


@pytest.mark.parametrize(
    "heads",
    [
        ("Low growth", "High inflation"),
        ("2025", "2026"),
        ("Target Capital", "Bear"),
        ("Alpha", "Beta"),
        ("North FY2026", "Real Partners"),
        ("Neutral", "Sigma Research"),
        ("North", "Consensus"),
    ],
)
def test_a_name_may_hold_a_known_word(read, heads):
    assert read(Returns=table("Asset class|" + "|".join(heads))).scenarios == heads


@pytest.mark.parametrize(
    "text",
    [
        table("Asset|Low|High", north="5% 4% 2%"),
        table("Asset|Min return|Max return", north="5% 4% 2%"),
        table("Asset|Low|High|Base", north="5% 4% 2%", more=["6% 4% 2%"]),
        table("Asset|Expected return", north="5%–9% 4% 2-2.5%", south=None),
        table(
            "|North||South", "Asset|Low|High|Low|High",
            north="5% 4% 2%", south="6% 4% 2.5%", more=["6% 4% 2%", "9% 4% 2%"],
        ),
    ],
)  # fmt: skip
def test_ranges_make_a_box(read, text):
    box = read(Returns=text).uncertainty
    assert (box.lower.tolist(), box.upper.tolist()) == ([0.05, 0.04, 0.02], SOUTH)


def test_last_year_s_edition_is_no_rival(read):
    found = read(Returns=table("Asset|Arithmetic return 2026|Compound return 2025"))
    assert found.returns.to_numpy().T.tolist() == [NORTH]
    assert "'2025', as an earlier edition" in found.warnings[0]


def test_limits_beside_a_forecast_are_not_its_range(read):
    heads = ("|Expected return", "Asset|North|Min|Max")
    found = read(Returns=table(*heads, south="10% 0% 0%", more=["60% 30% 40%"]))
    assert (found.scenarios, found.constraints.upper["Equity"]) == (("North",), 0.6)
    with pytest.raises(rr.InputError, match="'Low' may be a return or a limit"):
        read(Returns=table("Asset|Return|Low|High", south="10% 0% 0%", more=["60% 30% 40%"]))


def test_building_blocks_are_not_providers(read):
    found = read(Returns=table("Asset|Income|Total|Growth", north="4% 3% 2%", more=["5% 1% 0.5%"]))
    assert found.returns.to_numpy().T.tolist() == [SOUTH]


def test_compound_returns_alone_become_arithmetic(read):
    found = read(Returns="Geometric returns" + RETURNS)
    mean = found.returns["North"].to_numpy()
    # The median of a lognormal variable with this mean and standard deviation.
    median = (1 + mean) / np.sqrt(1 + (VOLATILITIES / (1 + mean)) ** 2) - 1
    np.testing.assert_allclose(median, NORTH)
    assert any("North gives compound returns" in note for note in found.notes)


def test_riskless_cash_needs_no_correlations(read):
    risk = VOLATILITY.replace("|1%", "|0%") + "\n|Equity|High Yield\nEquity|1\nHigh Yield|0.6|1"
    expected = COVARIANCE * np.outer([1, 1, 0], [1, 1, 0])
    np.testing.assert_allclose(read(Risk=risk).uncertainty.covariances, expected)


def test_a_lone_forecast_is_classical_until_it_has_errors(read):
    lone = table("Asset|Expected return", south=None)
    found = read(Returns=lone)
    assert "classical" in found.notes[-1]
    result = rr.minimax_regret(*found.problem)
    assert result.upper < 1e-8
    classical = rr.nominal(rr.Utility(2), NORTH, COVARIANCE)
    np.testing.assert_allclose(result.weights, classical.weights, atol=1e-5)

    def spread(within):
        factor = within.factor @ np.eye(within.factor.shape[1])
        return factor @ factor.T

    np.testing.assert_allclose(spread(found.ellipsoid(years=25, radius=2)), 4 * COVARIANCE / 25)
    chi2 = 7.814728  # the 95% point with three degrees of freedom
    evidence = read(Returns=lone, Settings="Years of evidence|25").uncertainty
    np.testing.assert_allclose(spread(evidence), chi2 * COVARIANCE / 25, rtol=1e-6)
    errors = read(Returns=table("Asset|Return|Standard error", south="2% 1% 0%")).uncertainty
    chi2 = 5.991465  # and with two, as cash is certain
    np.testing.assert_allclose(spread(errors), chi2 * np.diag([4e-4, 1e-4, 0]), rtol=1e-6)


@pytest.mark.parametrize(
    ("sheets", "warning"),
    [
        ({"Returns": table("A|North|South", north="7 0.05 2")}, "High Yield, as 0.05%"),
        ({"Returns": RETURNS.replace("Cash|2%|2.5%", "")}, "Left out Cash"),
        ({"Returns": table("Asset|Return|Momentum")}, "Did not use 'Momentum' (Returns, C2:C4)"),
        ({"Returns": table("Asset|10-year return|20-year return")}, "different horizons"),
        ({"Returns": table("|10-Year Horizon|20-Year Horizon", "Asset|Arith.|Arith.")}, "(10, 20"),
        ({"Risk": table("A|Volatility|Stressed vol", north="9 9 1") + MATRIX}, "in Risk, C2"),
        ({"Returns": RETURNS + "\nNote: all returns are geometric."}, "read as arithmetic"),
        ({"Risk": RISK.replace("0.6", "0.9").replace("0.2", "0.45")}, "nearest correlation"),
    ],
)  # fmt: skip
def test_doubts_are_warned_of(read, sheets, warning):
    assert warning in " ".join(read(**sheets).warnings)


def changed(old, new):
    assert old in RETURNS + RISK
    return {"Returns": RETURNS.replace(old, new), "Risk": RISK.replace(old, new)}


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (changed("5%|4%", "5%"), "Returns, C3: South has no return for High Yield"),
        (changed("High Yield|5%|4%", "High Yield"), "Returns, B3: North has no return for High"),
        (changed("|4%", "|#REF!"), "Returns, C3: South has no return"),
        (changed("|4%", "|tbc"), "Returns, C3: 'tbc', the return of High Yield, is not a number"),
        (changed("7%|9%", "tbc|tbc"), "Returns, B2: 'tbc'"),
        (changed("|4%", "|400%"), "Returns, C3: .* 400% a year"),
        (changed("|4%", "|4"), "Returns, C3: .* 400% a year"),
        (changed("|10%", "|-10%"), "Risk, B3: .* volatility of High Yield -10%"),
        (changed("High Yield|10%", "High Yeild|10%"), "no volatility for High Yield.*'High Yeild'"),
        (changed("Equity|7%", "Equities|7%"), "Returns, A2: .* Did you mean 'Equity'"),
        (changed("Cash|2%", "Cash|1%|1%\nCash|2%"), "Returns, A5: Cash is also in A4"),
        (changed("Cash|2%", "|2%"), "Returns, B4: .* no asset's name"),
        (changed("-0.1|0.2", "-0.1|"), "Risk, C9: There is no correlation of High Yield with Cash"),
        (changed("0.6", "6"), "Risk, B8: .* is 6, outside -1 to 1"),
        (changed("0.6|1", "0.6|0.9"), "Risk, C8: .* with itself is 0.9"),
        (changed("Equity|1\n", "Equity|1|0.5\n"), "Risk, C7: .* 0.5, but 0.6 the other way"),
        (changed("-0.1|0.2", "-0.9|0.9"), "Risk, ..: The correlations contradict"),
        (changed("|South", "|North"), "Two forecasts are headed 'North'"),
        (changed("|South", "|South real return"), "one basis"),
        (changed("|South", "|South (after inflation)"), "one basis"),
        (changed("|Volatility", "|Monthly volatility"), "Risk, B2: .* is not annual"),
        ({"Risk": MATRIX}, r"correlations \(Risk, B2:D4\) but no volatilities"),
        ({"Risk": "Covariance" + MATRIX}, "but no volatilities"),
        ({"Risk": VOLATILITY}, "Found no correlations"),
        ({"Returns": None}, "Found no expected returns"),
        ({"Returns": table("A|North (%)|South", north="0.07 0.05 0.02")}, "look like fractions"),
        ({"Returns": table("Asset|Low|High")}, "Returns, B3: The low return of High Yield"),
        ({"Returns": table("Asset|Low|Base", north="5% 4% 2%")}, "Give a low and a high"),
        ({"Risk": table("|East|West", north="16 10 1", south="9 9 1") + MATRIX}, "Cannot tell"),
        ({"Risk": MATRIX.replace("|1\n", "|2.56\n")}, "The unit of the variance"),
    ],
)  # fmt: skip
def test_faults_are_refused_by_cell(read, sheets, message):
    with pytest.raises(rr.InputError, match=message):
        read(**sheets)


def test_nearest_correlation_matches_the_published_example():
    # Higham (2002), "Computing the nearest correlation matrix", section 4.
    found = nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    expected = [[1, 0.7607, 0.1573], [0.7607, 1, 0.7607], [0.1573, 0.7607, 1]]
    np.testing.assert_allclose(found, expected, atol=5e-5)


@pytest.mark.parametrize(
    "text",
    [
        "Date|Expected return|Volatility\n2025-01-31|1|2\n2025-02-28|1|3\n2025-03-31|2|1",
        "Equity|Low Volatility\n0.01|0.02\n0.02|0.01\n0.01|0.03",
        "Week|VOL|SD\nT1|0.01|0.02\nT2|0.02|0.01\nT3|0.01|0.03",
        "Year|Equity|Cash\n2021|0.01|0.02\n2022|0.02|0.01\n2023|0.01|0.03",
    ],
)
def test_a_history_is_not_taken_for_assumptions(tmp_path, text):
    assert not holds_assumptions([workbook(tmp_path / "a.xlsx", Returns=text)])


def test_a_history_may_follow_its_summary(tmp_path):
    prices = "Date|Equity|Cash\n2025-01-31|100|100\n2025-02-28|101|100\n2025-03-31|99|101"
    summed = "|Volatility\nEquity|16%\nCash|1%\n" + MATRIX
    path = workbook(tmp_path / "a.xlsx", Summary=summed, Prices=prices)
    assert rr.read_history(path).observations == 2
    path = workbook(path, Returns=RETURNS, Risk=RISK, Prices=prices)
    assert holds_assumptions([path])
    assert rr.read_history(path, sheet="Prices").observations == 2
