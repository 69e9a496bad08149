"""The upper bound: solving the relaxation, and making exact weights and a proof of its iterate."""

import math
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.certificate.separable import SeparableProof
from rrcone.methods.context import SolveContext
from rrcone.methods.feasibility import feasible_portfolio, settle
from rrcone.methods.separable.draws import Options
from rrcone.methods.separable.game import Game
from rrcone.methods.separable.interior import path
from rrcone.methods.separable.relaxation import Relaxation
from rrcone.methods.separable.responses import respond
from rrcone.problem.decoupled import Decoupled

# The pull on a typical rival, as a share of what it gains from the uncertainty.
_STIFFNESS = 0.1


class Upper:
    """The relaxation, solved as far as the run's tolerance asks and its clock allows."""

    def __init__(self, game: Game, run: SolveContext, lean: float = 0.0) -> None:
        self.game, self.run, self.lean = game, run, lean
        self.relaxation = relaxation = Relaxation(game.rival, game.own, game.spread, lean)
        n, accuracy = game.problem.size, min(max(run.tolerance / 50, 1e-8), 2e-4)
        start, gap = relaxation.begin(game.own.lift(np.full(n, 1 / n)))
        self.point, least = start, math.inf
        for point in path(relaxation, start, gap):
            run.iterations += 1
            size = max(abs(relaxation.value(point)), NEGLIGIBLE)
            # Near the end round-off can undo progress, and without a solution the iterates diverge.
            if (merit := point.gap + 10 * size * point.error) < least:
                self.point, least = point, merit
            if run.report("separable") or merit < accuracy * size or merit > 1e6 * least:
                break
        self.options = Options(relaxation, self.point)
        self.eta = float(self.options.eta)
        self.size = max(abs(relaxation.value(self.point)), NEGLIGIBLE)

    @cached_property
    def stiffness(self) -> Array:
        """A pull towards the last point, which gives a linear objective one best response."""
        form, options, spread = self.game.rival, self.options, self.game.spread
        moves = np.abs(options.values - options.x)
        gain = (options.chances * moves).sum(axis=0) @ spread.widths if spread.boxed else self.eta
        shape = form.variances + 1e-2 * (form.variances[: form.assets].mean() or 100.0)
        shape[form.assets :] *= 1e-2
        squares = (options.chances * moves**2).sum(axis=0) * form.counted @ shape
        return np.asarray(np.clip(_STIFFNESS * gain / (squares + 1e-12), 1e-4, 1e4) * shape)

    def nearest(self, form: Decoupled, v: Array, mean: Array, prices: Array) -> Array | None:
        """Return a feasible point near ``v`` that does well under the mean."""
        for firmness in (10.0, 1e3):
            found = respond(form, mean[None], v[None], firmness * self.stiffness, prices)
            if found.feasible[0]:
                return np.asarray(found.portfolios[0])
            prices, mean = 0 * prices, 0 * mean
        return None

    def weights(self) -> Array:
        """Return the weights, feasible and exactly at the bounds and kinks that they approach."""
        game, relaxation, problem = self.game, self.relaxation, self.game.problem
        if problem.held is not None:
            return problem.held
        mean = game.spread.centre + relaxation.mean_tilt(self.point)
        found = self.nearest(
            game.own, self.options.x, mean, relaxation.prices(self.point) / relaxation.weight
        )
        if found is not None and not any(problem.own.breaches(x := found[: problem.size])):
            return x + 0.0
        feasible_portfolio(problem.own, self.run)  # explains a mandate that nothing meets
        return settle(problem.own, self.options.x[: problem.size], self.run)[0]

    def proof(self, x: Array, prices: Array | None = None) -> tuple[SeparableProof, float]:
        """Return the proof for these weights and its bound, by default at the iterate's prices."""
        game = self.game
        prices = self.point.shared[: len(game.rival.limits)] if prices is None else prices
        with self.run.timing("check"):
            # Without bounds on a weight, the best η lies on the edge of those that prove anything.
            for stretch in (1.0, 1 + 1e-6, 1 + 1e-3, 2.0, 1e3):
                proof = SeparableProof(prices, stretch * self.eta, game.split, game.envelope)
                value = proof.within(game.problem, x, game.rival, game.doubt, game.spread)
                if value < math.inf:
                    break
        return proof, value
