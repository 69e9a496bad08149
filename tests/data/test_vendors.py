"""Invented files in vendors' layouts. A has the returns 10%, -10%, 5%, and B -5%, 5%, 2%."""

import datetime

import numpy as np
import pandas as pd
import pytest

from rrcone.data import read_history
from rrcone.errors import InputError
from tests.data.samples import DATES, PRICES, RETURNS, check, lines, workbook

A, B = (",".join(str(p[j]) for p in PRICES) for j in (0, 1))
ACROSS = ",".join(DATES)
PRICED = {
    "bloomberg": lines(
        "{d},9,{a},7,9,{b},#N/A N/A",
        "Start Date,1/15/2024\n,A,,,B,,\n,Last Price,Total Return Index,Cap,Last Price,"
        "Total Return Index,Cap\nDates"
        + ",PX_LAST,TOT_RETURN_INDEX_GROSS_DVDS,CUR_MKT_CAP" * 2
        + "\n",
    ),
    "datastream": lines(
        "{d},{a},9,{b},9,",
        "Start,15/01/2024\nName,A - TOT RETURN IND,A,B - TOT RETURN IND,B - MARKET VALUE,#ERROR\n"
        "Code,901(RI),901(P),902(RI)~U$,902(MV),\nCURRENCY,U$,U$,U$,U$,\n",
    ),
    "datastream's bare codes": lines("{d},{a},{b}", "Name,A,B\nCode,901,902\n"),
    "funds in rows": "Name,Ticker,Inception Date," + ACROSS + f"\nAlder,A,2001-01-01,{A}\n"
    f"Bonds,,\nB,,2002-01-01,{B}\nAverage,,,1,2,3,4\n",
    "names last": f"{ACROSS},Name\n{A},A\n{B},B\n",
    "fields in rows": f"Ticker,Field,{ACROSS}\nA,Close,{A}\nA,Volume,1,2,3,4\nB,Close,{B}\n",
    "crsp prices": "PERMNO,date,TICKER,PRC,CFACPR\n"
    + lines("10001,{d},A,-{a},1\n10002,{d},B,{b},1").replace("-100,1", "200,2"),
    "compustat": "gvkey,iid,datadate,tic,prccd,ajexdi,trfd\n"
    + lines("001,01,{d},A,{a},1,\n001,02,{d},B,{b},1,2")
    .replace("100,1,", "300,3,")
    .replace("2000.0,1,2", "4000,1,1"),
}


@pytest.mark.parametrize("name", PRICED)
def test_prices(save, name):
    check(read_history(save(PRICED[name])))


def test_one_security_is_named_by_its_preamble(save):
    text = lines(
        "{d},{a},5", "Security,A US Equity\nPeriod,D\nCurrency,USD\nDate,PX_LAST,PX_VOLUME\n"
    )
    check(read_history(save(text)), ("A US Equity",))


RETURNED = {
    "crsp by date": "PERMNO,NAMEENDT,date,TICKER,PRC,RET,RETX\n"
    + "".join(
        f"{10001 + j},2030-01-01,{d.replace('-', '')},{'AB'[j]},{9 / (i + 1)},{r},0\n"
        for i, (d, row) in enumerate(zip(DATES, [["C", -66.0], *RETURNS], strict=True))
        for j, r in enumerate(row)
    ),
    "ciz": "permno,secinfostartdt,ticker,dlycaldt,dlyprc,dlyprcdt,dlyret,dlret\n"
    + "".join(
        f"{10001 + j},2001-01-01,{'AB'[j]},{d},9,{d},{row[j]},-0.5\n"
        for j in (0, 1)
        for d, row in zip(DATES[1:], RETURNS, strict=True)
    ),
    "compustat in percent": "gvkey,datadate,tic,prccm,trt1m\n"
    + "".join(
        f"00{j},{d},{'AB'[j]},9,{100 * row[j]:g}\n"
        for j in (0, 1)
        for d, row in zip(DATES[1:], RETURNS, strict=True)
    ),
    "bloomberg in percent": ",A,,B,\nDates" + ",PX_LAST,DAY_TO_DAY_TOT_RETURN_GROSS_DVDS" * 2 + "\n"
    "2024-01-16,9,10,9,-5\n2024-01-17,9,-10,9,5\n2024-01-18,9,5,9,2\n",
    "morningstar": ",,1/16/2024,1/17/2024,1/18/2024,1/1/2024\n,,1/16/2024,1/17/2024,1/18/2024,"
    "1/18/2024\nGroup/Investment,Ticker,Return,Return,Return,Return\nEquity\nAlder,A,10,-10,5,40\n"
    "Birch,B,-5,5,2,30\nBenchmark 1: Index,,1,1,1,1\n25th Percentile,,1,1,1,1\n"
    "Again\nAlder,A,10,-10,5,40\n",
    "dates inside headings": "Name,"
    + ",".join(f"Daily Return {d} USD" for d in DATES[1:])
    + "\nA,10,-10,5\nB,-5,5,2\n",
}


