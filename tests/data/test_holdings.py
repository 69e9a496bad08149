"""Invented holdings and positions. Unless a test says otherwise, AAA is 1/4 and BBB is 3/4."""

import pandas as pd
import pytest

from rrcone.data.assumptions import holds_assumptions
from rrcone.data.history import read_history
from rrcone.data.matching import match_names
from rrcone.data.portfolio import read_weights
from rrcone.errors import InputError
from tests.data.samples import workbook

STATEMENT = """Statement,Header,Field Name,Field Value
Statement,Data,Title,Activity Statement
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Close Price,Value
Open Positions,Data,Summary,Stocks,JPY,AAA,10,1500,15000
Open Positions,Data,Lot,Stocks,JPY,AAA,10,1500,15000
Open Positions,Total,,Stocks,JPY,,,,15000
Open Positions,Total,,Stocks,USD,,,,100
Open Positions,Data,Summary,Stocks,USD,BBB,3,100,300
Open Positions,Total,,Stocks,USD,,,,300
Open Positions,Data,Summary,Equity and Index Options,USD,BBB 18DEC26 260 C,1,2,200
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Value
Trades,Data,Order,Stocks,USD,CCC,5,50
"""
FUND = "Ticker,Name,Asset Class,Market Value,Weight (%)\n"
FILES = {
    "fund": 'A Fund\nHoldings as of,"Mar 15, 2024"\n\n' + FUND + 'AAA,A,Equity,"2,000.00",20\n'
    'BBB,B,Equity,"6,000.00",60\nEUR,EUR CASH,Cash,2000,20\nESM4,INDEX,Futures,0,0\n'
    '"' + "Terms apply.\n" * 8 + '"\n',
    "german fund": 'Fondsposition per,"15.März2024"\nEmittententicker,Name,Anlageklasse,Marktwert,'
    'Gewichtung (%)\nAAA,A,Aktien,"2.000,00","20,00"\nBBB,B,Aktien,"6.000,00","60,00"\n'
    'USD,USD CASH,Cash,"2.000,00","20,00"\n',
    "fund of funds": FUND
    + "AAA,A,Equity,1,25\nBBB,B,Equity,3,75\n"
    + FUND
    + "CCC,C,Equity,4,100\n",
    "values in local money": FUND + "AAA,A,Equity,15000,25\nBBB,B,Equity,300,75\n",
    "bare percent": workbook(
        Cover=[["Fund"], ["Launched", 2001]],
        Holdings=[
            ["Name", "Ticker", "Identifier", "Weight", "Shares Held"],
            ["A", "AAA", "00A", 24, 5],
            ["B", "BBB", "00B", 72, 5],
            ["US DOLLAR", "-", "CASH_USD", 3, 9],
            ["INDEX EMINI FUT MAR24", "ESH4", "-", 1, 2],
        ],
    ),
    "sections": "Equity,as of 09/30/2020\n,SEDOL,HOLDINGS,TICKER,% OF FUNDS*,MARKET VALUE*\n"
    ",1,A,AAA,25%,$1\nFixed income\n,SEDOL,HOLDINGS,TICKER,% OF FUNDS*,MARKET VALUE*\n"
    ",2,B,BBB,75%,$3",
    "several dates": "date,fund,ticker,shares,weight (%)\n2024-01-31,F,AAA,1,50\n"
    "2024-01-31,F,BBB,1,50\n2024-02-29,F,AAA,1,25\n2024-02-29,F,BBB,1,75\n",
    "accounts in a column": "Account Number,Symbol,Description,Current Value,Percent Of Account,"
    "Type\n1,AAA,A,$100.00,50%,Cash,\n1,BBB,B,$100.00,50%,Margin,\n2,BBB,B,$200.00,80%,Cash,\n"
    "2,CORE**,HELD IN FCASH,$50.00,20%,Cash,\n2, -BBB240119C150,CALL,$9.00,0%,Cash,\n"
    "2,Pending Activity,,-$5.00,,\n",
    "accounts in turn": "".join(
        f'"Account {i}"\n"Symbol","Description","Mkt Val (Market Value)","% of Acct"\n{rows}\n'
        '"Cash & Cash Investments","--","$7.00","1%"\n"Account Total","--","$999.00","--"\n'
        for i, rows in enumerate(['"AAA","A","$100.00","99%"', '"BBB","B","$300.00","99%"'])
    ),
    "trades below": "Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,\n"
    "1,Federal Money Market Fund,VQQXX,9,1,9,\n1,A,AAA,1,100,100,\n1,B,BBB,2,150,300,\n\n"
    "Account Number,Trade Date,Symbol,Shares,Share Price\n1,2024-01-02,AAA,50,100\n",
    "quantities and prices": "symbol,quantity,price\nAAA,10,10\nBBB,2,150\n",
    "money": "asset,value\nAAA,25000\nBBB,75000\nTotal,100000\n",
    "statement": STATEMENT,
    "parquet": pd.DataFrame({"ticker": ["AAA", "BBB"], "market_value": [1e6, 3e6]}).to_parquet(),
}


