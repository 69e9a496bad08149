"""A primal-dual interior-point method for convex programs in which few things couple the assets.

Each coordinate has a few *local* variables, and sees the *shared* variables through a few *links*.
Its inequalities and cones involve nothing else. Dense *rows* sum over the local variables.
Eliminating the local variables, for all coordinates at once, leaves a system in the shared
variables and the rows' multipliers, so a step costs ``O(n·k²)`` for ``k`` of those. An *elastic*
row may be passed at a penalty, which caps its multiplier; its excess is eliminated as a slack is.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Protocol

import numpy as np

from rrcone.base.arrays import Array, Indices, Mask
from rrcone.base.tolerances import ROUND_OFF
from rrcone.methods.kernels import mehrotra
from rrcone.methods.kernels.arrow import Arrow
from rrcone.methods.kernels.scaling import Lorentz, Orthant

_STEPS = 120
# Rows that hold to this allow a bolder correction.
_NEARLY_FEASIBLE = 1e-2
# An iterate this much worse than the best has been lost to round-off, or there is no solution.
_DIVERGED = 1e6
# Keeps an empty row from making the system singular.
_SHIFT = 1e-18
# The slack that a cold start gives an inequality that it does not meet.
_ROOM = 0.1
# A warm start must shed all but this share of its residuals, at this rate after some free steps.
_SETTLED, _RATE, _FREE_STEPS = 0.01, 0.7, 3


@dataclass(eq=False)
class Point:
    """An iterate, for ``n`` coordinates. Nothing changes one that `converge` has returned.

    Attributes
    ----------
    local, shared
        The variables: ``(locals, n)`` and ``(shared,)``.
    bounds, cones, rows
        The multipliers: ``(bounds, n)``, ``(3, cones, n)`` and ``(rows,)``.
    slacks
        Those of the bounds and the unequal rows, and the excesses, in one vector; and the cones'.
    checkpoint
        An earlier iterate that suits a warm start. Its own checkpoint is the cold start.
    """

    local: Array
    shared: Array
    bounds: Array
    cones: Array
    rows: Array
    gap: float = np.inf
    error: float = np.inf
    slacks: tuple[Array, ...] = ()
    checkpoint: "Point | None" = None

    @property
    def merit(self) -> float:
        """The duality gap and the largest breach of a row, which is about what mending it costs."""
        return self.gap + self.error


@dataclass(eq=False)
class Expansion:
    """A program near a point. Derivatives are in a coordinate's local variables, then its links.

    Attributes
    ----------
    gradient, shared_gradient, hessian
        The objective's gradient, and the upper entries of the Lagrangian's Hessian.
    bounds, cones, rows
        Values that must be nonnegative; lie in Lorentz cones; and be nonnegative or zero.
        The bounds involve no link.
    row_slopes, row_shared
        A local variable, a first row, and that variable's coefficients in the rows from there on.
        For all the rows, the coefficients of the shared variables.
    """

    gradient: Array
    shared_gradient: Array
    hessian: dict[tuple[int, int], Array]
    bounds: Array
    bound_slopes: Array
    cones: Array
    cone_slopes: Array
    rows: Array
    row_slopes: list[tuple[int, int, Array]]
    row_shared: Array


class Program(Protocol):
    """Link ``k`` is ``links[k].T`` times the next ``len(links[k])`` shared variables.

    A row has the penalty ``caps``, which is infinite unless it is elastic.
    """

    links: list[Array]
    equal: Mask
    caps: Array

    def expand(self, point: Point) -> Expansion: ...


def converge(
    program: Program,
    start: Point,
    gap: float,
    enough: Callable[[Point], float],
    late: Callable[[], bool],
) -> Point:
    """Take Mehrotra's steps until ``late`` or the merit is ``enough``. Return the best iterate.

    A cold ``start`` has no slacks, and goes on the central path at about this duality ``gap``. A
    warm start is a point that this function returned, or its checkpoint, for a program of the same
    shapes. It brings its own gap, and if it stalls, the cold start that it came from takes over.
    """
    if start.checkpoint and start.checkpoint.slacks:
        start = start.checkpoint
    unequal, here = np.flatnonzero(~program.equal), program.expand(start)
    cold, warm = start.checkpoint or replace(start, gap=gap), bool(start.slacks)
    checkpoint = start if warm else _centred(cold, here, program)
    best = point = replace(checkpoint, gap=np.inf)
    # The share of a warm start's residuals that is left. The merit does not see the dual ones.
    left = float(warm)
    for count in range(_STEPS):
        best = min(point, best, key=lambda iterate: iterate.merit)
        if late() or (point.merit < (goal := enough(point)) and left < _SETTLED):
            warm = False
            break
        stalled = left > max(_RATE ** (count - _FREE_STEPS), _SETTLED)
        if stalled or point.merit > _DIVERGED * best.merit:
            break
        # Halfway in digits, an iterate is still far enough inside to take long steps on new data.
        if np.inf > 4 * point.gap**2 > goal * cold.gap:
            checkpoint = point
        point, step = _Newton(program, point, here, unequal).step()
        here, left = program.expand(point), left * (1 - step)
        _measure(point, here, program)
        if not np.isfinite(point.merit):
            break
    if warm:
        return converge(program, cold, cold.gap, enough, late)
    return replace(best, checkpoint=replace(checkpoint, checkpoint=cold))


def _multipliers(point: Point, program: Program) -> Array:
    """Return the partners of the linear slacks."""
    elastic = program.caps < np.inf
    left = np.maximum(program.caps - point.rows, ROUND_OFF * program.caps)[elastic]
    return np.concatenate([point.bounds.ravel(), point.rows[~program.equal], left])


def _with_excesses(point: Point, here: Expansion, program: Program) -> Array:
    """Return the rows' values."""
    values, elastic = here.rows.copy(), np.flatnonzero(program.caps < np.inf)
    values[elastic] += point.slacks[0][len(point.slacks[0]) - len(elastic) :]
    return values


