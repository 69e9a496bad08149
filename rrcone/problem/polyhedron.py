"""The feasible set as a polyhedron, after lifting and presolve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import ROUND_OFF
from rrcone.problem.constraints.impact import Impact
from rrcone.problem.covariance import Matrix, dense
from rrcone.problem.provenance import Provenance

# Up to this many rows, a dense product is quicker than a sparse one.
_FEW_ROWS = 64


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """``{v : Av = b, Gv ≤ g, lower ≤ v ≤ upper}``, where ``v`` is the weights and then auxiliaries.

    Attributes
    ----------
    assets
        The number of weights.
    A, b, G, g
        ``A`` has full row rank. Every row's largest coefficient is 1. Either may be sparse.
    lower, upper
        The bounds that presolve kept; the others are infinite.
    box
        ``(low, high)``: bounds that every feasible ``v`` meets, implied ones included.
    cost, cost_offset
        Costs and penalties are ``cost @ v + cost_offset``, and any ``impact``.
    kinked, kinks
        Auxiliary ``j`` stands for ``max(0, x[kinked[j]] − kinks[j])``, and is at least that.
    provenance
        The named limits behind the rows, if presolve wrote them.
    soft
        ``(S, s)``. The last auxiliaries stand for ``max(0, Sw − s)``, where ``w`` is all before.
    """

    assets: int
    A: Matrix
    b: Array
    G: Matrix
    g: Array
    lower: Array
    upper: Array
    box: tuple[Array, Array]
    cost: Array
    cost_offset: float
    kinked: Indices
    kinks: Array
    provenance: Provenance | None = None
    soft: tuple[Array, Array] | None = None
    impact: Impact | None = None

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.G, np.ndarray)

    @cached_property
    def bounded(self) -> bool:
        """Whether `box` is finite. General rows can bound a region without that."""
        return bool(np.isfinite(self.box).all())

    @cached_property
    def gross(self) -> float:
        """A bound on ``‖v‖₁`` for feasible weights and their `lift`."""
        n = self.assets
        low, high = self.box[0][:n], self.box[1][:n]
        ones, used = (self.A[:, :n] == 1).sum(axis=1), (self.A != 0).sum(axis=1)
        budgets = self.b[(ones == n) & (used == n)]
        gross = (budgets - 2 * np.minimum(low, 0).sum()).min(initial=np.maximum(-low, high).sum())
        gross = 3 * gross + np.abs(self.kinks).sum() if len(self.kinks) else gross
        if self.soft is not None:
            most = self.box[1][-len(self.soft[1]) :]
            gross += np.minimum(most, gross + np.abs(self.soft[1])).sum()
        return float(gross)

    def lift(self, x: Array) -> Array:
        """Append the auxiliaries to weights, or to each row of weights."""
        v = np.concatenate([x, np.maximum(x[..., self.kinked] - self.kinks, 0.0)], axis=-1)
        if self.soft is None:
            return v
        return np.concatenate([v, np.maximum(v @ self.soft[0].T - self.soft[1], 0.0)], axis=-1)

    def pad(self, array: Array) -> Array:
        """Append zero coefficients for the auxiliaries along the last axis."""
        zeros = np.zeros((*array.shape[:-1], self.size - array.shape[-1]))
        return np.concatenate([array, zeros], axis=-1)

    def weights(self, v: Array) -> Array:
        """Return the weights in ``v``, clipped so that their bounds hold exactly."""
        n = self.assets
        return np.clip(v[..., :n], self.box[0][:n], self.box[1][:n]) + 0.0

    @cached_property
    def inequalities(self) -> tuple[sparse.csr_array, Array]:
        """Every inequality as ``rows @ v ≤ sides``: lower bounds, upper bounds, then ``G``."""
        identity = sparse.eye_array(self.size, format="csr")
        low, high = np.flatnonzero(self.lower > -np.inf), np.flatnonzero(self.upper < np.inf)
        rows = sparse.vstack([-identity[low], identity[high], sparse.csr_array(self.G)], "csr")
        return rows, np.concatenate([-self.lower[low], self.upper[high], self.g])

    @cached_property
    def chart(self) -> tuple[Array, sparse.csr_array]:
        """``(origin, H)`` with ``{v : Av = b} = {origin + Hw}``.

        ``w`` is the variables left after eliminating one for each equality, which keeps ``H`` and
        every cone block built on it sparse.
        """
        rank = len(self.b)
        origin = np.zeros(self.size)
        if rank == 0:
            return origin, sparse.eye_array(self.size, format="csr")
        a = dense(self.A)
        order = linalg.qr(a, mode="r", pivoting=True)[1]
        basic, free = order[:rank], np.sort(order[rank:])
        solved = np.linalg.solve(a[:, basic], np.column_stack([self.b, a[:, free]]))
        solved[np.abs(solved) < ROUND_OFF / 10] = 0.0
        origin[basic] = solved[:, 0]
        i, j = np.nonzero(solved[:, 1:])
        places = np.r_[basic[i], free], np.r_[j, np.arange(len(free))]
        entries = np.r_[-solved[i, j + 1], np.ones(len(free))]
        return origin, sparse.csr_array((entries, places), shape=(self.size, len(free)))

    def multipliers(self, limits: Array, slopes: Array) -> Array:
        """Turn ``(m, L)`` prices of the named limits into multipliers for ``A`` and then ``G``.

        ``slopes`` are those of the Lagrangian without these limits, of shape ``(m, size)``.
        """
        source, e = self._source, len(self.b)
        prices, kept = limits @ source.scales.T, source.places >= 0
        prices[:, source.equalities :] = np.maximum(prices[:, source.equalities :], 0.0)
        found = np.zeros((len(limits), e + len(self.g)))
        found[:, source.places[kept]] = prices[:, kept]
        found[:, e - source.mixtures.shape[1] : e] += prices @ source.mixtures
        if len(self.kinked):
            # Each kink takes what it can of its asset's slope, an asset's lower kink first.
            reduced, order = self.reduced(found, slopes), np.argsort(self.kinks, kind="stable")
            first = np.unique(self.kinked[order], return_index=True)[1]
            for at in (order[first], np.delete(order, first)):
                most = -reduced[:, self.assets + at]
                taken = np.maximum(np.minimum(reduced[:, self.kinked[at]], most), 0.0)
                found[:, source.definitions + at] = taken
                reduced[:, self.kinked[at]] -= taken
        return found

    def prices(self, multipliers: Array, slopes: Array) -> Array:
        """Invert `multipliers`. Of limits that say the same, the tightest or first has the price.

        A limit that presolve found constant, as when it fixes every weight in it, gets none.
        """
        source, e = self._source, len(self.b)
        found = np.zeros((len(multipliers), source.scales.shape[1]))
        for row in np.flatnonzero(source.places >= 0):
            price = multipliers[:, source.places[row]]
            signed = np.maximum(price, 0.0), np.minimum(price, 0.0) * (row < source.equalities)
            for owner, part in zip(source.owners[row], signed, strict=True):
                found[:, owner] += part / source.scales[row, owner]
        # What the rows leave of a slope presses on a bound, which may be a limit on one asset.
        pinned = np.arange(multipliers.shape[1]) < e - source.mixtures.shape[1]
        reduced = self.reduced(multipliers * ~pinned, slopes)
        parts = reduced.T[self.assets : self.assets + len(self.kinked)]
        np.add.at(reduced.T, self.kinked, np.maximum(parts, 0.0))
        for limit, asset, scale, side in source.bounds:
            found[:, limit] += side * np.maximum(side * reduced[:, asset], 0.0) / scale
        return found

    @property
    def _source(self) -> Provenance:
        if self.provenance is None:
            raise ValueError("its rows come from no mandate")
        return self.provenance

    def reduced(self, multipliers: Array, slopes: Array) -> Array:
        """Return ``slopes − multipliers @ [A; G]``, for one row of each or several."""
        if isinstance(columns := self._columns, np.ndarray):
            return np.asarray(slopes - multipliers @ columns.T)
        return np.asarray(slopes - (columns @ multipliers.T).T)

    @cached_property
    def _columns(self) -> Matrix:
        parts = self.A, self.G
        few = len(self.b) + len(self.g) <= _FEW_ROWS
        return stacked([dense(part) for part in parts] if few else parts).T

    def cut(self, rows: Array, sides: Array) -> "Polyhedron":
        """Return the part of the region with ``rows @ v ≤ sides``. The new rows come last."""
        return replace(self, G=stacked([self.G, np.atleast_2d(rows)]), g=np.r_[self.g, sides])

    def cone(self) -> "Polyhedron":
        """Return ``{(v, t) : v ∈ t·region, t ≥ 0}``. Its rows begin with this region's."""
        low = np.isfinite(self.lower) & (self.lower != 0)
        high = np.isfinite(self.upper) & (self.upper != 0)
        floors, caps = (
            unit_rows(np.flatnonzero(at), self.size, self.is_sparse) for at in (low, high)
        )
        rows = stacked([self.G, -floors, caps])
        sides = np.concatenate([self.g, -self.lower[low], self.upper[high]])
        lower = np.append(np.where(self.lower >= 0, 0.0, -np.inf), 0.0)
        upper = np.append(np.where(self.upper <= 0, 0.0, np.inf), np.inf)
        return Polyhedron(
            assets=self.assets,
            A=stacked([self.A, -self.b[:, None]], axis=1),
            b=np.zeros_like(self.b),
            G=stacked([rows, -sides[:, None]], axis=1),
            g=np.zeros_like(sides),
            lower=lower,
            upper=upper,
            box=(lower, upper),
            cost=np.append(self.cost, self.cost_offset),
            cost_offset=0.0,
            kinked=self.kinked[:0],
            kinks=self.kinks[:0],
        )


