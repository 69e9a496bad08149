"""Reading and writing a portfolio's weights by asset name."""

import json
import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from rrcone.data import headings
from rrcone.data.dates import is_date
from rrcone.data.encoding import decode
from rrcone.data.grid import Row, naming, read_grids, tidy
from rrcone.data.holdings import LARGEST_SUM, Holdings, read_holdings
from rrcone.data.holdings.stated import remedy
from rrcone.data.labelled import distinct, first_table, small_numbers, table_rows
from rrcone.data.numbers import is_missing, is_number
from rrcone.data.parquet import is_parquet
from rrcone.data.source import FilePath, read_bytes
from rrcone.data.stated_columns import on_sheet
from rrcone.data.wording import listing
from rrcone.data.workbook import is_workbook
from rrcone.errors import InputError, arg

_TOTALS = ("total", "sum", "grandtotal", "summe", "gesamt")
_UNCLEAR = "Cannot tell which column holds the names, and which the numbers."


class _Unclear(InputError):
    """The columns are in doubt, and not the cells."""


def read_weights(path: FilePath) -> dict[str, float]:
    """Read weights by asset name, as `rrcone.read_weights` does, into a plain dictionary."""
    with naming(path):
        return read_file(path, []).weights


def read_file(
    path: FilePath,
    notes: list[str],
    assets: Collection[str] = (),
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> Holdings:
    """Read holdings, which are rescaled, or else plain weights, which never are.

    A plain table has a row for each asset, or names in one row and weights in the next. JSON is an
    object of weights by name, has one under ``"weights"``, or is a saved result. Weights are
    fractions unless they or their heading carry a percent sign.
    """
    content = read_bytes(path)
    stated = {argument: text for argument, text in (columns or {}).items() if text is not None}
    if (weights := _of_json(content, encoding)) is None:
        grids = list(read_grids(content, notes, encoding=encoding, sheet=sheet))
        plain: dict[str, float] | InputError
        try:
            plain = _from_rows(first_table(grids))
        except InputError as error:
            plain = error
        is_plain = not (isinstance(plain, InputError) or _is_money(plain))
        faults = []
        # A later sheet may be the holdings behind a cover, but does not displace a plain table.
        for grid, own in on_sheet(grids[:1] if is_plain and not stated else grids, stated):
            try:
                if held := read_holdings(grid, assets, decimal, notes, own, is_plain=is_plain):
                    plain = held.weights
                    if not _is_money(plain):
                        return held
            except InputError as error:
                if not stated:
                    raise
                faults.append(error)
        covered = len(grids) > 1 and isinstance(plain, dict) and _is_money(plain)
        if grids and (stated or covered or isinstance(plain, _Unclear)):
            choices = remedy(max(grids, key=lambda grid: len(grid.stored)).rows)
            raise faults[-1] if faults else InputError(f"{_UNCLEAR} {choices}")
        if isinstance(plain, InputError):
            raise plain
        weights = plain
    elif stated:
        raise InputError(f"JSON has no columns. Leave out {listing(map(arg, stated))}.")
    if _is_money(weights):
        raise InputError(
            f"The weights sum to {sum(weights.values()):g}. Write them as fractions (0.25), or "
            "with percent signs (25%). If they are market values, head them 'market value', or "
            f"name their column with {arg('value_column')}."
        )
    return Holdings(weights)


def _is_money(weights: Mapping[str, float]) -> bool:
    return abs(sum(weights.values())) > LARGEST_SUM


def read_vector(path: FilePath) -> dict[str, float]:
    """Read one number for each name, laid out as plain weights are."""
    with naming(path):
        content = read_bytes(path)
        return _of_json(content, None) or _from_rows(table_rows(content))


def _of_json(content: bytes, encoding: str | None) -> dict[str, float] | None:
    text = "" if is_workbook(content) or is_parquet(content) else decode(content, encoding, [])
    # An object below a comment or a code fence is faulty JSON, and should be called so.
    is_json = text.lstrip().startswith("{") or re.search(r'^\{\s*"', text, re.MULTILINE)
    return _from_json(text) if is_json else None


def weights_csv(weights: Mapping[str, float]) -> str:
    """Write weights as CSV that `read_weights` reads back exactly.

    A name that a spreadsheet would run as a formula gets a leading apostrophe.

    >>> print(weights_csv({"Bonds": 0.75, "=Gold": 0.25}), end="")
    asset,weight
    Bonds,0.75
    '=Gold,0.25
    """
    lines = [f"{csv_cell(str(name))},{float(weight) + 0.0!r}\n" for name, weight in weights.items()]
    return "asset,weight\n" + "".join(lines)


def csv_cell(name: str) -> str:
    """Write a name so that a spreadsheet shows it whole, and does not run it."""
    text = "'" + name if re.match(r"'*[-=+@\t\r]", name) else name
    # Quoting every common separator keeps a name whole under any regional setting.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;|\t\r\n]', text) else text


def _from_json(text: str) -> dict[str, float]:
    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            distinct([name for name, _ in pairs])
        return found

    try:
        document = json.loads(text, object_pairs_hook=members, parse_int=float)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"This is not valid JSON ({error}). Save it again.") from error
    weights, names = document.get("weights", document), document.get("assets")
    if isinstance(weights, list) and isinstance(names, list) and len(names) == len(weights):
        weights = members([*zip(map(str, names), weights, strict=True)])  # a saved result
    if not isinstance(weights, dict) or not weights:
        raise InputError('Give "weights" as an object by asset name, such as {"A": 0.6, "B": 0.4}.')
    if bad := [k for k, v in weights.items() if not (isinstance(v, float) and math.isfinite(v))]:
        raise InputError(f"There is no number for {listing(bad)}. Give a weight for each asset.")
    return {tidy(name): weight for name, weight in weights.items()}


