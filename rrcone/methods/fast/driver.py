"""The order of the fast path: cheap proofs first, and the splitting only if they fall short."""

import math
from dataclasses import dataclass

import numpy as np

from rrcone.arrays import Array
from rrcone.certificate.check import Certificate, relative_gap
from rrcone.methods.fast.closed_form import closed_form
from rrcone.methods.fast.exchange import Exchange
from rrcone.methods.fast.frame import Frame, T
from rrcone.methods.fast.game import Game
from rrcone.methods.fast.master import Prior
from rrcone.methods.fast.prover import Proved, Prover
from rrcone.methods.fast.simplex import Simplex
from rrcone.methods.fast.splitting import Splitting, State
from rrcone.methods.run import Answer, Run
from rrcone.problem.problem import Problem

_STARTS = 200
_MOST_STEPS = 5000


@dataclass(frozen=True, eq=False)
class Warm:
    """What a solve leaves for the next: weights, rivals, and the splitting's state if it ran."""

    weights: Array
    rivals: Array
    shares: Array
    layout: tuple[object, ...]
    state: State | None


def solve(problem: Problem, run: Run, *, splitting: bool = True, warm: object = None) -> Answer:
    """Bracket the least utility regret over an ellipsoid, or that of ``problem.held``."""
    run.method, run.engine = "splitting" if splitting else "exchange", "daqp"
    return _Solve(Game(problem), run).answer(splitting, warm)


class _Solve:
    def __init__(self, game: Game, run: Run) -> None:
        self.game, self.run, self.prover = game, run, Prover(game)
        self.nominal = game.region.weights(game.respond(np.zeros(game.ball)).point)
        x = self.nominal if game.problem.held is None else game.problem.held
        self.exchange = Exchange(game, run, x, self.nominal)
        self.best = Proved(x, math.inf, None)
        self.state: State | None = None
        chart = game.chart
        self.layout = (*game.factor.shape, *chart.slacks.shape, game.region.size, *chart.floored, -1, *chart.capped, -1, *np.flatnonzero(np.isfinite(game.region.box).all(axis=0)))

    @property
    def done(self) -> bool:
        return self.run.interrupted or self.run.converged(self.exchange.lower, self.best.upper)

    def answer(self, splitting: bool, warm: object) -> Answer:
        exchange = self.exchange
        if not isinstance(warm, Warm) or len(warm.weights) != self.game.assets:
            warm = None
        free = self._closed_form()
        if not self.done and warm is not None:
            exchange.adopt(warm.weights, warm.rivals, warm.shares)
        if not self.done and (simplex := Simplex.of(self.game)):
            self._vertices(simplex)
        state = warm.state if warm is not None and warm.layout == self.layout else None
        if not self.done and state is None:
            exchange.explore(self._single_assets())
            self._exchange(4 if splitting else 200)
        if splitting and not self.done:
            self._split(state)
            self._exchange(T.get("rounds", 30))
        if not self.run.converged(exchange.lower, self.best.upper) and self.state is None:
            self._offer(self.prover.prove(exchange.x, self.prover.plain(exchange.distance / 2)))
        if free < self.best.upper and (splitting or math.isinf(self.best.upper)):
            self._offer(self.prover.prove(self.start, self.prover.plain(free)))
        x = exchange.x if self.best.proof is None else self.best.weights
        prior = None if exchange.prior is None else exchange.prior.proof()
        certificate = Certificate(prior, self.best.proof, exchange.witness(x))
        left = Warm(exchange.x, exchange.rivals, exchange.shares, self.layout, self.state)
        return Answer(x, certificate, left)

    def _offer(self, proved: Proved) -> None:
        if proved.upper < self.best.upper:
            self.best = proved

    def _closed_form(self) -> float:
        """Try the classical portfolio, and return its bound."""
        game, exchange = self.game, self.exchange
        self.start = exchange.x
        free, point = closed_form(game)
        points = np.array([point, -point])
        rivals = game.region.weights(np.array([game.respond(u).point for u in points]))
        exchange.add(rivals)
        if not exchange.fixed:
            exchange.prior = Prior.of(game, np.full(2, 0.5), points, rivals)
        if self.run.converged(exchange.lower, free):
            self._offer(self.prover.prove(self.start, self.prover.plain(free)))
        self.run.report("closed form", exchange.lower, self.best.upper)
        return free

    def _vertices(self, simplex: Simplex) -> None:
        exchange = self.exchange
        exchange.add(simplex.vertices)
        exchange.answer(20)
        if self.run.interrupted:
            return
        enough = exchange.lower + self.run.tolerance * abs(exchange.lower) / 2
        multipliers = simplex.multipliers(exchange.x, enough)
        self._offer(self.prover.prove(exchange.x, multipliers, polish=False))
        self.run.report("vertices", exchange.lower, self.best.upper)

    def _single_assets(self) -> Array:
        game = self.game
        points = game.factor - self.exchange.x @ game.factor
        order = np.argsort(-game.center - np.linalg.norm(points, axis=1), kind="stable")
        return np.asarray(points[order[: self.exchange.ascent.affordable(_STARTS)]])

    def _exchange(self, rounds: int) -> None:
        """Run rounds until the search finds nothing worse twice in a row."""
        exchange, quiet = self.exchange, 0
        for _ in range(rounds):
            if self.done or quiet == 2:
                break
            exchange.answer(5, (exchange.value - exchange.lower) / 5)
            if self.done:
                break
            rise = exchange.search(_STARTS)
            settled = max(rise, exchange.value - exchange.lower) <= 3 * exchange.slack
            quiet = quiet + 1 if settled else 0
            self.run.details["rounds"] = self.run.details.get("rounds", 0) + 1

    def _split(self, state: State | None) -> None:
        game, run, exchange = self.game, self.run, self.exchange
        shares, points, rivals = exchange.atoms()
        frame = Frame.around(game, exchange.x, rivals) if state is None else state.frame
        splitting = Splitting(game, frame, exchange.x, precise=run.tolerance < 1e-4)
        if state is None:
            splitting.start(shares, points, rivals)
        else:
            splitting.resume(state)
        uppers = []
        for step in range(1, _MOST_STEPS + 1):
            splitting.advance()
            run.iterations += 1
            if not run.report("splitting") and step % T["every"]:
                continue
            self._offer(self.prover.prove(splitting.x, *splitting.multipliers()))
            run.report("splitting", upper=self.best.upper)
            if self.done:
                break
            exchange.explore(splitting.suggestions(run.rng, exchange.ascent.affordable(_STARTS)))
            exchange.answer(3, (exchange.value - exchange.lower) / 5)
            uppers.append(self.best.upper)
            if T.get("v"): print(step, "%.3f %.3f res %.1e cuts %d rank %d rho %.2f" % (100*(self.best.upper/exchange.lower-1), 100*(exchange.value/exchange.lower-1), splitting.residual, (splitting.cuts.weights>0).sum(), splitting._root.shape[1], splitting._step))
            if self.done or self._stalled(uppers):
                break
            splitting.rebalance()
            if T["tri"] and step >= 40:
                splitting.tighten()
        self.state = splitting.state

    def _stalled(self, uppers: list[float]) -> bool:
        window = max(3, len(uppers) // 4)
        if len(uppers) <= window:
            return False
        if math.isinf(uppers[-1]):
            return len(uppers) > 25
        gap = relative_gap(self.exchange.lower, uppers[-1])
        return relative_gap(uppers[-1], uppers[-1 - window]) < min(0.1, 100 * self.run.tolerance) * gap
