"""A decoupled mandate at the breakpoints of each coordinate, with every linear limit an equality.

Between two neighbouring breakpoints, costs and the use of each linear limit are linear. An
inequality becomes an equality with one more coordinate, whose interval is the row's, so that every
price but that of a ball may have either sign.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.problem.decoupled import Decoupled, most_over


@dataclass(frozen=True, eq=False)
class Breakpoints:
    """``N`` coordinates: those of ``form``, one for each range of a row, one for each distance.

    Saved proofs depend on that order, and on that of the prices: the ``rows``, then the distances.

    Attributes
    ----------
    ends
        ``(N, B)``: the breakpoints, in rising order. Some may coincide.
    rows, sides
        ``rows @ v = sides``, of shapes ``(p, N)`` and ``(p,)``.
    distances
        ``(d, N, B)``: terms that sum to 0 over the coordinates, as for turnover.
    """

    form: Decoupled
    ends: Array
    rows: Array
    sides: Array
    distances: Array

    @classmethod
    def of(cls, form: Decoupled) -> Self:
        if not np.isfinite([form.low, form.high]).all():
            raise ValueError("its proof needs a finite interval for every weight")
        n, equal, loose = form.assets, form.equal, ~form.equal
        # A row with two sides appears twice, with opposite signs.
        signs, owners = np.sign(form.scales[loose].sum(axis=1)), form.scales[loose].nonzero()[1]
        first, place = np.unique(owners, return_index=True, return_inverse=True)[1:]
        ranged = (signs[:, None] * form.rows[loose])[first]
        budget = form.sides[equal & (form.rows == form.counted).all(axis=1)].tolist()
        box = form.low[:n], form.high[:n], (budget[0], budget[0]) if budget else (-np.inf, np.inf)
        most = most_over(np.vstack([-ranged, ranged])[:, :n], *box).reshape(2, -1)
        np.minimum.at(most, ((signs > 0).astype(int), place), form.sides[loose])
        low = np.append(-most[0], [0.0] * len(form.limited))
        high = np.maximum(low, np.append(most[1], [kink.limit for kink in form.limited]))
        own = form.pieces[0]
        ends = np.hstack([own, [low, *[high] * (len(own) - 1)]]).T

        ties = -np.eye(equal.sum() + len(ranged), len(low), -equal.sum())
        rows = np.hstack([np.vstack([form.rows[equal], ranged]), ties])
        distances = np.zeros((len(form.limited), *ends.shape))
        for j, kink in enumerate(form.limited):
            distances[j, :n] = np.abs(ends[:n] - kink.centre[:n, None])
            slack = form.size + len(ranged) + j
            distances[j, slack] = -ends[slack]
        return cls(form, ends, rows, np.append(form.sides[equal], 0 * most[0]), distances)

    def pad(self, array: Array) -> Array:
        """Return an entry or a row for each of the first coordinates as ``N`` rows."""
        rows = array.reshape(len(array), -1)
        return np.vstack([rows, np.zeros((len(self.ends) - len(rows), rows.shape[1]))])

    @property
    def costs(self) -> Array:
        """``(N, B)``: the trading costs."""
        kinks = self.form.kinks
        each = (self.pad(k.costs) * np.abs(self.ends - self.pad(k.centre)) for k in kinks)
        return sum(each, 0 * self.ends)

    def squares(self, weights: Array, centre: Array) -> tuple[Array, Array]:
        """Return ``weights·(v − centre)²`` at the ends, and how far it sags between neighbours.

        A share ``t`` of the way along, it is below the chord by ``t(1 − t)`` times that.
        """
        weights = self.pad(weights)
        return weights * (self.ends - self.pad(centre)) ** 2, weights * np.diff(self.ends) ** 2

    def paid(self, prices: Array) -> Array:
        """Return ``(N, B, K)``: the cost of each breakpoint at ``K`` columns of prices."""
        count = len(self.sides)
        paid = self.ends[..., None] * (self.rows.T @ prices[:count])[:, None]
        return np.asarray(paid + np.tensordot(self.distances, prices[count:], (0, 0)))
