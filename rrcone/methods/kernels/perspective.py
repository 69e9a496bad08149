"""Newton's method on the dual of the perspective relaxation.

Each coordinate takes the best of a few pieces: empty, or long or short on either side of a kink.
That maximum is softened at a temperature which also weighs a barrier on the signs of the prices,
and which falls by stages. A step takes ``O(nk²)`` for ``k`` prices and cases.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, TINY
from rrcone.certificate.perspective import positions
from rrcone.problem.constraints.selection import Selection
from rrcone.problem.decoupled import Decoupled

_COOLING, _STEPS, _HALVINGS = 0.2, 30, 25
# A stage ends once Newton's decrement is this many temperatures.
_CENTRED = 0.5
# The share of the way to a price's limit that a step may go.
_REACH = 0.95
# No mandate that can be met has such prices, on data of order 1.
_RUNAWAY = 1e9


class Relaxed(NamedTuple):
    """The prices of the limits and the cases; each asset's mean weight, and how far it is held."""

    prices: Array
    shares: Array
    weights: Array
    held: Array


@dataclass(frozen=True, eq=False)
class _Point:
    """The softened dual at ``z``. The other arrays have a row for each piece."""

    z: Array
    value: float
    v: Array
    odds: Array
    curvature: Array
    uses: Array


