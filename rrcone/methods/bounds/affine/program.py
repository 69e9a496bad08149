"""The affine bound for given weights: `affine_model` without its blocks for each coordinate.

The most of ``λᵀV(u) + ½λᵀcλ`` over ``Σλ = 1`` is a quadratic in ``u``, which an affine *rule*
``λ = R(u)`` attains. One matrix inequality, which is convex but not linear, says that those
quadratics sum to at most ``γ + η‖u‖²``.
"""

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import ROUND_OFF, TINY
from rrcone.certificate.affine import AffineProof
from rrcone.certificate.separable_split import Split
from rrcone.certificate.signals import SignalSpread
from rrcone.models.affine import Terms
from rrcone.problem.breakpoints import Breakpoints


class Program(Terms):
    """Minimise ``objective @ shared``: the prices, the risk prices, ``h``, ``γ`` and ``η``.

    Attributes
    ----------
    priced, scalars
        How many shared variables are the rows' prices, and where the risk prices and ``h`` are.
    base, frames
        The matrix is ``base + Σ shared·frames``, less the quadratics in its first ``K`` rows. The
        others hold the signs of the risk prices, and ``4ηh ≥ 1``.
    """

    def __init__(self, grid: Breakpoints, signals: SignalSpread, weights: Array) -> None:
        super().__init__(grid, signals, weights)
        order, limits = (
            self.order,
            [ball.limit for ball in grid.form.balls] + [0.0] * self.independent,
        )
        self.priced = len(grid.sides) * order
        first = self.priced + len(grid.distances) * order
        self.scalars, last = slice(first, first + len(limits)), order + len(limits)
        self.objective = np.concatenate([np.zeros(first), limits, [1.0, 1.0]])
        self.base = np.zeros((last + self.independent,) * 2)
        self.frames = np.zeros((len(self.objective), *self.base.shape))
        self.frames[: self.priced, 0, :order] = np.kron(-grid.sides[:, None] / 2, np.eye(order))
        self.frames += self.frames.mT.copy()
        diagonals = np.einsum("jaa->ja", self.frames)
        diagonals[self.scalars, order:last] = np.eye(len(limits))
        diagonals[-2, 0] = diagonals[-1, 1:order] = diagonals[-1, last:] = 1.0
        if self.independent:
            self.base[-1, -2] = self.base[-2, -1] = 0.5

    def spread(self, shared: Array) -> Array:
        """Return each coordinate's ports."""
        prices = self.grid.rows.T @ shared[: self.priced].reshape(-1, self.order)
        return np.hstack([prices, np.tile(shared[self.priced : -2], (len(prices), 1))])

    def gathered(self, ports: Array) -> Array:
        """Apply the transpose of `spread`."""
        prices = self.grid.rows @ ports[:, : self.order]
        return np.concatenate([prices.ravel(), ports[:, self.order :].sum(axis=0), [0.0, 0.0]])

    def cones(self, local: Array, shared: Array, constant: bool = True) -> list[Array]:
        """Return the slacks of the local cones, or without the ``constant`` their moves."""
        flat = local[:, : self.floors.shape[1]] - constant * self.floors
        flat += np.vecdot(self.ports, self.spread(shared)[:, None])
        lorentz = flat[:, : self.split].reshape(-1, self.order).T
        return [lorentz, flat[:, self.split :], np.tensordot(local[:, self.split :], self.grams, 1)]

    def forces(self, duals: list[Array]) -> tuple[Array, Array]:
        """Apply the transpose of `cones` to multipliers."""
        lorentz, sags, grams = duals
        flat = np.hstack([lorentz.T.reshape(len(sags), -1), sags])
        local = np.hstack(
            [0 * flat[:, : self.split], np.tensordot(grams, self.grams, ((1, 2),) * 2)]
        )
        local[:, : flat.shape[1]] += flat
        return local, self.gathered((flat[:, None] @ self.ports)[:, 0])

    def parts(self, local: Array) -> tuple[Array, Array]:
        """Return ``V``, and ``c`` as a symmetric matrix."""
        functions = local[:, : self.split].reshape(-1, self.count, self.order)
        return functions, np.tensordot(local[:, self.split :], self.edges, 1)

    def rules(self, local: Array) -> tuple[Array, Array]:
        """Return ``R``, and ``G`` such that it moves by ``G(dV + dc·R)``."""
        functions, squares = self.parts(local)
        inverse = np.linalg.inv(np.tensordot(local[:, self.split :], self.grams, 1))
        give = self.differences.T @ inverse @ self.differences / 2
        rules = give @ functions
        rules[..., 0] += np.vecdot(give, squares[:, :1]) + np.eye(self.count)[0]
        return rules, give

    def quadratic(self, local: Array, rules: Array) -> Array:
        """Return the sum of the quadratics under given rules, which is linear in ``local``."""
        functions, squares = self.parts(local)
        total = np.zeros(self.base.shape)
        flat = rules.reshape(-1, self.order)
        total[: self.order, : self.order] = flat.T @ (functions + squares @ rules / 2).reshape(
            flat.shape
        )
        return (total + total.T) / 2

    def gradient(self, moments: Array, rules: Array, moves: Array | float = 0.0) -> Array:
        """Apply the transpose of `quadratic`, to first order in the rules' ``moves``."""
        moments = moments[: self.order, : self.order]
        products = np.tensordot((rules / 2 + moves) @ moments @ rules.mT, self.edges, ((1, 2),) * 2)
        return np.hstack([((rules + moves) @ moments).reshape(len(rules), -1), products])

    def proof(
        self, local: Array, shared: Array, columns: Indices, split: Split | None
    ) -> AffineProof:
        """Return the proof of any values, however inexact."""
        functions, chords = self.parts(local)
        values, vectors = np.linalg.eigh(np.tensordot(local[:, self.split :], self.grams, 1))
        roots = np.sqrt(np.maximum(values, ROUND_OFF * np.abs(values[:, -1:]) + TINY))
        slopes, scalars = self.differences @ functions, shared[self.scalars]
        slopes[..., 0] += chords[:, 0, 1:]
        return AffineProof(
            prices=shared[: self.scalars.start].reshape(-1, self.order),
            risk_prices=scalars[: len(self.grid.form.balls)],
            pull=float(scalars[-1]) if self.independent else 0.0,
            points=vectors * roots[:, None],
            centres=vectors.mT @ slopes / (2 * roots[..., None]),
            slopes=functions[:, 0, 1:],
            eta=float(shared[-1]),
            columns=columns,
            split=split,
            knots=self.grid.knots,
        )
