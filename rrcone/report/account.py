"""What a result means, in sentences that the terminal and the page share."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from rrcone import MinVariance, Result, Status
from rrcone.api.comparison import Comparison
from rrcone.api.outline import Outline
from rrcone.report.scenario import has_no_regret
from rrcone.report.wording import (
    ROUGH_WEIGHT,
    capital,
    counted,
    describe_objective,
    describe_policy,
    describe_set,
    measure_of,
    per,
    scale_for,
)

if TYPE_CHECKING:
    from rrcone.data import History

_TITLES = {
    "minimax_regret": "Minimax-regret portfolio",
    "max_regret": "Audit of a held portfolio",
    "worst_case": "Best worst-case portfolio",
    "nominal": "Classical portfolio",
}
_NO_GAP = 1e-6  # below any digit that is shown
_WHEREVER = "Wherever the truth lies in the uncertainty set"


def title(result: Result) -> str:
    """Name what a result is."""
    return _TITLES[result.criterion]


def quantity(result: Result) -> str:
    """Name what a result's bounds are about."""
    if result.criterion.endswith("regret"):
        return "Maximum regret"
    measure = measure_of(Outline.of(result).objective)
    return f"Worst-case {measure}" if result.criterion == "worst_case" else capital(measure)


def headline(result: Result, outline: Outline) -> str:
    """State the proved bracket."""
    scale = scale_for(outline)
    phrase = scale.phrase if result.criterion.endswith("regret") or scale.sign else ""
    return f"{quantity(result)}: {scale.bracket(result.lower, result.upper)} {phrase}".rstrip()


def ending(result: Result, *, with_route: bool = True) -> str:
    """State how the solve ended."""
    stats, gap = result.stats, _gap(result.gap)
    if with_route:
        seconds = stats.build_seconds + stats.solve_seconds + stats.check_seconds
        gap += f" ({', '.join(filter(None, [stats.method, stats.solver]))}, {seconds:.2f} s)"
    if result.status is Status.OPTIMAL:
        return f"Proved, with {gap}."
    if result.status is Status.BOUNDED and "round_to" in stats.details:
        return f"Proved, with {gap}. The gap includes the rounding."
    if result.status is Status.TIME_LIMIT:
        return f"Stopped early with {gap}. This is the best so far, and its bounds hold."
    return (
        f"Proved, with {gap}. The method ended short of the tolerance of "
        f"{100 * result.tolerance:g}%, but its bounds hold."
    )


def _gap(gap: float) -> str:
    if not math.isfinite(gap):
        return "one bound missing"
    if gap < _NO_GAP:
        return "no gap to speak of"
    return f"a relative gap of {gap:.0%}" if gap >= 0.1 else f"a relative gap of {100 * gap:.2g}%"


def meaning(comparison: Comparison, history: "History | None") -> list[str]:
    """Say what the bracket does and does not promise, given the history behind the set."""
    result, outline, scale = comparison.result, comparison.outline, scale_for(comparison.outline)
    measure = measure_of(outline.objective)
    if result.criterion == "nominal":
        return [f"This takes the estimates as exact, so its {measure} is likely to disappoint."]
    if result.criterion == "worst_case":
        least = isinstance(outline.objective, MinVariance)
        if scale.is_exact(result.lower, result.upper):
            worst = scale.bracket(result.lower, result.upper)
            return [f"{_WHEREVER}, this portfolio's {measure} is at worst about {worst}."]
        bound = scale.number(result.upper, 1) if least else scale.number(result.lower, -1)
        return [f"{_WHEREVER}, this portfolio's {measure} is no worse than {bound}."]
    if outline.rivals is None and has_no_regret(result):
        return [f"{_WHEREVER}, no rival does better than this portfolio: it has no regret."]
    rival = (
        "the best portfolio for that truth" if outline.rivals is None else "the best given rival"
    )
    sentences = []
    if math.isfinite(result.upper):
        verb = "exceeds" if measure == "variance" else "trails"
        behind = f"this portfolio's {measure} {verb} that of {rival}"
        told = f"{behind} by at most {scale.number(result.upper, 1)}"
        if scale.is_exact(result.lower, result.upper):
            told = f"the most by which {behind} is {scale.number(result.upper)}"
        sentences.append(f"{_WHEREVER}, {told} {scale.phrase}.")
    return sentences + remaining(comparison) + caution(comparison, history)


def remaining(comparison: Comparison) -> list[str]:
    """Say how much less regret any portfolio could have."""
    result, least, scale = comparison.result, comparison.least, scale_for(comparison.outline)
    if least is None or not math.isfinite(least.lower):
        return []
    if least is result:
        exact = scale.is_exact(least.lower, least.upper)
        floor = "" if exact else f" than {scale.number(least.lower, -1)}"
        sentences = [f"No portfolio within the constraints can promise less{floor}."]
        classical = (p.weights for p in comparison.portfolios if p.name == "classical")
        if any(np.allclose(x, result.weights, rtol=0, atol=ROUGH_WEIGHT) for x in classical):
            sentences.append("Here the answer is the classical portfolio too.")
        return sentences
    sentences = [f"The least possible is {scale.bracket(least.lower, least.upper)}."]
    if (saving := result.lower - least.upper) > result.tolerance * abs(least.upper):
        cut = scale.number(saving, -1).replace("%", " points")
        sentences.append(f"The minimax-regret portfolio would cut it by at least {cut}.")
    return sentences


def caution(comparison: Comparison, history: "History | None") -> list[str]:
    """Say that regret is a worst case, and why a large one is large."""
    outline = comparison.outline
    sentences = ["This is a worst case, not an expected loss."]
    if history is None or isinstance(outline.objective, MinVariance):
        return sentences
    if comparison.result.lower >= 0.05 and (fall := outline.typical_fall()) >= 0.02:
        span = (
            f"{history.years:.1f} years" if history.years >= 1 else f"{history.observations} rows"
        )
        levers = "fewer assets or a lower confidence"
        cause = f"{span} of data cannot pin down {len(comparison.assets)} means at once"
        if len(outline.forecasts):
            levers, cause = "fewer assets or fewer sub-periods", "short periods have noisy means"
        sentences.append(
            f"It is large because {cause}: the set lets a typical asset's mean fall "
            f"{100 * fall:.0f} points {per(outline.annual)} below its estimate. A longer history, "
            f"{levers} would tend to shrink it."
        )
    return sentences


def facts(
    found: Comparison, data: str | None, source: str | None, region: str | None
) -> Iterator[tuple[str, str]]:
    """State the problem, under headings."""
    outline = found.outline
    if source:
        yield "Source", source
    rival = "any portfolio within the same constraints, paying the same costs"
    if outline.rival_policy is not None:
        rival = (
            f"any portfolio within its own constraints ({describe_policy(outline.rival_policy)})"
        )
    if outline.rivals is not None:
        rival = f"the best of {counted(len(outline.rivals), 'given portfolio')}"
    elif outline.adversary is not None:
        omniscient = outline.adversary == "omniscient"
        where = "the scenario that happens" if omniscient else "all scenarios"
        rival += f", that meets the objective's limit in {where}"
    for name, text in (
        ("Data", data),
        ("Objective", describe_objective(outline.objective, outline.annual)),
        ("Uncertainty", region or describe_set(outline)),
        ("Constraints", describe_policy(outline.policy)),
        ("Rival", rival if any(p.regret for p in found.portfolios) else None),
    ):
        if text:
            yield name, capital(text)
