"""Market impact as a cone for each asset: a power cone for the power 3/2, a rotated one for 2."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.cones import Cone
from rrcone.problem.constraints.impact import Impact


@dataclass(frozen=True, eq=False)
class ImpactCones:
    """``on_sizes @ w + on_weights @ x + constant`` lies in ``count`` cones.

    That says ``w ≥ |x − centre|^power / τ^(power − 1)``, so the impact is at most ``rates @ w``.
    The typical trade ``τ`` gives a cone's three entries one order of size.
    """

    cone: Cone
    count: int
    on_sizes: sparse.csr_array
    on_weights: sparse.csr_array
    constant: Array
    rates: Array


def impact_cones(impact: Impact) -> ImpactCones:
    at, size = np.flatnonzero(impact.rates), len(impact.rates)
    count, typical = len(at), min(1.0, 10 / size)
    cone, middle = (Cone.ROTATED, typical / 2) if impact.power == 2 else (Cone.POWER, typical)
    heads, ones = 3 * np.arange(count), np.ones(count)
    return ImpactCones(
        cone,
        count,
        sparse.csr_array((ones, (heads, np.arange(count))), (3 * count, count)),
        sparse.csr_array((ones, (heads + 2, at)), (3 * count, size)),
        np.column_stack([0 * ones, middle * ones, -impact.centre[at]]).ravel(),
        impact.rates[at] * typical ** (impact.power - 1),
    )
