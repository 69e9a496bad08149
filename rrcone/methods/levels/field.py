"""The lower bound: rivals of any risk, the weights that answer them, and the prior over them."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import GAP, NEAR
from rrcone.certificate.prior import PriorProof, Witness, least_exposure
from rrcone.methods.context import SolveContext
from rrcone.methods.feasibility import settle
from rrcone.methods.kernels.interior import Point
from rrcone.methods.kernels.newton import maximise
from rrcone.methods.ratio.classical import ratio_ceiling
from rrcone.methods.separable.game import Game
from rrcone.methods.separable.master import Master
from rrcone.methods.separable.pool import Pool
from rrcone.methods.separable.upper import Upper
from rrcone.models.limits import Prices
from rrcone.problem.covariance import Covariance
from rrcone.problem.decoupled import Decoupled
from rrcone.problem.factor_covariance import FactorCovariance
from rrcone.problem.lean import Lean
from rrcone.solvers.sparse_qp import SparseQP

# The most rivals in the master, and the most times that it is solved for one answer.
_KEPT, _PASSES = 250, 4
# How many rivals climb, and for at most how many steps.
_LEADERS, _STEPS = 6, 8
# The least ratio that sets an aversion to risk, which keeps a program convex if its mean loses.
_LEAST_RATIO = 0.01
# Two gains count as alike from this quotient.
_ALIKE = 0.9


class _Master(Master):
    """The master whose first rival, in cash, gains the same on all weights of one risk."""

    cash = 0.0

    def gains(self, point: Point) -> Array:
        gains = super().gains(point)
        if self.cash:
            gains[0], self.tilts[0] = self.cash, 0.0
        return gains


class Field:
    """The rivals found so far, in the game's coordinates, and the bracket's `Search`.

    The first rival holds cash. ``x`` is the weights that answer them.
    """

    def __init__(self, game: Game, run: SolveContext, x: Array, lean: Lean) -> None:
        self.game, self.run, self.x, self.lean = game, run, x, lean
        self.rivals = np.zeros((1, game.rival.size))
        self._tilts, self._shares = -np.ones_like(self.rivals), np.ones(1)

    @cached_property
    def _cash(self) -> float:
        """What cash gains on any weights, if that is about all it gains on these. Otherwise 0."""
        game, v = self.game, self.game.rival.lift(self.x)
        least = least_exposure(game.problem)
        return least * bool(least * self.risk(v) > _ALIKE * (game.tilts(v[None])[0] @ v))

    def add(self, pool: Pool) -> None:
        self._append(pool.rivals.portfolios, pool.rivals.tilts)

    def _append(self, rivals: Array, tilts: Array) -> None:
        self.rivals, self._tilts = np.vstack([self.rivals, rivals]), np.vstack([self._tilts, tilts])

    def risk(self, v: Array) -> Array:
        return np.asarray(np.sqrt(v**2 @ self.game.rival.variances))

    def _positions(self) -> tuple[Array, Array]:
        """Return the rivals at unit risk, and their ratios at the centre of the set."""
        game, risks = self.game, np.where(self.rivals.any(axis=1), self.risk(self.rivals), np.inf)
        returns = game.rival.score(self.rivals, game.spread.centre)
        return self.rivals / risks[:, None], returns / risks

    def regret(self, x: Array) -> float:
        return float(self._turned(x)[0].max())

    def _turned(self, x: Array) -> tuple[Array, Array]:
        """Return the regret of ``x`` against each rival, and the tilt that gives it."""
        game, v, (positions, ratios) = self.game, self.game.rival.lift(x), self._positions()
        moves = positions - v / self.risk(v)
        tilts = game.tilts(moves, self._tilts)
        own = game.own.score(v, game.spread.centre) / self.risk(v)
        return ratios - own + np.einsum("jn,jn->j", moves, tilts), tilts

    def witness(self, x: Array) -> Witness:
        regrets, tilts = self._turned(x)
        return self._witnesses(np.argmax(regrets, keepdims=True), tilts, x)[0]

    def _witnesses(self, which: Indices, tilts: Array, x: Array) -> list[Witness]:
        positions, v = self._positions()[0][which], self.game.rival.lift(x)
        cases = self.game.witnesses(positions, tilts[which], v / self.risk(v))
        rivals = self.rivals[which, : self.game.problem.size]
        return [replace(case, rival=rival) for case, rival in zip(cases, rivals, strict=True)]

    def climb(self, upper: Upper) -> None:
        """Let the worst rivals leave their levels of risk, as `answer` lets the weights."""
        game, prices, last = self.game, upper.options.prices[:-1], -math.inf
        for _ in range(_STEPS):
            regrets, tilts = self._turned(self.x)
            worst = np.argsort(-regrets, kind="stable")[:_LEADERS]
            worst = worst[self.rivals[worst].any(axis=1)]
            if not len(worst) or self.run.stopped() or regrets.max() <= last + GAP * abs(last) / 10:
                break
            rivals, means = self.rivals[worst], game.spread.centre + tilts[worst]
            form = self._averse(game.rival, rivals[0], means[0])
            found = maximise(
                form, means, rivals, upper.stiffness / 10, prices, 1.0, self.run.stopped
            )
            self._append(found.points[found.feasible], tilts[worst][found.feasible])
            prices, last = found.prices[0], regrets.max()

    def _averse(self, form: Decoupled, v: Array, mean: Array) -> Decoupled:
        """Return the mandate with the utility that has the slope of the ratio at ``v``.

        For a risk ``σ`` and a net return ``m``, its aversion is ``m/2σ²``.
        """
        risk = float(self.risk(v))
        ratio = max(float(form.score(v, mean)) / risk, _LEAST_RATIO)
        return replace(form, aversion=ratio / (2 * risk))

    def answer(self, upper: Upper) -> None:
        """Move ``x`` to answer the rivals. ``upper`` is any level's, and makes it feasible.

        The master of utility serves, with its aversion and the scale of the rivals kept up to date.
        """
        game, centre, weight = self.game, self.game.spread.centre, 1 + self.lean.weight
        v = game.rival.lift(self.x)
        tilt = self._shares @ self._tilts[: len(self._shares)]
        for _ in range(_PASSES):
            size = max(abs(self._select(v[: game.problem.size])), NEAR)
            positions, ratios = self._positions()
            risk, own = float(self.risk(v)), self._averse(game.own, v, centre + tilt / weight)
            master = _Master(
                game.between(game.rival, own), risk * positions, self._tilts, risk * ratios, weight
            )
            master.cash = risk * self._cash
            point = master.solved(v, size * risk, GAP / 10, self.run.stopped)
            if self.run.interrupted:
                break
            v, self._shares = point.local[master.x], master.shares(point)
            self._tilts, prices = master.tilts_at(point), master.prices(point) / weight
            tilt = self._shares @ self._tilts
            if not game.spread.boxed and math.isclose(self.risk(v), risk, rel_tol=3 * GAP):
                break
        if self.run.interrupted:
            return
        found, n = upper.nearest(own, v, centre + tilt / weight, prices), game.problem.size
        self.x = settle(game.problem.own, (v if found is None else found)[:n], self.run)[0] + 0.0

    def _select(self, x: Array) -> float:
        """Keep cash, the prior and the rivals who gain most on ``x``. Return that most.

        Over a box the master cannot turn a tilt, so a rival may stay with its old one and a new.
        """
        (regrets, tilts), likely = self._turned(x), np.union1d([0], np.flatnonzero(self._shares))
        worst = np.unique(-regrets, return_index=True)[1][: max(_KEPT - len(likely), _KEPT // 4)]
        if not self.game.spread.boxed:
            worst = np.setdiff1d(worst, likely)
        self.rivals = self.rivals[np.r_[likely, worst]]
        self._tilts = np.vstack([self._tilts[likely], tilts[worst]])
        self._shares = np.r_[self._shares[likely], np.zeros(len(worst))]
        return float(regrets.max())

    def prior(self) -> PriorProof:
        """Return the prior of the last answer."""
        problem, form, likely = self.game.problem, self.game.own, np.flatnonzero(self._shares)
        atoms, shares = self._witnesses(likely, self._tilts, self.x), self._shares[likely]
        if self._cash and not likely[0]:
            atoms[0] = replace(atoms[0], point=problem.uncertainty.middle)
        mean = shares @ np.array([problem.uncertainty.mean_at(atom.point) for atom in atoms])
        risk: Covariance = FactorCovariance(form.loadings, form.variances[: problem.size])
        tracked = Prices(tracking_point=problem.uncertainty.middle)
        # Active sets are slow here, since every bound of a cone is a row.
        ceiling = ratio_ceiling(problem.own, mean, risk, self.x, tracked, SparseQP)
        return PriorProof(shares, tuple(atoms), ceiling)
