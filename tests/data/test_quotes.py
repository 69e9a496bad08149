"""Invented files of prices. One unit of AAA trades at 20, and of BBB at 50."""

import pytest

from rrcone.data import bulk
from rrcone.data.quotes import read_quotes
from rrcone.errors import InputError
from tests.data.samples import workbook

DAYS = "2024-01-15,{0}\n2024-01-16,{0}\n2024-01-17,{0}\n".format
FILES = {
    "adjusted": "Ticker,Adj Close,Close\nAAA,18,20\nBBB,45,50",
    "cost": "Symbol,Price (Cost),Price (Market)\nAAA,9,20\nBBB,9,50",
    "unknown names": "Nr,Papier,Kurs\n1,AAA,20\n2,BBB,50",
    "by product": "Instrument,Qty.,Avg. cost,LTP,Invested,Now\nAAA,3,7,20,21,60\nBBB,4,9,50,36,200",
    "long": "date,ticker,adj_close,close\n2024-01-15,AAA,1,2\n2024-01-16,AAA,18,20\n"
    "2024-01-16,BBB,45,50",
    "crsp": "PERMNO,date,TICKER,PRC,CFACPR,RET\n1,20240115,AAA,2,2,0\n1,20240116,AAA,-20,2,0.1\n"
    "2,20240116,BBB,50,4,0.1",
    "two rows": "Price,Adj Close,Adj Close,Close,Close\nTicker,AAA,BBB,AAA,BBB\nDate,,,,\n"
    + DAYS("18.5,45.5,20.0,50.0"),
    "joined": "Date,AAA.Close,AAA.Adjusted,BBB.Close,BBB.Adjusted\n" + DAYS("20.0,18.5,50.0,45.5"),
    "datastream": "Name,AAA - TOT RETURN IND,AAA,BBB - TOT RETURN IND,BBB\n"
    "Code,1(RI),1(P),2(RI),2(P)\n" + DAYS("900.5,20.0,800.5,50.0"),
    "in rows": "Ticker,Field,2024-01-15,2024-01-16,2024-01-17\nAAA,Adj Close,18.5,18.5,18.5\n"
    "AAA,Close,19.5,19.5,20.0\nBBB,Adj Close,45.5,45.5,45.5\nBBB,Close,49.5,49.5,50.0",
    "rates": "Symbol,Currency,Price,FX rate to USD\nAAA,JPY,2000,0.01\nBBB,USD,50,1",
    "values": "Symbol,Currency,Quantity,Price,Market Value (USD)\nAAA,JPY,2,3000,40\n"
    "BBB,USD,1,50,50",
    "near par": "Symbol,Currency,Quantity,Price,Value (USD)\nAAA,CHF,2,19.5,40\nBBB,USD,1,50,50",
    "pence": "Symbol,Quantity,Price,Value\nAAA,2,2000,40\nBBB,1,50,50",
    "pence by heading": "Symbol,Price (GBX)\nAAA,2000\nBBB,5000",
    "pence beside pounds": "Symbol,Price,Currency\nAAA,2000,GBp\nBBB,50,GBP",
    "yesterday's": "Symbol,Previous Close\nAAA,20\nBBB,50",
    "trades below": "Symbol,Shares,Share Price,Total Value\nAAA,1,20,20\nBBB,1,50,50\n\n"
    "Trade Date,Symbol,Shares,Share Price\n2024-01-02,AAA,5,17\n",
}


@pytest.mark.parametrize("name", FILES)
def test_only_a_real_price_is_taken(save, name):
    prices, _ = read_quotes(save(FILES[name]), ["AAA", "BBB"], notes := [])
    assert prices == pytest.approx({"AAA": 20, "BBB": 50})
    assert "to trade at" in " ".join(notes)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Ticker,Adj Close\nAAA,20\nBBB,50", "Adj Close"),
        ("Ticker,Name,Average Price\nAAA,a,20\nBBB,b,50", "C"),
        ("Ticker,Price (Local),Price (USD)\nAAA,3000,20\nBBB,50,50", "price (usd)"),
        ("AAA,1,20\nBBB,2,50", "C"),
        (",AAA,BBB\nDate,Adj Close,Adj Close\n" + DAYS("20.0,50.0"), "Adj Close"),
    ],
)
def test_a_doubtful_price_must_be_named(save, text, column):
    with pytest.raises(InputError, match=r"Cannot tell a price.*price_column"):
        read_quotes(save(text), ["AAA", "BBB"], [])
    assert read_quotes(save(text), ["AAA", "BBB"], [], column)[0] == {"AAA": 20, "BBB": 50}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Currency,Price\nAAA,JPY,3000\nBBB,USD,50", "currencies"),
        ("Symbol,Price\nAAA,¥3000\nBBB,$50", "currencies"),
        (
            "Symbol,Currency,Quantity,Price,Value\nAAA,JPY,1,3000,3000\nBBB,USD,1,50,50",
            "currencies",
        ),
        ("Name,AAA,BBB\nCURRENCY,Y,U$\n" + DAYS("3000.5,50.5"), "currencies"),
        ("Symbol,Quantity,Price,Value\nAAA,2,3000,40\nBBB,1,50,50", "over its quantity is 20"),
    ],
)
def test_another_currency_is_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_quotes(save(text), ["AAA", "BBB"], [])


