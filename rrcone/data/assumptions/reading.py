"""`read_assumptions`, and what it returns."""

import os
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rrcone.base.arrays import Array
from rrcone.base.inputs import Values
from rrcone.data.assumptions import candidates, coverage, words
from rrcone.data.assumptions.cells import Cell, extents
from rrcone.data.assumptions.files import Sheets, read_tables
from rrcone.data.assumptions.forecasts import arithmetic, choose, joined, may_be_compound, universe
from rrcone.data.assumptions.mapping import Names, headings, in_file, in_tables, mapped, named
from rrcone.data.assumptions.policy import read_policy
from rrcone.data.assumptions.references import Books
from rrcone.data.assumptions.risk import Risk, risks
from rrcone.data.assumptions.roles import settle
from rrcone.data.assumptions.series import Contents, Series, sort_out
from rrcone.data.assumptions.stated import read_providers
from rrcone.data.assumptions.tables import Table
from rrcone.data.assumptions.values import Remarks, is_bare, rates
from rrcone.data.source import FilePath, file_list
from rrcone.data.wording import count, listing, quote
from rrcone.errors import InputError, Message, advice, arg, marked
from rrcone.problem.constraints import TERMS, Constraints
from rrcone.problem.objectives import MaxReturn, Objective, Utility
from rrcone.problem.sets import Box, Ellipsoid, Scenarios, UncertaintySet

LONE = Message(
    "A lone forecast has no disagreement in it, so there is no regret, and the portfolio is the "
    "classical one."
    + advice(
        " To allow for its error, add a column headed 'Standard error', or give the years of "
        f"evidence behind it: {arg('years', 20, python='.ellipsoid(years=20)')}."
    )
)


@dataclass(frozen=True, eq=False, repr=False)
class Assumptions:
    """Forecasts, their risk and a policy, in annual fractions.

    Attributes
    ----------
    objective : Utility or MaxReturn
        Utility, with a risk aversion of 2 unless the files give one; or the highest return, if
        they give a maximum volatility.
    uncertainty : Scenarios, Box or Ellipsoid
        A scenario for each provider, a box for ranges, or an ellipsoid for a lone forecast that
        has standard errors or years of evidence.
    constraints : Constraints
        The policy. ``previous`` is the current allocation, and ``benchmark`` the target.
    returns : pandas.DataFrame
        Arithmetic returns: a row for each asset, and a column for each provider or end of a range.
    volatilities : pandas.DataFrame
        One column, or one for each provider if they differ.
    correlations : dict of pandas.DataFrame
        As used, so after any repair: one matrix, or one for each provider if they differ.
    errors : pandas.Series or None
        The standard errors of a lone forecast.
    years : float or None
        The years of evidence behind a lone forecast.
    title : str or None
        The first title in the files.
    notes, warnings : tuple of str
        What was read from where and what was assumed, and what looks wrong.
    """

    objective: Objective
    uncertainty: UncertaintySet
    constraints: Constraints
    returns: pd.DataFrame
    volatilities: pd.DataFrame
    correlations: dict[str, pd.DataFrame]
    errors: "pd.Series | None" = None
    years: float | None = None
    title: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def problem(self) -> tuple[Objective, UncertaintySet, Constraints]:
        """The positional arguments of a criterion."""
        return self.objective, self.uncertainty, self.constraints

    @property
    def assets(self) -> tuple[str, ...]:
        """The assets' names."""
        return tuple(self.returns.index)

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The providers' names, if the set has a scenario for each."""
        return tuple(self.returns.columns) if self.uncertainty.finite else ()

    def ellipsoid(
        self, *, errors: Values = None, years: float | None = None, **size: Any
    ) -> Ellipsoid:
        """An ellipsoid around the forecast, or around the average of several.

        The arguments, with ``radius`` and ``confidence``, are those of `Ellipsoid.from_errors`.
        ``errors`` and ``years`` default to what the files give.
        """
        if errors is None and years is None:
            errors, years = self.errors, self.years
        mean, covariance = self.uncertainty.parameters(self.uncertainty.middle)
        center = pd.Series(mean, self.assets)
        return Ellipsoid.from_errors(center, covariance, errors=errors, years=years, **size)

    def __repr__(self) -> str:
        return f"<Assumptions: {count(len(self.assets), 'asset')}; {listing(self.returns.columns)}>"


