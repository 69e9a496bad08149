"""Cells that know their place, and the numbers in them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from rrcone.data.assumptions.words import key
from rrcone.data.numbers import BAND, RANGE, is_missing, is_value, parse_numbers
from rrcone.data.stated_columns import letter
from rrcone.data.wording import quote
from rrcone.errors import InputError

_PLAIN = re.compile(r"-?[01](\.[0-9]+)?")


class Page(NamedTuple):
    """A sheet, or a text file."""

    file: str
    sheet: str | None

    @property
    def name(self) -> str:
        return self.sheet or Path(self.file).name.split(".")[0]


class Cell(NamedTuple):
    """A cell's text and place. Columns count from 0, and lines from 1."""

    text: str
    page: Page
    line: int
    column: int

    @property
    def address(self) -> str:
        return f"{letter(self.column)}{self.line}"

    @property
    def place(self) -> str:
        return extent([self])

    @property
    def is_blank(self) -> bool:
        return is_missing(self.text)

    @property
    def is_value(self) -> bool:
        return is_value(self.text)

    @property
    def is_text(self) -> bool:
        return not self.is_blank and not self.is_value

    @property
    def is_zero(self) -> bool:
        return bool(self.text) and not self.text.strip("0.,%")

    @property
    def is_band(self) -> bool:
        return BAND.match(self.text) is not None

    @property
    def ends(self) -> "tuple[Cell, Cell] | None":
        """The two ends of a range. One percent sign serves both."""
        found = RANGE.fullmatch(self.text)
        if found is None:
            return None
        sign = "%" * ("%" in self.text)
        low, high = (self._replace(text=end.rstrip(" %") + sign) for end in found.groups())
        return low, high

    def error(self, problem: str) -> InputError:
        """The error for a fault in this cell."""
        sheet = f"{self.page.sheet}, " if self.page.sheet else "cell "
        return InputError(f"{self.page.file}: {sheet}{self.address}: {problem}")

    def number(self, what: str) -> float:
        """The number, as a fraction if it has a percent sign."""
        if _PLAIN.fullmatch(self.text):  # a matrix has thousands of these
            return float(self.text)
        text = BAND.sub("", self.text) if self.is_band else self.text
        # No rate runs to thousands, so a lone comma is a decimal mark. A sum of money may.
        grouped = re.search(r"\..*\.|,.*\.|,.*,|(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\d%]| %)", text)
        comma = text.count(".") > 1 if grouped else "," in text
        try:
            return float(parse_numbers([text], "," if comma else ".", str)[0][0])
        except InputError:
            raise self.error(f"{quote(self.text)}, {what}, is not a number. Correct it.") from None


def require_distinct(labels: Iterable[Cell]) -> None:
    """Refuse a name that is there twice."""
    seen: dict[str, Cell] = {}
    for label in labels:
        if (first := seen.setdefault(key(label.text), label)) is not label:
            raise label.error(f"{label.text} is also in {first.address}. Keep one of the two.")


def extent(cells: Iterable[Cell]) -> str:
    """Name the rectangle that some cells of one page span, as in ``Returns, B4:E11``."""
    first, *rest = cells
    own = [first, *(cell for cell in rest if cell.page == first.page)]
    lines, columns = [cell.line for cell in own], [cell.column for cell in own]
    corners = (first._replace(line=end(lines), column=end(columns)) for end in (min, max))
    span = ":".join(dict.fromkeys(corner.address for corner in corners))
    return f"{first.page.sheet or Path(first.page.file).name}, {span}"


def extents(groups: Iterable[Sequence[Cell]]) -> str:
    """Name a rectangle for each page."""
    pages: dict[Page, list[Cell]] = {}
    for cell in (cell for cells in groups for cell in cells):
        pages.setdefault(cell.page, []).append(cell)
    places = [extent(cells) for cells in pages.values()]
    if len(set(places)) < len(places):  # workbooks made from one template
        places = [f"{Path(page.file).name}, {at}" for page, at in zip(pages, places, strict=True)]
    return "; ".join(places)
