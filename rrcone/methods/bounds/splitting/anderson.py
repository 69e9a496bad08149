"""Anderson acceleration of a fixed-point iteration."""

import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import TINY

# Keeps nearly parallel steps from giving a huge extrapolation, in single precision too.
_RIDGE = 1e-6


class Anderson:
    """Extrapolates from the last few steps, and forgets them when the residual doubles."""

    def __init__(self, like: Array, memory: int) -> None:
        self._residuals = np.zeros((memory, len(like)), like.dtype)
        self._images = np.zeros_like(self._residuals)
        self._gram, self._slopes = np.zeros((memory, memory)), np.zeros(memory)
        self.restart()

    def restart(self) -> None:
        """Forget the past, as is needed when the map changes."""
        self._count, self._least = 0, math.inf
        self._last: tuple[Array, Array] | None = None

    def advance(self, point: Array, residual: Array) -> Array:
        """Return the next point, given that the map sends ``point`` to ``point + residual``."""
        image, size = point + residual, float(np.linalg.norm(residual))
        if size > 2 * self._least:
            fallback = self._last[1] if self._count and self._last else image
            self.restart()
            return fallback
        last, self._last, self._least = self._last, (residual, image), min(self._least, size)
        if last is None:
            return image
        slot = self._count % len(self._gram)
        self._count += 1
        used = min(self._count, len(self._gram))
        np.subtract(residual, last[0], out=self._residuals[slot])
        np.subtract(image, last[1], out=self._images[slot])
        column = self._residuals[:used] @ self._residuals[slot]
        self._gram[slot, :used] = self._gram[:used, slot] = column
        self._slopes[:used] += column
        self._slopes[slot] = self._residuals[slot] @ residual
        gram = self._gram[:used, :used]
        ridge = _RIDGE * (np.diag(gram) + size**2 / 100) + TINY
        mix = np.linalg.solve(gram + np.diag(ridge), self._slopes[:used])
        return np.asarray(image - mix.astype(image.dtype) @ self._images[:used])
