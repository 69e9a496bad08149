"""Confidence regions around a sample's moments, and scenarios from its parts."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Values
from rrcone.base.matrices import root_of
from rrcone.errors import InputError, arg
from rrcone.estimation.bootstrap import BOOTSTRAP, Resampling
from rrcone.estimation.centres import centre
from rrcone.estimation.sample import Estimate, Sample, probability, read_sample, yearly
from rrcone.estimation.screening import screened
from rrcone.estimation.shrinkage import choose, estimate

_FOLDS = 10
# A variance this small, beside the whole sample's, is none.
_NO_RISK = 1e-9


def ellipsoid_data(
    returns: Values,
    periods_per_year: float,
    confidence: float,
    radius: float | None,
    shape: str,
    mean: Values,
    covariance: str,
    resampling: Resampling,
) -> Estimate:
    """``M = radius · L`` with ``LLᵀ = Q/T`` or its diagonal, and ``radius²`` a χ² quantile.

    The degrees of freedom are the rank of ``L``, so cash adds none.
    """
    sample, year, level = read_sample(returns), yearly(periods_per_year), probability(confidence)
    radius = _given(radius, resampling)
    middle, notes = centre(sample, mean, year)
    notes += screened(returns, sample, year)
    covariance, choice = choose(covariance, [sample], year)
    matrix = estimate(sample, covariance)
    if inputs.one_of(shape, "shape", ("full", "diagonal")) == "full":
        root = _lower_root(matrix / len(sample), sample.risky)
    else:
        root = np.diag(np.sqrt(np.diag(matrix) / len(sample)))[:, sample.risky]
    if root.size == 0:
        radius = 0.0
    elif resampling.wanted:
        whitened = _whitened(sample, root, covariance if shape == "full" else None)
        radius = resampling.radius(
            lambda weights: np.linalg.norm(weights @ whitened, axis=1), len(sample), level
        )
    elif radius is None:
        radius = np.sqrt(special.chdtri(root.shape[1], 1 - level))
    return {
        "center": middle,
        "factor": year * radius * root,
        "radius": float(radius),
        "covariance": year * matrix,
        "assets": sample.assets,
    }, notes + choice


def box_data(
    returns: Values,
    periods_per_year: float,
    confidence: float,
    radius: float | None,
    mean: Values,
    covariance: str,
    uncertain_covariance: bool,
    resampling: Resampling,
) -> Estimate:
    """Intervals that hold all the means at once, and others that hold all the covariances."""
    sample, year, level = read_sample(returns), yearly(periods_per_year), probability(confidence)
    radius = _given(radius, resampling)
    middle, notes = centre(sample, mean, year)
    notes += screened(returns, sample, year)
    covariance, choice = choose(covariance, [sample], year)
    matrix = estimate(sample, covariance)
    reach = _mean_radius(sample, level, resampling) if radius is None else radius
    data = {
        "lower": middle - year * reach * sample.standard_errors,
        "upper": middle + year * reach * sample.standard_errors,
        "assets": sample.assets,
    }
    if not uncertain_covariance:
        return data | {"covariance": year * matrix}, notes + choice
    plain = estimate(sample, "sample")
    errors = np.sqrt((np.outer(np.diag(plain), np.diag(plain)) + plain**2) / (len(sample) - 1))
    reach = _covariance_radius(sample, errors, level, resampling) if radius is None else radius
    # Shrinkage moves the centre away from the unbiased estimate, so the width takes that in.
    width = reach * errors + np.abs(matrix - plain)
    lowest = matrix - width
    np.fill_diagonal(lowest, np.maximum(np.diag(lowest), 0.0))
    data |= {"covariance_lower": year * lowest, "covariance_upper": year * (matrix + width)}
    return data, notes + choice


def scenario_data(
    returns: Values,
    periods_per_year: float,
    periods: int,
    mean: Values,
    covariance: str,
    shared_covariance: bool,
) -> Estimate:
    """One scenario from each consecutive part of the history, all moved alike to another centre."""
    sample, year = read_sample(returns), yearly(periods_per_year)
    most = len(sample) // (1 if shared_covariance else 2)
    if inputs.whole_number(periods, "periods", least=1) > most:
        raise InputError(
            f"{len(sample)} returns cannot fill {periods} periods. Use at most {most} periods."
        )
    parts = [Sample(part, sample.assets) for part in np.array_split(sample.returns, periods)]
    sources = [sample] if shared_covariance else parts
    middle, notes = centre(sample, mean, year)
    notes += screened(returns, sample, year)
    covariance, choice = choose(covariance, sources, year)
    means = year * np.array([part.mean for part in parts])
    if not (isinstance(mean, str) and mean == "sample"):
        means += middle - means.mean(axis=0)
    return {
        "means": means,
        "covariances": year * np.array([estimate(source, covariance) for source in sources]),
        "assets": sample.assets,
    }, notes + choice


def _given(radius: float | None, resampling: Resampling) -> float | None:
    if radius is not None and resampling.wanted:
        raise InputError(f"{BOOTSTRAP} estimates the radius. Drop it, or drop {arg('radius')}.")
    return inputs.optional_number(radius, "radius", least=0)


def _lower_root(matrix: Array, risky: NDArray[np.bool_]) -> Array:
    """Return ``L`` of full column rank with ``LLᵀ = matrix``: Cholesky's, where that exists."""
    root = root_of(matrix).T
    if root.shape[1] == risky.sum():
        root = np.zeros_like(root)
        root[risky] = linalg.cholesky(matrix[risky][:, risky], lower=True)
    return root


