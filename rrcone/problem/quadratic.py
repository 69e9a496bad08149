"""Quadratics on a ball times a polyhedron, in the coordinates ``z = (u, w, 1)``."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rrcone.arrays import Array
from rrcone.problem.problem import Problem
from rrcone.problem.region import Region
from rrcone.problem.sets import Ellipsoid


def quadratic_matrix(a: Array, b: Array, c: float) -> Array:
    """Return the symmetric matrix of ``vᵀAv + 2bᵀv + c`` as a form in ``(v, 1)``."""
    return np.block([[(a + a.T) / 2, b[:, None]], [b[None, :], np.full((1, 1), c)]])


@dataclass(frozen=True, eq=False)
class Domain:
    """The homogenised set ``{z : ‖u‖ ≤ z_last, p_iᵀz ≥ 0}``, with ``v = origin + Hw``.

    Attributes
    ----------
    ball
        ``k``, the length of ``u``.
    embedding
        Maps ``z`` to ``(u, v, 1)``.
    slacks
        The rows ``p_i``: ``p_0 = (0, 0, 1)``, then one for each of the region's inequalities.
    box
        Rows that give ``v − low`` and ``high − v`` for each variable with both ends finite, and
        zero for the others.
    """

    ball: int
    embedding: sparse.csr_array
    slacks: sparse.csr_array
    box: tuple[sparse.csr_array, sparse.csr_array]

    @classmethod
    def of(cls, region: Region, ball: int) -> "Domain":
        origin, basis = region.chart
        affine = sparse.block_array(
            [[basis, sparse.csr_array(origin[:, None])], [None, sparse.eye_array(1)]], format="csr"
        )
        embedding = sparse.block_diag([sparse.eye_array(ball), affine], format="csr")
        v, one = embedding[ball:-1], embedding[[-1]]

        def slack(rows: sparse.csr_array, sides: Array) -> sparse.csr_array:
            return sparse.csr_array(sides[:, None]) @ one - rows @ v

        finite = np.isfinite(region.box).all(axis=0)
        low, high = np.where(finite, region.box, 0.0)
        pick = sparse.diags_array(finite.astype(float), format="csr")
        slacks = sparse.vstack([one, slack(*region.inequalities)], format="csr")
        return cls(ball, embedding, slacks, (slack(-pick, -low), slack(pick, high)))

    @property
    def order(self) -> int:
        """The length of ``z``."""
        return int(self.embedding.shape[1])

    def reduce(self, matrix: Array) -> Array:
        """Apply ``Λ``: restrict a form in ``(u, v, 1)`` to the equalities, by congruence."""
        return np.asarray(self.embedding.T @ (self.embedding.T @ matrix).T)


def shortfall_matrix(problem: Problem, x: Array, share: float = 1.0) -> Array:
    """Return the matrix of ``score_μ(x) − share · score_μ(y)`` in ``(u, y, 1)``, with ``y`` lifted.

    Here ``μ = μ̄ + Mu``, and the score is a utility or a return.
    """
    ellipsoid, region = problem.uncertainty, problem.region
    assert isinstance(ellipsoid, Ellipsoid)
    n, k = ellipsoid.factor.shape
    a = np.zeros((k + region.size, k + region.size))
    a[k : k + n, :k] = -share * ellipsoid.factor
    a[k : k + n, k : k + n] = share * problem.penalty * ellipsoid.covariance
    b = np.concatenate([x @ ellipsoid.factor, -share * problem.return_row(ellipsoid.center)]) / 2
    own = problem.score(x, ellipsoid.center, ellipsoid.covariance)
    return quadratic_matrix(a, b, own + share * region.cost_offset)
