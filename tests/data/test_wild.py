"""Real downloads, against counts made apart from the reader and against pandas."""

import numpy as np
import pandas as pd
import pytest

from rrcone.data import read_history


@pytest.fixture
def wild(shared):
    return shared / "data" / "wild"


@pytest.mark.parametrize(
    ("name", "shape", "periods", "note"),
    [
        ("pypfopt_stock_prices.csv", (895, 20), 252, "BABA"),
        ("49_Industry_Portfolios.CSV", (558, 49), 12, "Average Value Weighted Returns -- Monthly"),
        ("european_stoxx_returns.csv", (228, 20), 12, "fractions"),
        ("european_bitcoin_fr.csv", (2556, 1), 365, "newest first"),
        ("long_vega_stocks.csv", (67, 5), 12, "GOOG"),
        ("riskfolio_Assets.xlsx", (972, 19), 252, "prices"),
        ("yfinance_multi_by_ticker.csv", (752, 5), 252, "Adj Close"),
        ("yfinance_multi_failed_ticker.csv", (29, 4), 7 * 252, "no values: META"),
    ],
)
def test_shape_and_notes(wild, name, shape, periods, note):
    history = read_history(wild / name)
    assert (history.returns.shape, history.periods_per_year) == (shape, periods)
    assert note in " ".join(history.notes)
    assert history.returns.index.is_monotonic_increasing


def test_french_percent(wild):
    path = wild / "49_Industry_Portfolios.CSV"
    expected = pd.read_csv(path, skiprows=11, nrows=1074, index_col=0).loc[196907:] / 100
    np.testing.assert_allclose(read_history(path).returns, expected)


def test_grouped_thousands(wild):
    last = read_history(wild / "european_bitcoin_fr.csv").returns.iloc[-1, 0]
    assert last == pytest.approx(47179.5 / 47123.3 - 1)


def test_two_calendars_join_as_prices(wild):
    paths = [wild / "yahoo_AAPL.csv", wild / "yahoo_DAX.csv"]
    closes = [pd.read_csv(path, index_col=0)["Adj Close"] for path in paths]
    prices = pd.concat(closes, axis=1, sort=True).dropna()
    assert len(prices) == 1216
    np.testing.assert_allclose(read_history(paths).returns, prices.pct_change()[1:], atol=1e-13)