class Found(NamedTuple):
    """The forecasts and all that goes with them, whether found or ``stated``."""

    forecasts: list[Series]
    contents: Contents
    mapping: Names | None
    stated: bool = False
    title: str | None = None

    @property
    def is_on_one_page(self) -> bool:
        return len({cell.page for series in self.forecasts for cell in series.cells}) == 1


def read_assumptions(
    *paths: FilePath | Sequence[FilePath],
    encoding: str | None = None,
    sheet: Sheets = None,
    assets: Sequence[str] | None = None,
    gaps: str | None = None,
    providers: Sequence[Mapping[str, Any]] | None = None,
    mapping: Names | FilePath | None = None,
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

    Raises
    ------
    InputError
        If a figure is missing, ambiguous or implausible. The message names its cell.
    """
    if gaps not in (None, *coverage.GAPS):
        raise InputError(f"{arg('gaps')} cannot be {gaps!r}. Give 'drop' or 'fill'.")
    remarks = Remarks()
    books = Books(Path(), encoding, remarks.notes)
    if providers is not None:
        if paths or sheet is not None:
            raise InputError("Each of providers names its own file and sheet. Pass no others.")
        given = from_providers(providers, books, mapping, assets, gaps)
        return replace(given, notes=(*remarks.notes, *given.notes))
    files = file_list(paths)
    tables, settings = read_tables(files, encoding, remarks.notes, sheet)
    if "gaps" in settings:
        setting = settings.pop("gaps")[1].text.casefold()
        gaps = gaps or setting
    found = None
    try:
        found = _with_mapping(find(tables, remarks, files, mapping), mapping, books, remarks)
        return _assemble(found, settings, assets, gaps, remarks)
    except InputError as error:
        raise InputError(f"{marked(error)} {_way_out(files, tables, found)}") from error.__cause__


def from_providers(
    providers: Sequence[Mapping[str, Any]],
    books: Books,
    mapping: Names | FilePath | None,
    assets: Sequence[str] | None,
    gaps: str | None,
) -> Assumptions:
    """Read the assumptions of a stated layout."""
    contents = read_providers(providers, books, remarks := Remarks())
    for series in (forecasts := contents.of("return")):
        basis = "compound" if "compound" in series.tags else "arithmetic"
        remarks.note(f"Read {basis} returns of {series.who} from {extents([series.cells])}.")
    found = _with_mapping(Found(forecasts, contents, None, stated=True), mapping, books, remarks)
    return _assemble(found, {}, assets, gaps, remarks)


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
            if not _assemble(found, {}, None, None, remarks).warnings:
                whole.append(arg("sheet", shlex.quote(page.name), python=f"sheet={page.name!r}"))
    if whole:
        text += f" To read one sheet and nothing else, use {' or '.join(whole)}."
    return text


def _figures(
    found: Found, assets: dict[str, Cell], gaps: str | None, remarks: Remarks
) -> tuple[list[Array], list[Risk]]:
    """Each provider's arithmetic returns and its risk, with any gaps filled."""
    forecasts, contents = found.forecasts, found.contents
    if found.stated or gaps == "fill":
        sources = coverage.sources(forecasts, contents, stated=found.stated)
        risk = coverage.completed_risks(sources, assets, remarks, fill=gaps == "fill")
    else:
        risk = risks(forecasts, contents, assets, remarks)
    means = np.full((len(forecasts), len(assets)), np.nan)
    for row, series, own in zip(means, forecasts, risk, strict=True):
        part, covered = coverage.covered(series, assets, remarks)
        at = np.array([key in covered for key in assets])
        row[at] = _means(part, own._replace(volatilities=own.volatilities[at]), covered, remarks)
    for label in compress(assets.values(), np.isnan(means).all(axis=0)):
        raise label.error(f"No provider has a return for {label.text}. Leave it out.")
    return list(coverage.filled(means)), risk


def _assemble(
    found: Found,
    settings: dict[str, tuple[Cell, Cell]],
    wanted: Sequence[str] | None,
    gaps: str | None,
    remarks: Remarks,
) -> Assumptions:
    """The one place where providers' figures become a set, however they were located."""
    forecasts, contents = found.forecasts, found.contents
    if found.mapping is None:
        every = universe(forecasts, contents, remarks)
    else:
        forecasts, contents, every = mapped(found.mapping, forecasts, contents, remarks)
        found = found._replace(forecasts=forecasts, contents=contents)
    assets = every if wanted is None else coverage.selected(every, wanted, remarks)
    ranged = forecasts[0].role == "low"
    if gaps == "drop":
        sources = coverage.sources(forecasts, contents, stated=found.stated)
        assets = coverage.without_gaps(sources, assets, remarks)
    elif gaps is None or ranged:
        coverage.require_whole(forecasts, assets, mapped=found.mapping is not None)
    names = [words.plain(cell.text) for cell in assets.values()]
    what = "ranges of returns" if ranged else count(len(forecasts), "forecast")
    where = extents([e.cell for e in s.entries if e.key in assets] for s in forecasts)
    whose = "" if ranged or len(forecasts) == 1 else f" ({listing(s.who for s in forecasts)})"
    if not found.stated:
        remarks.note(f"Read {what}{whose} for {count(len(names), 'asset')} from {where}.")
    means, risk = _figures(found, assets, gaps, remarks)
    numbers = {name: _setting(name, *cells, remarks) for name, cells in settings.items()}
    objective, years = _objective(numbers, remarks), numbers.pop("years", None)
    policy = coverage.policy_within(read_policy(contents, every, remarks), names, remarks)
    constraints = _constraints(policy, numbers, settings, remarks)
    covariances = [np.outer(own.volatilities, own.volatilities) * own.correlations for own in risk]
    lone = len(forecasts) == 1
    errors = _errors(contents, assets, lone, remarks)
    if years is not None and (errors is not None or not lone):
        remarks.note("Did not use the years of evidence, which are for a bare lone forecast.")
        years = None
    within: UncertaintySet
    if ranged:
        returns = pd.DataFrame(_envelope(forecasts, means, covariances, assets, remarks), names)
        within = Box(returns["Low"], returns["High"], covariances[0])
    else:
        returns = pd.DataFrame(np.transpose(means), names, [s.who for s in forecasts])
        within = Scenarios(returns.T, covariances, names=returns.columns)
        if errors is not None or years is not None:
            within = Ellipsoid.from_errors(
                returns.iloc[:, 0], covariances[0], errors=errors, years=years
            )
        elif lone:
            remarks.note(LONE)
    return Assumptions(
        objective,
        within,
        constraints,
        returns,
        pd.DataFrame(_shared("Volatility", forecasts, [own.volatilities for own in risk]), names),
        {
            who: pd.DataFrame(matrix, names, names)
            for who, matrix in _shared(
                "Correlations", forecasts, [r.correlations for r in risk]
            ).items()
        },
        None if errors is None else pd.Series(errors, names),
        years,
        found.title,
        tuple(remarks.notes),
        tuple(remarks.warnings),
    )


def _means(series: Series, risk: Risk, assets: dict[str, Cell], remarks: Remarks) -> Array:
    means = rates(series, "return", assets, remarks)
    if not series.tags & {"compound", "arithmetic"}:
        if may_be_compound(series):
            remarks.note(
                f"Took {quote(series.title)} as arithmetic. Returns over several years are often "
                "compound: if these are, say so in their heading."
            )
        texts = [*series.table.titles, *(c.text for line in series.table.body for c in line)]
        for text in (text for text in texts if "compound" in words.tags_of(text)):
            remarks.warn(
                f"The returns are read as arithmetic, though a remark says {quote(text)}. If they "
                "are compound, say so in their heading."
            )
    if "compound" not in series.tags:
        return means
    remarks.note(
        f"{series.who or series.title} gives compound returns. They are made arithmetic as for a "
        "lognormal return, which adds about half the variance."
    )
    return arithmetic(means, risk.volatilities)


def _shared(name: str, forecasts: list[Series], parts: list[Array]) -> dict[str, Array]:
    if all(np.array_equal(part, parts[0]) for part in parts):
        return {name: parts[0]}
    return {series.who: part for series, part in zip(forecasts, parts, strict=True)}


def _envelope(
    ends: list[Series],
    means: list[Array],
    covariances: list[Array],
    assets: dict[str, Cell],
    remarks: Remarks,
) -> dict[str, Array]:
    """The box that holds every provider's ranges. ``ends`` are the lows and then the highs."""
    lows, highs = np.split(np.array(means), 2)
    for k, i in np.argwhere(lows > highs):
        entry = ends[k].by_asset()[list(assets)[i]]
        raise entry.cell.error(f"The low return of {entry.name} is above its high one. Swap them.")
    if not all(np.array_equal(covariance, covariances[0]) for covariance in covariances):
        raise ends[0].error("Ranges of returns need one set of volatilities. Keep one.")
    if len(lows) > 1:
        remarks.note("Each range runs from the lowest of the lows to the highest of the highs.")
    return {"Low": lows.min(axis=0), "High": highs.max(axis=0)}


def _errors(contents: Contents, assets: dict[str, Cell], lone: bool, remarks: Remarks) -> Any:
    found = joined(contents.of("error"))
    where = extents(series.cells for series in found)
    if lone and len(found) == 1:
        remarks.note(f"Read standard errors from {where}.")
        return rates(found[0], "standard error", assets, remarks)
    if found:
        remarks.note(f"Did not use the standard errors ({where}), which are for a lone forecast.")
    return None


def _setting(name: str, label: Cell, cell: Cell, remarks: Remarks) -> float:
    value, is_share = cell.number(label.text), name not in ("risk_aversion", "years")
    if is_share and is_bare(cell):
        # No committee caps its volatility at less than half a percent.
        fraction = name == "max_volatility" and value < 0.5
        if not (scale := words.scale_of(label.text)) and value and not fraction:
            raise cell.error(f"{label.text} has no unit. Write it with a percent sign.")
        value *= scale or 1
    if value < 0 or (name == "years" and not value) or not (is_share or is_bare(cell)):
        raise cell.error(f"{label.text} cannot be {quote(cell.text)}. Give a positive number.")
    remarks.note(f"Read {label.text.rstrip(':').lower()}, {cell.text}, from {cell.place}.")
    return value


def _objective(numbers: dict[str, float], remarks: Remarks) -> Utility | MaxReturn:
    """Take the objective's settings out of the numbers."""
    aversion, cap = numbers.pop("risk_aversion", None), numbers.pop("max_volatility", None)
    if cap is None:
        return Utility(2.0 if aversion is None else aversion)
    if aversion is not None:
        remarks.warn("Did not use the risk aversion: the maximum volatility sets the risk.")
    return MaxReturn(cap * cap)


def _constraints(
    policy: dict[str, Any],
    numbers: dict[str, Any],
    settings: dict[str, tuple[Cell, Cell]],
    remarks: Remarks,
) -> Constraints:
    for name in numbers:
        needed, column = TERMS[name].needs, "Target" if "tracking" in name else "Current"
        if needed not in policy:
            label = settings[name][0]
            raise label.error(f"{label.text} needs weights to start from. Add a column {column!r}.")
    if "costs" in policy and "previous" not in policy:
        remarks.warn("Did not use the trading costs, as there is no column 'Current'.")
        del policy["costs"]
    return Constraints(**numbers | policy)


def _title(tables: list[Table]) -> str | None:
    """The first title that says more than what its table holds, and is no legal notice."""
    titles = [title for table in tables[:1] for title in table.titles if len(title) <= 100]
    return next((title for title in titles[:1] if words.heading(title).who), None)
