"""A slack and its multiplier inside a cone, in Nesterov and Todd's scaling.

``W`` has ``Wz = W⁻¹s = point``. Steps are taken in that scaled space, where the two directions sum
to a target. Arrays hold many cones, with a cone's own entries along the first axis.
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
    """Lorentz cones of three entries."""

    def __init__(self, s: Array, z: Array) -> None:
        self.s, self.z, self.degree = s, z, s[0].size
        s_size, z_size = _size(s), _size(z)
        s, z = s / s_size, z / z_size
        norm = np.sqrt(2 + 2 * (s * z).sum(axis=0))
        head, tail = (s[0] + z[0]) / norm, (s[1:] - z[1:]) / norm
        self.inverse = np.empty((3, *s.shape))
        self.inverse[0, 0], self.inverse[0, 1:], self.inverse[1:, 0] = head, -tail, -tail
        self.inverse[1:, 1:] = tail[:, None] * (tail / (1 + head))
        self.inverse[(1, 2), (1, 2)] += 1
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
        radius = np.sqrt(tail[0] ** 2 + tail[1] ** 2) + TINY
        large, small = _towards(mu, head + radius) / 2, _towards(mu, head - radius) / 2
        return self._divided(large + small, (large - small) / radius * tail)

    def _divided(self, first: Array, rest: Array) -> Array:
        """Return the vector whose Jordan product with ``point`` has this head and tail."""
        unit = self.unit
        head = unit[0] * first - unit[1] * rest[0] - unit[2] * rest[1]
        return np.asarray(np.concatenate([[head], (rest - head * unit[1:]) / unit[0]]) / self.size)

    def speed(self, d: Array) -> float:
        unit = self.unit
        head = unit[0] * d[0] - (unit[1:] * d[1:]).sum(axis=0)
        tail = d[1:] - (head + d[0]) / (unit[0] + 1) * unit[1:]
        return float(((np.sqrt((tail * tail).sum(axis=0)) - head) / self.size).max(initial=0.0))


def _size(v: Array) -> Array:
    tail = np.sqrt(v[1] ** 2 + v[2] ** 2)
    return np.asarray(np.sqrt((v[0] - tail) * (v[0] + tail)))


def _product(u: Array, v: Array) -> tuple[Array, Array]:
    """Return the head and the tail of the Jordan product."""
    return np.einsum("a...,a...->...", u, v), u[0] * v[1:] + v[0] * u[1:]


def _towards(mu: float, products: Array) -> Array:
    """Return the changes that bring products within a band around μ, none of them a large fall."""
    return np.asarray(products.clip(mu / _BAND, mu * _BAND) - products).clip(-mu * _BAND)
