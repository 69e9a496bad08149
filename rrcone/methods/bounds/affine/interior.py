"""A primal-dual interior-point method for the affine `Program`.

Each step eliminates every coordinate's local variables. What is left is a system in the prices and
the moment matrix of ``u``, whose blocks are sums of Kronecker products and so take a few matrix
products: ``O(n·k²·(p + k)²)`` in all, for ``k`` signals and ``p`` rows.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT
from rrcone.methods.bounds.affine.program import Program
from rrcone.methods.kernels import mehrotra
from rrcone.methods.kernels.scaling import Lorentz, Orthant, Semidefinite

_STEPS = 40
# Beside thousands of local cones, the one shared matrix would be pressed against its boundary.
_WEIGHT = 50
# The most numbers in the local blocks that are eliminated together.
_CHUNK = 500_000
# This share is added to the diagonal, so that rows may depend on each other.
_DEPENDENT = 1e-13


class Iterate(NamedTuple):
    """The variables; the cones' slacks and multipliers, with the shared matrix last; their gap."""

    local: Array
    shared: Array
    slacks: list[Array]
    duals: list[Array]
    gap: float


def iterates(program: Program, scalars: Array, size: float) -> Iterator[Iterate]:
    """Yield iterates, from a guess of the scalars and of the bound's size, until round-off wins.

    All meet the local cones, so each gives a proof.
    """
    point = _start(program, scalars, size)
    for _ in range(_STEPS):
        try:
            system = _Newton(program, point)
            (local, shared), step, slacks, duals = mehrotra.step(system.pairs, system.solve, True)
        except np.linalg.LinAlgError:
            return
        if not np.isfinite(gap := float(sum(map(np.vdot, slacks, duals)))):
            return
        point = Iterate(
            point.local + step * local, point.shared + step * shared, slacks, duals, gap
        )
        yield point


def _start(program: Program, scalars: Array, size: float) -> Iterate:
    """Return a point well inside the local cones, near their central path."""
    split, order, count = program.split, program.order, program.count
    shared = np.zeros(len(program.objective))
    shared[program.scalars], shared[-2:] = scalars, size
    floors = program.floors - np.vecdot(program.ports, program.spread(shared)[:, None])
    values, sags = floors[:, :split].reshape(-1, count, order), np.maximum(floors[:, split:], 0.0)
    room = np.linalg.norm(values - values.mean(axis=1, keepdims=True), axis=2).max(axis=1)
    room = (room + room.mean() + FLAT)[:, None]
    values[..., 0] += room
    # Points that are orthogonal steps apart have the distances of a path.
    along = np.cumsum(np.hstack([0 * room, sags + room]), axis=1)
    squares = np.tensordot(np.abs(along[:, None] - along[..., None]), program.edges, ((1, 2),) * 2)
    local = np.hstack([values.reshape(len(room), -1), squares / 2])
    (lorentz, linear, grams), mu = program.cones(local, shared), float(room.mean()) / count
    moments = np.diag([1.0, *[1 / order] * (len(program.base) - 1)])
    duals = [lorentz / lorentz[0] / count, mu / linear, mu * np.linalg.inv(grams), moments]
    slacks = [lorentz, linear, grams, _WEIGHT * mu * np.linalg.inv(moments)]
    return Iterate(local, shared, slacks, duals, np.inf)