@pytest.mark.parametrize("name", RETURNED)
def test_returns(save, name):
    history = read_history(save(RETURNED[name]))
    assert (history.assets, str(history.start.date())) == (("A", "B"), DATES[1])
    np.testing.assert_allclose(history.returns, RETURNS)


CRSP = """PERMNO,date,TICKER,DLSTCD,DLRET,PRC,RET
10001,2024-03-29,NEW,,,4,0.03
10001,2024-01-31,OLD,,,1,0.01
10001,2024-02-29,OLD,,,2,0.02
10002,2024-01-31,B,,,1,0.1
10002,2024-02-29,B,,,1,0.2
10002,2024-03-29,,{},1,{}
"""


@pytest.mark.parametrize(
    ("cells", "last"),
    [(("552,-0.5", "0.1"), -0.45), (("552,-1", "B"), -1), (("231,-55", "0.1"), 0.1)],
)
def test_crsp_follows_a_security_to_its_delisting(save, cells, last):
    history = read_history(save(CRSP.format(*cells)))
    assert history.assets == ("NEW", "B")
    np.testing.assert_allclose(history.returns.T, [[0.01, 0.02, 0.03], [0.1, 0.2, last]])
    assert "OLD is now NEW" in history.notes[0]
    assert not any("delisting" in warning for warning in history.warnings)


def test_crsp_warns_of_a_missing_delisting_return(save):
    assert "no delisting return for B" in read_history(save(CRSP.format("552,P", 0.1))).warnings[0]


def test_crsp_gives_prices_when_asked(save):
    history = read_history(save(CRSP.format(",", 0.1)), kind="prices", assets=["NEW"])
    assert list(history.returns["NEW"]) == [1, 1]


def test_securities_that_share_a_ticker_stay_apart(save):
    text = CRSP.format(",", 0.1).replace(",B,", ",NEW,")
    assert read_history(save(text)).assets == ("NEW (10001)", "NEW (10002)")
    earlier = text.rpartition("10002")[0]
    assert read_history(save(earlier)).assets == ("NEW", "NEW (10002)")


def side_by_side(head, gap="", write=str):
    """A trades on days 0 to 7 but 2; B is listed on day 1 and goes on to day 11."""
    days = pd.bdate_range("2024-01-15", periods=12).date
    a = [[write(days[i]), 100 + i] for i in range(8) if i != 2] + [["", ""]] * 4
    b = [[write(days[i]), 50 - i] for i in range(1, 12)]
    return [*head, *([*left, *gap, *right] for left, right in zip(a, b, strict=True))]


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


PAIRS = {
    "names beside dates": csv(side_by_side([["Date", "A", "Date", "B"]])),
    "names over dates": csv(side_by_side([["A", "", "", "B", ""]], [""])),
    "names over fields": csv(side_by_side([["A", "", "B", ""], ["Date", "PX_LAST"] * 2])),
    "a failed security": csv(
        side_by_side(
            [["", "A", "", "X", "", "B"], ["Date", "PX_LAST"] * 3], ["#N/A Invalid Security", ""]
        )
    ),
    "serial numbers": csv(
        side_by_side(
            [["Date", "A", "Date", "B"]], write=lambda d: (d - datetime.date(1899, 12, 30)).days
        )
    ),
    "workbook": workbook(
        Data=side_by_side([["Timestamp", "A", "Timestamp", "B"]], write=lambda d: d)
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_pairs_are_matched_by_date(save, name):
    history, common = read_history(save(PAIRS[name])), np.array([1, 3, 4, 5, 6, 7])
    assert history.assets == ("A", "B")
    prices = np.column_stack([100 + common, 50 - common])
    np.testing.assert_allclose(history.returns, prices[1:] / prices[:-1] - 1)


def test_pairs_are_never_matched_by_row(save):
    with pytest.raises(InputError, match="second set of dates"):
        read_history(save(lines("{d},{a},{d},{b}", ",A,,B\nDate,PX_LAST,Date,PX_LAST\n")))
    for row, head in (("{a},{d},{b},{d}", "A,Date,B,Date"), ("{a},{d}," * 3, "A,,B,,C,")):
        with pytest.raises(InputError, match="second set of dates"):
            read_history(save(lines(row, head + "\n") + row.format(a=1.5, b=1.5, d="2024-01-19")))
    with pytest.raises(InputError, match=r"line 4, column 1\) is not a date"):
        read_history(save(PAIRS["names beside dates"].replace("\n2024-01-18", "\n")))
