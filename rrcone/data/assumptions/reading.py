"""`read_assumptions`, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rrcone.base.arrays import Array
from rrcone.base.inputs import Values
from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, extents
from rrcone.data.assumptions.files import read_tables
from rrcone.data.assumptions.forecasts import arithmetic, choose, joined, may_be_compound, universe
from rrcone.data.assumptions.policy import read_policy
from rrcone.data.assumptions.risk import Risk, risks
from rrcone.data.assumptions.roles import settle
from rrcone.data.assumptions.series import Contents, Series, sort_out
from rrcone.data.assumptions.tables import Table
from rrcone.data.assumptions.values import Remarks, is_bare, rates
from rrcone.data.source import FilePath, file_list
from rrcone.data.wording import count, listing, quote
from rrcone.errors import InputError, Message, advice, arg
from rrcone.problem.constraints import TERMS, Constraints
from rrcone.problem.objectives import MaxReturn, Utility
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

    objective: Utility | MaxReturn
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
    def problem(self) -> tuple[Utility | MaxReturn, UncertaintySet, Constraints]:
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


def read_assumptions(
    *paths: FilePath | Sequence[FilePath], encoding: str | None = None
) -> Assumptions:
    """Read capital market assumptions and their policy from xlsx or CSV files.

    The files hold expected returns, volatilities and correlations, and perhaps ranges for the
    weights and the current allocation. Tables are found by their headings on any sheet, and are
    matched by asset name. `Assumptions.notes` says what was read from where.

    Raises
    ------
    InputError
        If a figure is missing, ambiguous or implausible. The message names its cell.
    """
    files, remarks = file_list(paths), Remarks()
    tables, settings = read_tables(files, encoding, remarks.notes)
    contents = sort_out(tables)
    if not contents.matrices:
        raise InputError(
            f"{listing(files)}: Found no correlations. Add a matrix with the assets' names along "
            "its top and down its side; if it is in another file, pass that too."
        )
    settle(contents, remarks)
    forecasts = choose(contents, remarks)
    assets = universe(forecasts, contents, remarks)
    names = [words.plain(cell.text) for cell in assets.values()]
    ranged = forecasts[0].role == "low"
    what = "ranges of returns" if ranged else count(len(forecasts), "forecast")
    where = extents([e.cell for e in s.entries if e.key in assets] for s in forecasts)
    whose = "" if ranged or len(forecasts) == 1 else f" ({listing(s.who for s in forecasts)})"
    remarks.note(f"Read {what}{whose} for {count(len(names), 'asset')} from {where}.")
    risk = risks(forecasts, contents, assets, remarks)
    means = [_means(s, own, assets, remarks) for s, own in zip(forecasts, risk, strict=True)]
    numbers = {name: _setting(name, *cells, remarks) for name, cells in settings.items()}
    objective, years = _objective(numbers, remarks), numbers.pop("years", None)
    constraints = _constraints(read_policy(contents, assets, remarks), numbers, settings, remarks)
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
        _title(tables),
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