def _measure(point: Point, here: Expansion, program: Program) -> None:
    """Set the duality gap and the largest breach of a new iterate."""
    linear, cones = point.slacks
    point.gap = float(linear @ _multipliers(point, program))
    if cones.size:
        # Curved cones leave their slacks behind, which makes the gap look too small.
        behind = ((here.cones - cones) * point.cones).sum(axis=0)
        point.gap += np.vdot(cones, point.cones) + np.abs(behind).sum()
    breach, rows = -here.bounds.min(initial=0.0), _with_excesses(point, here, program)
    point.error = np.where(program.equal, np.abs(rows), -rows).max(initial=breach)


def _centred(start: Point, here: Expansion, program: Program) -> Point:
    """Add slacks and multipliers that are on the central path, at about the start's gap."""
    bounds, cones = np.where(here.bounds > 0, here.bounds, _ROOM), here.cones.copy()
    unequal, elastic = ~program.equal, program.caps < np.inf
    cones[0] = np.maximum(cones[0], 1.5 * np.hypot(*cones[1:]))
    mu, rows = start.gap / (bounds.size + unequal.sum() + cones[0].size), start.rows.copy()
    excesses = 2 * mu / program.caps + elastic * np.maximum(-here.rows, 0.0)
    slacks = np.maximum(here.rows + excesses, _ROOM)[unequal]
    linear = np.concatenate([bounds.ravel(), slacks, excesses[elastic]])
    mirrored = cones * np.reshape([1.0, -1.0, -1.0], (3, 1, 1))
    rows[unequal] = np.minimum(mu / slacks, program.caps[unequal] / 2)
    duals = mu / bounds, mu * mirrored / (mirrored * cones).sum(axis=0), rows
    return Point(start.local, start.shared, *duals, slacks=(linear, cones))


