"""The game on dense matrices, with what ARRP needs to know of it."""

from functools import cached_property
from typing import TypeAlias

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import FLAT
from rrcone.methods.bounds.arrp.recession import flat_directions
from rrcone.methods.bounds.arrp.scaled import safe_portfolio
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.loop import CuttingPlanes
from rrcone.models.face import Face
from rrcone.problem.quadratic import Domain
from rrcone.problem.regret_form import rival_domain, score_matrix


class DenseGame(Game):
    """The game of a bracket's problem.

    Attributes
    ----------
    flat
        Columns that span the rival's riskless rays, if there are any.
    safe
        For scaled regret, weights that score above zero on the whole set.
    """

    def __init__(self, bracket: Bracket, *, pinned: bool = False) -> None:
        problem, run = bracket.problem, bracket.run
        super().__init__(problem, run, bracket.request.tradeoff, pinned=pinned)
        endless = problem.homogeneous or not problem.region.bounded
        self.flat = flat_directions(problem, self.domain) if endless else None
        if not self.own.linear:
            self.own.safe  # noqa: B018 (explains limits that nothing meets)
        self.safe = safe_portfolio(problem, run) if problem.scaled and problem.reward else None

    @cached_property
    def domain(self) -> Domain:
        return rival_domain(self.problem)

    def start(self) -> Array:
        usable = self.safe is not None and self.problem.own is self.problem
        return self.safe if usable and self.safe is not None else super().start()

    def face(self, domain: Domain) -> Face:
        """Return the part of ARRP that the riskless rays leave, for a variant of the domain."""
        if self.flat is None:
            return Face(domain)
        slopes = domain.reduce(score_matrix(self.problem)) @ self.flat
        return Face(domain, self.flat, neutral=bool(np.abs(slopes).max() <= FLAT))


Exchange: TypeAlias = CuttingPlanes[DenseGame]


def exchange_of(bracket: Bracket) -> Exchange:
    """Return the bracket's loop on dense matrices, which is begun if there is none."""
    for search in bracket.searches:
        if isinstance(search, CuttingPlanes) and isinstance(search.game, DenseGame):
            return search
    return CuttingPlanes(bracket, DenseGame(bracket))
