"""Checking a symmetric matrix that a caller passes."""

from collections.abc import Mapping

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Values
from rrcone.base.matrices import (
    ROUNDING,
    WILD,
    common_scale,
    equilibrated,
    is_semidefinite,
    nearest_correlation,
    own_scale,
    positive_part,
)
from rrcone.errors import InputError, arg

# Asymmetry or a negative eigenvalue this small, relative to the matrix, is round-off.
_ROUND_OFF = 1e-9


def symmetric(
    value: Values, name: str, assets: Assets, size: int | None, units: Array | None = None
) -> Array:
    """Return a finite symmetric matrix, with rows and columns aligned by label.

    ``units`` is the return that one unit of each row stands for, if the rows are not assets.
    """
    if hasattr(value, "specific_variances"):
        value = labelled(np.asarray(value), value.assets)
    if isinstance(value, Mapping):
        rows = inputs.labels_in(value, name)
        matrix = inputs.by_asset(list(value.values()), name, assets)
    else:
        rows = inputs.labels_in(value, name, rows=True) if inputs.is_frame(value) else None
        matrix = inputs.by_asset(value, name, assets)
    inputs.require_width(matrix, name, size, 2)
    if rows is not None:
        matrix = inputs.by_asset(dict(zip(rows, matrix, strict=True)), name, assets).T
    if len(matrix) != matrix.shape[1]:
        raise InputError(f"{name} has shape {matrix.shape}. Give a square matrix.")
    bad = ~np.isfinite(matrix)
    if bad.any():
        # One broken asset spoils an entry of every row; name it alone where the diagonal tells.
        culprits = np.diag(bad) if np.diag(bad).any() else bad.any(axis=0) | bad.any(axis=1)
        inputs.require_finite(np.where(culprits, np.nan, 0.0), name, assets)
    level = equilibrated(matrix, _scale(matrix, units))
    skew = np.abs(level - level.T)
    if skew.max() > _ROUND_OFF * np.abs(level).max():
        i, j = divmod(int(skew.argmax()), len(skew))
        raise InputError(
            f"{name} is not symmetric: its two entries for {inputs.names_of(assets, (i, j))} "
            f"differ by {abs(matrix[i, j] - matrix[j, i]):.3g}. Fix them, or pass (Q + Q.T) / 2."
        )
    return inputs.frozen((matrix + matrix.T) / 2)


def semidefinite(value: Values, name: str, assets: Assets, size: int | None) -> Array:
    """Return a covariance matrix, with negative eigenvalues of round-off size set to zero."""
    matrix = symmetric(value, name, assets, size)
    if (found := _cleaned(matrix, None)) is None:
        raise InputError(
            f"{name} is not positive semidefinite: {_defect(matrix, assets)}. "
            "Estimate it on common dates, or pass it through rrcone.repair_covariance."
        )
    return found


def factor_matrix(
    value: Values, name: str, factors: Assets, exposures: Array
) -> tuple[Array, tuple[str, ...]]:
    """Return the covariance of some factors, and a note if it needed a repair.

    A vendor's is singular if its industries sum to zero, and so indefinite once it is rounded.
    Factors have no common unit, so round-off is judged by what their ``exposures`` make of it.
    """
    units = np.abs(exposures).max(axis=0, initial=0.0)
    units[units == 0] = 1.0
    matrix = symmetric(value, name, factors, len(units), units)
    scale = own_scale(matrix)
    correlations = equilibrated(matrix, scale)
    least = np.linalg.eigvalsh(correlations)[0]
    if -ROUNDING <= least < -_ROUND_OFF and not matrix[scale == 0].any():
        correlations[scale == 0, scale == 0] = 1.0
        repaired = nearest_correlation(correlations)
        note = (
            "The factors' covariance is not quite positive semidefinite, as a singular one is "
            f"once rounded (least eigenvalue of the correlations {least:.2g}), so the nearest "
            f"correlation matrix is used. It moves none by more than "
            f"{np.abs(repaired - correlations).max():.2g}, and keeps the volatilities."
        )
        return inputs.frozen(repaired * np.outer(scale, scale)), (note,)
    if (found := _cleaned(matrix, units)) is None:
        raise InputError(
            f"{arg(name)} is not positive semidefinite: {_defect(matrix, factors)}. That is too "
            "much to repair as rounding. Check its entries, or give them with more digits."
        )
    return found, ()


def _scale(matrix: Array, units: Array | None) -> Array:
    """Return the scale in which round-off is the same size in every entry."""
    if units is None:
        return common_scale(matrix)
    return np.maximum(own_scale(matrix) / WILD, 1 / units)


def _cleaned(matrix: Array, units: Array | None) -> Array | None:
    """Return a matrix whose correlations are semidefinite, unless it is off by over round-off."""
    own = own_scale(matrix)
    usable = not matrix[own == 0].any()
    if usable and is_semidefinite(equilibrated(matrix, own)):
        return matrix
    # The correlations of a riskless asset are noise, and only the second scale forgives them.
    for scale in [own] * usable + [_scale(matrix, units)]:
        values = np.linalg.eigvalsh(equilibrated(matrix, scale))
        if values[0] >= -_ROUND_OFF * values[-1]:
            return inputs.frozen(positive_part(matrix, scale))
    return None


def _defect(matrix: Array, names: Assets) -> str:
    """Say what shows that a matrix is indefinite."""
    variances, values = matrix.diagonal(), np.linalg.eigvalsh(matrix)
    if values[0] < -_ROUND_OFF * values[-1]:
        return f"its least eigenvalue is {values[0]:.4g}"
    if len(bad := np.flatnonzero((variances <= 0) & matrix.any(axis=1))):
        return f"the variance of {inputs.names_of(names, bad[:1])} is {variances[bad[0]]:.4g}"
    least = np.linalg.eigvalsh(equilibrated(matrix, own_scale(matrix)))[0]
    return f"the least eigenvalue of its correlations is {least:.4g}"


def labelled(matrix: Array, assets: Assets) -> Values:
    """Return a square matrix as a DataFrame, if its assets have names."""
    if assets is None:
        return matrix
    import pandas as pd

    return pd.DataFrame(matrix, index=list(assets), columns=list(assets))
