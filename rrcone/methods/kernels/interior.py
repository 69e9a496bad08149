"""A primal-dual interior-point method for convex programs in which few things couple the assets.

Each coordinate has a few *local* variables, and sees the *shared* variables through a few *links*.
Its inequalities and cones involve nothing else. Dense *rows* sum over the local variables.
Eliminating the local variables, for all coordinates at once, leaves a system in the shared
variables and the rows' multipliers, so a step costs ``O(n·k²)`` for ``k`` of those.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rrcone.base.arrays import Array, Mask
from rrcone.base.tolerances import TINY
from rrcone.methods.kernels.arrow import Arrow
from rrcone.methods.kernels.scaling import Lorentz, Orthant

_STEPS = 120
# The share of the way to the boundary that a step takes, and the least share of the gap it aims at.
_INSIDE, _LEAST_CENTRING = 0.98, 1e-3
# Rows that hold to this allow a bolder correction; further off it makes the multipliers explode.
_NEARLY_FEASIBLE = 1e-2
# An iterate this much worse than the best has been lost to round-off, or there is no solution.
_DIVERGED = 1e6
# Keeps an empty row from making the system singular.
_SHIFT = 1e-18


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
    """Link ``k`` is ``links[k].T`` times the next ``len(links[k])`` shared variables."""

    links: list[Array]
    equal: Mask

    def expand(self, point: Point) -> Expansion: ...


def converge(
    program: Program,
    start: Point,
    gap: float,
    enough: Callable[[Point], float],
    late: Callable[[], bool],
) -> Point:
    """Follow `path` until ``late``, or until the merit is ``enough``. Return the best iterate."""
    best = start
    for point in path(program, start, gap):
        best = min(best, point, key=lambda iterate: iterate.merit)
        if late() or point.merit < enough(point) or point.merit > _DIVERGED * best.merit:
            break
    return best


def path(program: Program, start: Point, gap: float) -> Iterator[Point]:
    """Yield the start and the iterates of Mehrotra's method, until it breaks down or gives up.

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
    yield point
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
    pairs = (
        Orthant(slacks[0], point.bounds),
        Lorentz(slacks[1], point.cones),
        Orthant(slacks[2], point.rows[~program.equal]),
    )
    system = _Newton(program, point, here, pairs)
    average = sum(np.vdot(p.s, p.z) for p in pairs) / sum(p.degree for p in pairs)
    guess = system.direction([-p.point for p in pairs])
    reach = min(1.0, guess.longest)
    centre = max((1 - reach) ** 2, _LEAST_CENTRING) * average
    # The second-order term of a guess that was blocked early misleads, unless it is scaled down.
    trust = reach**0.5 if point.error < _NEARLY_FEASIBLE else reach
    scaled = zip(pairs, guess.ds, guess.dz, strict=True)
    move = system.direction([p.target(centre, trust * ds, dz) for p, ds, dz in scaled])
    step = min(1.0, _INSIDE * move.longest)
    after = Point(
        point.local + step * move.local,
        point.shared + step * move.shared,
        point.bounds + step * pairs[0].scaled(move.dz[0]),
        point.cones + step * pairs[1].scaled(move.dz[1]),
        point.rows + step * move.rows,
    )
    return after, [s + step * d for s, d in zip(slacks, move.slacks, strict=True)]


class _Direction(NamedTuple):
    """Moves, those of the slacks and multipliers when scaled, and how far the cones allow."""

    local: Array
    shared: Array
    rows: Array
    slacks: list[Array]
    ds: list[Array]
    dz: list[Array]
    longest: float


class _Newton:
    """The Newton system at one point, factored."""

    def __init__(
        self, program: Program, point: Point, here: Expansion, pairs: tuple[Orthant, ...]
    ) -> None:
        self.here, self.pairs, self.unequal = here, pairs, ~program.equal
        self.count, self.shared = count, shared = len(point.local), len(point.shared)
        width, size = here.gradient.shape
        self.residuals = [here.bounds - pairs[0].s, here.cones - pairs[1].s, here.rows.copy()]
        self.residuals[2][self.unequal] -= pairs[2].s
        self.bounds = here.bound_slopes * pairs[0].inverse[:, None]
        cones = np.einsum("abpn,bpdn->apdn", pairs[1].inverse, here.cone_slopes)
        self.cones = cones.reshape(-1, width, size)

        # A group of rows is one more link, to its multipliers, so the two are treated alike.
        places = np.cumsum([0, *map(len, program.links)]).tolist()
        channels = list(zip(places, program.links, strict=False))
        channels += [(shared + first, slopes) for _, first, slopes in here.row_slopes]
        blocks = np.zeros((count + len(channels), count + len(channels), size))
        for (a, b), entries in here.hessian.items():
            blocks[a, b] += entries
        for slopes in (self.bounds, self.cones):
            for a in range(slopes.shape[1] if len(slopes) else 0):
                blocks[a, a : slopes.shape[1]] += np.einsum(
                    "kn,kbn->bn", slopes[:, a], slopes[:, a:]
                )
        self.pull = np.zeros((len(blocks), size))
        self.pull[:width] = -here.gradient
        for k, (variable, first, slopes) in enumerate(here.row_slopes):
            blocks[variable, width + k] = 1.0
            self.pull[variable] += point.rows[first : first + len(slopes)] @ slopes
        self.shared_pull = point.rows @ here.row_shared - here.shared_gradient
        diagonal = np.repeat([_SHIFT, -_SHIFT], [shared, len(here.rows)])
        diagonal[shared:][self.unequal] -= pairs[2].s / pairs[2].z
        corner = np.diag(diagonal)
        corner[shared:, :shared], corner[:shared, shared:] = here.row_shared, here.row_shared.T
        self.arrow = Arrow(blocks, channels, corner)

    def direction(self, targets: list[Array]) -> _Direction:
        """Return the direction whose scaled slacks and multipliers sum to these targets."""
        here, pairs, residuals = self.here, self.pairs, self.residuals
        (width, size), own = here.gradient.shape, self.pull.copy()
        for k, slopes in enumerate((self.bounds, self.cones)):
            aim = pairs[k].point + targets[k] - pairs[k].scaled(residuals[k])
            own[: slopes.shape[1]] += np.einsum("kan,kn->an", slopes, aim.reshape(-1, size))
        shared = np.concatenate([self.shared_pull, -residuals[2]])
        shared[self.shared :][self.unequal] += targets[2] / pairs[2].inverse
        own, shared = self.arrow.solve(own, shared)
        local, rows = own[: self.count], -shared[self.shared :]
        slacks = [
            np.einsum("kan,an->kn", here.bound_slopes, local) + residuals[0],
            np.einsum("cpan,an->cpn", here.cone_slopes, own[:width]) + residuals[1],
            (targets[2] - rows[self.unequal] / pairs[2].inverse) / pairs[2].inverse,
        ]
        ds = [pair.scaled(move) for pair, move in zip(pairs, slacks, strict=True)]
        dz = [target - move for target, move in zip(targets, ds, strict=True)]
        speed = max(max(p.speed(s), p.speed(z)) for p, s, z in zip(pairs, ds, dz, strict=True))
        return _Direction(local, shared[: self.shared], rows, slacks, ds, dz, 1 / max(speed, TINY))
