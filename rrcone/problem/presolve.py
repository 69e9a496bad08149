"""From a mandate to a `Polyhedron`: lift absolute values, then drop what is implied.

Saved certificates hold a multiplier for each row that survives, so a change to which rows survive,
or to their order or scale, is a change of file format.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array, Indices, Mask
from rrcone.base.tolerances import FEASIBILITY
from rrcone.errors import InfeasibleError
from rrcone.problem.covariance import dense
from rrcone.problem.implied import implied_bounds
from rrcone.problem.mandate import Mandate
from rrcone.problem.polyhedron import Polyhedron, stacked, unit_rows
from rrcone.problem.provenance import Provenance

# These decide which rows survive, so they are part of the format, and not shared tolerances.
_TIGHT = 1e-11  # limits this close are an equality
_INDEPENDENT = 1e-10  # the least part of a row that the earlier ones do not span
_CONSTANT = 1e-12  # the most by which a constant row differs from a mixture of the equalities
_IMPLIED = 1e-14  # the round-off in an implied bound
_DRIFT = 1e-10  # the most by which round-off may tighten one


class _Rows(NamedTuple):
    """Rows and their right-hand sides, with the ``scales`` and ``owners`` of a `Provenance`."""

    matrix: Array
    sides: Array
    scales: Array
    owners: Indices


def presolve(mandate: Mandate, *, sparse_rows: bool = False) -> Polyhedron:
    """Return the region. Raise `InfeasibleError` if it is plainly empty."""
    lower, upper, n = mandate.lower.copy(), mandate.upper.copy(), len(mandate.lower)
    equal, unequal, singles = _sort_rows(mandate, lower, upper)
    a, b = equal.matrix, equal.sides
    everything = np.vstack([a, -a, unequal.matrix]), np.concatenate([b, -b, unequal.sides])
    low, high = _enclose(mandate, *everything, lower, upper)

    for _, centre, _ in mandate.distances:
        # The limit is written with the signs that the box shows, so those must be enforced.
        lower = np.where(low >= centre, np.maximum(lower, centre), lower)
        upper = np.where(high <= centre, np.minimum(upper, centre), upper)
    fixed = low == high
    kept = _independent(free := a * ~fixed, rest := b - a[:, fixed] @ low[fixed])
    lower[fixed], upper[fixed] = -np.inf, np.inf
    _drop_implied_bounds(free[kept], rest[kept], lower, upper)

    kinked, kinks, distances, cost, offset = _lift(mandate, low, high)
    extra, ceiling = len(kinked), high[kinked] - kinks
    box = np.append(low, np.zeros(extra)), np.append(high, ceiling)
    distances, soft, penalties, most = _soften(mandate, distances, box)
    floor, ceiling = np.zeros(extra + len(most)), np.append(ceiling, most)
    lower, upper, size = np.append(lower, floor), np.append(upper, ceiling), n + len(floor)
    elastic = soft._replace(matrix=np.hstack([soft.matrix, -np.eye(len(most))]))
    rows = _joined([equal, unequal, distances, elastic], size)
    point = np.append(np.where(fixed, low, 0.0), floor)
    stays, mixtures = _informative(rows, len(b), kept, np.flatnonzero(fixed), point, (lower, upper))

    # A: the fixed weights, then the equalities. G: the rows, the auxiliaries, the distances,
    # then the soft limits.
    pins, order = np.flatnonzero(fixed), np.flatnonzero(stays)
    cut = int(stays[: len(b) + len(unequal.sides)].sum())
    first, second, third = np.split(order, [len(kept), cut])
    places = np.full(len(stays), -1)
    places[order] = len(pins) + np.arange(len(order))
    places[third] += extra
    pairs = np.column_stack([kinked, n + np.arange(extra)]).ravel(), 2 * np.arange(extra + 1)
    definitions = sparse.csr_array((np.tile([1.0, -1.0], extra), *pairs), (extra, size))
    return Polyhedron(
        n,
        stacked([unit_rows(pins, size, sparse_rows and len(pins) > 0), rows.matrix[first]]),
        np.concatenate([low[pins], rows.sides[first]]),
        stacked(
            [
                rows.matrix[second],
                definitions if sparse_rows else dense(definitions),
                rows.matrix[third],
            ]
        ),
        np.concatenate([rows.sides[second], kinks, rows.sides[third]]),
        lower,
        upper,
        (np.append(low, floor), np.append(high, ceiling)),
        np.append(cost, penalties),
        offset,
        kinked,
        kinks,
        Provenance(rows.scales, rows.owners, len(b), places, mixtures, len(pins) + cut, singles),
        (soft.matrix, soft.sides) if len(most) else None,
        mandate.market_impact,
    )


def _joined(parts: list[_Rows], size: int) -> _Rows:
    """Stack rows, with zeros for the variables that each lacks."""
    zeros = (np.zeros((len(rows.sides), size - rows.matrix.shape[1])) for rows in parts)
    wide = (p._replace(matrix=np.hstack([p.matrix, z])) for p, z in zip(parts, zeros, strict=True))
    return _Rows(*map(np.concatenate, zip(*wide, strict=True)))


def _empty() -> InfeasibleError:
    return InfeasibleError("The constraints contradict each other. Relax some of them.")


def _sort_rows(
    mandate: Mandate, lower: Array, upper: Array
) -> tuple[_Rows, _Rows, list[tuple[int, int, float, int]]]:
    """Merge parallel rows and split them into equalities and inequalities.

    A row with one coefficient tightens ``lower`` and ``upper`` instead, and is listed last.
    """
    rows, used = mandate.rows, mandate.rows != 0
    counts, first = used.sum(axis=1), used.argmax(axis=1)
    if ((mandate.row_lower > 0) | (mandate.row_upper < 0))[counts == 0].any():
        raise _empty()
    scale = np.abs(rows).max(axis=1) * np.sign(rows[np.arange(len(rows)), first]) + (counts == 0)
    ends = np.array([mandate.row_lower, mandate.row_upper]) / scale
    (least, most), units = np.where(scale > 0, ends, ends[::-1]), rows / scale[:, None]
    singles = {}
    for i in np.flatnonzero(counts == 1).tolist():
        for side, bound, end in ((-1, lower, least[i]), (1, upper, most[i])):
            if side * end < side * bound[at := int(first[i])]:
                bound[at], singles[at, side] = end, (i, at, float(scale[i]), side)
    merged: dict[bytes, list[int]] = {}
    keys = np.round(units, 13) + 0.0
    for i in np.flatnonzero(counts > 1).tolist():
        merged.setdefault(keys[i].tobytes(), []).append(i)
    scales = np.zeros((len(merged), len(mandate.limit_names)))
    leaders = np.empty((3, len(merged)), dtype=np.intp)
    for k, same in enumerate(merged.values()):
        scales[k, same] = scale[same]
        leaders[:, k] = same[0], min(same, key=most.item), max(same, key=least.item)
    matrix, high, low = units[leaders[0]], most[leaders[1]], least[leaders[2]]
    if (low > high + FEASIBILITY / 10).any():
        raise _empty()
    equal = high - low <= _TIGHT
    below, above = ~equal & (high < np.inf), ~equal & (low > -np.inf)
    caps = _Rows(matrix, high, scales, leaders[1:].T)
    floors = _Rows(-matrix, -low, -scales, leaders[:0:-1].T)
    unequal = (np.concatenate([c[below], f[above]]) for c, f in zip(caps, floors, strict=True))
    return _Rows._make(part[equal] for part in caps), _Rows._make(unequal), [*singles.values()]


def _enclose(
    mandate: Mandate, rows: Array, sides: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """Return a box around the feasible weights, by propagating bounds through the rows."""
    low, high = lower, upper
    for _, centre, limit in mandate.distances:
        low, high = np.maximum(low, centre - limit), np.minimum(high, centre + limit)
    for _ in range(3):
        new_low, new_high = implied_bounds(rows, sides, *(before := (low, high)), _DRIFT)
        low, high = np.maximum(low, new_low), np.minimum(high, new_high)
        if (low > high + FEASIBILITY / 2).any():
            raise _empty()
        # Where the box has closed, stay on the user's own bound if that is what closed it.
        with np.errstate(over="ignore"):
            closed = high - low <= _TIGHT
        point = np.clip(np.where(low <= lower, lower, high), mandate.lower, mandate.upper)
        low, high = np.where(closed, point, low), np.where(closed, point, high)
        if closed.all() or np.array_equal(before, (low, high)):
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
    rows: _Rows,
    equalities: int,
    kept: list[int],
    fixed: Indices,
    point: Array,
    bounds: tuple[Array, Array],
) -> tuple[Mask, Array]:
    """Say which rows stay, and give each constant one as a mixture of the ``kept`` equalities.

    An inequality goes if it is constant, or if the bounds alone guarantee it.
    """
    matrix, sides, (lower, upper) = rows.matrix, rows.sides, bounds
    stays, mixtures = np.zeros(len(sides), dtype=bool), np.zeros((len(sides), len(kept)))
    if len(kept) < len(sides):
        parts, rest = np.delete(matrix, fixed, axis=1), sides - matrix @ point
        mixtures[:] = np.linalg.lstsq(parts[kept].T, parts.T)[0].T
        constant = np.abs(parts - mixtures @ parts[kept]).max(axis=1, initial=0.0) <= _CONSTANT
        unequal = np.arange(len(sides)) >= equalities
        if (mixtures @ rest[kept] > rest + FEASIBILITY / 2)[constant & unequal].any():
            raise _empty()
        corners = np.where(matrix > 0, upper, np.where(matrix < 0, lower, 0.0))
        with np.errstate(invalid="ignore"):
            stays = unequal & ~constant & ((matrix * corners).sum(axis=1) > sides)
        mixtures[unequal & ~constant] = 0.0
    stays[kept], mixtures[kept] = True, 0.0
    return stays, mixtures


def _lift(mandate: Mandate, low: Array, high: Array) -> tuple[Indices, Array, _Rows, Array, float]:
    """Write turnover, leverage and costs through ``|x − p| = 2·max(0, x − p) − (x − p)``.

    Only a weight that can fall on either side of ``p`` needs an auxiliary variable. Return the
    ``kinked`` and ``kinks`` of a `Polyhedron`, the distances' rows, and the cost with its offset.
    """
    n, terms = len(low), mandate.kinks
    centres = np.reshape([term.centre for term in terms], (-1, n))
    felt = np.reshape([(term.costs > 0) | (term.limit is not None) for term in terms], (-1, n))
    term_of, kinked = np.nonzero(felt * (low < centres) * (centres < high))
    cost, offset = np.zeros(n + len(kinked)), 0.0

    def absolute(weights: Array, k: int) -> tuple[Array, float]:
        signed = np.where(low >= centres[k], weights, -weights)
        return np.append(signed, 2 * weights[kinked] * (term_of == k)), -float(signed @ centres[k])

    count = sum(term.limit is not None for term in terms)
    named, j = len(mandate.limit_names) - count, 0
    owners = np.repeat(named + np.arange(count), 2).reshape(count, 2)
    matrix, scales = np.empty((count, len(cost))), np.zeros((count, named + count))
    rows = _Rows(matrix, np.empty(count), scales, owners)
    for k, term in enumerate(terms):
        row, constant = absolute(term.costs, k)
        cost, offset = cost + row, offset + constant
        if term.skew is not None:
            cost[:n] += term.skew
            offset -= float(term.skew @ term.centre)
        if term.limit is not None:
            row, constant = absolute(np.ones(n), k)
            scales[j, named + j] = scale = np.abs(row).max()
            matrix[j], rows.sides[j], j = row / scale, (term.limit - constant) / scale, j + 1
    return kinked, centres[term_of, kinked], rows, cost, offset


def _soften(
    mandate: Mandate, distances: _Rows, box: tuple[Array, Array]
) -> tuple[_Rows, _Rows, Array, Array]:
    """Return the hard distances, and the soft limits that some point of the box passes.

    The latter come with their penalties, and the most by which each can be passed.
    """
    rates = np.array([kink.penalty for kink in mandate.kinks if kink.limit is not None])
    if not mandate.soft and np.isinf(rates).all():
        return distances, _Rows._make(part[:0] for part in distances), rates[:0], rates[:0]
    (picks, sides, penalties), first = mandate.soft_rows.sides(), len(mandate.rows)
    scales, (row, owner) = np.zeros((len(sides), distances.scales.shape[1])), picks.nonzero()
    scales[row, first + owner] = 1 / picks[row, owner]
    given = _Rows(picks @ mandate.soft_rows.rows, sides, scales, first + np.c_[owner, owner])
    rows = _joined([distances, given], len(box[0]))
    penalties = np.append(rates * distances.scales.sum(axis=1), penalties)
    corners = np.where(rows.matrix > 0, box[1], np.where(rows.matrix < 0, box[0], 0.0))
    terms = np.column_stack([rows.matrix * corners, -rows.sides])
    most = terms.sum(axis=1)
    hard, soft = np.isinf(penalties), np.isfinite(penalties) & (most > 0)
    most += _DRIFT * np.abs(terms).sum(axis=1)
    kept = (_Rows._make(part[which] for part in rows) for which in (hard, soft))
    return next(kept), next(kept), penalties[soft], most[soft]
