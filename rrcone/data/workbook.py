"""The cells of an .xlsx workbook, as text."""

import datetime
import io
import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from rrcone.data import source
from rrcone.data.numbers import Typed
from rrcone.data.wording import suggestion
from rrcone.errors import InputError

Rows = list[tuple[int, list[str]]]


def read_sheets(content: bytes, sheet: str | int | None) -> Iterator[tuple[str, Rows]]:
    """Yield the name and numbered rows of the chosen sheet, or else of each visible one."""
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for page in _choose(book.worksheets, sheet):
            yield page.title, _rows(page)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"The workbook is damaged or is not .xlsx ({error}). Save it again as .xlsx or CSV."
        ) from error


def _choose(pages: list[Any], sheet: str | int | None) -> list[Any]:
    if sheet is None:
        return [page for page in pages if page.sheet_state == "visible"] or pages
    wanted = str(sheet).strip()
    named = [page for page in pages if page.title.strip().casefold() == wanted.casefold()]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(pages):
        named.append(pages[int(wanted) - 1])
    if not named:
        hint = suggestion(wanted, [page.title for page in pages])
        raise InputError(f"There is no sheet {sheet!r} (numbers count from 1). {hint}")
    return named[:1]


def _rows(page: Any) -> Rows:
    page.reset_dimensions()  # some programs record a wrong extent
    rows, size = [], 0
    for line, cells in enumerate(page.iter_rows(), start=1):
        size += len(cells)
        if size > source.MAX_CELLS or line > source.MAX_ROWS:
            raise source.too_large()
        texts = [_text(cell) for cell in cells]
        if any(texts):
            rows.append((line, texts))
    # A sheet leaves out the blank cells that end a row, where a text file has separators.
    width = max((len(texts) for _, texts in rows), default=0)
    if width * len(rows) > source.MAX_CELLS:
        raise source.too_large()
    return [(line, texts + [""] * (width - len(texts))) for line, texts in rows]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Typed(_number(value, cell.number_format or ""))
    return unicodedata.normalize("NFC", str(value)).strip()


def _number(value: float, style: str) -> str:
    """Write a number in full, with the percent sign that the sheet shows."""
    if "%" not in style:
        return repr(value).removesuffix(".0")
    # A quoted or escaped sign is only a label, and does not multiply by 100.
    scaled = "%" in re.sub(r'"[^"]*"|\\.', "", style)
    return f"{Decimal(repr(value)).scaleb(2 if scaled else 0)}%"