ACROSS = "2024-01-15,2024-01-16,2024-01-17\n"


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("7203.T,20\nBBB,50", "B"),
        ("Symbol,Quantity,Price,Value\n7203.T,2,20,40\nBBB,1,50,50", "Price"),
        ("Date,7203.T,BBB\n" + DAYS("20.0,50.0"), "7203.T"),
        (",7203.T,BBB\nDate,Close,Close\n" + DAYS("20.0,50.0"), "Close"),
        (f"Ticker,{ACROSS}7203.T,19.5,19.5,20.0\nBBB,49.5,49.5,50.0", "7203.T"),
    ],
)
def test_tickers_of_several_currencies_need_a_statement(save, text, column):
    path, right = save(text), {"7203.T": 20, "BBB": 50}
    for implied in (None, {"BBB": 50}, {"7203.T": 15, "BBB": 50}):
        with pytest.raises(InputError, match=f"different currencies.*price_column.*{column}"):
            read_quotes(path, list(right), [], None, implied)
    assert read_quotes(path, list(right), [], column)[0] == right
    if "Value" not in text:
        assert read_quotes(path, list(right), [], None, right)[0] == right


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("{},20\n{},50", ["SAP.DE", "MC.PA"]),
        ("{},20\n{},50", ["000901.SZ", "600902.SH"]),
        ("{},20\n{},50", ["Equity Japan", "Gold"]),
        ("Symbol,Price (USD)\n{},20\n{},50", ["7203.T", "BBB"]),
        ("Symbol,Quantity,Price,Value (USD)\n{},2,20,40\n{},1,50,50", ["7203.T", "BBB"]),
        ("Name,{},{}\nCURRENCY,U$,U$\n" + DAYS("20.0,50.0"), ["7203.T", "BBB"]),
    ],
)
def test_one_currency_needs_no_statement(save, text, names):
    assert list(read_quotes(save(text.format(*names)), names, [])[0].values()) == [20, 50]


@pytest.mark.parametrize("names", [["NASDAQ:A", "TYO:7203"], ["Alder (USD)", "Birch (JPY)"]])
def test_an_exchange_or_a_currency_in_a_name_counts(save, names):
    with pytest.raises(InputError, match="different currencies"):
        read_quotes(save("Ticker,Price\n{},20\n{},50".format(*names)), names, [])


def test_a_historys_options_are_not_advised(save):
    path = save(f"Ticker,{ACROSS}AAA,0.01,0.02,0.01\nBBB,0.02,0.01,0.03")
    with pytest.raises(InputError, match=r"prices or returns\. Give a table headed"):
        read_quotes(path, ["AAA", "BBB"], [])


def test_whole_prices_are_not_taken_for_tickers(save):
    path = save("Date,7203,6758\n" + DAYS("6758,5000"))
    assert read_quotes(path, ["7203", "6758"], [])[0] == {"7203": 6758, "6758": 5000}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Market Value\nAAA,20\nBBB,50", "Cannot tell a price"),
        ("Account,7\nPages,3\n\nTicker,Adj Close\nAAA,20\nBBB,50", "Cannot tell a price"),
        ("Adj Close,AAA,BBB\n" + DAYS("20.5,50.5"), "Cannot tell a price"),
        ("Name,AAA,BBB - TOT RETURN IND,BBB - MARKET VALUE\n" + DAYS("20.5,9.5,50.5"), "Cannot"),
        ("Total return indices\nDate,AAA,BBB\n" + DAYS("20.5,50.5"), "Cannot tell a price"),
        ("Symbol,Price,Currency,FX rate to base\nAAA,2000,GBX,1.25\nBBB,50,USD,1", "penny"),
        ("Name,AAA,BBB\nCURRENCY,GBp,GBp\n" + DAYS("2000.5,5000.5"), "currencies"),
        ("Date,AAA,BBB\n,JPY,USD\n" + DAYS("3000.5,50.5"), "currencies"),
        ("Date,AAA,BBB\n" + DAYS("¥3000,$50.5"), "currencies"),
    ],
)
def test_what_is_no_price_in_the_accounts_currency_is_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_quotes(save(text), ["AAA", "BBB"], [])


@pytest.mark.parametrize("least", [0, 2**20])
def test_a_long_history_needs_one_currency_only_for_the_assets(save, monkeypatch, least):
    monkeypatch.setattr(bulk, "LEAST_BYTES", least)
    rows = [("AAA", "USD", 20), ("BBB", "USD", 50), ("CCC", "JPY", 3000)]
    text = "gvkey,iid,datadate,tic,curcdd,prccd,ajexdi,trfd\n" + "".join(
        f"{key},01,2024-01-{day},{name},{currency},{price + day - 17}.0,2,3\n"
        for key, (name, currency, price) in enumerate(rows)
        for day in (15, 16, 17)
    )
    assert read_quotes(save(text), ["AAA", "BBB"], [])[0] == {"AAA": 20, "BBB": 50}
    with pytest.raises(InputError, match="JPY, USD"):
        read_quotes(save(text), ["AAA", "CCC"], [])


def test_a_sheet_is_found_by_its_assets_or_is_named(save):
    def sheet(a, b):
        return [["Ticker", "Price"], ["AAA", a], ["BBB", b]]

    path = save(
        workbook(Cover=[["Pages", 3]], Cost=sheet(3, 4), Old=sheet(1, 2), New=sheet(20, 50))
    )
    assert read_quotes(path, ["AAA", "BBB"], [])[0] == {"AAA": 1, "BBB": 2}
    assert read_quotes(path, ["AAA", "BBB"], [], "new!B")[0] == {"AAA": 20, "BBB": 50}
