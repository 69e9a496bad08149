"""Finding the matrix of correlations or covariances in a table."""

import re
from dataclasses import dataclass

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, require_distinct
from rrcone.data.assumptions.tables import Line, Table
from rrcone.data.assumptions.words import heading, is_measure, key

_MATRICES = ("correlation", "covariance")
# A spreadsheet that computes a diagonal leaves it a little off, as 0.9999999999999998.
_ONE = re.compile(
    r"(1([.,](0*|0{6}\d*))?|0?[.,]9{6}\d*)|(100([.,](0*|0{4}\d*))?|99[.,]9{4}\d*) ?%?"
)


@dataclass(frozen=True, eq=False)
class Matrix:
    """Cells by the keys of their row and column. ``says`` is what its titles call it."""

    table: Table
    labels: dict[str, Cell]
    cells: dict[tuple[str, str], Cell]
    says: str | None
    by_position: bool
    who: str = ""

    def texts(self) -> dict[tuple[str, str], str]:
        """What two copies of one matrix share."""
        return {pair: cell.text for pair, cell in self.cells.items()}


def matrix_in(table: Table) -> Matrix | None:
    """The part of a table whose columns are headed by the names of its rows, if there is one."""
    names = {table.key(line) for line in table.body} - {""}
    tops = {j: table.top(j) for j in table.columns()}
    named = {j: top for j, top in tops.items() if key(top.text) in names}
    heads = {key(top.text) for top in named.values()}
    rows = table.rows(heads)
    rest = {j for line, _ in rows for j in tops.keys() - named.keys() if line[j].is_value}
    whole = not rest and _diagonal([x for x, _ in rows if table.key(x) in heads], table.label)
    # Above or below a matrix there may be rows of returns and volatilities.
    lines = [
        line
        for line, section in rows
        if table.key(line) in heads
        or not (whole or _is_beside(line[table.label].text) or is_measure(section))
    ]
    titles = [text for j in named or tops for text in table.headings(j)[:-1]] + table.context()
    called = ([tag for tag in _MATRICES if tag in words.tags_of(text)] for text in titles)
    says = next((tags[0] for tags in called if len(tags) == 1), None)
    start = _diagonal(lines, table.label) if len(lines) > (1 if says else 2) else None
    by_position = start is not None and len(named) < len(lines)
    if start is not None and by_position:
        placed = {start + i: line[table.label] for i, line in enumerate(lines)}
        by_position = all(key(top.text) == key(placed.get(j, top).text) for j, top in named.items())
        named = placed if by_position else named
    elif named and table.subject() in _MATRICES:
        named |= {j: t for j, t in tops.items() if t.text and heading(t.text).role is None}
    if len(named) < 2 or not any(line[j].is_value for line in lines for j in named):
        return None
    labels = [line[table.label] for line in lines]
    require_distinct(labels)
    require_distinct(named.values())
    cells = {
        (key(label.text), key(top.text)): line[j]
        for label, line in zip(labels, lines, strict=True)
        for j, top in named.items()
    }
    every = {key(cell.text): cell for cell in [*named.values(), *labels]}
    return Matrix(table, every, cells, says, by_position)


def _is_beside(name: str) -> bool:
    return not name or is_measure(name) or bool(words.TOTAL.fullmatch(name))


def _diagonal(lines: list[Line], label: int) -> int | None:
    """The column in which a diagonal of ones starts."""
    for start in range(label + 1, len(lines[0]) - len(lines) + 1) if lines else ():
        if all(_ONE.fullmatch(line[start + i].text) for i, line in enumerate(lines)):
            return start
    return None
