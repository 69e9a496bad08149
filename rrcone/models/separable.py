"""The separable bound on regret as a second-order cone program, for one ``η``.

With ``a_i`` the Lagrangian's term in coordinate ``i``, the bound is ``η + pricesᵀlimits + Σ share_i
− score(x)``, where ``share_i − a_i`` is nonnegative on each piece of the coordinate's interval.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.cones import Cone, ConeProgram
from rrcone.problem.decoupled import Decoupled, Spread


class Pieces:
    """The pieces of the rival's intervals; over a box, each once for either sign of the error.

    A quadratic is nonnegative on a piece exactly when three numbers, less some ``s ≥ 0`` in the
    last, are in the Lorentz cone: the half sum and the half difference of its values at the ends,
    and its middle Bernstein coefficient. `one`, `linear` and `square` hold those of ``1``, ``v``
    and ``v²``, by entry, piece and coordinate. An end is a projective point, so it may be infinite.
    """

    def __init__(self, rival: Decoupled, spread: Spread) -> None:
        self.rival, self.spread = rival, spread
        ends, sides = rival.pieces
        copies = 1 + spread.boxed
        self.low, self.high = np.tile(ends[:-1], (copies, 1)), np.tile(ends[1:], (copies, 1))
        self.sides, self.count = np.tile(sides, (1, copies, 1)), len(self.low)
        self.signs = np.repeat([1.0, -1.0][:copies], len(ends) - 1)[:, None]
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
        loss = rival.aversion * rival.variances * self.square - mean * self.linear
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
    rival: Decoupled, own: Decoupled, spread: Spread, eta: float, unit: float = 1.0
) -> ConeProgram:
    """Minimise ``gamma``, in this ``unit``, over the prices and the ``x`` that ``own`` allows."""
    program, pieces = ConeProgram("separable"), Pieces(rival, spread)
    n, size, count = rival.assets, rival.size, len(rival.sides)
    program.variable("x", n)
    program.variable("gamma", unit=unit)
    sizes = {"exposure": size - n, "s": 1, "prices": len(rival.limits), "slope": size}
    for name, length in (sizes | {"share": size, "bulge": pieces.count * size}).items():
        program.variable(name, length)
    identity = sparse.eye_array(size, format="csc")

    def on_weights(rows: Array) -> dict[str, Array]:
        rows = sparse.csc_array(np.atleast_2d(rows) if isinstance(rows, np.ndarray) else rows)
        return {"x": rows[:, :n], "exposure": rows[:, n:]}

    def at_most(
        name: str, top: dict[str, Array], level: float, scales: Array, centre: Array
    ) -> None:
        """Add ``Σ scales·(v − centre)² ≤ top + level``."""
        roots = np.sqrt(scales)
        rows = sparse.vstack([sparse.csr_array((2, size)), sparse.diags_array(roots)])
        lead = {key: np.vstack([row, np.zeros((size + 1, 1))]) for key, row in top.items()}
        # Equal first entries keep the cone well scaled.
        half = np.sqrt(level / 2) if level else 0.5
        constant = np.r_[
            half if level else 0.0 * half, half if level or top else 0.0, -roots * centre
        ]
        program.add(name, Cone.ROTATED, on_weights(rows) | lead, constant)

    # The portfolio's own mandate.
    program.add("equalities", Cone.ZERO, on_weights(own.rows[own.equal]), -own.sides[own.equal])
    fixed = own.low == own.high
    program.add("fixed", Cone.ZERO, on_weights(identity[np.flatnonzero(fixed)]), -own.low[fixed])
    low, high = (np.isfinite(end) & (own.counted > 0) & ~fixed for end in (own.low, own.high))
    rows = sparse.vstack(
        [identity[np.flatnonzero(low)], -identity[np.flatnonzero(high)], -own.rows[~own.equal]]
    )
    sides = np.concatenate([-own.low[low], own.high[high], own.sides[~own.equal]])
    program.add("inequalities", Cone.NONNEGATIVE, on_weights(rows), sides)
    costs, both = {}, sparse.vstack([sparse.eye_array(n), -sparse.eye_array(n)])
    for kink in own.kinks:
        name = kink.name.removeprefix("max_")
        program.variable(name, n)
        program.add(
            f"{name}_sizes", Cone.NONNEGATIVE, {name: abs(both), "x": both}, -both @ kink.centre[:n]
        )
        if kink.limit is not None:
            program.add(kink.name, Cone.NONNEGATIVE, {name: -np.ones(n)}, kink.limit)
        costs[name] = -kink.costs[:n]
    for ball in own.balls:
        at_most(ball.name, {}, ball.limit, own.variances, ball.centre)

    # The bound. The square of x in the distance is the same for every rival, so it joins the risk.
    pull = 0 * spread.widths if spread.boxed else spread.widths / (4 * eta)
    at_most("risk", {"s": np.ones((1, 1))}, 0.0, own.aversion * own.variances + pull, 0 * pull)
    each = sparse.eye_array(len(rival.limits), format="csr")
    program.add("price_signs", Cone.NONNEGATIVE, {"prices": each[np.flatnonzero(rival.signed)]})
    program.add(
        "slopes",
        Cone.ZERO,
        {"prices": sparse.csr_array(rival.rows.T) @ each[:count], "slope": -identity},
    )
    program.add("bulge_signs", Cone.NONNEGATIVE, {"bulge": sparse.eye_array(pieces.count * size)})

    def stacked(entries: Array) -> Array:
        return np.moveaxis(entries, 0, -1).ravel()

    def spreading(entries: Array) -> sparse.csr_array:
        owners = np.tile(np.repeat(np.arange(size), 3), pieces.count)
        return sparse.csr_array((stacked(entries), (np.arange(len(owners)), owners)))

    moved = pieces.signs * spread.widths * pieces.one if spread.boxed else 2 * pull * pieces.linear
    terms = on_weights(spreading(moved)) | {
        "share": spreading(pieces.one),
        "slope": spreading(pieces.linear),
        "bulge": sparse.kron(sparse.eye_array(pieces.count * size), [[0.0], [0.0], [-1.0]]),
    }
    if charges := pieces.charges:
        terms["prices"] = sparse.csr_array(np.column_stack([*map(stacked, charges)])) @ each[count:]
    constant = stacked(pieces.loss - pull * pieces.square)
    program.add("pieces", Cone.LORENTZ, terms, constant, count=pieces.count * size)
    total = {"gamma": 1.0, "s": -1.0, "prices": -rival.limits, "share": -np.ones(size)}
    program.add(
        "regret",
        Cone.NONNEGATIVE,
        total | costs | {"x": spread.centre[:n]},
        0.0 if spread.boxed else -eta,
    )
    return program
