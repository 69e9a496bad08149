"""Compound returns, a bad year and the chance of a required return, for lognormal returns."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from rrcone import Result
from rrcone.api.comparison import Comparison, compare
from rrcone.api.required import required_return
from rrcone.base import lognormal
from rrcone.base.arrays import Array
from rrcone.errors import InputError, arg
from rrcone.report.tables import Table
from rrcone.report.wording import charges, percent, share

HORIZON = 10.0
FAN = {0.05: "5th percentile", 0.25: "25th", 0.5: "Median", 0.75: "75th", 0.95: "95th"}
_LONGEST = 100
_BAD_YEAR = 0.05
_MOST_ROWS = 12
_INVESTED = 1e-3  # how far the weights may sum from 1


@dataclass(frozen=True)
class Projection:
    """What growth is judged by. ``total`` is False if the means are not total returns."""

    horizon: float = HORIZON
    required_return: float | None = None
    basis: str = "compound"
    total: bool = True

    def __post_init__(self) -> None:
        if not (_is_number(self.horizon) and 1 <= self.horizon <= _LONGEST):
            raise InputError(
                f"{arg('horizon')} must be from 1 to {_LONGEST} years, not {self.horizon!r}."
            )
        if (rate := self.required_return) is not None and not (_is_number(rate) and abs(rate) < 1):
            raise InputError(f"required_return must be a fraction such as 0.07, not {rate!r}.")
        if self.basis not in ("compound", "arithmetic"):
            raise InputError(f"basis must be 'compound' or 'arithmetic', not {self.basis!r}.")

    @property
    def span(self) -> str:
        return f"{self.horizon:g} year{'s' * (self.horizon != 1)}"

    def obstacle(self, found: Comparison) -> str | None:
        """Say why the portfolio's growth cannot be projected, if it cannot."""
        outline = found.outline
        if not outline.annual:
            return "the figures are not known to be annual. If they are, pass annual=True"
        # A surplus is measured from the liabilities' hedge, but its means are the assets' own.
        active = getattr(outline.objective, "benchmark", None) is not None and not found.liabilities
        if not self.total or active or outline.signals is not None:
            return "the means may be alphas or excess returns. Pose the problem in total returns"
        if abs(found.result.weights.sum() - 1) > _INVESTED:
            return "the weights do not sum to 100%. Add cash as an asset"
        if _moments(found)[1].min() <= -1:
            return "an expected return is -100% or less. Check the units"
        return None

    def rates(self, found: Comparison) -> list[float]:
        """Return the required return as a compound one, or else three round ones."""
        own = found.portfolios[0]
        rate, basis = self.required(found)
        if rate is None:
            middle = round(100 * float(lognormal.compound(own.expected_return, own.volatility)))
            return [(max(middle, -98) + step) / 100 for step in (-1, 0, 1)]
        return [rate if basis == "compound" else float(lognormal.compound(rate, own.volatility))]

    def required(self, found: Comparison) -> tuple[float | None, str]:
        """Return the required return and its basis: by default, those of the solve."""
        solved = required_return(found.result) if self.required_return is None else None
        return solved[:2] if solved else (self.required_return, self.basis)

    def columns(self, found: Comparison) -> tuple[list[str], dict[str, Array]]:
        """Return the names of the forecasts, with their average last, and the figures of each."""
        names, means, risks = _moments(found)
        columns = {
            "Compound return": lognormal.compound(means, risks),
            "Arithmetic return": means,
            "Volatility": risks,
            "Loss in a 1-in-20 year": 1 - lognormal.wealth(means, risks, 1, _BAD_YEAR),
        }
        for rate in self.rates(found):
            heading = f"Chance of {share(round(rate, 4))} compound"
            columns[heading] = lognormal.chance(means, risks, self.horizon, rate)
        return names, columns

    def notes(self, found: Comparison) -> list[str]:
        """State what the figures mean, and what they assume."""
        notes = [
            "The compound return is the median rate of growth, and the one to set against an "
            "actuarial rate; the arithmetic return is the mean of one year. One year in 20 loses "
            f"more than the loss shown. A chance is of that return a year or more over {self.span}."
        ]
        rate, basis = self.required(found)
        if rate is not None and basis == "arithmetic":
            notes.append(
                f"The required {share(rate)} arithmetic is "
                f"{percent(self.rates(found)[0])} compound at this portfolio's volatility."
            )
        if paid := charges(found.outline.policy):
            notes.append(f"Every year's return is net of {paid}.")
        return [
            *notes,
            "Yearly returns are assumed to be lognormal and independent, with the weights restored "
            "each year and no money paid in or out. Markets have more extreme years than that.",
        ]

    def table(self, found: Comparison) -> Table | None:
        """Write the figures. Of many forecasts, only the lowest and the highest are shown."""
        if self.obstacle(found):
            return None
        (names, columns), notes = self.columns(found), self.notes(found)
        shown = list(range(len(names)))
        if len(names) > _MOST_ROWS + 1:
            ranked = np.argsort(columns["Compound return"][:-1], kind="stable")
            shown = [ranked[0], ranked[-1], -1]
            notes.insert(0, f"These are the lowest and the highest of {len(ranked):,}.")
        rows = [[names[i], *(_cell(h, cells[i]) for h, cells in columns.items())] for i in shown]
        return Table(["If this is right", *columns], rows, notes)


def growth_table(
    subject: Comparison | Result,
    *,
    horizon: float = HORIZON,
    required_return: float | None = None,
    basis: str = "compound",
    annual: bool | None = None,
) -> Any:
    """Return a DataFrame of the portfolio's growth, under each forecast and on their average.

    Its columns are the compound and arithmetic returns, the volatility, the loss in a 1-in-20 year
    and the chance of a compound return over ``horizon`` years, for independent lognormal years.

    Parameters
    ----------
    subject
        A result, or its `Comparison`, in annual total returns.
    horizon
    required_return, basis
        The return whose chance is wanted, which is ``"compound"`` or ``"arithmetic"``. The latter
        is made compound at the portfolio's volatility. The default is three round returns.
    annual
        For a result, as in `compare`.
    """
    import pandas as pd

    projection, found = Projection(horizon, required_return, basis), subject
    if not isinstance(found, Comparison):
        found = compare(found, baselines=(), frontier=False, annual=annual, time_limit=0)
    if reason := projection.obstacle(found):
        raise InputError(f"Growth cannot be projected, as {reason}.")
    names, columns = projection.columns(found)
    return pd.DataFrame(columns, names)


def _moments(found: Comparison) -> tuple[list[str], Array, Array]:
    outline, own = found.outline, found.portfolios[0]
    count = len(outline.forecasts)
    if count < 2:
        return ["Central estimates"], np.array([own.expected_return]), np.array([own.volatility])
    names = found.scenarios or [f"Scenario {i + 1}" for i in range(count)]
    means, risks = outline.under_forecasts(own.weights)
    return (
        [*names, "Average"],
        np.append(means, own.expected_return),
        np.append(risks, own.volatility),
    )


def _cell(heading: str, value: float) -> str:
    if not heading.startswith("Chance"):
        return percent(value, 1)
    # Rounding must not make a likely thing certain.
    return ">99%" if 0.99 < value < 1 else "<1%" if 0 < value < 0.01 else percent(value, 0)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
