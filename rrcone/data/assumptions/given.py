"""What `read_assumptions` returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from rrcone.base.inputs import Values
from rrcone.data.wording import count, listing
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import Objective
from rrcone.problem.sets import Ellipsoid, UncertaintySet
from rrcone.problem.surplus import Liabilities


@dataclass(frozen=True, eq=False, repr=False)
class Assumptions:
    """Forecasts, their risk and a policy, in annual fractions.

    Attributes
    ----------
    objective : Utility or MaxReturn
        Utility, with a risk aversion of 2 unless the files give one; or the highest return, if
        they give a maximum volatility.
    uncertainty : Scenarios, Box or Ellipsoid
        A scenario for each provider, a box for ranges, or an ellipsoid for a lone forecast that
        has standard errors or years of evidence.
    constraints : Constraints
        The policy. ``previous`` is the current allocation, and ``benchmark`` the target.
    returns : pandas.DataFrame
        Arithmetic returns: a row for each asset, and a column for each provider or end of a range.
    volatilities : pandas.DataFrame
        One column, or one for each provider if they differ.
    correlations : dict of pandas.DataFrame
        As used, so after any repair: one matrix, or one for each provider if they differ.
    errors : pandas.Series or None
        The standard errors of a lone forecast.
    years : float or None
        The years of evidence behind a lone forecast.
    title : str or None
        The first title in the files.
    notes, warnings : tuple of str
        What was read from where and what was assumed, and what looks wrong.
    goals : dict
        Whichever of ``min_return``, ``return_basis`` and ``round_to`` are set. Pass them to the
        criterion as keywords.
    mixes : dict
        The candidate mixes, by name and then by asset.
    fees : dict or None
        The fees that were deducted from ``returns``.
    liabilities : Liabilities or None
        With a funded ratio, their figures. ``objective`` is then the surplus's utility.
    horizon : float or None
        The years over which a report projects growth.
    total : bool
        False if a heading says that the returns are excess returns.
    """

    objective: Objective
    uncertainty: UncertaintySet
    constraints: Constraints
    returns: pd.DataFrame
    volatilities: pd.DataFrame
    correlations: dict[str, pd.DataFrame]
    errors: "pd.Series | None" = None
    years: float | None = None
    title: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    goals: dict[str, Any] = field(default_factory=dict)
    mixes: dict[str, dict[str, float]] = field(default_factory=dict)
    fees: dict[str, float] | None = None
    liabilities: Liabilities | None = None
    horizon: float | None = None
    total: bool = True

    @property
    def problem(self) -> tuple[Objective, UncertaintySet, Constraints]:
        """The positional arguments of a criterion."""
        return self.objective, self.uncertainty, self.constraints

    @property
    def assets(self) -> tuple[str, ...]:
        """The assets' names."""
        return tuple(self.returns.index)

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The providers' names, if the set has a scenario for each."""
        return tuple(self.returns.columns) if self.uncertainty.finite else ()

    def ellipsoid(
        self, *, errors: Values = None, years: float | None = None, **size: Any
    ) -> Ellipsoid:
        """An ellipsoid around the forecast, or around the average of several.

        The arguments, with ``radius`` and ``confidence``, are those of `Ellipsoid.from_errors`.
        ``errors`` and ``years`` default to what the files give.
        """
        if errors is None and years is None:
            errors, years = self.errors, self.years
        mean, covariance = self.uncertainty.parameters(self.uncertainty.middle)
        center = pd.Series(mean, self.assets)
        return Ellipsoid.from_errors(center, covariance, errors=errors, years=years, **size)

    def __repr__(self) -> str:
        return f"<Assumptions: {count(len(self.assets), 'asset')}; {listing(self.returns.columns)}>"
