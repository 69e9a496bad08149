"""One self-contained HTML page."""

import datetime
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

import rrcone
from rrcone import Result
from rrcone.api.baselines import BASELINES, GIVEN
from rrcone.api.comparison import Comparison, compare
from rrcone.base.files import write_text
from rrcone.report import (
    account,
    allocation,
    limits,
    providers,
    risk,
    scenario,
    summary,
    tables,
    tradeoff,
    wording,
)
from rrcone.report.canvas import COLOURS, svg
from rrcone.report.growth import HORIZON, Projection
from rrcone.report.growth_figure import plot_growth
from rrcone.report.portfolio_figures import plot_frontier, plot_regret, plot_weights
from rrcone.report.proof_figures import (
    MOST_SCENARIOS,
    plot_bounds,
    plot_prior,
    plot_worst_case,
)
from rrcone.report.tables import Table
from rrcone.report.tradeoff_figure import plot_regret_frontier
from rrcone.report.wording import percent

if TYPE_CHECKING:
    from rrcone.data import History

_FEW = 30  # assets, groups or scenarios that a table shows whole
_LARGEST = 8  # of each sign, shown in their place
_WIDE_GAP = 0.05  # a narrower one changes no decision, and is left to the appendix
_MOST_CORRELATED = 20  # assets, so that their matrix fits a sheet of paper
_MOST_COLUMNS = 8  # of scenarios, so that a table fits a sheet of paper


def write(
    path: str | os.PathLike[str],
    subject: Comparison | Result,
    *,
    title: str | None = None,
    date: datetime.date | None = None,
    annual: bool | None = None,
    history: "History | None" = None,
    source: str | None = None,
    region: str | None = None,
    estimated: bool = True,
    notes: Sequence[str] | None = None,
    warnings: Sequence[str] | None = None,
    horizon: float = HORIZON,
    required_return: float | None = None,
    basis: str = "compound",
    total: bool = True,
) -> None:
    """Write a page that opens offline, atomically.

    Parameters
    ----------
    path
    subject
        A result, or its `Comparison`.
    title, date
        The defaults are the name of the criterion, and today.
    annual
        Whether the numbers are by the year. By default they are called so only if the comparison
        says it, or if the set has the annual volatilities of ``history``.
    history
        The data behind the set, for the page to describe.
    source
        Where the data came from, such as a file's name.
    region
        The set in a phrase, such as "the 95% confidence ellipsoid of the means".
    estimated
        False if the set's means are your own views, and not estimates from ``history``.
    notes, warnings
        What was assumed, and what looks wrong in the data. The defaults are the history's.
    horizon, required_return, basis
        As in `growth_table`.
    total
        False if the means are not total returns, so that growth is not projected.
    """
    projection = Projection(horizon, required_return, basis, total)
    found = subject
    if not isinstance(found, Comparison):
        found = compare(found, baselines=(*GIVEN, *BASELINES))
    if annual is None:
        annual = found.outline.annual or (history is not None and _is_annual(found, history))
    found = replace(found, outline=replace(found.outline, annual=annual))
    result, worst = found.result, scenario.hurts_most(found.result)
    if notes is None:
        notes = history.notes if history else ()
    if warnings is None:
        warnings = history.warnings if history else ()
    data = wording.describe_history(history) if history else None
    sample, day = history if estimated else None, date or datetime.date.today()
    noun, few = "scenario" if sample else "forecast", len(found.assets) <= _FEW
    is_regret = result.criterion.endswith("regret") and not scenario.has_no_regret(result)
    growth, split = projection.table(found), risk.of(found)
    grows, desk = growth is not None, risk.is_wanted(found)
    # The body leaves out the baseline that takes a specialist to read.
    plain = [p for i, p in enumerate(found.portfolios) if not i or p.name != "absolute robust"]
    page = _template().render(
        result=result,
        policy=found.outline.policy,
        own=found.portfolios[0],
        title=title or account.title(result),
        date=day,
        subtitle=data or wording.counted(len(found.assets), "asset"),
        source=source,
        noun=noun,
        few=few,
        is_rough=result.status == "time_limit" or result.gap > _WIDE_GAP,
        objective=wording.describe_objective(found.outline.objective, annual),
        period=wording.per(annual),
        recommendation=summary.recommendation(found, noun, grows=grows),
        cards=summary.cards(found, grows=grows),
        caution=account.remaining(found) + account.caution(found, sample) if is_regret else [],
        stop=account.ending(result, with_route=False),
        ending=account.ending(result),
        **_allocation(found),
        binding=summary.binding(found),
        net=wording.charges(found.outline.policy, ", net of "),
        growth=growth,
        risk=desk and (risk.facts(found), risk.table(found)),
        shares=grows
        and (not desk or split.active or split.by_factor)
        and risk.table(found, risk.by_asset(found)),
        limits=limits.sections(found),
        regrets=tables.regrets(found, _FEW, 0),
        basis=providers.basis(found),
        reliance=providers.reliance(found),
        without=providers.allocations(found) if few else None,
        optima=tables.regrets(found, _FEW, _MOST_COLUMNS),
        price=summary.price(found),
        tradeoff=found.tradeoff and tradeoff.table(found.tradeoff, found.outline),
        standings=tables.standings(replace(found, portfolios=tuple(plain)), grows=grows),
        worst=worst and scenario.worst_scenario(found, worst),
        signals=tables.signals(found),
        worst_signals=worst and worst.signals and scenario.worst_signals(found.outline, worst),
        forecasts=tables.forecasts(found, _MOST_COLUMNS) if few else None,
        correlations=1 < len(found.assets) <= _MOST_CORRELATED and tables.correlations(found),
        prior=_prior(found),
        assets=_assets(found),
        facts=dict(account.facts(found, data, source, region)),
        notes=wording.for_reader(*notes, *result.notes, *found.notes),
        warnings=wording.for_reader(*warnings),
        has_regret=any(p.regret for p in found.portfolios),
        figures=_figures(found, projection),
        colours=[COLOURS[p.name] for p in plain],
        version=rrcone.__version__,
    )
    write_text(path, page)


