"""Proving that a quadratic is nonnegative on a ball intersected with a polyhedron.

These are the copositivity tools of arXiv:1305.0144. ARRP applies the same `Domain`, inner cone and
repair to the quadratic ``γ − f_μ(y) + f_μ(x)``.
"""

import math
from dataclasses import dataclass

import numpy as np

from rrcone import solvers
from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Values
from rrcone.base.tolerances import ACCURACY, NEAR
from rrcone.cones import ConeProgram, Outcome, svec
from rrcone.errors import InputError, SolverError
from rrcone.methods.bounds.arrp.proof import MARGINS, require_room
from rrcone.methods.bounds.arrp.repair import repair
from rrcone.models.arrp import InnerCone
from rrcone.models.face import Face
from rrcone.problem import quadratic
from rrcone.problem.constraints import Constraints
from rrcone.problem.mandate import resolve
from rrcone.problem.presolve import presolve

__all__ = ["Homogenised", "Proof", "certify", "homogenise", "quadratic_matrix", "restrict"]


@dataclass(frozen=True, eq=False)
class Homogenised:
    """A set in the coordinates ``z = (w, 1)``, which meet its equalities. See `homogenise`."""

    _domain: quadratic.Domain

    @property
    def embedding(self) -> Array:
        """The matrix that maps ``z`` to ``(v, 1)``."""
        return np.asarray(self._domain.embedding.toarray())

    @property
    def slacks(self) -> Array:
        """Rows ``p_i`` with ``p_iᵀz ≥ 0`` on the set. The first picks out the 1."""
        return np.asarray(self._domain.slacks.toarray())


@dataclass(frozen=True, eq=False)
class Proof:
    """A split of the restricted matrix into ``floor`` in its corner, ``squares`` and ``products``.

    Attributes
    ----------
    nonnegative
        Whether ``floor`` is at least zero, to the tolerance. If not, the quadratic may still be
        nonnegative: the inner cone is exact only with at most one inequality.
    floor
        A proved lower bound on the quadratic over the set, or ``−inf``.
    squares
        A positive semidefinite matrix.
    products
        The matrix of a nonnegative combination of ``1 − ‖u‖²``, of products of two slacks, and of
        products of a slack with a linear function that is nonnegative on the ball.
    """

    nonnegative: bool
    floor: float
    squares: Array
    products: Array


def quadratic_matrix(a: Values, b: Values, c: float) -> Array:
    """Return the symmetric matrix of ``vᵀAv + 2bᵀv + c`` as a form in ``(v, 1)``.

    Examples
    --------
    >>> quadratic_matrix([[3.0]], [2.0], 1.0)
    array([[3., 2.],
           [2., 1.]])
    """
    linear = inputs.vector(b, "b", None)
    return quadratic.quadratic_matrix(_square(a, "a", len(linear)), linear, inputs.number(c, "c"))


def homogenise(
    size: int,
    *,
    ball: int | None = None,
    equalities: tuple[Values, Values] | None = None,
    inequalities: tuple[Values, Values] | None = None,
) -> Homogenised:
    """Describe ``{v : ‖v[:ball]‖ ≤ 1, Fv = f, Gv ≤ g}``. By default all of ``v`` is in the ball."""
    size = inputs.whole_number(size, "size", least=1)
    ball = size if ball is None else inputs.whole_number(ball, "ball", least=0)
    if ball > size:
        raise InputError(f"ball is {ball}, but there are only {size} variables. Lower it.")
    limits = Constraints(budget=None, lower=None, equalities=equalities, inequalities=inequalities)
    domain = quadratic.Domain.of(presolve(resolve(limits, None, size)), 0)
    return Homogenised(domain.limited([np.eye(size + 1)[np.arange(-1, ball)]] * (ball > 0), []))


def restrict(matrix: Values, within: Homogenised) -> Array:
    """Apply ``Λ``: turn a form in ``(v, 1)`` into the same function of ``z``."""
    if not isinstance(within, Homogenised):
        raise InputError(f"The set must come from homogenise, not be a {type(within).__name__}.")
    form = _square(matrix, "matrix", within._domain.embedding.shape[0])
    return within._domain.reduce((form + form.T) / 2)


def certify(
    matrix: Values, within: Homogenised, *, solver: str = "auto", tolerance: float = NEAR
) -> Proof:
    """Find the largest constant that can be taken from a quadratic to leave it in the inner cone.

    The solver only proposes multipliers: ``floor`` is computed from them in NumPy. ``tolerance``
    is relative to the matrix's largest entry.

    Examples
    --------
    >>> quarter = homogenise(2, inequalities=([[-1, 0], [0, -1]], [0, 0]))
    >>> certify(quadratic_matrix([[0, 1], [1, 0]], [0, 0], 0), quarter).nonnegative
    True
    """
    restricted, domain = restrict(matrix, within), within._domain
    tolerance, name = inputs.number(tolerance, "tolerance", least=0), solvers.choose(solver).name
    require_room(domain, name, 'Use fewer variables, or solver="scs".')
    scale = float(np.abs(restricted).max()) or 1.0
    claim, corner = restricted / scale, np.diag(np.eye(domain.order)[-1])
    excess, multipliers = repair(domain, claim)
    for margin in MARGINS:
        program = ConeProgram("copositive")
        program.variable("gamma")
        cone = InnerCone(program, Face(domain))
        cone.require({"gamma": svec(corner)[:, None]}, svec(claim), margin)
        solution = solvers.solve(program, name, accuracy=ACCURACY)
        if solution.outcome is Outcome.FAILED and solver != "auto":
            raise SolverError(f"{name} failed ({solution.message}). Try another solver.")
        if not solution.primal:
            break
        found = repair(domain, claim, cone.read(solution))
        excess, multipliers = min((excess, multipliers), found, key=lambda pair: pair[0])
        if excess - solution.primal["gamma"][0] <= tolerance / 10:
            break
    if math.isinf(excess):
        return Proof(False, -math.inf, 0 * claim, 0 * claim)
    products = scale * multipliers.matrix(domain)
    squares = restricted + scale * excess * corner - products
    return Proof(excess <= tolerance, -excess * scale, squares, products)


def _square(value: Values, name: str, order: int) -> Array:
    matrix = inputs.floats(value, name)
    if matrix.shape != (order, order) or not np.isfinite(matrix).all():
        raise InputError(f"{name} must be {order} × {order} finite numbers, not {matrix.shape}.")
    return matrix
