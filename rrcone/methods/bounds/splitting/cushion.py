"""A quadratic that is nonnegative on the region and strictly concave wherever it is bounded."""

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT
from rrcone.problem.quadratic import Domain

# A cost that keeps a linear program's free part finite.
_SLIGHT = 1e-6


class Cushion:
    """Subtracting a multiple of this quadratic makes a nearly convex one convex, at small cost.

    A variable in a finite box contributes ``(v − low)(high − v)``. If slacks satisfy
    ``Σ c_i s_i = 1`` with ``c ≥ 0``, they contribute ``Σ_{i≠j} c_i s_i c_j s_j``, which is
    ``1 − Σ (c_i s_i)²``. A limit on risk contributes its own form, and each auxiliary a little of
    its own, which is concave beside that.

    Attributes
    ----------
    box, xi, forms
        Its multipliers.
    matrix
        The matrix of its negative, in the domain.
    complete
        Whether it is strictly concave in every direction.
    """

    def __init__(self, domain: Domain) -> None:
        region, k = domain.region, domain.ball
        low, high = region.box
        boxed = np.isfinite(low) & np.isfinite(high) & (high > low)
        self.box = np.zeros(region.size)
        self.box[boxed] = 1 / (high - low)[boxed] ** 2
        # Under a budget few weights can be far from their floors at once.
        self.box /= max(1.0, np.sqrt(boxed.sum()) if len(domain.bounded[1]) else 1.0)
        below, above = domain.variables[boxed], -domain.variables[boxed]
        below[:, -1] -= low[boxed]
        above[:, -1] += high[boxed]
        half = sparse.csr_array(below.T) @ (self.box[boxed, None] / 2 * above)
        self.matrix: Array = -(half + half.T)
        self.xi: Array | float = 0.0
        self.forms = np.zeros(len(domain.forms))
        for i, cone in enumerate(domain.limits):
            if not cone[0, :-1].any() and cone[0, -1]:
                self.forms[i], scaled = cone[0, -1] ** -2, cone[1:] / cone[0, -1]
                self.matrix += scaled.T @ scaled
                self.matrix[-1, -1] -= 1
                if not region.bounded and (kinks := domain.forms[len(domain.cones) :]):
                    variances = np.linalg.svd(scaled[:, :-1], compute_uv=False) ** 2
                    weight = variances[variances > FLAT].min(initial=1.0) / 2
                    self.forms[-len(kinks) :] += weight
                    self.matrix -= weight * sum(kinks[1:], kinks[0]).toarray()[k:, k:]
        self.complete = region.bounded
        if not region.bounded and len(domain.planes) > 2:
            shares = _partition(domain.planes[1:])
            self.xi = np.pad(np.outer(shares, shares) - np.diag(shares**2), (1, 0))
            self.matrix -= domain.planes.T @ self.xi @ domain.planes
        if not region.bounded and self.matrix[:-1, :-1].any():
            curvatures = np.linalg.eigvalsh(self.matrix[:-1, :-1])
            self.complete = bool(curvatures[0] > FLAT * curvatures[-1] > 0)


def _partition(slacks: Array) -> Array:
    """Return ``c ≥ 0`` with ``Σ c_i s_i = 1`` and as many positive entries as can be, or zeros."""
    if np.linalg.matrix_rank(slacks[:, :-1]) == len(slacks):
        return np.zeros(len(slacks))
    from scipy.optimize import linprog

    m, rows = len(slacks), sparse.csr_array(slacks[:, :-1].T)
    # c is a part in [0, 1], whose sum is maximised, plus a part that may be any size.
    found = linprog(
        np.r_[-np.ones(m), np.full(m, _SLIGHT)],
        A_eq=sparse.hstack([rows, rows]),
        b_eq=np.zeros(rows.shape[0]),
        bounds=[(0, 1)] * m + [(0, None)] * m,
    )
    shares = np.maximum(found.x[:m] + found.x[m:], 0.0) if found.success else np.zeros(m)
    total = shares @ slacks[:, -1]
    return np.asarray(shares / total) if total > FLAT * shares.sum() else np.zeros(m)
