"""Many best responses at once, by a semismooth Newton method on their prices.

At given prices each coordinate's best value is a clipped, soft-thresholded quotient. The dual
function is convex and smooth, and its Hessian involves only the coordinates that are not stuck at
an end or a kink. A risk limit is one more price, so no response is a cone program.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from rrcone.base.arrays import Array, Indices, Mask
from rrcone.base.tolerances import EXACT, FEASIBILITY, NEAR
from rrcone.problem.decoupled import Decoupled

# Leaves room for the error in the exposures, within what the checker allows.
ACCURATE = FEASIBILITY / 50
_STEPS = 60
# The first damping, and the share of the promised fall that a step must deliver.
_DAMPING, _ARMIJO = 0.01, 0.01
# This share is added to the diagonal, so that rows may depend on each other.
_DEPENDENT = 1e-11
# The most numbers in the arrays behind one group of Newton steps, which then stay in the cache.
_GROUP = 400_000


@dataclass(eq=False)
class Maxima:
    """A row for each problem. Those that are not ``feasible`` did not converge."""

    points: Array
    prices: Array
    feasible: Mask


def maximise(
    form: Decoupled,
    means: Array,
    anchors: Array,
    stiffness: Array,
    prices: Array,
    rewards: Array | float = 1.0,
    late: Callable[[], bool] = bool,
    accuracy: float = ACCURATE,
    threads: int | None = None,
) -> Maxima:
    """Maximise ``reward · net return − aversion · variance − Σ stiffness·(v − anchor)²`` by row.

    ``means`` and ``anchors`` have shape ``(m, form.size)``, and the first ``prices`` ``(m, p)``.
    Each problem keeps its own damping and step length, so none waits for another's line search.
    """
    count = len(means)
    rewards = np.broadcast_to(rewards, count)[:, None]
    dual = _Dual(form, rewards * means + 2 * stiffness * anchors, stiffness, rewards)
    prices = np.broadcast_to(prices, (count, len(form.limits))).copy()
    v, give, value, slack = dual.at(prices, np.arange(count))
    damping, length, moves = np.full(count, _DAMPING), np.ones(count), np.zeros_like(prices)
    metric, error = dual.metric(v[0], prices[0]), dual.errors(prices, slack)
    for _ in range(_STEPS):
        live = np.flatnonzero(error > accuracy)
        if not len(live) or late():
            break
        fresh = live[length[live] == 1]
        size = len(metric) * (len(metric) + int(np.count_nonzero(give[live[0]])))
        for some in np.array_split(fresh, min(len(fresh), len(fresh) * size // _GROUP) + 1):
            hessians = dual.hessians(v[some], give[some], damping[some, None] * metric)
            moves[some] = _newton(hessians, form.signed, prices[some], slack[some])
        trial = prices[live] + length[live, None] * moves[live]
        trial = np.where(form.signed, np.maximum(trial, 0.0), trial)
        new_v, new_give, new_value, new_slack = dual.at(trial, live)
        step, change = trial - prices[live], new_value - value[live]
        before, after = (step * slack[live]).sum(axis=1), (step * new_slack).sum(axis=1)
        # Near the end the change in value is lost in round-off, but not the change in slope.
        good = (change <= _ARMIJO * before) | ((after <= -before / 2) & (np.abs(change) < EXACT))
        good &= before < 0
        kept, back = live[good], live[~good]
        prices[kept], v[kept], give[kept] = trial[good], new_v[good], new_give[good]
        value[kept], slack[kept] = new_value[good], new_slack[good]
        error[kept] = dual.errors(prices[kept], slack[kept])
        damping[kept] *= np.where(length[kept] == 1, 0.1, np.minimum(10, 0.5 / length[kept]))
        damping[kept], length[kept] = np.maximum(damping[kept], EXACT), 1.0
        with np.errstate(all="ignore"):
            # The tangents at the two ends cross near the least value, if the function is a V.
            crossing = np.nan_to_num((after - change) / (after - before))
        length[back] *= np.clip(crossing[~good], 0.05, 0.7)
    v = form.lift(v[:, : form.assets])
    return Maxima(v, prices, dual.errors(0 * prices, form.limits - form.usage(v)) <= 25 * accuracy)


def _newton(hessians: Array, signed: Mask, prices: Array, slack: Array) -> Array:
    """Return Newton's steps, in which a price that would fall below zero goes to zero."""
    at = np.arange(len(signed))
    idle = signed & (prices * hessians[:, at, at] <= slack)
    hessians *= ~idle[:, :, None] & ~idle[:, None, :]
    hessians[:, at, at] = hessians[:, at, at] * (1 + _DEPENDENT) + idle
    steps = -np.where(idle, prices, slack)
    for hessian, step in zip(hessians, steps, strict=True):
        step[:] = lapack.dposv(hessian.T, step, overwrite_a=True)[1]
    return steps


