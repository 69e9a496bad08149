"""The search for a bound that prices the name limits, and for the prior that suits it."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.certificate.perspective import PerspectiveBound, has_perspective, scored
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.saddle import Saddle
from rrcone.methods.engine.ascent import climb
from rrcone.methods.engine.cases import checked_score
from rrcone.methods.engine.game import Game, is_movable
from rrcone.methods.kernels.perspective import Dual, Relaxed
from rrcone.methods.selection.trials import Trials
from rrcone.problem.covariance import is_factored

_ROUNDS = 4
# Shares of the gap: a round's accuracy, and the gain for which another round is worth its time.
_ACCURACY, _WORTH = 0.02, 0.05
# The most cases with a share of their own, and the most that climb in a round.
_CASES, _CLIMBS = 100, 30
# A case with less than this part of the largest share is left out of the prior.
_SLIGHT = 1e-3
# Splitting a dense covariance, and each step with its many factors, take cubic time. These are the
# most assets at which that is small beside a classical solve, and beside one for regret.
_MOST_DENSE, _MOST_DENSE_IN_REGRET = 250, 600


class _Case(NamedTuple):
    """A point, its mean, and the rival's score there or else the return that is owed."""

    point: Array
    mean: Array
    best: float
    witness: Witness | None = None


def price(trials: Trials) -> Relaxed | None:
    """Offer ``trials`` better bounds on the optimum. Return the last relaxation, if any."""
    problem, start = trials.problem, trials.optimum
    most = _MOST_DENSE_IN_REGRET if problem.is_regret else _MOST_DENSE
    affordable = is_factored(problem.uncertainty.fixed_covariance) or problem.size <= most
    if start is None or not (has_perspective(problem.own) and affordable):
        return None
    if trials.done or trials.run.stopped():
        return None
    try:
        pricing = _Pricing(trials, start)
    except ValueError:  # round-off spoilt the split of a nearly singular covariance
        return None
    with np.errstate(all="ignore"):  # the prices run away if no selection is feasible
        return pricing.search()


