"""A whole certificate, and the three numbers that it proves."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.record import Guarantee, Record
from rrcone.certificate.saddle import Saddle, worst_score
from rrcone.errors import CertificateError
from rrcone.problem.problem import Criterion, Problem

# Bounds this close to zero, in normalised units, are zero to round-off.
NEGLIGIBLE = 1e-8


@dataclass(frozen=True, eq=False)
class Certificate(Record):
    """The proofs behind a result. A missing proof leaves its bound trivial.

    Attributes
    ----------
    optimum
        That no portfolio does better than some number.
    guarantee, witness
        That the regret of the weights is at most, and at least, some number.
    slacks
        Over a covariance box, what sharpens the variance of ``x`` and of ``x − benchmark``.
    """

    kind = "certificate"

    optimum: Saddle | PriorProof | None = None
    guarantee: Guarantee | None = None
    witness: Witness | None = None
    slacks: tuple[Array | None, Array | None] = (None, None)


@dataclass(frozen=True)
class Bounds:
    """``lower ≤ value ≤ upper``, in normalised units."""

    lower: float
    value: float
    upper: float


def relative_gap(lower: float, upper: float) -> float:
    """Return the difference of two normalised bounds over their larger magnitude."""
    size = max(abs(lower), abs(upper))
    if size <= NEGLIGIBLE:
        return 0.0
    return math.inf if math.isinf(size) else max(0.0, upper - lower) / size


def evaluate(problem: Problem, weights: Array, certificate: Certificate) -> Bounds:
    """Recompute the bounds. Raise `CertificateError`, naming the claim, if a proof is malformed."""
    optimum, guarantee, witness = certificate.optimum, certificate.guarantee, certificate.witness
    if not problem.is_regret:
        value = _claim("value", lambda: worst_score(problem, weights, certificate.slacks[0])[0])
        if not problem.reward:
            value = min(value, 0.0)  # round-off can make a riskless portfolio's variance negative
        best = math.inf
        if isinstance(optimum, Saddle):
            best = _claim("upper" if problem.reward else "lower", lambda: optimum.bound(problem))
        best = max(best, value)
        return (
            Bounds(value, value, best) if problem.reward else Bounds(max(-best, 0), -value, -value)
        )

    if not isinstance(witness, Witness):
        raise CertificateError("The claim on value is unproved: the worst case is missing.")
    value = lower = _claim("value", lambda: witness.bound(problem, weights))
    if problem.criterion is Criterion.MINIMAX_REGRET:
        # A feasible portfolio is one of its own rivals, unless the rivals are given.
        floor = 0.0 if problem.rivals is None else -math.inf
        value, lower = max(value, floor), floor
        if isinstance(optimum, PriorProof):
            lower = max(floor, _claim("lower", lambda: optimum.bound(problem)))
    upper = math.inf
    if isinstance(guarantee, Guarantee):
        upper = _claim("upper", lambda: guarantee.bound(problem, weights))
    # Round-off can cross bounds that meet. Widening them keeps both true.
    return Bounds(min(lower, value), value, max(upper, value))


def _claim(name: str, compute: Callable[[], float]) -> float:
    try:
        with np.errstate(all="ignore"):
            number = float(compute())
        if math.isnan(number):
            raise ValueError("its proof does not give a number")
    except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError) as error:
        raise CertificateError(f"The claim on {name} is unproved: {error}.") from error
    return number
