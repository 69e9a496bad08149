"""A linear program that encloses a program with Lorentz or power cones, for solvers without.

A cone is split into cones of three dimensions, and each of those is folded onto a narrow wedge
(Ben-Tal and Nemirovski, Mathematics of Operations Research 26, 2001).
"""

import math

import numpy as np
from scipy import sparse

from rrcone.cones.program import ALPHA, Cone, ConeProgram
from rrcone.cones.stacked import Stacked

# A norm of two numbers is understated by at most 1 − cos(π/2⁹), which is 2e-5.
_FOLDS = 8
# A power cone has a tangent plane at each of these ratios v₂/v₁. Between them, v₀ is understated by
# at most 0.4%.
_RATIOS = np.geomspace(1e-3, 1e2, 60)


def enclose(program: ConeProgram, form: Stacked) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return rows that are zero and rows that are nonnegative, over ``(1, v, auxiliaries)``."""
    rows = sparse.hstack([sparse.csr_array(form.constant[:, None]), form.matrix], format="csr")
    zero, linear = [rows[:0]], _Rows(rows.shape[1])
    for name, block in program.blocks.items():
        part = rows[form.rows[name]]
        if block.cone is Cone.PSD:
            raise ValueError(f"block {name} is semidefinite")
        if block.cone in (Cone.ZERO, Cone.NONNEGATIVE):
            (zero if block.cone is Cone.ZERO else linear.found).append(part)
            continue
        if block.cone is Cone.POWER:
            linear.bound_powers(part[::3], part[1::3], part[2::3])
            continue
        size = block.rows // block.count
        for cone in (part[start : start + size] for start in range(0, block.rows, size)):
            if block.cone is Cone.LORENTZ:
                linear.bound_norm(cone[:1], _fewest(cone[1:]))
            else:
                total, difference = ((cone[:1] + s * cone[1:2]) / math.sqrt(2) for s in (1, -1))
                linear.bound_norm(total, sparse.vstack([_fewest(cone[2:]), difference], "csr"))
    return linear.joined(zero), linear.joined(linear.found)


def _fewest(rows: sparse.csr_array) -> sparse.csr_array:
    """Return rows with the same norm, and no more of them than they have variables."""
    rows = rows[np.flatnonzero(np.diff(rows.indptr))]
    used = np.unique(rows.indices)
    if rows.shape[0] <= len(used):
        return rows
    triangle = sparse.csr_array(np.linalg.qr(rows[:, used].toarray(), mode="r"))
    return triangle @ sparse.eye_array(rows.shape[1], format="csr")[used]


class _Rows:
    """Nonnegative rows over a growing number of variables."""

    def __init__(self, width: int) -> None:
        self.width, self.found = width, list[sparse.csr_array]()

    def bound_norm(self, head: sparse.csr_array, tail: sparse.csr_array) -> None:
        if not tail.shape[0]:
            self.found.append(head)
            return
        sizes = self._above(tail)
        while (pairs := sizes.shape[0] // 2) > 0:
            along, across = sizes[:pairs], sizes[pairs : 2 * pairs]
            for fold in range(_FOLDS):
                cos, sin = math.cos(angle := math.pi / 2 ** (fold + 2)), math.sin(angle)
                along, across = self._wide(along), self._wide(across)
                along, across = cos * along + sin * across, cos * across - sin * along
                across = self._above(across) if fold < _FOLDS - 1 else across
            sizes = self.joined([sizes[2 * pairs :], self._above(along, signs=(1,))])
        self.found.append(self._wide(head) - self._wide(sizes))

    def bound_powers(
        self, heads: sparse.csr_array, scales: sparse.csr_array, tails: sparse.csr_array
    ) -> None:
        """Add tangents of ``head ≥ scale·|tail/scale|^(1/α)``, for each row."""
        sizes, power = self._above(tails), 1 / ALPHA
        self.found.append(heads := self._wide(heads))
        for ratio in _RATIOS:
            tangent = power * sizes - (power - 1) * ratio * self._wide(scales)
            self.found.append(heads - ratio ** (power - 1) * tangent)

    def joined(self, parts: list[sparse.csr_array]) -> sparse.csr_array:
        return sparse.vstack([self._wide(part) for part in parts], format="csr")

    def _above(self, rows: sparse.csr_array, signs: tuple[int, ...] = (1, -1)) -> sparse.csr_array:
        """Return new variables that are at least the size of each row."""
        count = rows.shape[0]
        self.width += count
        fresh = sparse.eye_array(count, self.width, k=self.width - count, format="csr")
        self.found += [fresh - sign * self._wide(rows) for sign in signs]
        return fresh

    def _wide(self, rows: sparse.csr_array) -> sparse.csr_array:
        return sparse.csr_array((rows.data, rows.indices, rows.indptr), (rows.shape[0], self.width))
