"""The affine bound on regret over an ellipsoid, as a cone program.

An affine function of ``u`` is ``K = k + 1`` numbers, the constant first, and it is nonnegative on
the unit ball exactly when they lie in the Lorentz cone. The prices of the linear limits are such
functions. A rival's coordinate is a mixture ``λ`` of two neighbours among its ``B`` breakpoints.
Its term of the Lagrangian is at most ``λᵀV(u) + ½λᵀcλ``, if

- each of the ``majorants`` ``V`` lies above the term at its breakpoint, and
- the ``chords`` ``c`` of neighbours are at least the term's sag between them. The others are free.

A semidefinite block of order ``B + k`` bounds the most of that, over ``Σλ = 1``, by a quadratic in
``u``. One more block bounds the sum of the quadratics on the ball. This is ARRP (arXiv:1305.0144)
with only the products of each asset's own bounds.
"""

from itertools import combinations

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.certificate.signals import SignalSpread
from rrcone.cones import Cone, ConeProgram, smat, svec
from rrcone.models.separable import holding, on_weights
from rrcone.problem.breakpoints import Breakpoints
from rrcone.problem.decoupled import Decoupled


class Terms:
    """Each coordinate's conditions on its *local* variables: ``V`` row by row, and then ``c``.

    It sees the prices through its *ports*: the ``K`` entries of its own column's price, those of
    each distance's, each risk price, and, if some errors are ``independent``, their ``h``.

    Attributes
    ----------
    floors, ports
        The first ``B·K + B − 1`` local variables, less ``floors``, plus ``ports`` times the ports'
        values, are the slacks of the Lorentz cones and of the sags.
    edges, grams
        For each entry of ``c``, its place in the symmetric matrix, and its part of the curvature
        ``C`` along ``differences``, which are the moves of ``λ`` from the first breakpoint.
    """

    def __init__(self, grid: Breakpoints, signals: SignalSpread, weights: Array) -> None:
        form, x, (size, count) = grid.form, grid.form.lift(weights), grid.ends.shape
        self.grid, self.count, self.order = grid, count, (order := signals.loadings.shape[1] + 1)
        self.split, self.independent = count * order, bool(signals.widths.any())
        risk, sag = grid.squares(form.aversion * form.variances, 0 * x)
        values = np.empty((size, count, order))
        values[..., 0] = grid.pad(signals.centre) * grid.ends - grid.costs - risk
        values[..., 1:] = (grid.ends - grid.pad(x))[..., None] * grid.pad(signals.loadings)[:, None]
        self.floors = np.hstack([values.reshape(size, -1), sag + grid.cost_sags])

        scalars = [grid.squares(form.variances, ball.centre) for ball in form.balls]
        scalars += [grid.squares(-signals.widths, x)] if self.independent else []
        affine = [grid.ends, *grid.distances]
        self.ports = np.zeros((size, self.floors.shape[1], len(affine) * order + len(scalars)))
        for j, uses in enumerate(affine):
            for a in range(order):
                self.ports[:, a : self.split : order, j * order + a] = uses
        for j, (uses, sags) in enumerate(scalars, -len(scalars)):
            self.ports[:, : self.split : order, j], self.ports[:, self.split :, j] = uses, -sags

        pairs = np.array(sorted(combinations(range(count), 2), key=lambda pair: pair[1] - pair[0]))
        self.edges = np.zeros((len(pairs), count, count))
        self.edges[np.arange(len(pairs))[:, None], pairs, pairs[:, ::-1]] = 1.0
        self.differences = np.hstack([-np.ones((count - 1, 1)), np.eye(count - 1)])
        self.grams = -self.differences @ self.edges @ self.differences.T / 2


