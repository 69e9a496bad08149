"""Numbers and problems in words, for the terminal and the page alike."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rrcone.api.result import Result
from rrcone.base.arrays import Array
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import MaxReturn, MinVariance, Objective, Sharpe, Utility
from rrcone.problem.sets import Box, Ellipsoid, FiniteSet, Polytope, UncertaintySet

if TYPE_CHECKING:
    from rrcone.data import History

LEAST_WEIGHT = 5e-5  # anything less prints as 0.00%
# Control codes, and the invisible characters that reorder or break a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Scale:
    """How to write the values of one criterion: ``factor`` times each, then ``sign``."""

    unit: str
    factor: float
    decimals: int
    sign: str
    phrase: str

    def number(self, value: float, rounding: int = 0) -> str:
        """Write a value rounded down (−1), up (1) or to the nearest (0)."""
        if not math.isfinite(value):
            return "-infinity" if value < 0 else "infinity" if value > 0 else "n/a"
        shown = value * self.factor
        decimals = self.decimals
        if 1e-7 < abs(shown) < 1:
            decimals = max(decimals, 1 - math.floor(math.log10(abs(shown))))
        # Round-off must not push an exact 7.5 out to 7.51.
        steps = round(shown * 10**decimals, 4)
        whole = {-1: math.floor(steps), 0: round(steps), 1: math.ceil(steps)}[rounding]
        return f"{whole / 10**decimals:.{decimals}f}{self.sign}"

    def bracket(self, lower: float, upper: float) -> str:
        """Write two bounds, rounded outwards so that they remain true.

        >>> scale_of(Utility(2.0)).bracket(0.12349, 0.12351)
        '12.34% to 12.36%'
        """
        low, high = self.number(lower, -1), self.number(upper, 1)
        if math.isinf(lower) or math.isinf(upper):
            finite = f"at least {low}" if math.isfinite(lower) else f"at most {high}"
            return "not bounded" if math.isinf(lower) and math.isinf(upper) else finite
        return low if low == high else f"{low} to {high}"


def scale_of(objective: Objective, scaled: bool = False) -> Scale:
    """Return the scale of an objective's values, and of regret in them."""
    if scaled:
        return Scale("share of the best", 100, 2, "%", "of the best in hindsight")
    if isinstance(objective, Sharpe):
        return Scale("Sharpe ratio", 1, 3, "", "in annual Sharpe ratio")
    if isinstance(objective, MinVariance):
        return Scale("variance a year", 1, 5, "", "in annual variance")
    return Scale("return a year", 100, 2, "%", "a year")


def scale_for(result: Result) -> Scale:
    """Return the scale of a result's bounds."""
    return scale_of(result._evidence.problem.objective, result._evidence.problem.scaled)


def plain(text: str) -> str:
    r"""Write control characters as escapes, so that text cannot command a terminal.

    >>> plain("A\x1b[2J")
    'A\\x1b[2J'
    """
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def percent(value: float, decimals: int = 2) -> str:
    """Write a fraction in percent, never as a negative zero."""
    return f"{value:z.{decimals}%}" if math.isfinite(value) else "n/a"


def counted(number: int, noun: str) -> str:
    """Write a number with its noun."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def names_of(result: Result) -> tuple[str, ...]:
    """Return the names of a result's assets, numbering them if they have none."""
    if result.assets is None:
        return tuple(f"asset {i}" for i in range(len(result.weights)))
    return tuple(map(str, result.assets))


def measure_of(objective: Objective) -> str:
    """Name what an objective measures."""
    names = {MinVariance: "variance", MaxReturn: "expected return", Sharpe: "Sharpe ratio"}
    return names.get(type(objective), "utility")


def describe_objective(objective: Objective) -> str:
    """State an objective with its parameter."""
    match objective:
        case Utility(aversion):
            return f"utility, which is expected return less {aversion:g} times variance"
        case MinVariance(target):
            floor = "" if target is None else f" for a return of at least {percent(target)} a year"
            return f"least variance{floor}"
        case MaxReturn(cap):
            most = "" if cap is None else f" for a volatility of at most {percent(math.sqrt(cap))}"
            return f"highest expected return{most}"
        case Sharpe(rate):
            return f"highest Sharpe ratio, with a risk-free rate of {percent(rate)} a year"
    return objective.kind


def describe_set(within: UncertaintySet) -> str:
    """Name a set in a phrase."""
    moments = "means and covariances" if within.fixed_covariance is None else "means"
    if isinstance(within, FiniteSet):
        mixed = "every mixture of " if isinstance(within, Polytope) else ""
        return f"{mixed}{counted(len(within.means), 'scenario')} for the {moments}"
    kinds = {Ellipsoid: "an ellipsoid", Box: "a box"}
    return f"{kinds.get(type(within), 'a factor model')} of {moments}"


def describe_history(history: "History") -> str:
    """State the size and the dates of a history."""
    words = {252: "daily", 365: "daily", 52: "weekly", 12: "monthly", 4: "quarterly", 1: "yearly"}
    word = words.get(round(history.periods_per_year)) if history.periods_per_year % 1 == 0 else None
    returns = counted(history.observations, f"{word} return" if word else "return")
    text = f"{counted(len(history.assets), 'asset')}, {returns}"
    if not word:
        text += f" at {history.periods_per_year:g} a year"
    if history.start is not None and history.end is not None:
        text += f", {history.start:%Y-%m-%d} to {history.end:%Y-%m-%d}"
    return text


def describe_mandate(mandate: Mandate) -> Iterator[str]:
    """State each constraint in a phrase."""
    for word, ends in (("at least", mandate.lower), ("at most", mandate.upper)):
        if word == "at least" and not ends.any():
            yield "long only"
        elif np.isfinite(ends).any():
            yield f"weights {word} {_span(ends)}"
    rows = list(zip(mandate.row_names, mandate.row_lower, mandate.row_upper, strict=True))
    linear = [name for name, _, _ in rows if name.startswith("row ")]
    for name, low, high in (row for row in rows if row[0] not in linear):
        ends_of = (("at least", low), ("at most", high))
        limits = [f"{word} {_share(end)}" for word, end in ends_of if math.isfinite(end)]
        yield f"{name} {_share(low) if low == high else ' and '.join(limits)}"
    if linear:
        yield counted(len(linear), "further linear constraint")
    for name, limit in (
        ("turnover", mandate.max_turnover),
        ("gross leverage", mandate.max_leverage),
        ("tracking error", mandate.max_tracking_error),
    ):
        if limit is not None:
            yield f"{name} at most {_share(limit)}"
    if mandate.costs.any():
        yield f"trading costs {_span(mandate.costs)}"


def _share(value: float) -> str:
    return f"{100 * value:z.4g}%" if math.isfinite(value) else "unlimited"


def _span(values: Array) -> str:
    low, high = _share(values.min()), _share(values.max())
    return low if low == high else f"{low} to {high}, by asset"
