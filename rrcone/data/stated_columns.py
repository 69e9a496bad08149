"""The column that a user names, by its heading or by its letter."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from rrcone.base.inputs import listing
from rrcone.data.grid import Grid
from rrcone.errors import InputError, arg


def column_index(stated: str, headings: Sequence[str], argument: str) -> int:
    """Return the place of a column. A heading wins over a letter, since ``PX`` could be either."""
    wanted = _plain(stated)
    found = [i for i, heading in enumerate(headings) if wanted and _plain(heading) == wanted]
    if len(found) > 1:
        raise InputError(
            f"{arg(argument, stated)} is the heading of the columns {listing(map(letter, found))}. "
            "Give the letter of one."
        )
    if not found and re.fullmatch("[a-z]{1,3}", wanted):
        found = [i for i in range(len(headings)) if letter(i) == wanted.upper()]
    if not found:
        choices = candidates(headings, (i for i, heading in enumerate(headings) if heading))
        raise InputError(f"{arg(argument, stated)} names no column. Give one of {choices}.")
    return found[0]


def on_sheet(
    grids: Iterable[Grid], columns: Mapping[str, str | None]
) -> Iterator[tuple[Grid, dict[str, str]]]:
    """The sheets to try, each with the stated columns. ``Sheet!F`` names the sheet too."""
    stated = {argument: text for argument, text in columns.items() if text is not None}
    tabs = {_plain(text.rpartition("!")[0]).strip("'") for text in stated.values()} - {""}
    grids = list(grids) if tabs else grids
    if named := [grid for grid in grids if _plain(grid.sheet or "") in tabs] if tabs else []:
        stated = {argument: text.rpartition("!")[2] for argument, text in stated.items()}
    return ((grid, stated) for grid in named or grids)


def has_heading(headings: Iterable[str], stated: str) -> bool:
    """Whether one of the headings is the stated one, in any case and spacing."""
    return _plain(stated) in map(_plain, headings)


def candidates(headings: Sequence[str], columns: Iterable[int]) -> str:
    """List some columns by letter and heading, for the user to choose from."""
    return listing((f"{letter(i)} {headings[i]!r}".removesuffix(" ''") for i in columns), 30)


def letter(index: int) -> str:
    """Return a column's letters in a spreadsheet, counting from 0."""
    return (letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _plain(text: str) -> str:
    return " ".join(str(text).split()).casefold()
