"""A mandate in coordinates in which everything is a sum of functions of one number.

With ``Q = BBᵀ + diag(d)``, the coordinates are ``v = (x, Bᵀx)``. A factor is then one more asset,
of variance 1, that an equality ties to the others, and the covariance is diagonal.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from rrcone.base.arrays import Array, Indices, Mask
from rrcone.base.memo import remembered
from rrcone.base.tolerances import EXACT
from rrcone.problem.constraints.impact import Impact
from rrcone.problem.constraints.norms import Kink
from rrcone.problem.implied import implied_bounds
from rrcone.problem.mandate import Mandate
from rrcone.problem.problem import Problem

# A derived bound is widened by this share of its size, and by the round-off of the terms behind it.
_PADDING = 1e-11
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Ball:
    """``Σ variances·(v − centre)² ≤ limit``: a tracking limit or a variance cap."""

    name: str
    centre: Array
    limit: float


@dataclass(frozen=True, eq=False)
class Decoupled:
    """An interval for each coordinate, and the few constraints that couple them.

    Those come in one order, which is that of `limits` and of any prices: the ``rows``, the kinks
    that have a limit, and the balls. Saved proofs depend on that order.

    Attributes
    ----------
    rows, sides, equal
        ``rows @ v ≤ sides``, with equality where ``equal``: the mandate's equalities, a row for
        each factor, the mandate's upper limits, its lower limits negated, and its soft limits.
    low, high
        Bounds that every feasible ``v`` meets, implied ones included.
    scales
        ``(len(sides), k)``: a row is this multiple of one of the mandate's ``k`` rows, of which
        the soft ones come last.
    penalties
        The cost of each unit past one of the last rows, which are the soft ones.
    """

    loadings: Array
    variances: Array
    aversion: float
    low: Array
    high: Array
    rows: Array
    sides: Array
    equal: Mask
    kinks: tuple[Kink, ...]
    balls: tuple[Ball, ...]
    scales: Array
    penalties: tuple[float, ...] = ()

    @property
    def assets(self) -> int:
        return len(self.loadings)

    @property
    def size(self) -> int:
        return len(self.low)

    @cached_property
    def counted(self) -> Array:
        """1 for an asset and 0 for a factor."""
        return self.pad(np.ones(self.assets))

    @cached_property
    def limited(self) -> list[Kink]:
        return [kink for kink in self.kinks if kink.limit is not None]

    @property
    def factor_rows(self) -> slice:
        end = int(self.equal.sum())
        return slice(end - (self.size - self.assets), end)

    @cached_property
    def limits(self) -> Array:
        others = [kink.limit for kink in self.limited]
        return np.concatenate([self.sides, others, [ball.limit for ball in self.balls]])

    @cached_property
    def sizes(self) -> Array:
        """The order of magnitude of each limit: 1, or a ball's own."""
        balls = [max(ball.limit, EXACT) for ball in self.balls]
        return np.append(np.ones(len(self.limits) - len(balls)), balls)

    @cached_property
    def signed(self) -> Mask:
        """Which prices must not be negative."""
        return np.append(~self.equal, np.ones(len(self.limits) - len(self.sides), dtype=bool))

    @cached_property
    def caps(self) -> Array:
        """The highest price of each limit: its penalty, if it is soft."""
        hard, kinks = len(self.sides) - len(self.penalties), [k.penalty for k in self.limited]
        return np.array([np.inf] * hard + [*self.penalties, *kinks] + [np.inf] * len(self.balls))

    @cached_property
    def soft(self) -> Indices:
        return np.flatnonzero(self.caps < np.inf)

    @cached_property
    def impact(self) -> Impact | None:
        return next((kink.impact for kink in self.kinks if kink.impact), None)

    @cached_property
    def skew(self) -> Array:
        """The part of the costs' slope that is the same on both sides of every kink."""
        return sum((k.skew for k in self.kinks if k.skew is not None), np.zeros(self.size))

    @cached_property
    def skew_offset(self) -> Array:
        """That part costs each coordinate ``skew·v`` less this."""
        skewed = (kink.skew * kink.centre for kink in self.kinks if kink.skew is not None)
        return sum(skewed, np.zeros(self.size))

    def lift(self, x: Array) -> Array:
        """Append the exposures to weights, or to each row of weights."""
        return np.concatenate([x, x @ self.loadings], axis=-1)

    def pad(self, array: Array) -> Array:
        """Append a zero for each factor along the last axis."""
        zeros = np.zeros((*array.shape[:-1], self.size - self.assets))
        return np.concatenate([array, zeros], axis=-1)

    def score(self, v: Array, mean: Array) -> Array:
        """Return the score of ``v``, or of each row, under a padded mean and before penalties."""
        score = np.einsum("...i,...i", v, mean) - self.aversion * (v * v @ self.variances)
        return np.asarray(score - sum(kink.cost(v) for kink in self.kinks))

    def penalty(self, v: Array) -> float:
        """Return what ``v`` pays for passing soft limits."""
        if not len(soft := self.soft):
            return 0.0
        return float(self.caps[soft] @ np.maximum(self.usage(v[None])[0] - self.limits, 0.0)[soft])

    def usage(self, v: Array) -> Array:
        """Return what each row of ``v`` takes of each of the `limits`."""
        sums = [np.abs(v - k.centre) @ self.counted for k in self.limited]
        sums += [(v - ball.centre) ** 2 @ self.variances for ball in self.balls]
        return np.column_stack([v @ self.rows.T, *sums])

    def uses(self, at: Indices, values: Array) -> Array:
        """Return what coordinates at these values take of each of the `limits`: a row for each."""
        kinks = [np.abs(values - k.centre[at]) * self.counted[at] for k in self.limited]
        balls = [self.variances[at] * (values - ball.centre[at]) ** 2 for ball in self.balls]
        return np.column_stack([self.rows.T[at] * values[:, None], *kinks, *balls])

    def gradients(self, at: Indices, values: Array) -> Array:
        """Return the derivatives of `uses`."""
        kinks = [np.sign(values - k.centre[at]) * self.counted[at] for k in self.limited]
        balls = [2 * self.variances[at] * (values - ball.centre[at]) for ball in self.balls]
        table = np.take(self._columns, at, axis=0)
        for k, column in enumerate([*kinks, *balls], len(self.sides)):
            table[:, k] = column
        return table

    @cached_property
    def _columns(self) -> Array:
        return np.pad(self.rows, ((0, len(self.limits) - len(self.sides)), (0, 0))).T.copy()

    def unpack(self, prices: Array) -> tuple[Array, list[Array], list[Array]]:
        """Split prices, or rows of them: the rows', each kink's with its costs, and each ball's."""
        count = len(self.sides)
        rest = (prices[..., i, None] for i in range(count, prices.shape[-1]))
        tolls = [k.costs if k.limit is None else k.costs + next(rest) * self.counted
                 for k in self.kinks]  # fmt: skip
        return prices[..., :count], tolls, list(rest)

    @cached_property
    def pieces(self) -> tuple[Array, Array]:
        """``(ends, sides)``: each interval cut at its kinks, and each piece's side of each kink.

        Piece ``p`` runs from ``ends[p]`` to ``ends[p + 1]``, and may be a point, never a line.
        """
        return self.cut_at(np.zeros(0))

    @property
    def knots(self) -> Array:
        """Further cuts for a bound that needs a quadratic on each piece. See `Impact.knots`."""
        return self.impact.knots(self.low, self.high) if self.impact else np.zeros(0)

    def cut_at(self, knots: Array) -> tuple[Array, Array]:
        """Return `pieces` that also end at these knots."""
        points = [kink.centre for kink in self.kinks]
        points += self.impact.points(knots, self.low, self.high) if self.impact else []
        cuts = [each for each in points if ((self.low < each) & (each < self.high)).any()]
        if not cuts and (np.isinf(self.low) & np.isinf(self.high)).any():
            cuts = [np.zeros(self.size)]
        ends = np.sort(np.clip([self.low, *cuts, self.high], self.low, self.high), axis=0)
        sides = [np.where(ends[:-1] >= kink.centre, 1.0, -1.0) for kink in self.kinks]
        return ends, np.reshape(sides, (len(sides), len(ends) - 1, self.size))

    def total_aversion(self, prices: Array) -> Array:
        """Return the weight of variance in the Lagrangian, as a column for rows of prices."""
        balls = prices[..., prices.shape[-1] - len(self.balls) :]
        return np.asarray(self.aversion + balls.sum(axis=-1, keepdims=True))

    def by_limit(self, prices: Array) -> tuple[Array, Array]:
        """Restate rows of prices for the mandate's named limits, and for the risk limits.

        The first are its rows, positive on the upper side. See `Mandate.limit_names`.
        """
        count, first = len(self.sides), len(self.limits) - len(self.balls)
        rows = prices[..., :count] @ self.scales
        return np.concatenate([rows, prices[..., count:first]], axis=-1), prices[..., first:]

    def extended(self, columns: Array) -> "Decoupled":
        """Add a coordinate ``columnᵀx`` for each of ``(n, k)`` columns, free and of variance 0."""
        k, end = columns.shape[1], self.factor_rows.stop
        if not k:
            return self

        def longer(array: Array, value: float = 0.0) -> Array:
            return np.concatenate([array, np.full((*array.shape[:-1], k), value)], axis=-1)

        def inserted(array: Any, new: Any) -> Any:
            return np.concatenate([array[:end], new, array[end:]])

        return Decoupled(
            np.hstack([self.loadings, columns]),
            longer(self.variances),
            self.aversion,
            longer(self.low, -np.inf),
            longer(self.high, np.inf),
            inserted(longer(self.rows), np.hstack([self.pad(columns.T), -np.eye(k)])),
            inserted(self.sides, np.zeros(k)),
            inserted(self.equal, np.ones(k, dtype=bool)),
            tuple(kink.padded(k) for kink in self.kinks),
            tuple(
                replace(x, centre=np.append(x.centre, x.centre[: self.assets] @ columns))
                for x in self.balls
            ),
            inserted(self.scales, np.zeros((k, self.scales.shape[1]))),
            self.penalties,
        )

    def unlimited(self) -> "Decoupled":
        """Return the mandate that allows any weights, and still charges their costs."""
        charging = (kink for kink in self.kinks if kink.charges or kink.is_soft)
        kinks = tuple(kink if kink.is_soft else replace(kink, limit=None) for kink in charging)
        far = np.full(self.size, np.inf)
        return replace(self._only(self.factor_rows), low=-far, high=far, kinks=kinks, balls=())

    def fixed_at(self, x: Array) -> "Decoupled":
        """Return the mandate that allows these weights alone, and still charges their costs."""
        v = self.lift(x)
        return replace(self.unlimited()._only(slice(0)), low=v, high=v)

    def pinned_at(self, x: Array) -> "Decoupled":
        """Return the mandate that allows these weights alone, and charges nothing."""
        return replace(self, kinks=(), penalties=()).fixed_at(x)

    def _only(self, hard: slice) -> "Decoupled":
        every = np.arange(len(self.sides))
        kept = np.append(every[hard], every[len(every) - len(self.penalties) :])
        rows, sides, equal = self.rows[kept], self.sides[kept], self.equal[kept]
        return replace(self, rows=rows, sides=sides, equal=equal, scales=self.scales[kept])


