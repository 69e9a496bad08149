"""A primal-dual interior-point method for convex programs in which few things couple the assets.

Each coordinate has a few *local* variables, and sees the *shared* variables through a few *links*.
Its inequalities and cones involve nothing else. Dense *rows* sum over the local variables.
Eliminating the local variables, for all coordinates at once, leaves a system in the shared
variables and the rows' multipliers, so a step costs ``O(n·k²)`` for ``k`` of those.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import lapack

from rrcone.base.arrays import Array, Mask
from rrcone.methods.separable.scaling import Lorentz, Orthant

_STEPS = 80
_INSIDE = 0.98


@dataclass(eq=False)
class Point:
    """The variables, and the multipliers of the inequalities, the cones and the rows."""

    local: Array
    shared: Array
    bounds: Array
    cones: Array
    rows: Array
    gap: float = np.inf
    error: float = np.inf


@dataclass(eq=False)
class Expansion:
    """A program near a point. Derivatives are in a coordinate's local variables, then its links.

    Attributes
    ----------
    gradient, shared_gradient, hessian
        The objective's gradient, and the Hessian of the Lagrangian.
    bounds, cones, rows
        Values that must be nonnegative; lie in Lorentz cones; and be nonnegative or zero.
    row_slopes, row_shared
        A local variable, a first row, and that variable's coefficients in the rows from there on.
        For all the rows, the coefficients of the shared variables.
    """

    gradient: Array
    shared_gradient: Array
    hessian: Array
    bounds: Array
    bound_slopes: Array
    cones: Array
    cone_slopes: Array
    rows: Array
    row_slopes: list[tuple[int, int, Array]]
    row_shared: Array


class Program(Protocol):
    """Link ``k`` is ``links[k].T`` times the next ``len(links[k])`` shared variables."""

    links: list[Array]
    equal: Mask

    def expand(self, point: Point) -> Expansion: ...


def path(program: Program, start: Point, gap: float) -> Iterator[Point]:
    """Yield the iterates of Mehrotra's method, until it breaks down or has taken too many.

    The variables of ``start`` must be strictly inside its inequalities, though not its cones or
    rows. The multipliers start at the centre that has about this duality ``gap``.
    """
    point, unequal, here = start, ~program.equal, program.expand(start)
    slacks = [here.bounds, here.cones.copy(), np.maximum(here.rows[unequal], 0.1)]
    slacks[1][0] = np.maximum(slacks[1][0], 1.5 * np.hypot(*slacks[1][1:]))
    centre = gap / (here.bounds.size + here.cones[0].size + unequal.sum())
    mirrored = slacks[1] * np.reshape([1.0, -1.0, -1.0], (3, 1, 1))
    point.bounds, point.rows[unequal] = centre / slacks[0], centre / slacks[2]
    point.cones = centre * mirrored / (mirrored * slacks[1]).sum(axis=0)
    for _ in range(_STEPS):
        point, slacks = _step(program, point, here, slacks)
        here = program.expand(point)
        duals = point.bounds, point.cones, point.rows[unequal]
        point.gap = sum(float(np.vdot(s, z)) for s, z in zip(slacks, duals, strict=True))
        # Curved cones and rows leave their slacks behind, which makes the gap look too small.
        point.gap += np.abs(((here.cones - slacks[1]) * point.cones).sum(axis=0)).sum()
        point.error = np.where(unequal, -here.rows, np.abs(here.rows)).max(initial=0.0)
        if not np.isfinite(point.gap + point.error):
            return
        yield point


def _step(
    program: Program, point: Point, here: Expansion, slacks: list[Array]
) -> tuple[Point, list[Array]]:
    unequal = ~program.equal
    pairs = (
        Orthant(slacks[0], point.bounds),
        Lorentz(slacks[1], point.cones),
        Orthant(slacks[2], point.rows[unequal]),
    )
    system = _Newton(program, point, here, pairs)
    gap, degree = sum(np.vdot(p.s, p.z) for p in pairs), sum(p.degree for p in pairs)

    def longest(ds: list[Array], dz: list[Array]) -> float:
        return 1 / max(
            1e-9, *(p.speed(d) for ds_ in (ds, dz) for p, d in zip(pairs, ds_, strict=True))
        )

    _, ds, dz = system.direction([-p.point for p in pairs])
    reach = min(1.0, longest(ds, dz))
    centre = max((1 - reach) ** 2, 1e-3) * gap / degree
    targets = [p.target(centre, reach * a, b) for p, a, b in zip(pairs, ds, dz, strict=True)]
    move, ds, dz = system.direction(targets)
    step = min(1.0, _INSIDE * longest(ds, dz))
    slacks = [s + step * d for s, d in zip(slacks, system.slack_moves, strict=True)]
    after = Point(
        point.local + step * move[0],
        point.shared + step * move[1],
        point.bounds + step * pairs[0].scaled(dz[0]),
        point.cones + step * pairs[1].scaled(dz[1]),
        point.rows + step * move[2],
    )
    return after, slacks


class _Newton:
    """The Newton system at one point, factored."""

    def __init__(
        self, program: Program, point: Point, here: Expansion, pairs: tuple[Orthant, ...]
    ) -> None:
        self.here, self.pairs, self.unequal = here, pairs, ~program.equal
        self.locals, self.shared = len(point.local), len(point.shared)
        width, size = here.gradient.shape
        self.residuals = [here.bounds - pairs[0].s, here.cones - pairs[1].s, here.rows.copy()]
        self.residuals[2][self.unequal] -= pairs[2].s
        self.slopes = np.concatenate(
            [
                here.bound_slopes * pairs[0].inverse[:, None],
                np.einsum("abpn,bpdn->apdn", pairs[1].inverse, here.cone_slopes).reshape(
                    -1, width, size
                ),
            ]
        )
        # A group of rows is one more link, to its multipliers, so the two are treated alike.
        self.channels = [*program.links, *(slopes for _, _, slopes in here.row_slopes)]
        edges = np.cumsum([0, *map(len, program.links)]).tolist()[:-1]
        edges += [self.shared + first for _, first, _ in here.row_slopes]
        self.spans = [slice(e, e + len(c)) for e, c in zip(edges, self.channels, strict=True)]
        blocks = np.zeros((self.locals + len(self.channels),) * 2 + (size,))
        blocks[:width, :width] = here.hessian + np.einsum("kan,kbn->abn", self.slopes, self.slopes)
        self.pull = np.zeros((len(blocks), size))
        self.pull[:width] = -here.gradient
        for k, (variable, first, slopes) in enumerate(here.row_slopes):
            blocks[variable, width + k] = 1.0
            self.pull[variable] += point.rows[first : first + len(slopes)] @ slopes
        self.shared_pull = point.rows @ here.row_shared - here.shared_gradient
        self._factor(blocks)

    def _factor(self, blocks: Array) -> None:
        """Eliminate the local variables in the upper triangles, and factor what is left."""
        self.pivots, self.factors = [], []
        for k in range(self.locals):
            # Round-off can cancel a pivot, which is positive in exact arithmetic.
            pivot = np.maximum(blocks[k, k], 1e-30)
            factor = blocks[k, k + 1 :] / pivot
            for j in range(k + 1, len(blocks)):
                blocks[j, j:] -= blocks[k, j] * factor[j - k - 1 :]
            self.pivots.append(pivot)
            self.factors.append(factor)
        here, order = self.here, self.shared + len(self.unequal)
        matrix, rest = np.zeros((order, order)), blocks[self.locals :, self.locals :]
        for a, (first, rows) in enumerate(zip(self.channels, self.spans, strict=True)):
            for b in range(a, len(self.channels)):
                second = self.channels[b]
                part = (
                    first * rest[a, b] @ second.T
                    if len(first) <= len(second)
                    else first @ (second * rest[a, b]).T
                )
                matrix[rows, self.spans[b]] += part
                if b > a:
                    matrix[self.spans[b], rows] += part.T
        matrix[self.shared :, : self.shared] += here.row_shared
        matrix[: self.shared, self.shared :] += here.row_shared.T
        at = self.shared + np.flatnonzero(self.unequal)
        matrix[at, at] -= self.pairs[2].s / self.pairs[2].z
        # The shift lets rows depend on each other.
        diagonal = np.arange(order)
        matrix[diagonal, diagonal] += np.where(diagonal < self.shared, 1, -1) * (
            1e-13 * np.abs(matrix[diagonal, diagonal]) + 1e-18
        )
        self.lu = lapack.dgetrf(matrix)[:2] if order else None

    def direction(self, targets: list[Array]) -> tuple[list[Array], list[Array], list[Array]]:
        """Return the moves of the variables and the rows' multipliers, and the scaled moves."""
        here, pairs, residuals = self.here, self.pairs, self.residuals
        width, size = here.gradient.shape
        aims = [
            (p.point + t - p.scaled(r)).reshape(-1, size)
            for p, t, r in zip(pairs[:2], targets, residuals, strict=False)
        ]
        right = self.pull.copy()
        right[:width] += np.einsum("kan,kn->an", self.slopes, np.concatenate(aims))
        for k, factor in enumerate(self.factors):
            right[k + 1 :] -= factor * right[k]
        total = np.concatenate([self.shared_pull, -residuals[2]])
        total[self.shared :][self.unequal] += targets[2] / pairs[2].inverse
        for k, (channel, span) in enumerate(zip(self.channels, self.spans, strict=True)):
            total[span] += channel @ right[self.locals + k]
        solved = total if self.lu is None else lapack.dgetrs(*self.lu, total)[0]
        for k, (channel, span) in enumerate(zip(self.channels, self.spans, strict=True)):
            right[self.locals + k] = solved[span] @ channel
        for k in reversed(range(self.locals)):
            right[k] = right[k] / self.pivots[k] - np.einsum(
                "an,an->n", self.factors[k], right[k + 1 :]
            )
        rows = -solved[self.shared :]
        dz_rows = rows[self.unequal] / pairs[2].inverse
        self.slack_moves = [
            np.einsum("kan,an->kn", here.bound_slopes, right[:width]) + residuals[0],
            np.einsum("cpan,an->cpn", here.cone_slopes, right[:width]) + residuals[1],
            (targets[2] - dz_rows) / pairs[2].inverse,
        ]
        ds = [p.scaled(d) for p, d in zip(pairs, self.slack_moves, strict=True)]
        dz = [t - d for t, d in zip(targets, ds, strict=True)]
        return [right[: self.locals], solved[: self.shared], rows], ds, dz