@pytest.mark.parametrize("name", sorted(FILES.keys() - {"several dates"}))
def test_holdings_are_taken_for_neither_a_history_nor_assumptions(save, name):
    path = save(FILES[name])
    assert not holds_assumptions([path])
    with pytest.raises(InputError, match="This lists holdings"):
        read_history(path, periods_per_year=12)


@pytest.mark.parametrize("name", FILES)
def test_holdings(save, name):
    weights = read_weights(save(FILES[name]))
    assert weights.to_dict() == pytest.approx({"AAA": 0.25, "BBB": 0.75})
    assert "rescaled to sum to 1" in " ".join(weights.attrs["notes"])
    assert weights.attrs["warnings"] == ()


def test_what_is_left_out_is_said(save):
    weights = read_weights(save(FILES["fund"]))
    assert "Left out cash (20.0% of the file): EUR." in weights.attrs["notes"]
    assert weights.attrs["value"] == 8000
    assert read_weights(save(STATEMENT)).attrs["shares"] == {"AAA": 10, "BBB": 3}


def test_securities_that_sound_like_cash_or_totals_are_kept(save):
    rows = {
        "CASH": "PATHWAY FINANCIAL",
        "USD": "ULTRA SEMICONDUCTORS",
        "DG": "DOLLAR GENERAL",
        "COWS": "US CASH COWS 100",
        "TOTAL": "TOTAL SA",
        "FUTR": "FUTURE PLC",
        "NA": "NATIONAL BANK",
    }
    text = "Symbol,Description,Market Value\n" + "".join(f"{t},{n},70\n" for t, n in rows.items())
    assert read_weights(save(text)).to_dict() == pytest.approx(dict.fromkeys(rows, 1 / 7))


def test_cash_that_is_an_asset_is_kept(save):
    path = save("Symbol,Market Value\nAAA,300\nCash,100\n")
    assert list(read_weights(path, assets=["AAA", "Cash"])) == [0.75, 0.25]
    assert list(read_weights(path, assets=["AAA"])) == [1]


def test_one_ticker_in_two_markets(save):
    path = save("Ticker,Location,Market Value\nMRK,United States,300\nMRK,Germany,100\n")
    assert list(read_weights(path).index) == ["MRK (United States)", "MRK (Germany)"]
    assert list(read_weights(path, assets=["MRK.DE", "MRK US Equity"])) == [0.25, 0.75]


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight\nAAA,0.2\nCash,0.3",
        "asset,value\nAAA,0.2\nCash,0.3",
        "name,asset class,weight\nAAA,Equity,20%\nCash,Cash,30%",
        "asset,weight,market value\nAAA,20%,200\nCash,30%,300",
        "ticker,units,weight\nAAA,5,0.2\nBBB,5,0.3",
    ],
)
def test_plain_weights_are_never_rescaled(save, text):
    weights = read_weights(save(text))
    assert list(weights) == [0.2, 0.3]
    assert "sum to 50.0%" in weights.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Currency,Market Value\nAAA,JPY,15000\nBBB,USD,300", "several currencies"),
        (STATEMENT.replace("Open Positions,Total,,Stocks,USD,,,,100\n", ""), "several currencies"),
        (STATEMENT.replace("Open Positions", "Other"), "no Open Positions"),
        ("Symbol,Market Value\nAAA,500\nBBB,-500", "net to 0"),
        ("Symbol,Market Value\nAAA,5OO\nBBB,500", r"'5OO' \(Market Value, line 2\)"),
        ("Account,Symbol,Shares,Weight\n1,AAA,5,100\n2,BBB,5,100", "several accounts"),
    ],
)
def test_faults(save, text, message):
    with pytest.raises(InputError, match=message):
        read_weights(save(text))


