"""One self-contained HTML page."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

import rrcone
from rrcone.api.result import Result
from rrcone.base.files import write_text
from rrcone.report import account, scenario, wording
from rrcone.report.canvas import COLOURS, svg
from rrcone.report.comparison import Comparison, compare
from rrcone.report.portfolio_figures import plot_frontier, plot_regret, plot_weights
from rrcone.report.proof_figures import (
    MOST_SCENARIOS,
    plot_bounds,
    plot_prior,
    plot_worst_case,
)
from rrcone.report.wording import percent

if TYPE_CHECKING:
    from rrcone.data import History


def write(
    path: str | os.PathLike[str],
    subject: Comparison | Result,
    *,
    history: "History | None" = None,
    source: str | None = None,
    region: str | None = None,
    estimated: bool = True,
    notes: Sequence[str] | None = None,
    warnings: Sequence[str] | None = None,
) -> None:
    """Write a page that opens offline, atomically. It takes every number to be annual.

    Parameters
    ----------
    path
    subject
        A result, or its `Comparison`.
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
    """
    found = subject if isinstance(subject, Comparison) else compare(subject)
    result, worst = found.result, scenario.hurts_most(found.result)
    if notes is None:
        notes = history.notes if history else ()
    if warnings is None:
        warnings = history.warnings if history else ()
    data = wording.describe_history(history) if history else None
    headings, rows, footnotes = account.standings(found)
    page = _template().render(
        found=found,
        result=result,
        title=account.title(result),
        subtitle=data or wording.counted(len(found.assets), "asset"),
        cards=_cards(found),
        meaning=" ".join(account.meaning(found, history if estimated else None)),
        ending=account.ending(result),
        standings={"headings": headings, "rows": rows, "footnotes": footnotes},
        worst=worst and scenario.worst_scenario(found, worst),
        prior=_prior(found),
        assets=_assets(found),
        facts=dict(_facts(found, data, source, region)),
        notes=list(dict.fromkeys([*notes, *result.notes, *found.notes])),
        warnings=warnings,
        has_regret=any(p.regret for p in found.portfolios),
        figures=_figures(found),
        colours=[COLOURS[p.name] for p in found.portfolios],
        version=rrcone.__version__,
    )
    write_text(path, page)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rrcone.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: wording.plain(value) if type(value) is str else value,
    )
    return environment.get_template("page.html")


def _figures(found: Comparison) -> dict[str, str]:
    steps = {(step.lower, step.upper) for step in found.result.stats.trace}
    closing = len(steps) > 1 and not scenario.has_no_regret(found.result)
    plots: dict[str, tuple[Callable[[Comparison], Figure], object]] = {
        "regret": (plot_regret, True),
        "weights": (plot_weights, True),
        "worst": (plot_worst_case, scenario.hurts_most(found.result)),
        "prior": (plot_prior, _prior(found)),
        "frontier": (plot_frontier, len(found.frontier)),
        "bounds": (plot_bounds, closing),
    }
    return {name: svg(name, partial(plot, found)) for name, (plot, has) in plots.items() if has}


def _cards(found: Comparison) -> list[tuple[str, str, str]]:
    """The headline figures: a label, a number and a line below it."""
    result, own, scale = found.result, found.portfolios[0], wording.scale_for(found.result)
    proved, central = f"{scale.phrase}, proved", "a year, on central estimates"
    cards = [(account.quantity(result), scale.bracket(result.lower, result.upper), proved)]
    if result.criterion == "max_regret" and (least := found.least) is not None:
        cards.append(("Least possible", scale.bracket(least.lower, least.upper), proved))
        central = "a year"
    cards.append(("Expected return", percent(own.expected_return, 1), central))
    cards.append(("Volatility", percent(own.volatility, 1), central))
    held = int((np.abs(own.weights) >= wording.LEAST_WEIGHT).sum())
    largest = f"the largest is {percent(own.weights.max(), 1)}"
    return [*cards, ("Holdings", f"{held} of {len(found.assets)}", largest)][:4]


def _prior(found: Comparison) -> dict[str, Any] | None:
    if found.least is None or (prior := found.least.prior) is None:
        return None
    if scenario.has_no_regret(found.least):
        return None
    rows = []
    for j, share in enumerate(prior.probabilities[:MOST_SCENARIOS]):
        name = scenario.name_of(found, prior.means[j], prior.covariances[j])
        holdings = scenario.main_holdings(found.assets, prior.rivals[j])
        rows.append(
            [scenario.letter(j) + (f": {name}" if name else ""), percent(share, 1), holdings]
        )
    scale = wording.scale_for(found.least)
    return {
        "rows": rows,
        "count": len(prior.probabilities),
        "shown": percent(prior.probabilities[:MOST_SCENARIOS].sum(), 1),
        "lower": f"{scale.number(found.least.lower, -1)} {scale.phrase}",
    }


def _assets(found: Comparison) -> dict[str, Any]:
    """Every number that the figures leave out."""
    columns = {p.name.capitalize(): p.weights for p in found.portfolios}
    if (previous := found._problem.mandate.previous).any():
        columns |= {"Previous": previous, "Trade": found.result.weights - previous}
    worst = scenario.hurts_most(found.result)
    if worst is not None and worst.rival is not None:
        columns["Rival"] = worst.rival
    columns["Central mean"] = found.mean
    if worst is not None:
        columns["Mean in worst scenario"] = worst.mean
    order = np.argsort(-found.result.weights.round(6), kind="stable")
    rows = [[found.assets[i], *(percent(c[i]) for c in columns.values())] for i in order]
    return {"headings": ["Asset", *columns], "rows": rows}


def _facts(
    found: Comparison, data: str | None, source: str | None, region: str | None
) -> Iterator[tuple[str, str]]:
    problem = found._problem
    if source:
        yield "Source", source
    rival = "any portfolio within the same constraints, paying the same costs"
    if problem.rivals is not None:
        rival = f"the best of {wording.counted(len(problem.rivals), 'given portfolio')}"
    elif problem.has_limit:
        where = (
            "the scenario that happens" if problem.adversary == "omniscient" else "all scenarios"
        )
        rival += f", that meets the objective's limit in {where}"
    for name, text in (
        ("Data", data),
        ("Objective", wording.describe_objective(problem.objective)),
        ("Uncertainty", region or wording.describe_set(problem.uncertainty)),
        ("Constraints", "; ".join(wording.describe_mandate(problem.mandate)) or "none"),
        ("Rival", rival if any(p.regret for p in found.portfolios) else None),
    ):
        if text:
            yield name, text[0].upper() + text[1:]
