"""The master problem: the weights with the least regret in the pool, and the prior behind them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.certificate.prior import PriorProof, least_exposure
from rrcone.methods.engine import settings
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.game import Game


class Reply(NamedTuple):
    """Better weights, the cases with their new shares, and a prior with its bound.

    A ``final`` reply cannot be improved without new cases.
    """

    x: Array
    cases: Cases
    prior: PriorProof | None = None
    lower: float = -np.inf
    final: bool = False


class Step(NamedTuple):
    """One program on some cases. Those with an ``excess`` over its level are missing from it."""

    excess: Array
    finish: Callable[[], Reply]


class Master(ABC):
    """Row generation: only cases that bind matter, so the others join when they would bind."""

    joining: int = settings.JOINING

    def __init__(self, game: Game) -> None:
        self.game, self.run = game, game.run

    def step(self, cases: Cases, x: Array, accuracy: float) -> Reply:
        """Lower the worst regret of ``x`` in the cases, to within ``accuracy`` if it can."""
        excess, used, last = self.game.regrets(cases, x), cases.shares > 0, None
        waiting = np.flatnonzero(~used)
        while not self.run.stopped():
            used[waiting[np.argsort(-excess[waiting])[: max(self.joining, used.sum())]]] = True
            if (step := self.solve(cases, x, np.flatnonzero(used), accuracy)) is None:
                break
            excess, last = step.excess, step
            if not len(waiting := np.flatnonzero(~used & (excess > 0))):
                break
        return last.finish() if last else Reply(x, cases, final=True)

    @abstractmethod
    def solve(self, cases: Cases, x: Array, used: Indices, accuracy: float) -> Step | None:
        """Solve the program of the ``used`` cases. One that is stopped may give no step."""


def shared(cases: Cases, used: Indices, duals: Array, cutoff: float = 0.0) -> Cases:
    """Return the cases with probabilities from the duals of the used ones."""
    shares = np.zeros(len(cases))
    shares[used] = np.where(duals > cutoff * duals.max(), duals, 0.0)
    return replace(cases, shares=shares / (shares.sum() or 1.0))


def prior_of(game: Game, cases: Cases, near: Array | None = None) -> tuple[PriorProof, float]:
    """Return the proof of the prior that has the cases' shares and points, and its bound."""
    atoms = cases[np.argsort(-cases.shares, kind="stable")[: np.count_nonzero(cases.shares)]]
    own, within, start = game.own, game.problem.uncertainty, None if near is None else near[None]
    mean = game.axes.means(atoms.shares @ atoms.points / own.gain)
    found = next(
        game.own_oracle.respond(mean[None], own.covariance, lambda _: within.middle, start)
    )
    best = found.dual.bound(own.problem, mean, own.covariance, robust=True)
    scores = game.best(atoms)
    if (idle := ~(atoms.rivals.any(axis=1) | atoms.points.any(axis=1))).any():
        scores = scores + least_exposure(game.problem) * idle
    witnesses = tuple(game.witness(atoms, j) for j in range(len(atoms)))
    lower = float(atoms.shares @ scores) - own.gain * best + own.offset
    return PriorProof(atoms.shares, witnesses, found.dual), lower
