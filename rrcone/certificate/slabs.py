"""ARRP's upper bound, proved on each of a few parallel slices of the rivals."""

import math
from dataclasses import dataclass

import numpy as np

from rrcone.arrays import Array
from rrcone.certificate.inner import Multipliers, is_plain, least_corner
from rrcone.certificate.record import Guarantee
from rrcone.certificate.triangles import Triangles
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import Domain
from rrcone.problem.region import Region
from rrcone.problem.shortfall import moments_of, shortfall_matrix


def slabs_of(region: Region, normal: Array, levels: Array) -> list[Region]:
    """Cut a region where ``normal @ v`` equals each level. The slabs cover it, in any order."""
    slabs, rest = [], region
    for level in levels:
        slabs.append(rest.cut(normal[None], np.array([level])))
        rest = region.cut(-normal[None], np.array([-level]))
    return [*slabs, rest]


@dataclass(frozen=True, eq=False)
class SlabProof(Guarantee):
    """The largest of the bounds on the slabs, each an `InnerProof` less the triangles' terms.

    Attributes
    ----------
    normal, levels
        The arguments of `slabs_of`. With no levels, the one slab is the whole region.
    multipliers, triangles
        One for each slab.
    """

    kind = "slabs"

    normal: Array
    levels: Array
    multipliers: tuple[Multipliers, ...]
    triangles: tuple[Triangles | None, ...]

    def bound(self, problem: Problem, weights: Array) -> float:
        if not is_plain(problem):
            return math.inf
        k, claim = moments_of(problem)[1].shape[1], shortfall_matrix(problem, weights)
        slabs, bounds = slabs_of(problem.region, self.normal, self.levels), []
        for slab, multipliers, triangles in zip(
            slabs, self.multipliers, self.triangles, strict=True
        ):
            domain = Domain.of(slab, k)
            matrix = domain.reduce(claim) - multipliers.matrix(domain)
            if triangles is not None:
                origin, basis = slab.chart
                matrix[k:, k:] -= triangles.matrix(
                    np.column_stack([basis.toarray(), origin]), slab.box
                )
            bounds.append(least_corner(matrix))
        return float(np.max(bounds))
