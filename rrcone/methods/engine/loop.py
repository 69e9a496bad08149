"""The cutting-plane loop: find means that hurt the weights, pool their rivals, answer the pool."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, FLAT, GAP
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.roundoff import rounding
from rrcone.methods.engine import ascent, settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.master.base import Master
from rrcone.methods.engine.master.choice import master_for
from rrcone.methods.engine.pool import Pool

Played = TypeVar("Played", bound=Game, covariant=True)


class CuttingPlanes(Generic[Played]):
    """Kelley's method on the regret. A method gives it a separation oracle, and an upper bound.

    It starts from ``x``, by default the best so far, and from what earlier loops on the bracket
    found. Held weights stay where they are, and only the pool grows.

    Attributes
    ----------
    x
        The weights that answer the pool.
    prior
        The best that this loop has found.
    quiet
        How many of the latest rounds found no violated cut.
    gap
        A gap that is known to remain, beside which a small violation does not matter.
    """

    def __init__(
        self, bracket: Bracket, game: Played, x: Array | None = None, first: Cases | None = None
    ) -> None:
        self.bracket, self.run, self.game, self.pool = bracket, bracket.run, game, Pool(game)
        self.fixed = game.problem.held is not None
        starts = (y for y in (game.problem.held, x, bracket.weights) if y is not None)
        self.x: Array = found if (found := next(starts, None)) is not None else game.start()
        self.quiet, self.gap, self._answered, self._lower = 0, 0.0, -math.inf, -math.inf
        self.prior: PriorProof | None = None
        first = game.known([game.central]) if first is None else first
        if game.movable and game.problem.homogeneous:
            first += game.cases(0 * first.rivals[:1])  # the rival may hold cash
        known = [] if bracket.case is None else [bracket.case]
        if (prior := bracket.prior) is not None:
            known += [prior.atoms[j] for j in np.argsort(-prior.probabilities)[: settings.STARTS]]
        self.add(first + game.known(known))
        bracket.searches.append(self)

    @cached_property
    def master(self) -> Master:
        return master_for(self.game)

    @property
    def value(self) -> float:
        """The worst regret of ``x`` in the pool."""
        return self.pool.value

    @property
    def slack(self) -> float:
        """A change in regret too small to matter at the tolerance, or beside the gap."""
        share = max(min(self.bracket.tolerance / 10, GAP), min(self.gap / 50, 0.3 * GAP))
        noise = max(EXACT / 10, rounding(len(self.x), 10 * np.abs(self.x).sum() ** 2))
        return max(share * abs(self.value) if math.isfinite(self.value) else 0.0, noise)

    @property
    def excess(self) -> float:
        """The regret in the pool that neither the prior nor the last answer accounts for."""
        return 0.0 if self.fixed else self.value - max(self.bracket.lower, self._answered)

    def iterate(self, separate: Callable[[], Cases | None], stopping: settings.Stopping) -> None:
        """Add the cuts that ``separate`` finds and answer them, until it has none or to no gain."""
        bracket, details, widths = self.bracket, self.run.details, [self._width()]
        for _ in range(stopping.rounds):
            if bracket.done or self.quiet >= stopping.patience or (found := separate()) is None:
                break
            violation = max(self.add(found), self.excess)
            self.quiet = self.quiet + 1 if violation <= 3 * self.slack else 0
            details["rounds"] = details.get("rounds", 0) + 1
            self.settle(stopping.steps)
            widths.append(self._width())
            if 0 < stopping.window < len(widths):
                size = abs(bracket.upper)
                least = max(stopping.least, bracket.tolerance / 5) * size
                worth = max(stopping.share * min(widths[-1], size / 10), least)
                if widths[-1 - stopping.window] - widths[-1] <= worth:
                    break

    def add(self, found: Cases | None = None) -> float:
        """Pool these cases, and return how far `value` rose."""
        rise = self.pool.add(self.x, found)
        self.quiet *= rise <= 3 * self.slack
        if self.fixed and (rise or self.bracket.case is None):
            self.bracket.offer_case(
                self.run.method, self.game.worst(self.pool.cases[:1], self.x), self.value
            )
        return rise

    def move(self, x: Array) -> None:
        """Go on from other weights."""
        if not self.fixed and x is not self.x:
            self.x, self._answered = x, -math.inf
            self.add()

    def settle(self, steps: int = settings.SEARCH.steps) -> None:
        """Answer roughly, if the pool holds a case that is not accounted for."""
        if self.excess > self.slack:
            self.answer(steps, self.excess / 5 if self.game.movable else 0.0)

    def answer(self, steps: int = 1, slack: float = 0.0) -> None:
        """Move ``x`` to meet the pool, until the pool's own gap is within ``slack``."""
        if self.fixed:
            return
        run, stuck, before = self.run, True, self.value
        # Over scenarios there is no answer without the master, so its failure is the method's.
        finite = self.game.problem.uncertainty.finite
        with nullcontext() if finite else run.optional("A step of the exchange"):
            for _ in range(steps):
                value, lower = self.value, self._lower
                reply = self.master.step(self.pool.cases, self.x, self.slack)
                self.x, self.pool.cases = reply.x, reply.cases
                self.pool.add(self.x)
                self.offer(reply.prior, reply.lower)
                run.details["master"] = run.details.get("master", 0) + 1
                gains = abs(value - self.value), self._lower - lower if reply.prior else 0.0
                stuck = reply.final or max(gains) <= self.slack / 10
                if stuck or run.interrupted or self.value - self._lower <= max(slack, self.slack):
                    break
        self.quiet *= self.value - before <= 3 * self.slack
        self._answered = self.value if stuck else -math.inf

    def offer(self, prior: PriorProof | None, lower: float) -> None:
        """Give the bracket a prior, and keep it if it is the best of the loop's."""
        if prior is not None and (self.prior is None or lower > self._lower):
            self.prior, self._lower = prior, lower
        self.bracket.offer_prior(self.run.method, prior, lower)

    def atoms(self) -> Cases:
        """Return the cases that bind, with shares that sum to 1: for held weights, the worst."""
        game, cases = self.game, self.pool.cases
        if self.prior is not None and game.linear:
            return replace(game.known(self.prior.atoms), shares=self.prior.probabilities)
        shares = cases.shares if cases.shares.any() else np.eye(1, len(cases))[0]
        if game.problem.homogeneous:
            # Cash alone may bind, and says nothing of where the other rivals lie.
            shares = shares / shares.sum() + (np.arange(len(shares)) < 20) / 20
        worst = replace(cases, shares=shares / shares.sum())[shares > 0]
        return replace(worst, points=game.aim(worst, self.x))

    def witness(self, x: Array) -> Witness:
        """Return the worst case that is known for ``x``, or that a short climb finds."""
        game, gain, upper = self.game, self.slack / 10, self.bracket.upper
        leaders = self.pool.worst(
            x, min(settings.LEADERS, game.oracle.affordable(settings.STARTS) // 2)
        )
        if not game.pinned and game.regrets(leaders[:1], x)[0] < upper - FLAT * abs(upper) - EXACT:
            leaders += ascent.climb(game, leaders, x, gain)
            if not game.oracle.priced:
                worst = leaders[np.argmax(game.regrets(leaders, x), keepdims=True)]
                leaders += ascent.climb(game, worst, x, gain / 100, settings.FINAL_STEPS, True)
        return game.worst(leaders, x)

    def _width(self) -> float:
        """In a trade-off there may be no prior, so the regret in the pool stands for one."""
        return self.bracket.upper - (self.value if self.game.tradeoff else self.bracket.lower)
