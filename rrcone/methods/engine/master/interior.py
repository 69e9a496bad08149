"""The master for many assets, by the structured interior-point method."""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import EXACT, FLAT, NEAR, NEGLIGIBLE
from rrcone.certificate.prior import PriorProof
from rrcone.certificate.roundoff import rounding
from rrcone.certificate.separable import SeparableDualBound, priced_maximum
from rrcone.methods.engine import settings
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.master.base import Master, Reply, Step, prior_of, shared
from rrcone.methods.engine.master.conic import Conic
from rrcone.methods.feasibility import settle
from rrcone.methods.kernels.holder import Holder
from rrcone.methods.kernels.interior import Expansion, Point, converge
from rrcone.problem.decoupled import Decoupled


class Program(Holder):
    """Minimise ``γ`` less the central score, with ``γ`` at least each rival's score and gain.

    The rivals are held at ``risk`` times their positions. A cut with a positive ``constant`` gains
    just that. Over a box a rival keeps its mean, which loses nothing where it sits at a bound; at a
    kink it gains the portfolio's distance from the kink.
    """

    def __init__(
        self,
        game: Game,
        own: Decoupled,
        widths: Array,
        cases: Cases,
        risk: float = 1.0,
        constant: Array | float = 0.0,
    ) -> None:
        axes, mean = game.axes, own.pad(game.axes.centre - game.problem.risk_free)
        super().__init__(own, mean, game.own.gain, shared=1, extra=len(cases))
        self.game, self.widths, self.constant = game, widths, constant
        self.points, self.exposures = cases.points, risk * cases.exposures
        self.scores = risk * (cases.scores if game.curved else game.best(cases))
        self.ties: dict[int, Array] = {}
        if not game.curved:
            self.deviations = own.pad(axes.deviations(cases.points))
        if game.movable and not game.curved:
            rivals, loose = own.pad(risk * game.rival.scaled(cases.rivals)), own.counted > 0
            for k, kink in enumerate(own.kinks):
                tied = (rivals == kink.centre) & (self.slopes[2 + 2 * k, self.x] != 0) & loose
                self.scores -= np.vecdot(self.deviations * tied, rivals)
                self.ties[k], loose = -own.pad(axes.errors) * tied, loose & ~tied
            self.deviations *= loose

    def gains(self, point: Point) -> Array:
        """Return each cut less its score. A curved one turns to the weights."""
        x, axes = point.local[self.x], self.game.axes
        if not self.game.curved:
            tied = sum(ties @ point.local[k] for k, ties in self.ties.items())
            return np.asarray(-(self.deviations @ x) - tied)
        away = self.exposures - axes.exposures(x[: self.own.assets])
        distances = np.sqrt(np.vecdot(away, away)) + EXACT
        self.points = away * (np.equal(self.constant, 0) / distances)[:, None]
        self.deviations = self.own.pad(axes.deviations(self.points))
        return np.where(self.constant, self.constant, distances)

    def points_at(self, point: Point) -> Array:
        """Return each case's ``u``. At a kink it balances as the portfolio's multipliers do."""
        self.gains(point)
        if not self.ties:
            return self.points
        deviations, axes = self.deviations, self.game.axes
        for k, ties in self.ties.items():
            below, above = point.bounds[2 + 2 * k : 4 + 2 * k]
            deviations = deviations + ties * ((above - below) / (above + below))
        return axes.inward(axes.centre + deviations[:, : self.own.assets]).clip(-1, 1)

    def expand(self, point: Point) -> Expansion:
        here, count, gains = super().expand(point), len(self.own.limits), self.gains(point)
        here.rows = np.append(here.rows, point.shared[0] - self.scores - gains)
        slopes = {self.x: self.deviations, **self.ties}
        here.row_slopes += [(k, count, rows) for k, rows in slopes.items()]
        here.row_shared[count:], here.shared_gradient[0] = 1.0, 1.0
        if self.game.curved:
            # The rest of a norm's Hessian lies along its own row, which the barrier outweighs.
            here.hessian[self.x, self.x] += (point.rows[count:] / gains).sum() * self.widths
        return here


