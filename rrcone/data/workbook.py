"""The cells of an .xlsx or .xls workbook, as text."""

import datetime
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from rrcone.base.quiet import ignoring
from rrcone.data import source
from rrcone.data.numbers import Typed
from rrcone.data.wording import suggestion
from rrcone.errors import InputError

Rows = list[tuple[int, list[str]]]

# A cell's attributes, then a formula, then a value that is absent, empty or 0.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c(\s[^<>]*|)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[\w:]+>)\s*"
    rb"(<(?:\w+:)?v\b[^<>]*(?:/>|>(0?)</[\w:]+>))?\s*</"
)


class _Page(NamedTuple):
    title: str
    visible: bool
    lines: Iterable[list[str]]  # read only if the sheet is chosen
    uncalculated: Callable[[], list[str]] = list


def is_workbook(content: bytes) -> bool:
    """Whether the bytes begin an .xlsx or .xls workbook."""
    return source.is_zip(content) or content.startswith(b"\xd0\xcf\x11\xe0")


def read_sheets(content: bytes, sheet: str | int | None) -> Iterator[tuple[str, Rows, list[str]]]:
    """Yield the chosen sheet, or else each visible one.

    Each is a name, numbered rows, and the addresses of the formulas that have no stored value.
    """
    try:
        # openpyxl warns of the styles, names and extensions that it would lose in saving.
        with ignoring(module="openpyxl"):
            pages = _xlsx(content) if source.is_zip(content) else _xls(content)
        for page in _choose(pages, sheet):
            with ignoring(module="openpyxl"):
                rows = _rows(page)
            yield page.title, rows, page.uncalculated()
    except InputError:
        raise
    except Exception as error:  # both libraries pass on whatever their parsers raise
        raise InputError(
            f"The workbook is damaged, has a password, or is neither .xlsx nor .xls ({error}). "
            "Save it again as .xlsx or CSV."
        ) from error


def _xlsx(content: bytes) -> list[_Page]:
    import openpyxl

    def lines(page: Any) -> Iterator[list[str]]:
        page.reset_dimensions()  # some programs record a wrong extent
        for cells in page.iter_rows():
            yield ["" if c.value is None else _text(c.value, c.number_format or "") for c in cells]

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [archive.read(name) for name in archive.namelist() if name == "xl/workbook.xml"]
    pending = any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)
    return [
        _Page(p.title, p.sheet_state == "visible", lines(p), partial(_uncalculated, p, pending))
        for p in book.worksheets
    ]


def _uncalculated(page: Any, pending: bool) -> list[str]:
    """openpyxl gives a formula or its value, and a second parse would double the time.

    XlsxWriter stores 0 for every formula, and marks the workbook's calculation as ``pending``.
    """
    with page._get_source() as stream:
        xml = stream.read()
    found = []
    for attributes, value, zero in _FORMULA.findall(xml) if re.search(rb"f[ >]", xml) else ():
        if not (not pending if zero else value and re.search(rb"\bt=.str", attributes)):
            address = re.search(rb"\br=.(\w+)", attributes)
            found.append(address[1].decode() if address else "a cell")
    return found


def _xls(content: bytes) -> list[_Page]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            stamp = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _text(stamp.time() if cell.value < 1 else stamp, "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            return _text(cell.value, style or "")
        return _text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value, "")

    return [
        _Page(p.name, not p.visibility, ([text(cell) for cell in row] for row in p.get_rows()))
        for p in book.sheets()
    ]


def _choose(pages: list[_Page], sheet: str | int | None) -> list[_Page]:
    if sheet is None:
        return [page for page in pages if page.visible] or pages
    wanted = str(sheet).strip()
    named = [page for page in pages if page.title.strip().casefold() == wanted.casefold()]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(pages):
        named.append(pages[int(wanted) - 1])
    if not named:
        hint = suggestion(wanted, [page.title for page in pages])
        raise InputError(f"There is no sheet {sheet!r} (numbers count from 1). {hint}")
    return named[:1]


def _rows(page: _Page) -> Rows:
    rows, size = [], 0
    for line, texts in enumerate(page.lines, start=1):
        size += len(texts)
        if size > source.MAX_CELLS or line > source.MAX_ROWS:
            raise source.too_large()
        if any(texts):
            rows.append((line, texts))
    # A sheet leaves out the blank cells that end a row, where a text file has separators.
    width = max((len(texts) for _, texts in rows), default=0)
    if width * len(rows) > source.MAX_CELLS:
        raise source.too_large()
    return [(line, texts + [""] * (width - len(texts))) for line, texts in rows]


def _text(value: object, style: str) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Typed(_number(value, style))
    return unicodedata.normalize("NFC", str(value)).strip()


def _number(value: float, style: str) -> str:
    """Write a number in full, with the percent sign that the sheet shows."""
    # _% leaves a gap as wide as the sign, and *% fills the cell with it: neither shows a unit.
    tokens = re.findall(r'"[^"]*"|\[[^\]]*\]|[_*\\]?.', style) if "%" in style else []
    if not any("%" in token and token[0] not in "_*" for token in tokens):
        return repr(value).removesuffix(".0")
    # A quoted or escaped sign is only a label, and does not multiply by 100.
    return f"{Decimal(repr(value)).scaleb(2 if '%' in tokens else 0):f}%"
