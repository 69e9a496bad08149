"""The upper bounds on regret over a convex set. The schedule knows each only as a `Bound`."""

from rrcone.methods.bounds import (
    affine,
    corners,
    levels,
    polytope,
    sampling,
    semidefinite,
    separable,
    variance,
)
from rrcone.methods.engine.schedule import Bound

BOUNDS: list[Bound] = [
    corners.BOUND,
    variance.BOUND,
    semidefinite.SPLITTING,
    semidefinite.ARRP,
    separable.BOUND,
    polytope.BOUND,
    affine.BOUND,
    levels.BOUND,
    semidefinite.EXCHANGE,
    *sampling.BOUNDS,
]
