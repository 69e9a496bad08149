"""ARRP: the least ``γ`` for which the inner cone proves that no rival gains more."""

import math

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.cones import Cone, ConeProgram, svec, svec_index
from rrcone.models.inner import InnerCone
from rrcone.models.limits import Limits
from rrcone.models.portfolio import Portfolio, placed
from rrcone.models.scores import add_lean, score_rows
from rrcone.problem.lean import Lean
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import Domain
from rrcone.problem.regret_form import moments_of, score_matrix, shortfall_matrix


def arrp_model(
    problem: Problem,
    domain: Domain,
    flat: Array | None = None,
    margin: float = 0.0,
    *,
    bind: bool = True,
    lean: Lean | None = None,
) -> tuple[Limits, InnerCone]:
    """Minimise ``gamma`` over the weights, with ``Λ(γ − score_μ(y) + score_μ(x))`` in the cone.

    Scaled regret has ``γ·|score_μ(y)|`` in place of ``γ``. The matrix is linear in ``x`` and in
    ``s ≥ xᵀQx``, which enter its last row and column alone.
    """
    center, factor, covariance = moments_of(problem)
    portfolio, order, k = Portfolio(problem.own, "arrp", bind=bind), domain.order, factor.shape[1]
    central, risk = score_rows(portfolio, center[None], covariance)
    add_lean(portfolio, central, risk, lean)
    length = order * (order + 1) // 2
    edge = placed(length, svec_index(order, np.arange(k), np.full(k, order - 1)), math.sqrt(0.5))
    corner = placed(length, length - 1)
    own = edge @ portfolio.linear(problem.reward * factor.T) + corner @ central
    terms, constant = _in_variables(portfolio, own)
    terms |= {name: corner @ sparse.csr_array(row) for name, row in risk.items()}
    terms["gamma"] = _gamma(problem, domain, portfolio.program)
    constant -= svec(domain.reduce(score_matrix(problem)))
    return Limits(portfolio), InnerCone(portfolio.program, domain, terms, constant, flat, margin)


def held_model(
    problem: Problem, domain: Domain, x: Array, flat: Array | None = None, margin: float = 0.0
) -> InnerCone:
    """Minimise ``gamma`` for given weights, which need not meet the constraints."""
    program = ConeProgram("arrp")
    program.variable("gamma", unit=problem.value_unit)
    terms = {"gamma": _gamma(problem, domain, program)}
    constant = svec(domain.reduce(shortfall_matrix(problem, x)))
    return InnerCone(program, domain, terms, constant, flat, margin)


def _gamma(problem: Problem, domain: Domain, program: ConeProgram) -> Array:
    """Return the coefficients of ``gamma``."""
    matrix = np.zeros((domain.order, domain.order))
    matrix[-1, -1] = 1.0
    if problem.scaled:
        sign = 1.0 if problem.reward else -1.0
        matrix = sign * domain.reduce(score_matrix(problem))
        # The claim is about the best rival only while the rival's score has a positive weight.
        program.add("share_nonnegative", Cone.NONNEGATIVE, {"gamma": -sign}, 1.0)
    return svec(matrix)[:, None]


def _in_variables(
    portfolio: Portfolio, rows: sparse.csr_array
) -> tuple[dict[str, sparse.csr_array], Array]:
    """Split rows over ``(v, 1)`` by variable. Bound weights appear through ``origin + Hw``."""
    n, last = portfolio.problem.size, rows[:, [-1]]
    parts = {portfolio.name: rows[:, :n], "positive_part": rows[:, n:-1]}
    if portfolio.problem.is_sharpe:
        return parts | {"t": last}, np.zeros(rows.shape[0])
    if not portfolio.bind:
        return parts, last.toarray().ravel()
    origin, basis = portfolio.region.chart
    portfolio.program.variable("w", basis.shape[1])
    # Each entry of w is one of the variables, and the equalities fix the others.
    single = (np.diff(basis.indptr) == 1) & (origin == 0)
    free = [int(np.argmax(single & (column == 1))) for column in basis.T.toarray()]
    chosen = sparse.eye_array(len(origin) + 1, format="csr")[free]
    portfolio.add("chart", Cone.ZERO, chosen, {"w": -sparse.eye_array(len(free))})
    return {"w": rows[:, :-1] @ basis}, rows @ np.append(origin, 1.0)
