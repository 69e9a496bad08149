"""Cells by their references, as a spreadsheet writes them: ``[book.xlsx]'My sheet'!B2:B9``."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rrcone.data.assumptions.cells import Cell, Page
from rrcone.data.assumptions.files import cell_text
from rrcone.data.grid import Row, naming, read_grids
from rrcone.data.source import FilePath, read_bytes
from rrcone.data.wording import listing, quote, suggestion
from rrcone.errors import InputError

_CELL = r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6})"
_RANGE = re.compile(rf"(?:\[(.+?)\])?(?:(.+)!)?{_CELL}(?: ?: ?{_CELL})?", re.I)
_MOST_CELLS = 10**6


@dataclass(frozen=True)
class Sheet:
    """The rows of a page, by line."""

    page: Page
    rows: dict[int, Row]

    def cell(self, line: int, column: int) -> Cell:
        text = self.rows[line].cell(column) if line in self.rows else ""
        return Cell(cell_text(text), self.page, line, column)

    def lines(self) -> list[list[Cell]]:
        width = max(j + 1 for row in self.rows.values() for j, x in enumerate(row.cells) if x)
        return [[self.cell(line, j) for j in range(width)] for line in self.rows]

    def texts(self) -> list[Cell]:
        """Every cell that holds words."""
        at = ((n, j) for n, row in self.rows.items() for j, x in enumerate(row.cells) if x)
        return [self.cell(line, column) for line, column in at]


@dataclass
class Books:
    """The sheets that have been asked for, each read once. Paths start from ``folder``."""

    folder: Path
    encoding: str | None
    notes: list[str]
    read: dict[tuple[Path, str | int | None], list[Sheet]] = field(default_factory=dict)

    def sheets(self, file: FilePath, name: str | int | None = None) -> list[Sheet]:
        """The sheet of that name, or else every visible one."""
        path = self.folder / Path(os.fspath(file).replace("\\", "/")).expanduser()
        if (path, name) not in self.read:
            with naming(path):
                grids = read_grids(read_bytes(path), self.notes, encoding=self.encoding, sheet=name)
                self.read[path, name] = [
                    Sheet(Page(str(path), grid.sheet), {row.line: row for row in grid.rows})
                    for grid in grids
                ]
        return self.read[path, name]

    def sheet(self, file: FilePath, name: str | int | None) -> Sheet:
        first, *rest = found = self.sheets(file, name)
        if rest:
            names = listing((quote(sheet.page.name) for sheet in found), 20)
            raise InputError(f"{first.page.file} has several sheets. Name one of {names}.")
        return first

    def block(self, text: str, file: FilePath, name: str | int | None) -> list[list[Cell]] | None:
        """The rows of a range, by default on this sheet. None if the text is no range."""
        if (found := _RANGE.fullmatch(text.strip())) is None:
            return None
        book, tab, left, top, right, bottom = found.groups()
        if tab and tab[0] == tab[-1] == "'":
            tab = tab[1:-1].replace("''", "'")
        sheet = self.sheet(book or file, tab or (None if book else name))
        first, last = sorted((int(top), int(bottom or top)))
        start, end = sorted((_column(left), _column(right or left)))
        if (last - first + 1) * (end - start + 1) > _MOST_CELLS:
            raise InputError(f"{quote(text)} has over {_MOST_CELLS:,} cells. Give only the table.")
        return [[sheet.cell(i, j) for j in range(start, end + 1)] for i in range(first, last + 1)]


def _column(letters: str) -> int:
    return sum((ord(c) - 64) * 26**k for k, c in enumerate(reversed(letters.upper()))) - 1


def headed(text: str, cells: list[Cell]) -> Cell:
    """The one cell that has this heading."""
    found = [cell for cell in cells if cell.text.casefold() == cell_text(text).casefold()]
    if len(found) > 1:
        places = listing(cell.address for cell in found)
        raise InputError(f"{quote(text)} is the heading in {places}. Give a range instead.")
    if not found:
        known = [cell.text for cell in cells if cell.is_text]
        hint = suggestion(text, known) if known else "Give a range."
        raise InputError(f"{quote(text)} is neither a heading nor a range such as B2:B9. {hint}")
    return found[0]


def reference(first: Cell, last: Cell, home: Page, folder: Path) -> str:
    """Write the range between two corners, as seen from a page."""
    page = first.page
    book = f"[{relative(page.file, folder)}]" * (page.file != home.file)
    tab = "'{}'!".format(page.sheet.replace("'", "''")) if page.sheet and page != home else ""
    return f"{book}{tab}{first.address}:{last.address}"


def references(cells: Sequence[Cell], home: Page, folder: Path) -> str | list[str]:
    """Write cells as one range, or as several where they are not all next to each other."""
    runs: list[list[Cell]] = []
    for cell in cells:
        if runs and _continues(runs[-1], cell):
            runs[-1].append(cell)
        else:
            runs.append([cell])
    texts = [reference(run[0], run[-1], home, folder) for run in runs]
    return texts if len(texts) > 1 else texts[0]


def _continues(run: list[Cell], cell: Cell) -> bool:
    step = (cell.line - run[0].line, cell.column - run[0].column)
    straight = (run[-1].line, run[-1].column) in (
        (cell.line - 1, cell.column),
        (cell.line, cell.column - 1),
    )
    return cell.page == run[0].page and straight and step in ((len(run), 0), (0, len(run)))


def relative(file: str, folder: Path) -> str:
    """A path as a problem file in this folder should give it."""
    path, folder = Path(file).expanduser().resolve(), folder.resolve()
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
