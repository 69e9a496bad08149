"""The scenario that hurts most, and those of the prior, in words."""

from collections.abc import Sequence

import numpy as np

from rrcone.api.result import Result, WorstCase
from rrcone.base.arrays import Array
from rrcone.problem.objectives import MinVariance
from rrcone.problem.sets import FiniteSet
from rrcone.report.comparison import Comparison
from rrcone.report.wording import LEAST_WEIGHT, measure_of, percent, scale_of

_NO_REGRET = 1e-9


def has_no_regret(result: Result) -> bool:
    """Tell whether a result's regret is zero, to round-off."""
    problem = result._evidence.problem
    zero = _NO_REGRET * problem.normalised().value_unit
    return problem.is_regret and max(abs(result.lower), abs(result.upper)) <= zero


def hurts_most(result: Result) -> WorstCase | None:
    """Return the worst case, unless no scenario is worse than another."""
    problem = result._evidence.problem
    indifferent = (
        problem.objective == MinVariance() and problem.uncertainty.fixed_covariance is not None
    )
    return None if indifferent or has_no_regret(result) else result.worst_case


def worst_scenario(comparison: Comparison, worst: WorstCase) -> str:
    """Say what happens in the scenario that hurts most."""
    problem = comparison._problem
    scale, measure = scale_of(problem.objective), measure_of(problem.objective)
    unit, sign = problem.normalised(), -1 if isinstance(problem.objective, MinVariance) else 1
    mean, covariance = worst.mean / unit.units.returns, worst.covariance / unit.units.variances

    def score(x: Array) -> str:
        return scale.number(sign * unit.score(x, mean, covariance) * unit.score_unit)

    opening = _opening(comparison, worst)
    ours = f"{opening} This portfolio's {measure} is then {score(comparison.result.weights)}"
    if worst.rival is None:
        if isinstance(problem.objective, MinVariance):
            weights = comparison.result.weights
            earned = float(worst.mean @ weights) - problem.mandate.trading_cost(weights)
            ours += f", and its return {percent(earned)}"
        return f"{ours}.".lstrip()
    holdings = main_holdings(comparison.assets, worst.rival)
    return f"{ours}, while a rival who holds {holdings} has {score(worst.rival)}.".lstrip()


def _opening(comparison: Comparison, worst: WorstCase) -> str:
    """Name the scenario, or else the one move of a mean that costs most."""
    if worst.scenario is not None and isinstance(
        within := comparison._problem.uncertainty, FiniteSet
    ):
        name = f" ({comparison.scenarios[worst.scenario]})" if comparison.scenarios else ""
        return f"It is scenario {worst.scenario + 1} of {len(within.means)}{name}."
    harm = _stake(comparison, worst) * (worst.mean - comparison.mean)
    i = int(np.argmax(harm))
    there, usual = percent(worst.mean[i], 1), percent(comparison.mean[i], 1)
    if harm[i] <= 0 or there == usual:
        return ""
    return f"Above all, the mean of {comparison.assets[i]} is {there} a year, not {usual}."


def _stake(comparison: Comparison, worst: WorstCase) -> Array:
    """What a rise in each mean costs the portfolio, against its rival if it has one."""
    return (0.0 if worst.rival is None else worst.rival) - comparison.result.weights


def most_at_stake(comparison: Comparison, worst: WorstCase) -> list[int]:
    """List the assets that the portfolio or its rival holds, those that matter most first."""
    stake, moved = np.abs(_stake(comparison, worst)), np.abs(worst.mean - comparison.mean)
    order = [int(i) for i in np.lexsort((-moved, -stake.round(4)))]
    held = np.maximum(stake, np.abs(comparison.result.weights)) >= LEAST_WEIGHT
    return [i for i in order if held[i]] or order


def main_holdings(assets: Sequence[str], weights: Array, most: int = 4) -> str:
    """Name the largest holdings of a portfolio."""
    held = [i for i in np.argsort(-np.abs(weights), kind="stable") if abs(weights[i]) >= 5e-3]
    words = ", ".join(f"{percent(weights[i], 0)} {assets[i]}" for i in held[:most])
    if not words:
        return "many small positions" if np.abs(weights).max() >= LEAST_WEIGHT else "cash"
    return words + (f" and {len(held) - most} more" if len(held) > most else "")


def letter(index: int) -> str:
    """Letter the prior's scenarios, as numbers would be taken for those of a finite set."""
    return chr(ord("A") + index)


def name_of(comparison: Comparison, mean: Array, covariance: Array) -> str | None:
    """Return the name of the scenario with these parameters, if there is one."""
    within = comparison._problem.uncertainty
    if isinstance(within, FiniteSet):
        for j, name in enumerate(comparison.scenarios):
            pairs = ((within.means[j], mean), (within.covariance_of(j), covariance))
            if all(np.allclose(a, b, rtol=1e-9, atol=0) for a, b in pairs):
                return name
    return None
