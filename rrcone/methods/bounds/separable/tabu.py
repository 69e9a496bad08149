"""Rearranging drawn rivals so that they nearly meet the priced constraints, by tabu search.

A rival falls short of the bound by what its options lose in the Lagrangian, and by what it costs to
mend the constraints that they miss. Independent draws miss them all, the factors' rows above all.
That cost is about quadratic, so the search switches options on and off in a small quadratic model,
for all the draws at once.
"""

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import FLAT, ROUND_OFF, TINY
from rrcone.methods.bounds.separable.draws import Options
from rrcone.problem.decoupled import Decoupled, Spread

# How many switches take part, how many steps a search takes, and for how many a switch then rests.
_SWITCHES, _STEPS, _TENURE = 200, 30, 5
# An option must be this likely for its coordinate to count as sliding.
_LIKELY = 1e-3
_BARRED = 1e9


class Tabu:
    """A *switch* takes one asset from its likeliest option to another.

    ``scale`` is a loss that matters: a few percent of the bound.
    """

    def __init__(self, form: Decoupled, spread: Spread, options: Options, scale: float) -> None:
        self.form, self.spread, self.options = form, spread, options
        values, chances, every = options.values, options.chances, np.arange(form.size)
        self.usual = chances.argmax(axis=0)
        self.mean = (chances * values).sum(axis=0)
        # The inside of a convex piece is never a best response.
        open_ = options.distinct & ~(options.inside & (options.curvature < 0))
        open_[self.usual, every], open_[:, form.assets :] = False, False
        self.option, self.asset = option, asset = np.nonzero(open_)
        start, end = values[self.usual[asset], asset], values[option, asset]
        effects = self._uses(asset, end) - self._uses(asset, start)

        # How cheaply a miss is mended: by coordinates that slide, or by part of a typical switch.
        place, slider = np.nonzero(options.inside & (chances > _LIKELY))
        stiff = 2 * np.maximum(options.curvature[slider], 0.0) + FLAT
        stiff += scale * form.counted[slider] / options.widths[place, slider] ** 2
        slopes = form.gradients(slider, level := values[place, slider])
        if not spread.boxed:
            slopes = np.column_stack(
                [slopes, 2 * spread.widths[slider] * (level - options.x[slider])]
            )
        give = slopes.T * (chances[place, slider] / stiff) @ slopes
        jump = np.abs(end - start)
        dip = (
            spread.widths[asset] * jump
            if spread.boxed
            else np.abs(options.curvature[asset]) * jump**2
        )
        weights = effects.T**2 * (chances * (1 - chances))[option, asset]
        partial = 2 * (weights * effects.T**2).sum(axis=1) / (weights @ dip + TINY)
        give[np.diag_indices_from(give)] += partial + FLAT * give.diagonal() + ROUND_OFF
        if not spread.boxed:
            give[-1, -1] += 32 * options.eta**3  # the loss of η + d²/4η against d
        self.tight = np.append(~form.signed | ((options.prices > 0) & ~options.passed), True)[
            : len(give)
        ]
        root = np.linalg.cholesky(2 * give[np.ix_(self.tight, self.tight)])
        self.whiten, self.hinge = np.linalg.inv(root).T, (2 * give.diagonal()[~self.tight]) ** -0.5
        self.hinge *= ~options.passed[~self.tight[: len(options.passed)]]

        moves = effects[:, self.tight] @ self.whiten
        merit = np.sqrt(np.minimum((moves**2).sum(axis=1), scale) * scale) - self._losses(options.x)
        kept = np.argsort(-merit)[: min(_SWITCHES, (merit > 0).sum())]
        self.option, self.asset = option[kept], asset[kept]
        self.moves, self.bends = moves[kept], effects[kept][:, ~self.tight] * self.hinge

    def _uses(self, at: Indices, v: Array) -> Array:
        """Return `Decoupled.uses`, and over an ellipsoid the squared distance too."""
        distance = self.spread.widths[at] * (v - self.options.x[at]) ** 2
        return np.column_stack([self.form.uses(at, v), *[distance] * (not self.spread.boxed)])

    def _losses(self, x: Array) -> Array:
        """Return what each switch loses in the Lagrangian, against these weights."""
        form, options, at = self.form, self.options, self.asset
        gains, costs = [], sum((k.each(options.values) for k in form.kinks), 0 * options.values)
        for option in (self.usual[at], self.option):
            v = options.values[option, at]
            gain = (self.spread.centre[at] - form.aversion * form.variances[at] * v) * v
            gain -= form.uses(at, v) @ options.prices
            gain -= costs[option, at]
            slope = options.signs[option] * self.spread.widths[at] * self.spread.boxed
            gains.append(gain + (slope + options.pull[at] * (v - x[at])) * (v - x[at]))
        return np.asarray(gains[0] - gains[1])

    def improve(self, choices: Indices, x: Array) -> None:
        """Replace each row of choices by the best that a short search from it visits."""
        form, options, asset = self.form, self.options, self.asset
        if not len(asset):
            return
        v = np.take_along_axis(options.values, choices, axis=0)
        v[:, form.assets :] = self.mean[form.assets :]
        misses = form.usage(v) - form.limits
        if not self.spread.boxed:
            distances = (v - options.x) ** 2 @ self.spread.widths
            misses = np.column_stack([misses, distances - 4 * options.eta**2])
        missed, over = misses[:, self.tight] @ self.whiten, misses[:, ~self.tight] * self.hinge
        moves, bends, losses = self.moves, self.bends, self._losses(x)
        was_on = choices[:, asset] == self.option
        # A switch waits while its asset has another option than the usual one.
        floor = (moves**2).sum(axis=1) + _BARRED * (
            ~was_on & (choices[:, asset] != self.usual[asset])
        )
        siblings = _BARRED * ((asset[:, None] == asset) & ~np.eye(len(asset), dtype=bool))
        each, lost, ways = np.arange(len(choices)), np.zeros(len(choices)), 1.0 - 2.0 * was_on
        least, best, recent = np.full(len(choices), np.inf), ways.copy(), list[Indices]()
        slopes = np.vstack([2 * moves.T, 2 * bends.T, losses])
        for _ in range(_STEPS):
            excess = np.maximum(over, 0.0)
            total = lost + (missed**2).sum(axis=1) + (excess**2).sum(axis=1)
            better = total < least
            least[better], best[better] = total[better], ways[better]
            changes = np.column_stack([missed, excess, np.ones(len(each))]) @ slopes
            changes *= ways
            changes += floor
            if excess.any():
                changes += (over > 0) @ (bends**2).T
            for switch in recent[-_TENURE:]:
                changes[each, switch] = _BARRED
            switch = changes.argmin(axis=1)
            way = ways[each, switch] * (changes[each, switch] < _BARRED / 2)
            missed += way[:, None] * moves[switch]
            over += way[:, None] * bends[switch]
            floor += way[:, None] * siblings[switch]
            lost += way * losses[switch]
            ways[each, switch] -= 2 * way
            recent.append(switch)
        for on, picked in ((was_on, self.usual[asset]), (best < 0, self.option)):
            row, switch = np.nonzero(on)
            choices[row, asset[switch]] = picked[switch]
