"""The upper bound for given weights: choosing the levels of risk, and solving each."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.levels import LevelProof, Levels, capped
from rrcone.certificate.separable import SeparableProof
from rrcone.methods.bounds.separable.relaxation import Relaxation
from rrcone.methods.bounds.separable.upper import Upper
from rrcone.methods.engine import settings
from rrcone.methods.engine.decoupling import Decoupling
from rrcone.methods.engine.game import Game

# Halvings of the distance between two levels, in the search for where their bounds cross.
_HALVINGS = 5


@dataclass(frozen=True, eq=False)
class Level:
    """The relaxation at one level of risk, solved against the weights ``x``."""

    risk: float
    x: Array
    upper: Upper
    proof: SeparableProof
    regret: float


class Grid:
    """Prices from one level bound every other, and each serves the band in which it is best.

    They also bound other weights, so an ``earlier`` level is solved again only if it matters.

    Attributes
    ----------
    levels
        By rising risk.
    share
        The accuracy that `refine` was asked for.
    edges, heights
        The ends of their bands, and the bound at each of those.
    """

    def __init__(
        self,
        game: Game,
        given: Decoupling,
        x: Array,
        span: tuple[float, float],
        earlier: list[Level],
    ) -> None:
        self.game, self.given, self.x, self.span = game, given, x, span
        self.checked = Levels(game.problem, x, given.rival, given.residual, given.spread)
        self.levels, self.share = earlier, math.inf
        self.edges: list[float] = []
        self.heights: list[float] = []
        self._crossings: dict[tuple[Level, Level], tuple[float, float]] = {}

    @property
    def bound(self) -> float:
        return max(self.checked.cash, *self.heights)

    def worst(self) -> list[Level]:
        """Return the levels that were solved against these weights, by falling regret."""
        return sorted((each for each in self.levels if each.x is self.x), key=lambda r: -r.regret)

    def proof(self, floor: Array) -> LevelProof:
        bands = tuple(level.proof for level in self.levels)
        knots = np.array(self.edges[1:-1])
        return LevelProof(floor, knots, bands, self.given.split, self.given.envelope)

    def refine(self, start: float, share: float) -> None:
        """Add levels where the bound is highest, until it is within a share of the best level's."""
        risk, self.share = float(np.clip(start, *self._inside(*self.span))), share
        for _ in range(settings.MOST_LEVELS):
            self._add(risk, share)
            solved = max(self.checked.cash, self.worst()[0].regret)
            if self.bound - solved <= share * abs(solved) or self.game.run.stopped():
                break
            at = int(np.argmax(self.heights))
            risks = [self.span[0], *(level.risk for level in self.levels), self.span[1]]
            stale = [r.risk for r in self.levels[max(at - 1, 0) : at + 1] if r.x is not self.x]
            risk = stale[0] if stale else math.sqrt(risks[at] * risks[at + 1])

    @staticmethod
    def _inside(least: float, most: float) -> tuple[float, float]:
        """At the least risk there is one rival, and no price is high enough."""
        step = min((most / least) ** 0.25, 1.1)
        return least * step, most / step

    def _add(self, risk: float, share: float) -> None:
        given, levels = self.given, self.checked
        held = given.rival.pinned_at(risk * levels.position)
        upper = Upper(
            self.game,
            Relaxation(capped(given.rival, risk), held, given.spread),
            2 * share,
        )
        proof = SeparableProof(upper.prices, upper.eta)
        new = Level(risk, self.x, upper, proof, levels.regret(proof, risk))
        self.levels = sorted(
            [new, *(r for r in self.levels if r.risk != risk)], key=lambda r: r.risk
        )
        first, last = (
            (edge, levels.regret(self.levels[k].proof, edge))
            for k, edge in zip((0, -1), self.span, strict=True)
        )
        ends = [first, *(self._crossing(*pair) for pair in pairwise(self.levels)), last]
        self.edges, self.heights = [edge for edge, _ in ends], [height for _, height in ends]

    def _crossing(self, left: Level, right: Level) -> tuple[float, float]:
        """Return about where two levels' bounds meet, and the higher of them there."""
        if (left, right) not in self._crossings:
            low, high, tried = left.risk, right.risk, []
            for _ in range(_HALVINGS):
                risk = (low + high) / 2
                below, above = (self.checked.regret(level.proof, risk) for level in (left, right))
                tried.append((risk, max(below, above)))
                low, high = (risk, high) if below < above else (low, risk)
            self._crossings[left, right] = min(tried, key=lambda pair: pair[1])
        return self._crossings[left, right]
