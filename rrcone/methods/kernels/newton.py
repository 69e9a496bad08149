"""Many best responses at once, by a semismooth Newton method on their prices.

At given prices each coordinate's best value is a clipped, soft-thresholded quotient, or under
market impact the root of a quadratic. A soft limit caps its price. The dual function is convex and
smooth, and its Hessian involves only the coordinates that are not stuck at an end or a kink. A risk
limit is one more price, so no response is a cone program. Steps have Levenberg–Marquardt damping
and a backtracking line search.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrcone.base import blas
from rrcone.base.arrays import Array, Mask
from rrcone.base.tolerances import EXACT, FEASIBILITY, TINY
from rrcone.problem.decoupled import Decoupled

# Leaves room for the error in the exposures, within what the checker allows.
ACCURATE = FEASIBILITY / 50
_STEPS = 100
# The first damping, and the share of the promised fall that a step must deliver.
_DAMPING, _ARMIJO = 1.0, 0.01
# This share is added to the diagonal, so that rows may depend on each other.
_DEPENDENT = 1e-11
# The most coordinates in a group of problems that step together, which then stay in the cache.
_GROUP = 100_000
# Prices beyond this show that the limits cannot be met.
_RUNAWAY = 1e14
# The share of the curvature that a pull may cancel.
CONCAVE = 0.98


@dataclass(eq=False)
class Maxima:
    """A row for each problem. Those that are not ``feasible`` did not converge."""

    points: Array
    prices: Array
    feasible: Mask


class Pull(NamedTuple):
    """A convex term ``size · Σ widths·v²``, with a size for each problem.

    The last ball's price is kept high enough for the whole to stay concave.
    """

    sizes: Array
    widths: Array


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
    pull: Pull | None = None,
) -> Maxima:
    """Maximise ``reward · net return − aversion · variance − Σ stiffness·(v − anchor)²`` by row.

    ``means`` and ``anchors`` have shape ``(m, form.size)``, and the first ``prices`` ``(m, p)``.
    The groups do not depend on the number of ``threads`` that share them, so nor do the answers.
    """
    count, dual = len(means), _Dual(form, stiffness, pull)
    rewards, anchors = np.broadcast_to(rewards, count), np.broadcast_to(anchors, means.shape)
    prices = prices + np.zeros((count, 1))
    # Each problem's constants: its reward, its pull, and the least price of the last ball.
    terms = np.column_stack([rewards, np.zeros((count, 2))])
    if pull is not None:
        least = pull.sizes * dual.steepness / CONCAVE - form.aversion
        terms[:, 1], terms[:, 2] = pull.sizes, np.maximum(least, 0.0) * bool(form.balls)
        prices[:, -1] = np.maximum(prices[:, -1] - terms[:, 2], dual.floor[-1])
    found = Maxima(np.empty(means.shape), prices, np.empty(count, dtype=bool))

    def solve(rows: slice) -> None:
        slopes = rewards[rows, None] * means[rows] + 2 * stiffness * anchors[rows]
        v = found.points[rows]
        _descend(dual, slopes, terms[rows], (v, prices[rows]), late, accuracy)
        prices[rows, -1:] += terms[rows, 2:]
        v[:, form.assets :] = v[:, : form.assets] @ form.loadings
        slack = form.limits - form.usage(v)
        slack[:, form.soft] = 0.0
        found.feasible[rows] = dual.errors(0 * slack, slack, np.inf) <= 25 * accuracy

    parts = min(count, means.size // _GROUP + 1)
    groups = [slice(k * count // parts, (k + 1) * count // parts) for k in range(parts)]
    if threads and min(threads, parts) > 1:
        with blas.limited(1), ThreadPoolExecutor(threads) as pool:
            list(pool.map(solve, groups))
    else:
        list(map(solve, groups))
    return found


def steepness(form: Decoupled, widths: Array) -> float:
    """Return the aversion to risk that a unit of a `Pull` cancels in some coordinate."""
    return float((widths / (form.variances + TINY)).max())


def _descend(
    dual: "_Dual",
    slopes: Array,
    terms: Array,
    out: tuple[Array, Array],
    late: Callable[[], bool],
    accuracy: float,
) -> None:
    """Write points and prices in ``out``, which holds the first prices.

    Each problem keeps its own damping and step length, so none waits for another's line search.
    """
    live, prices = np.arange(len(slopes)), np.minimum(dual.start(out[1], slopes), dual.caps(terms))
    v, value, slack = dual.at(prices, slopes, terms)
    damping, length, moves = np.full(len(live), _DAMPING), np.ones(len(live)), 0 * prices
    for _ in range(_STEPS):
        error = dual.errors(prices, slack, dual.caps(terms))
        going = (error > accuracy) & (np.abs(prices).sum(axis=1) < _RUNAWAY)
        if not going.any() or late():
            break
        if not going.all():
            out[0][live[~going]], out[1][live] = v[~going], prices
            live, slopes, terms, prices, v, value, slack, error, damping, length, moves = (
                array[going] for array in
                (live, slopes, terms, prices, v, value, slack, error, damping, length, moves)
            )  # fmt: skip
        if (fresh := length == 1).any():
            some = slice(None) if fresh.all() else fresh
            # Damping that fades with the error keeps the convergence quadratic.
            shares = np.maximum(damping * np.minimum(10 * error, 1), EXACT)
            moves[some] = dual.newton(v[some], prices[some], slack[some], shares[some], terms[some])
        # A full step to a cap may miss it by round-off, and would then seem to be free.
        trial, caps = np.maximum(prices + length[:, None] * moves, dual.floor), dual.caps(terms)
        trial = np.where(trial >= (1 - EXACT) * caps, caps, trial)
        new_v, new_value, new_slack = dual.at(trial, slopes, terms)
        step, change = trial - prices, new_value - value
        before, after = np.vecdot(step, slack), np.vecdot(step, new_slack)
        # Near the end the change in value is lost in round-off, but not the change in slope.
        good = (change <= _ARMIJO * before) | ((after <= -before / 2) & (np.abs(change) < EXACT))
        good &= before < 0
        damping[good] *= np.where(fresh, 0.3, np.minimum(10, 0.5 / length))[good]
        if (back := ~good).any():
            # The least value is where the tangents cross for a V, and sooner for a parabola.
            product = (after - change) * before / ((after - before) * 2 * (before - change) - TINY)
            length *= np.clip(np.sqrt(np.abs(product)), 0.02, 0.7)
            for new, old in (trial, prices), (new_v, v), (new_value, value), (new_slack, slack):
                new[back] = old[back]
            # Prices that are sent to zero can turn a step uphill, unless it is well damped.
            uphill = before >= 0
            damping[uphill], length[uphill] = (
                np.clip(100 * damping[uphill], _DAMPING, 1 / EXACT),
                1.0,
            )
        prices, v, value, slack, length[good] = trial, new_v, new_value, new_slack, 1.0
    out[0][live], out[1][live] = v, prices


class _Dual:
    """The dual functions of problems that differ in their linear terms, a row for each."""

    def __init__(self, form: Decoupled, stiffness: Array, pull: Pull | None) -> None:
        self.form, (self.ends, sides), n = form, form.pieces, form.assets
        if not form.kinks:
            self.ends, sides = self.ends[[0, -1]], sides[:, :1]
        # A risk limit is held to its level, not to its square.
        self.units, self.floor = np.sqrt(form.sizes), np.where(form.signed, 0.0, -np.inf)
        self.first_ball = len(form.limits) - len(form.balls)
        self.bends = np.array([form.variances, form.aversion * form.variances + stiffness])
        if pull is not None:
            self.bends = np.vstack([self.bends, -pull.widths])
            self.steepness = steepness(form, pull.widths)
        # What a piece is charged beside the rows is linear in the other prices and the reward.
        balls = [-2 * form.variances * ball.centre for ball in form.balls]
        self.tolls = []
        for piece in sides.transpose(1, 0, 2):
            pairs = list(zip(piece, form.kinks, strict=True))
            kinks = [side * form.counted for side, kink in pairs if kink.limit is not None]
            costs = sum((kink.rates(side) for side, kink in pairs), np.zeros(form.size))
            self.tolls.append(np.array([*kinks, *balls, costs]))
        # The damping's unit is the Hessian's diagonal if ten typical assets were free.
        self.typical = self.bends[:2, :n].mean(axis=1)
        risks = 4 * self.typical[0] * form.sizes[self.first_ball :]
        rows = np.vecdot(form.rows[:, :n], form.rows[:, :n])
        self.metric = np.concatenate([rows, [n] * len(form.limited), risks]) * min(1, 10 / n)

    def start(self, prices: Array, slopes: Array) -> Array:
        """Give a cold start half the price at which a risk limit alone would hold the weights."""
        form, prices = self.form, prices.copy()
        if form.balls and (cold := ~prices.any(axis=1)).any():
            spread = slopes[cold, : form.assets].var(axis=1) * form.assets
            price = np.sqrt(spread / (self.typical[0] * form.sizes[-1] + EXACT)) / 4
            prices[cold, -1] = np.maximum(price - form.aversion, 0.0)
        return prices

    def caps(self, terms: Array) -> Array | float:
        """Return the highest prices. A penalty counts as much as the return does."""
        if not len(soft := self.form.soft):
            return np.inf
        caps = np.full((len(terms), len(self.floor)), np.inf)
        caps[:, soft] = terms[:, :1] * self.form.caps[soft]
        return caps

    def _weights(self, prices: Array, terms: Array) -> Array:
        """Return rows of weights of the `bends`, which give each coordinate's curvature."""
        weights = np.full((len(prices), len(self.bends)), 2.0)
        weights[:, 0] *= prices[:, self.first_ball :].sum(axis=1) + terms[:, 2]
        weights[:, 2:] *= terms[:, 1:2]
        return weights

    def at(self, prices: Array, slopes: Array, terms: Array) -> tuple[Array, Array, Array]:
        """Return the best points, the values and the slacks."""
        form, k, v = self.form, len(self.form.sides), self.ends[-1]
        rewards, weights = terms[:, 0], self._weights(prices, terms)
        if terms[:, 2].any():
            prices = prices + terms[:, 2:] * np.eye(prices.shape[1])[-1]
        priced = prices[:, :k].any(axis=0) if len(prices) > 2 else slice(None)
        net = prices[:, :k][:, priced] @ form.rows[priced]
        np.subtract(slopes, net, out=net)
        rates = np.concatenate([prices[:, k:], rewards[:, None]], axis=1)
        work = weights @ self.bends
        for tolls, end in zip(self.tolls[::-1], self.ends[-2::-1], strict=True):
            best = np.dot(rates, tolls)
            np.subtract(net, best, out=best)
            if form.impact:
                best = form.impact.best(best, work, rewards[:, None])
            else:
                np.divide(best, work, out=best)
            v = np.maximum(np.minimum(best, v, out=best), end, out=best)
        usage, value = [v @ form.rows.T], np.vecdot(v, slopes)
        value -= np.vecdot(np.square(v, out=work) @ self.bends[1:].T, weights[:, 1:]) / 2
        for kink in form.kinks:
            np.subtract(v, kink.centre, out=work)
            cost = 0.0 if kink.skew is None else work @ kink.skew
            cost += np.abs(work, out=work) @ kink.costs
            value -= rewards * (
                cost + kink.impact.of_size(work).sum(axis=1) if kink.impact else cost
            )
            usage += [] if kink.limit is None else [work @ form.counted]
        for ball in form.balls:
            usage += [np.square(np.subtract(v, ball.centre, out=work), out=work) @ form.variances]
        slack = form.limits - np.column_stack(usage)
        return v, value + np.vecdot(prices, slack), slack

    def errors(self, prices: Array, slack: Array, caps: Array | float) -> Array:
        """Return the largest breach in each row, or the room in a limit that has a price."""
        unmet = np.where(prices <= self.floor, np.minimum(slack, 0.0), slack)
        unmet = np.where(prices >= caps, np.maximum(unmet, 0.0), unmet)
        return np.asarray(np.abs(unmet / self.units).max(axis=1, initial=0.0))

    def hessians(self, v: Array, weights: Array, rewards: Array, used: Mask) -> Array:
        """Return the Hessians in the ``used`` prices, which include all but some rows'."""
        form, free = self.form, (v > self.ends[0]) & (v < self.ends[-1])
        for kink in self.ends[1:-1, : form.assets]:
            free[:, : form.assets] &= v[:, : form.assets] != kink
        # Each problem's free coordinates come first in its row of a table. The rest weigh nothing.
        flat = np.flatnonzero(free)
        counts = np.diff(np.searchsorted(flat, np.arange(len(v) + 1) * form.size))
        filled = np.arange(counts.max()) < counts[:, None]
        places = np.zeros(filled.shape, dtype=np.intp)
        places[filled] = flat
        at, values, rows = places % form.size, v.take(places), form.rows[used[: len(form.sides)]]
        columns = np.empty((form.size, used.sum()))
        columns[:, : len(rows)] = rows.T
        table = columns.take(at, axis=0)
        others = [np.sign(values - kink.centre[at]) * form.counted[at] for kink in form.limited]
        others += [2 * form.variances[at] * (values - ball.centre[at]) for ball in form.balls]
        for k, column in enumerate(others, len(rows)):
            table[..., k] = column
        curvature = sum(weights[:, k, None] * bend[at] for k, bend in enumerate(self.bends))
        if form.impact:
            curvature += rewards[:, None] * form.impact[at].curvature(values)
        table *= np.sqrt(filled / curvature)[..., None]
        return table.transpose(0, 2, 1) @ table

    def newton(self, v: Array, prices: Array, slack: Array, damping: Array, terms: Array) -> Array:
        """Return Newton's steps, in which a price that would pass zero or its cap goes there."""
        steps, weights = np.zeros(prices.shape), self._weights(prices, terms)
        used = np.asarray(((prices > self.floor) | (slack < 0)).any(axis=0))
        used[len(self.form.sides) :] = True
        hessians, floor = self.hessians(v, weights, terms[:, 0], used), self.floor[used]
        metric = self.metric[used] / (weights[:, :2] @ self.typical)[:, None] + EXACT
        diagonal = np.einsum("jii->ji", hessians)
        diagonal += _DEPENDENT * diagonal + damping[:, None] * metric
        prices, slack = prices[:, used], slack[:, used]
        room = np.broadcast_to(self.caps(terms), steps.shape)[:, used] - prices
        capped = room * diagonal <= -slack
        idle = capped | ((floor == 0) & (prices * diagonal <= slack))
        moves = (jumps := np.where(capped, room, -prices)).copy()
        rows, eye = slice(None), np.eye(len(floor))
        for _ in range(3):
            system = np.where(idle[rows, :, None], eye, hessians[rows])
            sides = np.where(idle, jumps, -slack)[rows, :, None]
            moves[rows] = np.linalg.solve(system, sides)[..., 0]
            above = (moves > room) & ~idle
            past = above | ((prices + moves < floor) & ~idle)
            idle |= past
            jumps[above] = room[above]
            if not (rows := past.any(axis=1)).any():
                break
        steps[:, used] = np.where(idle, jumps, moves)
        return steps
