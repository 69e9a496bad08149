import datetime

import numpy as np
import pytest

from rrcone.data import read_history
from rrcone.errors import InputError
from tests.data.samples import DATES, PRICES, WIDE, check, lines, workbook

HEAD, *ROWS = WIDE.splitlines(keepends=True)
BODY = "".join(ROWS)
LAYOUTS = {
    "plain": WIDE,
    "tabs": WIDE.replace(",", "\t"),
    "bars": WIDE.replace(",", " | "),
    "spaces": WIDE.replace(",", "   "),
    "european": WIDE.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + WIDE.replace(",", ";"),
    "quoted and grouped": lines('"{d}", "${a:.2f}", "${b:,.2f}"', '"Date", "A", "B"\n'),
    "titles": "Prices, as exported\nSource:,Bank\n2024-02-01\n\n" + WIDE,
    "dated title": "2024-02-01,export\n" + WIDE,
    "blank rows": WIDE.replace("\n", "\n,,\n\n"),
    "footer": WIDE + "Average,103.2,1982.5\nCopyright 2024, Someone\n",
    "comments": "# made, by a script\n" + HEAD + ROWS[0] + "# checked\n" + "".join(ROWS[1:]),
    "page break": HEAD + "".join(ROWS[:2]) + HEAD + "".join(ROWS[2:]),
    "newest first": HEAD + "".join(ROWS[::-1]),
    "shuffled": HEAD + "".join(ROWS[i] for i in (2, 0, 3, 1)),
    "repeated row": WIDE + ROWS[1],
    "trailing separator": lines("{d},{a},{b},", HEAD),
    "margin": lines(",{d},{a},{b}", ",Date,A,B\n"),
    "row numbers": lines("{i},{d},{a},{b}", ",Date,A,B\n"),
    "date last": lines("{a},{b},{d}", "A,B,Date\n"),
    "text column": lines("{d},ok,{a},{b}", "Date,Status,A,B\n"),
    "units row": HEAD + ",USD,EUR\n" + BODY,
    "R row names": "A,B\n" + BODY,
    "year month day": lines("2024,1,{d},{a},{b}", "Year,Month,Day,A,B\n", [15, 16, 17, 18]),
    "dates across": "".join(
        ",".join(map(str, row)) + "\n"
        for row in zip(*(r.split(",") for r in WIDE.split()))  # noqa: B905
    ),
    "long": lines("{d},A,{a}\n{d},B,{b}", "date,symbol,price\n"),
    "long unusual names": lines("A,{d},{a}\nB,{d},{b}", "Titel,Stichtag,Wert\n"),
    "long quotes": lines("{d},A,1,{a},5\n{d},B,1,{b},5", "Date,Ticker,Close,Adj Close,Volume\n"),
    "fields over tickers": lines(
        "{d},{a},{b},7,8", "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n"
    ),
    "tickers over fields": lines("{d},7,{a},8,{b}", ",A,,B,\n,Open,Close,Open,Close\n"),
    "one field each": lines("{d},{a},{b}", ",A,B\nDates,PX_LAST,PX_LAST\n"),
    "joined names": lines("{d},1,{a},2,{b}", "Index,A.Close,A.Adjusted,B.Close,B.Adjusted\n"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_returns(save, layout):
    check(read_history(save(LAYOUTS[layout])))


@pytest.mark.parametrize(
    "names",
    [
        ("NA", "NULL"),
        ("7203", "0005"),
        ("PX", "LOW"),
        ("Value", "Low"),
        ("USD", "EUR"),
        ("Price (A)", "Price (B)"),
        ("=SUM(A1)", "<b>"),
    ],
)
def test_awkward_names_stay_assets(save, names):
    check(read_history(save(f"Source:,x,y\nDate,{names[0]},{names[1]}\n{BODY}")), names)


@pytest.mark.parametrize("names", [("NA", "NULL"), ("10107", "14593")])
def test_awkward_names_in_long_format(save, names):
    text = lines(f"{names[0]},{{d}},{{a}}\n{names[1]},{{d}},{{b}}", "PERMNO,date,PRC\n")
    check(read_history(save(text)), names)


def test_one_file_for_each_asset(save):
    first = save(lines("{d},1,2,{a},900", "Date,Open,Close,Adj Close,Volume\n"), "A.csv")
    second = save(lines("{d},{b}", "Date,Close\n") + "2024-01-19,3000\n", "B.csv")
    check(read_history(first, second))
    check(read_history([str(first), str(second)]))
    check(read_history(first, second, assets=["A"]), ("A",))


def test_single_ticker_is_named_by_its_headings(save):
    text = lines("{d},{a},5", "Price,Close,Volume\nTicker,A,A\nDate,,\n")
    check(read_history(save(text)), ("A",))


def test_history_continued_in_a_second_file(save):
    early, late = save(HEAD + "".join(ROWS[:3]), "1.csv"), save(HEAD + "".join(ROWS[2:]), "2.csv")
    check(read_history(late, early))
    with pytest.raises(InputError, match="A has one value on 2024-01-17"):
        read_history(early, save(WIDE.replace(",99,", ",98,")))


def test_no_headings(save):
    check(read_history(save(BODY, "f.csv")), ("f 1", "f 2"))


@pytest.mark.parametrize("text", [lines("{a},{b}", "A,B\n"), lines("{i},{a},{b}", ",A,B\n")])
def test_no_dates(save, text):
    with pytest.raises(InputError, match="--periods-per-year"):
        read_history(save(text))
    history = read_history(save(text), periods_per_year=12)
    np.testing.assert_allclose(history.returns["A"], [0.1, -0.1, 0.05])
    assert (history.assets, history.start, history.end) == (("A", "B"), None, None)


def test_prices_that_resemble_date_codes_are_not_dates(save):
    text = "A,B\n" + "".join(f"{20000 + 7 * i * (-1) ** i},{1990 + i}\n" for i in range(12))
    assert read_history(save(text), periods_per_year=12).assets == ("A", "B")


FRENCH = """Made from the 202401 database, by a program.
The bill return is from a vendor, Inc.

,Mkt-RF,SMB,RF
202301,   6.65, -99.99,  0.35
202302,  -2.58,   1.21,  0.34
202303,   2.51,  -5.51,  0.36
202304,   0.61,  -3.35,  0.35

 Annual Factors: January-December
,Mkt-RF,SMB,RF
  2021,  23.56,  -3.89,  0.04
  2022, -21.60,  -6.95,  1.43

Copyright 2024 Someone
"""


def test_several_tables(save):
    monthly = read_history(save(FRENCH))
    np.testing.assert_allclose(monthly.returns["Mkt-RF"], [-0.0258, 0.0251, 0.0061])
    assert (monthly.periods_per_year, str(monthly.start.date())) == (12, "2023-02-28")
    assert "Took table 1" in monthly.notes[0]
    for table in (2, "2", "annual"):
        yearly = read_history(save(FRENCH), table=table)
        np.testing.assert_allclose(yearly.returns["RF"], [0.0004, 0.0143])
        assert yearly.periods_per_year == 1
    with pytest.raises(InputError, match=r"No table matches 3.*Annual Factors"):
        read_history(save(FRENCH), table=3)


def test_workbook_passes_over_a_cover_sheet(save):
    rows = [[datetime.date.fromisoformat(d), *p] for d, p in zip(DATES, PRICES, strict=True)]
    path = save(workbook(Cover=[["Assets", 2]], Data=[["Prices"], [], ["Date", "A", "B"], *rows]))
    check(read_history(path))
    check(read_history(path, sheet=2))
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read_history(path, sheet="Dta")


@pytest.mark.parametrize(
    ("style", "scale"),
    [("0.00%", 1), ("0.0%_);(0.0%)", 1), ('0.00"%"', 100), ("0.00", 100), ("0.00_%", 100)],
)
def test_workbook_percent_formats(save, style, scale):
    values = [0.0125, -0.02, 0.0, 0.004]
    rows = [["Date", "A (%)"], *([d, v * scale] for d, v in zip(DATES, values, strict=True))]
    history = read_history(save(workbook(style, Data=rows)))
    np.testing.assert_allclose(history.returns.iloc[:, 0], values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE.replace("A,B", "A,A"), "More than one column is headed 'A'"),
        (WIDE.replace("A,B", "A,"), "Column 3 has numbers but no heading"),
        (WIDE.replace("1900.0", "1,900.0"), "Line 3 has 4 cells"),
        (WIDE.replace("1900.0", "19oo"), r"'19oo' \(B, line 3\) is not a number"),
        (WIDE.replace("1900.0", "inf"), "'inf'"),
        (WIDE.replace("2024-01-16", "Tuesday"), r"'Tuesday' \(line 3\) is not a date"),
        (WIDE.replace("2024-01-16", ""), r"\(line 3\) is not a date"),
        (WIDE.replace("2024-01-15", "2024-01-1S"), r"\(line 2\) is not a date"),
        (WIDE.replace("2024-01-15,100,2000.0", "2024-01-1S,100,2000"), "line 2"),
        (WIDE.replace("2024-01-18", "2024-02-30"), r"\(line 5\) is not a valid date"),
        (WIDE + "2024-01-16,111,1900\n", "2024-01-16 comes more than once"),
        (WIDE.replace("A,B", '"A,B'), "unclosed quote"),
        (lines("{d},{a},{d},{b}", "Date,A,Date,B\n"), "second set of dates"),
        (
            lines("{d},A,{a},1.5\n{d},B,{b},2.5", "date,ticker,x,y\n"),
            "--value-column .*: C 'x', D 'y'",
        ),
        (HEAD, "no table of numbers"),
        ("", "empty"),
        ("<!DOCTYPE html><html>", "web page"),
    ],
)
def test_faults_are_named(save, text, message):
    with pytest.raises(InputError, match=rf"data\.csv: .*{message}"):
        read_history(save(text))


@pytest.mark.parametrize("remark", ["\nChecked later\n", "\nNote:,revised\n", "Source:,Bank\n"])
def test_a_remark_does_not_cut_a_history_whose_dates_come_second(save, remark):
    head, *rows = lines("{i},{d},{a},{b}", ",Date,A,B\n").splitlines(keepends=True)
    check(read_history(save("".join([head, *rows[:2], remark, *rows[2:]]))))


def test_a_very_long_number_is_an_input_error(save):
    with pytest.raises(InputError):
        read_history(save("7" * 5000))
