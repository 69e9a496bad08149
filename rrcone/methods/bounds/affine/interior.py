"""A primal-dual interior-point method for the affine `Program`.

Each step eliminates every coordinate's local variables. What is left is a system in the prices and
the moment matrix of ``u``, whose blocks are sums of Kronecker products and so take a few matrix
products: ``O(n·k²·(p + k)²)`` in all, for ``k`` signals and ``p`` rows.
"""

from collections.abc import Iterator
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
            (local, shared), step, slacks, duals = _Newton(program, point).step()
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
    """The Newton system at one point, factored.

    Attributes
    ----------
    moments, rules
        The multiplier of the shared matrix, and the ``(N, B, K)`` rules that the step is about.
    inverses, couplings
        For each coordinate: its block's inverse, and how its variables answer a move of its ports.
    """

    def __init__(self, program: Program, point: Iterate) -> None:
        self.program, self.moments, order = program, point.duals[-1], program.order
        lorentz, sags, grams, last = zip(point.slacks, point.duals, strict=True)
        self.pairs = [Lorentz(*lorentz), Orthant(*sags), Semidefinite(*grams)]
        self.pairs.append(Semidefinite(*last, weight=_WEIGHT))
        # The rules that the variables imply swing wildly where C is small. The step linearises
        # about those of the multipliers, which are the moments of λ and u, and do not.
        implied, give = program.rules(point.local)
        products = point.duals[0].T.reshape(implied.shape)
        self.rules = products @ np.linalg.inv(self.moments[:order, :order])
        matrix = program.base + np.tensordot(point.shared, program.frames, 1)
        self.residual = matrix - program.quadratic(point.local, implied) - point.slacks[-1]
        self.local_pull = -program.gradient(self.moments, self.rules, implied - self.rules)
        self.shared_pull = np.tensordot(program.frames, self.moments) - program.objective

        size, width = point.local.shape
        self.inverses = np.empty((size, width, width))
        self.couplings = np.empty((size, width, program.ports.shape[2]))
        self.root = np.linalg.inv(self.pairs[-1].inverse)
        self.scaling = self.root @ self.root.T
        # The Schur complement: in the shared variables, in the moments, and between the two.
        self._prices, self._mixed = np.zeros((len(point.shared),) * 2), program.frames.copy()
        self._moments = self.scaling[:, None, :, None] * self.scaling[:, None]
        step = _CHUNK // max(width, len(program.grid.rows) // 3) ** 2 + 1
        for some in (slice(first, first + step) for first in range(0, size, step)):
            # A move of c acts on the rule as one of V does, by these columns.
            alike = np.moveaxis(program.edges @ self.rules[some, None], 1, -1)
            alike = alike.reshape(len(alike), program.split, -1)
            self._add_prices(some, self._invert(some, give[some], alike))
            self._add_moments(some, alike)
        # A symmetric matrix is held as an upper triangle, to which its transpose is added.
        self.upper = i, j = np.triu_indices(len(matrix))
        mixed, corner = self._mixed + self._mixed.mT, self._moments + self._moments.mT
        mixed, corner = mixed[:, i, j], (corner[i, j] + corner[j, i])[:, i, j]
        system = np.block([[self._prices, -mixed], [-mixed.T, -corner]])
        system.flat[:: len(system) + 1] *= 1 + _DEPENDENT
        self.lu = lapack.dgetrf(system)[:2]

    def _invert(self, some: slice, give: Array, alike: Array) -> Array:
        """Invert some coordinates' blocks, and return what that leaves in their ports."""
        program, (size, count, order) = self.program, self.rules[some].shape
        split, ports, (lorentz, sags, grams, _) = program.split, program.ports[some], self.pairs
        cones = np.moveaxis(lorentz.inverse, 2, 0).reshape(-1, count, order, order)[some]
        cones, weights, roots = cones @ cones, sags.inverse[some] ** 2, grams.inverse[some, None]
        barrier = (roots @ program.grams @ roots.mT).reshape(size, len(program.grams), -1)
        bend = give[:, :, None, :, None] * self.moments[:order, None, :order]
        cross = bend.reshape(size, split, split) @ alike
        for b in range(count):
            bend[:, b, :, b] += cones[:, b]
        corner = alike.mT @ cross + barrier @ barrier.mT
        corner[:, range(count - 1), range(count - 1)] += weights
        blocks = np.block([[bend.reshape(size, split, split), cross], [cross.mT, corner]])
        self.inverses[some] = np.linalg.inv(blocks)

        forces = cones @ ports[:, :split].reshape(size, count, order, -1)
        forces = np.hstack([forces.reshape(size, split, -1), weights[..., None] * ports[:, split:]])
        self.couplings[some] = self.inverses[some, :, : ports.shape[1]] @ forces
        return np.asarray(forces.mT @ (ports - self.couplings[some, : ports.shape[1]]))

    def _add_prices(self, some: slice, left: Array) -> None:
        """Sum over coordinates. The rows' part is ``Σ (column·columnᵀ) ⊗ left``."""
        order, priced = self.program.order, self.program.priced
        rows, common = self.program.grid.rows[:, some], slice(priced, -2)
        products = np.tensordot(rows[:, None] * rows, left[:, :order, :order], 1)
        self._prices[:priced, :priced] += products.transpose(0, 2, 1, 3).reshape(priced, priced)
        between = np.tensordot(rows, left[:, :order, order:], 1).reshape(priced, -1)
        self._prices[:priced, common] += between
        self._prices[common, :priced] += between.T
        self._prices[common, common] += left[:, order:, order:].sum(axis=0)

    def _add_moments(self, some: slice, alike: Array) -> None:
        """Sum how the coordinates' quadratics answer the prices, and the moments."""
        program, rules, rows = self.program, self.rules[some], self.program.grid.rows[:, some]
        (size, count, order), split, priced = rules.shape, program.split, program.priced

        def in_functions(moves: Array) -> Array:
            return moves[:, :split] + alike @ moves[:, split:] / 2

        moves = in_functions(self.couplings[some]).reshape(size, count, order, -1)
        own = np.tensordot(rows, rules.mT @ moves[..., :order].reshape(size, count, -1), 1)
        own = np.moveaxis(own.reshape(len(rows), order, order, order), 3, 1)
        common = np.tensordot(moves[..., order:], rules, ((0, 1),) * 2)
        self._mixed[:priced, :order, :order] += own.reshape(priced, order, order)
        self._mixed[priced:-2, :order, :order] += common.transpose(1, 0, 2)

        inverse = in_functions(in_functions(self.inverses[some]).mT)
        inverse = inverse.reshape(size, count, order, count, order).transpose(0, 1, 3, 2, 4)
        pairs = rules[:, :, None, :, None] * rules[:, None, :, None]
        corner = np.tensordot(pairs, inverse, ((0, 1, 2),) * 2).transpose(0, 2, 1, 3)
        self._moments[:order, :order, :order, :order] += corner

    def step(self) -> mehrotra.Step[tuple[Array, Array]]:
        return mehrotra.step(self.pairs, self.solve, bold=True)

    def solve(self, targets: list[Array]) -> tuple[tuple[Array, Array], list[Array]]:
        """Return the direction whose scaled slacks and multipliers sum to these targets."""
        program, (i, j), count = self.program, self.upper, len(self.shared_pull)
        aims = [pair.moved(target) for pair, target in zip(self.pairs[:-1], targets, strict=False)]
        local, shared = program.forces(aims)
        local += self.local_pull
        shared += self.shared_pull - program.gathered((local[:, None] @ self.couplings)[:, 0])
        free, aim = np.vecdot(self.inverses, local[:, None]), self.root @ targets[-1] @ self.root.T
        matrix = self.residual - aim - program.quadratic(free, self.rules)
        found = lapack.dgetrs(*self.lu, np.append(shared, 2 * matrix[i, j]))[0]
        shared, moments = found[:count], np.zeros(matrix.shape)
        moments[i, j] = found[count:]
        moments = moments + moments.T
        local = free - np.vecdot(self.couplings, program.spread(shared)[:, None])
        local -= np.vecdot(self.inverses, program.gradient(moments, self.rules)[:, None])
        slack = aim - self.scaling @ moments @ self.scaling
        return (local, shared), [*program.cones(local, shared, False), slack]
