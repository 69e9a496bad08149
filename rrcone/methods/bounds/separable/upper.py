"""The separable relaxation, solved, and rivals that are drawn from its dual."""

from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEGLIGIBLE, TINY
from rrcone.methods.bounds.separable.draws import Options
from rrcone.methods.bounds.separable.relaxation import Relaxation
from rrcone.methods.bounds.separable.tabu import Tabu
from rrcone.methods.engine import ascent, settings
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.game import Game
from rrcone.methods.kernels.interior import Point, converge


class Upper:
    """A `Relaxation`, solved to a share of its value or as far as the clock allows."""

    def __init__(
        self, game: Game, relaxation: Relaxation, tolerance: float, start: Point | None = None
    ) -> None:
        self.game, self.relaxation, run, n = game, relaxation, game.run, game.problem.size
        accuracy = np.clip(tolerance / 50, NEGLIGIBLE, settings.ROUGHEST_MOMENTS)

        def enough(point: Point) -> float:
            run.iterations += 1
            return float(accuracy * self._size(point))

        cold, gap = relaxation.begin(relaxation.own.lift(np.full(n, 1 / n)))
        first = start if start and relaxation.fits(start) else cold
        self.resumed = first is start
        self.point = converge(relaxation, first, gap, enough, lambda: run.report("separable"))
        self.options, self.size = Options(relaxation, self.point), self._size(self.point)
        self.prices = self.point.shared[: len(relaxation.rival.limits)]
        self.eta = float(self.options.eta)

    def _size(self, point: Point) -> float:
        return max(abs(self.relaxation.value(point)), NEGLIGIBLE)

    @cached_property
    def _tabu(self) -> Tabu:
        relaxation = self.relaxation
        return Tabu(relaxation.rival, relaxation.spread, self.options, settings.MENDED * self.size)

    def stiffen(self) -> None:
        """Give the oracles a proximal pull, with which a linear objective has one best response."""
        form, options, spread = self.relaxation.rival, self.options, self.relaxation.spread
        moves = np.abs(options.values - options.x)
        gain = (options.chances * moves).sum(axis=0) @ spread.widths if spread.boxed else self.eta
        squares = (options.chances * moves**2).sum(axis=0) * form.counted
        for priced in filter(None, (self.game.oracle.priced, self.game.own_oracle.priced)):
            pull = settings.STIFFNESS * gain / (squares @ priced.shape + TINY)
            priced.stiffness = np.clip(pull, *settings.STIFFNESS_RANGE) * priced.shape

    def draw(self, count: int, x: Array, against: Array, leaders: Cases) -> Cases:
        """Draw rivals against a position, and let them and some leaders climb against ``x``."""
        game, options, n = self.game, self.options, len(x)
        choices = options.draw(count, game.run.rng)
        # Those that are left as drawn keep the variety that the tabu search would lose.
        self._tabu.improve(choices[count // 4 :], self.relaxation.rival.lift(against))
        drawn = np.take_along_axis(options.values, choices, axis=0)[:, :n]
        if game.axes.boxed:
            points = game.axes.support(game.axes.exposures(options.signs[choices[:, :n]]))
        else:
            points = game.axes.support(game.rival.exposures(drawn) - game.own.exposures(x))
        first = options.prices[: game.oracle.width]
        prices = np.tile(first, (count, 1))
        if not game.axes.boxed:
            # The relaxation leaves a mean's part on the factors there; the oracle must price it.
            form, widths = self.relaxation.rival, self.relaxation.spread.widths
            away = form.lift(game.rival.scaled(drawn) - game.own.scaled(x))
            distances = np.sqrt(away**2 @ widths)[:, None] + TINY
            prices[:, form.factor_rows] += (widths * away / distances)[:, n:]
        return ascent.launch(
            game,
            np.vstack([points, game.aim(leaders, x)]),
            x,
            np.inf,
            steps=1,
            near=np.vstack([drawn, leaders.rivals]),
            prices=np.vstack([prices, np.where(leaders.prices.any(), leaders.prices, first)]),
        )
