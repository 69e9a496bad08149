"""The tables that the terminal and the page share."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rrcone.api.comparison import Comparison
from rrcone.base.arrays import Array
from rrcone.base.lognormal import compound_of
from rrcone.report.scenario import hurts_most
from rrcone.report.wording import (
    capital,
    charges,
    measure_of,
    per,
    percent,
    scale_for,
    scale_of,
    series,
)

_LIMITS = {
    "budget": "the budget",
    "max_turnover": "the limit on turnover",
    "max_leverage": "the limit on leverage",
    "max_tracking_error": "the limit on tracking error",
    "max_assets": "the limit on the number of holdings",
    "min_position": "the least size of a position",
    "min_return": "the required return",
    "target_return": "the target return",
    "max_variance": "the cap on variance",
}


class Table(NamedTuple):
    """Text in rows, with footnotes. ``marks`` are the row and column of each cell to stress."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    marks: frozenset[tuple[int, int]] = frozenset()


def limit_words(name: str) -> str:
    """Name a constraint for a reader who does not know its argument."""
    argument, on, assets = name.partition(" on ")
    return _LIMITS.get(argument, argument) + on + assets


def standings(found: Comparison, *, grows: bool = False) -> Table:
    """Set the portfolios side by side, with compound returns if the result ``grows``."""
    outline, portfolios = found.outline, found.portfolios
    regrets, scores = scale_for(outline), scale_of(outline.objective)
    costly = outline.policy.charges
    columns = {
        "Portfolio": [capital(p.name) + (" *" if p.breaks else "") for p in portfolios],
        "Maximum regret": [
            regrets.bracket(*p.regret) if p.regret else "not known" for p in portfolios
        ],
        f"Worst {measure_of(outline.objective)}": [
            scores.number(p.worst_objective) for p in portfolios
        ],
        "Compound return": [
            percent(compound_of(p.expected_return, p.volatility), 1) for p in portfolios
        ],
        "Arithmetic return": [percent(p.expected_return, 1) for p in portfolios],
        "Volatility": [percent(p.volatility, 1) for p in portfolios],
    }
    if not grows:
        del columns["Compound return"]
    if all(p.regret is None for p in portfolios):
        del columns["Maximum regret"]
    if outline.policy.benchmark is not None:
        columns["Tracking error"] = [percent(p.tracking_error or 0.0, 1) for p in portfolios]
    if (owed := found.liabilities) is not None:
        # Its worst objective is measured from the hedge, and so is not the surplus's.
        del columns[f"Worst {measure_of(outline.objective)}"]
        rows = [owed.surplus(p.weights, p.expected_return, p.volatility) for p in portfolios]
        columns["Surplus volatility"] = [percent(row[1], 1) for row in rows]
    period = "annual" if outline.annual else "for one period of the inputs"
    notes = [f"Returns and volatility are {period}, on the central estimates."]
    notes += [f"Returns are net of {charges(outline.policy)}."] * costly
    for p in portfolios:
        if broken := series([*map(limit_words, p.breaks)], 3):
            subject = f"The {p.name} portfolio" if p.name.islower() else p.name
            notes.append(f"* {subject} breaks {broken}.")
    return Table([*columns], [*zip(*columns.values(), strict=True)], notes)


def regrets(found: Comparison, most_rows: int, most_optima: int) -> Table | None:
    """Write the regret table, cut to the scenarios that are worst for the result."""
    table, scale = found.regret_table, scale_for(found.outline)
    if table is None or len(table) < 2:
        return None
    worst, ranked = table.attrs["worst"], table.iloc[:, 0].sort_values(ascending=False).index
    optima = {f"{name} optimum" for name in table.index}
    kept = {f"{name} optimum" for name in ranked[:most_optima]}
    columns = [name for name in table.columns if name in kept or name not in optima]
    shown = table.loc[table.index.isin(ranked[:most_rows]), columns]
    number = partial(scale.number, like=table[columns].max().min())
    rows = [[name, *map(number, row)] for name, row in shown.iterrows()]
    rows.append(["Worst", *map(number, table[columns].max())])
    marks = frozenset(
        (i, j)
        for i, name in enumerate(shown.index)
        for j, column in enumerate(columns, start=1)
        if name in worst[column]
    )
    notes = [f"Regret {'in percent ' * bool(scale.sign)}{scale.phrase}, to the nearest digit."]
    own, tied = columns[0], worst[columns[0]]
    verb = "tie for the worst" if len(tied) > 1 else "is the worst"
    notes.append(f"For the {own} portfolio, {series(tied, most_rows)} {verb}.")
    if len(table) > most_rows:
        notes.append(f"These are its {most_rows} worst of {len(table):,} scenarios.")
    if len(table) > most_optima > 0:
        notes.append(f"The optima are those of its {most_optima} worst.")
    if found.outline.uncertainty.kind == "polytope":
        notes.append("Mixtures of the scenarios have no rows.")
    headings = [name if name in optima else capital(name) for name in columns]
    if outside := [capital(p.name) for p in found.portfolios if p.breaks and p.name in columns]:
        notes.append(f"Outside the limits, where regret can be negative: {series(outside)}.")
    return Table(["If this is right", *headings], rows, notes, marks)


