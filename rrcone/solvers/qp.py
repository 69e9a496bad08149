"""Exact quadratic programs over a region: DAQP on a working set of variables.

Optimal portfolios hold few assets, so most variables rest on a bound. Only the others go to DAQP;
reduced costs say which resting ones to wake.
"""

from dataclasses import dataclass

import daqp
import numpy as np
from scipy.linalg import lapack

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import ACCURACY, EXACT
from rrcone.errors import InfeasibleError, SolverError, UnboundedError, arg
from rrcone.problem.polyhedron import Polyhedron, pins
from rrcone.solvers.kinks import Trades

_EQUALITY, _INFEASIBLE, _CONTRADICTORY = 5, -1, -6
_WAKE = 12
# After this many attempts the working set only grows, so that the search cannot cycle.
_SWAPS = 30
_FAR = 1e30
_PRIMAL = 10 * EXACT
# The least pivot at which DAQP takes a Hessian as it is, and the first weight added to any other.
_REGULAR, _PROXIMAL = 1e-2, 1e-3
# A workspace on more variables than this takes longer to fill than it saves.
_TRACKED = 500


@dataclass(frozen=True, eq=False)
class Optimum:
    """A maximiser ``v``, and multipliers for the rows of the region's ``A`` and then ``G``."""

    point: Array
    multipliers: Array


class ActiveSetQP:
    """Maximises ``linear @ v − vᵀPv``, starting each time from the last answer.

    ``P`` may be singular, and may cover only the leading variables.
    """

    def __init__(self, region: Polyhedron, quadratic: Array, start: Array | None = None) -> None:
        self.region, self.point = region, start
        self.hessian = np.zeros((region.size, region.size))
        self.hessian[: len(quadratic), : len(quadratic)] = 2 * quadratic
        self._rows = np.vstack([region.A, region.G])
        self._sides = np.concatenate([region.b, region.g])
        self._is_equality = np.arange(len(self._sides)) < len(region.b)
        self._curvature = float(np.diag(self.hessian).mean())
        self._pins = pins(region.A if len(region.b) < region.size else region.A[:0])
        self._trades = Trades.of(region, self.hessian) if len(region.kinked) else None
        if self._trades:
            self._traded = ActiveSetQP(self._trades.region, self._trades.hessian / 2)

    def solve(self, linear: Array) -> Optimum:
        """Raise `InfeasibleError` or `UnboundedError` if there is no maximiser."""
        trades = self._trades
        if trades is None or (linear[trades.purchases] > 0).any():
            return self._search(linear)
        self._traded.point = None if self.point is None else trades.enter(self.point)
        best = self._traded._search(trades.linear(linear), (trades.sales, trades.purchases))
        self.point, multipliers = trades.leave(best.point, best.multipliers, linear)
        return Optimum(self.point, multipliers)

    def _search(self, linear: Array, pairs: tuple[Indices, Indices] | None = None) -> Optimum:
        """Grow the working set. The two variables of a pair are never both worth having."""
        lower, upper = self.region.lower, self.region.upper
        scale = max(float(np.abs(linear).max()), self._curvature) or 1.0
        if self.point is None:
            v = np.where(lower > -np.inf, lower, np.where(upper < np.inf, upper, 0.0))
        else:
            v = np.clip(self.point, lower, upper)
        # A fixed variable stays out of the working set, and its own row takes its reduced cost.
        rows, pinned = self._pins
        v[pinned] = np.clip(
            self._sides[rows] / self._rows[rows, pinned], lower[pinned], upper[pinned]
        )
        movable = ~np.isin(np.arange(len(v)), pinned)
        free = (v > lower) & (v < upper) & movable
        gradient = linear - self.hessian @ v
        gain = np.where(v <= lower, gradient, -gradient)
        for attempt in range(2 * len(v) + 2 + _SWAPS):
            idle = np.zeros(len(v), dtype=bool)
            if pairs and attempt < _SWAPS:
                # Both of a pair together would make the program singular, and so slow.
                first, second = pairs
                ahead = np.where(
                    v[first] == v[second], gain[first] > gain[second], v[first] > v[second]
                )
                idle[np.where(ahead, second, first)] = True
                idle &= v == 0
            free &= ~idle
            resting = np.flatnonzero(movable & ~free & ~idle)
            count = max(_WAKE, int(free.sum()) if attempt else 0)
            free[resting[np.argsort(-gain[resting], kind="stable")[:count]]] = True
            try:
                v, multipliers = self._restricted(linear, v, np.flatnonzero(free), scale)
            except (InfeasibleError, SolverError):
                if free[movable].all():
                    raise
                pairs = None
                continue
            used = np.flatnonzero(v)
            reduced = linear - v[used] @ self.hessian[used] - multipliers @ self._rows
            multipliers[rows] = reduced[pinned] / self._rows[rows, pinned]
            gain = np.where(v <= lower, reduced, -reduced)
            if gain[movable & ~free].max(initial=0.0) <= EXACT * scale:
                break
        self.point = v
        return Optimum(v, multipliers)

    def _restricted(
        self, linear: Array, v: Array, free: Indices, scale: float
    ) -> tuple[Array, Array]:
        """Optimise the free variables with the others held where they are."""
        held = v.copy()
        held[free] = 0.0
        used = np.flatnonzero(held)
        slope = (linear - held[used] @ self.hessian[used])[free]
        rows, sides = self._rows[:, free], self._sides - self._rows[:, used] @ held[used]
        live = rows.any(axis=1)
        if (np.where(self._is_equality, -np.abs(sides), sides)[~live] < -ACCURACY).any():
            raise InfeasibleError("No portfolio meets the constraints.")
        program = _Program(
            self.hessian[np.ix_(free, free)] / scale,
            slope / scale,
            np.ascontiguousarray(rows[live]),
            np.concatenate(
                [self.region.lower[free], np.where(self._is_equality, sides, -_FAR)[live]]
            ),
            np.concatenate([self.region.upper[free], sides[live]]),
        )
        held[free], duals = program.solve(v[free])
        multipliers = np.zeros(len(sides))
        multipliers[live] = scale * duals
        return held, multipliers


