import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

from rrcone.data import read_history
from rrcone.errors import InputError
from tests.data.samples import WIDE, check, lines


def draws(volatility, frequency="ME", rows=60):
    values = np.random.default_rng(0).normal(volatility / 10, volatility, (rows, 4))
    dates = pd.date_range("2010-01-04", periods=rows, freq=frequency, name="date")
    return pd.DataFrame(values, dates, list("ABCD"))


@pytest.mark.parametrize(
    ("frequency", "periods"), [("B", 252), ("D", 365), ("W", 52), ("BME", 12), ("QE", 4), ("YE", 1)]
)
@pytest.mark.parametrize("written", ["prices", "fraction", "percent"])
def test_kind_unit_and_frequency_are_inferred(save, frequency, periods, written):
    returns = draws(0.2 / periods**0.5, frequency)
    table = {"prices": (1 + returns).cumprod(), "fraction": returns, "percent": 100 * returns}
    history = read_history(save(table[written].to_csv()))
    np.testing.assert_allclose(history.returns, returns[int(written == "prices") :], atol=1e-13)
    assert (history.unit or history.kind, history.periods_per_year) == (written, periods)
    assert f"Inferred {periods} periods" in history.notes[-1]


def test_ambiguous_unit(save):
    returns = draws(0.3).clip(lower=-0.9)
    path = save(returns.to_csv())
    with pytest.raises(InputError, match=r"--unit \(unit= in Python\)"):
        read_history(path)
    np.testing.assert_allclose(read_history(path, unit="percent").returns, returns / 100)
    np.testing.assert_allclose(read_history(path, unit="fraction").returns, returns)


def test_unit_does_not_depend_on_the_periods_given(save):
    assert read_history(save(draws(0.4, "B").to_csv()), periods_per_year=1).unit == "percent"


def test_each_file_has_its_own_unit(save):
    returns = draws(0.04)
    paths = save(returns[["A"]].to_csv(), "a"), save((100 * returns[["B"]]).to_csv(), "b")
    np.testing.assert_allclose(read_history(*paths).returns, returns[["A", "B"]])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (draws(0.04).abs(), "may be prices or returns"),
        (1 + draws(0.04), "gross returns"),
        (draws(0.04).assign(A=100 + np.arange(60)), "A seem to be prices"),
    ],
)
def test_ambiguous_kind(save, table, message):
    with pytest.raises(InputError, match=f"{message}.*--kind"):
        read_history(save(table.to_csv()))


def test_returns_of_different_frequencies_are_not_joined(save):
    paths = save(draws(0.01, "B", 200)[["A"]].to_csv(), "a"), save(draws(0.04)[["B"]].to_csv(), "b")
    with pytest.raises(InputError, match="A is daily, B is monthly"):
        read_history(*paths)


def test_a_missing_price_is_not_filled(save):
    history = read_history(save(WIDE.replace("1900.0", "")))
    np.testing.assert_allclose(history.returns, [[-0.01, -0.0025], [0.05, 0.02]])
    assert "Dropped 1 row with no value for B: 2024-01-16." in history.notes


def test_assets_are_chosen_before_the_window(save):
    path = save(WIDE.replace("2000.0", "").replace("1995.0", "oops"))
    check(read_history(path, assets=["A"]), ("A",))
    assert read_history(save(WIDE), assets=["B", "A"]).assets == ("B", "A")


def test_an_empty_asset_is_dropped_unless_asked_for(save):
    path = save(lines("{d},{a},{b},", "Date,A,B,C\n"))
    history = read_history(path)
    check(history)
    assert "Dropped for having no values: C." in history.notes
    with pytest.raises(InputError, match="no values for C"):
        read_history(path, assets=["A", "C"])


@pytest.mark.parametrize(
    ("start", "end"),
    [("2011", "2011"), (2011, "2011-12"), (datetime.date(2011, 1, 31), pd.Timestamp("2011-12-31"))],
)
def test_start_and_end_are_included(save, start, end):
    history = read_history(save(draws(0.04).to_csv()), start=start, end=end)
    assert (history.observations, history.start, history.end) == (
        12,
        pd.Timestamp("2011-01-31"),
        pd.Timestamp("2011-12-31"),
    )


@pytest.mark.parametrize("price", ["0", "-5"])
def test_a_price_must_be_positive(save, price):
    with pytest.raises(InputError, match=f"B has the price {price} on 2024-01-16"):
        read_history(save(WIDE.replace("1900.0", price)))


def test_a_return_cannot_lose_more_than_everything(save):
    with pytest.raises(InputError, match=r"has the return -.*--unit"):
        read_history(save(draws(4).to_csv()), unit="fraction")


def test_warnings(save):
    prices = 100 * (1 + draws(0.01, "B")).cumprod()
    assert read_history(save(prices.to_csv())).warnings == ()
    split = prices.copy()
    split.loc["2010-02-01":, "C"] /= 2
    (warning,) = read_history(save(split.to_csv())).warnings
    assert warning.startswith("C returns -") and "2010-02-01" in warning
    (warning,) = read_history(save(prices.drop(prices.index[5:25]).to_csv())).warnings
    assert "2010-01-08 to 2010-02-08" in warning
    close = prices["A"]
    quotes = prices.assign(B=close * 1.01, C=close * 0.99, D=close * 1.001)
    assert "open, high, low and close" in read_history(save(quotes.to_csv())).warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "price"}, "--kind"),
        ({"kind": "prices", "unit": "percent"}, "--unit"),
        ({"periods_per_year": 0}, "positive"),
        ({"periods_per_year": "12"}, "positive"),
        ({"decimal": ";"}, "--decimal"),
        ({"assets": ["a"]}, "Did you mean 'A'"),
        ({"assets": ["A", "A"]}, "only once"),
        ({"start": "01/02/2024"}, "YYYY-MM-DD"),
        ({"start": "2025", "end": "2024"}, "after the end"),
        ({"start": "2025"}, "2024-01-15 to 2024-01-18"),
        ({"start": "2024-01-17"}, "too little data"),
    ],
)
def test_bad_options(save, options, message):
    with pytest.raises(InputError, match=message):
        read_history(save(WIDE), **options)


def test_history_is_frozen_and_pickles(save):
    history = read_history(save(WIDE))
    check(pickle.loads(pickle.dumps(history)))
    with pytest.raises(AttributeError):
        history.kind = "returns"