def signal_columns(found: Comparison) -> list[tuple[str, Array]]:
    """The weights that the set allows its signals, in the worst case, and under the prior."""
    if (given := found.outline.signals) is None:
        return []
    columns = [
        ("Central weight" if given.radius is None else "Estimate", given.weights),
        ("Lowest", given.weights - given.reach),
        ("Highest", given.weights + given.reach),
    ]
    worst, prior = hurts_most(found.result), found.result.prior
    if worst is not None and worst.signal_weights is not None:
        columns.append(("Worst case", worst.signal_weights))
        if prior is not None and prior.signal_weights is not None:
            columns.append(("Prior's average", prior.probabilities @ prior.signal_weights))
    return columns


def signals(found: Comparison) -> Table | None:
    """Write a row for each signal, to three digits of its largest weight."""
    if (given := found.outline.signals) is None:
        return None
    headings, columns = zip(*signal_columns(found), strict=True)
    rows = []
    for name, row in zip(given.names, np.transpose(columns), strict=True):
        decimals = max(2 - int(np.floor(np.log10(np.abs(row).max() or 1.0))), 0)
        rows.append([name, *(f"{weight:z.{decimals}f}" for weight in row)])
    notes = ["The weights cannot all be at their ends at once."] * (
        len(rows) > 1 and given.radius is not None
    )
    if "Prior's average" in headings:
        notes.append("The prior is the least favourable one: a proof, not a forecast.")
    return Table(["Signal", *headings], rows, notes)


def forecasts(found: Comparison, most_columns: int) -> Table:
    """Write what was assumed of each asset."""
    columns = assumed(found, most_columns)
    rows = [[name, *(percent(c[i], 1) for _, c in columns)] for i, name in enumerate(found.assets)]
    notes = [f"Arithmetic returns and volatility {per(found.outline.annual)}."]
    return Table(["Asset", *(heading for heading, _ in columns)], rows, notes)


def correlations(found: Comparison) -> Table:
    """Write the lower half of the central correlations, with the columns by number."""
    rows = [
        [f"{i + 1} {name}", *(f"{r:z.2f}" if j <= i else "" for j, r in enumerate(row))]
        for i, (name, row) in enumerate(zip(found.assets, correlation_matrix(found), strict=True))
    ]
    notes = ["These are of the central covariance, as the set has more than one."]
    headings = ["Asset", *(str(i + 1) for i in range(len(rows)))]
    return Table(headings, rows, notes * (not found.outline.certain_covariance))


def correlation_matrix(found: Comparison) -> Array:
    """An asset without risk is correlated with no other."""
    risks = np.where(found.outline.volatilities > 0, found.outline.volatilities, np.inf)
    matrix: Array = np.asarray(found.outline.centre[1]) / np.outer(risks, risks)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def assumed(found: Comparison, most_columns: int) -> list[tuple[str, Array]]:
    """Each scenario's means, or else the range of the means; then the volatilities."""
    outline, count = found.outline, len(found.outline.forecasts)
    if 0 < count <= most_columns:
        names = found.scenarios or [f"Scenario {i + 1}" for i in range(count)]
        columns = [*zip(names, outline.forecasts, strict=True)]
    else:
        low, high = outline.mean_ranges(range(len(found.assets)))
        columns = [("Lowest mean", low), ("Central mean", found.mean), ("Highest mean", high)]
    volatility = "Volatility" if outline.certain_covariance else "Central volatility"
    return [*columns, (volatility, outline.volatilities)]