class Interior(Master):
    """A step costs ``O(n·(m + r)²)`` for ``m`` cuts and ``r`` factors. The oracle polishes it."""

    def __init__(self, game: Game) -> None:
        super().__init__(game)
        assert game.own_oracle.priced is not None
        self.priced, axes, given = game.own_oracle.priced, game.axes, game.decoupling
        self.form, thin = self.priced.form, axes.wide.shape[1] if game.curved else 0
        self.joining = 10**6 if game.movable else self.joining  # hundreds of drawn rivals bind
        # The Hessian of ‖Mᵀx‖², as a diagonal. A few dense columns become coordinates.
        self._extra = np.arange(0)
        if given and given.excess < (NEGLIGIBLE if thin <= settings.THIN else np.inf):
            self.widths = given.spread.widths
        elif thin > settings.THIN:
            self.widths = self.form.pad(axes.errors**2 + np.vecdot(axes.wide, axes.wide))
        else:
            self._extra = self.form.factor_rows.stop + np.arange(thin)
            self.widths = np.r_[self.form.pad(axes.errors**2), np.ones(thin)]
            self.form = self.form.extended(axes.wide[:, :thin])

    def program(self, cases: Cases, x: Array) -> tuple[Program, float]:
        """Return the program near ``x``, and the worth in it of one unit of regret."""
        return Program(self.game, self.form, self.widths, cases), 1.0

    def step(self, cases: Cases, x: Array, accuracy: float) -> Reply:
        reply, game = super().step(cases, x, accuracy), self.game
        if game.movable:
            kept = np.argsort(-reply.cases.shares, kind="stable")
            likely = np.count_nonzero(reply.cases.shares)
            count = np.clip(likely, settings.RETAINED, settings.MOST_RETAINED)
            return reply._replace(cases=reply.cases[kept[:count]])
        value = game.regrets(cases, reply.x).max()
        # The checker's allowance for round-off is no gap that another solver could close.
        allowed = accuracy + NEAR * max(abs(value), 0.1) + rounding(len(x), 100.0 * len(x))
        if value - reply.lower <= allowed or self.run.stopped():
            return reply
        return Conic(game).step(reply.cases, reply.x, accuracy)

    def solve(self, cases: Cases, x: Array, used: Indices, accuracy: float) -> Step:
        game, (program, unit), n = self.game, self.program(cases[used], x), len(x)
        size = unit * max(abs(float(game.regrets(cases, x).max())), 1e-4)
        start, goal = program.start(self.form.lift(x)), max(unit * accuracy / 2, FLAT * size)
        start.shared[0] = (program.scores + program.gains(start)).max() + 0.3 * size
        point = converge(program, start, 3 * size, lambda _: goal, self.run.stopped)
        v, duals = point.local[program.x][:n], point.rows[len(self.form.limits) :]

        def finish() -> Reply:
            cutoff = 1e-4 if game.movable else settings.RESIDUES[0]
            answered = shared(replace(cases, points=cases.points.copy()), used, duals, cutoff)
            answered.points[used], own = program.points_at(point), game.own
            prices = np.delete(program.prices(point), self._extra) / own.gain
            mean, best = game.axes.means(answered.shares @ answered.points / own.gain), x
            if not self.run.interrupted:
                found = self.priced.nearest(mean, v, prices)
                best = settle(own.problem, v, self.run)[0] if found is None else found
            elif game.decoupling is None or self.priced.parametric:
                return Reply(x, answered, final=True)
            if game.tradeoff and game.movable:
                return Reply(best, answered, final=not self.priced.parametric)
            return Reply(best, answered, *self._prior(answered, mean, prices, best))

        regrets = game.regrets(cases, v) if len(used) < len(cases) else np.zeros(len(cases))
        return Step(regrets - regrets[used].max() - goal, finish)

    def _prior(
        self, cases: Cases, mean: Array, prices: Array, x: Array
    ) -> tuple[PriorProof | None, float, bool]:
        game, given = self.game, self.game.decoupling
        if given is None or self.priced.parametric:
            return *prior_of(game, cases, x), not self.priced.parametric
        # The iterate's own prices bound the best score, with no further solve.
        atoms = cases[cases.shares > 0]
        best = priced_maximum(given.own, given.residual, prices, given.own.pad(mean))
        witnesses = tuple(game.witness(atoms, j) for j in range(len(atoms)))
        prior = PriorProof(atoms.shares, witnesses, SeparableDualBound(prices, given.split))
        lower = float(atoms.shares @ game.best(atoms)) - best
        return prior if np.isfinite(lower) else None, lower, True
