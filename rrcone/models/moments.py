"""Blocks for the worst return and the worst risk of a portfolio over a set.

Each function declares a variable called ``name``, and returns a reader that finds, from the duals,
the point of the set that the solution is guarding against.
"""

from collections.abc import Callable
from functools import singledispatch
from typing import TypeAlias

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.base.matrices import is_semidefinite, positive_part, root_of
from rrcone.base.tolerances import ROUND_OFF, TINY
from rrcone.cones import Cone, Solution, smat, svec, svec_index
from rrcone.models.portfolio import Portfolio, placed
from rrcone.problem.covariance import is_factored, restricted, root
from rrcone.problem.sets import Box, Ellipsoid, FactorSet, FiniteSet, SignalRanges, UncertaintySet

Reader: TypeAlias = Callable[[Solution], Array]


def per_price(duals: Array, price: Array | float) -> Array:
    """Divide a cone's duals by its price. That of a slack cone can be 0, and its duals noise."""
    return np.asarray(duals / np.maximum(price, ROUND_OFF * np.abs(duals).max(initial=TINY)))


def shares(duals: Array) -> Array:
    """Return duals as probabilities."""
    positive = np.maximum(duals, TINY)
    return np.asarray(positive / positive.sum())


def worst_return(portfolio: Portfolio, name: str, within: UncertaintySet) -> Reader:
    """Declare ``name ≤ μᵀx`` for every mean in the set."""
    portfolio.program.variable(name)
    return _return(within, portfolio, name, f"{name}_bound")


@singledispatch
def _return(within: UncertaintySet, portfolio: Portfolio, name: str, block: str) -> Reader:
    """Each kind of set registers its blocks."""
    raise NotImplementedError


@_return.register
def _box_return(within: Box | FactorSet, portfolio: Portfolio, name: str, block: str) -> Reader:
    middle, radius = (within.upper + within.lower) / 2, (within.upper - within.lower) / 2
    signs = magnitudes(portfolio, f"{name}_size", None)
    others = {name: -1.0, f"{name}_size": -radius}
    portfolio.add(block, Cone.NONNEGATIVE, portfolio.returns(middle), others)
    return lambda solution: within.point(middle - radius * signs(solution))


@_return.register
def _finite_return(within: FiniteSet, portfolio: Portfolio, name: str, block: str) -> Reader:
    rows = portfolio.returns(within.means)
    portfolio.add(block, Cone.NONNEGATIVE, rows, {name: -np.ones((within.count, 1))})
    return lambda solution: shares(solution.dual[block])


@_return.register
def _ranges_return(within: SignalRanges, portfolio: Portfolio, name: str, block: str) -> Reader:
    """A vertex's row is short, being in the central return and the exposures to the signals."""
    (centre, factor), parts = within.axes(), f"{name}_parts"
    rows = sparse.vstack([portfolio.returns(centre), portfolio.linear(factor.T)])
    portfolio.program.variable(parts, rows.shape[0])
    portfolio.add(parts, Cone.ZERO, rows, {parts: -sparse.eye_array(rows.shape[0])})
    ones = np.ones((within.count, 1))
    terms = {parts: np.hstack([ones, within.corners]), name: -ones}
    portfolio.program.add(block, Cone.NONNEGATIVE, terms)
    return lambda solution: shares(solution.dual[block])


@_return.register
def _ellipsoid_return(within: Ellipsoid, portfolio: Portfolio, name: str, block: str) -> Reader:
    rows = sparse.vstack([portfolio.returns(within.center), portfolio.linear(within.factor.T)])
    portfolio.add(block, Cone.LORENTZ, rows, {name: placed(rows.shape[0], 0, -1.0)})
    return lambda solution: per_price(solution.dual[block][1:], solution.dual[block][0])


def magnitudes(portfolio: Portfolio, name: str, centre: Array | None) -> Reader:
    """Declare ``name ≥ |x − centre|``. The reader gives a subgradient of each absolute value."""
    n, block = portfolio.problem.size, f"{name}_bound"
    portfolio.program.variable(name, n)
    identity = sparse.eye_array(n)
    rows = portfolio.linear(sparse.vstack([-identity, identity]), centre)
    portfolio.add(block, Cone.NONNEGATIVE, rows, {name: sparse.vstack([identity, identity])})

    def signs(solution: Solution) -> Array:
        up, down = np.maximum(solution.dual[block], TINY).reshape(2, n)
        return np.asarray((up - down) / (up + down))

    return signs