class _Pricing:
    """Under minimum variance the shares price the target, and the relaxation's prior stays."""

    def __init__(self, trials: Trials, start: Saddle | PriorProof) -> None:
        self.trials, self.start, self.problem = trials, start, trials.problem
        self.mixed = bool(self.problem.reward)
        self.rivalled = self.mixed and isinstance(start, PriorProof)
        self.form = scored(self.problem, trials.decoupling.own)

    def search(self) -> Relaxed | None:
        trials, found, x = self.trials, None, self.trials.relaxed.x
        prior, shares, others = self._first()
        for turn in range(_ROUNDS):
            # Without a selection there is no gap, and only the relaxation's weights are of use.
            seen = trials.best.seen if trials.best else trials.floor + max(abs(trials.floor), 0.1)
            if not NEGLIGIBLE < (gap := seen - trials.floor) < math.inf:
                break
            cases = [*prior, *others]
            found, shares = self._solve(cases, shares, x, gap, seen)
            prior, x = [case for case, s in zip(cases, shares, strict=True) if s], found.weights
            others, shares = (
                [case for case, s in zip(cases, shares, strict=True) if not s],
                shares[shares > 0],
            )
            if trials.best is None:
                break
            gain = trials.offer(self._proof(prior, shares, found.prices))
            if trials.done or turn == _ROUNDS - 1 or (turn and gain < _WORTH * gap):
                break
            worse = self._worse(prior, shares, x)
            if not worse and gain < 0.75 * gap:
                break
            others += worse
        return found

    def _first(self) -> tuple[list[_Case], Array, list[_Case]]:
        """Return the relaxation's prior, its shares, and the cases that the trials found."""
        start, answers, within = self.start, self.trials.answers, self.problem.uncertainty
        if self.rivalled and isinstance(start, PriorProof):
            found = [c for trial in answers for c in trial.cases if c not in start.atoms]
            return [*map(self._rivalled, start.atoms)], start.shares(), self._usable(found)
        if not self.mixed and self.problem.target is None:
            return [], np.zeros(0), []
        points = [within.lowest_return(trial.x) for trial in answers]
        if within.finite and self.problem.scenarios.count <= _CASES:
            points = [*np.eye(self.problem.scenarios.count)]
        first = start.point if isinstance(start, Saddle) else within.middle
        first = first if (point := getattr(start.dual, "limit_point", None)) is None else point
        return [self._alone(first)], np.ones(1), [*map(self._alone, points)]

    def _solve(
        self, cases: list[_Case], prior: Array, x: Array, gap: float, seen: float
    ) -> tuple[Relaxed, Array]:
        """Mix the last prior as a whole with the cases that hurt ``x`` most."""
        trials, size = self.trials, self.problem.size
        means = np.reshape([case.mean for case in cases], (len(cases), size))
        best, unit = np.array([case.best for case in cases]), 1.0
        if self.rivalled and self.problem.scaled:
            # A step of Dinkelbach's method, for the ratio of the two expected scores.
            unit = abs(float(prior @ best[: len(prior)])) + NEGLIGIBLE
            best = best * (1 - trials.floor)
        mixtures = np.eye(len(cases))
        if len(cases) > _CASES:
            worst = np.argsort(means @ x - best, kind="stable")[:_CASES]
            whole = np.pad(prior / prior.sum(), (0, len(cases) - len(prior)))
            mixtures = np.vstack([whole, mixtures[worst]])
        accuracy = max(_ACCURACY * gap, trials.run.tolerance * abs(seen) / 10)
        dual = Dual(self.form, trials.selection, mixtures @ means, mixtures @ best, x, self.mixed)
        found = dual.minimise(unit * (gap + trials.gained), unit * accuracy, trials.run.stopped)
        shares = found.shares @ mixtures
        return found, shares * (shares > _SLIGHT * shares.max(initial=0.0))

    def _proof(self, cases: list[_Case], shares: Array, prices: Array) -> Saddle | PriorProof:
        dual, total = PerspectiveBound(prices, self.trials.decoupling.split), float(shares.sum())
        if self.rivalled:
            return PriorProof(shares / total, tuple(c.witness for c in cases if c.witness), dual)
        if not cases:
            return replace(self.start, dual=dual)
        point = shares / total @ np.array([case.point for case in cases])
        if self.mixed:
            return Saddle(point, dual)
        return replace(self.start, dual=replace(dual, limit=total, limit_point=point))

    def _worse(self, prior: list[_Case], shares: Array, x: Array) -> list[_Case]:
        """Return new cases that hurt the relaxation's mean weights."""
        within, search = self.problem.uncertainty, self.trials.relaxed.answer.search
        if not self.rivalled:
            known = not prior or (within.finite and self.problem.scenarios.count <= _CASES)
            return [] if known else [self._alone(within.lowest_return(x))]
        if not is_movable(self.problem):
            return self._usable([search(x)]) if within.finite and search else []
        likely = [prior[j].witness for j in np.argsort(-shares, kind="stable")[:_CLIMBS]]
        game = self._game
        starts = game.known([witness for witness in likely if witness])
        ends = climb(game, starts, x, 0.0, steps=2)
        return self._usable([game.witness(ends, j) for j in range(len(ends))])

    @cached_property
    def _game(self) -> Game:
        return Game(self.problem, self.trials.run)

    def _usable(self, witnesses: list[Witness]) -> list[_Case]:
        if self.problem.uncertainty.finite:
            witnesses = list(
                {(w.point.tobytes(), w.rival.tobytes()): w for w in witnesses}.values()
            )
        return [case for case in map(self._rivalled, witnesses) if math.isfinite(case.best)]

    def _rivalled(self, witness: Witness) -> _Case:
        mean = self.problem.uncertainty.mean_at(witness.point)
        return _Case(witness.point, mean, checked_score(self.problem, witness), witness)

    def _alone(self, point: Array) -> _Case:
        return _Case(point, self.problem.uncertainty.mean_at(point), self.problem.target or 0.0)
