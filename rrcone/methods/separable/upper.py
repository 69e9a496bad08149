"""The upper bound: solving the relaxation, and making exact weights and a proof of its iterate."""

import math
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEGLIGIBLE, TINY
from rrcone.certificate.separable import SeparableProof
from rrcone.methods.context import SolveContext
from rrcone.methods.feasibility import feasible_portfolio, settle
from rrcone.methods.kernels.interior import Point, converge
from rrcone.methods.kernels.newton import maximise
from rrcone.methods.separable.draws import Options
from rrcone.methods.separable.game import Game
from rrcone.methods.separable.relaxation import Relaxation
from rrcone.methods.separable.tabu import Tabu
from rrcone.problem.decoupled import Decoupled

# The pull on a typical rival, as a share of what it gains from the uncertainty.
_STIFFNESS, _STIFFNESS_RANGE = 0.1, (1e-4, 1e4)
# A riskless asset, and a factor, feel this share of that pull.
_FAINT = 0.01
# The share of the bound that is worth mending in a draw.
_MATTERS = 0.02
# The draws need moments that are this accurate, whatever the tolerance.
_ROUGHEST = 2e-4
# Without bounds on a weight, the best η lies on the edge of those that prove anything.
_STRETCHES = (1.0, 1 + 1e-6, 1 + 1e-3, 2.0, 1e3)


class Upper:
    """The relaxation, solved as far as the run's tolerance asks and its clock allows."""

    def __init__(self, game: Game, run: SolveContext, lean: float = 0.0) -> None:
        self.game, self.run, self.lean = game, run, lean
        self.relaxation = relaxation = Relaxation(game.rival, game.own, game.spread, lean)
        n, accuracy = game.problem.size, np.clip(run.tolerance / 50, NEGLIGIBLE, _ROUGHEST)

        def enough(point: Point) -> float:
            run.iterations += 1
            return float(accuracy * self._size(point))

        start = relaxation.begin(game.own.lift(np.full(n, 1 / n)))
        self.point = converge(relaxation, *start, enough, lambda: run.report("separable"))
        self.options, self.size = Options(relaxation, self.point), self._size(self.point)
        self.prices, self.eta = self.point.shared[: len(game.rival.limits)], float(self.options.eta)

    def _size(self, point: Point) -> float:
        return max(abs(self.relaxation.value(point)), NEGLIGIBLE)

    @cached_property
    def stiffness(self) -> Array:
        """A pull towards the last point, which gives a linear objective one best response."""
        form, options, spread = self.game.rival, self.options, self.game.spread
        moves = np.abs(options.values - options.x)
        gain = (options.chances * moves).sum(axis=0) @ spread.widths if spread.boxed else self.eta
        shape = form.variances + (_FAINT * form.variances[: form.assets].mean() or 1.0)
        shape[form.assets :] *= _FAINT
        squares = (options.chances * moves**2).sum(axis=0) * form.counted @ shape
        return np.asarray(np.clip(_STIFFNESS * gain / (squares + TINY), *_STIFFNESS_RANGE) * shape)

    @cached_property
    def tabu(self) -> Tabu:
        """The search that rearranges draws from the `options`."""
        return Tabu(self.game.rival, self.game.spread, self.options, _MATTERS * self.size)

    def nearest(self, form: Decoupled, v: Array, mean: Array, prices: Array) -> Array | None:
        """Return a feasible point near ``v`` that does well under the mean."""
        for firmness in (10.0, 1e3):
            found = maximise(form, mean[None], v[None], firmness * self.stiffness, prices)
            if found.feasible[0]:
                return np.asarray(found.points[0])
            prices, mean = 0 * prices, 0 * mean
        return None

    def weights(self) -> Array:
        """Return the weights, feasible and exactly at the bounds and kinks that they approach."""
        game, relaxation, problem = self.game, self.relaxation, self.game.problem
        if problem.held is not None:
            return problem.held
        if self.run.interrupted and not self.point.merit < self.size:
            # The iterate says nothing yet, and projecting it can take long.
            mandate = problem.own.mandate
            for x in (mandate.previous, mandate.benchmark, mandate.empty + 1 / problem.size):
                if not any(problem.own.breaches(x)):
                    return x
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
        prices = self.prices if prices is None else prices
        with self.run.timing("check"):
            for stretch in _STRETCHES:
                proof = SeparableProof(prices, stretch * self.eta, game.split, game.envelope)
                value = proof.within(game.problem, x, game.rival, game.doubt, game.spread)
                if value < math.inf:
                    break
        return proof, value