@remembered
def plain_form(problem: Problem) -> Decoupled:
    """Return `decouple` for a factor covariance, with the mandate's own bounds alone."""
    return with_split(problem, problem.covariance.loadings, problem.covariance.specific_variances)


def decouple(
    problem: Problem, loadings: Array, specific: Array, residual: Array | float = 0.0
) -> Decoupled:
    """Return the problem's mandate and objective, for ``Q = BBᵀ + diag(specific)``.

    The intervals hold even if ``specific`` overstates the variances by ``residual``.
    """
    form = with_split(problem, loadings, specific)
    low, high = _intervals(
        problem.mandate, form, form.variances - form.pad(residual + 0 * specific)
    )
    return replace(form, low=low, high=high)


def with_split(problem: Problem, loadings: Array, specific: Array) -> Decoupled:
    """Return `decouple` with the mandate's own bounds alone."""
    mandate, (n, r) = problem.mandate, loadings.shape
    variances, zero = np.append(specific, np.ones(r)), np.zeros(n + r)
    kinks, balls = [kink.padded(r) for kink in mandate.kinks], []
    for name, centre, level in problem.risk_limits:
        balls.append(Ball(name, np.append(centre, centre @ loadings), level**2))

    scale = np.abs(mandate.rows).max(axis=1, initial=0.0)
    scale[scale == 0] = 1.0
    given = np.hstack([mandate.rows / scale[:, None], np.zeros((len(scale), r))])
    least, most = mandate.row_lower / scale, mandate.row_upper / scale
    tied = mandate.row_lower == mandate.row_upper
    below, above = ~tied & (most < np.inf), ~tied & (least > -np.inf)
    rows = np.vstack(
        [given[tied], np.hstack([loadings.T, -np.eye(r)]), given[below], -given[above]]
    )
    sides = np.concatenate([most[tied], zero[n:], most[below], -least[above]])
    equal = np.arange(len(sides)) < tied.sum() + r
    each = np.diag(1 / scale)
    scales = np.vstack([each[tied], np.zeros((r, len(scale))), each[below], -each[above]])
    penalties = np.zeros(0)
    if soft := mandate.soft:
        picks, ends, penalties = soft.sides()
        rows = np.vstack([rows, np.pad(picks @ soft.rows, ((0, 0), (0, r)))])
        sides, equal = np.append(sides, ends), np.pad(equal, (0, len(ends)))
        scales = linalg.block_diag(scales, picks)
    low, high = np.append(mandate.lower, [-np.inf] * r), np.append(mandate.upper, [np.inf] * r)
    parts = low, high, rows, sides, equal, (*kinks,), (*balls,), scales
    return Decoupled(loadings, variances, problem.penalty, *parts, (*penalties.tolist(),))


