"""ARRP's upper bound, tightened by triangle inequalities on bounded variables."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rrcone.arrays import Array
from rrcone.certificate.inner import InnerProof, Multipliers, is_plain, least_corner
from rrcone.certificate.record import Guarantee, Record
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import Domain
from rrcone.problem.sets import Ellipsoid


@dataclass(frozen=True, eq=False)
class Triangles(Record):
    """Weights on the quadratics ``1 + ab + bc + ca``, which are nonnegative on ``[−1, 1]³``.

    Attributes
    ----------
    corners
        A row of three whole numbers for each quadratic. ``j`` stands for the ``j``-th variable,
        counted from 1 and mapped from its box onto ``[−1, 1]``, and ``−j`` for its negative.
    weights
        One for each row.
    """

    kind = "triangles"

    corners: Array
    weights: Array

    def matrix(self, domain: Domain) -> Array:
        """Return the matrix of the weighted sum."""
        below, above = domain.box
        widths = (below + above)[:, [-1]].toarray().ravel()
        signed = sparse.diags_array(1 / np.where(widths > 0, widths, np.inf)) @ (below - above)
        corners = self.corners.reshape(len(self.weights), 3)
        if not np.isin(np.abs(corners), np.arange(1, len(widths) + 1)).all():
            raise ValueError("a triangle names a variable that does not exist")
        index, signs = np.abs(corners).astype(int) - 1, np.sign(corners)
        weights, turn = np.maximum(self.weights, 0.0), [1, 2, 0]
        pairs = np.zeros((len(widths), len(widths)))
        np.add.at(pairs, (index, index[:, turn]), weights[:, None] * signs * signs[:, turn])
        total = np.asarray(signed.T @ (signed.T @ (pairs + pairs.T)).T) / 2
        total[-1, -1] += weights.sum()
        return total


@dataclass(frozen=True, eq=False)
class TriangleProof(Guarantee):
    """An `InnerProof` that subtracts the triangles' terms as well."""

    kind = "inner-triangles"

    multipliers: Multipliers
    triangles: Triangles

    def bound(self, problem: Problem, weights: Array) -> float:
        if not is_plain(problem):
            return math.inf
        assert isinstance(problem.uncertainty, Ellipsoid)
        domain = Domain.of(problem.region, problem.uncertainty.factor.shape[1])
        inner = InnerProof(self.multipliers).matrix(problem, weights)
        return least_corner(inner - self.triangles.matrix(domain))
