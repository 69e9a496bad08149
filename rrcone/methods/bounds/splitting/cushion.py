"""A quadratic that is nonnegative on the region and strictly concave wherever it is bounded."""

import math
from dataclasses import replace

import numpy as np

from rrcone.base.tolerances import FLAT
from rrcone.methods.bounds.arrp.recession import balance
from rrcone.methods.bounds.arrp.repair import cushion
from rrcone.problem.quadratic import Domain


class Cushion:
    """Subtracting a multiple of this quadratic makes a nearly convex one convex, at small cost.

    It is the `cushion` without the ball, and more where the region is endless. If slacks satisfy
    ``Σ c_i s_i = 1`` with ``c ≥ 0``, they contribute ``Σ_{i≠j} c_i s_i c_j s_j``, which is
    ``1 − Σ (c_i s_i)²``. Each auxiliary contributes a little of its own form, which is concave
    beside that of a limit on risk.

    Attributes
    ----------
    multipliers
        Its own.
    matrix
        The matrix of its negative, in the domain.
    complete
        Whether it is strictly concave in every direction.
    """

    def __init__(self, domain: Domain) -> None:
        k, limits, self.complete = domain.ball, len(domain.cones), domain.region.bounded
        # Under a budget few weights can be far from their floors at once.
        soft = cushion(domain, lambda count: math.sqrt(count) if len(domain.bounded[1]) else 1.0)
        self.multipliers = replace(soft, eta=0.0)
        if not self.complete:
            assert soft.forms is not None
            for cone, weight in zip(domain.limits, soft.forms, strict=False):
                variances = weight * np.linalg.svd(cone[1:, :-1], compute_uv=False) ** 2
                soft.forms[limits:] += bool(weight) * variances[variances > FLAT].min(initial=1) / 2
            shares = balance(domain.planes[1:, :-1])
            if (total := shares @ domain.planes[1:, -1]) > FLAT * shares.sum():
                soft.xi[1:, 1:] = (np.outer(shares, shares) - np.diag(shares**2)) / total**2
        self.matrix = -self.multipliers.matrix(domain)[k:, k:]
        if not self.complete and self.matrix[:-1, :-1].any():
            curvatures = np.linalg.eigvalsh(self.matrix[:-1, :-1])
            self.complete = bool(curvatures[0] > FLAT * curvatures[-1] > 0)
