import pytest

import rrcone as rr
from tests.data.assumptions.books import RETURNS, RISK, workbook


@pytest.fixture
def read(tmp_path):
    """Read a workbook with the usual returns and risk, unless they are replaced or None."""

    def call(**sheets):
        sheets = {"Returns": RETURNS, "Risk": RISK} | sheets
        path = workbook(tmp_path / "book.xlsx", **{k: v for k, v in sheets.items() if v})
        return rr.read_assumptions(path)

    return call
