"""What each provider calls each asset."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, extent, require_distinct
from rrcone.data.assumptions.matrices import Matrix
from rrcone.data.assumptions.references import Books
from rrcone.data.assumptions.series import Contents, Series
from rrcone.data.assumptions.tables import Line, Table
from rrcone.data.assumptions.values import Remarks
from rrcone.data.source import FilePath
from rrcone.data.wording import listing, quote, suggestion
from rrcone.errors import InputError

# By asset and provider, the provider's name for it. A blank says that it has none.
Names = Mapping[str, Mapping[str, str]]

_SHEET = re.compile(r"(assets?|names?)?map(pings?)?")


def headings(tables: list[Table]) -> set[str]:
    """The keys of the headings on a sheet named Mapping."""
    own = (table for table in tables if _SHEET.fullmatch(words.key(table.page.name)))
    return {words.key(c.text) for table in own for line in table.header for c in line} - {""}


def named(contents: Contents, providers: set[str]) -> None:
    """Give a provider the figures on its sheet, lest they be joined to another's as more assets."""
    contents.series = [
        replace(one, who=one.table.page.name)
        if not one.who
        and one.role in ("return", "low", "high", "volatility")
        and words.key(one.table.page.name) in providers
        else one
        for one in contents.series
    ]


def in_tables(tables: list[Table], forecasts: list[Series], remarks: Remarks) -> Names | None:
    """The mapping on a sheet of that name, if providers head its columns."""
    providers = {words.key(series.who) for series in forecasts} - {""}
    for table in tables:
        lines = [*table.header, *table.body]
        if _SHEET.fullmatch(words.key(table.page.name)) and _tops(lines, providers):
            return _from_lines(lines, forecasts, remarks)
    return None


def in_file(file: FilePath, books: Books, forecasts: list[Series], remarks: Remarks) -> Names:
    """The mapping in a CSV file, or on a workbook's only sheet or its sheet Mapping."""
    sheets = books.sheets(file)
    sheets = [s for s in sheets if _SHEET.fullmatch(words.key(s.page.name))] or sheets
    if len(sheets) > 1:
        raise InputError(f"{file} has several sheets. Name just one of them Mapping.")
    return _from_lines(sheets[0].lines(), forecasts, remarks)


def _tops(lines: list[Line], providers: set[str]) -> list[int]:
    return [i for i, line in enumerate(lines) if providers & {words.key(c.text) for c in line}]


def _from_lines(lines: list[Line], forecasts: list[Series], remarks: Remarks) -> Names:
    """The assets are in the first column, and each other is headed by a provider."""
    providers = {words.key(series.who): series.who for series in forecasts}
    tops = _tops(lines, {*providers})
    if not tops or tops[0] + 1 == len(lines):
        raise lines[0][0].error(
            "A mapping needs a row for each asset, and then a column for each of "
            f"{listing(providers.values())}, under that name."
        )
    top, *rows = lines[tops[0] :]
    first = min(j for line in rows for j, cell in enumerate(line) if cell.text)
    heads = [(j, cell) for j, cell in enumerate(top) if j > first and cell.text]
    columns = {j: providers[key] for j, cell in heads if (key := words.key(cell.text)) in providers}
    require_distinct(top[j] for j in columns)
    if spare := [f"{quote(cell.text)} ({cell.place})" for j, cell in heads if j not in columns]:
        remarks.warn(f"Did not use the mapping's {listing(spare)}, which names no provider.")
    rows = [line for line in rows if any(line[j].text for j in columns or [first])]
    for line in rows:
        if not line[first].text:
            raise line[first].error("This row of the mapping has no asset. Name it.")
        for j, who in columns.items():
            if not line[j].is_blank and (fault := _fault(line[j].text, who, forecasts)):
                raise line[j].error(fault)
    require_distinct(line[first] for line in rows)
    remarks.note(f"Read the mapping from {extent(c for x in [top, *rows] for c in x if c.text)}.")
    return {
        line[first].text: {who: line[j].text * (not line[j].is_blank) for j, who in columns.items()}
        for line in rows
    }


def _fault(name: str, who: str, forecasts: list[Series]) -> str | None:
    lines = {e.key: e.name for s in forecasts if s.who == who for e in s.entries}
    if words.key(name) in lines:
        return None
    return f"{who} has no {quote(name)}. {suggestion(name, lines.values())}"


