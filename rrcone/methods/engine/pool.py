"""The pool of cuts."""

import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT
from rrcone.methods.engine import settings
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.game import Game


class Pool:
    """Distinct ``cases``, the worst for the latest weights first, whose regret is ``value``."""

    def __init__(self, game: Game) -> None:
        n, broad = game.problem.size, game.oracle.priced is not None
        self.game, self.cases, self.value = game, game.known([]), -math.inf
        self._alike, self._capacity = EXACT, math.inf
        if game.movable and (broad or game.curved):
            self._alike = settings.BROAD_ALIKE if broad else settings.ALIKE
            self._capacity = settings.BROAD_CAPACITY if broad else settings.CAPACITY + 4 * n
        # Two random projections tell cases apart. A curved cut is its rival alone.
        probes = np.random.default_rng(0).standard_normal((n + game.axes.size, 2))
        self._probes = probes[:n], probes[n:] * (not game.curved)

    def add(self, x: Array, found: Cases | None = None) -> float:
        """Pool new cases, sort all for these weights, and return how far ``value`` rose."""
        cases = self.cases if found is None else self.cases + found
        regrets = self.game.regrets(cases, x)
        order = np.argsort(-regrets, kind="stable")
        if found is not None:
            marks = cases.rivals @ self._probes[0] + cases.points @ self._probes[1]
            likely = cases.shares[order] > 0
            first = np.unique(np.round(marks[order] / self._alike) @ [1, 1j], return_index=True)[1]
            keep = np.isin(np.arange(len(order)), first) & ~likely
            order = order[likely | (keep & (np.cumsum(keep) <= self._capacity))]
        last, self.cases, self.value = self.value, cases[order], float(regrets.max())
        return self.value - last if self.value > last else 0.0

    def worst(self, x: Array, count: int) -> Cases:
        """Return the cases that hurt any weights most."""
        return self.cases[np.argsort(-self.game.regrets(self.cases, x), kind="stable")[:count]]

    def likeliest(self, count: int) -> Cases:
        """Return the prior's cases by falling probability, and then the worst others."""
        return self.cases[np.argsort(-self.cases.shares, kind="stable")[:count]]
