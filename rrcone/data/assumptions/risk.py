"""The volatilities and correlations that go with each forecast."""

from collections.abc import Callable, Sequence
from itertools import compress, permutations
from typing import NamedTuple, TypeVar

import numpy as np

from rrcone.base.arrays import Array
from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, extent, extents
from rrcone.data.assumptions.forecasts import joined
from rrcone.data.assumptions.matrices import Matrix
from rrcone.data.assumptions.series import Contents, Series
from rrcone.data.assumptions.values import Remarks, is_bare, rates
from rrcone.data.correlation import Fault, checked_correlations
from rrcone.data.wording import quote, suggestion
from rrcone.errors import InputError

_Source = TypeVar("_Source", Series, Matrix)


class Risk(NamedTuple):
    volatilities: Array
    correlations: Array


def risks(
    forecasts: list[Series], contents: Contents, assets: dict[str, Cell], remarks: Remarks
) -> list[Risk]:
    """The risk of each forecast: its provider's own, or else the one that all share."""
    columns = [s for s in joined(contents.of("volatility")) if _covers(s, assets)]
    deviations = {series: rates(series, "volatility", assets, remarks) for series in columns}
    matrices = _without_repeats(contents.matrices, deviations, assets, remarks)
    found: dict[tuple[Series | None, Matrix], Risk] = {}
    pairs = []
    for forecast in forecasts:
        series = own(forecast, columns, lambda s: deviations[s].tolist()) if columns else None
        matrix = own(forecast, matrices, Matrix.texts)
        pairs.append(pair := (series, matrix))
        if pair not in found:
            found[pair] = _risk(matrix, deviations[series] if series else None, assets, remarks)
    if used := [series.cells for series, _ in found if series]:
        remarks.note(f"Read volatilities from {extents(used)}.")
    spare = [
        s.cells
        for s in columns
        if not any(np.array_equal(deviations[s], r.volatilities) for r in found.values())
    ]
    kept = [matrix.texts() for _, matrix in found]
    spare += [[*matrix.cells.values()] for matrix in matrices if matrix.texts() not in kept]
    if spare:
        remarks.warn(
            f"Did not use the risk figures in {extents(spare)}, which go with no forecast."
        )
    return [found[pair] for pair in pairs]


def _without_repeats(
    matrices: list[Matrix],
    deviations: dict[Series, Array],
    assets: dict[str, Cell],
    remarks: Remarks,
) -> list[Matrix]:
    """Of correlations and the covariances that they agree with, keep one."""
    kept = list(matrices)
    for pair in permutations(matrices, 2):
        page = pair[1].table.page
        if not {*pair} <= {*kept} or (len(matrices) > 2 and pair[0].table.page != page):
            continue
        both = np.array([all(name in m.labels for m in pair) for name in assets])
        if not both.any():
            continue
        shared = dict(compress(assets.items(), both))
        try:
            rho, cov = (_square(m, shared, np.zeros(len(shared), bool))[0] for m in pair)
        except InputError:
            continue  # the fault is named if the matrix is used
        if not (one := _ones(np.diag(rho))) or _ones(np.diag(cov)) or not np.diag(cov).min() >= 0:
            continue
        given = [v for s, v in deviations.items() if s.table.page == page] or [*deviations.values()]
        cov = cov / (1e4 if cov.max() > 1 else 1)
        scales = [np.outer(v, v) for v in [v[both] for v in given] or [np.sqrt(np.diag(cov))]]
        # Correlations are printed to two decimals, and covariances to four.
        if all((np.abs(cov - rho / one * s) <= 0.015 * s + 6e-5).all() for s in scales):
            kept.remove(spare := pair[bool(given)])
            remarks.note(f"Did not need {extent(spare.cells.values())}: the other matrix agrees.")
    return kept


def _ones(diagonal: Array) -> int | None:
    """The number that stands for a correlation of 1, if most of a diagonal is that."""
    return next((n for n in (1, 100) if 2 * np.isclose(diagonal, n).sum() > len(diagonal)), None)


def _covers(series: Series, assets: dict[str, Cell]) -> bool:
    return any(entry.key in assets for entry in series.entries)


def own(
    forecast: Series, sources: Sequence[_Source], content: Callable[[_Source], object]
) -> _Source:
    """The source that is the only one, bears the provider's name, or stands nearest."""
    name, table = words.key(forecast.who), forecast.table
    tests: list[Callable[[_Source], bool]] = [
        lambda source: True,
        lambda source: words.key(source.who) == name,
        lambda source: name in [words.key(words.heading(t).who) for t in source.table.context()],
        lambda source: not source.who and source.table is table,
        lambda source: not source.who and source.table.page == table.page,
        lambda source: not source.who and source.table.page.file == table.page.file,
        lambda source: not source.who,
    ]
    for test in tests:
        passed = [source for source in sources if test(source)]
        if passed and all(content(source) == content(passed[0]) for source in passed):
            return passed[0]
    places = "; ".join(
        extent(s.cells if isinstance(s, Series) else s.cells.values()) for s in sources
    )
    raise forecast.error(
        f"Cannot tell which of {places} goes with {quote(forecast.who or forecast.title)}. "
        "Keep one for all, or head each with its provider's name."
    )


