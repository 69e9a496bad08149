"""The separable bound on regret as a second-order cone program, for one ``η``.

With ``a_i`` the Lagrangian's term in coordinate ``i``, the bound is ``η + pricesᵀlimits + Σ share_i
− score(x)``, where ``share_i − a_i`` is nonnegative on each piece of the coordinate's interval.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.cones import Cone, ConeProgram
from rrcone.models.impact import impact_cones
from rrcone.problem.decoupled import Decoupled, Spread


class Pieces:
    """The pieces of the rival's intervals; over a box, each once for either sign of the error.

    A quadratic is nonnegative on a piece exactly when three numbers, less some ``s ≥ 0`` in the
    last, are in the Lorentz cone: the half sum and the half difference of its values at the ends,
    and its middle Bernstein coefficient. `one`, `linear` and `square` hold those of ``1``, ``v``
    and ``v²``, by entry, piece and coordinate. An end is a projective point, so it may be infinite.

    Attributes
    ----------
    impact
        On each piece, the quadratic that stands for market impact. It is never above it.
    """

    def __init__(self, rival: Decoupled, spread: Spread) -> None:
        self.rival, self.spread = rival, spread
        ends, sides = rival.cut_at(rival.knots)
        copies = 1 + spread.boxed
        self.low, self.high = np.tile(ends[:-1], (copies, 1)), np.tile(ends[1:], (copies, 1))
        self.sides, self.count = np.tile(sides, (1, copies, 1)), len(self.low)
        self.signs = np.repeat([1.0, -1.0][:copies], len(ends) - 1)[:, None]
        self.impact = rival.impact and rival.impact.minorant(self.low, self.high)
        (a, u), (b, w) = projective(self.low), projective(self.high)
        first, second = np.array([u * u, a * u, a * a]), np.array([w * w, b * w, b * b])
        middle = np.array([u * w, (a * w + b * u) / 2, a * b])
        self.one, self.linear, self.square = np.stack(
            [(first + second) / 2, (first - second) / 2, middle], axis=1
        )

    def squared(self, centre: Array) -> Array:
        """Return the entries of ``(v − centre)²``."""
        return np.asarray(self.square - 2 * centre * self.linear + centre**2 * self.one)

    @cached_property
    def distances(self) -> list[Array]:
        """The entries of ``|v − centre|`` for each kink."""
        pairs = zip(self.rival.kinks, self.sides, strict=True)
        return [side * (self.linear - kink.centre * self.one) for kink, side in pairs]

    @property
    def loss(self) -> Array:
        """The entries of minus the rival's score, at the piece's own end of a box."""
        rival, spread = self.rival, self.spread
        mean = spread.centre + spread.boxed * self.signs * spread.widths
        loss = rival.aversion * rival.variances * self.square - (mean - rival.skew) * self.linear
        loss -= rival.skew_offset * self.one
        if self.impact:
            point, value, slope, bend = self.impact
            loss += (value - slope * point) * self.one + slope * self.linear
            loss += bend * self.squared(point)
        return sum((k.costs * d for k, d in zip(rival.kinks, self.distances, strict=True)), loss)

    @property
    def charges(self) -> list[Array]:
        """The entries of what the limits other than rows count, in the order of their prices."""
        rival = self.rival
        pairs = zip(rival.kinks, self.distances, strict=True)
        kinks = [rival.counted * distance for kink, distance in pairs if kink.limit is not None]
        return kinks + [rival.variances * self.squared(ball.centre) for ball in rival.balls]


def projective(ends: Array) -> tuple[Array, Array]:
    """Return a numerator and a denominator, neither above 1 in size."""
    return np.clip(ends, -1.0, 1.0), 1 / np.maximum(1.0, np.abs(ends))


def separable_model(
    rival: Decoupled,
    own: Decoupled,
    spread: Spread,
    eta: float,
    tradeoff: float = 0.0,
    unit: float = 1.0,
) -> ConeProgram:
    """Minimise ``gamma``, the bound less ``tradeoff`` times the score, within ``own``."""
    pull = 0 * spread.widths if spread.boxed else spread.widths / (4 * eta)
    program, total = holding("separable", own, spread.centre, pull, tradeoff, unit)
    _add_rival(program, Pieces(rival, spread), pull)
    total |= {"prices": -rival.limits, "share": -np.ones(rival.size)}
    program.add("regret", Cone.NONNEGATIVE, total, -eta)
    return program


def holding(
    name: str, own: Decoupled, mean: Array, pull: Array, tradeoff: float, unit: float
) -> tuple[ConeProgram, dict[str, Any]]:
    """Begin a bound's program. Return it with a row for ``gamma + score − Σ pull·x²``.

    That square is the part of the distance that is the same for every rival, so it joins the risk.
    """
    program, n, weight = ConeProgram(name), own.assets, 1 + tradeoff
    program.variable("x", n)
    program.variable("gamma", unit=unit)
    program.variable("exposure", own.size - n)
    program.variable("s")
    costs = {name: -weight * row for name, row in _add_mandate(program, own).items()}
    rows = _under_norm(weight * own.aversion * own.variances + pull)
    first, second = np.eye(2, rows.shape[0])
    program.add("risk", Cone.ROTATED, on_weights(own, rows) | {"s": first[:, None]}, second / 2)
    return program, {"gamma": 1.0, "x": weight * mean[:n], "s": -1.0, **costs}


def on_weights(form: Decoupled, rows: Any) -> dict[str, Any]:
    """Split coefficients of the coordinates between the weights and their exposures."""
    rows = sparse.csc_array(rows)
    return {"x": rows[:, : form.assets], "exposure": rows[:, form.assets :]}


def _under_norm(scales: Array) -> sparse.csr_array:
    """Return the rows of a rotated cone that bounds ``Σ scales·v²``."""
    return sparse.diags_array(np.sqrt(scales), offsets=-2, shape=(len(scales) + 2, len(scales)))


def _add_mandate(program: ConeProgram, own: Decoupled) -> dict[str, Array]:
    """Constrain the weights, and return the coefficients of their trading costs."""
    n, identity, fixed = own.assets, sparse.eye_array(own.size, format="csr"), own.low == own.high
    program.add(
        "equalities", Cone.ZERO, on_weights(own, own.rows[own.equal]), -own.sides[own.equal]
    )
    program.add(
        "fixed", Cone.ZERO, on_weights(own, identity[np.flatnonzero(fixed)]), -own.low[fixed]
    )
    low, high = (np.flatnonzero((np.isfinite(end) & ~fixed)[:n]) for end in (own.low, own.high))
    hard = ~own.equal & np.isinf(own.caps[: len(own.sides)])
    rows = sparse.vstack([identity[low], -identity[high], -own.rows[hard]])
    sides = np.concatenate([-own.low[low], own.high[high], own.sides[hard]])
    program.add("inequalities", Cone.NONNEGATIVE, on_weights(own, rows), sides)
    for ball in own.balls:
        rows = _under_norm(own.variances)
        level = np.sqrt(ball.limit / 2) * (np.arange(own.size + 2) < 2)
        program.add(ball.name, Cone.ROTATED, on_weights(own, rows), level - rows @ ball.centre)
    costs, both = {}, sparse.vstack([sparse.eye_array(n), -sparse.eye_array(n)])
    for kink in own.kinks:
        name = kink.name.removeprefix("max_")
        program.variable(name, n)
        terms, costs[name] = {name: abs(both), "x": both}, kink.costs[:n]
        program.add(f"{name}_sizes", Cone.NONNEGATIVE, terms, -both @ kink.centre[:n])
        if kink.limit is not None:
            rates = [kink.penalty] * kink.is_soft
            costs |= _add_limits(program, kink.name, {name: -np.ones(n)}, [kink.limit], rates)
    if own.penalties:
        soft = slice(-len(own.penalties), None)
        terms = on_weights(own, -own.rows[soft])
        costs |= _add_limits(program, "soft_limits", terms, own.sides[soft], own.penalties)
    if own.skew.any():
        program.variable("skew")
        terms, costs["skew"] = {"skew": np.ones(1), "x": -own.skew[:n]}, np.ones(1)
        program.add("skew_total", Cone.ZERO, terms, own.skew_offset.sum())
    if own.impact:
        cones = impact_cones(own.impact[:n])
        program.variable("impact", cones.count)
        terms, costs["impact"] = {"impact": cones.on_sizes, "x": cones.on_weights}, cones.rates
        program.add("impact_cones", cones.cone, terms, cones.constant, count=cones.count)
    return costs


def _add_limits(
    program: ConeProgram, name: str, terms: dict[str, Any], sides: Any, penalties: Sequence[float]
) -> dict[str, Array]:
    """Add ``terms + sides ≥ 0``. With penalties, add the excesses too, and return their costs."""
    excess, each = f"{name}_excess", sparse.eye_array(len(sides))
    program.variable(excess, len(penalties))
    if penalties:
        program.add(f"{excess}_signs", Cone.NONNEGATIVE, {excess: each})
    program.add(name, Cone.NONNEGATIVE, terms | ({excess: each} if penalties else {}), sides)
    return {excess: np.array(penalties)} if penalties else {}


def _add_rival(program: ConeProgram, pieces: Pieces, pull: Array) -> None:
    """Add the prices, and a cone for each piece."""
    rival, spread, cones = pieces.rival, pieces.spread, pieces.low.size
    sizes = {"prices": len(rival.limits), "slope": rival.size, "share": rival.size, "bulge": cones}
    for name, size in sizes.items():
        program.variable(name, size)
    each, count = sparse.eye_array(len(rival.limits), format="csr"), len(rival.sides)
    program.add("price_signs", Cone.NONNEGATIVE, {"prices": each[np.flatnonzero(rival.signed)]})
    program.add(
        "price_caps", Cone.NONNEGATIVE, {"prices": -each[rival.soft]}, rival.caps[rival.soft]
    )
    program.add("bulge_signs", Cone.NONNEGATIVE, {"bulge": sparse.eye_array(cones)})
    # Naming the slopes keeps the loadings out of the cones, where each would appear many times.
    slopes = sparse.csr_array(rival.rows.T) @ each[:count]
    program.add("slopes", Cone.ZERO, {"prices": slopes, "slope": -sparse.eye_array(rival.size)})

    def stacked(entries: Array) -> Array:
        return np.moveaxis(entries, 0, -1).ravel()

    def by_coordinate(entries: Array) -> sparse.csr_array:
        owners = np.tile(np.repeat(np.arange(rival.size), 3), pieces.count)
        return sparse.csr_array((stacked(entries), (np.arange(3 * cones), owners)))

    moved = pieces.signs * spread.widths * pieces.one if spread.boxed else 2 * pull * pieces.linear
    terms = on_weights(rival, by_coordinate(moved)) | {
        "share": by_coordinate(pieces.one),
        "slope": by_coordinate(pieces.linear),
        "bulge": sparse.kron(sparse.eye_array(cones), [[0.0], [0.0], [-1.0]]),
    }
    if charges := pieces.charges:
        terms["prices"] = sparse.csr_array(np.column_stack([*map(stacked, charges)])) @ each[count:]
    constant = stacked(pieces.loss - pull * pieces.square)
    program.add("pieces", Cone.LORENTZ, terms, constant, count=cones)
