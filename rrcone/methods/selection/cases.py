"""The bad cases that the integer program knows, which bound each selection's regret from below."""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.certificate.prior import Witness
from rrcone.methods.engine.cuts import Cuts
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.pool import Pool
from rrcone.methods.selection.trials import Trials

_SAMPLES, _RIVALS = 300, 24
# A portfolio gets a case of its own unless the known ones already show it this much worse.
_MARGIN = 0.1


class KnownCases:
    """Those of the trials, and the worst for portfolios a few swaps away from the trials'.

    Without the latter, the integer program would propose each of those portfolios in turn.
    """

    def __init__(self, trials: Trials, kept: Indices) -> None:
        self.trials, self.kept = trials, kept
        self.pool = Pool(Game(trials.problem, trials.run, pinned=True))
        self._moving = Game(replace(trials.problem, rivals=None), trials.run)

    def now(self) -> Cuts:
        trials, problem, pool, game = self.trials, self.trials.problem, self.pool, self.pool.game
        found = [case for trial in trials.answers for case in trial.cases]
        pool.add(trials.relaxed.x, game.known(found))
        cuts = game.cuts(pool.cases)
        # A rival who meets a target at one mean may not at another.
        movable = problem.uncertainty.finite or (problem.reward and not problem.scaled)
        if trials.best is not None and movable:
            rivals = np.array([case.rival for case in (*trials.best.cases, *found)])
            first = np.sort(np.unique(rivals.round(2), axis=0, return_index=True)[1])
            enough = trials.best.seen + _MARGIN * abs(trials.best.seen)
            for x in self._neighbours():
                if cuts.regrets(problem, x).max() < enough:
                    pool.add(
                        trials.relaxed.x, game.known([self._worst(x, rivals[first[:_RIVALS]])])
                    )
                    cuts = game.cuts(pool.cases)
        return cuts

    def _neighbours(self) -> list[Array]:
        trials, rng, empty = self.trials, self.trials.run.rng, self.trials.selection.empty
        starts, found = [trial.x - empty for trial in trials.answers[1:]], []
        for _ in range(_SAMPLES):
            x = starts[rng.integers(len(starts))].copy()
            for _ in range(rng.integers(1, 4) if x.any() else 0):
                pair = np.array([rng.choice(np.flatnonzero(x)), rng.choice(self.kept)])
                x[pair] = x[pair[::-1]]
            found.append(x + empty)
        return found

    def _worst(self, x: Array, rivals: Array) -> Witness:
        if not (game := self._moving).movable:
            assert self.trials.relaxed.answer.search is not None
            return self.trials.relaxed.answer.search(x)  # it knows every scenario
        cases = game.cases(rivals)
        cases.points = game.aim(cases, x)
        return game.witness(cases, int(np.argmax(game.regrets(cases, x))))
