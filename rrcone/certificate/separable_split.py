"""The diagonal forms behind a separable bound, derived from the problem or checked against it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.base.matrices import is_semidefinite
from rrcone.base.tolerances import FLAT, NEAR
from rrcone.certificate.record import Record
from rrcone.certificate.roundoff import rounding
from rrcone.problem.covariance import Matrix, dense, is_factored
from rrcone.problem.decoupled import Decoupled, Spread, decouple
from rrcone.problem.problem import Problem
from rrcone.problem.sets import Box


@dataclass(frozen=True, eq=False)
class Split(Record):
    """The claim ``Q ⪰ BBᵀ + diag(specific)`` for a dense covariance. A factor form needs none."""

    kind = "split"

    loadings: Array
    specific: Array


def checked_form(problem: Problem, split: Split | None) -> tuple[Decoupled, Array]:
    """Return the decoupled problem, and by how much round-off may overstate its variances."""
    covariance = problem.covariance
    if is_factored(covariance):
        form = decouple(problem, covariance.loadings, covariance.specific_variances)
        return form, np.zeros(form.size)
    if split is None or split.loadings.ndim != 2 or split.specific.shape != (problem.size,):
        raise ValueError("it has no split of the covariance")
    # A covariance without factors is saved as an empty list.
    loadings = split.loadings.reshape(problem.size, -1)
    if split.specific.min() < 0:
        raise ValueError("its split has a negative variance")
    residual = _residual(covariance, loadings @ loadings.T + np.diag(split.specific), "split")
    form = decouple(problem, loadings, split.specific, residual)
    return form, form.pad(residual)


def checked_spread(problem: Problem, form: Decoupled, envelope: Array | None) -> Spread:
    """Return the set in the form's coordinates, with any hurdle taken off its centre.

    An ellipsoid needs widths with ``MMᵀ ⪯ diag(widths[:n]) + B diag(widths[n:]) Bᵀ``. Where
    `evident_widths` finds none, ``envelope`` must offer them.
    """
    within, n = problem.uncertainty, problem.size
    if isinstance(within, Box):
        centre = (within.lower + within.upper) / 2
        widths = np.maximum(within.upper - centre, centre - within.lower)
        return Spread(form.pad(centre - problem.risk_free), form.pad(widths), boxed=True)
    if not within.round:
        raise ValueError("its proof is for an ellipsoid or a box")
    centre, factor = within.axes()
    centre = centre - problem.risk_free
    if envelope is None:
        if (found := evident_widths(factor, form)) is None:
            raise ValueError("it has no envelope of the ellipsoid")
        return Spread(form.pad(centre), found, boxed=False)
    if envelope.shape != (form.size,) or envelope.min() < 0:
        raise ValueError("its envelope needs a width of 0 or more for each asset and factor")
    outer = form.loadings * envelope[n:] @ form.loadings.T + np.diag(envelope[:n])
    factor = dense(factor)
    residual = _residual(outer, factor @ factor.T, "envelope", factor.shape[1])
    return Spread(form.pad(centre), envelope + form.pad(residual), boxed=False)


def evident_widths(factor: Matrix, form: Decoupled) -> Array | None:
    """Return widths for a factor without forming ``MMᵀ``, if its structure allows.

    A column with one entry adds to that asset's width. The others, if few, must be ``RT`` for some
    ``T``, where ``R`` is ``B`` and the specific risk of any asset without a column of its own. Such
    are the factors of `Ellipsoid.from_errors` and `Ellipsoid.from_views`.
    """
    single = np.asarray((factor != 0).sum(axis=0) <= 1)
    widths = form.pad((factor * factor) @ single.astype(float))
    if single.all():
        return widths
    if not sparse.issparse(factor) or (~single).sum() > form.size / 2:
        return None
    wide, n = dense(factor[:, np.flatnonzero(~single)]), form.assets
    bare = np.flatnonzero((widths[:n] == 0) & (form.variances[:n] > 0))
    bare = bare if len(bare) <= wide.shape[1] else bare[:0]
    root = np.hstack([form.loadings, (np.arange(n)[:, None] == bare) * form.variances[bare] ** 0.5])
    mixture, size = np.linalg.lstsq(root, wide, rcond=FLAT)[0], np.linalg.norm(wide)
    error = np.linalg.norm(wide - root @ mixture)
    error += rounding(len(mixture), float(np.linalg.norm(np.abs(root) @ np.abs(mixture))))
    if not error < 10 * NEAR * size:
        return None
    # ‖a + b‖² ≤ (1 + t)‖a‖² + (1 + 1/t)‖b‖² for any t > 0, here error / size.
    stretch = np.linalg.norm(mixture, 2) ** 2 * (1 + error / size + rounding(mixture.size, 1.0))
    used = np.r_[bare, n : form.size]
    widths[used] += stretch * form.variances[used]
    return np.asarray(widths + form.counted * error * (error + size))


def _residual(larger: Array, smaller: Array, name: str, terms: int = 0) -> Array:
    """Return a diagonal, of the size of round-off, with ``larger + diag(it) ⪰ smaller``."""
    # The errors of the products and of Cholesky's method are relative to the diagonal. The 200
    # covers a covariance that was accepted with an eigenvalue just below zero.
    scale = np.maximum(larger.diagonal(), smaller.diagonal())
    shift = rounding(len(larger) + terms + 200, len(larger)) * scale
    excess = larger - smaller + np.diag(shift + (scale == 0))
    if not is_semidefinite(excess, 0.0) or (larger - smaller)[scale == 0].any():
        raise ValueError(f"its {name} does not hold")
    return np.asarray(2 * shift)
