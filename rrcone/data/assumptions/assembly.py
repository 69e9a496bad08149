"""From providers' figures to an uncertainty set, an objective and constraints."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rrcone.base.arrays import Array
from rrcone.base.lognormal import arithmetic
from rrcone.data.assumptions import coverage, liabilities, words
from rrcone.data.assumptions.cells import Cell, extents
from rrcone.data.assumptions.choices import KEYS, Choices, without
from rrcone.data.assumptions.fees import fees_of, net_of
from rrcone.data.assumptions.forecasts import joined, may_be_compound, universe
from rrcone.data.assumptions.given import Assumptions
from rrcone.data.assumptions.mapping import Names, mapped
from rrcone.data.assumptions.mixes import mixes_of
from rrcone.data.assumptions.policy import read_policy
from rrcone.data.assumptions.risk import Risk, risks
from rrcone.data.assumptions.series import Contents, Series
from rrcone.data.assumptions.settings import (
    Settings,
    constraints_of,
    gaps_of,
    goals_of,
    number_of,
    objective_of,
)
from rrcone.data.assumptions.values import Remarks, rates
from rrcone.data.wording import count, listing, quote
from rrcone.errors import Message, advice, arg
from rrcone.problem.sets import Box, Ellipsoid, Scenarios, UncertaintySet

LONE = Message(
    "A lone forecast has no disagreement in it, so there is no regret, and the portfolio is the "
    "classical one."
    + advice(
        " To allow for its error, add a column headed 'Standard error', or give the years of "
        f"evidence behind it: {arg('years', 20, python='.ellipsoid(years=20)')}."
    )
)


class Found(NamedTuple):
    """The forecasts and all that goes with them, whether found or ``stated``."""

    forecasts: list[Series]
    contents: Contents
    mapping: Names | None
    stated: bool = False
    title: str | None = None
    absent: Sequence[Series] = ()  # forecasts that are left out

    @property
    def is_on_one_page(self) -> bool:
        return len({cell.page for series in self.forecasts for cell in series.cells}) == 1


def _figures(
    found: Found, assets: dict[str, Cell], gaps: str | None, remarks: Remarks
) -> tuple[list[Array], list[Risk]]:
    """Each provider's arithmetic returns and its risk, with any gaps filled."""
    forecasts, contents = found.forecasts, found.contents
    if found.stated or gaps == "fill":
        sources = coverage.sources(forecasts, contents, stated=found.stated)
        if not any(source.matrix for source in sources):  # those left out lend their risk
            sources += coverage.sources([*found.absent], contents, stated=True)
        risk = coverage.completed_risks(sources, assets, remarks, fill=gaps == "fill")
        risk = risk[: len(forecasts)]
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


def assemble(
    found: Found,
    settings: Settings,
    wanted: Sequence[str] | None,
    gaps: str | None,
    remarks: Remarks,
    choices: Choices | None = None,
) -> Assumptions:
    """The one place where providers' figures become a set, however they were located."""
    forecasts, contents, gaps = found.forecasts, found.contents, gaps or gaps_of(settings)
    choices = (choices or Choices()).over(settings)
    settings = {name: cells for name, cells in settings.items() if name not in KEYS}
    found, every, owed = _chosen(found, choices, remarks)
    forecasts, contents = found.forecasts, found.contents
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
    if fees := fees_of(contents, assets, choices, remarks):
        means = net_of(fees, forecasts, means, remarks)
    numbers = {k: number_of(k, *cells, remarks) for k, cells in settings.items() if k != "gaps"}
    objective, years = objective_of(numbers, remarks), numbers.pop("years", None)
    goals = goals_of(numbers, settings, remarks)
    horizon = numbers.pop("horizon", None)
    policy = coverage.policy_within(read_policy(contents, every, remarks), names, remarks)
    constraints = constraints_of(policy, numbers, settings, remarks)
    covariances = [np.outer(own.volatilities, own.volatilities) * own.correlations for own in risk]
    against = None
    if choices.funded_ratio is not None:
        for key, label in owed.items():
            if not any(key in matrix.labels for matrix in contents.matrices):
                raise label.error(f"{label.text} has no correlations. Add its row and column.")
        joint = _figures(found, assets | owed, "fill", aside := Remarks())
        for warning in aside.warnings:
            remarks.warn(warning)
        against = liabilities.liabilities_of(
            choices.funded_ratio, joint, covariances, names, remarks
        )
        objective = against.objective(objective)
    mixes = mixes_of(contents, assets, remarks)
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
        goals=goals,
        mixes=mixes,
        fees=fees,
        liabilities=against,
        horizon=horizon,
        total=not any("excess" in series.tags for series in forecasts),
    )


def _chosen(
    found: Found, choices: Choices, remarks: Remarks
) -> tuple[Found, dict[str, Cell], dict[str, Cell]]:
    """The providers that count, the assets, and the row of liabilities if that is used."""
    forecasts, contents, every = found.forecasts, found.contents, None
    owed, ratio = contents.liabilities, choices.funded_ratio
    if (mapping := found.mapping) is not None:
        mapping = mapping if ratio is None else liabilities.with_row(mapping, contents)
        forecasts, contents, every = mapped(mapping, forecasts, contents, remarks)
        rows = [k for k, c in every.items() if words.LIABILITIES.fullmatch(words.plain(c.text))]
        owed = {key: every.pop(key) for key in rows} or owed
    kept, contents = without(choices.without_providers or (), forecasts, contents, remarks)
    every = universe(kept, contents, remarks) if every is None else every
    absent = [series for series in forecasts if series not in kept]
    found = found._replace(forecasts=kept, contents=contents, absent=absent)
    return found, every, liabilities.row_of(owed, ratio, remarks)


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
