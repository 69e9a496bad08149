"""The relaxed moment matrix of the rivals in one slab, and the two sets that it must lie in."""

import math
from itertools import pairwise

import numpy as np
from scipy import linalg

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR
from rrcone.certificate.inner import Multipliers, into_cone
from rrcone.methods.bounds.splitting.prover import Prover
from rrcone.methods.bounds.splitting.scaling import Scaling
from rrcone.methods.bounds.splitting.triangles import Cuts

ROOT2 = math.sqrt(2)
# Keeps a length from being zero, in single precision too.
_SHORT = 1e-20


class Moments:
    """Operations on ``Z = E[zzᵀ]``, for the frame's ``z = (u, s)`` with ``s[0] = 1``.

    A symmetric matrix is stored flat: its ``uu`` block, ``√2`` times its ``su`` block, then ``ss``.
    ``ss[0, 0]`` is the probability of the slab.
    """

    def __init__(self, prover: Prover, frame: Scaling, dtype: type[np.floating]) -> None:
        self.prover, self.frame, domain = prover, frame, prover.domain
        self._slacks, self._rows = len(domain.planes), frame.rows(domain)
        basis, triangle = np.linalg.qr(self._rows)
        inverse = linalg.solve_triangular(triangle, np.eye(len(triangle)))
        self._basis = basis.astype(dtype)
        cross = inverse.T @ prover.exposure / (2 * frame.ball * frame.unit)
        utility = inverse.T @ prover.form @ inverse / frame.unit
        self._gains = cross.astype(dtype), utility.astype(dtype)
        k, m = domain.ball, len(basis)
        self.size = k * k + m * k + m * m
        ends = m - np.cumsum([0, *map(len, domain.limits[::-1])])[::-1]
        self._cones = [slice(*pair) for pair in pairwise(ends)]
        self.cuts = Cuts(domain, frame.scales)
        _, left, right = prover.complements
        self._zeros = np.r_[left, right], np.r_[right, left]
        self._eigh = linalg.get_lapack_funcs("syevd", dtype=dtype)
        self._root: Array = np.zeros((k, 0))

    def blocks(self, flat: Array) -> tuple[Array, Array, Array]:
        """Return views of ``uu``, ``su`` and ``ss``."""
        k, m = self.prover.domain.ball, len(self._basis)
        a, b = k * k, k * (k + m)
        return flat[:a].reshape(k, k), flat[a:b].reshape(m, k), flat[b:].reshape(m, m)

    def fill(self, flat: Array, shares: Array, points: Array, rivals: Array) -> None:
        """Write the moments of a prior, given its rivals' positions."""
        roots = np.sqrt(shares)
        rest = self._rows @ self.prover.domain.coordinates(rivals).T * roots
        self._square(flat, self.frame.ball * points.T * roots, rest)

    def charge(self, flat: Array, eta: float, lorentz: Array, weight: float) -> None:
        """Add what `multipliers` would read as these."""
        uu, su, ss = self.blocks(flat)
        m = len(lorentz)
        rows = lorentz / (weight * self.frame.scales[:m, None])
        uu.flat[:: len(uu) + 1] += eta / (weight * self.frame.ball**2)
        su[:m] -= rows[:, 1:] * (ROOT2 / self.frame.ball)
        ss[0, :m] -= rows[:, 0]
        ss[:m, 0] -= rows[:, 0]

    def confine(self, su: Array, ss: Array) -> None:
        """Project in place onto ``Z[s,s] ≥ 0``, ``‖Z[s_i,u]‖ ≤ Z[s_i,1]``, cuts and cones."""
        m, ball, growing = self._slacks, self.frame.ball, self.prover.growing
        loose = su[growing], ss[growing]
        heights, lengths = ss[1:m, 0], np.sqrt(np.vecdot(su[1:m], su[1:m]) / 2)
        heights = np.maximum(np.maximum(heights, (heights + ball * lengths) / (1 + ball**2)), 0)
        su[1:m] *= np.minimum(1, ball * heights / np.maximum(lengths, _SHORT))[:, None]
        self.cuts.enforce(ss)
        np.maximum(ss[:m, :m], 0, out=ss[:m, :m])
        ss[0, 1:m] = ss[1:m, 0] = heights
        ss[self._zeros] = 0.0
        for cone in self._cones:
            # A limit on risk holds in its product with each slack, and in the mean square.
            rows, diagonal = ss[:m, cone], np.einsum("ii->i", ss[cone, cone])
            lengths = np.sqrt(np.vecdot(rows[:, 1:], rows[:, 1:]))
            rows[:, 0] = np.maximum(np.maximum(rows[:, 0], (rows[:, 0] + lengths) / 2), 0)
            rows[:, 1:] *= np.minimum(1, rows[:, 0] / np.maximum(lengths, _SHORT))[:, None]
            ss[cone, :m] = rows.T
            excess = max(diagonal[1:].sum() - diagonal[0], 0) / len(diagonal)
            diagonal[0] += excess
            diagonal[1:] -= excess
        if len(growing):
            loose[1][:, 0] = np.maximum(loose[1][:, 0], 0)
            su[growing], ss[growing], ss[:, growing] = *loose, loose[1].T

    def ascend(self, flat: Array, step: float) -> None:
        """Step along the objective and project onto the semidefinite matrices, in place."""
        k, basis = self.prover.domain.ball, self._basis
        uu, su, ss = self.blocks(flat)
        matrix = np.zeros((k + basis.shape[1],) * 2, flat.dtype, order="F")
        matrix[:k, :k] = uu
        matrix[k:, :k] = basis.T @ su / ROOT2 + self._gains[0] / step
        matrix[k:, k:] = basis.T @ ss @ basis + self._gains[1] / step
        values, vectors, failed = self._eigh(matrix, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("The eigenvalues did not converge.")
        first = values.searchsorted(0.0)
        root = vectors[:, first:] * np.sqrt(values[first:])
        self._root = root[:k]
        self._square(flat, root[:k], basis @ root[k:])

    def multipliers(self, excess: Array, weight: float) -> Multipliers:
        """Read ARRP's multipliers from ``weight`` times what the projection removed."""
        m = self._slacks
        uu, su, ss = self.blocks(excess.astype(float))
        self.cuts.add_to(ss)
        scales = self.frame.scales[:m]
        xi = np.maximum(-ss[:m, :m], 0.0)
        xi[self._zeros] = -ss[self._zeros]
        xi *= weight * np.outer(scales, scales)
        xi[0] = xi[:, 0] = 0.0
        lorentz = np.column_stack([ss[:m, 0], su[:m] * (self.frame.ball / ROOT2)])
        lorentz *= -weight * scales[:, None]
        # A growing slack's price must cancel the slope along its ray exactly: the prover sets it.
        lorentz[0] = lorentz[self.prover.growing] = 0.0
        eta = weight * self.frame.ball**2 * float(np.trace(uu)) / len(uu)
        cones, forms = [], np.zeros(len(self.prover.domain.forms))
        for i, cone in enumerate(self._cones):
            scale = self.frame.scales[cone.start]
            cones.append(into_cone(-weight * scale * scales[:, None] * ss[:m, cone]))
            forms[i] = max(-weight * scale**2 * ss[cone.start, cone.start], 0.0)
        box = np.zeros(self.prover.domain.region.size)
        return Multipliers(eta, xi, into_cone(lorentz), box, tuple(cones), forms)

    def suggestions(self, flat: Array, rng: np.random.Generator, count: int) -> Array:
        """Return points ``u`` to search from: those that go with each slack, and Gaussian ones."""
        _, su, ss = self.blocks(flat)
        means = ss[: self._slacks, 0] / max(float(ss[0, 0]), NEAR)
        likely = np.argsort(-means[1:], kind="stable")[: count // 2] + 1
        noise = rng.standard_normal((count - len(likely), self._root.shape[1]))
        return np.vstack([su[likely] - np.outer(means[likely], su[0]) / 2, noise @ self._root.T])

    def _square(self, flat: Array, u: Array, s: Array) -> None:
        """Write the matrix whose root is ``u`` stacked on ``s``."""
        uu, su, ss = self.blocks(flat)
        np.matmul(u, u.T, out=uu)
        np.matmul(s, ROOT2 * u.T, out=su)
        np.matmul(s, s.T, out=ss)