def _is_annual(found: Comparison, history: "History") -> bool:
    """Shrinkage moves a typical variance by far less than the 4 of quarterly against yearly."""
    ratio = np.median(found.outline.volatilities**2) / history.periods_per_year
    return bool(0.6 * (usual := history.returns.var().median()) < ratio < usual / 0.6)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rrcone.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: wording.plain(value) if type(value) is str else value,
    )
    environment.filters["percent"] = percent
    return environment.get_template("page.html")


def _allocation(found: Comparison) -> dict[str, Any]:
    """The tables of weights and of active weights, with a bar and a state for each row."""
    policy, weights, active = found.outline.policy, [], []
    for kind, lines in zip(("Asset", "Group"), allocation.lines(found), strict=True):
        if not lines:
            continue
        many = len(lines) > _FEW
        shown = lines
        if many and policy.previous is not None:
            shown = _extremes(lines, lambda line: line.weight - line.previous)
        elif many:
            shown = sorted(lines, key=lambda line: -abs(line.weight))[: 2 * _LARGEST]
        choice = "holdings" if policy.previous is None else "purchases and sales"
        caption = f"The largest {choice}, of {len(lines):,} {kind.lower()}s" * many
        table = allocation.weights_table(found, kind, shown)
        weights.append((caption, table, allocation.bars(shown), shown))
        if policy.benchmark is not None:
            shown = _extremes(lines, lambda line: line.weight - line.benchmark)
            caption = f"The largest active weights, of {len(lines):,} {kind.lower()}s" * many
            bars = allocation.bars([line.active() for line in shown])
            active.append((caption, allocation.active_table(found, kind, shown), bars, shown))
    base = 0.0 if policy.benchmark is None else float(found.mean @ policy.benchmark)
    return {
        "weights": weights,
        "active": active,
        "lead": found.portfolios[0].expected_return - base,
    }


def _extremes(
    lines: Sequence[allocation.Line], size: Callable[[allocation.Line], float]
) -> list[allocation.Line]:
    ranked = sorted(lines, key=lambda line: -round(size(line), 6))
    return ranked if len(ranked) <= _FEW else ranked[:_LARGEST] + ranked[-_LARGEST:]


def _figures(found: Comparison, projection: Projection) -> dict[str, list[str]]:
    """Each figure is drawn twice, as one that was scaled down to a phone could not be read."""
    steps = {(step.lower, step.upper) for step in found.result.stats.trace}
    closing = len(steps) > 1 and not scenario.has_no_regret(found.result)
    plots: dict[str, tuple[Callable[[Comparison], Figure], object]] = {
        "growth": (
            partial(
                plot_growth,
                horizon=projection.horizon,
                required_return=projection.required_return,
                basis=projection.basis,
            ),
            not projection.obstacle(found),
        ),
        "tradeoff": (
            lambda _: plot_regret_frontier(found.tradeoff, found.outline),
            summary.price(found),
        ),
        "regret": (plot_regret, True),
        "weights": (plot_weights, True),
        "worst": (plot_worst_case, scenario.hurts_most(found.result)),
        "prior": (plot_prior, _prior(found)),
        "frontier": (plot_frontier, len(found.frontier)),
        "bounds": (plot_bounds, closing),
    }
    return {
        name: [svg(name, partial(plot, found), narrow) for narrow in (False, True)]
        for name, (plot, has) in plots.items()
        if has
    }


def _prior(found: Comparison) -> dict[str, Any] | None:
    if found.least is None or (prior := found.least.prior) is None:
        return None
    if scenario.has_no_regret(found.least):
        return None
    rows = []
    for j, share in enumerate(prior.probabilities[:MOST_SCENARIOS]):
        row = found.outline.scenario_at(prior, j) if found.scenarios else None
        name = scenario.rank(j) + ("" if row is None else f": {found.scenarios[row]}")
        told = scenario.main_holdings(found.assets, prior.rivals[j])
        if prior.signals:
            told = scenario.prior_signals(found.outline, prior, j)
        rows.append([name, percent(share, 1), told])
    heading = "What the signals are worth" if prior.signals else "The rival who wins there holds"
    scale = wording.scale_for(found.outline)
    return {
        "table": Table(["Scenario", "Probability", heading], rows),
        "count": len(prior.probabilities),
        "shown": percent(prior.probabilities[:MOST_SCENARIOS].sum(), 1),
        "lower": f"{scale.number(found.least.lower, -1)} {scale.phrase}",
    }


def _assets(found: Comparison) -> Table:
    """Every number that the figures leave out."""
    columns = {wording.capital(p.name): p.weights for p in found.portfolios}
    if (previous := found.outline.policy.previous) is not None:
        columns |= {"Current": previous, "Trade": found.result.weights - previous}
    worst = scenario.hurts_most(found.result)
    if worst is not None and worst.rival is not None:
        columns["Rival"] = worst.rival
    columns["Central mean"] = found.mean
    if worst is not None:
        columns["Mean in worst scenario"] = worst.mean
    order = np.argsort(-found.result.weights.round(6), kind="stable")
    rows = [[found.assets[i], *(percent(c[i]) for c in columns.values())] for i in order]
    notes = [f"Weights in each portfolio, and means {wording.per(found.outline.annual)}."]
    return Table(["Asset", *columns], rows, notes)
