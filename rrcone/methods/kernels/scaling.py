"""A slack and its multiplier inside a cone, in Nesterov and Todd's scaling.

``W`` has ``Wz = W⁻¹s = point``. Steps are taken in that scaled space, where the two directions sum
to a target. An array holds many cones.
"""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import TINY

# Gondzio's corrector leaves alone the products that are within this factor of μ.
_BAND = 10.0


class Orthant:
    """Nonnegative numbers."""

    def __init__(self, s: Array, z: Array) -> None:
        self.s, self.z, self.degree = s, z, s.size
        self.point, self.inverse = np.sqrt(s * z), np.sqrt(z / s)

    def scaled(self, v: Array) -> Array:
        """Return ``W⁻¹v``."""
        return self.inverse * v

    def moved(self, dz: Array) -> Array:
        """Return the multiplier after a scaled move."""
        return self.z + self.scaled(dz)

    def target(self, mu: float, ds: Array, dz: Array) -> Array:
        """Return the sum of the directions that leads to ``s ∘ z = mu``, to second order."""
        return (mu - ds * dz) / self.point - self.point

    def recentre(self, mu: float, ds: Array, dz: Array) -> Array:
        """Return Gondzio's addition to a target, which brings the products after a step near μ."""
        return _towards(mu, (self.point + ds) * (self.point + dz)) / self.point

    def speed(self, d: Array) -> float:
        """Return the reciprocal of the longest step along ``d`` that stays in the cone."""
        return -float((d / self.point).min(initial=0.0))


class Lorentz(Orthant):
    """Lorentz cones, with their entries along the first axis."""

    def __init__(self, s: Array, z: Array) -> None:
        self.s, self.z, self.degree = s, z, s[0].size
        s_size, z_size = _size(s), _size(z)
        s, z = s / s_size, z / z_size
        norm = np.sqrt(2 + 2 * _dot(s, z))
        head, tail = (s[0] + z[0]) / norm, (s[1:] - z[1:]) / norm
        self.inverse = np.empty((len(s), *s.shape))
        self.inverse[0, 0], self.inverse[0, 1:], self.inverse[1:, 0] = head, -tail, -tail
        self.inverse[1:, 1:] = tail[:, None] * (tail / (1 + head))
        self.inverse[range(1, len(s)), range(1, len(s))] += 1
        self.inverse *= np.sqrt(z_size / s_size)
        self.point, self.size = self.scaled(self.s), np.sqrt(s_size * z_size)
        self.unit = self.point / self.size

    def scaled(self, v: Array) -> Array:
        return np.asarray(np.einsum("ab...,b...->a...", self.inverse, v))

    def target(self, mu: float, ds: Array, dz: Array) -> Array:
        head, tail = _product(ds, dz)
        return self._divided(mu - head, -tail) - self.point

    def recentre(self, mu: float, ds: Array, dz: Array) -> Array:
        head, tail = _product(self.point + ds, self.point + dz)
        radius = np.sqrt(_dot(tail, tail)) + TINY
        large, small = _towards(mu, head + radius) / 2, _towards(mu, head - radius) / 2
        return self._divided(large + small, (large - small) / radius * tail)

    def _divided(self, first: Array, rest: Array) -> Array:
        """Return the vector whose Jordan product with ``point`` has this head and tail."""
        unit = self.unit
        head = unit[0] * first - _dot(unit[1:], rest)
        return np.asarray(np.concatenate([[head], (rest - head * unit[1:]) / unit[0]]) / self.size)

    def speed(self, d: Array) -> float:
        unit = self.unit
        head = unit[0] * d[0] - _dot(unit[1:], d[1:])
        tail = d[1:] - (head + d[0]) / (unit[0] + 1) * unit[1:]
        return float(((np.sqrt(_dot(tail, tail)) - head) / self.size).max(initial=0.0))


class Semidefinite(Orthant):
    """Symmetric matrices along the last two axes, whose barrier counts ``weight`` times.

    ``inverse`` is the ``R⁻¹`` for which ``R⁻¹sR⁻ᵀ = RᵀzR = point``, which is diagonal.
    """

    def __init__(self, s: Array, z: Array, weight: int = 1) -> None:
        self.s, self.z, self.weight, self.degree = s, z, weight, weight * s[..., 0].size
        lower = np.linalg.cholesky(z)
        values, vectors = np.linalg.eigh(lower.mT @ s @ lower)
        values, self.eye = np.sqrt(values)[..., None], np.eye(s.shape[-1])
        self.inverse, self.point = (lower @ vectors).mT / np.sqrt(values), values * self.eye
        self.means, self.sizes = (values + values.mT) / 2, np.sqrt(values * values.mT)

    def scaled(self, v: Array) -> Array:
        return self.inverse @ v @ self.inverse.mT

    def moved(self, dz: Array) -> Array:
        return self.z + self.inverse.mT @ dz @ self.inverse

    def target(self, mu: float, ds: Array, dz: Array) -> Array:
        goal = self.weight * mu * self.eye - (ds @ dz + dz @ ds) / 2
        return np.asarray(goal / self.means - self.point)

    def recentre(self, mu: float, ds: Array, dz: Array) -> Array:
        product = (self.point + ds) @ (self.point + dz)
        values, vectors = np.linalg.eigh((product + product.mT) / 2)
        changes = _towards(self.weight * mu, values)[..., None]
        return np.asarray(vectors @ (changes * vectors.mT) / self.means)

    def speed(self, d: Array) -> float:
        return -float(np.linalg.eigvalsh(d / self.sizes).min(initial=0.0))


def _dot(u: Array, v: Array) -> Array:
    return np.asarray(np.einsum("a...,a...->...", u, v))


def _size(v: Array) -> Array:
    tail = np.sqrt(_dot(v[1:], v[1:]))
    return np.asarray(np.sqrt((v[0] - tail) * (v[0] + tail)))


def _product(u: Array, v: Array) -> tuple[Array, Array]:
    """Return the head and the tail of the Jordan product."""
    return _dot(u, v), u[0] * v[1:] + v[0] * u[1:]


def _towards(mu: float, products: Array) -> Array:
    """Return the changes that bring products within a band around μ, none of them a large fall."""
    return np.asarray(products.clip(mu / _BAND, mu * _BAND) - products).clip(-mu * _BAND)