@pytest.mark.parametrize(
    ("name", "assets", "match"),
    [
        *((name, ["BRK-A", "BRK-B"], "BRK-B") for name in ("BRK.B", "brkb", "BRK/B US Equity")),
        ("VOD LN Equity", ["VOD.L", "VOD US Equity"], "VOD.L"),
        ("5 HK", ["0005.HK"], "0005.HK"),
        ("000001.SZ", ["000001.SS", "000001 CS Equity"], "000001 CS Equity"),
        ("RIO", ["RIO", "RIO.L"], "RIO"),
        ("RIO", ["RIO.AX", "RIO.L"], None),
        ("SAN.PA", ["SAN SM Equity"], None),
        ("BRK", ["BRK.B"], None),
        ("GOOG", ["GOOGL"], None),
    ],
)
def test_names_match_only_without_doubt(name, assets, match):
    assert match_names([name], assets, {}).get(name) == match


def test_two_names_never_share_an_asset():
    assert match_names(["RIO.L", "RIO.AX"], ["RIO"], {}) == {}
    assert match_names(["RIO.L", "RIO"], ["RIO"], {}) == {"RIO": "RIO"}


def test_holdings_match_by_their_other_names(save):
    path = save("Ticker,Name,ISIN,Market Value\nA,Alder Mining,XS1,100\nB,Birch,XS2,300\n")
    assert list(read_weights(path, assets=["XS2", "ALDER MINING"])) == [0.75, 0.25]


def test_weight_outside_the_assets(save):
    path, assets = save("BRK.B,0.2\nKO,0.6\nGONE,0.2\nZERO,0"), ["KO", "BRK-B", "NEW"]
    with pytest.raises(InputError, match=r"holds 'GONE', .* 20% of its weight.*--unmatched"):
        read_weights(path, assets=assets)
    dropped = read_weights(path, assets=assets, unmatched="drop")
    assert dropped.to_dict() == {"KO": 0.6, "BRK-B": 0.2, "NEW": 0}
    assert "Matched BRK.B as BRK-B." in dropped.attrs["notes"]
    assert "Left out 20% of its weight" in dropped.attrs["notes"][1]
    scaled = read_weights(path, assets=assets, unmatched="rescale")
    assert list(scaled) == pytest.approx([0.75, 0.25, 0])
    with pytest.raises(InputError, match="100% of its weight"):
        read_weights(path, assets=["X"], unmatched="drop")


@pytest.mark.parametrize(
    "text",
    [
        "Papel,Cant.,Coste,Ult.,Coste total,Hoy\nAAA,4,3,2.5,12,10\nBBB,4,1,7.5,4,30\n"
        "Total,8,4,10,16,40",
        "Symbol,Stuks,Koers,Lokaal,,In EUR\nAAA,4,5.0,USD,20,10\nBBB,2,7.5,EUR,15,15\n"
        "BBB,2,7.5,EUR,15,15",
        "日期Date,成份券代码Code,名称 Name,权重(%)weight\n"
        "2024-06-28,AAA,A a,25\n2024-06-28,BBB,B b,75",
        "Symbol,Description,Quantity,Price\nAAA,A,50,50\nBBB,TREASURY 4.25% 2034,10000,75",
        "Symbol,Asset Class,Quantity,Price\nAAA,Equity,5,5\nBBB,Fixed Income,1,75",
        "Ticker,Name,Shares,Value\nAAA,A,2,10\nBBB,B,2,30\n,OAK GOVT INST,7,7",
        "Ticker,Shares,Value\nAAA,2,10\nBBB,2,30\nPatrimonio,,40\nUnits in issue,,900",
        "Symbol,Currency,FX rate to base,Value (USD)\nAAA,JPY,0.01,100\nBBB,USD,1,300",
        "Symbol,Value (Cost),Value (Market)\nAAA,50,100\nBBB,50,300",
    ],
)
def test_columns_and_rows_are_told_by_their_numbers(save, text):
    assert read_weights(save(text)).to_dict() == pytest.approx({"AAA": 0.25, "BBB": 0.75})


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Side,Market Value\nAAA,Long,300\nBBB,Short,100",
        "Symbol,L/S,Market Value\nAAA,L,300\nBBB,S,-100",
        "Symbol,Position,Shares,Price\nAAA,Long,3,100\nBBB,Short,1,100",
        "asset,side,weight\nAAA,long,1.5\nBBB,short,0.5",
    ],
)
def test_a_side_makes_a_short(save, text):
    assert read_weights(save(text)).to_dict() == {"AAA": 1.5, "BBB": -0.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Side,Value\nAAA,long,300\nBBB,kort,100", "side 'kort'"),
        ("Symbol,Type,Quantity,Price\nAAA,Stock,5,5\nBBB,Bond,5000,98", "per 100"),
        ("Ding,Fonds,Index\nAAA,25,50\nBBB,75,50", r"value_column \(of B 'Fonds', C 'Index'\)"),
    ],
)
def test_doubts_are_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_weights(save(text))


