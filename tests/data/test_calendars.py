"""Assets that do not all trade on the same dates, and prices that stand for no trade."""

import numpy as np
import pandas as pd
import pytest

from rrcone.data import read_history
from rrcone.errors import InputError


def walk(frequency="B", rows=60, common=0.0, columns="ABC", start="2020-01-01"):
    """Prices whose daily or monthly returns have the correlation ``common``."""
    draws = np.random.default_rng(1).normal(size=(rows, len(columns) + 1))
    returns = 0.02 * (common**0.5 * draws[:, :1] + (1 - common) ** 0.5 * draws[:, 1:])
    dates = pd.date_range(start, periods=rows, freq=frequency, name="date")
    return pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates, list(columns))


def changes(prices):
    return (prices / prices.shift() - 1).iloc[1:]


@pytest.fixture
def read(save):
    def call(*tables, **options):
        return read_history([save(t.to_csv(), f"{i}.csv") for i, t in enumerate(tables)], **options)

    return call


@pytest.mark.parametrize("one_file", [False, True])
def test_returns_on_two_calendars_join_as_their_prices_would(read, one_file):
    prices = walk("D")
    coin, weekdays = prices[["A"]], prices[prices.index.day_of_week < 5]
    here, there = weekdays[["B"]].drop(weekdays.index[9]), weekdays[["C"]].drop(weekdays.index[20])
    tables = [changes(table) for table in (coin, here, there)]
    history = read(*([pd.concat(tables, axis=1, sort=True)] if one_file else tables))
    np.testing.assert_allclose(history.returns, changes(weekdays.drop(weekdays.index[[9, 20]])))
    assert history.periods_per_year == 252
    assert any(note.startswith("Compounded") for note in history.notes)


def test_a_missing_monthly_return_is_not_compounded(read):
    returns = changes(walk("ME"))
    returns.iloc[10, 1] = np.nan
    np.testing.assert_allclose(read(returns).returns, returns.dropna())


@pytest.mark.parametrize(("ends", "starts"), [("ME", "MS"), ("BME", "BMS"), ("QE", "QS")])
@pytest.mark.parametrize("lag", [0, 1])
def test_period_starts_join_the_ends_that_they_move_with(read, ends, starts, lag):
    prices = walk(ends, common=0.7)
    dates = pd.date_range("2020-01-01", periods=61, freq=starts, name="date")[lag:][:60]
    history = read(prices[["A"]].set_axis(dates), prices[["B", "C"]])
    np.testing.assert_allclose(history.returns, changes(prices))
    assert f"end of the {('same', 'previous')[lag]}" in " ".join(history.notes)


def test_unrelated_month_starts_need_the_option(read):
    prices = walk("ME")
    starts = prices[["A"]].set_axis(walk("MS").index)
    with pytest.raises(InputError, match=r"A are month starts.*B are month ends.*--period-starts"):
        read(starts, prices[["B"]])
    same = read(starts, prices[["B"]], period_starts="same")
    np.testing.assert_allclose(same.returns, changes(prices[["A", "B"]]))
    previous = read(starts, prices[["B"]], period_starts="previous")
    np.testing.assert_allclose(previous.returns["A"], changes(prices["A"])[1:])
    np.testing.assert_allclose(previous.returns["B"], changes(prices["B"])[:-1])
    np.testing.assert_allclose(read(changes(starts), changes(prices[["B"]])).returns, same.returns)


def closes_and_bars(prices, period):
    """Each period's last row, and A's closing price under the date on which the period starts."""
    closes = prices.groupby(prices.index.to_period(period)).tail(1)
    starts = closes.index.to_period(period).start_time.rename("date")
    return closes, closes[["A"]].set_axis(starts)


@pytest.mark.parametrize("period", ["W-SUN", "W-SAT", "M", "Q"])
def test_bars_dated_at_their_start_join_the_daily_prices_that_close_them(read, period):
    prices = walk(rows=1826, common=0.8)[:"2026-09-30"]
    prices = prices[:"2026-09-25"] if period.startswith("W") else prices
    closes, bars = closes_and_bars(prices, period)
    history = read(bars, prices[["B", "C"]])
    pd.testing.assert_frame_equal(history.returns, changes(closes), check_freq=False)
    assert "moved each price" in " ".join(history.notes) and not history.warnings


def test_a_bar_that_the_daily_prices_do_not_close_is_left_out(read):
    prices = walk(rows=1305, common=0.8)
    closes, bars = closes_and_bars(prices, "M")
    history = read(bars, prices[["B", "C"]][:"2024-11-14"])
    np.testing.assert_allclose(history.returns, changes(closes[:"2024-10-31"]))


