"""ARRP's upper bound, proved on each of a few parallel slices of the rivals."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.certificate.inner import Multipliers, is_plain, least_corner
from rrcone.certificate.record import Guarantee
from rrcone.certificate.triangles import Triangles
from rrcone.problem.polyhedron import Polyhedron
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import rival_domain, shortfall_matrix


def slabs_of(region: Polyhedron, normal: Array, levels: Array) -> list[Polyhedron]:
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
        region, whole = problem.region, rival_domain(problem)
        claim, k = whole.reduce(shortfall_matrix(problem, weights)), whole.ball
        affine = whole.embedding[k:, k:].toarray()
        slabs, bounds = slabs_of(region, self.normal, self.levels), []
        for slab, multipliers, triangles in zip(
            slabs, self.multipliers, self.triangles, strict=True
        ):
            faces = np.column_stack([-slab.G, slab.g])[len(region.g) :] @ affine
            slacks = sparse.csr_array(np.pad(faces, ((0, 0), (k, 0))))
            domain = replace(whole, slacks=sparse.vstack([whole.slacks, slacks], format="csr"))
            matrix = claim - multipliers.matrix(domain)
            if triangles is not None:
                matrix[k:, k:] -= triangles.matrix(affine[:-1], region.box)
            bounds.append(least_corner(matrix))
        return float(np.max(bounds))
