"""A result as a spreadsheet: numbers with formats, and names that stay text."""

import math
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rrcone.api.comparison import Comparison
from rrcone.api.outline import Risk
from rrcone.base.files import replacing
from rrcone.base.lognormal import compound_of, wealth
from rrcone.report import account, allocation, limits, providers, risk, scenario, summary, tables
from rrcone.report.growth import FAN, Projection
from rrcone.report.wording import capital, per, plain, scale_for

_PERCENT, _CHANGE = "0.00%", "+0.00%;-0.00%;0.00%"
_WEIGHT = "0.0000##"  # of a signal, an exposure or a limit, which may have any unit
_MOST_CORRELATED = 200  # assets; a larger matrix is not for reading
_MOST_SCENARIOS = 250

# A heading, the cells below it, and their number format.
Column = tuple[str, Iterable[Any], str]


def write_workbook(
    path: str | os.PathLike[str],
    found: Comparison,
    facts: Iterable[tuple[str, str]] = (),
    projection: Projection | None = None,
) -> None:
    """Write the weights, the regret table, the assumptions and a summary, atomically."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    assets, groups = allocation.lines(found)
    _add(book, "Weights", _weights(found, "Asset", assets))
    if groups:
        _add(book, "Groups", _weights(found, "Group", groups))
    projection = projection or Projection()
    if grows := not projection.obstacle(found):
        _add_growth(book, found, projection)
    _add(book, "Risk", _risk(found, split := risk.of(found)))
    if grows and (split.active or split.by_factor):
        _add(book, "Risk by asset", _risk(found, risk.by_asset(found)))
    _add_limits(book, found)
    _add_signals(book, found)
    _add_regrets(book, found)
    _add(book, "Comparison", _comparison(found, grows))
    for title, columns in providers.sheets(found, _format(found)).items():
        _add(book, title, columns)
    _add_assumptions(book, found)
    result = found.result
    rows = [
        *(("Recommendation", sentence) for sentence in summary.recommendation(found, grows=grows)),
        *providers.basis(found),
        ("Bounds", f"{account.headline(result, found.outline)}. {account.ending(result)}"),
        ("Limits", summary.binding(found)),
        *risk.facts(found),
        ("Unit", f"Returns and volatilities are {per(found.outline.annual)}."),
        *(("Growth", note) for note in (projection.notes(found) if grows else ())),
        *_price_notes(found),
        *facts,
    ]
    if (worst := scenario.hurts_most(result)) is not None and worst.signals:
        rows.insert(3, ("Signals", scenario.worst_signals(found.outline, worst)))
    labels, texts = zip(*rows, strict=True)
    _add(book, "Summary", [(account.title(result), labels, "@"), ("", texts, "@")])
    with replacing(path) as scratch:
        book.save(scratch)


def _weights(found: Comparison, kind: str, lines: Sequence[allocation.Line]) -> list[Column]:
    policy = found.outline.policy
    x, previous, benchmark, lower, upper = np.transpose([line[1:-1] for line in lines])
    columns: list[Column] = [(kind, [line.name for line in lines], "@"), ("Weight", x, _PERCENT)]
    if policy.previous is not None:
        columns += [("Current", previous, _PERCENT), ("Change", x - previous, _CHANGE)]
    if policy.benchmark is not None:
        columns += [("Benchmark", benchmark, _PERCENT), ("Active", x - benchmark, _CHANGE)]
    states = [line.state for line in lines]
    return [
        *columns,
        ("Minimum", lower, _PERCENT),
        ("Maximum", upper, _PERCENT),
        ("Limit", states, "@"),
    ]


def _add_growth(book: Any, found: Comparison, projection: Projection) -> None:
    names, figures = projection.columns(found)
    columns: list[Column] = [(name, cells, _PERCENT) for name, cells in figures.items()]
    _add(book, "Growth", [("If this is right", names, "@"), *columns])
    own, horizon = found.portfolios[0], projection.horizon
    years = np.append(np.arange(float(math.ceil(horizon))), horizon)
    columns = [
        (name, 100 * wealth(own.expected_return, own.volatility, years, level), "0.0")
        for level, name in FAN.items()
    ]
    _add(book, "Growth of 100", [("Year", years, "General"), *columns])


def _risk(found: Comparison, split: Risk) -> list[Column]:
    parts = split.shares * split.volatility
    cells: list[Iterable[Any]] = [risk.names(found, split), split.exposures, parts, split.shares]
    forms = "@", _WEIGHT if split.by_factor else _PERCENT, "0.000%", _PERCENT
    return [*zip(risk.headings(split), cells, forms, strict=True)]


def _add_limits(book: Any, found: Comparison) -> None:
    if entries := limits.entries(found):
        unit = limits.price_unit(found)[0]
        prices = [entry.price and entry.price / unit for entry in entries]
        columns: list[Column] = [
            ("Limit", [capital(entry.title) for entry in entries], "@"),
            ("Level", [float(entry.level) for entry in entries], _WEIGHT),
            ("Active level", [entry.active for entry in entries], _WEIGHT),
            ("Portfolio", [float(entry.value) for entry in entries], _WEIGHT),
            ("Price" if unit == 1 else "Price, bp", prices, _WEIGHT),
            ("Passed by", [entry.excess for entry in entries], _WEIGHT),
            ("Penalty rate", [entry.limit.penalty for entry in entries], _WEIGHT),
        ]
        _add(book, "Limits", [c for c in columns if any(cell is not None for cell in c[1])])
    if costs := limits.charged(found):
        _add(book, "Costs", [("Cost", costs, "@"), ("Of the portfolio", costs.values(), "0.0000%")])


def _price_notes(found: Comparison) -> list[tuple[str, str]]:
    if all(limit.price is None for limit in found.result.binding):
        return []
    notes = limits.price_unit(found)[1], found.result.price_note
    return [("Prices", " ".join(filter(None, notes)))]


def _add_signals(book: Any, found: Comparison) -> None:
    if (signals := found.outline.signals) is None:
        return
    columns: list[Column] = [(name, w, _WEIGHT) for name, w in tables.signal_columns(found)]
    _add(book, "Signals", [("Signal", signals.names, "@"), *columns])
    if (prior := found.result.prior) is not None and prior.signal_weights is not None:
        columns = [("Probability", prior.probabilities, _PERCENT)]
        columns += [
            (n, w, _WEIGHT) for n, w in zip(signals.names, prior.signal_weights.T, strict=True)
        ]
        if prior.independent_shares is not None:
            columns.append(("Own errors' share", prior.independent_shares, _PERCENT))
        _add(book, "Prior", columns)


def _add_regrets(book: Any, found: Comparison) -> None:
    if (table := found.regret_table) is None:
        return
    form, worst = _format(found), table.attrs["worst"]
    names: Column = ("Scenario", [*table.index, "Worst", "Worst in"], "@")
    columns: list[Column] = [
        (name, [*cells, cells.max(), "; ".join(worst[name][:_MOST_SCENARIOS])], form)
        for name, cells in table.items()
    ]
    _add(book, "Regret table", [names, *columns])
    columns = [(name, x, _PERCENT) for name, x in found.regret_weights.items()]
    _add(book, "Portfolios", [("Asset", found.assets, "@"), *columns])


def _comparison(found: Comparison, grows: bool) -> list[Column]:
    portfolios = found.portfolios
    low, high = zip(*(p.regret or (None, None) for p in portfolios), strict=True)
    net = ", net of costs" * found.outline.policy.charges
    columns: list[Column] = [
        ("Portfolio", [capital(p.name) for p in portfolios], "@"),
        ("Maximum regret, at least", low, _format(found)),
        ("Maximum regret, at most", high, _format(found)),
        (f"Arithmetic return{net}", [p.expected_return for p in portfolios], _PERCENT),
        ("Volatility", [p.volatility for p in portfolios], _PERCENT),
    ]
    if grows:
        compound = [compound_of(p.expected_return, p.volatility) for p in portfolios]
        columns.insert(3, (f"Compound return{net}", compound, _PERCENT))
    if found.outline.policy.benchmark is not None:
        columns.append(("Tracking error", [p.tracking_error for p in portfolios], _PERCENT))
    breaks = ["; ".join(map(tables.limit_words, p.breaks)) for p in portfolios]
    return [*columns, ("Breaks", breaks, "@")]


def _add_assumptions(book: Any, found: Comparison) -> None:
    names: Column = ("Asset", found.assets, "@")
    assumed = tables.assumed(found, _MOST_SCENARIOS)
    _add(book, "Assumptions", [names, *((name, cells, _PERCENT) for name, cells in assumed)])
    if len(found.assets) <= _MOST_CORRELATED and found.outline.certain_covariance:
        matrix = tables.correlation_matrix(found)
        columns = [(name, row, "0.00") for name, row in zip(found.assets, matrix, strict=True)]
        _add(book, "Correlations", [names, *columns])


def _format(found: Comparison) -> str:
    scale = scale_for(found.outline)
    return "0.000%" if scale.sign else "0." + "0" * (scale.decimals + 1)


def _add(book: Any, title: str, columns: Sequence[Column]) -> None:
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "B2"
    wrapped = Alignment(wrap_text=True, vertical="top")
    for j, (heading, values, form) in enumerate(columns, start=1):
        longest = 0
        for i, value in enumerate([heading, *values], start=1):
            cell = sheet.cell(i, j)
            if isinstance(value, str) and value:
                cell.value, cell.number_format, cell.alignment = plain(value), "@", wrapped
                cell.data_type = "s"  # or else a name that starts with = is a formula
                longest = max(longest, len(value))
            elif isinstance(value, float) and math.isfinite(value):
                cell.value, cell.number_format = value, form
        top = sheet.cell(1, j)
        top.font = Font(bold=True)
        top.alignment = Alignment("left" if form == "@" else "right", wrap_text=True)
        width = min(longest + 2, 100 if form == "@" else 20)
        sheet.column_dimensions[get_column_letter(j)].width = max(width, 11)
