"""A filled-in workbook to edit. Its figures are invented."""

from collections.abc import Sequence
from typing import Any

from rrcone.base.files import replacing
from rrcone.data.source import FilePath

_PROVIDERS = ("Provider A", "Provider B", "Provider C", "Provider D")
# In percent: the providers' returns, the volatility, the least, most and current weight.
_ASSETS = {
    "Home Equity": ((6.1, 8.4, 7.2, 5.6), 16.0, (10, 40, 32), "Growth"),
    "Developed Equity": ((7.8, 7.4, 9.0, 7.1), 17.0, (5, 35, 20), "Growth"),
    "Emerging Equity": ((10.8, 8.2, 8.6, 9.9), 21.5, (0, 15, 4), "Growth"),
    "Government Bonds": ((3.4, 4.2, 3.1, 3.9), 5.5, (10, 45, 20), "Defensive"),
    "Corporate Bonds": ((4.3, 4.9, 4.1, 5.2), 7.0, (0, 25, 12), "Defensive"),
    "Property": ((5.2, 7.1, 6.6, 6.9), 13.5, (0, 20, 6), "Real assets"),
    "Infrastructure": ((7.3, 5.9, 6.4, 6.8), 12.5, (0, 15, 2), "Real assets"),
    "Cash": ((2.8, 3.0, 2.7, 3.1), 0.5, (2, 10, 4), "Defensive"),
}
_CORRELATIONS = (
    (1,),
    (0.80, 1),
    (0.65, 0.72, 1),
    (-0.10, -0.05, -0.10, 1),
    (0.30, 0.35, 0.30, 0.65, 1),
    (0.55, 0.50, 0.45, 0.10, 0.35, 1),
    (0.50, 0.55, 0.45, 0.15, 0.40, 0.50, 1),
    (0.00, 0.00, 0.00, 0.15, 0.10, 0.05, 0.05, 1),
)
_GROUPS = {"Growth": (35, 65), "Defensive": (25, 55), "Real assets": (5, 25)}
_GUIDE = (
    "Replace the invented figures with your own, then run: rrcone solve {name} --report paper.html",
    "Add or remove rows and providers freely. Assets are matched by name, in any order.",
    "Returns are arithmetic, a year. Head a column 'Provider A compound return' if it is compound.",
    "For ranges in place of providers, use two columns: 'Return low' and 'Return high'.",
    "For a lone forecast, add a column 'Standard error', or a setting 'Years of evidence'.",
    "Either half of the correlation matrix is enough.",
    "The sheets Policy and Settings may be deleted. A blank Min is 0, and a blank Max is no limit.",
    "Other settings are 'Maximum turnover' and 'Trading costs', both in percent.",
    "The setting 'Required return' asks for a compound return, and 'Round to' for whole steps.",
    "To compare your own mixes, add columns 'Mix A' and 'Mix B' to the sheet Policy.",
    "To leave a provider out, add a setting 'Without providers' with its name.",
    "For fees, add a column 'Fee' to the sheet Returns, and a setting 'Deduct fees' with yes.",
    "For a surplus, add a row 'Liabilities' to Returns and Risk, and a setting 'Funded ratio'.",
    "The setting 'Horizon' is the years over which the paper projects growth: 10 by default.",
)


def write_template(path: FilePath) -> None:
    """Write the workbook."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    rows = [[name, *_shares(row[0])] for name, row in _ASSETS.items()]
    sheet = _sheet(book, "Returns", "Strategic asset allocation")
    sheet.append(["Expected returns: arithmetic, a year"])
    _table(sheet, ["Asset class", *_PROVIDERS], rows)
    rows = [
        [name, *_shares([row[1]]), *correlations]
        for (name, row), correlations in zip(_ASSETS.items(), _CORRELATIONS, strict=True)
    ]
    sheet = _sheet(book, "Risk", "Volatilities and correlations")
    _table(sheet, ["Asset class", "Volatility", *_ASSETS], rows, plain_from=2)
    rows = [[name, *_shares(row[2]), row[3]] for name, row in _ASSETS.items()]
    sheet = _sheet(book, "Policy", "Policy ranges and the current allocation")
    _table(sheet, ["Asset class", "Min", "Max", "Current", "Group"], rows)
    _table(sheet, ["Group", "Min", "Max"], [[name, *_shares(r)] for name, r in _GROUPS.items()])
    row = ["Risk aversion", 2, "Utility is the return less this times the variance."]
    _table(_sheet(book, "Settings", "Settings"), ["Setting", "Value"], [row], plain_from=1)
    sheet = _sheet(book, "Guide", "How to use this workbook")
    for line in _GUIDE:
        sheet.append([line.format(name="FILE.xlsx")])
    with replacing(path) as scratch:
        book.save(scratch)


def _shares(percents: Sequence[float]) -> list[float]:
    return [round(percent / 100, 6) for percent in percents]


def _sheet(book: Any, name: str, title: str) -> Any:
    from openpyxl.styles import Font

    sheet = book.create_sheet(name)
    sheet.append([title])
    sheet["A1"].font = Font(bold=True, size=14)
    sheet.column_dimensions["A"].width = 22
    return sheet


def _table(sheet: Any, headings: list[str], rows: list[list[Any]], plain_from: int = 99) -> None:
    """Append a table, whose numbers are in percent up to the column ``plain_from``."""
    from openpyxl.styles import Alignment, Font, PatternFill

    top = sheet.max_row + 2
    for j, text in enumerate(headings):
        cell = sheet.cell(top, j + 1, text)
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E3E9F0")
        cell.alignment = Alignment(horizontal="right" if j else "left", wrap_text=True)
        if j:
            sheet.column_dimensions[cell.column_letter].width = 15
    for i, row in enumerate(rows, start=top + 1):
        for j, value in enumerate(row):
            cell = sheet.cell(i, j + 1, value)
            if not isinstance(value, str):
                cell.number_format = "0.0%" if j < plain_from else "0.00"
            elif 0 < j < len(headings):
                cell.alignment = Alignment(horizontal="right")
