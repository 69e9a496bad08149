"""The scenario that hurts most, and those of the prior, in words."""

from collections.abc import Sequence

import numpy as np

from rrcone import MinVariance, Prior, Result, WorstCase
from rrcone.api.comparison import Comparison
from rrcone.api.outline import Outline, in_words
from rrcone.base.arrays import Array
from rrcone.report.wording import LEAST_WEIGHT, counted, measure_of, per, percent, scale_of, series

_MOST_TIES = 30
_OWN_ERRORS = "assets' own errors take {:.0%} of the squared radius"
_MAIN = 0.005  # a smaller holding prints as 0%


def has_no_regret(result: Result) -> bool:
    """Tell whether a result's regret is zero, to round-off."""
    largest = max(abs(result.lower), abs(result.upper))
    return result.criterion.endswith("regret") and largest <= Outline.of(result).negligible


def hurts_most(result: Result) -> WorstCase | None:
    """Return the worst case, unless no scenario is worse than another."""
    outline = Outline.of(result)
    indifferent = outline.objective == MinVariance() and outline.certain_covariance
    return None if indifferent or has_no_regret(result) else result.worst_case


def worst_scenario(comparison: Comparison, worst: WorstCase) -> str:
    """Say what happens in the scenario that hurts most."""
    outline, weights = comparison.outline, comparison.result.weights
    scale, measure = scale_of(outline.objective), measure_of(outline.objective)
    own = scale.number(outline.value(weights, worst.mean, worst.covariance))
    ours = f"{_opening(comparison, worst)} This portfolio's {measure} is then {own}"
    if worst.rival is None:
        if isinstance(outline.objective, MinVariance):
            ours += f", and its return {percent(outline.net_return(weights, worst.mean))}"
        return f"{ours}.".lstrip()
    holdings = main_holdings(comparison.assets, worst.rival)
    best = scale.number(outline.value(worst.rival, worst.mean, worst.covariance, rival=True))
    return f"{ours}, while a rival who holds {holdings} has {best}.".lstrip()


def worst_signals(outline: Outline, worst: WorstCase) -> str:
    """Say what the signals are worth there. A sentence must not change a name's first letter."""
    told = f"In the worst case, {in_words(outline.uncertainty, worst.signal_weights)}."
    if worst.independent_share is None:
        return told
    return f"{told} The {_OWN_ERRORS.format(worst.independent_share)}."


def prior_signals(outline: Outline, prior: Prior, atom: int) -> str:
    """Say what the signals are worth in one scenario of a prior."""
    assert prior.signal_weights is not None
    told = in_words(outline.uncertainty, prior.signal_weights[atom])
    if prior.independent_shares is None:
        return told
    return f"{told}; the {_OWN_ERRORS.format(prior.independent_shares[atom])}"


def _opening(comparison: Comparison, worst: WorstCase) -> str:
    """Tell the signals' weights, or name the scenario, or else the move that costs most."""
    if worst.signals:
        return worst_signals(comparison.outline, worst)
    if worst.scenario is not None:
        name = f" ({comparison.scenarios[worst.scenario]})" if comparison.scenarios else ""
        which = f"scenario {worst.scenario + 1} of {len(comparison.outline.forecasts)}{name}"
        if len(worst.ties) > 1:
            tied = [comparison.scenarios[j] if name else f"Scenario {j + 1}" for j in worst.ties]
            return f"{series(tied, _MOST_TIES)} tie for the worst. Take {which}."
        return f"It is {which}."
    harm = _stake(comparison, worst) * (worst.mean - comparison.mean)
    i = int(np.argmax(harm))
    there, usual = percent(worst.mean[i], 1), percent(comparison.mean[i], 1)
    if harm[i] <= 0 or there == usual:
        return ""
    period = per(comparison.outline.annual)
    return f"Above all, the mean of {comparison.assets[i]} is {there} {period}, not {usual}."


def _stake(comparison: Comparison, worst: WorstCase) -> Array:
    """What a rise in each mean costs the portfolio, against its rival or active benchmark."""
    base = worst.rival
    if base is None:
        base = getattr(comparison.outline.objective, "benchmark", None)
    return np.asarray((0.0 if base is None else np.array(base)) - comparison.result.weights)


def most_at_stake(comparison: Comparison, worst: WorstCase) -> list[int]:
    """List the assets that the portfolio or its rival holds, those that matter most first."""
    stake, moved = np.abs(_stake(comparison, worst)), np.abs(worst.mean - comparison.mean)
    order = [int(i) for i in np.lexsort((-moved, -stake.round(4)))]
    held = np.maximum(stake, np.abs(comparison.result.weights)) >= LEAST_WEIGHT
    return [i for i in order if held[i]] or order


def main_holdings(assets: Sequence[str], weights: Array, most: int = 4) -> str:
    """Name the largest holdings of a portfolio, and count all the others."""
    held = [i for i in np.argsort(-np.abs(weights), kind="stable") if abs(weights[i]) >= _MAIN]
    words = ", ".join(f"{percent(weights[i], 0)} {assets[i]}" for i in held[:most])
    rest = int((np.abs(weights) >= LEAST_WEIGHT).sum()) - len(held[:most])
    if not words:
        return counted(rest, "small position") if rest else "cash"
    return words + f" and {rest:,} more" * bool(rest)


def rank(index: int) -> str:
    """Label one of the prior's ten likeliest scenarios, so that it is not taken for a set's own."""
    return f"{index + 1}{ {0: 'st', 1: 'nd', 2: 'rd'}.get(index, 'th') }"
