"""A result in plain words, for a reader who knows portfolios and no optimisation."""

import math
from collections.abc import Iterator

import numpy as np

from rrcone.api.baselines import Portfolio
from rrcone.api.comparison import Comparison
from rrcone.base.lognormal import compound_of
from rrcone.report import account, allocation, goals, limits
from rrcone.report.scenario import has_no_regret
from rrcone.report.tables import limit_words
from rrcone.report.tradeoff import central_values
from rrcone.report.wording import (
    LEAST_WEIGHT,
    ROUGH_WEIGHT,
    charges,
    counted,
    measure_of,
    per,
    percent,
    scale_for,
    scale_of,
    series,
)

_MOST_NAMED, _MANY = 3, 30
_CARDS = 4


def recommendation(found: Comparison, noun: str = "forecast", *, grows: bool = False) -> list[str]:
    """Say what to hold, what that guarantees and what it should earn. Scenarios are ``noun``s.

    A portfolio that ``grows`` has a compound return too.
    """
    earned = outlook(found, noun, grows=grows)
    return [_action(found), _promise(found, noun), earned, *goals.sentences(found)]


def _action(found: Comparison) -> str:
    x, names, previous = found.result.weights, found.assets, found.outline.policy.previous
    held = [i for i in np.argsort(-np.abs(x), kind="stable") if abs(x[i]) >= LEAST_WEIGHT]
    holdings = series([f"{percent(x[i], 1)} in {names[i]}" for i in held], _MOST_NAMED)
    if len(held) > _MANY:
        largest = series([names[i] for i in held[:_MOST_NAMED]])
        holdings = f"{len(held):,} of the {len(x):,} assets, led by {largest}"
    if found.result.criterion == "max_regret":
        return f"The portfolio holds {holdings or 'nothing'}."
    opening = f"Hold {holdings or 'nothing'}"
    if previous is None:
        return f"{opening}."
    change = x - previous
    if (turnover := np.abs(change).sum()) < 2 * ROUGH_WEIGHT:
        return f"{opening}, as now."
    ends = (("out of", change.argmin(), -1), ("into", change.argmax(), 1))
    most = series([f"{way} {names[i]}" for way, i, sign in ends if sign * change[i] > LEAST_WEIGHT])
    return (
        f"{opening}. That is a turnover of {percent(turnover, 1)} (purchases plus sales), "
        f"above all {most}."
    )


def _promise(found: Comparison, noun: str) -> str:
    result, outline, scale = found.result, found.outline, scale_for(found.outline)
    count = len(outline.forecasts)
    if not result.criterion.endswith("regret"):
        return account.meaning(found, None)[0]
    if not math.isfinite(result.upper):
        return "No limit on its regret could be proved."
    whichever, there = "Wherever expected returns lie in their assumed range", "for those returns"
    if outline.uncertainty.kind == "scenarios":
        whichever, there = f"Whichever of the {count} {noun}s proves right", f"for that {noun}"
    if outline.signals is not None and not outline.has_independent_errors:
        whichever = "Whatever the signals are worth within their assumed range"
        there = "in that case"
    if count == 1:
        whichever = f"If the one {noun} is right"
    if outline.rivals is None and has_no_regret(result):
        lone = ": with no disagreement to weigh, this is the classical portfolio" * (count == 1)
        return f"{whichever}, no other allocation within the limits does better{lone}."
    measure = _measure(found)
    side = "above" if measure == "variance" else "below"
    unit = f" {scale.phrase}" * bool(scale.sign)
    rival = "allocation" if outline.rivals is None else "given portfolio"
    now = "".join(
        f"; for the current allocation that figure is {scale.bracket(*p.regret)}"
        for p in found.portfolios
        if p.name == "current" and p.regret
    )
    if scale.is_exact(result.lower, result.upper):
        return (
            f"{whichever}, the most that its {measure} can be {side} that of the best {rival} "
            f"{there} is {scale.number(result.upper)}{unit}{now}."
        )
    return (
        f"{whichever}, its {measure} is at most {scale.number(result.upper, 1)}{unit} "
        f"{side} that of the best {rival} {there}{now}."
    )


