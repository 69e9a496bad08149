"""Turning rough multipliers into a proof.

Minimising ARRP's quadratic over ``u`` leaves a quadratic ``tᵀTt`` in the rival alone. It must be
convex, so the multipliers are cushioned until it is. Its least value over the region is then a
convex program, whose own multipliers join the proof.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, FLAT, ROUND_OFF, TINY
from rrcone.certificate.inner import Multipliers, least_corner
from rrcone.certificate.record import Guarantee
from rrcone.certificate.triangles import Triangles
from rrcone.errors import RRConeError
from rrcone.methods.bounds.arrp.game import DenseGame
from rrcone.methods.bounds.splitting.cushion import Cushion
from rrcone.methods.engine.bracket import Bracket
from rrcone.problem.quadratic import Domain
from rrcone.problem.regret_form import score_blocks
from rrcone.solvers.kinks import kink_rows
from rrcone.solvers.qp import ActiveSetQP

# The least cushion. It keeps the checker's Cholesky factorisation clear of round-off.
_LEAST = 1e-10
_MOST = 1e8


class Prover:
    """Bounds the regret against the rivals in a domain, who score ``tᵀ·exposure·u + tᵀ·form·t``.

    Attributes
    ----------
    complements
        Auxiliaries, each with the two slacks of which a rival always has one at zero.
    growing
        The slacks that grow along a riskless ray. Nothing can curve it, so they join no product.
    """

    def __init__(self, game: DenseGame, domain: Domain) -> None:
        self.game, self.domain = game, domain
        self.exposure, self.form = score_blocks(game.problem)
        (floored, capped), (each, rows) = domain.bounded, kink_rows(game.rival.region)
        floors = 1 + np.searchsorted(floored, game.problem.size + each)
        self.complements = each, floors, 1 + len(floored) + len(capped) + rows
        self._slacks = sparse.csr_array(domain.planes.T)
        self._cushion = Cushion(domain)
        flat = None if self._cushion.complete else game.flat
        rates = np.zeros(0) if flat is None else np.abs(domain.slacks @ flat).max(axis=1)
        self.growing = np.flatnonzero(rates > FLAT)

    def plain(self, eta: float) -> Multipliers:
        """Return multipliers that are all zero but ``η``."""
        m, size = len(self.domain.planes), self.domain.region.size
        lorentz = np.zeros((m, self.game.axes.size + 1))
        return Multipliers(eta, np.zeros((m, m)), lorentz, np.zeros(size))

    def offer(self, bracket: Bracket, phase: str, x: Array, proof: Guarantee, upper: float) -> None:
        """Offer a proof. Where no cushion reaches, the checker must say what round-off leaves."""
        doubtful = upper < bracket.upper and not self._cushion.complete
        bracket.offer(phase, x, proof, None if doubtful else upper)

    def mend(
        self,
        x: Array,
        multipliers: Multipliers,
        triangles: Triangles | None = None,
        *,
        polish: bool = True,
    ) -> tuple[float, Multipliers]:
        """Return the best bound found near these multipliers, and those that prove it."""
        eta = max(multipliers.eta, EXACT / 10)
        form, spread, products = self._forms(x, multipliers, eta)
        if triangles is not None:
            form -= triangles.matrix(self.domain.variables, self.domain.region.box)
        # η grows to η/(1 − θ). Where the cushion cannot reach, ξ shrinks by the same factor.
        shrinks = not self._cushion.complete
        easing = spread + products if shrinks else spread
        size = _least_cushion(form, easing, eta * self._cushion.matrix)
        if size is None:
            return math.inf, multipliers
        # Where there is no regret η vanishes, but the round-off in what cancels does not.
        noise = ROUND_OFF * len(form) * (np.abs(products).max() + np.abs(self.form).max())
        theta, padding = size / (1 + size), size * eta + noise
        form += theta * easing + padding * self._cushion.matrix
        form[-1, -1] -= size * eta
        mended = multipliers.mixed(1.0, soft := self._cushion.multipliers, padding)
        xi, forms = (1 - theta * shrinks) * multipliers.xi + padding * soft.xi, mended.forms
        assert forms is not None
        if polish and len(xi) > 1:
            linear = self._linear_multipliers(form, x)
            xi[0, 1:] += linear
            half = linear @ self.domain.planes[1:] / 2
            form[-1] -= half
            form[:, -1] -= half
        # A product of slacks that is always zero may have a negative weight: that is a form.
        each, left, right = self.complements
        kinks = len(self.domain.cones) + each
        forms[kinks] -= np.minimum(xi[left, right], 0.0) + np.minimum(xi[right, left], 0.0)
        mended = replace(mended, eta=eta * (1 + size), xi=np.maximum(xi, 0.0))
        mended = replace(mended, forms=forms if len(forms) else None)
        return least_corner(form), mended

    def _forms(self, x: Array, given: Multipliers, eta: float) -> tuple[Array, Array, Array]:
        """Return ``T``, and the parts of ``−T`` that come from ``u`` and from ``ξ``."""
        game, slacks = self.game, self._slacks
        cross = self.exposure / 2 + slacks @ given.lorentz[:, 1:]
        cross[-1] -= game.own.exposures(x) / 2
        spread = cross @ cross.T / eta
        products = slacks @ (slacks @ (given.xi + given.xi.T)).T / 2
        form = -self.form - spread - products
        linear = slacks @ given.lorentz[:, 0]
        form[-1] -= linear
        form[:, -1] -= linear
        if given.forms is not None:
            for cone, rows, price in zip(
                self.domain.limits, given.cones, given.forms, strict=False
            ):
                signed = np.vstack([cone[:1], -cone[1:]])
                half = (slacks @ rows + price / 2 * signed.T) @ cone
                form -= half + half.T
        form[-1, -1] += game.own.score(x) - eta
        return form, spread, products

    def _linear_multipliers(self, form: Array, near: Array) -> Array:
        """Return the multipliers of the inequalities at the least ``tᵀTt`` over the region."""
        region, domain = self.domain.region, self.domain
        quadratic, linear = np.zeros((region.size, region.size)), np.zeros(region.size)
        quadratic[np.ix_(domain.free, domain.free)] = form[:-1, :-1]
        linear[domain.free] = -2 * form[-1, :-1]
        # A term that is constant on the region gives the eliminated variables curvature too.
        weight = np.trace(quadratic) / region.size
        quadratic += weight * region.A.T @ region.A
        linear += 2 * weight * region.b @ region.A
        try:
            best = ActiveSetQP(region, quadratic, self.game.rival.positions(near)).solve(linear)
        except RRConeError:
            return np.zeros(len(domain.planes) - 1)
        return np.maximum(domain.prices(linear - 2 * quadratic @ best.point, best.multipliers), 0.0)


def _least_cushion(form: Array, easing: Array, cushion: Array) -> float | None:
    """Return nearly the least ``ε`` for which ``form + easing·ε/(1+ε) + cushion·ε`` is convex."""
    form, easing, cushion = form[:-1, :-1], easing[:-1, :-1], cushion[:-1, :-1]
    noise = ROUND_OFF * np.abs(form).max(initial=0.0) + TINY

    def convex(size: float) -> bool:
        matrix = form + size / (1 + size) * easing + size * cushion
        matrix.flat[:: len(matrix) + 1] += noise
        return not lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)[1]

    if not len(form) or convex(_LEAST / 2):
        return _LEAST
    low, high = _LEAST / 2, _MOST
    while high > 1.05 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if convex(middle) else (middle, high)
    return 1.01 * high + _LEAST if high < _MOST else None
