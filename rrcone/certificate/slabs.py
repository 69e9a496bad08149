"""ARRP's upper bound, proved on each of a few parallel slices of the rivals."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.certificate.inner import Multipliers, proved_corner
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
        if (
            not (problem.uncertainty.round and problem.reward)
            or problem.scaled
            or problem.rivals is not None
        ):
            return math.inf
        problem = problem.dense
        whole = rival_domain(problem)
        box = whole.region.box
        claim, k = whole.reduce(shortfall_matrix(problem, weights)), whole.ball
        affine = whole.embedding[k:, k:].toarray()
        # Neighbours share one computed face, so no round-off can open a gap between them.
        cuts = [np.pad(np.r_[-self.normal, level] @ affine, (k, 0)) for level in self.levels]
        bounds = []
        for i, multipliers, triangles in zip(
            range(len(cuts) + 1), self.multipliers, self.triangles, strict=True
        ):
            faces = [-cut for cut in cuts[max(i - 1, 0) : i]] + cuts[i : i + 1]
            slacks = sparse.csr_array(np.reshape(faces, (len(faces), whole.order)))
            domain = replace(whole, slacks=sparse.vstack([whole.slacks, slacks], format="csr"))
            matrix = claim - multipliers.matrix(domain)
            sizes = np.abs(claim) + multipliers.magnitudes(domain)
            if triangles is not None:
                matrix[k:, k:] -= triangles.matrix(affine[:-1], box)
                sizes[k:, k:] += triangles.matrix(affine[:-1], box, cancel=False)
            bounds.append(proved_corner(problem, weights, matrix, sizes))
        return float(np.max(bounds))
