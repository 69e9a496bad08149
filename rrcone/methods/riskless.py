"""Gains without risk, which leave a criterion with no finite value.

An optimiser misses a small one, or chases it as far as round-off allows. So they are sought
beforehand, by linear programs over the riskless positions alone.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY, EXACT, FLAT, NEGLIGIBLE
from rrcone.errors import UnboundedError, arg
from rrcone.methods.engine.ratio.failures import RISKLESS_EXCESS
from rrcone.problem.covariance import Covariance, Matrix, dense, is_factored, restricted
from rrcone.problem.homogenise import is_riskless, return_range
from rrcone.problem.objectives.sharpe import RISKLESS
from rrcone.problem.polyhedron import unit_rows
from rrcone.problem.problem import Problem

# The search over a convex set starts along this many riskless directions.
_STARTS = 10
# The most means that join the search for a gain under all of them.
_CUTS = 30
# Brings a gain of `EXACT` within sight of the simplex method.
_MAGNIFIED = 1e5


def require_finite(problem: Problem) -> None:
    """Raise `UnboundedError` if a riskless position is found that makes the criterion infinite."""
    within, ratio = problem.uncertainty, problem.homogeneous
    if ratio and problem.is_regret:
        _require_finite_ratios(problem)
    if not problem.reward:
        return
    # What is riskless in every scenario is so in their average.
    shared = within.covariance_at(within.middle)
    if not problem.is_regret or problem.rivals is not None:
        if problem.held is None and _Riskless(problem.own, shared).gain_under_every_mean():
            raise UnboundedError(_message(problem))
    elif not within.finite:
        if _Riskless(problem, shared).gain_under_some_mean():
            raise UnboundedError(_message(problem))
    elif ratio or not _is_limited(problem):
        robust = problem.mandate.risk_limits or (
            problem.has_limit and problem.adversary != "omniscient"
        )
        alike = robust or within.fixed_covariance is not None
        common, scenarios = _Riskless(problem, shared), problem.scenarios
        for i in range(scenarios.count):
            positions = common if alike else _Riskless(problem, scenarios.covariance_of(i))
            if positions.gain(scenarios.means_of(i)[None]) is not None:
                name = i if scenarios.names is None else repr(scenarios.names[i])
                raise UnboundedError(f"In scenario {name}: {_message(problem)}")


def idle_portfolios(problem: Problem) -> list[Array]:
    """Return a feasible riskless portfolio that never loses, if one is found.

    Its Sharpe ratio is 0 where every risky one may be negative, and no small step leads to it.
    """
    within, positions = problem.uncertainty, _Riskless(problem, problem.covariance)
    if not positions.basis.size:
        return []
    poorest = within.mean_at(within.lowest_return(np.ones(problem.size)))
    x = problem.region.weights(positions.best(poorest[None], whole=True)[0])
    idle = is_riskless(problem, x) and return_range(problem, x)[0] >= -_noise(problem, x)
    return [x] if idle and not any(problem.breaches(x)) else []


def _message(problem: Problem) -> str:
    if problem.homogeneous:
        return RISKLESS_EXCESS
    where = " under some mean" if problem.is_regret and not problem.uncertainty.finite else ""
    return (
        f"The {'utility' if problem.objective.kind == 'utility' else 'return'} is unbounded{where}"
        f"{', and so is the regret' if problem.is_regret else ''}: some position gains without "
        f"risk and without limit. Bound the weights, set {arg('max_leverage')}, or remove the gain."
    )


def _is_limited(problem: Problem) -> bool:
    """Tell whether the weights are bounded, without presolve if that is plain."""
    mandate = problem.mandate
    return bool(np.isfinite(mandate.upper - mandate.lower).all()) or problem.region.bounded


def _require_finite_ratios(problem: Problem) -> None:
    """Refuse given weights and given rivals whose infinite ratios decide the regret."""

    def ends(problem: Problem, x: Array) -> tuple[float, float]:
        return return_range(problem, x) if is_riskless(problem, x) else (0.0, 0.0)

    def unbounded(cause: str, side: str = "") -> UnboundedError:
        return UnboundedError(
            f"The regret is unbounded{side}: {cause}, which is an infinite Sharpe ratio. Set "
            f"{arg('risk_free')} and the riskless asset's mean to one number, or use "
            f"{arg('objective', 'utility', python='Utility')}."
        )

    if problem.rivals is not None:
        best = [ends(problem, rival)[1] - _noise(problem, rival) for rival in problem.rivals]
        if max(best) > 0:
            raise unbounded(
                f"rival {np.argmax(best)} can earn more than {arg('risk_free')} with no risk"
            )
        if max(ends(problem, rival)[1] for rival in problem.rivals) < -NEGLIGIBLE:
            raise unbounded(
                f"every rival earns less than {arg('risk_free')} with no risk", " below"
            )
    if (x := problem.held) is not None:
        least = ends(problem.own, x)[0]
        if least < -_noise(problem, x):
            raise unbounded(f"the weights can earn less than {arg('risk_free')} with no risk")
        if least > _noise(problem, x):
            raise unbounded(f"the weights earn more than {arg('risk_free')} with no risk", " below")


def _noise(problem: Problem, x: Array) -> float:
    """Return the least gain that counts. That of cash is exact, but a hedge is known less well."""
    within = problem.uncertainty
    risky = within.covariance_at(within.middle).diagonal() > RISKLESS
    return float(EXACT * np.abs(x).max() + FLAT * np.abs(x[risky]).max(initial=0.0))


class _Riskless:
    """The riskless part of the region's cone: its rays, and for a Sharpe ratio its portfolios."""

    def __init__(self, problem: Problem, covariance: Covariance) -> None:
        self.problem, self._seen = problem, set[bytes]()
        self.basis: Matrix = np.zeros((problem.size, 0))
        self._priced = problem.homogeneous or problem.penalty or problem.has_risk_limit
        if problem.homogeneous or not _is_limited(problem):
            if self._priced:
                self.basis = _null_space(covariance)
            else:
                # Risk that is free is as good as none. A ray moves only weights with no limit.
                low, high = (end[: problem.size] for end in problem.region.box)
                endless = np.flatnonzero(np.isinf(high - low))
                self.basis = unit_rows(endless, problem.size, problem.is_large).T
        # Riskless weights are as far from the benchmark as it is from no risk.
        self._portfolios = problem.homogeneous and all(
            centre @ covariance @ centre <= level**2 for _, centre, level in problem.risk_limits
        )

    def gain(self, means: Array) -> Array | None:
        """Return a position that gains under all these means, if there is one."""
        problem, basis = self.problem, self.basis
        if not basis.size:
            return None
        slopes = (means - problem.risk_free) @ basis
        # Most cash is held long and earns no excess, which needs no program to see.
        gains = np.where(problem.mandate.lower[basis.argmax(axis=0)] >= 0, slopes, np.abs(slopes))
        gains = np.where((basis != 0).sum(axis=0) == 1, gains, np.abs(slopes))
        if (gains.max(axis=1) <= EXACT).any() or slopes.tobytes() in self._seen or not self._any:
            return None
        self._seen.add(slopes.tobytes())
        y, t, error = self.best(means)
        cost = problem.mandate.trading_cost(y, t)
        least = ((means - problem.risk_free) @ y).min() - cost
        return y if y.any() and least > _noise(problem, y) + 10 * error else None

    def gain_under_every_mean(self) -> bool:
        within = self.problem.uncertainty
        means = within.mean_at(within.middle)[None]
        for _ in range(_CUTS):
            if (y := self.gain(means)) is None:
                break
            worst = within.mean_at(within.lowest_return(y))
            if worst @ y >= (means @ y).min() - EXACT / 2:
                return not self._priced or within.variance_bound(y) <= RISKLESS * float(y @ y)
            means = np.vstack([means, worst])
        return False

    def gain_under_some_mean(self) -> bool:
        """Try the means that most favour each riskless direction. With one, this is exact."""
        within, starts = self.problem.uncertainty, dense(self.basis.T[:_STARTS])
        points = [within.middle, *(within.lowest_return(d) for d in (*starts, *-starts))]
        return any(self.gain(within.mean_at(point)[None]) is not None for point in points)

    @cached_property
    def _any(self) -> bool:
        """False if the region is bounded and has no riskless portfolio: one program settles all."""
        return not self.problem.region.bounded or self.best(None)[1] > NEGLIGIBLE

    def best(self, means: Array | None, whole: bool = False) -> tuple[Array, float, float]:
        """Maximise the least gain, or else ``t``. Return ``y``, ``t`` and the worst breach.

        The variables are ``(v, t)`` in the cone, ``z`` with ``y = basis @ z``, and the gain. A
        ``whole`` position is a portfolio, with ``t = 1``.
        """
        from scipy.optimize import linprog

        problem, basis, cone = self.problem, self.basis, self.problem.region.cone()
        (n, d), size = basis.shape, cone.size
        equal = sparse.block_array(
            [
                [sparse.csr_array(cone.A), None, sparse.csr_array((len(cone.b), 1))],
                [sparse.eye_array(n, size), sparse.csr_array(-basis), None],
            ]
        )
        if means is None:
            gains = np.eye(1, size + d, size - 1)
        else:
            slopes = (means - problem.risk_free) @ basis
            gains = _MAGNIFIED * np.hstack([np.tile(-cone.cost, (len(means), 1)), slopes])
        unequal = sparse.vstack(
            [
                sparse.hstack([sparse.csr_array(cone.G), sparse.csr_array((len(cone.g), d + 1))]),
                sparse.csr_array(np.column_stack([-gains, np.ones(len(gains))])),
            ]
        )
        lower = np.r_[cone.lower[:-1], float(whole), -np.ones(d), -np.inf]
        upper = np.r_[cone.upper[:-1], float(self._portfolios), np.ones(d), np.inf]
        found = linprog(
            -np.eye(1, size + d + 1, size + d)[0],
            unequal,
            np.zeros(unequal.shape[0]),
            equal,
            np.zeros(equal.shape[0]),
            np.column_stack([lower, upper]),
            options=dict.fromkeys(
                ("primal_feasibility_tolerance", "dual_feasibility_tolerance"), ACCURACY
            ),
        )
        if found.x is None or np.abs(found.x[size - 1 : -1]).max() < 0.5:
            return np.zeros(n), 0.0, 0.0  # a position that gains would have been scaled up
        v = np.r_[basis @ found.x[size:-1], found.x[n:size]]
        breach = np.r_[np.abs(cone.A @ v), cone.G @ v, cone.lower - v, v - cone.upper].max(
            initial=0.0
        )
        return v[:n], float(v[-1]), float(breach)


def _null_space(covariance: Covariance) -> Array:
    """Return columns that span the riskless positions: one for each cash asset, then the hedges."""
    variances = covariance.diagonal()
    cash = variances <= RISKLESS
    own = covariance.specific_variances if is_factored(covariance) else 0 * variances
    hedgeable = np.flatnonzero(~cash & (own <= RISKLESS))
    block, hedges = dense(restricted(covariance, hedgeable)), np.zeros((len(hedgeable), 0))
    if len(block) and linalg.lapack.dpotrf(block - RISKLESS * np.eye(len(block)))[1]:
        values, vectors = np.linalg.eigh(block)
        hedges = vectors[:, values <= RISKLESS]
    basis = np.zeros((len(cash), cash.sum() + hedges.shape[1]))
    basis[cash, np.arange(cash.sum())], basis[hedgeable, cash.sum() :] = 1.0, hedges
    return basis
