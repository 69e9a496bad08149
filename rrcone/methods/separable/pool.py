"""The lower bound: a pool of rivals, the weights that answer them, and the prior over them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.base.arrays import Array, Indices, Mask
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.separable import SeparableCeiling, priced_maximum
from rrcone.methods.context import SolveContext
from rrcone.methods.feasibility import feasible_portfolio
from rrcone.methods.kernels.newton import ACCURATE, maximise
from rrcone.methods.separable.draws import Options
from rrcone.methods.separable.game import Game
from rrcone.methods.separable.master import Master
from rrcone.methods.separable.tabu import Tabu
from rrcone.methods.separable.upper import Upper

# How many of the likeliest rivals stay for the next round, and how many of them climb again.
_KEPT, _LEADERS = 200, 48
# Only the last response of a climb need be feasible; the others are this accurate.
_ROUGH = 1e-3


@dataclass(eq=False)
class Rivals:
    """Rows of portfolios, with the tilts that they answer and the prices at which they do."""

    portfolios: Array
    tilts: Array
    prices: Array

    def __len__(self) -> int:
        return len(self.portfolios)

    def __getitem__(self, which: Indices | Mask) -> "Rivals":
        return Rivals(self.portfolios[which], self.tilts[which], self.prices[which])

    def __add__(self, other: "Rivals") -> "Rivals":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Rivals(*(np.concatenate(pair) for pair in pairs))


class Pool:
    """Feasible rivals, and the bracket's `Search`. ``v`` is the weights that answer them."""

    def __init__(
        self, game: Game, run: SolveContext, first: Rivals, v: Array, stiffness: Array
    ) -> None:
        self.game, self.run, self.rivals, self.v, self.stiffness = game, run, first, v, stiffness
        self.shares, self.x = np.ones(len(first)), v[: game.problem.size]

    @classmethod
    def around(cls, upper: Upper, x: Array) -> Self:
        """Start from one feasible rival, so that there is a worst case however early a run ends."""
        game, options = upper.game, upper.options
        form, v = game.rival, game.rival.lift(x)
        start = form.lift((options.chances * options.values).sum(axis=0)[: form.assets])
        rival = (
            v
            if game.own is form
            else upper.nearest(form, start, game.spread.centre, options.prices)
        )
        if rival is None:
            rival = form.lift(feasible_portfolio(game.problem, upper.run)[0])
        first = Rivals(rival[None], game.tilts(start[None] - v), options.prices[None])
        return cls(game, upper.run, first, v, upper.stiffness)

    def regrets(self, rivals: Rivals, v: Array) -> Array:
        """Turn the rivals' tilts against ``v``, and return its regret against each."""
        game, moves = self.game, rivals.portfolios - v
        rivals.tilts = game.tilts(moves, rivals.tilts)
        scores = game.rival.score(rivals.portfolios, game.spread.centre)
        gains = np.einsum("jn,jn->j", moves, rivals.tilts)
        return np.asarray(scores + gains - game.own.score(v, game.spread.centre))

    def climb(self, rivals: Rivals, v: Array, steps: int) -> Rivals:
        """Alternate best responses and worst means, which never lowers a feasible rival's gain."""
        game = self.game
        for step in range(steps):
            if step:
                rivals.tilts = game.tilts(rivals.portfolios - v, rivals.tilts)
            means = game.spread.centre + rivals.tilts
            accuracy = _ROUGH if step + 1 < steps else ACCURATE
            found = maximise(
                game.rival,
                means,
                rivals.portfolios,
                self.stiffness,
                rivals.prices,
                1.0,
                self.run.stopped,
                accuracy,
            )
            rivals = Rivals(found.points, rivals.tilts, found.prices)[found.feasible]
            if not len(rivals):
                break
        return rivals

    def explore(self, options: Options, tabu: Tabu, count: int) -> None:
        """Add new draws, and move the likeliest rivals on."""
        game, choices = self.game, options.draw(count, self.run.rng)
        # Those that are left as drawn keep the variety that the search would lose.
        tabu.improve(choices[count // 4 :], self.v)
        drawn = np.take_along_axis(options.values, choices, axis=0)
        drawn = game.rival.lift(drawn[:, : game.problem.size])
        if game.spread.boxed:
            tilts = game.spread.widths * options.signs[choices]
        else:
            tilts = game.tilts(drawn - self.v)
        leaders = self.rivals[np.argsort(-self.shares)[:_LEADERS]]
        leaders.tilts = game.tilts(leaders.portfolios - self.v, leaders.tilts)
        starts = Rivals(drawn, tilts, np.tile(options.prices, (count, 1))) + leaders
        rivals = self.rivals[np.argsort(-self.shares)[:_KEPT]] + self.climb(starts, self.v, 2)
        marks = np.round(rivals.portfolios @ self.run.rng.standard_normal((len(self.v), 2)), 7)
        self.rivals = rivals[np.sort(np.unique(marks @ [1, 1j], return_index=True)[1])]
        self.regrets(self.rivals, self.v)

    def answer(self, size: float, accuracy: float) -> tuple[PriorProof, float]:
        """Move to the weights that answer the pool, and return the prior with its bound."""
        game, own, rivals = self.game, self.game.own, self.rivals
        scores = game.rival.score(rivals.portfolios, game.spread.centre)
        master = Master(game, rivals.portfolios, rivals.tilts, scores)
        point = master.solved(self.v, size, accuracy, self.run.stopped)
        self.v, shares = point.local[master.x], master.shares(point)
        rivals.tilts, prices = master.tilts_at(point), master.prices(point)
        self.rivals, self.shares = rivals[shares > 0], shares[shares > 0]
        rivals, n = self.rivals, own.assets
        # A proof's mean has no part on the factors: that part moves to the assets and the prices.
        tilt = self.shares @ rivals.tilts
        prices[own.factor_rows] += tilt[n:]
        mean = game.spread.centre + own.pad(tilt[:n] + own.loadings @ tilt[n:])
        expected = self.shares @ game.rival.score(
            rivals.portfolios, game.spread.centre + rivals.tilts
        )
        atoms = game.witnesses(rivals.portfolios, rivals.tilts, self.v)
        prior = PriorProof(self.shares, tuple(atoms), SeparableCeiling(prices, game.split))
        return prior, float(expected - priced_maximum(own, game.doubt, prices, mean))

    def keep_worst(self, count: int) -> tuple[Witness, float]:
        """For held weights, keep the rivals that gain most, and return the first with its gain."""
        regrets = self.regrets(self.rivals, self.v)
        order = np.argsort(-regrets)[:count]
        self.rivals, self.shares = self.rivals[order], regrets[order]
        first = self.rivals[np.arange(1)]
        return self.game.witnesses(first.portfolios, first.tilts, self.v)[0], float(regrets.max())

    def witness(self, x: Array) -> Witness:
        """Return the worst case that a short climb from the pool finds for any weights."""
        v, rivals = self.game.rival.lift(x), self.rivals[np.arange(len(self.rivals))]
        rivals = rivals[np.argsort(-self.regrets(rivals, v))[:4]]
        if not self.run.interrupted:
            rivals += self.climb(rivals[np.arange(len(rivals))], v, 4)
        worst = rivals[np.argsort(-self.regrets(rivals, v))[:1]]
        return self.game.witnesses(worst.portfolios, worst.tilts, v)[0]