def _checked(mapping: Names, forecasts: list[Series]) -> dict[str, dict[str, str]]:
    """By provider and asset, the key of the line. Where none is given, it is the asset's own."""
    if not isinstance(mapping, Mapping) or not mapping:
        raise InputError("The mapping must give each asset's names by provider, or be a file.")
    providers = {words.key(series.who): series.who for series in forecasts}
    if len({words.key(str(asset)) for asset in mapping} - {""}) < len(mapping):
        raise InputError("The mapping names an asset twice, or leaves one blank. Correct it.")
    lines = {who: {str(a): words.key(str(a)) for a in mapping} for who in providers.values()}
    for asset, names in mapping.items():
        at = f"mapping, {quote(str(asset))}"
        if not isinstance(names, Mapping) or not all(isinstance(n, str) for n in names.values()):
            raise InputError(
                f'{at}: Give one name for each provider, as in "US equity" = '
                f'{{ "{forecasts[0].who}" = "Large Cap" }}. Put names in quotes.'
            )
        for provider, name in names.items():
            if (who := providers.get(words.key(provider))) is None:
                hint = suggestion(provider, providers.values())
                raise InputError(f"{at}: {quote(provider)} is no provider. {hint}")
            if name and (fault := _fault(name, who, forecasts)):
                raise InputError(f"{at}: {fault}")
            lines[who][str(asset)] = words.key(name)
    return lines


def mapped(
    mapping: Names, forecasts: list[Series], contents: Contents, remarks: Remarks
) -> tuple[list[Series], Contents, dict[str, Cell]]:
    """The forecasts and their risk under the assets' names, and a cell that names each asset."""
    lines = _checked(mapping, forecasts)
    renamed = [_series(series, lines[series.who]) for series in forecasts]
    labels = {entry.key: entry.label for series in renamed[::-1] for entry in series.entries}
    for asset in (str(asset) for asset in mapping if words.key(str(asset)) not in labels):
        raise InputError(f"mapping, {quote(asset)}: No provider has it. Give their names for it.")
    for old, new in zip(forecasts, renamed, strict=True):
        own = {entry.key: entry.name for entry in old.entries}
        pairs = (f"{a} is {own[k]}" for a, k in lines[old.who].items() if k in own)
        spare = len(own.keys() - lines[old.who].values())
        if spare or {entry.key for entry in new.entries} != own.keys():
            rest = f" Left out its other {spare}." * bool(spare)
            remarks.note(f"For {old.who}, {'; '.join(pairs) or 'nothing is mapped'}.{rest}")
    series = [
        _series(one, lines[who]) if one.role in ("volatility", "error") and who else one
        for one in contents.series
        for who in [_owner(one, forecasts)]
    ]
    matrices = [
        _matrix(one, lines[who]) if (who := _owner(one, forecasts)) else one
        for one in contents.matrices
    ]
    assets = {key: labels[key] for key in (words.key(str(asset)) for asset in mapping)}
    kept = [one for one in series if one.entries], [one for one in matrices if one.cells]
    return renamed, replace(contents, series=kept[0], matrices=kept[1]), assets


def _owner(source: Series | Matrix, forecasts: list[Series]) -> str | None:
    """The provider whose names some risk figures use. Shared figures use the assets' own."""
    page = source.table.page
    tests: Iterable[Callable[[Series], bool]] = (
        lambda series: words.key(series.who) == words.key(source.who),
        lambda series: series.table is source.table,
        lambda series: series.table.page == page,
        lambda series: Path(series.table.page.file) == Path(page.file),
    )
    owners = ({series.who for series in forecasts if test(series)} for test in tests)
    return next((found.pop() for found in owners if len(found) == 1), None)


def _series(series: Series, lines: dict[str, str]) -> Series:
    wanted = [entry for entry in series.entries if entry.key and entry.key in lines.values()]
    own = replace(series, entries=wanted).by_asset()
    entries = [
        own[key]._replace(label=own[key].label._replace(text=asset))
        for asset, key in lines.items()
        if key in own
    ]
    return replace(series, entries=entries)


def _matrix(matrix: Matrix, lines: dict[str, str]) -> Matrix:
    # The matrix's own order tells its two triangles apart.
    pairs = [(old, asset) for old in matrix.labels for asset, key in lines.items() if key == old]
    labels = {words.key(asset): matrix.labels[old]._replace(text=asset) for old, asset in pairs}
    cells = {
        (words.key(row), words.key(column)): matrix.cells[a, b]
        for a, row in pairs
        for b, column in pairs
        if (a, b) in matrix.cells
    }
    return replace(matrix, labels=labels, cells=cells)