def pins(a: Matrix) -> tuple[Indices, Indices]:
    """Return the equalities that fix one variable each, and those variables."""
    rows = np.flatnonzero((a != 0).sum(axis=1) == 1)
    return rows, a[rows].nonzero()[1]


def unpinned(a: Matrix, b: Array) -> tuple[Indices, Array, Array, Array]:
    """Take the `pins`, of which there can be thousands, out of ``a @ v = b``.

    Return the fixed variables, the point that is zero elsewhere, and the other equalities on the
    other variables.
    """
    at, fixed = pins(a)
    point, others = np.zeros(a.shape[1]), np.delete(np.arange(len(b)), at)
    point[fixed] = b[at] / a[at].sum(axis=1)
    return fixed, point, np.delete(dense(a[others]), fixed, axis=1), (b - a @ point)[others]


def unit_rows(at: Indices, size: int, sparse_rows: bool = False) -> Matrix:
    """Return these rows of the identity."""
    if sparse_rows:
        return sparse.csr_array((np.ones(len(at)), at, np.arange(len(at) + 1)), (len(at), size))
    return (at[:, None] == np.arange(size)).astype(float)


def stacked(parts: Sequence[Matrix], axis: int = 0) -> Matrix:
    """Join matrices. The result is sparse if any of them is."""
    if not any(map(sparse.issparse, parts)):
        return np.concatenate(parts, axis)
    if axis:
        return sparse.hstack([sparse.csr_array(part) for part in parts], format="csr")
    # SciPy's own joining and converting take longer than all the rest of presolve.
    entries, columns, counts = map(np.concatenate, zip(*map(_by_rows, parts), strict=True))
    starts = np.append(0, np.cumsum(counts))
    return sparse.csr_array((entries, columns, starts), (len(counts), parts[0].shape[1]))


def _by_rows(matrix: Matrix) -> tuple[Array, Indices, Indices]:
    """Return the entries that are not zero, their columns, and how many each row has."""
    if isinstance(matrix, np.ndarray):
        at = np.flatnonzero(used := matrix != 0)
        return matrix.ravel()[at], at % matrix.shape[1], used.sum(axis=1)
    matrix = matrix.tocsr()
    return matrix.data, matrix.indices, np.diff(matrix.indptr)
