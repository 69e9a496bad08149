"""Best responses under one limit on risk, from quadratic programs that share a Hessian."""

import functools
import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY, EXACT, ROUND_OFF
from rrcone.certificate.dual_bound import DualBound
from rrcone.errors import SolverError, UnboundedError
from rrcone.problem.problem import Problem
from rrcone.solvers.sparse_qp import quadratic_program


class RiskLimited:
    """Maximises ``μᵀy − λ yᵀQy`` subject to ``(y − b)ᵀQ(y − b) ≤ level``.

    With the multiplier ``ν`` and ``t = 1/(λ + ν)``, the optimum maximises
    ``t (μ − 2λQb)ᵀy − (y − b)ᵀQ(y − b)``. Its risk rises with ``t``, so a root finder gives ``ν``.
    """

    def __init__(self, problem: Problem, covariance: Array, centre: Array, level: float) -> None:
        self.problem, self.covariance, self.centre, self.level = problem, covariance, centre, level
        self.pull = 2 * problem.region.pad(covariance @ centre)
        self.oracle, self._last = quadratic_program(problem.region, covariance), 1.0

    @classmethod
    def of(cls, problem: Problem) -> "RiskLimited | None":
        """Return the solver, if a variance cap or a tracking limit is the only nonlinear one."""
        covariance, mandate = problem.uncertainty.fixed_covariance, problem.mandate
        if (
            covariance is None
            or problem.homogeneous
            or problem.target is not None
            or problem.is_large
        ):
            return None
        match problem.cap, mandate.max_tracking_error:
            case float(cap), None:
                return cls(problem, covariance, np.zeros(problem.size), cap)
            case None, float(most):
                return cls(problem, covariance, mandate.benchmark, most**2)
        return None

    def respond(self, mean: Array) -> tuple[Array, DualBound] | None:
        """Return the best rival and its proof, or ``None`` where a cone program would do better."""
        from scipy.optimize import brentq  # too slow to import with the package

        problem, region = self.problem, self.problem.region
        slope = problem.reward * problem.return_row(mean) - problem.penalty * self.pull
        largest = 1 / problem.penalty if problem.penalty else 1e4

        @functools.cache
        def excess(t: float) -> float:
            active = self.oracle.solve(t * slope + self.pull).point[: problem.size] - self.centre
            variance = float(active @ self.covariance @ active)
            return math.sqrt(max(variance, 0.0)) - math.sqrt(self.level)

        try:
            low, t = 0.0, min(self._last or 1.0, largest)
            while excess(t) <= 0 and t < largest:
                low, t = t, min(4 * t, largest)
            if excess(t) > 0:
                t = self._last = brentq(excess, low, t, xtol=ROUND_OFF, rtol=EXACT)
            optimum = self.oracle.solve(t * slope + self.pull)
            price = max(1 / t - problem.penalty, 0.0)
        except (SolverError, UnboundedError, ValueError, RuntimeError, ZeroDivisionError):
            return None  # the limit leaves no room, or the risk does not bound the weights
        rival, multipliers = region.weights(optimum.point), optimum.multipliers / t
        capped = problem.cap is not None
        ceiling = DualBound(rival, multipliers, limit=price * capped, tracking=price * (not capped))
        best = ceiling.bound(problem, mean, self.covariance, robust=False)
        tight = best - problem.score(rival, mean, self.covariance) <= ACCURACY
        return (rival, ceiling) if tight and not any(problem.breaches(rival)) else None
