"""What a result means, in sentences that the terminal and the page share."""

import math
from typing import TYPE_CHECKING

import numpy as np

from rrcone.problem.objectives import MinVariance
from rrcone.problem.sets import FiniteSet
from rrcone.report.comparison import Comparison
from rrcone.report.wording import measure_of, percent, scale_for, scale_of
from rrcone.result import Result, Status

if TYPE_CHECKING:
    from rrcone.data import History

_TITLES = {
    "minimax_regret": "Minimax-regret portfolio",
    "max_regret": "Audit of a held portfolio",
    "worst_case": "Absolute robust portfolio",
    "nominal": "Classical portfolio",
}


def title(result: Result) -> str:
    """Name what a result is."""
    return _TITLES[result.criterion]


def quantity(result: Result) -> str:
    """Name what a result's bounds are about."""
    problem = result._evidence.problem
    if problem.is_regret:
        return "Maximum regret"
    measure = measure_of(problem.objective)
    worst = result.criterion == "worst_case"
    return f"Worst-case {measure}" if worst else measure[0].upper() + measure[1:]


def headline(result: Result) -> str:
    """State the proved bracket."""
    scale = scale_for(result)
    phrase = scale.phrase if result._evidence.problem.is_regret or scale.sign else ""
    return f"{quantity(result)}: {scale.bracket(result.lower, result.upper)} {phrase}".rstrip()


def ending(result: Result) -> str:
    """State how the solve ended."""
    gap = f"a gap of {100 * result.gap:.2g}%" if result.gap >= 1e-6 else "no gap to speak of"
    gap = f"a gap of {result.gap:.0%}" if result.gap >= 0.1 else gap
    gap = gap if math.isfinite(result.gap) else "one bound still missing"
    stats = result.stats
    seconds = stats.build_seconds + stats.solve_seconds + stats.check_seconds
    route = f"({', '.join(filter(None, [stats.method, stats.solver]))}, {seconds:.2f} s)"
    if result.status is Status.OPTIMAL:
        return f"Proved, with {gap} {route}."
    if result.status is Status.TIME_LIMIT:
        return f"Stopped early with {gap} {route}. The bounds are proved all the same."
    return f"The method ended with {gap} {route}. The bounds are proved all the same."


def meaning(comparison: Comparison, history: "History | None") -> list[str]:
    """Say what the bracket does and does not promise."""
    result, problem, scale = comparison.result, comparison._problem, scale_for(comparison.result)
    measure = measure_of(problem.objective)
    if result.criterion == "nominal":
        return [f"This takes the estimates as exact, so its {measure} is likely to disappoint."]
    if result.criterion == "worst_case":
        least = isinstance(problem.objective, MinVariance)
        bound = scale.number(result.upper, 1) if least else scale.number(result.lower, -1)
        return [f"Anywhere in the set, this portfolio's {measure} is no worse than {bound}."]
    rival = (
        "the best portfolio for that truth" if problem.rivals is None else "the best given rival"
    )
    sentences = []
    if math.isfinite(result.upper):
        verb = "exceeds" if measure == "variance" else "trails"
        sentences.append(
            f"Wherever in the set the truth lies, this portfolio's {measure} {verb} that of "
            f"{rival} by at most {scale.number(result.upper, 1)} {scale.phrase}."
        )
    return sentences + _floor(comparison) + _caution(comparison, history)


def _floor(comparison: Comparison) -> list[str]:
    result, least, scale = comparison.result, comparison.least, scale_for(comparison.result)
    if least is None or not math.isfinite(least.lower):
        return []
    if least is result:
        return [
            f"No portfolio within the constraints can promise less than {scale.number(least.lower, -1)}."
        ]
    sentences = [f"The least possible is {scale.bracket(least.lower, least.upper)}."]
    if (saving := result.lower - least.upper) > result.tolerance * abs(least.upper):
        sentences.append(
            f"Moving to it would cut at least {scale.number(saving, -1)} off the regret."
        )
    return sentences


def _caution(comparison: Comparison, history: "History | None") -> list[str]:
    within = comparison._problem.uncertainty
    sentences = ["This is a worst case, not an expected loss."]
    if history is None or isinstance(comparison._problem.objective, MinVariance):
        return sentences
    reach = [
        mean - within._mean_at(within._lowest_return(np.eye(1, within.size, i)[0]))[i]
        for i, mean in enumerate(comparison.mean)
    ]
    years, spread = history.observations / history.periods_per_year, float(np.median(reach))
    if spread >= 0.02:
        lever = "fewer sub-periods" if isinstance(within, FiniteSet) else "a lower confidence"
        sentences.append(
            f"It is large because {years:.3g} years of data say little about means: the set lets "
            f"a typical asset's mean fall {100 * spread:.0f} points a year below its estimate. "
            f"A longer history or {lever} makes it smaller."
        )
    return sentences


def standings(comparison: Comparison) -> tuple[list[str], list[list[str]], list[str]]:
    """Return the headings, rows and footnotes of the table of portfolios."""
    problem, portfolios = comparison._problem, comparison.portfolios
    regrets, scores = scale_of(problem.objective, problem.scaled), scale_of(problem.objective)
    worst = f"Worst {measure_of(problem.objective)}"
    headings = ["Portfolio", "Maximum regret", worst, "Return", "Volatility"]
    rows = [
        [
            p.name.capitalize() + (" *" if p.breaks else ""),
            "not known" if p.regret is None else regrets.bracket(*p.regret),
            scores.number(p.worst_objective),
            percent(p.expected_return, 1),
            percent(p.volatility, 1),
        ]
        for p in portfolios
    ]
    if all(p.regret is None for p in portfolios):
        for row in (headings, *rows):
            del row[1]
    footnotes = ["Return and volatility are annual, at the centre of the set."]
    footnotes += [
        f"* {p.name.capitalize()} breaks {', '.join(p.breaks).replace('max_', 'the limit on ').replace('_', ' ')}."
        for p in portfolios
        if p.breaks
    ]
    return headings, rows, footnotes


def worst_scenario(comparison: Comparison) -> str:
    """Say what happens in the scenario that hurts most."""
    result, problem = comparison.result, comparison._problem
    worst = result.worst_case
    assert worst is not None
    scale, measure = scale_of(problem.objective), measure_of(problem.objective)
    unit, sign = problem.normalised(), -1 if isinstance(problem.objective, MinVariance) else 1
    mean, covariance = worst.mean / unit.units.returns, worst.covariance / unit.units.variances
    ours, theirs = (
        "" if x is None else scale.number(sign * unit.score(x, mean, covariance) * unit.score_unit)
        for x in (result.weights, worst.rival)
    )
    place = "There"
    if worst.scenario is not None and isinstance(within := problem.uncertainty, FiniteSet):
        place = f"In scenario {worst.scenario + 1} of {len(within.means)}"
    sentence = f"{place} this portfolio's {measure} is {ours}"
    if worst.rival is None:
        return f"{sentence}."
    rival = "the rival's" if worst.rival.any() else "that of the rival, who holds cash,"
    return f"{sentence}, and {rival} is {theirs}."


def most_at_stake(comparison: Comparison) -> list[int]:
    """Order the assets by how much they matter in the scenario that hurts most."""
    weights, worst = comparison.result.weights, comparison.result.worst_case
    assert worst is not None
    stake = weights if worst.rival is None else worst.rival - weights
    moved = np.abs(worst.mean - comparison.mean)
    return [int(i) for i in np.lexsort((-moved, -np.abs(stake).round(4)))]
