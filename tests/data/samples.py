"""One small history, whose returns can be checked by eye."""

import io

import numpy as np
import openpyxl
import xlwt

DATES = ["2024-01-15", "2024-01-16", "2024-01-17", "2024-01-18"]
PRICES = [(100, 2000.0), (110, 1900.0), (99, 1995.0), (103.95, 2034.9)]
RETURNS = [[0.10, -0.05], [-0.10, 0.05], [0.05, 0.02]]


def lines(row, head="", dates=DATES):
    """The sample as text, with ``{d}``, ``{a}`` and ``{b}`` in ``row`` filled for each date."""
    rows = (
        row.format(d=d, a=a, b=b, i=i) + "\n"
        for i, (d, (a, b)) in enumerate(zip(dates, PRICES, strict=True))
    )
    return head + "".join(rows)


WIDE = lines("{d},{a},{b}", "Date,A,B\n")


def workbook(style=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
        for cell in (cell for row in page.iter_rows(min_col=2) for cell in row if style):
            cell.number_format = style
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def old_workbook(rows, style="General"):
    book, stream = xlwt.Workbook(), io.BytesIO()
    page = book.add_sheet("Data")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            page.write(i, j, value, xlwt.easyxf(num_format_str=style if j else "dd/mm/yyyy"))
    book.save(stream)
    return stream.getvalue()


def check(history, assets=("A", "B")):
    assert history.assets == assets
    np.testing.assert_allclose(history.returns, np.array(RETURNS)[:, : len(assets)], atol=1e-14)
    assert [str(day) for day in history.returns.index] == [f"{d} 00:00:00" for d in DATES[1:]]
    assert (history.kind, history.periods_per_year, history.warnings) == ("prices", 252, ())