class WarmQP:
    """An `ActiveSetQP` for a long run of nearly equal programs.

    It keeps one DAQP workspace on all the variables, so a program that changes few active
    constraints costs microseconds. What that workspace cannot solve goes to the oracle.
    """

    def __init__(self, region: Polyhedron, quadratic: Array, start: Array | None = None) -> None:
        self._oracle, self._model = ActiveSetQP(region, quadratic, start), None
        hessian = self._oracle.hessian
        self._scale = float(np.diag(hessian).max()) or 1.0
        if region.size <= _TRACKED and _is_regular(hessian / self._scale):
            low = np.r_[region.lower, region.b, np.full(len(region.g), -_FAR)]
            high = np.r_[region.upper, region.b, region.g]
            rows = np.ascontiguousarray(np.vstack([region.A, region.G]))
            # DAQP keeps pointers into these arrays, so they must live as long as the model.
            self._data = data = _Program(
                hessian / self._scale, np.zeros(region.size), rows, low, high
            )
            model = daqp.Model()
            model.settings = {"primal_tol": _PRIMAL, "eps_prox": 0.0}
            if model.setup(data.hessian, data.slope, rows, data.high, data.low, data.sense)[0] >= 0:
                self._model = model

    def point(self, linear: Array) -> Array:
        """Return the maximiser."""
        if self._model is not None:
            region, data = self._oracle.region, self._data
            data.slope[:] = -linear / self._scale
            self._model.update(f=data.slope)
            v, _, flag, _ = self._model.solve()
            v = np.minimum(np.maximum(v, region.lower), region.upper)
            values, n = data.rows @ v, len(v)
            excess = np.maximum(data.low[n:] - values, values - data.high[n:]).max(initial=0.0)
            if flag > 0 and excess <= ACCURACY:
                return np.asarray(v)
            self._model = None
        return self._oracle.solve(linear).point


def _is_regular(hessian: Array) -> bool:
    """Tell whether DAQP can take a Hessian of order 1 as it is."""
    factor, failed = lapack.dpotrf(hessian)
    return not failed and bool(np.diag(factor).min() > _REGULAR)


