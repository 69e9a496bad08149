"""From a mandate to a `Polyhedron`: lift absolute values, then drop what is implied.

Saved certificates hold a multiplier for each row that survives, so a change to which rows survive,
or to their order or scale, is a change of file format.
"""

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FEASIBILITY
from rrcone.errors import InfeasibleError
from rrcone.problem.covariance import Matrix
from rrcone.problem.implied import implied_bounds
from rrcone.problem.mandate import Mandate
from rrcone.problem.polyhedron import Polyhedron, stacked, unit_rows, unpinned

# These decide which rows survive, so they are part of the format, and not shared tolerances.
_TIGHT = 1e-11  # limits this close are an equality
_INDEPENDENT = 1e-10  # the least part of a row that the earlier ones do not span
_CONSTANT = 1e-12  # the most by which a constant row differs from a mixture of the equalities
_IMPLIED = 1e-14  # the round-off in an implied bound
_DRIFT = 1e-10  # the most by which round-off may tighten one


def presolve(mandate: Mandate, *, sparse_rows: bool = False) -> Polyhedron:
    """Return the region. Raise `InfeasibleError` if it is plainly empty."""
    lower, upper = mandate.lower.copy(), mandate.upper.copy()
    a, b, rows, sides = _sort_rows(mandate, lower, upper)
    low, high = _enclose(mandate, np.vstack([a, -a, rows]), np.r_[b, -b, sides], lower, upper)

    for _, centre, _ in mandate.distances:
        # The limit is written with the signs that the box shows, so those must be enforced.
        lower = np.where(low >= centre, np.maximum(lower, centre), lower)
        upper = np.where(high <= centre, np.minimum(upper, centre), upper)
    fixed = low == high
    kept = _independent(free := a * ~fixed, rest := b - a[:, fixed] @ low[fixed])
    a = stacked([unit_rows(np.flatnonzero(fixed), len(low), sparse_rows), a[kept]])
    b = np.r_[low[fixed], b[kept]]
    lower[fixed], upper[fixed] = -np.inf, np.inf
    _drop_implied_bounds(free[kept], rest[kept], lower, upper)
    rows, sides = _informative(rows, sides, a, b, lower, upper)
    return _lifted(mandate, a, b, rows, sides, (lower, upper), (low, high), sparse_rows)


def _empty() -> InfeasibleError:
    return InfeasibleError("The constraints contradict each other. Relax some of them.")


def _sort_rows(mandate: Mandate, lower: Array, upper: Array) -> tuple[Array, Array, Array, Array]:
    """Merge parallel rows and split them into equalities and inequalities.

    A row with one coefficient tightens ``lower`` and ``upper`` instead.
    """
    merged: dict[bytes, tuple[Array, float, float]] = {}
    for row, low, high in zip(mandate.rows, mandate.row_lower, mandate.row_upper, strict=True):
        used = np.flatnonzero(row)
        if not len(used):
            if low > 0 or high < 0:
                raise _empty()
            continue
        scale = np.abs(row).max() * np.sign(row[used[0]])
        low, high = (low / scale, high / scale) if scale > 0 else (high / scale, low / scale)
        if len(used) == 1:
            lower[used], upper[used] = max(lower[used[0]], low), min(upper[used[0]], high)
            continue
        key = (np.round(row / scale, 13) + 0.0).tobytes()
        unit, old_low, old_high = merged.get(key, (row / scale, -np.inf, np.inf))
        merged[key] = unit, max(low, old_low), min(high, old_high)
    matrix = np.array([entry[0] for entry in merged.values()]).reshape(len(merged), len(lower))
    low, high = np.array([entry[1:] for entry in merged.values()]).reshape(-1, 2).T
    if (low > high + FEASIBILITY / 10).any():
        raise _empty()
    equal = high - low <= _TIGHT
    below, above = ~equal & (high < np.inf), ~equal & (low > -np.inf)
    rows = np.vstack([matrix[below], -matrix[above]])
    return matrix[equal], high[equal], rows, np.r_[high[below], -low[above]]


