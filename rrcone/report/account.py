"""What a result means, in sentences that the terminal and the page share."""

import math
from typing import TYPE_CHECKING

import numpy as np

from rrcone.api.result import Result, Status
from rrcone.problem.objectives import MinVariance
from rrcone.problem.sets import FiniteSet
from rrcone.report.comparison import Comparison
from rrcone.report.scenario import has_no_regret
from rrcone.report.wording import measure_of, percent, scale_for, scale_of

if TYPE_CHECKING:
    from rrcone.data import History

_TITLES = {
    "minimax_regret": "Minimax-regret portfolio",
    "max_regret": "Audit of a held portfolio",
    "worst_case": "Absolute robust portfolio",
    "nominal": "Classical portfolio",
}
_LIMITS = {
    "budget": "the budget",
    "max_turnover": "the limit on turnover",
    "max_leverage": "the limit on leverage",
    "max_tracking_error": "the limit on tracking error",
    "target_return": "the target return",
    "max_variance": "the cap on variance",
}
_WHEREVER = "Wherever the truth lies in the uncertainty set"
_MOST_PROBED = 50  # assets enough for a median, as each costs a pass over the whole set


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
    stats, gap = result.stats, _gap(result.gap)
    seconds = stats.build_seconds + stats.solve_seconds + stats.check_seconds
    route = f"({', '.join(filter(None, [stats.method, stats.solver]))}, {seconds:.2f} s)"
    if result.status is Status.OPTIMAL:
        return f"Proved, with {gap} {route}."
    if result.status is Status.TIME_LIMIT:
        return f"Stopped early with {gap} {route}. This is the best so far, and its bounds hold."
    return (
        f"Proved, with {gap} {route}. The method ended short of the tolerance of "
        f"{100 * result.tolerance:g}%, but its bounds hold."
    )


def _gap(gap: float) -> str:
    if not math.isfinite(gap):
        return "one bound missing"
    if gap < 1e-6:
        return "no gap to speak of"
    return f"a relative gap of {gap:.0%}" if gap >= 0.1 else f"a relative gap of {100 * gap:.2g}%"


def meaning(comparison: Comparison, history: "History | None") -> list[str]:
    """Say what the bracket does and does not promise, given the history behind the set."""
    result, problem, scale = comparison.result, comparison._problem, scale_for(comparison.result)
    measure = measure_of(problem.objective)
    if result.criterion == "nominal":
        return [f"This takes the estimates as exact, so its {measure} is likely to disappoint."]
    if result.criterion == "worst_case":
        least = isinstance(problem.objective, MinVariance)
        bound = scale.number(result.upper, 1) if least else scale.number(result.lower, -1)
        return [f"{_WHEREVER}, this portfolio's {measure} is no worse than {bound}."]
    if problem.rivals is None and has_no_regret(result):
        return [f"{_WHEREVER}, no rival does better than this portfolio: it has no regret."]
    rival = (
        "the best portfolio for that truth" if problem.rivals is None else "the best given rival"
    )
    sentences = []
    if math.isfinite(result.upper):
        verb = "exceeds" if measure == "variance" else "trails"
        sentences.append(
            f"{_WHEREVER}, this portfolio's {measure} {verb} that of "
            f"{rival} by at most {scale.number(result.upper, 1)} {scale.phrase}."
        )
    return sentences + _floor(comparison) + _caution(comparison, history)


def _floor(comparison: Comparison) -> list[str]:
    result, least, scale = comparison.result, comparison.least, scale_for(comparison.result)
    if least is None or not math.isfinite(least.lower):
        return []
    if least is result:
        floor = scale.number(least.lower, -1)
        sentences = [f"No portfolio within the constraints can promise less than {floor}."]
        classical = (p.weights for p in comparison.portfolios if p.name == "classical")
        if any(np.allclose(x, result.weights, rtol=0, atol=5e-4) for x in classical):
            sentences.append("Here the answer is the classical portfolio too.")
        return sentences
    sentences = [f"The least possible is {scale.bracket(least.lower, least.upper)}."]
    if (saving := result.lower - least.upper) > result.tolerance * abs(least.upper):
        cut = scale.number(saving, -1).replace("%", " points")
        sentences.append(f"The minimax-regret portfolio would cut it by at least {cut}.")
    return sentences


def _caution(comparison: Comparison, history: "History | None") -> list[str]:
    within = comparison._problem.uncertainty
    sentences = ["This is a worst case, not an expected loss."]
    if history is None or isinstance(comparison._problem.objective, MinVariance):
        return sentences
    probed = range(0, within.size, math.ceil(within.size / _MOST_PROBED))
    lowest = [within.mean_at(within.lowest_return(np.eye(1, within.size, i)[0]))[i] for i in probed]
    spread = float(np.median(comparison.mean[probed] - lowest))
    if spread >= 0.02 and comparison.result.lower >= 0.05:
        levers = "fewer assets or a lower confidence"
        cause = f"{_span(history)} of data cannot pin down {within.size} means at once"
        if isinstance(within, FiniteSet):
            levers, cause = "fewer assets or fewer sub-periods", "short periods have noisy means"
        sentences.append(
            f"It is large because {cause}: the set lets a typical asset's mean fall "
            f"{100 * spread:.0f} points a year below its estimate. A longer history, {levers} "
            "would tend to shrink it."
        )
    return sentences


def _span(history: "History") -> str:
    years = history.observations / history.periods_per_year
    return f"{years:.1f} years" if years >= 1 else f"{history.observations} rows"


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
    for p in portfolios:
        if broken := ", ".join(_LIMITS.get(name, name) for name in p.breaks):
            footnotes.append(f"* The {p.name} portfolio breaks {broken}.")
    return headings, rows, footnotes