def variances(portfolio: Portfolio, name: str, covariances: Array) -> None:
    """Declare ``name_i ≥ xᵀQ_i x``, as ``(name_i, ½, U_i x)`` in rotated cones."""
    rows, heads = _stack(portfolio, covariances, 2, None)
    portfolio.program.variable(name, len(heads), unit=portfolio.problem.units.variances)
    half = np.zeros(rows.shape[0])
    half[heads + 1] = 0.5
    others = {name: placed(len(half), heads)}
    portfolio.add(f"{name}_rotated", Cone.ROTATED, rows, others, half, count=len(heads))


def worst_variance(portfolio: Portfolio, name: str, within: UncertaintySet) -> Reader:
    """Declare ``name ≥ xᵀQx`` for every covariance in the set."""
    if within.fixed_covariance is not None:
        variances(portfolio, name, within.fixed_covariance)
        return lambda solution: within.middle
    reader = worst_risk(portfolio, "risk", within)
    portfolio.program.variable(name, unit=portfolio.problem.units.variances)
    others = {name: placed(3, 0), "risk": placed(3, 2)}
    portfolio.program.add(f"{name}_rotated", Cone.ROTATED, others, [0.0, 0.5, 0.0])
    return reader


def worst_risk(
    portfolio: Portfolio, name: str, within: UncertaintySet, centre: Array | None = None
) -> Reader:
    """Declare ``name ≥`` the standard deviation of ``x − centre``, under every covariance."""
    portfolio.program.variable(name)
    if within.fixed_covariance is not None:
        deviations(portfolio, name, within.fixed_covariance, centre)
        return lambda solution: within.middle
    return _risk(within, portfolio, name, centre)


def unit_risk(portfolio: Portfolio, within: UncertaintySet) -> Reader | None:
    """Hold the scaled weights of a ratio to a risk of at most 1."""
    if not portfolio.problem.homogeneous:
        return None
    reader = worst_risk(portfolio, "risk", within)
    portfolio.program.add("unit_risk", Cone.NONNEGATIVE, {"risk": -1.0}, 1.0)
    return reader


@singledispatch
def _risk(within: UncertaintySet, portfolio: Portfolio, name: str, centre: Array | None) -> Reader:
    """Each kind of set registers its blocks."""
    raise NotImplementedError


@_risk.register
def _finite_risk(
    within: FiniteSet, portfolio: Portfolio, name: str, centre: Array | None
) -> Reader:
    heads = deviations(portfolio, name, within.covariances, centre)
    return lambda solution: shares(heads(solution))


def deviations(
    portfolio: Portfolio, name: str, covariances: Array, centre: Array | None = None
) -> Reader:
    """Add ``name ≥ ‖U_i (x − centre)‖``, for one variable or for one to each covariance."""
    rows, heads = _stack(portfolio, covariances, 1, centre)
    shared = portfolio.program.variables[name].size == 1
    others = {name: placed(rows.shape[0], heads, shared=shared)}
    portfolio.add(f"{name}_lorentz", Cone.LORENTZ, rows, others, count=len(heads))
    return lambda solution: solution.dual[f"{name}_lorentz"][heads]


def _stack(
    portfolio: Portfolio, covariances: Array, lead: int, centre: Array | None
) -> tuple[sparse.csr_array, np.ndarray]:
    """Return each ``U_i (x − centre)`` under ``lead`` empty rows, and where each one starts."""
    n = portfolio.problem.size
    keep = portfolio.keep if centre is None else np.arange(n)
    if is_factored(covariances):
        models = covariances if covariances.ndim == 3 else [covariances]
        parts = [root(restricted(q, keep)) @ placed(n, keep).T for q in models]
        height = lead + max(u.shape[0] for u in parts)
        rows = sparse.vstack([placed(height, lead + np.arange(u.shape[0])) @ u for u in parts])
        return portfolio.linear(rows, centre), height * np.arange(len(parts))
    roots = [root_of(q[np.ix_(keep, keep)]) for q in covariances.reshape(-1, n, n)]
    height = lead + max(1, *map(len, roots))
    stack = np.zeros((len(roots), height, n))
    for layer, u in zip(stack, roots, strict=True):
        layer[lead : lead + len(u), keep] = u
    return portfolio.linear(stack.reshape(-1, n), centre), height * np.arange(len(roots))


