"""Quadratics on a ball times a polyhedron, in the coordinates ``z = (u, w, 1)``."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array, Indices
from rrcone.problem.polyhedron import Polyhedron


def quadratic_matrix(a: Array, b: Array, c: float) -> Array:
    """Return the symmetric matrix of ``vᵀAv + 2bᵀv + c`` as a form in ``(v, 1)``."""
    return np.block([[(a + a.T) / 2, b[:, None]], [b[None, :], np.full((1, 1), c)]])


@dataclass(frozen=True, eq=False)
class Domain:
    """The homogenised set ``{z : ‖u‖ ≤ z_last, p_iᵀz ≥ 0}``, with ``v = origin + Hw``.

    The rival's part of ``z`` is ``t = (w, 1)``.

    Attributes
    ----------
    region
        Where ``v`` lies.
    ball
        ``k``, the length of ``u``; 0 if ``u`` lies in a cube, whose faces are then slacks.
    embedding
        Maps ``z`` to ``(u, v, 1)``.
    slacks
        The rows ``p_i``: ``p_0 = (0, 0, 1)``, then one for each of the region's inequalities.
    box
        Rows that give ``v − low`` and ``high − v`` for each variable with both ends finite, and
        zero for the others.
    cones
        Further limits: each matrix maps the set into a Lorentz cone.
    forms
        Further quadratics that are nonnegative on the set. The first are those of ``cones``.
    """

    region: Polyhedron
    ball: int
    embedding: sparse.csr_array
    slacks: sparse.csr_array
    box: tuple[sparse.csr_array, sparse.csr_array]
    cones: tuple[sparse.csr_array, ...] = ()
    forms: tuple[sparse.csr_array, ...] = ()

    @classmethod
    def of(cls, region: Polyhedron, ball: int) -> "Domain":
        (origin, basis), (rows, sides) = region.chart, region.inequalities
        v, one = np.column_stack([basis.toarray(), origin]), np.eye(1, basis.shape[1] + 1)[:, ::-1]
        finite = np.isfinite(region.box).all(axis=0)
        (low, high), boxed = np.where(finite, region.box, 0.0)[..., None], v * np.c_[finite]

        def after_u(part: Array) -> sparse.csr_array:
            kept, shape = sparse.csr_array(part), (len(part), ball + part.shape[1])
            return sparse.csr_array((kept.data, kept.indices + ball, kept.indptr), shape=shape)

        embedding = sparse.eye_array(ball, ball + one.size, format="csr")
        embedding = sparse.vstack([embedding, after_u(np.vstack([v, one]))], format="csr")
        slacks = after_u(np.vstack([one, sides[:, None] * one - rows @ v]))
        box = after_u(boxed - low * one), after_u(high * one - boxed)
        return cls(region, ball, embedding, slacks, box)

    @property
    def order(self) -> int:
        """The length of ``z``."""
        return int(self.embedding.shape[1])

    @property
    def ball_rows(self) -> sparse.csr_array:
        """The map from ``z`` to ``(z_last, u)``, which lies in a Lorentz cone."""
        return sparse.eye_array(self.order, format="csr")[np.arange(-1, self.ball)]

    @cached_property
    def variables(self) -> Array:
        """Row ``j`` times ``t`` is ``v_j``."""
        return np.asarray(self.embedding.toarray()[self.ball : -1, self.ball :])

    @cached_property
    def planes(self) -> Array:
        """The `slacks`, as dense rows that multiply ``t``."""
        return np.asarray(self.slacks.toarray()[:, self.ball :])

    @cached_property
    def limits(self) -> list[Array]:
        """The `cones`, likewise."""
        return [cone.toarray()[:, self.ball :] for cone in self.cones]

    @cached_property
    def bounded(self) -> tuple[Indices, Indices]:
        """The variables with a lower bound and those with an upper one, in their slacks' order."""
        region = self.region
        return np.flatnonzero(region.lower > -np.inf), np.flatnonzero(region.upper < np.inf)

    @cached_property
    def free(self) -> Indices:
        """The variables that are ``w``: ``v[free] = w``."""
        alone = np.count_nonzero(self.variables, axis=1) == 1
        return np.asarray(np.argmax((self.variables[:, :-1] == 1) & alone[:, None], axis=0))

    def coordinates(self, points: Array) -> Array:
        """Return ``t`` for each row ``v``."""
        return np.column_stack([points[:, self.free], np.ones(len(points))])

    def prices(self, gradient: Array, multipliers: Array) -> Array:
        """Return the reduced cost of each inequality, given multipliers for ``A`` and ``G``."""
        region, (floored, capped) = self.region, self.bounded
        reduced = gradient - np.vstack([region.A, region.G]).T @ multipliers
        return np.concatenate([-reduced[floored], reduced[capped], multipliers[len(region.b) :]])

    def within(self, part: Polyhedron) -> "Domain":
        """Return the domain of a `Polyhedron.cut` of the region. Its slacks come last."""
        faces = np.column_stack([-part.G, part.g])[len(self.region.g) :]
        if not len(faces):
            return self
        slacks = sparse.csr_array(faces) @ self.embedding[self.ball :]
        return replace(self, region=part, slacks=sparse.vstack([self.slacks, slacks], "csr"))

    def cubed(self) -> "Domain":
        """Return the domain with ``−1 ≤ u_j ≤ 1`` in place of the ball."""
        ones, u = self.ball_rows[np.zeros(self.ball, dtype=int)], self.ball_rows[1:]
        below = sparse.vstack([self.box[0], ones + u], format="csr")
        above = sparse.vstack([self.box[1], ones - u], format="csr")
        slacks = sparse.vstack([self.slacks, ones + u, ones - u], format="csr")
        return replace(self, ball=0, slacks=slacks, box=(below, above))

    def limited(self, cones: Sequence[Array], forms: Sequence[sparse.csr_array]) -> "Domain":
        """Return the part of the domain within these cones and forms, given in ``(u, v, 1)``."""
        maps = tuple(sparse.csr_array(rows @ self.embedding) for rows in cones)
        reduced = (sparse.csr_array(self.embedding.T @ form @ self.embedding) for form in forms)
        return replace(self, cones=maps, forms=(*map(lorentz_form, maps), *reduced))

    def multiplied(self, left: sparse.csr_array, right: sparse.csr_array) -> "Domain":
        """Return the domain with a form for each product of two rows, given in ``(u, v, 1)``."""
        forms, shape = list(self.forms), (self.order, self.order)
        sides = ((rows @ self.embedding).toarray() for rows in (left, right))
        for a, b in zip(*sides, strict=True):
            i, j = (at.ravel() for at in np.meshgrid(np.flatnonzero(a), np.flatnonzero(b)))
            both = np.concatenate([i, j]), np.concatenate([j, i])
            forms.append(sparse.csr_array((np.tile(a[i] * b[j] / 2, 2), both), shape=shape))
        return replace(self, forms=tuple(forms))

    def touched(self, normals: Sequence[Array]) -> "Domain":
        """Return the same set with a slack for each tangent plane of its cones.

        The slacks are redundant, but their products with the ball are not.
        """
        planes = [self.slacks]
        for cone, rows in zip(self.cones, normals, strict=False):
            heads = np.linalg.norm(rows, axis=1, keepdims=True)
            planes.append(sparse.csr_array(np.hstack([heads, -rows]) @ cone))
        return replace(self, slacks=sparse.vstack(planes, format="csr")) if normals else self

    def reduce(self, matrix: Array) -> Array:
        """Apply ``Λ``: restrict a form in ``(u, v, 1)`` to the equalities, by congruence."""
        return np.asarray(self.embedding.T @ (self.embedding.T @ matrix).T)


def lorentz_form(rows: sparse.csr_array) -> sparse.csr_array:
    """Return the matrix of ``a₀² − ‖a₁…‖²``, where ``a = rows @ z``."""
    dense = rows.toarray()
    return sparse.csr_array(np.outer(dense[0], dense[0]) - dense[1:].T @ dense[1:])