class _Newton:
    """The Newton system at one point, factored."""

    def __init__(self, program: Program, point: Point, here: Expansion, unequal: Indices) -> None:
        self.point, self.here, self.unequal = point, here, unequal
        count, shared, (width, size) = len(point.local), len(point.shared), here.gradient.shape
        linear = Orthant(point.slacks[0], _multipliers(point, program))
        self.pairs, self.split = [linear], here.bounds.size
        self.elastic, values = (
            np.flatnonzero(program.caps < np.inf),
            _with_excesses(point, here, program),
        )
        end = self.split + len(unequal)
        self.residuals = [
            np.concatenate([here.bounds.ravel(), values[unequal], linear.s[end:]]) - linear.s
        ]

        # A group of rows is one more link, to its multipliers, so the two are treated alike.
        channels = list(
            zip(accumulate(map(len, program.links), initial=0), program.links, strict=False)
        )
        channels += [(shared + first, slopes) for _, first, slopes in here.row_slopes]
        blocks = np.zeros((count + len(channels), count + len(channels), size))
        self.bounds = here.bound_slopes * linear.inverse[: self.split].reshape(-1, 1, size)
        blocks[:count, :count] = np.einsum("kan,kbn->abn", self.bounds, self.bounds)
        if here.cones.size:
            self.pairs.append(cones := Lorentz(point.slacks[1], point.cones))
            self.residuals.append(here.cones - cones.s)
            slopes = np.einsum("abpn,bpdn->apdn", cones.inverse, here.cone_slopes)
            self.cones = slopes = slopes.reshape(-1, width, size)
            for a in range(width):
                blocks[a, a:width] += np.einsum("kn,kbn->bn", slopes[:, a], slopes[:, a:])
        for (a, b), entries in here.hessian.items():
            blocks[a, b] += entries
        self.pull = np.zeros((len(blocks), size))
        self.pull[:width] -= here.gradient
        for k, (variable, first, slopes) in enumerate(here.row_slopes):
            blocks[variable, width + k] = 1.0
            self.pull[variable] += point.rows[first : first + len(slopes)] @ slopes
        self.shared_pull = np.append(point.rows @ here.row_shared - here.shared_gradient, -values)
        self.shared_pull[shared + unequal] += linear.s[self.split : end]
        diagonal = np.repeat([_SHIFT, -_SHIFT], [shared, len(here.rows)])
        diagonal[shared + unequal] -= linear.inverse[self.split : end] ** -2
        diagonal[shared + self.elastic] -= linear.inverse[end:] ** -2
        corner = np.diag(diagonal)
        corner[shared:, :shared], corner[:shared, shared:] = here.row_shared, here.row_shared.T
        self.arrow = Arrow(blocks, channels, corner)
        self.aims = [p.point - p.scaled(r) for p, r in zip(self.pairs, self.residuals, strict=True)]

    def step(self) -> tuple[Point, float]:
        """Return the next iterate, and the step's length."""
        point, bold = self.point, self.point.error < _NEARLY_FEASIBLE
        (local, shared, rows), step, slacks, duals = mehrotra.step(self.pairs, self.solve, bold)
        return Point(
            point.local + step * local,
            point.shared + step * shared,
            duals[0][: self.split].reshape(point.bounds.shape),
            [*duals, point.cones][1],
            point.rows + step * rows,
            slacks=(*slacks, point.cones)[:2],
        ), step

    def solve(self, targets: list[Array]) -> tuple[tuple[Array, ...], list[Array]]:
        """Return the direction whose scaled slacks and multipliers sum to these targets."""
        here, pairs, split, unequal = self.here, self.pairs, self.split, self.unequal
        (width, size), count, first = (
            here.gradient.shape,
            len(self.point.local),
            len(self.point.shared),
        )
        own, shared, inverse = self.pull.copy(), self.shared_pull.copy(), pairs[0].inverse[split:]
        aims = [aim + target for aim, target in zip(self.aims, targets, strict=True)]
        own[:count] += np.einsum("kan,kn->an", self.bounds, aims[0][:split].reshape(-1, size))
        if here.cones.size:
            own[:width] += np.einsum("kan,kn->an", self.cones, aims[1].reshape(-1, size))
        wanted, cut = targets[0][split:] / inverse, len(unequal)
        shared[first + unequal] += wanted[:cut]
        shared[first + self.elastic] -= wanted[cut:]
        own, shared = self.arrow.solve(own, shared)
        local, rows = own[:count], -shared[first:]
        bounds = (
            np.einsum("kan,an->kn", here.bound_slopes, local).ravel() + self.residuals[0][:split]
        )
        moves = np.append(rows[unequal], -rows[self.elastic])
        slacks = [np.concatenate([bounds, wanted - moves / inverse**2])]
        if here.cones.size:
            slacks.append(
                np.einsum("cpan,an->cpn", here.cone_slopes, own[:width]) + self.residuals[1]
            )
        return (local, shared[:first], rows), slacks