def _whitened(sample: Sample, root: Array, estimator: str | None) -> Array:
    """Return the deviations in the coordinates of ``root``, as fresh returns would look in them.

    A full covariance fits its own sample too well, which would shrink the radius. So, given its
    ``estimator``, each tenth of the history is measured by the covariance of the other nine.
    """
    inverse = np.linalg.pinv(root)
    whitened = sample.deviations @ inverse.T
    if estimator is None or len(sample) < _FOLDS:
        return whitened
    for fold in np.array_split(np.arange(len(sample)), _FOLDS):
        rest = estimate(Sample(np.delete(sample.returns, fold, axis=0), None), estimator)
        values, vectors = np.linalg.eigh(inverse @ rest @ inverse.T / len(sample))
        # Where the rest shows no risk at all, the whole sample's measure stands.
        stretch = np.where(values > _NO_RISK, values, 1.0) ** -0.5
        whitened[fold] = (whitened[fold] @ vectors * stretch) @ vectors.T
    return np.asarray(whitened - whitened.mean(axis=0))


def _sidak_radius(intervals: int, dates: int, confidence: float) -> float:
    """Student's quantile at Šidák's level, which is safe under any correlation."""
    return float(special.stdtrit(dates - 1, (1 + confidence ** (1 / max(intervals, 1))) / 2))


def _mean_radius(sample: Sample, confidence: float, resampling: Resampling) -> float:
    if not resampling.wanted:
        return _sidak_radius(int(sample.risky.sum()), len(sample), confidence)
    scores = sample.scores * np.sqrt(len(sample))
    return resampling.radius(
        lambda weights: np.abs(weights @ scores).max(axis=1), len(sample), confidence
    )


def _covariance_radius(
    sample: Sample, errors: Array, confidence: float, resampling: Resampling
) -> float:
    if not resampling.wanted:
        return _sidak_radius(int((np.triu(errors) > 0).sum()), len(sample), confidence)
    deviations, scale = sample.deviations, np.where(errors > 0, errors, 1.0)
    moments = deviations.T @ deviations / len(sample)

    def distance(shares: Array) -> float:
        # A third of the dates are not drawn, and a Gram matrix costs half a general product.
        drawn = np.flatnonzero(shares)
        rows = deviations[drawn] * np.sqrt(shares[drawn, None])
        return float((np.abs(rows.T @ rows - moments) / scale).max())

    return resampling.radius(
        lambda weights: np.array([distance(shares) for shares in weights]), len(sample), confidence
    )
