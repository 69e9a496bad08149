"""A polytope that is grown inside a level set of the regret, until it holds the unit ball.

Each round takes the normals of the facets that still cut the ball, and pushes a vertex out along
each to where the regret nearly reaches the level. The hulls are Qhull's; the checker trusts none.
"""

import numpy as np

from rrcone.base.arrays import Array, Indices, Mask
from rrcone.base.tolerances import NEAR, TINY
from rrcone.certificate.record import Guarantee
from rrcone.errors import SolverError
from rrcone.methods.bounds.polytope.vertices import Solved, Vertices
from rrcone.methods.engine import settings
from rrcone.methods.engine.axes import unit

_ROUNDS, _PUSHES = 60, 5
# A vertex may stop short by this share of its way from the ball to the level.
_SHORT, _FARTHEST = 0.15, 8.0
# Points in general position give simplicial facets.
_JITTER = 1e-4
# The length of the independent errors counts only above 0, so one far vertex covers the lower half.
_APEX = 300.0
# The most vertices that are solved together.
_BATCH = 300_000


class Hull:
    """Vertices at which the regret is at most ``level``, which rises where it must.

    Attributes
    ----------
    points, solved
        The vertices, and what was found at each.
    """

    def __init__(self, vertices: Vertices, level: float, margin: float) -> None:
        """Begin with a cross-polytope. ``margin`` is the level's room above the worst regret."""
        self.vertices, self.level, self.margin = vertices, level, margin
        self.run, size, half = vertices.game.run, vertices.size, vertices.independent
        # It is turned so that no vertex lies on an axis, and is just large enough for a cover.
        turn = np.eye(size)
        turn[: size - half, : size - half] = np.linalg.qr(
            self.run.rng.standard_normal((size - half,) * 2)
        )[0]
        points = 1.01 * size**0.5 * self._jittered(np.vstack([turn, -turn]))
        if half:
            points[-1] = np.append(_JITTER * points[0, :-1], -_APEX)
        solved = vertices.solve(np.vstack([points, np.zeros(size)]), None)
        self.points, self.solved, self._centre = (
            points,
            _taken(solved, slice(-1)),
            solved.values[-1],
        )

    def first(self) -> Guarantee:
        """Return the proof of the cross-polytope, before the hull has grown."""
        size = self.vertices.size
        return self._proof(
            np.arange(size) + size * (np.arange(2**size)[:, None] >> np.arange(size) & 1)
        )

    def grown(self) -> Guarantee | None:
        """Return the proof of a polytope within the level, unless the run is stopped first."""
        from scipy.spatial import ConvexHull, QhullError  # too slow to import with the package

        moved = len(self.points) - self.vertices.independent
        self._add(unit(self.points[:moved]))
        self.points, self.solved = self.points[moved:], _taken(self.solved, slice(moved, None))
        if self.run.report("polytope"):
            return None
        if self.vertices.size == 1:
            return self.first()
        try:
            hull = ConvexHull(self.points, incremental=True)
            for _ in range(_ROUNDS):
                distances, count = -hull.equations[:, -1], len(self.points)
                if not len(cutting := np.flatnonzero(distances < 1 + NEAR)):
                    self.run.details |= {"vertices": count, "facets": len(distances)}
                    return self._proof(hull.simplices.astype(np.intp))
                if len(distances) > settings.FACETS:
                    self.level, self.margin = self.level + self.margin, 2 * self.margin
                cutting = cutting[np.argsort(distances[cutting])]
                self._add(self._thinned(hull.equations[cutting], hull.simplices[cutting]))
                if self.run.report("polytope"):
                    return None
                hull.add_points(self.points[count:])
        except QhullError as error:
            raise SolverError(f"Qhull failed: {str(error).splitlines()[0]}") from None
        raise SolverError("The polytope did not close around the ellipsoid.")

    def _proof(self, facets: Indices) -> Guarantee:
        return self.vertices.proof(self.points, facets, self.solved.proofs)

    def _thinned(self, planes: Array, facets: Indices) -> Array:
        """Choose normals, the deepest first. Skip one whose facet a chosen vertex would remove."""
        radii = np.median(np.linalg.norm(self.points, axis=1)[facets], axis=1)
        chosen = list[Array]()
        while len(planes) and len(chosen) < max(len(self.points), 16):
            chosen.append(normal := planes[0, :-1])
            kept = planes @ np.append(radii[0] * normal, 1.0) < 0
            planes, radii = planes[1:][kept[1:]], radii[1:][kept[1:]]
        return self._jittered(np.array(chosen))

    def _jittered(self, directions: Array) -> Array:
        if self.vertices.independent:
            directions[:, -1] = np.maximum(directions[:, -1], 0.0)
        return unit(directions + _JITTER * self.run.rng.standard_normal(directions.shape))

    def _add(self, directions: Array) -> None:
        for first in range(0, len(directions), step := _BATCH // len(self.vertices.x) + 1):
            if first and self.run.stopped():
                break
            points, solved = self._pushed(directions[first : first + step])
            self.points = np.vstack([self.points, points])
            self.solved = Solved(*map(np.concatenate, zip(self.solved, solved, strict=True)))

    def _pushed(self, directions: Array) -> tuple[Array, Solved]:
        """Find a radius in each direction, by Newton's method on a parabola through the centre."""
        nearest = np.argmax(directions @ unit(self.points).T, axis=1)
        trial, live = _taken(self.solved, nearest), np.arange(len(directions))
        tried = self._crossing(np.linalg.norm(self.points[nearest], axis=1), trial)
        radii, best = np.zeros(len(live)), _taken(trial, live)
        for count in range(_PUSHES + 1):
            trial = self.vertices.solve(tried[:, None] * directions[live], trial)
            if count == _PUSHES:
                # Nothing outside the ball was within the level, so a case is worse than any
                # known, or its bound is loose.
                rise = max(trial.values.max() + self.margin / 2 - self.level, 0.0)
                self.level, self.margin = self.level + 1.25 * rise, self.margin + rise / 2
            aims = self._crossing(tried, trial)
            better = (trial.values <= self.level) & (tried > radii[live])
            radii[live[better]] = tried[better]
            for kept, new in zip(best, trial, strict=True):
                kept[live[better]] = new[better]
            going = radii[live] - 1 < (1 - _SHORT) * (aims - 1)
            if count >= _PUSHES - 1:
                going = radii[live] == 0
            if not going.any() or self.run.interrupted:
                break
            live, tried, trial = live[going], aims[going], _taken(trial, going)
        if not np.isfinite(self.level):
            raise SolverError("Newton's method failed at a vertex of the polytope.")
        radii[radii == 0] = 1.0  # the run was stopped, and these will not be used
        return radii[:, None] * directions, best

    def _crossing(self, radii: Array, solved: Solved) -> Array:
        """Return a radius a little short of where each ray reaches the level, outside the ball."""
        slope, rise = solved.slopes / radii, self.level - solved.values
        bend = np.maximum(self._centre - solved.values + solved.slopes, 0.0) / radii**2
        root = np.sqrt(np.maximum(slope**2 + 4 * bend * rise, 0.0))
        reach = radii + 2 * rise / np.maximum(slope + root, TINY)
        reach = np.where(np.isfinite(solved.values), reach, (1 + radii) / 2)
        least = self.margin / (4 * np.maximum(np.nan_to_num(np.abs(slope)), self.margin))
        return np.asarray(1 + np.clip((1 - _SHORT / 2) * (reach - 1), least + NEAR, _FARTHEST))


def _taken(solved: Solved, which: Indices | Mask | slice) -> Solved:
    return Solved(*(column[which] for column in solved))
