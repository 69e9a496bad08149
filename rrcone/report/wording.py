"""Numbers and problems in words, for the terminal and the page alike."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rrcone import MaxReturn, MinVariance, Sharpe, Utility
from rrcone.api.outline import Objective, Outline, Policy, Range
from rrcone.base.arrays import Array
from rrcone.errors import Argument, Message

if TYPE_CHECKING:
    from rrcone.data import History

LEAST_WEIGHT = 5e-5  # anything less prints as 0.00%
ROUGH_WEIGHT = 5e-4  # and as 0.0%, which is as closely as a reader compares weights
_ROUND_OFF = 1e-7  # of a value as shown: anything less is given no further digits
_EXACT = 0.01  # of the last digit shown
_MOST_GROUPS = 12
_LIMITS = {
    "max_turnover": "turnover at most",
    "max_leverage": "gross leverage at most",
    "max_tracking_error": "tracking error at most",
    "max_assets": "holdings at most",
    "min_position": "each position at least",
}
COSTS = {
    "costs": "trading costs",
    "buy_costs": "costs of buying",
    "sell_costs": "costs of selling",
    "impact": "market impact",
    "borrow_costs": "borrowing fees",
    "penalties": "penalties of soft limits",
}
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

    def number(self, value: float, rounding: int = 0, *, like: float | None = None) -> str:
        """Write a value rounded down (−1), up (1) or to the nearest (0), as finely as ``like``."""
        if not math.isfinite(value):
            return "-infinity" if value < 0 else "infinity" if value > 0 else "n/a"
        shown = value * self.factor
        decimals = self._decimals(value if like is None else like)
        # Round-off must not push an exact 7.5 out to 7.51.
        steps = round(shown * 10**decimals, 4)
        whole = {-1: math.floor(steps), 0: round(steps), 1: math.ceil(steps)}[rounding]
        return f"{whole / 10**decimals:.{decimals}f}{self.sign}"

    def _decimals(self, value: float) -> int:
        if _ROUND_OFF < (size := abs(value * self.factor)) < 1:
            return max(self.decimals, 1 - math.floor(math.log10(size)))
        return self.decimals

    def is_exact(self, lower: float, upper: float) -> bool:
        """Tell whether two bounds agree far beyond the digits that are shown."""
        return bool(abs(upper - lower) * self.factor * 10 ** self._decimals(upper) <= _EXACT)

    def bracket(self, lower: float, upper: float) -> str:
        """Write two bounds, rounded outwards so that they remain true, or an exact value as one.

        >>> scale_of(Utility(2.0)).bracket(0.12349, 0.12351)
        '12.34% to 12.36%'
        >>> scale_of(Utility(2.0)).bracket(0.12341, 0.12341001)
        '12.34%'
        """
        if self.is_exact(lower, upper):
            return self.number(upper)
        low, high = self.number(lower, -1), self.number(upper, 1)
        if math.isinf(lower) or math.isinf(upper):
            finite = f"at least {low}" if math.isfinite(lower) else f"at most {high}"
            return "not bounded" if math.isinf(lower) and math.isinf(upper) else finite
        return low if low == high else f"{low} to {high}"


def per(annual: bool) -> str:
    """Name the time that returns are earned over."""
    return "a year" if annual else "a period"


def scale_of(objective: Objective, scaled: bool = False, annual: bool = False) -> Scale:
    """Return the scale of an objective's values, and of regret in them."""
    if scaled:
        return Scale("share of the best", 100, 2, "%", "of the best in hindsight")
    if isinstance(objective, Sharpe):
        return Scale("Sharpe ratio", 1, 3, "", f"in {'annual ' * annual}Sharpe ratio")
    if isinstance(objective, MinVariance):
        return Scale(f"variance {per(annual)}", 1, 5, "", f"in {'annual ' * annual}variance")
    return Scale(f"return {per(annual)}", 100, 2, "%", per(annual))


def scale_for(outline: Outline) -> Scale:
    """Return the scale of a problem's bounds."""
    return scale_of(outline.objective, outline.scaled, outline.annual)


def plain(text: str) -> str:
    r"""Write control characters as escapes, so that text cannot command a terminal.

    >>> plain("A\x1b[2J")
    'A\\x1b[2J'
    """
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def for_reader(*notes: str) -> list[str]:
    """Spell arguments as words and drop advice, as the reader of a report runs nothing."""
    spelled = (Message(note).spelled(_in_words, with_advice=False) for note in notes)
    return [*filter(None, dict.fromkeys(spelled))]


def _in_words(argument: Argument) -> str:
    name, value, python = argument
    words = f"{name} {value:g}" if isinstance(value, float) else f"{name} {value or ''}".strip()
    return (words if "=" in python else python).replace("_", " ")


def percent(value: float, decimals: int = 2) -> str:
    """Write a fraction in percent, never as a negative zero."""
    return f"{value:z.{decimals}%}" if math.isfinite(value) else "n/a"


