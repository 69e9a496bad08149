"""The ``[uncertainty]`` table of a problem file: a set that is estimated, or given outright."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from rrcone.data.history import History
from rrcone.data.problem_file.section import Section
from rrcone.errors import InputError
from rrcone.problem.sets import Box, Ellipsoid, FactorSet, Polytope, Scenarios, UncertaintySet

_ESTIMATORS = ("ledoit-wolf", "sample")
_REGION: dict[str, tuple[type, ...]] = {
    "confidence": (float,),
    "radius": (float,),
    "covariance": (str,),
    "method": (str,),
    "resamples": (int,),
    "block_length": (float,),
    "seed": (int,),
}
_PARTS: dict[str, tuple[type, ...]] = {
    "periods": (int,),
    "covariance": (str,),
    "shared_covariance": (bool,),
}


@dataclass(frozen=True)
class _Given:
    """Reads the parts of a set that the file gives outright."""

    section: Section
    assets: list[str] | None
    history: History | None

    def vector(self, key: str) -> dict[str, float]:
        self.section.require(key)
        return self.section.vector(key, self.assets)

    def square(self, key: str, names: list[str]) -> pd.DataFrame:
        self.section.require(key)
        return _square(self.section, key, names, self.assets)

    def covariance(self, names: list[str]) -> pd.DataFrame:
        estimator = self.section.content.get("covariance", _ESTIMATORS[0])
        if self.history is None or estimator not in _ESTIMATORS:
            return self.square("covariance", names)
        estimate = Scenarios.from_returns(
            self.history.returns,
            periods_per_year=self.history.periods_per_year,
            periods=1,
            covariance=estimator,
        )
        return pd.DataFrame(estimate.covariances, self.history.assets, self.history.assets)


def _square(section: Section, key: str, names: list[str], order: list[str] | None) -> pd.DataFrame:
    """A matrix over ``names``. Its lists follow ``order``, or else the order of its own rows."""
    value = section.content[key]
    if isinstance(value, dict) and order is None:
        order = list(value)
    return section.matrix(key, order or names, order)


def _finite(given: _Given) -> dict[str, Any]:
    section = given.section
    section.require("means")
    means = section.matrix("means", None, given.assets)
    names = list(means.columns)
    if "covariances" not in section:
        return {"means": means, "covariances": given.covariance(names)}
    if "covariance" in section:
        raise InputError(f"{section.name} has both covariance and covariances. Keep one.")
    section.get("covariances", list)
    matrices = [_square(s, item, names, given.assets) for s, item in section.each("covariances")]
    return {"means": means, "covariances": matrices}


def _ellipsoid(given: _Given) -> dict[str, Any]:
    section, center = given.section, given.vector("center")
    if ("factor" in section) == ("radii" in section):
        raise InputError(f"{section.name} needs one of factor and radii. Give exactly one.")
    if "radii" in section:
        radii = given.vector("radii")
        factor = pd.DataFrame(np.diag(list(radii.values())), index=list(radii))
    else:
        value = section.get("factor", dict, list, str)
        first = next(iter(value.values() if isinstance(value, dict) else value), None)
        axes = [str(i) for i in range(len(first))] if isinstance(first, list) else None
        if isinstance(value, list) and given.assets is None:
            section.vector("factor", None)  # raises, as rows in a list need an order
        factor = section.matrix("factor", given.assets, axes)
    return {"center": center, "factor": factor, "covariance": given.covariance(list(center))}


def _box(given: _Given) -> dict[str, Any]:
    parts: dict[str, Any] = {key: given.vector(key) for key in ("lower", "upper")}
    names = list(parts["lower"])
    for key in ("covariance_lower", "covariance_upper"):
        if key in given.section:
            parts[key] = given.square(key, names)
    if len(parts) == 2 or "covariance" in given.section:
        parts["covariance"] = given.covariance(names)
    return parts


def _factor(given: _Given) -> dict[str, Any]:
    section = given.section
    section.require("loadings", "factor_covariance", "loading_metric")
    vectors = ("lower", "upper", "residual_variances", "loading_radii")
    parts: dict[str, Any] = {key: given.vector(key) for key in vectors}
    parts["loadings"] = section.matrix("loadings", None, given.assets).rename(index=str)
    factors = list(parts["loadings"].index)
    for key in ("factor_covariance", "loading_metric"):
        parts[key] = _square(section, key, factors, factors)
    return parts


@dataclass(frozen=True)
class _Kind:
    make: Any  # the class; its constructor and from_returns differ from kind to kind
    read: Callable[[_Given], dict[str, Any]]
    parts: str  # the keys of a set that is given outright
    options: dict[str, tuple[type, ...]]  # the keys of one that is estimated

    def is_given(self, section: Section) -> bool:
        return any(key in section for key in self.parts.split() if key not in self.options)


_KINDS = {
    "scenarios": _Kind(Scenarios, _finite, "means covariance covariances", _PARTS),
    "polytope": _Kind(Polytope, _finite, "means covariance covariances", _PARTS),
    "ellipsoid": _Kind(
        Ellipsoid, _ellipsoid, "center factor radii covariance", _REGION | {"shape": (str,)}
    ),
    "box": _Kind(
        Box,
        _box,
        "lower upper covariance covariance_lower covariance_upper",
        _REGION | {"uncertain_covariance": (bool,)},
    ),
    "factor": _Kind(
        FactorSet,
        _factor,
        "lower upper loadings factor_covariance residual_variances loading_radii loading_metric",
        {"confidence": (float,)},
    ),
}


def scenario_names(
    section: Section, within: UncertaintySet, history: History | None
) -> tuple[str, ...]:
    """Name the scenarios of a finite set as the file does, or else by their dates."""
    if not isinstance(within, Scenarios | Polytope):
        return ()
    if "means" not in section:
        return period_names(history, len(within.means))
    rows = section.matrix("means", None, [str(asset) for asset in within.assets or ()]).index
    return () if isinstance(rows, pd.RangeIndex) else tuple(map(str, rows))


def period_names(history: History | None, count: int) -> tuple[str, ...]:
    """Name by their dates the parts into which ``Scenarios.from_returns`` cuts a history."""
    if history is None or history.start is None:
        return ()
    dates = history.returns.index
    parts = np.array_split(np.arange(len(dates)), count)
    return tuple(f"{dates[part[0]]:%Y-%m-%d} to {dates[part[-1]]:%Y-%m-%d}" for part in parts)


def estimation_of(section: Section) -> dict[str, Any] | None:
    """Return the kind and the options of a set that is estimated, or None for one that is given."""
    name = section.choice("kind", _KINDS) or "ellipsoid"
    kind = _KINDS[name]
    return None if kind.is_given(section) else {"kind": name, **section.options(kind.options)}


def uses_history(section: Section, history: History | None) -> bool:
    """Whether the set or its covariance is estimated, and so in annual units."""
    given = {"covariances", "covariance_lower", "factor_covariance"} & section.content.keys()
    estimator = section.content.get("covariance", _ESTIMATORS[0])
    return history is not None and not given and estimator in _ESTIMATORS


def read_set(
    section: Section, assets: list[str] | None, history: History | None, factors: History | None
) -> UncertaintySet:
    """Build the set from the parts that the table gives, or else estimate it from the history."""
    name = section.choice("kind", _KINDS) or "ellipsoid"
    kind = _KINDS[name]
    parts = kind.parts.split()
    others = {
        key: f'It belongs to kind = "{other}", and this set is of kind "{name}".'
        for other, entry in reversed(_KINDS.items())
        for key in (*entry.parts.split(), *entry.options)
    }
    section.allow(["kind", *parts, *kind.options], others)
    outright = kind.is_given(section)
    if (factors is not None) != (name == "factor" and not outright):
        raise InputError(
            'A [factors] table is needed to estimate a set of kind "factor", and only for that. '
            + ("Add it, with the factors' files." if factors is None else "Remove it.")
        )
    if outright:
        unused = dict.fromkeys(kind.options, "It is for an estimated set, and this one is given.")
        section.allow(["kind", *parts], unused)
        built = kind.make(**kind.read(_Given(section, assets, history)), assets=assets)
    elif history is None:
        raise InputError(
            f"There is nothing to make the set from. Add a [history] table with files = [...], "
            f"or give {section.where(parts[0])} and the rest of the set."
        )
    else:
        if factors is not None and factors.periods_per_year != history.periods_per_year:
            raise InputError("[history] and [factors] differ in frequency. Give them the same.")
        tables = [source.returns for source in (history, factors) if source is not None]
        options = section.options(kind.options)
        built = kind.make.from_returns(
            *tables, periods_per_year=history.periods_per_year, **options
        )
    return cast(UncertaintySet, built)