def _risk(matrix: Matrix, given: Array | None, assets: dict[str, Cell], remarks: Remarks) -> Risk:
    names = [words.plain(cell.text) for cell in assets.values()]
    riskless = np.zeros(len(names), bool) if given is None else given == 0
    values, cells = _square(matrix, assets, riskless)
    diagonal, where = np.diag(values), extent(matrix.cells.values())
    stated = diagonal[~np.isnan(diagonal) & ~riskless]
    ones = _ones(stated)
    if ones or not len(stated) or matrix.says == "correlation":
        if given is None:
            raise InputError(
                f"{matrix.table.page.file}: Found correlations ({where}) but no volatilities. "
                "Add a column headed 'Volatility'; if it is in another file, pass that too."
            )
        values = values / (ones or (100 if np.nanmedian(np.abs(values)) > 1 else 1))
        how = ", whose columns follow the order of its rows" * matrix.by_position
        remarks.note(f"Read correlations from {where}{how}.")
    else:
        for i in np.flatnonzero(~(diagonal >= 0) & ~riskless):
            raise cells[i][i].error(f"The variance of {names[i]} is missing or negative.")
        roots = np.sqrt(np.nan_to_num(diagonal))
        values = values / np.outer(*[np.where(roots > 0, roots, 1)] * 2)
        np.fill_diagonal(values, 1)
        given = _from_variances(roots, given, [row[i] for i, row in enumerate(cells)], names)
        remarks.note(f"Read covariances from {where}.")
    values[riskless], values[:, riskless] = 0, 0
    np.fill_diagonal(values, np.where(riskless, 1, np.nan_to_num(np.diag(values), nan=1)))
    try:
        return Risk(given, checked_correlations(values, names, remarks.note, remarks.warn))
    except Fault as fault:
        raise cells[fault.row][fault.column].error(str(fault)) from None


def _square(
    matrix: Matrix, assets: dict[str, Cell], riskless: Array
) -> tuple[Array, list[list[Cell]]]:
    """The numbers in the assets' order, mirrored where half is blank, and the cell of each."""
    for (name, label), certain in zip(assets.items(), riskless, strict=True):
        if name not in matrix.labels and not certain:
            spare = [cell.text for other, cell in matrix.labels.items() if other not in assets]
            raise label.error(
                f"{label.text} has no correlations in {extent(matrix.cells.values())}. "
                + (suggestion(label.text, spare) if spare else "Add its row and column.")
            )
    values = np.full((len(assets), len(assets)), np.nan)
    cells = [[label] * len(assets) for label in assets.values()]
    order = {name: i for i, name in enumerate(matrix.labels)}
    # Some fill the unused half of a triangle with zeros.
    halves = [
        [c for (a, b), c in matrix.cells.items() if side * (order[a] - order[b]) > 0]
        for side in (1, -1)
    ]
    halves.sort(key=lambda half: sum(not cell.is_blank and not cell.is_zero for cell in half))
    unused = set(halves[0] if all(c.is_blank or c.is_zero for c in halves[0]) else ())
    for i, (a, row) in enumerate(assets.items()):
        for j, (b, column) in enumerate(assets.items()):
            both = [matrix.cells[pair] for pair in ((a, b), (b, a)) if pair in matrix.cells]
            both.sort(key=lambda cell: (cell.is_blank, cell in unused))
            cells[i][j] = cell = both[0] if both else row
            pair = f"{words.plain(row.text)} with {words.plain(column.text)}"
            if both and not cell.is_blank:
                values[i, j] = cell.number(f"the correlation of {pair}")
            elif i != j and not riskless[i] and not riskless[j]:
                raise cell.error(f"There is no correlation of {pair}. Fill in the cell.")
    return values, cells


def _from_variances(
    roots: Array, given: Array | None, cells: list[Cell], names: list[str]
) -> Array:
    """The volatilities of a covariance matrix in fractions or in percent squared."""
    if given is not None:
        scale = min((1, 10, 100), key=lambda scale: float(np.abs(roots / scale - given).sum()))
        for i in np.flatnonzero(np.abs(roots / scale - given) > 0.005):
            raise cells[i].error(
                f"{quote(cells[i].text)} is neither a correlation of 1 nor the variance of "
                f"{names[i]}, whose volatility is {given[i]:.1%}. Correct one of them."
            )
        return given
    largest = int(roots.argmax())
    if 1 < roots[largest] < 7 or (roots[largest] > 1 and not is_bare(cells[largest])):
        raise cells[largest].error(
            f"The unit of the variance {quote(cells[largest].text)} is unclear. Write covariances "
            "as fractions (0.0256 for a volatility of 16%), or add a column headed 'Volatility'."
        )
    return roots / 100 if roots[largest] > 1 else roots