class _Dual:
    """The dual functions of problems that differ in their linear terms."""

    def __init__(self, form: Decoupled, slopes: Array, stiffness: Array, rewards: Array) -> None:
        self.form, self.slopes, self.stiffness, self.rewards = form, slopes, stiffness, rewards
        # A risk limit is held to its level, not to its square.
        self.units = np.sqrt(form.sizes)
        # On each piece, everything that is linear in the prices goes into one product.
        balls = [-2 * form.variances * ball.centre for ball in form.balls]
        self.charges, self.costs = [], []
        for sides in form.pieces[1].transpose(1, 0, 2):
            pairs = list(zip(sides, form.kinks, strict=True))
            kinks = [side * form.counted for side, kink in pairs if kink.limit is not None]
            self.charges.append(np.vstack([form.rows, *kinks, *balls]))
            self.costs.append(sum(side * kink.costs for side, kink in pairs))

    def _give(self, prices: Array) -> Array:
        """Return how far each coordinate would move for a unit of slope."""
        aversion = self.form.total_aversion(prices) if self.form.balls else self.form.aversion
        return 0.5 / (aversion * self.form.variances + self.stiffness)

    def at(self, prices: Array, which: Indices) -> tuple[Array, Array, Array, Array]:
        """Return the best points, their `_give` where they are free, the values and the slacks."""
        form, slopes, give = self.form, self.slopes[which], self._give(prices)
        ends = form.pieces[0]
        v, free = ends[-1], np.zeros(slopes.shape, dtype=bool)
        for p in reversed(range(len(self.charges))):
            best = slopes - prices @ self.charges[p]
            best -= self.rewards[which] * self.costs[p]
            best *= give
            free |= (best > ends[p]) & (best < ends[p + 1])
            v = np.maximum(np.minimum(best, v, out=best), ends[p], out=best)
        slack = form.limits - form.usage(v)
        value = form.score(v, slopes) - (v * v) @ self.stiffness + (prices * slack).sum(axis=1)
        for kink in form.kinks:
            value -= (self.rewards[which, 0] - 1) * (np.abs(v - kink.centre) @ kink.costs)
        return v, give * free, value, slack

    def errors(self, prices: Array, slack: Array) -> Array:
        """Return the largest breach in each row, or the room in a limit that has a price."""
        unmet = np.where(self.form.signed & (prices <= 0), np.minimum(slack, 0.0), slack)
        return np.asarray(np.abs(unmet / self.units).max(axis=1, initial=0.0))

    def metric(self, v: Array, prices: Array) -> Array:
        """Return the diagonal of the Hessian if about ten assets were free."""
        form = self.form
        # Off the kinks, so that their limits count.
        squares = form.gradients(np.arange(form.size), v + NEAR) ** 2
        return np.asarray(self._give(prices) @ squares * min(1, 10 / form.assets) + EXACT)

    def hessians(self, v: Array, give: Array, damping: Array) -> Array:
        form, (count, order), n = self.form, damping.shape, self.form.assets
        owner, free = np.nonzero(give[:, :n])
        table = form.gradients(free, v[owner, free])
        table *= np.sqrt(give[owner, free])[:, None]
        hessians = np.empty((count, order, order))
        edges = np.searchsorted(owner, np.arange(count + 1)).tolist()
        for j in range(count):
            part = table[edges[j] : edges[j + 1]]
            np.matmul(part.T, part, out=hessians[j])
        # A factor is in its own row and the balls alone, so it stays out of those products.
        rows, first = form.factor_rows, order - len(form.balls)
        damping[:, rows] += give[:, n:]
        hessians[:, range(order), range(order)] += damping
        slopes = [2 * (v[:, n:] - ball.centre[n:]) for ball in form.balls]
        for k, slope in enumerate(slopes, first):
            hessians[:, rows, k] -= (pull := give[:, n:] * slope)
            hessians[:, k, rows] -= pull
            hessians[:, k, first:] += np.einsum("jf,bjf->jb", pull, slopes)
        return hessians