@pytest.mark.parametrize("frequency", ["W-MON", "BMS", "W-FRI", "BME"])
def test_prices_of_their_own_day_stay_beside_daily_ones(read, frequency):
    prices = walk(rows=1305, common=0.8)
    sampled = prices.asfreq(frequency)
    history = read(sampled[["A"]].assign(Empty=np.nan), prices[["B", "C"]])
    np.testing.assert_allclose(history.returns, changes(sampled))
    assert not history.warnings


def test_unrelated_bars_beside_daily_prices_get_a_warning_and_an_option(read):
    prices = walk(rows=1305)
    closes, bars = closes_and_bars(prices, "M")
    files = bars, prices[["B", "C"]]
    unsure, written = read(*files), read(*files, period_starts="previous")
    assert "--period-starts" in unsure.warnings[0] and unsure.warnings[1:] == written.warnings
    np.testing.assert_allclose(written.returns, changes(bars.join(files[1], how="inner")))
    np.testing.assert_allclose(unsure.returns, written.returns)
    np.testing.assert_allclose(read(*files, period_starts="same").returns, changes(closes))


def test_last_trading_days_join_month_ends(read):
    returns = changes(walk("ME"))
    history = read(returns[["A"]].set_axis(walk("BME").index[1:]), returns[["B", "C"]])
    np.testing.assert_allclose(history.returns, returns)


def test_other_weekdays_are_named_as_the_cause(read):
    with pytest.raises(InputError, match="dated on different days"):
        read(walk("W-MON")[["A"]], walk("W-FRI")[["B"]])


@pytest.mark.parametrize("zeros", [slice(7, 8), slice(7, 11), slice(50, None)])
def test_a_price_of_zero_is_no_value(read, zeros):
    prices = walk()
    prices.iloc[zeros, 1] = 0
    history = read(prices)
    np.testing.assert_allclose(history.returns, changes(prices[prices["B"] > 0]))
    assert "as in a suspension: B." in " ".join(history.notes)
    assert ("total loss" in " ".join(history.warnings)) == (zeros.stop is None)


@pytest.mark.parametrize("frequency", ["B", "ME"])
@pytest.mark.parametrize("form", [lambda prices: prices, changes], ids=["prices", "returns"])
def test_padding_is_no_value(read, frequency, form):
    prices = walk(frequency)
    padded = prices.copy()
    padded.iloc[50:, 0], padded.iloc[:8, 2] = prices.iat[50, 0], prices.iat[8, 2]
    history = read(form(padded))
    np.testing.assert_allclose(history.returns, changes(prices[8:51]))
    ended, begun = history.warnings
    assert f"A after {prices.index[50].date()}" in ended and "C before" in begun
    assert read(form(padded), start=prices.index[52]).assets == ("B", "C")


def test_an_asset_that_is_marked_dead_loses_even_a_short_run(save):
    prices = walk("ME").set_axis(["A", "B DEAD - 30/11/24", "C DEAD - MERGER"], axis=1)
    prices.iloc[-1, 1], prices.iloc[:, 2] = prices.iat[-2, 1], 7.0
    history = read_history(save(prices.rename_axis("Name").to_csv()))
    assert (history.assets, history.observations) == (("A", "B"), 58)


def test_still_prices_that_are_kept_never_pass_unremarked(read):
    prices = walk(columns="ABCDE")
    prices.iloc[20:35, 0] = prices.iat[20, 0]
    prices["B"] = 1.0
    prices["C"] = np.repeat(prices["C"].to_numpy()[::3], 3)
    prices["D"] = 1 + 1e-4 * np.minimum(np.arange(60), 40)  # a bill, until rates fall to zero
    history = read(prices)
    np.testing.assert_allclose(history.returns, changes(prices))
    (warning,) = history.warnings
    for words in ("A stands still for 14", "B never moves", "C stands still in 68%", "D stands"):
        assert words in warning
    assert "E " not in warning


def test_assets_with_little_history_can_be_dropped(read):
    prices = walk(columns="ABCD")
    prices.iloc[:45, 3] = np.nan
    advice = "--min-history 1 (min_history=1 in Python) would drop 1 asset and keep 60 dates"
    assert advice in " ".join(read(prices).notes)
    for least in (1, 0.26, 15):
        history = read(prices, min_history=least)
        np.testing.assert_allclose(history.returns, changes(prices[["A", "B", "C"]]))
        assert "min_history" not in " ".join(history.notes)
    assert [len(read(prices, min_history=least).assets) for least in (0.25, 14)] == [4, 4]
    with pytest.raises(InputError, match="No asset has 60 returns: the most is 59"):
        read(prices, min_history=60)
    prices.iloc[30:, 2] = np.nan
    with pytest.raises(InputError, match=r"0 dates in common.*--min-history"):
        read(prices)


def test_weekends_do_not_count_against_a_share_of_the_dates(read):
    prices = walk("D", rows=59)
    prices.loc[prices.index.day_of_week > 4, ["B", "C"]] = np.nan
    assert read(prices, min_history=1).assets == ("A", "B", "C")
