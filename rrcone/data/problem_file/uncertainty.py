"""The ``[uncertainty]`` table: its keys are the arguments of one of the set's constructors."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd
from scipy import sparse

from rrcone.base import inputs
from rrcone.data.history import History
from rrcone.data.problem_file import risk, signals
from rrcone.data.problem_file.by_name import portfolio
from rrcone.data.problem_file.section import Section
from rrcone.errors import InputError
from rrcone.estimation import CENTRES, ESTIMATORS
from rrcone.problem.factor_covariance import FactorCovariance
from rrcone.problem.kinds import SETS
from rrcone.problem.sets import Scenarios, UncertaintySet
from rrcone.problem.sets.views import View
from rrcone.problem.slips import unit_slip

_SUPPLIED = {"returns", "factor_returns", "periods_per_year", "assets"}  # by other tables
_RISK_KEYS = ("covariance", "volatilities", "correlations")
_ALIASES = {"factor": ("radii",), "covariance": _RISK_KEYS, "covariances": _RISK_KEYS}
_ALIASES |= dict.fromkeys(("weights", "weight_errors"), (signals.HISTORY,))
_REMEDIES = {
    "means": 'Write fractions, or set {name}.unit = "percent".',
    "covariance": 'Write fractions, or set {name}.covariance_unit = "percent".',
    "correlations": "Give it as {name}.correlations, with {name}.volatilities.",
}


class _Way(NamedTuple):
    """A constructor of a set, and the arguments that the table gives it."""

    make: Callable[..., UncertaintySet]
    parameters: dict[str, inspect.Parameter]
    estimates: bool

    def keys(self, name: str) -> tuple[str, ...]:
        """The keys that give an argument."""
        return (name,) if self.estimates else (name, *_ALIASES.get(name, ()))

    @property
    def allowed(self) -> list[str]:
        units = () if self.estimates else ("covariance_unit",)
        return [
            "kind",
            *dict.fromkeys(key for name in self.parameters for key in self.keys(name)),
            "unit",
            *units,
        ]

    def fit(self, section: Section) -> tuple[int, int]:
        """How many of its required arguments the table gives, and how many of its keys."""
        needed = [
            n for n, p in self.parameters.items() if p.default is p.empty and n != "covariance"
        ]
        # A covariance tells nothing, as every way takes one.
        own = [{*self.keys(name)} - {*_RISK_KEYS} for name in needed]
        given = section.content.keys()
        return sum(bool(keys & given) for keys in own), len(given & {*self.allowed})


@cache
def _ways(kind: str) -> list[_Way]:
    """From a history, then the class itself, then its other ``from_`` methods."""
    cls = SETS[kind]
    others = [name for name in dir(cls) if name.startswith("from_") and name != "from_returns"]
    makers = [getattr(cls, "from_returns"), cls, *(getattr(cls, name) for name in others)]  # noqa: B009
    return [
        _Way(
            make,
            {n: p for n, p in inspect.signature(make).parameters.items() if n not in _SUPPLIED},
            make is makers[0],
        )
        for make in makers
    ]


@dataclass
class _Reader:
    """Reads arguments in turn. ``names`` are the assets, once some argument has named them."""

    section: Section
    order: list[str] | None
    history: History | None
    model: FactorCovariance | None
    names: list[str] = field(default_factory=list)
    factors: list[str] = field(default_factory=list)
    signals: list[str] = field(default_factory=list)
    estimated: bool = False  # whether the covariance came from the history
    notes: tuple[str, ...] = ()  # of that estimate

    def arguments(self, way: _Way) -> Iterator[tuple[str, Any]]:
        for name, parameter in way.parameters.items():
            given = any(key in self.section for key in way.keys(name))
            is_risk = name in ("covariance", "covariances") and not way.estimates
            if is_risk and (given or "covariance_lower" not in self.section):
                yield name, self.covariance()
            elif given:
                yield name, self.argument(name, parameter.annotation)
            elif parameter.default is parameter.empty:
                keys = " or ".join(map(self.section.where, way.keys(name)))
                raise InputError(f"{keys} is missing. Add it.")

    def argument(self, key: str, annotation: Any) -> Any:
        """Plain arguments go by their type, and any other is a vector unless it is named here."""
        section, rates = self.section, self.section.scaled("unit")
        if self.signals and key in signals.BY_SIGNAL:
            return signals.weights(section, key, self.signals)
        if types := {annotation, *get_args(annotation)} & {bool, int, float, str}:
            value = section.get(key, *types)
            return value * rates.scale if key == "risk_free" else value
        match key:
            case "means":
                table = rates.content[key]
                by_columns = isinstance(table, dict) and "columns" in table and rates.universe
                means = (
                    rates.by_asset(key, None).T
                    if by_columns
                    else rates.matrix(key, None, self.order)
                )
                self.names = list(means.columns)
                return means
            case "signals":
                scores = signals.scores(rates, self.order)
                self.names, self.signals = list(scores.index), list(scores.columns)
                return scores
            case "names":
                return section.names(key)
            case "factor":
                return self.factor(rates)
            case "covariance_lower" | "covariance_upper":
                return risk.square(
                    section.scaled("covariance_unit", power=2), key, self.names, self.order
                )
            case "loadings":
                loadings = section.matrix(key, None, self.order).rename(index=str)
                self.factors = list(loadings.index)
                return loadings
            case "factor_covariance" | "loading_metric":
                return risk.square(section, key, self.factors, self.factors)
            case "market_weights":
                return portfolio(section, key, self.names)
            case "views":
                return [self.view(parent.table(item)) for parent, item in section.each(key)]
            case "errors" | "base" if isinstance(section.content[key], int | float):
                return section.get(key, float) * rates.scale
            case "mean" if section.content[key] in CENTRES:
                return section.content[key]
            case "mean" if isinstance(word := section.content[key], str) and "." not in word:
                return section.choice(key, CENTRES)
            case "residual_variances":
                rates = section.scaled("covariance_unit", power=2)
            case "loading_radii":
                rates = section
        vector = rates.vector(key, self.order)
        self.names = self.names or list(vector)
        return vector

    def factor(self, rates: Section) -> Any:
        rates.refuse_both("factor", "radii")
        if "factor" in rates:
            return rates.by_asset("factor", self.order)
        names = tuple(self.order or self.names)
        radii = inputs.vector(rates.vector("radii", self.order), rates.where("radii"), names)
        return np.diag(radii) if self.model is None else sparse.diags_array(radii)

    def view(self, section: Section) -> View:
        section.allow(("portfolio", "value", "error"))
        section.require("portfolio", "value")
        scale = self.section.scaled("unit").scale
        numbers = section.options({"value": (float,), "error": (float,)})
        weights = portfolio(section, "portfolio", self.names)
        with section.spelling():
            return View(weights, **{key: value * scale for key, value in numbers.items()})

    def covariance(self) -> Any:
        section, history = self.section, self.history
        given = [key for key in (*_RISK_KEYS, "covariances") if key in section]
        found: Any
        if self.model is not None:
            if given:
                raise InputError(
                    f"{section.where(given[0])} and [risk] both give the risk. Keep one."
                )
            found, labels = self.model, self.model.assets
        elif "covariances" in section:
            for key in _RISK_KEYS:
                section.refuse_both(key, "covariances")
            section.get("covariances", list)
            items = section.scaled("covariance_unit", power=2).each("covariances")
            return [risk.square(parent, item, self.names, self.order) for parent, item in items]
        elif history is not None and (not given or section.content.get("covariance") in ESTIMATORS):
            estimator = section.options({"covariance": (str,)})
            estimate = Scenarios.from_returns(
                history.returns, periods_per_year=history.periods_per_year, periods=1, **estimator
            )
            self.notes = estimate.notes
            self.estimated, labels = True, history.assets
            found = pd.DataFrame(estimate.covariances, labels, labels)
        else:
            found = risk.covariance(section, self.order or self.names, self.order)
            labels = found.columns
        self.names = self.names or [str(label) for label in (() if labels is None else labels)]
        return found


class Uncertainty(NamedTuple):
    """The set, the keys that estimated it if it was, and whether a history made it annual."""

    within: UncertaintySet
    estimation: dict[str, Any] | None
    annual: bool


def read_set(
    top: Section, assets: list[str] | None, history: History | None, factors: History | None
) -> Uncertainty:
    """Build the set from the parts that the file gives, or else estimate it from the history."""
    section = top.table("uncertainty")
    kind = section.choice("kind", SETS) or "ellipsoid"
    way = max(_ways(kind), key=lambda way: way.fit(section))
    section.allow(way.allowed, _elsewhere(kind, way))
    regressed = way.estimates and "factor_returns" in inspect.signature(way.make).parameters
    if (factors is not None) != regressed and (regressed or "risk" not in top):
        raise InputError(
            'A [factors] table is needed to estimate a set of kind "factor" or a [risk] model, and '
            f"only for those. {'Add it, with its files.' if factors is None else 'Remove it.'}"
        )
    if history and factors and factors.periods_per_year != history.periods_per_year:
        raise InputError("[history] and [factors] differ in frequency. Give them the same.")
    if way.estimates and (history is None or "risk" in top):
        first = section.where(next(iter(_ways(kind)[1].parameters)))
        raise InputError(
            f"[risk] goes with your own forecasts. Give {first} and the rest of the set."
            if "risk" in top
            else "There is nothing to make the set from. Add a [history] table with files = [...], "
            f"or give {first} and the rest of the set."
        )
    model = risk.read_risk(top.table("risk"), assets, history, factors) if "risk" in top else None
    reader = _Reader(section, assets, history, model)
    given = dict(reader.arguments(way))
    if model is not None and not any(value is model for value in given.values()):
        raise InputError("This set has a covariance of its own. Remove [risk].")
    with section.spelling():
        if way.estimates and history is not None:
            tables = [source.returns for source in (history, factors) if source is not None]
            within = way.make(*tables, periods_per_year=history.periods_per_year, **given)
        else:
            within = way.make(**given, assets=assets)
    within.noted(section.spelled(note, way.allowed) for note in (*within.notes, *reader.notes))
    fitted = model is not None and "exposures" not in top.table("risk")
    keys = {"kind": kind, **given} if way.estimates else None
    return Uncertainty(within, keys, way.estimates or reader.estimated or fitted)


def check_units(top: Section, within: UncertaintySet, weighed: bool) -> None:
    """Refuse numbers whose units look wrong.

    Unless the means are ``weighed`` against variance or costs, their unit leaves the portfolio as
    it is, and they get only the result's note.
    """
    slip = unit_slip(within) if top.checks_units else None
    if slip is not None and (weighed or slip.culprit != "means"):
        table = "risk" if "risk" in top and slip.culprit != "means" else "uncertainty"
        remedy = _REMEDIES[slip.culprit].format(name=table)
        raise InputError(f"{slip.evidence} {remedy} If they are meant, set check_units = false.")


def _elsewhere(kind: str, chosen: _Way) -> dict[str, str]:
    """Explain each key that is right for another kind of set, or another way to make this one."""
    hints = {
        key: f'It belongs to kind = "{other}", and this set is of kind "{kind}".'
        for other in reversed(SETS)
        for way in _ways(other)
        for key in way.allowed
    }
    for way in reversed(_ways(kind)):
        own = [name for name in way.parameters if name not in chosen.allowed]
        hint = f"It is for a set that is made from {own[0]}, and this one is not." if own else ""
        if way.estimates:
            hint = "It is for an estimated set, and this one is given."
        hints |= dict.fromkeys(way.allowed, hint)
    return hints


def period_names(history: History | None, count: int) -> tuple[str, ...]:
    """Name by their dates the parts into which ``Scenarios.from_returns`` cuts a history."""
    if history is None or history.start is None:
        return ()
    dates = history.returns.index
    parts = np.array_split(np.arange(len(dates)), count)
    return tuple(f"{dates[part[0]]:%Y-%m-%d} to {dates[part[-1]]:%Y-%m-%d}" for part in parts)
