"""An ellipsoid of means as a few signals, and errors that are independent in each coordinate."""

from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import FLAT, TINY
from rrcone.certificate.roundoff import rounding
from rrcone.problem.covariance import Matrix, dense
from rrcone.problem.decoupled import Decoupled
from rrcone.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class SignalSpread:
    """``‖Mᵀz‖² ≤ ‖loadingsᵀz‖² + Σ widths·z²``, in the coordinates of a `Decoupled` mandate.

    ``centre`` and ``widths`` have an entry for each coordinate; ``loadings`` is ``(assets, k)``.
    """

    centre: Array
    loadings: Array
    widths: Array


def wide_columns(factor: Matrix) -> Indices:
    """Return the columns of ``M`` that move more than one mean."""
    return np.flatnonzero((factor != 0).sum(axis=0) > 1)


def checked_signals(problem: Problem, form: Decoupled, columns: Indices) -> SignalSpread:
    """Return the set with these ``columns`` of ``M`` as its signals.

    Each other column that moves one mean is an independent error. The rest are enclosed in errors
    on the risk model's factors, which is tight if each is a multiple of one factor's loadings.
    """
    centre, factor = problem.uncertainty.axes()
    others = np.ones(factor.shape[1], dtype=bool)
    others[columns] = False
    if columns.ndim != 1 or others.sum() + len(columns) != len(others):
        raise ValueError("its signals are not distinct columns of the ellipsoid")
    wide = np.intersect1d(wide_columns(factor), np.flatnonzero(others))
    others[wide] = False
    widths = form.pad((factor * factor) @ others.astype(float))
    if len(wide):
        mixture, error = on_factors(form.loadings, dense(factor[:, wide]))
        # A symmetric matrix lies below the diagonal of its absolute row sums.
        rows = (np.abs(mixture) @ np.abs(mixture).sum(axis=0)) * (1 + rounding(mixture.size, 1.0))
        # ‖a + b‖² ≤ (1 + t)‖a‖² + (1 + 1/t)‖b‖² for any t > 0.
        lost = float(np.linalg.norm(error))
        t = lost / (float(np.linalg.norm(form.loadings @ mixture)) + TINY) + FLAT
        widths += np.append(np.full(form.assets, (1 + 1 / t) * lost**2), (1 + t) * rows)
    return SignalSpread(form.pad(centre - problem.risk_free), dense(factor[:, columns]), widths)


def on_factors(loadings: Array, columns: Array) -> tuple[Array, Array]:
    """Regress columns on loadings. Return the coefficients, and a bound on each one's residual."""
    mixture = np.asarray(np.linalg.lstsq(loadings, columns, rcond=FLAT)[0], dtype=float)
    gross = np.linalg.norm(np.abs(loadings) @ np.abs(mixture), axis=0)
    error = np.linalg.norm(columns - loadings @ mixture, axis=0)
    return mixture, error + rounding(len(mixture), gross)
