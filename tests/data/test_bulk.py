"""Long tables that are parsed in bulk, and Parquet."""

import gzip
import sys

import numpy as np
import pandas as pd
import pytest

from rrcone.data import bulk, columns, panel, read_history, source
from rrcone.errors import InputError

DAYS = pd.bdate_range("2024-01-15", periods=30, name="date")
WIDE = pd.DataFrame(
    np.random.default_rng(0).uniform(95, 105, (30, 3)).round(2), DAYS, ["NA", "0005", "Société"]
)
LONG = WIDE.rename_axis(columns="ticker").stack().rename("price").reset_index()
TEXT = LONG.to_csv(index=False)
HEAD, *ROWS = TEXT.splitlines(keepends=True)
RETURNS = (WIDE / WIDE.shift() - 1).iloc[1:]


@pytest.fixture
def in_bulk(monkeypatch):
    """Take any file for large, and only its first lines for its head."""
    monkeypatch.setattr(bulk, "LEAST_BYTES", 0)
    monkeypatch.setattr(bulk, "_HEAD_BYTES", 400)
    monkeypatch.setattr(columns, "STRETCH_BYTES", 500)


def with_row(row, at=60):
    return HEAD + "".join(ROWS[:at]) + row + "".join(ROWS[at:])


CRSP = (WIDE / WIDE.shift() - 1).rename_axis(columns="TICKER").unstack().rename("RET").reset_index()
CRSP = CRSP.assign(PERMNO=10001 + np.arange(90) // 30)
FILES = {
    "plain": TEXT,
    "titles and a footer": "Prices\n\n" + TEXT + "\nSource: a vendor\n",
    "page break": with_row("\n" + HEAD),
    "repeated row": with_row(ROWS[3]),
    "european": TEXT.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
    "utf-16": TEXT.encode("utf-16"),
    "padded": TEXT.replace(",", " , "),
    "currency": LONG.assign(price=LONG["price"].map("${}".format)).to_csv(index=False),
    "one odd cell": HEAD + "".join(ROWS[:-1]) + ROWS[-1].replace("é,", "é,$"),
    "row numbers": LONG.assign(volume=7).to_csv(),
    "unknown headings": TEXT.replace(HEAD, "Tag,Titel,Wert\n"),
    "crsp": CRSP.to_csv(index=False, na_rep="C"),
    "gzip": gzip.compress(TEXT.encode()),
    "parquet": LONG.to_parquet(),
    "indexed parquet": LONG.set_index(["date", "ticker"]).to_parquet(),
    "crsp parquet": CRSP.astype({"PERMNO": float, "RET": "Float64"}).to_parquet(),
}


@pytest.mark.parametrize("name", FILES)
def test_bulk_reading(save, in_bulk, monkeypatch, name):
    monkeypatch.delattr(panel, "_best_sheet")  # the other way
    history = read_history(save(FILES[name]))
    assert history.assets == tuple(WIDE.columns)
    assert list(history.returns.index) == list(DAYS[1:])
    np.testing.assert_allclose(history.returns, RETURNS, atol=1e-14)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-03-01,NA,1,234.5\n", "(?i)line 62 has 4 cells"),
        ("2024-03-01,NA,oops\n", r"'oops' \(NA, line 62\)"),
        ("2024-03-01,NA,inf\n", r"'inf' \(NA, line 62\)"),
        ("2024-03-01,,100\n", "Line 62 names no asset"),
        ("2024-02-30,NA,100\n", r"\(line 62\) is not a valid date"),
        ("Tuesday,NA,100\n", r"'Tuesday' \(line 62\) is not a date"),
        ("2024-01-15,NA,1\n", "2024-01-15 comes more than once"),
    ],
)
def test_faults_keep_their_lines(save, in_bulk, row, message):
    with pytest.raises(InputError, match=message):
        read_history(save(with_row(row)))


def test_an_overlong_row_is_refused_where_a_stretch_begins(save, in_bulk, monkeypatch):
    monkeypatch.setattr(columns, "STRETCH_BYTES", len("".join(ROWS[:60]).encode()) - 1)
    with pytest.raises(InputError, match="line 62"):
        read_history(save(with_row("x,2024-03-01,NA,100\n")))


@pytest.mark.parametrize(
    ("limit", "usual"), [("MAX_BYTES", len(TEXT) // 2), ("MAX_ROWS", 60), ("MAX_CELLS", 100)]
)
def test_a_long_table_has_higher_limits(save, in_bulk, monkeypatch, limit, usual):
    monkeypatch.setattr(source, limit, usual)
    assert read_history(save(FILES["gzip"])).observations == 29
    with pytest.raises(InputError, match=r"one regular table.*line 62"):
        read_history(save(with_row("Tuesday,NA,100\n")))
    monkeypatch.setattr(source, limit, usual // 5)
    for name in ("gzip", "parquet"):
        with pytest.raises(InputError, match="size limit"):
            read_history(save(FILES[name]))


@pytest.mark.parametrize(
    "table",
    [
        WIDE,
        WIDE.tz_localize("America/New_York"),
        WIDE.to_period("D").rename_axis(None),
        WIDE.reset_index().assign(date=DAYS.date),
        pd.concat({"Close": WIDE, "Volume": WIDE * 0}, axis=1),
        LONG,
    ],
    ids=["index", "time zone", "periods", "column", "fields", "long"],
)
def test_parquet(save, table):
    history = read_history(save(table.to_parquet(), "prices.bin"))
    assert (history.assets, history.start) == (tuple(WIDE.columns), DAYS[1])
    np.testing.assert_allclose(history.returns, RETURNS, atol=1e-14)


def test_parquet_is_measured_before_it_is_expanded(save, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 2**16)
    with pytest.raises(InputError, match="size limit"):
        read_history(save(WIDE.assign(remark="x" * 2**12).to_parquet()))
    monkeypatch.setattr(source, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="size limit"):
        read_history(save(WIDE.to_parquet()))


def test_parquet_faults(save, monkeypatch):
    content = WIDE.to_parquet()
    with pytest.raises(InputError, match="Parquet file is damaged"):
        read_history(save(content[:-40]))
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"rrcone\[parquet\]"):
        read_history(save(content))