def outlook(found: Comparison, noun: str = "forecast", *, grows: bool = False) -> str:
    """Say what the portfolio should earn, on which basis, and at what risk."""
    own, outline = found.portfolios[0], found.outline
    basis = {0: "central estimates", 1: f"that {noun}"}.get(
        len(outline.forecasts), f"the average {noun}"
    )
    net = charges(outline.policy, " after ")
    risks = [f"a volatility of {percent(own.volatility, 1)}"]
    if own.tracking_error is not None:
        risks.append(f"a tracking error of {percent(own.tracking_error, 1)}")

    def rate(p: Portfolio) -> str:
        return percent(
            compound_of(p.expected_return, p.volatility) if grows else p.expected_return, 1
        )

    risks[0] += "".join(
        f" (currently {rate(p)}{' compound' * grows} and {percent(p.volatility, 1)})"
        for p in found.portfolios
        if p.name == "current"
    )
    kind = f"compound ({percent(own.expected_return, 1)} arithmetic)" if grows else "(arithmetic)"
    earned = f"{rate(own)} {per(outline.annual)} {kind}{net}"
    return f"On {basis} it is expected to return {earned}, with {series(risks)}."


def price(found: Comparison) -> str | None:
    """Say what the least regret costs on central estimates, unless that is nothing."""
    if not (points := found.tradeoff) or np.allclose(
        points[0].weights, points[-1].weights, 0, ROUGH_WEIGHT
    ):
        return None
    outline, least, classical = found.outline, points[0], points[-1]
    regret, value = scale_for(outline), scale_of(outline.objective, annual=outline.annual)
    period = f" {value.phrase}" * bool(value.sign)
    held = regret.number(least.upper, 0 if regret.is_exact(least.lower, least.upper) else 1)
    ours, theirs = central_values([least, classical], outline)
    return (
        "The classical portfolio is the best if the central estimates are exactly right, and its "
        f"maximum regret is {regret.bracket(classical.lower, classical.upper)}. Holding that to "
        f"{held} costs {value.number(abs(theirs - ours))}{period} "
        f"in {_measure(found)} on those estimates."
    )


def _measure(found: Comparison) -> str:
    measure = measure_of(found.outline.objective)
    utility = measure.endswith("utility")
    return f"risk-adjusted {measure.removesuffix('utility')}return" if utility else measure


def cards(found: Comparison, *, grows: bool = False) -> list[tuple[str, str, str]]:
    """Return the headline figures: a label, a number and a line below it."""
    result, own, scale = found.result, found.portfolios[0], scale_for(found.outline)
    proved, period = f"{scale.phrase}, proved", per(found.outline.annual)
    shown = [(account.quantity(result), scale.bracket(result.lower, result.upper), proved)]
    if result.criterion == "max_regret" and (least := found.least) is not None:
        shown.append(("Least possible", scale.bracket(least.lower, least.upper), proved))
    net = charges(found.outline.policy, ", net of ")
    if grows:
        compound = compound_of(own.expected_return, own.volatility)
        shown.append(("Compound return", percent(compound, 1), period + net))
    shown.append(("Arithmetic return", percent(own.expected_return, 1), period + net))
    shown.append(("Volatility", percent(own.volatility, 1), period))
    if own.tracking_error is not None:
        shown.append(("Tracking error", percent(own.tracking_error, 1), period))
    held = int((np.abs(own.weights) >= LEAST_WEIGHT).sum())
    largest = f"the largest is {percent(own.weights.max(), 1)}"
    holdings = "Holdings", f"{held:,} of {len(found.assets):,}", largest
    return shown if len(shown) >= _CARDS else [*shown, holdings]


def binding(found: Comparison) -> str:
    """Say which limits the portfolio stands at, and which soft ones it is past."""
    reached = "; ".join(_binding(found))
    passed = series([limits.title(limit, found.assets) for limit in found.result.passed])
    told = [
        reached and f"Limits that bind: {reached}.",
        passed and f"Soft limits passed: {passed}.",
    ]
    return " ".join(filter(None, told)) or "No limit binds."


def _binding(found: Comparison) -> Iterator[str]:
    passed = found.result.passed
    yield from dict.fromkeys(
        limits.title(limit, found.assets) if limit.linear else limit_words(limit.name)
        for limit in limits.reached(found)
        if not (allocation.has_line(limit) or limit.excess > LEAST_WEIGHT or limit in passed)
    )
    assets, groups = allocation.lines(found)
    for kind, lines in (("group", groups), ("asset", assets)):
        for end in ("maximum", "minimum"):
            if names := [line.name for line in lines if line.state == f"at {end}"]:
                yield f"the {end} of {_named(names, kind)}"
    if held := [line.name for line in assets if line.state == "at trade limit"]:
        yield f"the limit on trades in {_named(held, 'asset')}"
    if absent := [line.name for line in assets if line.state == "not held"]:
        yield f"no short sale of {_named(absent, 'asset')}"


def _named(names: list[str], kind: str) -> str:
    return counted(len(names), kind) if len(names) > 2 * _MOST_NAMED else series(names)
