"""A regret problem in decoupled coordinates, and the way back to proofs."""

import copy

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, NEAR, NEGLIGIBLE
from rrcone.certificate.prior import Witness
from rrcone.certificate.separable_split import Split, checked_form, checked_spread, evident_widths
from rrcone.methods.context import SolveContext
from rrcone.methods.kernels.split import envelope_of, split_of
from rrcone.problem.covariance import dense, is_factored
from rrcone.problem.decoupled import Decoupled, decouple
from rrcone.problem.problem import Problem


class Game:
    """The two mandates and the set. A *tilt* is a mean of the set less its centre.

    Attributes
    ----------
    rival, own
        For held weights, ``own`` allows those alone.
    factor
        ``M``, if the ``spread`` only encloses it.
    """

    def __init__(self, problem: Problem, run: SolveContext) -> None:
        self.problem, covariance, within = problem, problem.covariance, problem.uncertainty
        self.split = None if is_factored(covariance) else Split(*split_of(covariance, run.stopped))
        self.rival, self.doubt = checked_form(problem, self.split)
        self.own = rival = self.rival
        if problem.own is not problem:
            self.own = decouple(problem.own, rival.loadings, rival.variances[: problem.size])
        if problem.held is not None:
            self.own = self.own.fixed_at(problem.held)
        self.envelope: Array | None = None
        factor = within.axes()[1] if within.round else None
        if factor is not None and evident_widths(factor, rival) is None:
            self.envelope = envelope_of(dense(factor), dense(covariance), rival)
        self.spread, self.factor = checked_spread(problem, rival, self.envelope), None
        if factor is not None:
            probes = np.random.default_rng(0).standard_normal((3, problem.size))
            enclosed = rival.lift(probes) ** 2 @ self.spread.widths
            if not np.allclose(
                ((probes @ factor) ** 2).sum(axis=1), enclosed, rtol=NEGLIGIBLE, atol=0
            ):
                self.factor = factor

    def between(self, rival: Decoupled, own: Decoupled) -> "Game":
        """Return the game over the same set, with other mandates."""
        game = copy.copy(self)
        game.rival, game.own = rival, own
        return game

    def tilts(self, moves: Array, ties: Array | None = None) -> Array:
        """Return the tilt under which each row gains most. Over a box, ``ties`` decide the rest."""
        widths = self.spread.widths
        if self.spread.boxed:
            return np.copysign(widths, moves if ties is None else moves + np.copysign(NEAR, ties))
        if self.factor is None:
            tilts = moves * widths
        else:
            tilts = self.rival.pad(moves[:, : self.problem.size] @ self.factor @ self.factor.T)
        tilts /= np.sqrt(np.abs(np.einsum("jn,jn->j", tilts, moves)))[:, None] + EXACT
        return tilts

    def witnesses(self, rivals: Array, tilts: Array, x: Array) -> list[Witness]:
        """Return the cases in which these rivals gain on ``x``."""
        within, n = self.problem.uncertainty, self.problem.size
        if self.spread.boxed:
            points = (self.spread.centre + tilts)[:, :n] + self.problem.risk_free
        else:
            points = (rivals - x)[:, :n] @ within.axes()[1]
            points = np.ascontiguousarray(
                points / (np.linalg.norm(points, axis=1)[:, None] + EXACT)
            )
        return list(map(Witness, points, rivals[:, :n].copy()))