def counted(number: int, noun: str) -> str:
    """Write a number with its noun."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def signed(value: float, decimals: int = 2) -> str:
    """Write a change in percent, with its sign unless it prints as zero."""
    text = percent(value, decimals)
    return f"+{text}" if value > 0 and text != percent(0, decimals) else text


def share(value: float) -> str:
    """Write a limit in percent, in no more digits than it needs."""
    return f"{100 * value:z.4g}%" if math.isfinite(value) else "unlimited"


def figure(value: float) -> str:
    """Write a number to three digits or more, with no exponent unless it is tiny.

    >>> figure(1234.5), figure(0.012345), figure(2.0), figure(0.0)
    ('1,234', '0.0123', '2.00', '0')
    """
    if not 1e-6 <= abs(value) < math.inf:
        return f"{value:z.2g}"
    return f"{value:,.{max(2 - math.floor(math.log10(abs(value))), 0)}f}"


def series(items: Sequence[str], most: int = 6) -> str:
    """Join names as in a sentence.

    >>> series("ABC"), series("ABCD", 2)
    ('A, B and C', 'A, B and 2 others')
    """
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} others"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def capital(text: str) -> str:
    """Start with a capital, and leave the rest alone."""
    return text[:1].upper() + text[1:]


def measure_of(objective: Objective) -> str:
    """Name what an objective measures."""
    if objective.hedged:
        return "surplus utility"
    if isinstance(objective, Utility) and objective.benchmark is not None:
        return "active utility"
    names = {MinVariance: "variance", MaxReturn: "expected return", Sharpe: "Sharpe ratio"}
    return names.get(type(objective), "utility")


def describe_objective(objective: Objective, annual: bool = False) -> str:
    """State an objective with its parameter."""
    match objective:
        case Utility(aversion) if objective.hedged:
            return (
                f"surplus utility, which is the surplus's return less {aversion:g} times its "
                "variance, counted from that of the best hedge of the liabilities"
            )
        case Utility(aversion, benchmark=benchmark) if benchmark is not None:
            return f"active utility, which is active return less {aversion:g} times active variance"
        case Utility(aversion):
            return f"utility, which is expected return less {aversion:g} times variance"
        case MinVariance(target):
            floor = "" if target is None else f" for a return of at least {percent(target)}"
            return f"least variance{floor}{floor and ' ' + per(annual)}"
        case MaxReturn(cap):
            most = "" if cap is None else f" for a volatility of at most {percent(math.sqrt(cap))}"
            return f"highest expected return{most}"
        case Sharpe(rate):
            return f"highest Sharpe ratio, with a risk-free rate of {percent(rate)} {per(annual)}"
    return objective.kind


def describe_set(outline: Outline) -> str:
    """Name a set in a phrase."""
    moments = "means" if outline.certain_covariance else "means and covariances"
    kind = outline.uncertainty.kind
    if (signals := outline.signals) is not None:
        named = f"the weight{'s' * (len(signals.names) > 1)} of {series(signals.names)}"
        if signals.radius is None:
            most = outline.max_wrong
            return f"ranges for {named}" + f", at most {most} wrong at once" * (most is not None)
        others = ", and each asset's own error" * outline.has_independent_errors
        return f"{named}{others}, within {signals.radius:.3g} standard errors in all"
    if count := len(outline.forecasts):
        mixed = "every mixture of " if kind == "polytope" else ""
        return f"{mixed}{counted(count, 'scenario')} for the {moments}"
    kinds = {"ellipsoid": "an ellipsoid", "box": "a box"}
    size = "" if outline.radius is None else f" within {outline.radius:.3g} standard errors"
    return f"{kinds.get(kind, 'a factor model')} of {moments}{size}"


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


def charges(policy: Policy, before: str = "") -> str:
    """Name what is subtracted from the return, after the words ``before``, unless nothing is."""
    if not policy.charges:
        return ""
    costs = "costs" if "borrow_costs" in policy.rates or policy.is_soft else "trading costs"
    return before + series([costs] * bool(policy.rates) + ["penalties"] * policy.is_soft)


def describe_policy(policy: Policy) -> str:
    """State each constraint in a phrase."""
    return "; ".join(_phrases(policy)) or "none"


def _phrases(policy: Policy) -> Iterator[str]:
    for word, ends in (("at least", policy.lower), ("at most", policy.upper)):
        if word == "at least" and not ends.any():
            yield "long only"
        elif np.isfinite(ends).any():
            yield f"weights {word} {_span(ends)}"
    if policy.max_trade is not None:
        yield f"each trade at most {_span(policy.max_trade)} (the limits on weights include this)"
    limits = dict(policy.limits)
    penalties = {"max_turnover": limits.pop("turnover_penalty", None)}
    for name, limit in limits.items():
        level = limit if name == "max_assets" else share(limit)
        yield f"{_LIMITS.get(name, name)} {level}{_softly(penalties.get(name))}"
    if policy.required:
        yield f"{policy.required[1]} return at least {share(policy.required[0])}"
    yield from _ranges(policy.groups, "group", share)
    yield from _ranges(policy.linear, "linear limit", "{:z.4g}".format)
    if policy.further:
        yield counted(policy.further, "further linear constraint")
    for name, rates in policy.rates.items():
        power = f", times each trade to the power {policy.impact_power:g}" * (name == "impact")
        yield f"{COSTS[name]} {_span(rates)}{power}"


def _ranges(ranges: Sequence[Range], kind: str, write: Callable[[float], str]) -> Iterator[str]:
    for name, _, lower, upper, penalty in ranges[:_MOST_GROUPS]:
        yield f"{kind} {name!r} {describe_range(lower, upper, write)}{_softly(penalty)}"
    if rest := ranges[_MOST_GROUPS:]:
        soft = sum(each.penalty is not None for each in rest)
        more = "limits on " * (kind == "group") + counted(len(rest), f"more {kind}")
        yield more + f", {soft:,} soft" * bool(soft)


def _softly(penalty: float | None) -> str:
    return "" if penalty is None else f" (soft, at a penalty of {share(penalty)} of the excess)"


def describe_range(lower: float, upper: float, write: Callable[[float], str] = share) -> str:
    """State two limits, either of which may be absent."""
    if math.isinf(upper):
        return "any" if math.isinf(lower) else f"at least {write(lower)}"
    if math.isinf(lower):
        return f"at most {write(upper)}"
    return write(lower) if lower == upper else f"{write(lower)} to {write(upper)}"


def _span(values: Array) -> str:
    low, high = share(values.min()), share(values.max())
    return low if low == high else f"{low} to {high}, by asset"