def affine_model(
    grid: Breakpoints, own: Decoupled, signals: SignalSpread, pull: float, unit: float = 1.0
) -> ConeProgram:
    """Minimise ``gamma``, the bound, within ``own``. It is convex in ``x`` for a fixed ``h``."""
    form, widths = grid.form, pull * signals.widths
    program, total = holding("affine", own, signals.centre, widths, 0.0, unit)
    terms, size = Terms(grid, signals, np.zeros(form.assets)), len(grid.ends)
    order, count, split, balls = terms.order, terms.count, terms.split, len(form.balls)
    entries, priced = order * (order + 1) // 2, len(grid.sides) * order
    prices = priced + len(grid.distances) * order
    sizes = {"prices": prices, "risk_prices": balls, "column_prices": size * order}
    sizes |= {"majorants": size * split, "chords": size * len(terms.edges)}
    for name, length in (sizes | {"quadratics": size * entries, "level": 1, "eta": 1}).items():
        program.variable(name, length)
    program.add("risk_price_signs", Cone.NONNEGATIVE, {"risk_prices": np.eye(balls)})
    # Naming each column's price keeps the loadings out of the cones.
    first = sparse.eye_array(priced, prices)
    rows = {"prices": sparse.kron(grid.rows.T, sparse.eye_array(order)) @ first}
    rows["column_prices"] = -sparse.eye_array(size * order)
    program.add("column_pricing", Cone.ZERO, rows)

    floors, ports = terms.floors - pull * terms.ports[..., -1] * terms.independent, terms.ports
    common = ports[..., order : order + prices - priced + balls]
    moved = np.zeros((size, split, 1))
    moved[:, ::order, 0] = 2 * grid.pad(widths) * grid.ends
    rows = on_weights(form, sparse.block_diag(moved, "csc")[:, : form.size]) | {
        "majorants": sparse.eye_array(size * split),
        "column_prices": sparse.block_diag(ports[:, :split, :order]),
    }
    flat = sparse.csr_array(common[:, :split].reshape(size * split, -1))
    rows["prices"] = flat[:, : prices - priced] @ sparse.eye_array(
        prices - priced, prices, k=priced
    )
    rows["risk_prices"] = flat[:, prices - priced :]
    program.add("breakpoints", Cone.LORENTZ, rows, -floors[:, :split].ravel(), count=size * count)
    rows = {"chords": sparse.kron(sparse.eye_array(size), np.eye(count - 1, len(terms.edges)))}
    rows["risk_prices"] = common[:, split:, prices - priced :].reshape(size * (count - 1), -1)
    program.add("sags", Cone.NONNEGATIVE, rows, -floors[:, split:].ravel())

    block = _asset_block(terms)
    for i in range(size):
        place = sparse.eye_array(1, size, k=i)
        rows = {name: sparse.kron(place, part) for name, part in block.items()}
        program.add(f"quadratic_{i}", Cone.PSD, rows)
    # An affine function is a quadratic too.
    head, each = np.eye(order)[0], np.ones((1, size))
    affine = -np.array([svec(np.outer(head, e) + np.outer(e, head)) / 2 for e in np.eye(order)]).T
    rows = {
        "level": svec(np.diag(head))[:, None],
        "eta": svec(np.diag(1 - head))[:, None],
        "quadratics": sparse.kron(each, -sparse.eye_array(entries)),
        "majorants": sparse.kron(each, affine @ np.eye(order, split)),
        "prices": np.kron(grid.sides, affine) @ first,
        "x": -affine[:, 1:] @ signals.loadings.T,
    }
    program.add("ball", Cone.PSD, rows)
    if terms.independent:
        program.add("independent_errors", Cone.NONNEGATIVE, {"eta": 1.0}, -1 / (4 * pull))
    total |= {"level": -1.0, "eta": -1.0, "risk_prices": [-ball.limit for ball in form.balls]}
    program.add("regret", Cone.NONNEGATIVE, total)
    return program


def _asset_block(terms: Terms) -> dict[str, Array]:
    """Return the coefficients of ``[[C, ℓ/2], [ℓᵀ/2, W]]``, for the slopes ``ℓ(u)`` in ``λ``."""
    moves, order = terms.count - 1, terms.order

    def packed(
        curvature: Array | float = 0.0, slopes: Array | float = 0.0, rest: Array | float = 0.0
    ) -> Array:
        matrix = np.zeros((moves + order,) * 2)
        matrix[:moves, :moves], matrix[:moves, moves:], matrix[moves:, moves:] = (
            curvature,
            slopes,
            rest,
        )
        return svec((matrix + matrix.T) / 2)

    functions = np.eye(terms.split).reshape(-1, terms.count, order)
    chords = zip(terms.grams, terms.edges[:, 1:, :1] * np.eye(order)[0], strict=True)
    columns = {
        "majorants": [packed(slopes=terms.differences @ each) for each in functions],
        "chords": [packed(*each) for each in chords],
        "quadratics": [packed(rest=smat(each)) for each in np.eye(order * (order + 1) // 2)],
    }
    return {name: np.transpose(each) for name, each in columns.items()}
