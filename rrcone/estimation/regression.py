"""The confidence regions of a regression on factors, after Goldfarb and Iyengar (2003)."""

import numpy as np
from scipy import special

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Values
from rrcone.errors import InputError, arg
from rrcone.estimation.centres import centre
from rrcone.estimation.sample import Estimate, Sample, probability, read_sample, yearly
from rrcone.estimation.screening import screened
from rrcone.estimation.shrinkage import estimate

_FACTORS = arg("factor_returns")


def factor_data(
    returns: Values,
    factor_returns: Values,
    periods_per_year: float,
    confidence: float,
    mean: Values,
) -> Estimate:
    """Regress on ``m`` centred factors ``F``, with residual variances ``s²`` on ``ν = T − m − 1``.

    ``Γ = FᵀF``, ``ρ² = m · s² · F(m, ν)`` and ``d = ν s² / χ²(ν)``, at their quantiles. The
    interval on a mean uses the asset's whole variance, as the factors' means are estimates too.
    """
    year, level = yearly(periods_per_year), probability(confidence)
    sample = read_sample(returns)
    middle, notes = centre(sample, mean, year)
    notes += screened(returns, sample, year)
    factors, loadings, squares = regress(sample, returns, factor_returns)
    count = factors.returns.shape[1]
    freedom = len(sample) - count - 1
    width = special.stdtrit(len(sample) - 1, (1 + level) / 2) * sample.standard_errors
    return {
        "lower": middle - year * width,
        "upper": middle + year * width,
        "loadings": loadings,
        "factor_covariance": year * estimate(factors, "sample"),
        "residual_variances": year * squares / special.chdtri(freedom, level),
        "loading_radii": np.sqrt(count * special.fdtri(count, freedom, level) * squares / freedom),
        "loading_metric": factors.deviations.T @ factors.deviations,
        "assets": sample.assets,
        "factor_names": factors.assets,
    }, notes


def regress(sample: Sample, returns: Values, factor_returns: Values) -> tuple[Sample, Array, Array]:
    """Return the factors, a row of loadings for each, and each asset's residual sum of squares."""
    factors = read_sample(_on_dates(factor_returns, returns), "factor_returns")
    _require_regression(sample, factors)
    loadings = np.asarray(np.linalg.lstsq(factors.deviations, sample.deviations)[0], float)
    return factors, loadings, ((sample.deviations - factors.deviations @ loadings) ** 2).sum(axis=0)


def _on_dates(factors: Values, returns: Values) -> Values:
    """Return the factors on the dates of the returns, if both are labelled."""
    if not (hasattr(factors, "iloc") and hasattr(returns, "iloc")):
        return factors
    if factors.index.equals(returns.index):
        return factors
    if not factors.index.is_unique:
        raise InputError(f"{_FACTORS} repeats a date. Keep one row for each date.")
    rows = factors.index.get_indexer(returns.index)
    if (rows < 0).any():
        raise InputError(
            f"{_FACTORS} lacks the dates {inputs.listing(returns.index[rows < 0], 3)}. "
            "Label both tables alike, and keep the returns on the dates that they share."
        )
    return factors.iloc[rows]


def _require_regression(sample: Sample, factors: Sample) -> None:
    count = factors.returns.shape[1]
    if len(factors) != len(sample):
        raise InputError(
            f"returns has {len(sample)} rows and {_FACTORS} has {len(factors)}. "
            "Give both for the same dates."
        )
    if len(sample) < count + 2:
        raise InputError(
            f"A regression on {count} factors needs at least {count + 2} rows, not {len(sample)}."
        )
    if not factors.risky.all():
        where = inputs.listing(
            (factors.assets or range(count))[i] for i in range(count) if not factors.risky[i]
        )
        raise InputError(f"{_FACTORS} is constant in column {where}. Drop it.")
