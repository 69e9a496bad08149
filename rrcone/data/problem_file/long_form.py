"""A matrix with a row for each entry: asset, factor, exposure; or factor, factor, covariance."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rrcone.base.tolerances import AS_READ
from rrcone.data.dates import is_date, is_date_code
from rrcone.data.grid import Row, naming, read_grids
from rrcone.data.labelled import first_table, small_numbers
from rrcone.data.numbers import is_missing, is_number
from rrcone.data.problem_file.section import Section
from rrcone.data.source import check_size, read_bytes
from rrcone.data.stated_columns import candidates, column_index
from rrcone.errors import InputError

_KEYS = ("name_column", "factor_column", "value_column")


@dataclass(frozen=True)
class _Table:
    headings: list[str]
    body: list[Row]

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.body]


def read_long(section: Section, key: str, assets: Iterable[str] | None) -> pd.DataFrame | None:
    """The matrix, or None if the key gives it in another form.

    ``assets`` are names that its rows are known to have. With None it is symmetric.
    """
    value = section.content.get(key)
    stated = section.table(key) if isinstance(value, dict) else None
    if stated is not None and isinstance(stated.content.get("file"), str):
        stated.allow(("file", "sheet", *_KEYS))
        path, sheet = stated.path("file"), stated.get("sheet", str, int)
    elif isinstance(value, str):
        path, sheet = section.path(key), None
    else:
        return None
    with naming(path):
        table = _read(read_bytes(path), sheet)
        if stated is None and not _is_long(table):
            section.paths.pop()  # the reader of wide tables gives it out again
            return None
        given: list[int | None] = [None] * len(_KEYS)
        for i, name in enumerate(_KEYS):
            if stated is not None and name in stated:
                with stated.spelling():
                    given[i] = column_index(stated.get(name, str), table.headings, name)
        if (columns := _columns(table, given, assets)) is None:
            file = value if stated is None else stated.content["file"]
            keys = ", ".join(f'{name} = "..."' for name in _KEYS)
            raise InputError(
                "Cannot tell which three columns hold the names, the factors and the numbers. "
                f"Under [{section.name}], write {key} = {{ file = {file!r}, {keys} }} with "
                f"headings or letters: {candidates(table.headings, range(len(table.headings)))}."
            )
        matrix = _matrix(table, columns, section.scale, symmetric=assets is None)
    taken = candidates(table.headings, columns)
    note = f"{section.where(key)} is in long form: took the columns {taken}."
    section.notes.extend([note] * (note not in section.notes))
    return matrix


def _read(content: bytes, sheet: str | int | None) -> _Table:
    """The first table, with its blank columns, so that letters are the sheet's own."""
    rows = first_table(read_grids(content, [], sheet=sheet), blank_columns=True)
    headed = not any(map(is_number, rows[0].cells))
    return _Table([cell if headed else "" for cell in rows[0].cells], rows[headed:])


def _kinds(table: _Table) -> tuple[list[int], list[int], list[int]]:
    """The columns of words, of whole numbers that repeat, and of other numbers. Dates are none."""
    words, whole, numbers = list[int](), list[int](), list[int]()
    for j, heading in enumerate(table.headings):
        cells = set(table.cells(j))
        coded = len(cells) == 1 or "date" in heading.lower()
        if all(is_missing(c) or is_date(c) or (coded and is_date_code(c)) for c in cells):
            continue
        if all(map(str.isdecimal, cells)):
            whole += [j] * (len(cells) < len(table.body) or j > 0)  # else it numbers the rows
        else:
            (numbers if all(is_number(c) or is_missing(c) for c in cells) else words).append(j)
    return words, whole, numbers


def _is_long(table: _Table) -> bool:
    """A wide table has words only in its first column, or else names each asset once."""
    filled = [cell for row in table.body[:1] for cell in row.cells if cell]
    if all(is_number(cell) or is_missing(cell) for cell in filled[1:]):
        return False
    words, whole, _ = _kinds(table)
    if len(words) + len(whole) < 2 or (
        len(words) < 2 and not any(j < max(words, default=0) for j in whole)
    ):
        return False
    repeated = all(len(set(table.cells(j))) < len(table.body) for j in words)
    return repeated or any("factor" in table.headings[j].lower() for j in words[1:])


def _columns(
    table: _Table, given: list[int | None], assets: Iterable[str] | None
) -> list[int] | None:
    """The columns for `_KEYS`. One that is not given must be the only one that fits."""
    words, whole, numbers = ([j for j in kind if j not in given] for kind in _kinds(table))
    name, factor, value = given
    if value is None:
        if len(values := numbers or [j for j in whole if j > max(words, default=-1)]) != 1:
            return None
        value = values[0]
    labels = sorted({*words, *whole} - {value})
    if len(labels) > (wanted := given[:2].count(None)):  # such as the model's name on every row
        labels = [j for j in labels if len(set(table.cells(j))) > 1]
    if wanted and len(labels) != wanted:
        return None
    if wanted == 2 and assets is not None:
        names = set(assets)
        known = {j: not names.isdisjoint(table.cells(j)) for j in labels}
        if sum(known.values()) != 1:
            return None
        labels.sort(key=lambda j: not known[j])
    found = [labels[0] if name is None else name, labels[-1] if factor is None else factor, value]
    return found if len(set(found)) == len(found) else None


def _matrix(table: _Table, columns: list[int], scale: float, *, symmetric: bool) -> pd.DataFrame:
    """An exposure that is absent is 0. A covariance that is absent is NaN."""
    names, factors, cells = map(table.cells, columns)
    lines: dict[tuple[str, str], int] = {}
    for row, pair in zip(table.body, zip(names, factors, strict=True), strict=True):
        if not all(pair):
            raise InputError(f"Line {row.line} lacks a name. Fill it in.")
        if (first := lines.setdefault(pair, row.line)) != row.line:
            raise InputError(
                f"Lines {first} and {row.line} both give {pair[0]} with {pair[1]}. Keep one row "
                "for each pair, from one date."
            )
    values, signed = small_numbers(cells, lambda i: f"line {table.body[i].line}")
    index = pd.Index(list(dict.fromkeys(names + factors if symmetric else names)))
    across = index if symmetric else pd.Index(list(dict.fromkeys(factors)))
    check_size(0, 0, len(index) * len(across))
    matrix = np.full((len(index), len(across)), np.nan if symmetric else 0.0)
    matrix[index.get_indexer(names), across.get_indexer(factors)] = values * (
        1 if signed else scale
    )
    if symmetric:
        matrix = np.where(np.isnan(matrix), matrix.T, matrix)
        for i, j in np.argwhere(np.abs(matrix - matrix.T) > AS_READ * np.abs(matrix)):
            a, b = index[i], index[j]
            raise InputError(
                f"Lines {lines[a, b]} and {lines[b, a]} give different numbers for {a} with {b}. "
                "Correct one, or keep one triangle."
            )
    return pd.DataFrame(matrix, index, across)
