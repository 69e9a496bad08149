"""A factor model of the covariance, which keeps each asset's variance."""

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Values
from rrcone.errors import InputError, arg
from rrcone.estimation.regression import regress
from rrcone.estimation.sample import Estimate, Sample, read_sample, yearly
from rrcone.estimation.screening import screened
from rrcone.estimation.shrinkage import estimate


def risk_model_data(
    returns: Values, factor_returns: Values, factors: int | None, periods_per_year: float
) -> Estimate:
    """Regress on the factors, or take principal components. What they leave is specific."""
    sample, year = read_sample(returns), yearly(periods_per_year)
    names, notes = None, screened(returns, sample, year)
    if factor_returns is None:
        exposures = _components(sample, factors)
        specific = np.maximum(sample.variances - (exposures**2).sum(axis=1), 0.0)
        covariance = np.eye(exposures.shape[1])
    elif factors is None:
        given, loadings, squares = regress(sample, returns, factor_returns)
        exposures, specific = loadings.T, squares / (len(sample) - 1)
        covariance, names = estimate(given, "sample"), given.assets
    else:
        raise InputError(
            f"{arg('factors')} counts principal components. Drop it, or drop "
            f"{arg('factor_returns')}."
        )
    return {
        "exposures": exposures,
        "specific_variances": year * specific,
        "factor_covariance": year * covariance,
        "assets": sample.assets,
        "factor_names": names,
    }, notes


def _components(sample: Sample, count: int | None) -> Array:
    """Return exposures to the leading components of the correlations, so no wild asset is one.

    By default, those whose eigenvalue is above Marchenko and Pastur's edge ``(1 + √(n/T))²``, the
    largest that uncorrelated returns give in a large sample.
    """
    freedom, size = len(sample) - 1, int(sample.risky.sum())
    # With as many components as the sample has rank, no specific risk would be left.
    most = max(min(freedom, size) - 1, 1)
    if count is not None and inputs.whole_number(count, "factors", least=1) > most:
        raise InputError(
            f"{len(sample)} returns of {size} risky assets cannot tell {count} factors from "
            f"specific risk. Use at most {most}."
        )
    _, values, vectors = np.linalg.svd(sample.scores / np.sqrt(freedom), full_matrices=False)
    if count is None:
        count = int(np.clip(np.sum(values > 1 + np.sqrt(size / freedom)), 1, most))
    exposures = np.sqrt(sample.variances)[:, None] * vectors[:count].T * values[:count]
    return np.asarray(exposures * np.where(exposures.sum(axis=0) < 0, -1.0, 1.0))