class _Program:
    """Minimise ``½xᵀHx − slope @ x`` with ``low ≤ (x, rows @ x) ≤ high``."""

    def __init__(self, hessian: Array, slope: Array, rows: Array, low: Array, high: Array) -> None:
        self.hessian, self.slope, self.rows = hessian, slope, rows
        self.low, self.high = np.maximum(low, -_FAR), np.minimum(high, _FAR)
        self.sense = np.where(low == high, _EQUALITY, 0).astype(np.intc)

    def solve(self, start: Array) -> tuple[Array, Array]:
        """Return the minimiser and the multipliers of the rows."""
        n = len(start)
        if _is_regular(self.hessian):
            try:
                x, duals = self._step(start, 0.0)
                return x, duals[n:]
            except SolverError:
                pass
        return self._proximal(start)

    def _proximal(self, x: Array) -> tuple[Array, Array]:
        """Solve a singular program by proximal steps, each followed by a try at its exact face."""
        n, weight, best = len(x), _PROXIMAL, None
        for _ in range(60):
            last = x
            try:
                x, duals = self._step(last, weight)
            except (InfeasibleError, SolverError):
                if best is None and weight > 0.1:
                    raise
                if best is not None:
                    break
                weight *= 30
                continue
            best = self._on_face(x, duals)
            if best is not None:
                return best
            best = x, duals[n:]
            if weight * np.abs(x - last).max() <= EXACT / 10:
                break
            if np.abs(x).max() > 1e8:
                raise UnboundedError(UNBOUNDED)
            weight = max(weight / 10, EXACT * max(1.0, 1e4 / max(1.0, np.abs(x).max())))
        assert best is not None
        return best

    def _step(self, centre: Array, weight: float) -> tuple[Array, Array]:
        n = len(centre)
        x, _, flag, info = daqp.solve(
            self.hessian + weight * np.eye(n),
            -self.slope - weight * centre,
            self.rows,
            self.high.copy(),
            self.low.copy(),
            self.sense.copy(),
            primal_tol=_PRIMAL,
            eps_prox=0.0,
            iter_limit=1000 + 20 * len(self.low),
        )
        if flag in (_INFEASIBLE, _CONTRADICTORY):
            raise InfeasibleError("No portfolio meets the constraints.")
        if flag < 0 or not np.isfinite(x).all():
            raise SolverError(f"DAQP failed with exit flag {flag}. Rescale or simplify the rows.")
        duals = np.asarray(info["lam"])
        # A variable on a bound must equal it exactly, to be recognised as resting.
        x = np.where(duals[:n] < 0, self.low[:n], np.where(duals[:n] > 0, self.high[:n], x))
        return np.clip(x, self.low[:n], self.high[:n]), duals

    def _on_face(self, x: Array, duals: Array) -> tuple[Array, Array] | None:
        """Solve the optimality conditions of the active set, and return them if they hold."""
        n = len(x)
        moving = np.flatnonzero(duals[:n] == 0)
        active = np.flatnonzero((duals[n:] != 0) | (self.sense[n:] == _EQUALITY))
        rows, multipliers = self.rows[active], duals[n:].copy()
        face = rows[:, moving]
        system = np.zeros((len(moving) + len(active),) * 2)
        system[: len(moving)] = np.hstack([self.hessian[np.ix_(moving, moving)], face.T])
        system[len(moving) :, : len(moving)] = face
        reduced = self.slope - self.hessian @ x - multipliers @ self.rows
        residual = np.concatenate([reduced[moving], self.high[n:][active] - rows @ x])
        step = np.linalg.lstsq(system, residual, rcond=EXACT / 10)[0]
        x = x.copy()
        x[moving] += step[: len(moving)]
        multipliers[active] += step[len(moving) :]
        reduced = self.slope - self.hessian @ x - multipliers @ self.rows
        values = np.concatenate([x, self.rows @ x])
        errors = (
            np.abs(reduced[moving]),
            -reduced * np.sign(duals[:n]),
            -multipliers[self.sense[n:] != _EQUALITY],
            np.maximum(self.low - values, values - self.high) / 10,
            np.abs(self.high[n:][active] - rows @ x) / 10,
        )
        if np.concatenate(errors).max() > EXACT * max(1.0, min(np.abs(x).max(), 1e3)):
            return None
        return np.clip(x, self.low[:n], self.high[:n]), multipliers


UNBOUNDED = (
    "The objective is unbounded: some position gains without risk and without limit. "
    f"Bound the weights, set {arg('max_leverage')}, or remove the riskless gain."
)
