"""ARRP's multipliers by formula, where the region is a simplex, as it is for a long-only fund."""

from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, FLAT
from rrcone.certificate.inner import Multipliers
from rrcone.methods.bounds.arrp.game import DenseGame
from rrcone.methods.bounds.splitting.prover import Prover

# A simplex that is more stretched than this is as good as unbounded.
_SKEW = 1e6


class Simplex:
    """The region as the mixtures ``y = Σ p_i v_i`` of its vertices; each ``p_i`` is a slack.

    Put ``a_i = Mᵀ(v_i − x)`` and ``θ_i = min(1, 2η/‖a_i‖)``. Then the regret against ``y`` is at
    most ``pᵀNp``, and so at most the largest entry of ``N``, where

        N_ij = η + θ_i θ_j a_iᵀa_j / 4η + (h_i + h_j)/2 + f(v_i, v_j) − f(x),

    ``h_i = (1 − θ_i)‖a_i‖``, and ``f(·, ·)`` is the bilinear form of the utility. While
    ``2η ≤ ‖a_i‖``, ``N_ii`` is exactly the regret against ``v_i``. With a large ellipsoid the worst
    rivals are vertices and the largest entry is on the diagonal, so the bound is exact.
    """

    def __init__(self, game: DenseGame) -> None:
        self.game = game
        inverse = np.linalg.inv(game.domain.planes[1:])
        self._scales = inverse[-1]
        self._corners = (inverse / self._scales).T

    @classmethod
    def of(cls, game: DenseGame) -> Self | None:
        """Return the game's region in this form, if it has it."""
        slacks = game.domain.planes[1:]
        if len(slacks) != slacks.shape[1]:
            return None
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                simplex = cls(game)
        except np.linalg.LinAlgError:
            return None
        least, most = simplex._scales.min(), simplex._scales.max()
        return simplex if _SKEW * least > most > 0 and most < _SKEW else None

    @property
    def vertices(self) -> Array:
        region = self.game.rival.region
        return region.weights(self._corners @ self.game.domain.variables.T)

    def multipliers(self, prover: Prover, x: Array, enough: float) -> Multipliers:
        """Return the multipliers for the best ``η`` found, or the first with a bound ``enough``."""
        game, corners = self.game, self._corners
        away = corners @ prover.exposure - x @ game.axes.factor
        base = corners @ prover.form @ corners.T - game.own.score(x)
        gram = away @ away.T
        lengths = np.sqrt(np.diag(gram))
        lengths = np.maximum(lengths, FLAT * lengths.max() + EXACT / 10)

        def entries(eta: float) -> Array:
            kept = np.minimum(1.0, 2 * eta / lengths)
            rest = ((1 - kept) * lengths + eta) / 2
            return np.asarray(base + np.outer(kept / (4 * eta), kept) * gram + rest + rest[:, None])

        # The largest η that leaves every diagonal entry below the worst vertex's regret.
        room = np.max(np.diag(base) + lengths) - np.diag(base) - lengths
        room += max(enough - np.max(np.diag(base) + lengths), 0.0) / 2
        room = np.maximum(room, 0.0)  # round-off can leave the worst vertex's just below zero
        eta = float(np.min(lengths + room + np.sqrt(room * (room + 2 * lengths)))) / 2
        matrix = entries(eta)
        while matrix.max() > enough and (wider := entries(1.05 * eta)).max() < matrix.max():
            eta, matrix = 1.05 * eta, wider

        cut = self._scales * np.maximum(1 - 2 * eta / lengths, 0.0) / 2
        lorentz = np.column_stack([cut * lengths, -cut[:, None] * away])
        xi = (matrix.max() - matrix) * np.outer(self._scales, self._scales)
        box = np.zeros(game.rival.region.size)
        return Multipliers(eta, np.pad(xi, (1, 0)), np.pad(lorentz, ((1, 0), (0, 0))), box)