def _intervals(mandate: Mandate, form: Decoupled, variances: Array) -> tuple[Array, Array]:
    """Return bounds on the weights and exposures. The narrower, the tighter a separable bound."""
    loadings, kinks, balls = form.loadings, form.kinks, form.balls
    n, r = loadings.shape
    low, high = form.low.copy(), form.high.copy()

    def narrow(where: slice, least: Array, most: Array, terms: Array | float = 0.0) -> None:
        error = (n + 8) * _EPSILON * terms
        low[where] = np.maximum(low[where], least - _PADDING * (1 + np.abs(least)) - error)
        high[where] = np.minimum(high[where], most + _PADDING * (1 + np.abs(most)) + error)

    rows = np.vstack([mandate.rows, -mandate.rows])
    sides, scale = np.r_[mandate.row_upper, -mandate.row_lower], np.abs(rows).max(axis=1)
    used = np.isfinite(sides) & (scale > 0)
    rows, sides = rows[used] / scale[used, None], sides[used] / scale[used]
    floor, cap = (sides[(rows == sign).all(axis=1)].min(initial=np.inf) for sign in (-1, 1))
    budget = -floor, cap

    def propagate() -> None:
        for _ in range(2):
            narrow(slice(n), *implied_bounds(rows, sides, low[:n], high[:n], _PADDING / 2))

    for kink in kinks:
        if kink.limit is not None and not kink.is_soft:
            # Purchases less sales are what the budget leaves, so neither takes the whole limit.
            net = np.clip(np.array(budget) - kink.centre.sum(), -kink.limit, kink.limit)
            centre, sold, bought = kink.centre[:n], kink.limit - net[0], kink.limit + net[1]
            terms = kink.limit + np.abs(centre).sum()
            narrow(slice(n), centre - sold / 2, centre + bought / 2, terms)
    negative = variances < 0
    if balls and negative.any():
        propagate()
    for ball in balls:
        # What a variance below zero takes from the sum is room for all the other coordinates.
        moves = np.maximum(high - ball.centre, ball.centre - low)[negative]
        with np.errstate(all="ignore"):
            limit = ball.limit - variances[negative] @ moves**2
            reach = np.where(variances > 0, np.sqrt(limit / variances), np.inf)
        sizes = np.abs(ball.centre[:n])
        terms = np.append(sizes, sizes @ np.abs(loadings))
        narrow(slice(None), ball.centre - reach, ball.centre + reach, terms)
    propagate()
    if np.isfinite(low[:n]).all() and np.isfinite(high[:n]).all():
        most = most_over(np.vstack([-loadings.T, loadings.T]), low[:n], high[:n], budget)
        narrow(slice(n, None), -most[:r], most[r:])
    return low, np.maximum(low, high)


def most_over(slopes: Array, low: Array, high: Array, budget: tuple[float, float]) -> Array:
    """Bound each of ``slopes @ x`` over a box and a budget, by giving the budget a price."""
    price, paid = np.zeros((len(slopes), 1)), 0.0
    if budget[0] == budget[1]:
        # Any price is valid; the best is the slope at which a greedy buyer runs out.
        order = np.argsort(-slopes, axis=1)
        bought = (np.cumsum((high - low)[order], axis=1)[:, :-1] < budget[0] - low.sum()).sum(
            axis=1
        )
        each = np.arange(len(slopes))
        price, paid = slopes[each, order[each, bought]][:, None], budget[0]
    net = slopes - price
    terms = np.column_stack([np.maximum(net * low, net * high), price * paid])
    return np.asarray(terms.sum(axis=1) + (len(low) + 8) * _EPSILON * np.abs(terms).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Spread:
    """How far a rival ``y`` can gain on ``x`` as the mean leaves ``centre``, in the coordinates.

    That is ``Σ widths·|y − x|`` if ``boxed``, and otherwise at most ``√Σ widths·(y − x)²``.
    """

    centre: Array
    widths: Array
    boxed: bool
