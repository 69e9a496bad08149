"""Checking a symmetric matrix that a caller passes."""

from collections.abc import Mapping

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Values
from rrcone.base.matrices import is_semidefinite, positive_part
from rrcone.errors import InputError

# Asymmetry or a negative eigenvalue this small, relative to the matrix, is round-off.
_ROUND_OFF = 1e-9


def symmetric(value: Values, name: str, assets: Assets, size: int | None) -> Array:
    """Return a finite symmetric matrix, with rows and columns aligned by label."""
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
    skew = np.abs(matrix - matrix.T)
    if skew.max() > _ROUND_OFF * np.abs(matrix).max():
        pair = inputs.names_of(assets, map(int, np.unravel_index(skew.argmax(), skew.shape)))
        raise InputError(
            f"{name} is not symmetric: its two entries for {pair} differ by {skew.max():.3g}. "
            "Fix them, or pass (Q + Q.T) / 2."
        )
    return inputs.frozen((matrix + matrix.T) / 2)


def semidefinite(value: Values, name: str, assets: Assets, size: int | None) -> Array:
    """Return a covariance matrix, with negative eigenvalues of round-off size set to zero."""
    matrix = symmetric(value, name, assets, size)
    if is_semidefinite(matrix):
        return matrix
    values = np.linalg.eigvalsh(matrix)
    if values[0] < -_ROUND_OFF * values[-1]:
        raise InputError(
            f"{name} is not positive semidefinite: its least eigenvalue is {values[0]:.4g}. "
            "Estimate it on common dates, or pass it through rrcone.repair_covariance."
        )
    return inputs.frozen(positive_part(matrix))


def labelled(matrix: Array, assets: Assets) -> Values:
    """Return a square matrix as a DataFrame, if its assets have names."""
    if assets is None:
        return matrix
    import pandas as pd

    return pd.DataFrame(matrix, index=list(assets), columns=list(assets))
