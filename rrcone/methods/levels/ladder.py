"""The upper bound for given weights: choosing the levels of risk, and solving each."""

import math
from bisect import insort
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.levels import LevelProof, Levels, capped
from rrcone.certificate.separable import SeparableProof
from rrcone.methods.context import SolveContext
from rrcone.methods.separable.game import Game
from rrcone.methods.separable.upper import Upper

_MOST_RUNGS = 16
# Halvings of the distance between two levels, in the search for where their bounds cross.
_HALVINGS = 5


@dataclass(frozen=True, eq=False)
class Rung:
    """The relaxation at one level of risk, and the regret that it proves there."""

    risk: float
    upper: Upper
    proof: SeparableProof
    regret: float


class Ladder:
    """Prices from one level bound every other, and each serves the band in which it is best.

    Attributes
    ----------
    rungs
        By rising risk.
    edges, heights
        The ends of their bands, and the bound at each of those.
    """

    def __init__(self, game: Game, run: SolveContext, x: Array, span: tuple[float, float]) -> None:
        self.game, self.run, self.span = game, run, span
        self.levels = Levels(game.problem, x, game.rival, game.doubt, game.spread)
        self.rungs: list[Rung] = []
        self.edges: list[float] = []
        self.heights: list[float] = []
        self._crossings: dict[tuple[Rung, Rung], tuple[float, float]] = {}

    @property
    def bound(self) -> float:
        return max(self.levels.cash, *self.heights)

    def proof(self, floor: Array) -> LevelProof:
        bands = tuple(rung.proof for rung in self.rungs)
        knots = np.array(self.edges[1:-1])
        return LevelProof(floor, knots, bands, self.game.split, self.game.envelope)

    def climb(self, start: float, share: float) -> None:
        """Add levels where the bound is highest, until it is within a share of the best level's."""
        risk = float(np.clip(start, *self._inside(*self.span)))
        for _ in range(_MOST_RUNGS):
            self._add(risk)
            solved = max(self.levels.cash, *(rung.regret for rung in self.rungs))
            if self.bound - solved <= share * abs(solved) or self.run.stopped():
                break
            at = int(np.argmax(self.heights))
            risks = [self.span[0], *(rung.risk for rung in self.rungs), self.span[1]]
            risk = math.sqrt(risks[at] * risks[at + 1])

    @staticmethod
    def _inside(least: float, most: float) -> tuple[float, float]:
        """At the least risk there is one rival, and no price is high enough."""
        step = min((most / least) ** 0.25, 1.1)
        return least * step, most / step

    def _add(self, risk: float) -> None:
        game, levels = self.game, self.levels
        held = replace(game.rival, kinks=()).fixed_at(risk * levels.position)
        upper = Upper(game.between(capped(game.rival, risk), held), self.run)
        proof = SeparableProof(upper.prices, upper.eta)
        insort(
            self.rungs, Rung(risk, upper, proof, levels.regret(proof, risk)), key=lambda r: r.risk
        )
        first, last = (
            (edge, levels.regret(self.rungs[k].proof, edge))
            for k, edge in zip((0, -1), self.span, strict=True)
        )
        ends = [first, *(self._crossing(*pair) for pair in pairwise(self.rungs)), last]
        self.edges, self.heights = [edge for edge, _ in ends], [height for _, height in ends]

    def _crossing(self, left: Rung, right: Rung) -> tuple[float, float]:
        """Return about where two levels' bounds meet, and the higher of them there."""
        if (left, right) not in self._crossings:
            low, high, tried = left.risk, right.risk, []
            for _ in range(_HALVINGS):
                risk = (low + high) / 2
                below, above = (self.levels.regret(rung.proof, risk) for rung in (left, right))
                tried.append((risk, max(below, above)))
                low, high = (risk, high) if below < above else (low, risk)
            self._crossings[left, right] = min(tried, key=lambda pair: pair[1])
        return self._crossings[left, right]