@pytest.mark.parametrize(
    ("text", "names", "values"),
    [
        ("Title\nx,y,z\n0.5,AAA,0.25\n0.5,BBB,0.75", "y", "z"),
        ("7,AAA,100\n7,BBB,300\n,Cash,50\n,Total,450", "B", "C"),
        ("Symbol,Value,Mine\nAAA,500,25%\nBBB,500,75%", None, "mine"),
        ("Symbol,Code,Value\nx,AAA,100\ny,BBB,300", "Code", None),
        (workbook(Cover=[["n", 1]], Held=[["x", "y"], ["AAA", 20], ["BBB", 60]]), "x", "y"),
    ],
    ids=range(5),
)
def test_stated_columns(save, text, names, values):
    weights = read_weights(save(text), name_column=names, value_column=values)
    assert weights.to_dict() == {"AAA": 0.25, "BBB": 0.75}


def test_a_column_may_name_its_sheet(save):
    def sheet(a, b):
        return [["Symbol", "Market Value"], ["AAA", a], ["BBB", b]]

    path = save(workbook(Mine=sheet(50, 50), **{"Your fund": sheet(20, 60)}))
    for column in ("Your fund!B", "'Your fund'!Market Value"):
        assert read_weights(path, value_column=column).to_dict() == {"AAA": 0.25, "BBB": 0.75}


def test_a_formula_on_the_cover_does_no_harm(save):
    held = [["Symbol", "Market Value"], ["AAA", 20], ["BBB", 60]]
    assert list(read_weights(save(workbook(Cover=[["On", "=TODAY()"]], Held=held)))) == [0.25, 0.75]


def test_tickers_of_several_markets_need_their_currency(save):
    text = "Symbol,Quantity,Price,Value\n7203.T,2,10,20\nBBB,1,60,60"
    with pytest.raises(InputError, match=r"several currencies \(7203.T, BBB\).*value_column"):
        read_weights(save(text))
    assert list(read_weights(save(text), value_column="Value")) == [0.25, 0.75]
    assert list(read_weights(save(text.replace("Value", "Value (USD)")))) == [0.25, 0.75]
    bare = read_weights(save("Symbol,Market Value\n7203.T,20\nBBB,60"))
    assert "to be in one currency" in " ".join(bare.attrs["notes"])


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Payoff Profile,Value\nAAA,Long,300\nBBB,Short,100",
        "Symbol,Kind,Value\nAAA,Long,300\nBBB,Short Sale,100",
        "Symbol,B/S,Value\nAAA,B,300\nBBB,S,100",
        "Symbol,Quantity,Value\nAAA,3,300\nBBB,-1,100",
        "Symbol,Value\nLong positions\nAAA,300\nShort positions\nEquities\nBBB,100",
    ],
)
def test_a_short_is_told_by_its_cell_its_quantity_or_its_subheading(save, text):
    weights = read_weights(save(text))
    assert weights.to_dict() == {"AAA": 1.5, "BBB": -0.5}
    assert "Took as short: BBB." in weights.attrs["notes"]


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Holding Period,Rating,Value\nAAA,Long,Buy,100\nBBB,Short,Sell,300",
        "Symbol,Value\nAAA,100\nShort-term investments\nBBB,300",
        "Name,Market Value\nAAA,100\nBBB,300\nTotale,400",
        "Name,Sector,Market Value\nAAA,Oil,100\nBBB,Tea,300\nYhteensä,,400",
        "Ticker,Shares,Value\nAAA,2,10\nBBB,2,30\nNAV per share,,25",
        "Symbol,Currency,Quantity,Price\nAAA,GBX,10,1000\nBBB,GBP,10,30",
        'Code,Units held,Price (pence),Value (£)\nAAA,"1,000",10.00,100.00\nBBB,20,1500,300.00',
    ],
)
def test_terms_totals_and_pence_change_no_weight(save, text):
    assert read_weights(save(text)).to_dict() == pytest.approx({"AAA": 0.25, "BBB": 0.75})


def test_a_holding_that_is_worth_the_others_is_kept(save):
    weights = read_weights(save("Name,Market Value\nA,100\nB,200\nC,200\nD,500"))
    assert weights["D"] == 0.5 and "D is worth all the others" in " ".join(weights.attrs["notes"])


@pytest.mark.parametrize("name", ["91282CJZ5", "Treasury Bill 06/12/2025"])
def test_what_may_be_a_bond_needs_its_value(save, name):
    with pytest.raises(InputError, match="priced per 100"):
        read_weights(save(f"Symbol,Quantity,Price\nAAA,10,200\n{name},5000,98"))