class Dual:
    """The most of ``score(v, sharesᵀmeans) − sharesᵀbest``, as a function of prices and shares.

    The variables are the shares, the prices in the order of `Decoupled.limits`, and that of a name.
    Those up to the last row's multiply something linear in ``v``. With ``mixed`` the shares sum
    to 1. ``near`` is where a coordinate with no curvature is drawn to.
    """

    def __init__(
        self,
        form: Decoupled,
        selection: Selection,
        means: Array,
        best: Array,
        near: Array,
        mixed: bool,
    ) -> None:
        self.form, self.most, self.count = form, selection.most, len(best)
        self.linear, self.near = np.vstack([form.pad(means), -form.rows]), form.lift(near)
        self.costs = np.r_[-best, form.limits, selection.most]
        self.caps = np.r_[np.full(len(best), np.inf), form.caps, np.inf]
        self.free = self.caps > 0
        self.signed = np.r_[np.ones(len(best), bool), form.signed, True] & self.free
        self.capped = self.free & (self.caps < np.inf)
        self.summed = 1.0 * (np.arange(len(self.costs)) < len(best) * mixed)
        self.stiffness = np.clip(form.high - form.low, 1e-2, 1.0) ** -2.0
        pieces = []
        for side, narrowed, allowed in positions(form, selection):
            ends, point = narrowed.pieces[0], narrowed.low == narrowed.high
            for p in range(len(ends) - 1):
                if (used := allowed & ((ends[p] < ends[p + 1]) | (point & (p == 0)))).any():
                    pieces.append((ends[p], ends[p + 1], used, abs(side) * form.counted))
        self.low, self.high, self.used, self.held = map(np.array, zip(*pieces, strict=True))
        self.sides = [np.where(self.low >= kink.centre, 1.0, -1.0) for kink in form.kinks]

    def minimise(self, size: float, accuracy: float, late: Callable[[], bool]) -> Relaxed:
        """Come within about ``accuracy`` of the least value. At most ``size`` can be gained."""
        form, count, heat = self.form, self.count, size / self.most
        z = self.signed * np.minimum(heat / np.r_[[1] * count, form.sizes, 1], self.caps / 2)
        z[:count] = 1 / max(count, 1)
        here, hessian = self._at(z, heat), None
        while True:
            for _ in range(_STEPS):
                # The last stage's Hessian predicts the path better than this one's, at first.
                fresh = hessian is None
                hessian = self._hessian(here, heat) if hessian is None else hessian
                if late() or (there := self._step(here, hessian, heat)) is None:
                    if fresh:
                        break
                    there = here
                here, hessian = there, None
            cold = heat * (self.most + self.signed.sum()) <= accuracy
            if cold or late() or np.abs(here.z).max() > _RUNAWAY:
                break
            here = self._at(here.z, heat := heat * _COOLING)
        weights, held = ((here.odds * a).sum(axis=0)[: form.assets] for a in (here.v, self.held))
        return Relaxed(here.z[count:-1], here.z[:count], weights, held)

    def _step(self, here: _Point, hessian: Array, heat: float) -> _Point | None:
        """Return a better point, unless this one is near enough to the best."""
        z, signed, capped, free = here.z, self.signed, self.capped, self.free
        taken = (here.odds * here.uses).sum(axis=(1, 2))
        gradient = self.costs + np.r_[self.linear @ (here.odds * here.v).sum(axis=0), -taken]
        gradient[signed] -= heat / z[signed]
        gradient[capped] += heat / (self.caps - z)[capped]
        matrix = hessian[np.ix_(free, free)]
        scale = 1 / np.sqrt(matrix.diagonal() + EXACT * heat)
        matrix = matrix * np.outer(scale, scale) + 100 * EXACT * np.eye(len(scale))
        sides = np.column_stack([-gradient, self.summed])[free] * scale[:, None]
        moves, failed = linalg.lapack.dposv(matrix, sides)[1:]
        if failed:
            return None
        move, across = np.zeros((2, len(z)))
        move[free], across[free] = moves.T * scale
        move -= across * (self.summed @ move) / (self.summed @ across + TINY)
        if not (fall := -gradient @ move) > _CENTRED * heat:
            return None
        rates = np.r_[-move[signed] / z[signed], move[capped] / (self.caps - z)[capped]]
        length = _REACH / max(rates.max(), _REACH)
        for _ in range(_HALVINGS):
            if (there := self._at(z + length * move, heat)).value < here.value - fall * length / 10:
                return there
            length *= 0.4
        return None

    def _at(self, z: Array, heat: float) -> _Point:
        form, count, prices = self.form, len(self.linear), z[self.count : -1]
        (_, tolls, multipliers), pull = form.unpack(prices), heat * self.stiffness
        mean = z[:count] @ self.linear
        slope = mean + pull * self.near - form.skew
        for ball, multiplier in zip(form.balls, multipliers, strict=True):
            slope = slope + 2 * multiplier * form.variances * ball.centre
        for toll, side in zip(tolls, self.sides, strict=True):
            slope = slope - toll * side
        curvature = 2 * form.total_aversion(prices) * form.variances + pull
        v = form.impact.best(slope, curvature) if form.impact else slope / curvature
        v = np.clip(v, self.low, self.high)
        kinks = [np.abs(v - kink.centre) * form.counted for kink in form.limited]
        balls = [form.variances * (v - ball.centre) ** 2 for ball in form.balls]
        uses = np.array([*kinks, *balls, self.held])
        values = (mean - form.aversion * form.variances * v) * v - pull / 2 * (v - self.near) ** 2
        values -= sum((k.each(v) for k in form.kinks), np.einsum("e,epi->pi", z[count:], uses))
        values[~self.used] = -np.inf
        odds = np.exp((values - (top := values.max(axis=0))) / heat)
        total, room = odds.sum(axis=0), np.r_[z[self.signed], (self.caps - z)[self.capped]]
        value = top.sum() + self.costs @ z + heat * (np.log(total).sum() - np.log(room).sum())
        return _Point(z, float(value), v, odds / total, curvature, uses)

    def _hessian(self, here: _Point, heat: float) -> Array:
        """Each coordinate moves within its pieces, and shifts its odds between them."""
        form, v, odds, z = self.form, here.v, here.odds, here.z
        curvature = here.curvature + (form.impact.curvature(v) if form.impact else 0.0)
        give = odds * ((self.low < v) & (v < self.high)) / curvature
        kinks = [-np.sign(v - kink.centre) * form.counted for kink in form.limited]
        balls = [-2 * form.variances * (v - ball.centre) for ball in form.balls]
        slopes = np.array([np.ones_like(v), *kinks, *balls, 0 * v])
        spread = np.concatenate([v[None], -here.uses])
        spread -= (odds * spread).sum(axis=1, keepdims=True)
        each = np.einsum("api,bpi->abi", give * slopes, slopes)
        each += np.einsum("api,bpi->abi", odds / heat * spread, spread)
        rows, cross = self.linear * np.sqrt(each[0, 0]), self.linear @ each[0, 1:].T
        hessian = np.block([[rows @ rows.T, cross], [cross.T, each[1:, 1:].sum(axis=2)]])
        barrier = np.zeros(len(z))
        barrier[self.signed] = z[self.signed] ** -2.0
        barrier[self.capped] += (self.caps - z)[self.capped] ** -2.0
        return np.asarray(hessian + np.diag(heat * barrier))