class _Newton:
    """The Newton system at one point, factored."""

    def __init__(self, program: Program, point: Iterate) -> None:
        self.program, self.moments, order = program, point.duals[-1], program.order
        kinds = Lorentz, Orthant, Semidefinite, partial(Semidefinite, weight=_WEIGHT)
        self.pairs = [
            kind(s, z) for kind, s, z in zip(kinds, point.slacks, point.duals, strict=True)
        ]
        # The rules that the variables imply swing wildly where C is small. The step linearises
        # about those of the multipliers, which are the moments of λ and u, and do not.
        implied, give = program.rules(point.local)
        self.rules = point.duals[0].T.reshape(implied.shape) @ np.linalg.inv(
            self.moments[:order, :order]
        )
        matrix = program.base + np.tensordot(point.shared, program.frames, 1)
        self.residual = matrix - program.quadratic(point.local, implied) - point.slacks[-1]
        self.local_pull = -program.gradient(self.moments, self.rules, implied - self.rules)
        self.shared_pull = np.tensordot(program.frames, self.moments) - program.objective

        (size, width), ports = point.local.shape, program.ports.shape[2]
        self.inverses, self.couplings = (
            np.empty((size, width, width)),
            np.empty((size, width, ports)),
        )
        shared, whole = len(program.objective), len(matrix)
        self._prices = np.zeros((shared, shared))
        self._mixed, self._moments = program.frames.copy(), np.zeros((whole,) * 4)
        for first in range(0, size, step := _CHUNK // width**2 + 1):
            self._eliminate(slice(first, first + step), give)
        self.root = np.linalg.inv(self.pairs[-1].inverse)
        square = self.root @ self.root.T
        self._moments += square[:, None, :, None] * square[:, None]
        # A symmetric matrix is held as its upper triangle, and its own transpose is added.
        self.upper = i, j = np.triu_indices(whole)
        mixed, corner = self._mixed + self._mixed.mT, self._moments + self._moments.mT
        mixed, corner = mixed[:, i, j], (corner[i, j] + corner[j, i])[:, i, j]
        system = np.block([[self._prices, -mixed], [-mixed.T, -corner]])
        system.flat[:: len(system) + 1] *= 1 + _DEPENDENT
        self.lu = lapack.dgetrf(system)[:2]

    def _eliminate(self, some: slice, give: Array) -> None:
        """Invert some coordinates' blocks, and add what they leave to the shared system."""
        program, rules, give = self.program, self.rules[some], give[some]
        (size, count, order), split, (lorentz, sags, grams, _) = (
            rules.shape,
            program.split,
            self.pairs,
        )
        cones = np.moveaxis(lorentz.inverse, 2, 0).reshape(-1, count, order, order)[some]
        cones, sags, ports = cones @ cones, sags.inverse[some] ** 2, program.ports[some]
        # A move of c acts on the rule as one of V does, by these columns.
        alike = np.moveaxis(program.edges @ rules[:, None], 1, -1).reshape(size, split, -1)
        scaled = grams.inverse[some, None] @ program.grams @ grams.inverse[some, None].mT
        scaled = scaled.reshape(size, len(program.grams), -1)

        bend = give[:, :, None, :, None] * self.moments[:order, None, :order]
        blocks, cross = (
            np.empty(self.inverses[some].shape),
            bend.reshape(size, split, split) @ alike,
        )
        for b in range(count):
            bend[:, b, :, b] += cones[:, b]
        blocks[:, :split, :split] = bend.reshape(size, split, split)
        blocks[:, :split, split:], blocks[:, split:, :split] = cross, cross.mT
        blocks[:, split:, split:] = alike.mT @ cross + scaled @ scaled.mT
        np.einsum("naa->na", blocks)[:, split : split + count - 1] += sags
        inverse = self.inverses[some] = np.linalg.inv(blocks)

        used = ports.shape[1]
        weighted = (cones @ ports[:, :split].reshape(size, count, order, -1)).reshape(
            size, split, -1
        )
        weighted = np.hstack([weighted, sags[..., None] * ports[:, split:]])
        moves = self.couplings[some] = inverse[..., :used] @ weighted
        left = weighted.mT @ (ports - moves[:, :used])
        rows, priced, common = program.grid.rows[:, some], program.priced, slice(program.priced, -2)
        products = np.tensordot(rows[:, None] * rows, left[:, :order, :order], 1)
        self._prices[:priced, :priced] += products.transpose(0, 2, 1, 3).reshape(priced, priced)
        between = np.tensordot(rows, left[:, :order, order:], 1).reshape(priced, -1)
        self._prices[:priced, common] += between
        self._prices[common, :priced] += between.T
        self._prices[common, common] += left[:, order:, order:].sum(axis=0)

        moves = (moves[:, :split] + alike @ moves[:, split:] / 2).reshape(size, count, order, -1)
        own = rules.mT @ moves[..., :order].reshape(size, count, -1)
        own = np.tensordot(rows, own, 1).reshape(len(rows), order, order, order)
        self._mixed[:priced, :order, :order] += np.moveaxis(own, 3, 1).reshape(priced, order, order)
        self._mixed[common, :order, :order] += np.tensordot(
            moves[..., order:], rules, ((0, 1),) * 2
        ).transpose(1, 0, 2)

        inverse = inverse[:, :split] + alike @ inverse[:, split:] / 2
        inverse = inverse[..., :split] + inverse[..., split:] @ alike.mT / 2
        inverse = inverse.reshape(size, count, order, count, order).transpose(0, 1, 3, 2, 4)
        pairs = rules[:, :, None, :, None] * rules[:, None, :, None]
        corner = np.tensordot(pairs, inverse, ((0, 1, 2),) * 2).transpose(0, 2, 1, 3)
        self._moments[:order, :order, :order, :order] += corner

    def solve(self, targets: list[Array]) -> tuple[tuple[Array, Array], list[Array]]:
        """Return the direction whose scaled slacks and multipliers sum to these targets."""
        program, (i, j), count = self.program, self.upper, len(self.shared_pull)
        local, shared = program.forces(
            [p.moved(t) for p, t in zip(self.pairs[:-1], targets, strict=False)]
        )
        local += self.local_pull
        shared += self.shared_pull - program.gathered((local[:, None] @ self.couplings)[:, 0])
        free = np.vecdot(self.inverses, local[:, None])
        aim = self.root @ targets[-1] @ self.root.T
        matrix = self.residual - aim - program.quadratic(free, self.rules)
        found = lapack.dgetrs(*self.lu, np.append(shared, 2 * matrix[i, j]))[0]
        shared, moments = found[:count], np.zeros(matrix.shape)
        moments[i, j] = found[count:]
        moments += moments.T.copy()
        local = free - np.vecdot(self.couplings, program.spread(shared)[:, None])
        local -= np.vecdot(self.inverses, program.gradient(moments, self.rules)[:, None])
        square = self.root @ self.root.T
        return (local, shared), [
            *program.cones(local, shared, False),
            aim - square @ moments @ square,
        ]
