"""ARRP, the semidefinite program of arXiv:1305.0144, block by block in the paper's order.

The mean is ``μ̄ + Mu`` with ``‖u‖ ≤ 1``, and the utility is ``f_μ(y) = μᵀy − λ yᵀQy``. The weights
are ``x = x_p + Hw``, and a rival has its own ``w``. With ``z = (u, w, 1)`` the rival's slacks are
``p_iᵀz ≥ 0``, and ``p_0ᵀz = 1``. ARRP minimises ``γ`` subject to

    g − Gx ≥ 0                                                     inequalities
    η ≥ 0,  ξ_ij ≥ 0  for i < j                                    eta_nonnegative, xi_nonnegative
    (τ_i, u_i) in the Lorentz cone                                 lorentz
    (s, ½, Ux) in the rotated cone, so s ≥ xᵀQx                    s_rotated

    ⎡ 0    −½ MᵀH     ½ MᵀHw                    ⎤
    ⎢ ·    λ HᵀQH     Hᵀ(λ Q x_p − ½ μ̄)         ⎥ − η diag(−I, 0, 1)
    ⎣ ·    ·          γ − λs + μ̄ᵀHw + λ x_pᵀQx_p ⎦
      − Σ ξ_ij (p_i p_jᵀ + p_j p_iᵀ) − Σ (p_i v_iᵀ + v_i p_iᵀ) ⪰ 0     psd

where ``v_i = (u_i, 0, τ_i)``. The first matrix is ``Λ`` applied to that of ``γ − f_μ(y) + f_μ(x)``.
Each term taken from it is nonnegative for every mean and rival, so no rival gains more than ``γ``.
The corner and the sign of the last sum correct the paper's.

A limit on the rival's risk is one more ball: ``nu`` is its ``η``, and it has Lorentz multipliers of
its own. Scaled regret has ``γ·|f_μ(y)|`` in place of ``γ``.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.base.matrices import root_of
from rrcone.certificate.inner import Multipliers
from rrcone.cones import Cone, ConeProgram, Solution, smat, svec, svec_index
from rrcone.models.face import Face, folding
from rrcone.models.limits import Limits
from rrcone.models.moments import unit_risk
from rrcone.models.portfolio import Portfolio, placed
from rrcone.models.scores import add_tradeoff
from rrcone.problem.problem import Problem
from rrcone.problem.quadratic import lorentz_form
from rrcone.problem.regret_form import moments_of, score_matrix, shortfall_matrix
from rrcone.problem.tradeoff import TradeOff


def arrp_model(
    problem: Problem,
    face: Face,
    margin: float = 0.0,
    *,
    bind: bool = True,
    tradeoff: TradeOff | None = None,
) -> tuple[Limits, "InnerCone"]:
    """Minimise ``gamma`` over the weights and the multipliers."""
    center, factor, covariance = moments_of(problem)
    domain, portfolio = face.domain, Portfolio(problem.own, "arrp", bind=bind)
    program, order, k = portfolio.program, domain.order, factor.shape[1]
    limits = Limits(portfolio)
    unit_risk(portfolio, problem.uncertainty)

    cone = InnerCone(program, face)

    central, risk = problem.reward * portfolio.returns(center), {}
    if problem.penalty:
        program.variable("s", unit=problem.units.variances)
        rows = np.pad(root_of(covariance), ((2, 0), (0, 0)))
        s, half = {"s": placed(len(rows), 0)}, np.eye(len(rows))[1] / 2
        portfolio.add("s_rotated", Cone.ROTATED, portfolio.linear(rows), s, half)
        risk["s"] = np.full((1, 1), -problem.penalty)
    add_tradeoff(portfolio, central, risk, tradeoff)

    # The weights enter the last row and column alone: ½ Mᵀx on the edge, μ̄ᵀx − λs in the corner.
    length = order * (order + 1) // 2
    edge = placed(length, svec_index(order, np.arange(k), np.full(k, order - 1)), math.sqrt(0.5))
    corner = placed(length, length - 1)
    own = edge @ portfolio.linear(problem.reward * factor.T) + corner @ central
    terms, constant = _in_variables(portfolio, own)
    terms |= {name: corner @ sparse.csr_array(row) for name, row in risk.items()}
    terms["gamma"] = _gamma(problem, face, program)
    cone.require(terms, constant - svec(domain.reduce(score_matrix(problem))), margin)
    return limits, cone


def held_model(problem: Problem, face: Face, x: Array, margin: float = 0.0) -> "InnerCone":
    """Minimise ``gamma`` for given weights, which need not meet the constraints."""
    program = ConeProgram("arrp")
    program.variable("gamma", unit=problem.value_unit)
    cone, claim = InnerCone(program, face), face.domain.reduce(shortfall_matrix(problem, x))
    cone.require({"gamma": _gamma(problem, face, program)}, svec(claim), margin)
    return cone


class InnerCone:
    """Declares the multipliers in their cones, and the `svec` of the term that each one weighs."""

    def __init__(self, program: ConeProgram, face: Face) -> None:
        self.program, self.face, domain = program, face, face.domain
        p, fold, count = domain.slacks[face.slacks], folding(domain.order), len(face.slacks)

        def products(rows: sparse.csr_array) -> sparse.csr_array:
            """Return a row with ``p_i aᵀ + a p_iᵀ`` for each slack and each row ``a``."""
            return 2 * sparse.kron(p, rows, format="csr") @ fold

        def flattened(forms: list[sparse.csr_array]) -> sparse.csr_array:
            return sparse.vstack([form.reshape(1, -1) for form in forms], format="csr") @ fold

        self._terms = {"xi": products(p)[face.pairs[0] * count + face.pairs[1]]}
        if domain.ball:
            self._terms["eta"] = flattened([lorentz_form(domain.ball_rows)])
        if face.forms:
            self._terms["nu"] = flattened([domain.forms[i] for i in face.forms])
        for name, rows in self._terms.items():
            program.variable(name, rows.shape[0])
            identity = sparse.eye_array(rows.shape[0])
            program.add(f"{name}_nonnegative", Cone.NONNEGATIVE, {name: identity})

        limits = {f"_limit{i}": rows for i, rows in enumerate(domain.cones)}
        for suffix, ball in {"": domain.ball_rows, **limits}.items():
            tau, u, size = f"tau{suffix}", f"u{suffix}", ball.shape[0]
            if size > 1:
                program.variable(tau, count)
                program.variable(u, count * (size - 1))
                at = np.arange(count * size).reshape(count, size)
                stack = {tau: placed(at.size, at[:, 0]), u: placed(at.size, at[:, 1:].ravel())}
                program.add(f"lorentz{suffix}", Cone.LORENTZ, stack, count=count)
                self._terms |= {tau: products(ball[:1]), u: products(ball[1:])}

    def require(self, coefficients: Mapping[str, Any], constant: Array, margin: float) -> None:
        """Require a matrix, given as `svec`, less the multipliers' terms to be semidefinite.

        All of it but the corner stays ``margin`` inside the cone.
        """
        order, kept = self.face.domain.order, self.face.kept
        terms = {name: sparse.csr_array(rows) for name, rows in coefficients.items()}
        terms |= {name: -rows.T.tocsr() for name, rows in self._terms.items()}
        entries = svec_index(order, *(kept[i] for i in np.triu_indices(len(kept))))
        inside = svec(np.diag(np.r_[np.full(order - 1, margin), 0.0]))
        part = {name: rows[entries] for name, rows in terms.items()}
        self.program.add("psd", Cone.PSD, part, (constant - inside)[entries])
        self.face.vanish(self.program, terms, constant)

    def read(self, solution: Solution) -> Multipliers:
        face, domain, values = self.face, self.face.domain, solution.primal
        count, (left, right) = domain.slacks.shape[0], face.pairs
        xi, forms = np.zeros((count, count)), np.zeros(len(domain.forms))
        xi[face.slacks[left], face.slacks[right]] = values.get("xi", 0.0)
        forms[face.forms] = values.get("nu", 0.0)

        def lorentz(suffix: str, size: int) -> Array:
            rows = np.zeros((count, size))
            if size > 1:
                tails = values[f"u{suffix}"].reshape(-1, size - 1)
                rows[face.slacks] = np.column_stack([values[f"tau{suffix}"], tails])
            return rows

        return Multipliers(
            eta=max(float(values["eta"][0]), 0.0) if domain.ball else 0.0,
            xi=np.maximum(xi + xi.T, 0.0),
            lorentz=lorentz("", domain.ball + 1),
            box=np.zeros(domain.box[0].shape[0]),
            cones=tuple(lorentz(f"_limit{i}", c.shape[0]) for i, c in enumerate(domain.cones)),
            forms=np.maximum(forms, 0.0),
        )

    def moments(self, solution: Solution) -> Array:
        """Return the dual matrix, a relaxation of ``E[zzᵀ]`` over the worst cases."""
        matrix = np.zeros((self.face.domain.order,) * 2)
        matrix[np.ix_(self.face.kept, self.face.kept)] = smat(solution.dual["psd"])
        return matrix


def _gamma(problem: Problem, face: Face, program: ConeProgram) -> Array:
    """Return the coefficients of ``gamma``."""
    domain = face.domain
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
    size, last, parts = portfolio.region.size, rows[:, [-1]], portfolio.split(rows)
    if portfolio.problem.homogeneous:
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
    constant = rows[:, :size] @ origin + last.toarray().ravel()
    return {"w": rows[:, :size] @ basis, "impact_cost": parts["impact_cost"]}, constant