@_risk.register
def _box_risk(box: Box, portfolio: Portfolio, name: str, centre: Array | None) -> Reader:
    """``σ ≥ ⟨A, Q_hi⟩ − ⟨B, Q_lo⟩`` with ``A, B ≥ 0`` and ``[[A − B, x], [xᵀ, σ]] ⪰ 0``."""
    (low, high), n, program = box.covariance_limits, box.size, portfolio.program
    one_sided = (portfolio.region.box[0][:n] >= (0 if centre is None else centre)).all()
    if one_sided and is_semidefinite(high):
        deviations(portfolio, name, high, centre)
        return lambda solution: box.point(box.lower, high)
    a, b, entries = f"{name}_A", f"{name}_B", n * (n + 1) // 2
    for matrix in (a, b):
        program.variable(matrix, entries)
        program.add(f"{matrix}_nonnegative", Cone.NONNEGATIVE, {matrix: sparse.eye_array(entries)})
    program.add(f"{name}_bound", Cone.NONNEGATIVE, {name: 1.0, a: -svec(high), b: svec(low)})
    total = entries + n + 1
    inner = placed(total, svec_index(n + 1, *np.triu_indices(n)))
    edge = placed(total, svec_index(n + 1, np.arange(n), np.full(n, n)), np.sqrt(2))
    others = {a: inner, b: -inner, name: placed(total, total - 1)}
    portfolio.add(f"{name}_psd", Cone.PSD, portfolio.linear(edge, centre), others)

    def read(solution: Solution) -> Array:
        price = solution.dual[f"{name}_bound"][0]
        return box.point(box.lower, per_price(smat(solution.dual[f"{name}_psd"])[:n, :n], price))

    return read


def box_slack(
    portfolio: Portfolio, solution: Solution, name: str, centre: Array | None = None
) -> Array | None:
    """Return ``S`` with ``xxᵀ + SSᵀ = σ(A − B)``, if the risk was bounded over a covariance box."""
    if f"{name}_A" not in solution.primal:
        return None
    y, t = portfolio.position(solution)
    x = y / t - (0 if centre is None else centre)
    moment = smat(solution.primal[f"{name}_A"] - solution.primal[f"{name}_B"])
    return root_of(positive_part(moment * solution.primal[name][0] / t**2 - np.outer(x, x))).T


@_risk.register
def _factor_risk(model: FactorSet, portfolio: Portfolio, name: str, centre: Array | None) -> Reader:
    """Bound the factor risk ``f`` by the S-lemma, and add the residual risk.

    With ``r = ρᵀ|x|`` and ``w = Wx``: ``f ≥ τ + Σ t_i``, ``r² ≤ στ``, ``w_i² ≤ (f − σθ_i) t_i``.
    """
    (theta, w), program = model.spectrum, portfolio.program
    f, sigma, tau, t, size = (f"{name}_{part}" for part in ("factor", "sigma", "tau", "t", "size"))
    m, n = w.shape
    for scalar in (f, sigma, tau):
        program.variable(scalar)
    program.variable(t, m)
    signs = magnitudes(portfolio, size, centre)
    program.add(f"{f}_bound", Cone.NONNEGATIVE, {f: 1.0, tau: -1.0, t: -np.ones(m)})
    radius = np.vstack([np.zeros((2, n)), model.loading_radii])
    others = {sigma: placed(3, 0), tau: placed(3, 1, 0.5), size: radius}
    program.add(f"{name}_radius", Cone.ROTATED, others)
    heads = 3 * np.arange(m)
    others = {
        f: placed(3 * m, heads, shared=True),
        sigma: placed(3 * m, heads, -theta, shared=True),
        t: placed(3 * m, heads + 1, 0.5),
    }
    exposures = portfolio.linear(placed(3 * m, heads + 2) @ w, centre)
    portfolio.add(f"{name}_loadings", Cone.ROTATED, exposures, others, count=m)
    residuals = placed(n + 2, 2 + np.arange(n), np.sqrt(model.residual_variances))
    others = {name: placed(n + 2, 0), f: placed(n + 2, 1)}
    portfolio.add(f"{name}_lorentz", Cone.LORENTZ, portfolio.linear(residuals, centre), others)

    def read(solution: Solution) -> Array:
        price = -solution.dual[f"{name}_radius"][2]
        move = -np.sqrt(theta) * per_price(solution.dual[f"{name}_loadings"][heads + 2], price)
        return model.point(model.lower, signs(solution), move)

    return read
