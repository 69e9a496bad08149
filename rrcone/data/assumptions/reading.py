"""`read_assumptions`: locating the figures, by their headings or as stated."""

import os
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rrcone.data.assumptions import candidates, coverage, words
from rrcone.data.assumptions.assembly import Found, assemble
from rrcone.data.assumptions.cells import extents
from rrcone.data.assumptions.choices import KEYS, Choices
from rrcone.data.assumptions.files import Sheets, read_tables
from rrcone.data.assumptions.forecasts import choose
from rrcone.data.assumptions.given import Assumptions
from rrcone.data.assumptions.mapping import Names, headings, in_file, in_tables, named
from rrcone.data.assumptions.references import Books
from rrcone.data.assumptions.roles import settle
from rrcone.data.assumptions.series import sort_out
from rrcone.data.assumptions.stated import read_providers
from rrcone.data.assumptions.tables import Table
from rrcone.data.assumptions.values import Remarks
from rrcone.data.source import FilePath, file_list
from rrcone.data.wording import listing
from rrcone.errors import InputError, arg, marked


def read_assumptions(
    *paths: FilePath | Sequence[FilePath],
    encoding: str | None = None,
    sheet: Sheets = None,
    assets: Sequence[str] | None = None,
    gaps: str | None = None,
    providers: Sequence[Mapping[str, Any]] | None = None,
    mapping: Names | FilePath | None = None,
    without_providers: Sequence[str] | None = None,
    funded_ratio: float | None = None,
    deduct_fees: bool | None = None,
    fees: Mapping[str, float] | None = None,
) -> Assumptions:
    """Read capital market assumptions and their policy from xlsx or CSV files.

    The files hold expected returns, volatilities and correlations, and perhaps ranges for the
    weights and the current allocation. Tables are found by their headings on any sheet, and are
    matched by asset name. `Assumptions.notes` says what was read from where.

    Parameters
    ----------
    sheet : str, int or list, optional
        Read only these sheets.
    assets : list of str, optional
        Keep only these assets.
    gaps : {"drop", "fill"}, optional
        Leave out an asset that a provider lacks, or give it the others' average.
    providers : list of dict, optional
        In place of ``paths``, where each provider's figures are. The keys are those of
        ``[[providers]]`` in a problem file.
    mapping : dict or path, optional
        By asset and then by provider, the provider's name for the asset; or a file with that table.
    without_providers : list of str, optional
        Leave out these providers' forecasts.
    funded_ratio : float, optional
        The assets over the liabilities, whose row then makes this a problem in the surplus.
    deduct_fees : bool, optional
        Deduct the column of fees from every forecast.
    fees : dict, optional
        Fractions a year by asset, in place of that column.

    Raises
    ------
    InputError
        If a figure is missing, ambiguous or implausible. The message names its cell.
    """
    coverage.require_choice(gaps)
    remarks, choices = Remarks(), Choices(without_providers, funded_ratio, deduct_fees, fees)
    books = Books(Path(), encoding, remarks.notes)
    if providers is not None:
        if paths or sheet is not None:
            raise InputError("Each of providers names its own file and sheet. Pass no others.")
        given = from_providers(providers, books, mapping, assets, gaps, choices)
        return replace(given, notes=(*remarks.notes, *given.notes))
    files = file_list(paths)
    tables, settings = read_tables(files, encoding, remarks.notes, sheet)
    found = None
    try:
        found = _with_mapping(find(tables, remarks, files, mapping), mapping, books, remarks)
        return assemble(found, settings, assets, gaps, remarks, choices)
    except InputError as error:
        if any(argument[0] in KEYS for argument in error.arguments):
            raise  # the layout is not at fault
        raise InputError(f"{marked(error)} {_way_out(files, tables, found)}") from error.__cause__


def from_providers(
    providers: Sequence[Mapping[str, Any]],
    books: Books,
    mapping: Names | FilePath | None,
    assets: Sequence[str] | None,
    gaps: str | None,
    choices: Choices,
) -> Assumptions:
    """Read the assumptions of a stated layout."""
    contents = read_providers(providers, books, remarks := Remarks())
    for series in (forecasts := contents.of("return")):
        basis = "compound" if "compound" in series.tags else "arithmetic"
        remarks.note(f"Read {basis} returns of {series.who} from {extents([series.cells])}.")
    found = _with_mapping(Found(forecasts, contents, None, stated=True), mapping, books, remarks)
    return assemble(found, {}, assets, gaps, remarks, choices)


def find(
    tables: list[Table], remarks: Remarks, files: Sequence[FilePath] = (), mapping: object = None
) -> Found:
    """Tell from their headings what the tables hold."""
    contents = sort_out(tables)
    rows = mapping.values() if isinstance(mapping, Mapping) else ()
    providers = {words.key(str(who)) for row in rows if isinstance(row, Mapping) for who in row}
    if not contents.matrices:
        raise InputError(
            f"{listing(files)}: Found no correlations. Add a matrix with the assets' names along "
            "its top and down its side; if it is in another file, pass that too."
        )
    settle(contents, remarks)
    named(contents, headings(tables) | providers)
    forecasts = choose(contents, remarks)
    return Found(forecasts, contents, in_tables(tables, forecasts, remarks), title=_title(tables))


def _with_mapping(
    found: Found, mapping: Names | FilePath | None, books: Books, remarks: Remarks
) -> Found:
    if isinstance(mapping, str | os.PathLike):
        mapping = in_file(mapping, books, found.forecasts, remarks)
    return found if mapping is None else found._replace(mapping=mapping)


def _way_out(files: Sequence[FilePath], tables: list[Table], found: Found | None) -> str:
    """How to state the layout, with the candidates unless the forecasts were recognised."""
    command = shlex.join(["rrcone", "inspect", *map(str, files), "--write", "problem.toml"])
    text = f"To say where the figures are, run `{command}` and edit that file."
    if found and (found.mapping or found.is_on_one_page):
        return text
    each = [one for one in candidates.in_tables(tables, Path()) if not one.spare]
    if each:
        text += f" The candidates: {candidates.summary(each)}."
    if candidates.differ(each):
        text += " They name their assets differently, which that file's [mapping] can settle."
    # Only a sheet that has returns and a matrix of its own can be read alone.
    pages = [
        page
        for page in dict.fromkeys(table.page for table in tables)
        if any(one.is_whole_on(page) for one in each)
    ]
    whole = []
    for page in pages if len(files) == 1 < len({table.page for table in tables}) else ():
        with suppress(InputError):
            found = find([table for table in tables if table.page == page], remarks := Remarks())
            if not assemble(found, {}, None, None, remarks).warnings:
                whole.append(arg("sheet", shlex.quote(page.name), python=f"sheet={page.name!r}"))
    if whole:
        text += f" To read one sheet and nothing else, use {' or '.join(whole)}."
    return text


def _title(tables: list[Table]) -> str | None:
    """The first title that says more than what its table holds, and is no legal notice."""
    titles = [title for table in tables[:1] for title in table.titles if len(title) <= 100]
    return next((title for title in titles[:1] if words.heading(title).who), None)