def _from_rows(rows: list[Row]) -> dict[str, float]:
    heading, names, cells = _across(rows) or _down(rows)
    values, signed = small_numbers(cells, lambda i: repr(names[i]))
    if headings.says_percent(heading) and not signed:
        values = values / 100
    weights = dict(zip(distinct(names), values.tolist(), strict=True))
    adds_up = math.isclose(values[-1], values[:-1].sum(), rel_tol=0.01, abs_tol=1e-6)
    # Total is also a company, which may be half of a portfolio.
    needed = math.isclose(values.sum(), 1, rel_tol=0.01)
    if len(names) > 1 and headings.fold(names[-1]) in _TOTALS and adds_up and not needed:
        weights.popitem()
    return weights


def _across(rows: list[Row]) -> tuple[str, list[str], list[str]] | None:
    """Names in one row and numbers in the next, perhaps after a label for the row."""
    if len(rows) != 2:
        return None
    names, cells = rows[0].cells, rows[1].cells
    if any(headings.names_weights(n) or (is_number(n) and not n.isdecimal()) for n in names[1:]):
        return None
    labelled = not names[0] or is_date(cells[0]) or not is_number(cells[0])
    if labelled and len(names) == 2:
        return None
    return cells[0] if labelled else "", names[labelled:], cells[labelled:]


def _down(rows: list[Row]) -> tuple[str, list[str], list[str]]:
    """A column of names and a column of numbers, under headings if there are other columns."""
    first = rows[0].cells
    # A faulty first weight must be refused, not passed over as a heading.
    valued = (is_number(c) or is_missing(c) or re.search(r"\d[.,]\d|^-?inf", c) for c in first[1:])
    headed = not first[0] or any(map(headings.names_weights, first[1:])) or not any(valued)
    titles, body = (first, rows[1:]) if headed else ([""] * len(first), rows)
    columns = [[row.cells[j] for row in body] for j in range(len(first))]
    symbols = {j: r for j, t in enumerate(titles) if (r := headings.symbol_rank(t)) is not None}
    texts = [j for j, column in enumerate(columns) if not any(map(is_number, column))]
    name = min(symbols, key=symbols.__getitem__) if symbols else next(iter(texts), 0)
    numeric = [j for j in range(len(columns)) if j != name and j not in texts]
    chosen = [j for j in numeric if headings.names_weights(titles[j])] or numeric
    if len(chosen) != 1:
        raise _Unclear(
            f"{_UNCLEAR} Give two columns, headed 'asset' and 'weight'; or one row of names and "
            "one of numbers."
        )
    return titles[chosen[0]], columns[name], columns[chosen[0]]
