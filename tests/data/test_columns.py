"""Which column of a history is taken: the one stated, or the close with its true return."""

import numpy as np
import pandas as pd
import pytest

import rrcone as rr
from rrcone.cli import main
from rrcone.data import bulk

DAYS = pd.bdate_range("2024-03-04", periods=30).strftime("%Y-%m-%d")
RETURNS = np.random.default_rng(1).normal(0, 0.02, (30, 2)).round(4)
PRICES = 20 * np.cumprod(1 + RETURNS, axis=0)
CODES = ("000901", "600902")


def long(**columns):
    table = {"day": np.repeat(DAYS, 2), "paper": np.tile(CODES, 30)}
    return pd.DataFrame(table | {name: values.ravel() for name, values in columns.items()})


def assert_true_returns(history, assets=CODES):
    assert history.assets == assets
    np.testing.assert_allclose(history.returns, RETURNS[1:, : len(assets)], atol=1e-9)


@pytest.fixture(params=["cells", "bulk"])
def either_way(request, monkeypatch):
    if request.param == "bulk":
        monkeypatch.setattr(bulk, "LEAST_BYTES", 0)


def test_a_long_table_is_refused_with_its_candidates_and_read_when_stated(save, either_way):
    table = long(bid=PRICES - 1, mid=PRICES)
    path = save(table.to_csv(index=False))
    with pytest.raises(rr.InputError, match=r"--value-column .*: C 'bid', D 'mid'"):
        rr.read_history(path)
    table.insert(1, "name", np.tile(["Alder", "Birch"], 30))
    path = save(table.to_csv(index=False))
    assert_true_returns(rr.read_history(path, name_column="Paper", value_column="e"))
    assert_true_returns(
        rr.read_history(path, name_column="B", value_column="mid"), ("Alder", "Birch")
    )
    for stated, cause in (("ask", "names no column"), ("A", "is the dates"), (3, "or a letter")):
        with pytest.raises(rr.InputError, match=cause):
            rr.read_history(path, value_column=stated)


def test_flags_and_problem_files_state_columns(save, capsys):
    path = save(long(bid=PRICES - 1, mid=PRICES).to_csv(index=False))
    assert not main(["inspect", str(path), "--name-column", "B", "--value-column", "mid"])
    assert "'mid'" in "".join(capsys.readouterr())
    text = 'version = 1\n[history]\nfiles = "data.csv"\n'
    with pytest.raises(rr.InputError, match=r"history\.value_column: C 'bid'"):
        rr.read_problem(save(text, "p.toml"))
    problem = rr.read_problem(save(text + 'name_column = "B"\nvalue_column = "D"', "p.toml"))
    assert_true_returns(problem.history)


@pytest.mark.parametrize(
    ("head", "stated"),
    [
        (",X,,Y,\nDate,bid,mid,bid,mid", "mid"),
        (",X,,Y,\nDate,bid,mid,bid,mid", "E"),
        (",X,X,Y,Y\nDate,Close,Open,Close,Open", "open"),
        (",bid,mid,bid,mid\nDate,X,X,Y,Y", "mid"),
        ("Date,X.bid,X.mid,Y.bid,Y.mid", "mid"),
    ],
)
def test_a_field_of_each_asset_is_stated(save, head, stated):
    rows = (f"{d},{a - 1},{a},{b - 1},{b}" for d, (a, b) in zip(DAYS, PRICES, strict=True))
    path = save("\n".join([head, *rows]))
    assert_true_returns(rr.read_history(path, value_column=stated), ("X", "Y"))


@pytest.mark.parametrize(
    ("key", "name", "value", "other"),
    [("PERMNO", "COMNAM", "PRC", "RET"), ("gvkey", "conm", "prchd", "prccd")],
)
def test_a_vendors_columns_are_stated(save, key, name, value, other):
    table = long(**{value: PRICES, other: PRICES[::-1]})
    table = table.rename(columns={"day": "date", "paper": key})
    table[name], table["ticker"] = np.tile(["Alder", "Birch"], 30), np.tile(["X", "Y"], 30)
    path = save(table.to_csv(index=False))
    assert_true_returns(
        rr.read_history(path, name_column=name, value_column=value), ("Alder", "Birch")
    )
    assert rr.read_history(path, name_column=name, kind="prices").assets == ("Alder", "Birch")


def test_columns_are_stated_for_assets_in_rows(save):
    table = pd.DataFrame(np.vstack([PRICES.T + 1, PRICES.T]), columns=DAYS)
    labels = {"Ticker": [*"XYXY"], "Long": ["Alder", "Birch"] * 2}
    labels["Field"] = ["Close", "Close", "Open", "Open"]
    path = save(pd.concat([pd.DataFrame(labels), table], axis=1).to_csv(index=False))
    assert_true_returns(
        rr.read_history(path, name_column="B", value_column="open"), ("Alder", "Birch")
    )


def traded():
    """The closes of a stock with a bonus issue and a dividend, and of one with a reverse split."""
    closes = PRICES.copy()
    closes[10:, 0] /= 1.3
    closes[20:, 0] *= 0.98
    closes[15:, 1] *= 5
    return closes, closes / (1 + RETURNS)


@pytest.mark.parametrize(
    "witness", ["pctChg", "r", "preclose", "change", "adj_factor", "splitFactor"]
)
def test_a_close_is_adjusted_by_any_column_with_the_true_return(save, either_way, witness):
    closes, before = traded()
    forms = {"pctChg": 100 * RETURNS, "r": RETURNS, "preclose": before, "change": closes - before}
    factor = PRICES / closes
    forms |= {"adj_factor": factor, "splitFactor": factor / np.vstack([factor[:1], factor[:-1]])}
    table = long(close=closes, **{witness: forms[witness]})[::-1]
    history = rr.read_history(path := save(table.to_csv(index=False)), assets=CODES)
    assert_true_returns(history)
    assert f"3 splits or dividends that {witness!r} shows" in " ".join(history.notes)
    stated = rr.read_history(path, value_column="close")
    assert stated.returns.min(axis=None) < -0.2 and "not adjusted" in stated.warnings[0]
    one = table[table.paper == CODES[0]].drop(columns="paper").assign(open=1.5)
    assert_true_returns(rr.read_history(save(one.to_csv(index=False))), ("data",))


def test_a_close_that_is_right_is_left_alone(save):
    closes, _ = traded()
    raw = closes / np.roll(closes, 1, axis=0) - 1
    opens = np.roll(PRICES, 1, axis=0)
    opens[7] *= 0.95
    for columns in (
        {"close": PRICES, "raw": raw},
        {"close": PRICES, "log": np.log1p(RETURNS)},
        {"close": PRICES, "first": opens},
        {"adj close": PRICES, "close": closes, "change": raw},
    ):
        assert_true_returns(rr.read_history(save(long(**columns).to_csv(index=False))))


def test_a_funds_units_and_size_are_no_assets_but_cross_rates_are(save):
    price, units = PRICES[:, 0], 1e6 + 500 * np.arange(30)
    fund = pd.DataFrame({"Parts": units, "VL": price, "Actif": (price * units).round(2)}, DAYS)
    assert_true_returns(rr.read_history(save(fund.to_csv())), ("data",))
    rates = pd.DataFrame({"AB": price, "BC": PRICES[:, 1], "AC": PRICES.prod(axis=1)}, DAYS)
    assert rr.read_history(save(rates.to_csv())).assets == ("AB", "BC", "AC")
