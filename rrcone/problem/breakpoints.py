"""A decoupled mandate at the breakpoints of each coordinate, with every linear limit an equality.

Between two neighbouring breakpoints, the use of each linear limit is linear, and so are all costs
but impact. An inequality becomes an equality with one more coordinate, whose interval is the row's,
so that every price but a ball's may have either sign. A soft limit has another for its excess.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT
from rrcone.problem.decoupled import Decoupled, most_over


@dataclass(frozen=True, eq=False)
class Breakpoints:
    """``N`` coordinates: those of ``form``, one for each range of a row, one for each distance,
    and one for each of the form's soft limits.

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
    knots: Array | None

    @classmethod
    def of(cls, form: Decoupled, knots: Array | None = None) -> Self:
        """Under market impact, ``knots`` add breakpoints. See `Decoupled.cut_at`."""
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
        own = (form.pieces if knots is None else form.cut_at(knots))[0]
        at, count = ((signs > 0).astype(int), place), len(form.sides)
        reach = np.zeros(count)
        reach[loose] = most[at]
        spans = [np.abs(own - kink.centre).max(axis=0) @ form.counted for kink in form.limited]
        excess = np.append(reach, spans)[form.soft] - form.limits[form.soft]
        excess += EXACT * (np.abs(excess) + np.abs(form.limits[form.soft]))
        # A soft limit may lie outside the row's whole range. Its coordinate then stays on it.
        soft = form.caps[:count][loose] < np.inf
        np.maximum.at(most, (1 - at[0][soft], place[soft]), -form.sides[loose][soft])
        np.minimum.at(most, at, form.sides[loose])
        low = np.append(-most[0], [0.0] * (len(form.limited) + len(excess)))
        high = np.maximum(low, np.r_[most[1], [kink.limit for kink in form.limited], excess])
        ends = np.hstack([own, [low, *[high] * (len(own) - 1)]]).T

        ties = -np.eye(equal.sum() + len(ranged), len(low), -equal.sum())
        rows = np.hstack([np.vstack([form.rows[equal], ranged]), ties])
        distances = np.zeros((len(form.limited), *ends.shape))
        for slack, limit in enumerate(form.soft, len(ends) - len(excess)):
            if limit < count:
                k = limit - equal.sum()
                rows[equal.sum() + place[k], slack] = -signs[k]
            else:
                distances[limit - count, slack] = -ends[slack]
        for j, kink in enumerate(form.limited):
            distances[j, :n] = np.abs(ends[:n] - kink.centre[:n, None])
            slack = form.size + len(ranged) + j
            distances[j, slack] = -ends[slack]
        return cls(form, ends, rows, np.append(form.sides[equal], 0 * most[0]), distances, knots)

    def pad(self, array: Array) -> Array:
        """Return an entry or a row for each of the first coordinates as ``N`` rows."""
        rows = array.reshape(len(array), -1)
        return np.vstack([rows, np.zeros((len(self.ends) - len(rows), rows.shape[1]))])

    @property
    def costs(self) -> Array:
        """``(N, B)``: the costs and penalties."""
        form, costs = self.form, 0 * self.ends
        for kink in form.kinks:
            costs[: form.size] += kink.each(self.ends[: form.size].T).T
        excesses = slice(len(costs) - len(form.soft), None)
        costs[excesses] += form.caps[form.soft, None] * self.ends[excesses]
        return costs

    @property
    def cost_sags(self) -> Array:
        """``(N, B − 1)``: as in `squares`, for a quadratic that lies below the costs."""
        if (impact := self.form.impact) is None:
            return 0 * np.diff(self.ends)
        ends = self.ends[: self.form.size].T
        return self.pad(impact.minorant(ends[:-1], ends[1:]).bend.T) * np.diff(self.ends) ** 2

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