def _enclose(
    mandate: Mandate, rows: Array, sides: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """Return a box around the feasible weights, by propagating bounds through the rows."""
    low, high = lower, upper
    for _, centre, limit in mandate.distances:
        low, high = np.maximum(low, centre - limit), np.minimum(high, centre + limit)
    for _ in range(3):
        new_low, new_high = implied_bounds(rows, sides, low, high, _DRIFT)
        low, high = np.maximum(low, new_low), np.minimum(high, new_high)
        if (low > high + FEASIBILITY / 2).any():
            raise _empty()
        # Where the box has closed, stay on the user's own bound if that is what closed it.
        with np.errstate(over="ignore"):
            closed = high - low <= _TIGHT
        point = np.clip(np.where(low <= lower, lower, high), mandate.lower, mandate.upper)
        low, high = np.where(closed, point, low), np.where(closed, point, high)
        if closed.all():
            break
    return low, high


def _independent(a: Array, b: Array) -> list[int]:
    """List each row that the earlier ones do not span."""
    basis, kept = np.empty_like(a), list[int]()
    for i, row in enumerate(a):
        span = basis[: len(kept)]
        rest = row - (span @ row) @ span
        rest -= (span @ rest) @ span
        if (norm := np.linalg.norm(rest)) > _INDEPENDENT:
            basis[len(kept)] = rest / norm
            kept.append(i)
    if len(kept) < len(b):
        point = np.linalg.lstsq(a[kept], b[kept])[0]
        if np.abs(a @ point - b).max() > FEASIBILITY / 2:
            raise _empty()
    return kept


def _drop_implied_bounds(a: Array, b: Array, lower: Array, upper: Array) -> None:
    """Drop upper bounds that the lower ones imply, then the reverse with those that are left."""
    rows, sides, none = np.vstack([a, -a]), np.r_[b, -b], np.full(len(lower), np.inf)
    upper[implied_bounds(rows, sides, lower, none, _DRIFT)[1] <= upper + _IMPLIED] = np.inf
    lower[implied_bounds(rows, sides, -none, upper, _DRIFT)[0] >= lower - _IMPLIED] = -np.inf


def _informative(
    rows: Array, sides: Array, a: Matrix, b: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """Drop rows that are constant under the equalities, or that the bounds alone guarantee."""
    if not len(rows):
        return rows, sides
    fixed, point, others, rest = unpinned(a, b)
    parts = np.delete(rows, fixed, axis=1)
    combination = np.linalg.lstsq(others.T, parts.T)[0].T
    constant = np.abs(parts - combination @ others).max(axis=1, initial=0.0) <= _CONSTANT
    if (rows @ point + combination @ rest > sides + FEASIBILITY / 2)[constant].any():
        raise _empty()
    with np.errstate(invalid="ignore"):
        most = np.where(rows > 0, rows * upper, np.where(rows < 0, rows * lower, 0.0)).sum(axis=1)
    kept = ~constant & (most > sides)
    return rows[kept], sides[kept]


def _lifted(
    mandate: Mandate,
    a: Matrix,
    b: Array,
    rows: Array,
    sides: Array,
    bounds: tuple[Array, Array],
    box: tuple[Array, Array],
    sparse_rows: bool,
) -> Polyhedron:
    """Add turnover, leverage and costs, through ``|x − p| = 2·max(0, x − p) − (x − p)``.

    Only a weight that can fall on either side of ``p`` needs an auxiliary variable.
    """
    (low, high), n = box, len(mandate.lower)
    zero, previous = mandate.empty, mandate.previous
    traded = (mandate.costs > 0) | (mandate.max_turnover is not None)
    trades = np.flatnonzero(traded & (low < previous) & (previous < high))
    longs = np.flatnonzero((mandate.max_leverage is not None) & (low < zero) & (zero < high))
    kinked, kinks = np.r_[trades, longs], np.r_[previous[trades], zero[longs]]
    extra = len(kinked)

    def absolute(weights: Array, centre: Array, auxiliaries: Array) -> tuple[Array, float]:
        signed = np.where(low >= centre, weights, -weights)
        return np.r_[signed, 2 * weights[kinked] * auxiliaries], -float(signed @ centre)

    is_trade = (np.arange(extra) < len(trades)).astype(float)
    floor, ceiling = np.zeros(extra), high[kinked] - kinks
    a = stacked([a, (sparse.csr_array if sparse_rows else np.zeros)((len(b), extra))], axis=1)
    lower, upper = np.r_[bounds[0], floor], np.r_[bounds[1], ceiling]
    parts = [
        _informative(np.hstack([rows, np.zeros((len(rows), extra))]), sides, a, b, lower, upper)
    ]
    auxiliaries = n + np.arange(extra)
    definitions = unit_rows(kinked, n + extra, sparse_rows) - unit_rows(
        auxiliaries, n + extra, sparse_rows
    )
    parts.append((definitions, kinks))
    for name, centre, limit in mandate.distances:
        row, offset = absolute(
            np.ones(n), centre, is_trade if name == "max_turnover" else 1 - is_trade
        )
        scale = np.abs(row).max()
        parts.append(
            _informative(row[None] / scale, np.array([limit - offset]) / scale, a, b, lower, upper)
        )
    rows, sides = (
        stacked([rows for rows, _ in parts]),
        np.concatenate([sides for _, sides in parts]),
    )
    cost, cost_offset = absolute(mandate.costs, previous, is_trade)
    box = np.r_[low, floor], np.r_[high, ceiling]
    return Polyhedron(n, a, b, rows, sides, lower, upper, box, cost, cost_offset, kinked, kinks)
