"""Regret over ranges for the weights of signals, which solves few of the many vertices.

The best score at a vertex does not depend on the portfolio. Prices that are affine in the signals'
weights bound it everywhere, and a vertex is solved only while that bound could make it the worst.
"""

import math

import numpy as np

from rrcone.base.arrays import Array, Indices, Mask
from rrcone.base.tolerances import NEAR, NEGLIGIBLE
from rrcone.certificate.check import Certificate
from rrcone.certificate.prior import Witness
from rrcone.certificate.ranges import RangeProof, dual_bounds, fitted, least_scores, ranges_of
from rrcone.errors import SolverError
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.credit import OWN
from rrcone.methods.engine import settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.oracle.priced import Priced
from rrcone.methods.finite import scenarios
from rrcone.methods.request import Request
from rrcone.problem.decoupled import plain_form
from rrcone.problem.problem import Problem


class UnpricedError(SolverError):
    """Newton's method found no prices that bound the best score at a vertex."""


class Vertices:
    """The best score at each vertex lies between ``scores`` and ``best``, which meet once solved.

    Attributes
    ----------
    rivals
        The best response at each vertex that has been solved.
    """

    def __init__(self, game: Game) -> None:
        self.game, self.problem, self.run = game, game.problem, game.run
        self.within, self.form = ranges_of(self.problem)
        self.priced = game.oracle.priced or Priced(game.rival, plain_form(self.problem))
        count, k = self.within.corners.shape
        self.scores, self.best = np.full(count, -np.inf), np.full(count, np.inf)
        self.rivals: dict[int, Array] = {}
        self.prices = np.repeat(self.priced.maximise(self.within.axes()[0][None]).prices, count, 0)
        sample = self.run.rng.permutation(count)[: settings.FITTED * (k + 1)]
        self.solve(sample)
        sample = np.array([*self.rivals])
        terms = np.column_stack([np.ones(len(sample)), self.within.corners[sample]])
        self.fit = np.linalg.lstsq(terms, self.prices[sample])[0]
        rest = np.flatnonzero(self.scores == -np.inf)
        self.prices[rest], done = fitted(self.within, self.fit)[rest], 0
        for stack in dual_bounds(self.within, self.form, rest, self.prices[rest]):
            self.best[rest[done : done + len(stack)]] = stack
            done += len(stack)
            if self.run.stopped():
                break

    def solve(self, which: Indices) -> None:
        """Solve these vertices, or the first few if the run is stopped."""
        step, player = settings.BATCH // self.form.size + 1, self.game.rival
        for some in np.split(which, range(step, len(which), step)):
            means = self.within.means_of(some)
            found = self.priced.maximise(means, prices=self.prices[some])
            rivals = found.points[:, : self.problem.size] + 0.0
            scores = self.problem.combined(
                self.problem.net_returns(rivals, means), player.variances(rivals)
            )
            best = np.concatenate([*dual_bounds(self.within, self.form, some, found.prices)])
            if not (found.feasible & (best - scores <= NEAR * (1 + np.abs(scores)))).all():
                raise UnpricedError("No prices bound a vertex. List the vertices in a Polytope.")
            self.prices[some], self.scores[some], self.best[some] = found.prices, scores, best
            self.rivals |= zip(some.tolist(), rivals, strict=True)
            self.run.solved_alone(OWN)
            self.run.details["vertices solved"] = len(self.rivals)
            if self.run.report("ranges"):
                break

    def regrets(self, x: Array, enough: float = math.inf) -> tuple[Array, float]:
        """Return the regret at each solved vertex, and a bound on all.

        It solves until the worst is known, unless a batch shows that to be above ``enough``.
        """
        own = least_scores(self.problem, self.within, x)
        while not self.run.stopped():
            above = np.where(self.scores > -np.inf, -np.inf, self.best - own)
            if not len(doubtful := np.flatnonzero(above > (self.scores - own).max())):
                break
            self.solve(doubtful[np.argsort(-above[doubtful])[: settings.DOUBTFUL]])
            if (self.scores - own).max() > enough:
                break
        return self.scores - own, float((self.best - own).max())

    def witness(self, vertex: int) -> Witness:
        return Witness(self.within.vertex(vertex), self.rivals[vertex])

    def worst(self, x: Array) -> Witness:
        return self.witness(int(np.argmax(self.regrets(x)[0])))

    def proof(self) -> RangeProof:
        solved = np.array(sorted(self.rivals))
        return RangeProof(self.fit, solved, self.prices[solved])


def solve(problem: Problem, run: SolveContext, request: Request) -> Answer:
    """Where prices do not serve, as in some linear programs, list the vertices as scenarios."""
    try:
        return _priced(problem, run, request)
    except UnpricedError:
        return scenarios.solve(problem, run, request)


def _priced(problem: Problem, run: SolveContext, request: Request) -> Answer:
    run.method = "ranges"
    bracket, game = Bracket(problem, run, request), Game(problem, run, request.tradeoff)
    table = Vertices(game)

    def regrets_of(x: Array, pooled: Mask) -> Array:
        known = (table.scores - least_scores(problem, table.within, x))[pooled].max(initial=-np.inf)
        regrets, upper = table.regrets(x, known + NEGLIGIBLE)
        bracket.offer("ranges", x, table.proof(), upper + request.tradeoff.charge(problem, x))
        return regrets

    if (x := problem.held) is not None:
        upper = table.regrets(x)[1]
        bracket.offer("ranges", x, table.proof(), upper)
    else:
        loop = scenarios.enumerated(
            bracket, game, game.start(), table.scores, table.witness, regrets_of, settings.JOINING
        )
        regrets_of(loop.x, table.scores > -np.inf)
        x = loop.x if bracket.weights is None else bracket.weights
    worst, brief = table.worst(x), len(table.best) * problem.size <= settings.BRIEF
    proof = table.proof() if brief or np.isfinite(table.best).all() else None
    return Answer(x, Certificate(bracket.prior, proof, worst), search=table.worst)
