"""Invented assumptions for three assets, written as text and saved as a workbook or as CSV."""

import re

import numpy as np
from openpyxl import Workbook

NAMES = ("Equity", "High Yield", "Cash")
NORTH, SOUTH = [0.07, 0.05, 0.02], [0.09, 0.04, 0.025]
VOLATILITIES = np.array([0.16, 0.1, 0.01])
CORRELATIONS = np.array([[1, 0.6, -0.1], [0.6, 1, 0.2], [-0.1, 0.2, 1]])
COVARIANCE = np.outer(VOLATILITIES, VOLATILITIES) * CORRELATIONS

RETURNS = """
Asset class|North|South
Equity|7%|9%
High Yield|5%|4%
Cash|2%|2.5%
"""
VOLATILITY = """
Asset class|Volatility
Equity|16%
High Yield|10%
Cash|1%
"""
MATRIX = """
|Equity|High Yield|Cash
Equity|1
High Yield|0.6|1
Cash|-0.1|0.2|1
"""
RISK = VOLATILITY + MATRIX


def workbook(path, **sheets):
    """Cells are parted by bars. A number is stored as one, and 5% as a formatted 0.05."""
    book = Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for i, line in enumerate(text.removeprefix("\n").split("\n"), start=1):
            for j, entry in enumerate(line.split("|"), start=1):
                cell = sheet.cell(i, j, entry or None)
                if found := re.fullmatch(r"(-?[\d.]+)(%?)", entry):
                    cell.value = float(found[1] + "e-2" * bool(found[2]))
                    cell.number_format = "0.0%" if found[2] else "General"
    book.save(path)
    return path
