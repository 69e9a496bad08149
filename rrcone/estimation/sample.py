"""A checked table of returns, and its moments."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Values
from rrcone.errors import InputError, arg

# The keyword arguments of a constructor, and notes for the user.
Estimate: TypeAlias = tuple[dict[str, Any], tuple[str, ...]]

# A return computed from two prices is uncertain by a few units of round-off in their ratio.
_ROUND_OFF = 1e-14


@dataclass(frozen=True, eq=False)
class Sample:
    """Returns with a row for each date and a column for each asset."""

    returns: Array
    assets: Assets

    def __len__(self) -> int:
        return len(self.returns)

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.returns.mean(axis=0))

    @cached_property
    def risky(self) -> NDArray[np.bool_]:
        """Whether each asset's return ever changes."""
        return np.asarray(np.ptp(self.returns, axis=0) > _ROUND_OFF)

    @cached_property
    def deviations(self) -> Array:
        return np.where(self.risky, self.returns - self.mean, 0.0)

    @cached_property
    def variances(self) -> Array:
        return np.asarray((self.deviations**2).sum(axis=0) / (len(self) - 1))

    @property
    def scores(self) -> Array:
        """The deviations, in units of each asset's volatility."""
        return self.deviations / np.sqrt(np.where(self.risky, self.variances, 1.0))

    @property
    def standard_errors(self) -> Array:
        """The standard error of each mean, from the asset's own variance."""
        return np.sqrt(self.variances / len(self))


def read_sample(returns: Values, name: str = "returns") -> Sample:
    """Check that a table holds simple returns as fractions. A vector is one asset."""
    if inputs.is_series(returns):
        returns = returns.to_numpy(na_value=np.nan) if returns.name is None else returns.to_frame()
    if inputs.is_frame(returns):
        _require_numbers(returns, name)
    elif hasattr(returns, "periods_per_year"):
        raise InputError(f"{name} is a History. Pass its .returns and its .periods_per_year.")
    assets = inputs.labels_in(returns, name)
    values = inputs.by_asset(returns, name, assets)
    values = inputs.require_width(values[:, None] if values.ndim == 1 else values, name, None, 2)
    if len(values) < 2:
        raise InputError(f"{name} needs at least 2 rows, one for each date, not {len(values)}.")
    if (missing := ~np.isfinite(values)).any():
        raise InputError(
            f"{name} is NaN or infinite for {_columns(assets, missing.any(axis=0))}, in "
            f"{missing.any(axis=1).sum()} of {len(values)} rows. Drop those rows or those assets."
        )
    _require_fractions(values, name, assets)
    return Sample(inputs.frozen(values), assets)


def yearly(periods_per_year: float) -> float:
    """Return a checked number of periods in a year."""
    if (periods := inputs.number(periods_per_year, "periods_per_year")) <= 0:
        raise InputError(
            f"{arg('periods_per_year')} must be positive, such as 12 or 252, not {periods:g}."
        )
    return periods


def probability(confidence: float) -> float:
    """Return a checked confidence level."""
    if not 0 < (level := inputs.number(confidence, "confidence")) < 1:
        raise InputError(
            f"{arg('confidence')} must lie between 0 and 1, such as 0.95, not {level:g}."
        )
    return level


def _columns(assets: Assets, chosen: Values) -> str:
    return inputs.names_of(assets, np.flatnonzero(chosen))


def _require_numbers(frame: Values, name: str) -> None:
    for (label, column), dtype in zip(frame.items(), frame.dtypes, strict=True):
        if dtype.kind not in "fiu" and (dtype.kind != "O" or not _is_numeric(column)):
            raise InputError(
                f"Column {label!r} of {name} does not hold numbers. If it holds the dates, make "
                f"it the index with .set_index({label!r}); otherwise drop it."
            )


def _is_numeric(column: Values) -> bool:
    try:
        inputs.floats(column, "")
    except InputError:
        return False
    return True


def _require_fractions(values: Array, name: str, assets: Assets) -> None:
    """Refuse what no history of returns looks like; a single wild return passes."""
    floor = 0.0 if len(values) >= 10 else 0.5
    levels = (values.min(axis=0) > floor) & (np.median(values, axis=0) > 0.5)
    if levels.any():
        remedy = "prices.pct_change().dropna(), with the dates as the index"
        raise InputError(
            f"Read as {name}, {_columns(assets, levels)} gain in every period, mostly by over "
            f"50%: these look like prices or dates. Use {arg('kind', 'prices', python=remedy)}."
        )
    if (ruin := values < -1).mean() > 0.02:
        raise InputError(
            f"{name} has {ruin.sum()} losses of over 100%, for "
            f"{_columns(assets, ruin.any(axis=0))}: these look like percentages. Divide by 100."
        )
