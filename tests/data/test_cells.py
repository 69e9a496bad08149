import numpy as np
import pandas as pd
import pytest

from rrcone.data import read_history
from rrcone.data.dates import parse_dates
from rrcone.data.numbers import decimal_marks, parse_numbers
from rrcone.errors import InputError
from tests.data.samples import DATES, check, lines


def spelt(dates):
    return lines('"{d}",{a},{b}', "Date,A,B\n", dates)


@pytest.mark.parametrize(
    "form",
    [
        "%Y%m%d",
        "%Y/%m/%d",
        "%Y.%m.%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%y",
        "%d-%b-%y",
        "%d%b%Y",
        "%b %d, %Y",
        "%A, %B %dth, %Y",
        "%d janv. %Y",
        "%d. Januar %Y",
        "%d de enero de %Y",
        "%Y年%m月%d日",
        "%Y-%m-%dT00:00:00.000Z",
        "%Y-%m-%d 00:00:00+09:00",
        "%m/%d/%Y 4:00 PM",
    ],
)
def test_date_spellings(save, form):
    check(read_history(save(spelt(pd.to_datetime(DATES).strftime(form)))))


@pytest.mark.parametrize(
    ("first", "step"), [(45306, 1), (1705276800, 86400), (1705276800000, 86400000)]
)
def test_excel_serials_and_unix_times(save, first, step):
    check(read_history(save(spelt(range(first, first + 4 * step, step)))))


@pytest.mark.parametrize("cell", ["202403", "2024-03", "03/2024", "Mar-24", "2024M03", "2024Q1"])
def test_a_period_is_its_last_day(cell):
    assert parse_dates([cell], None, str, [])[0] == pd.Timestamp("2024-03-31")


def test_day_or_month_first_is_never_guessed(save):
    path = save(spelt([f"01/0{i}/2024" for i in range(2, 6)]))
    with pytest.raises(InputError, match=r"--day-first or --month-first \(day_first= in Python\)"):
        read_history(path)
    assert read_history(path, day_first=True).periods_per_year == 12
    assert read_history(path, day_first=False).periods_per_year == 252


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["13/01/2024", "01/14/2024"], "cannot have the month first"),
        (["24/01/15", "24/01/16", "24/01/17", "24/02/15"], "two-digit year"),
    ],
)
def test_inconsistent_dates(cells, message):
    with pytest.raises(InputError, match=message):
        parse_dates(cells, None, str, [])


def test_intraday_offsets_become_utc():
    index = parse_dates(["2024-01-15 09:30-05:00", "2024-01-15 16:30+01:00"], None, str, [])
    assert list(index.strftime("%H:%M")) == ["14:30", "15:30"]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u202f234,5 €", 1234.5),
        ("CHF 1'234.5", 1234.5),
        ("1,23,456.5", 123456.5),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("−1.5", -1.5),
        ("($1.50)", -1.5),
        ("-$1.50", -1.5),
        ("1.5-", -1.5),
        ("(1.5%)", -0.015),
        ("+0,12\xa0%", 0.0012),
        ("1,5E-03", 0.0015),
        ("#N/A N/A", np.nan),
        ("null", np.nan),
        (".", np.nan),
    ],
)
def test_number_spellings(cell, value):
    values, _ = parse_numbers([cell], decimal_marks([[cell]], ",")[0], str)
    np.testing.assert_equal(values[0], value)


@pytest.mark.parametrize("cells", [["1_000"], ["1e999"], ["(1"], ["1.5", "2,5"], ["1%", "2"]])
def test_doubtful_numbers_are_refused(cells):
    with pytest.raises(InputError, match=r"not a number|no percent sign"):
        parse_numbers(cells, ".", str)


def test_ambiguous_mark_needs_another_column_or_the_option():
    assert decimal_marks([["1,234"], ["2.5"]], ",") == [".", "."]
    assert decimal_marks([["1.234"], ["2,5"]], ";") == [",", ","]
    for cell, separator in (("1,234", ","), ("1.234", ";")):
        with pytest.raises(InputError, match="--decimal"):
            decimal_marks([["987", cell]], separator)
