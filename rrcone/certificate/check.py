"""A whole certificate, and the three numbers that it proves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY, EXACT, FEASIBILITY, FLAT, NEGLIGIBLE
from rrcone.certificate.feasible import relies_on_slack, require_checkable
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.record import Guarantee, Record
from rrcone.certificate.roundoff import deviations, rounding, score_range
from rrcone.certificate.saddle import Saddle, worst_score
from rrcone.errors import CertificateError
from rrcone.problem.problem import Criterion, Problem

__all__ = ["MISFITS", "NEGLIGIBLE", "Bounds", "Certificate", "evaluate", "leeway", "relative_gap"]

# The product of a few numbers of this size neither overflows nor lifts one that has underflowed.
_LARGEST = 1e50
# A portfolio may miss a constraint by `FEASIBILITY`, and so pass a bound by that times a price.
_CROSSING = 100 * FEASIBILITY
# A curved limit that leaves no room lets weights move by the root of its slack.
_MOST_STRAIN = 1e-3
# What NumPy raises when a proof does not fit its problem.
MISFITS = ValueError, TypeError, IndexError, AttributeError, ArithmeticError
_PORTFOLIOS = ("anchor", "rival", "safe", "direction")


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

    @property
    def cases(self) -> list[Witness]:
        """The prior's cases, and then the worst one."""
        atoms = self.optimum.atoms if isinstance(self.optimum, PriorProof) else ()
        return [*atoms, *([] if self.witness is None else [self.witness])]


@dataclass(frozen=True)
class Bounds:
    """``lower ≤ value ≤ upper``, in normalised units.

    ``strain`` is how far the proofs crossed, where a limit has so high a price that they could.
    """

    lower: float
    value: float
    upper: float
    strain: float = 0.0


def relative_gap(lower: float, upper: float) -> float:
    """Return the difference of two normalised bounds over their larger magnitude."""
    size = max(abs(lower), abs(upper))
    if math.isinf(size):
        return math.inf
    closed = size <= NEGLIGIBLE or upper - lower <= EXACT * max(1.0, size)
    return 0.0 if closed else (upper - lower) / size


def evaluate(problem: Problem, weights: Array, certificate: Certificate) -> Bounds:
    """Recompute the bounds. Raise `CertificateError`, naming the claim, if a proof is malformed.

    Crossed bounds are refused too, unless the slack in the constraints explains them.
    """
    found = _proved(problem, weights, certificate)
    value, strain = found.value, _crossing(found)
    if problem.criterion is Criterion.MINIMAX_REGRET:
        value = max(value, _floor(problem))
    loss = value - found.value if value > found.value + _CROSSING else 0.0
    if strain or loss:
        # Whatever passes `Problem.breaches` is strictly feasible there, so nothing may cross.
        eased = _proved(problem.eased(10 * FEASIBILITY), weights, certificate)
        if loss and not loss <= min(eased.upper - found.upper, _MOST_STRAIN):
            raise CertificateError("The claim on worst_case is unproved: its rival does not win.")
        if _crossing(eased):
            raise CertificateError(
                "The claim on upper and the claim on lower cross: in normalised units the proofs "
                f"put the criterion above {max(found.lower, value):.6g} and below "
                f"{found.upper:.6g}."
            )
    return Bounds(min(found.lower, value), value, max(found.upper, value), max(strain, loss))


def leeway(problem: Problem, weights: Array, certificate: Certificate) -> tuple[float, float]:
    """Return how much each bound improves if the limits move by no more than a solver's error.

    That is nothing, unless almost no portfolio meets one. Its price then magnifies round-off, for
    which version 1 did not widen its bounds.
    """
    found = _proved(problem, weights, certificate)
    try:
        moved = _proved(problem.eased(-ACCURACY), weights, certificate)
    except CertificateError:
        return 0.0, 0.0
    gains = np.nan_to_num([moved.lower - found.lower, found.upper - moved.upper])
    below, above = gains.clip(0, _MOST_STRAIN)
    return float(below), float(above)


def _floor(problem: Problem) -> float:
    """A feasible portfolio is one of its rivals, unless those are given or have other limits."""
    return 0.0 if problem.rivals is None and problem.own is problem else -math.inf


def _crossing(found: Bounds) -> float:
    """The worst case found may be milder than the least regret, so ``lower`` may pass it."""
    least = max(found.lower, found.value)
    crossed = least - found.upper > _CROSSING * max(1.0, min(abs(least), abs(found.upper)))
    return least - found.upper if crossed else 0.0


def _proved(problem: Problem, weights: Array, certificate: Certificate) -> Bounds:
    """Return what each proof gives on its own, in whatever order they fall."""
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(_PORTFOLIOS, (problem.size,))
    shapes["point"] = problem.uncertainty.middle.shape

    def claim(name: str, proof: object, compute: Callable[[], float | None]) -> float:
        try:
            with np.errstate(all="ignore"):
                _require_sane(proof, shapes)
                number = float(compute() or 0.0)
            if math.isnan(number):
                raise ValueError("its proof does not give a number")
        except MISFITS as error:
            raise CertificateError(f"The claim on {name} is unproved: {error}.") from error
        return number

    optimum, guarantee, witness = certificate.optimum, certificate.guarantee, certificate.witness
    _require_parts(problem, certificate)
    claim("weights", (weights, certificate.slacks), lambda: _check(problem, weights, certificate))
    if not problem.is_regret:
        value = claim(
            "value", None, lambda: worst_score(problem, weights, certificate.slacks[0])[0]
        )
        best = math.inf
        if isinstance(optimum, Saddle):
            best = claim(
                "upper" if problem.reward else "lower", optimum, lambda: optimum.bound(problem)
            )
        if problem.reward:
            return Bounds(value, value, best)
        variance = max(0.0, -value)
        return Bounds(max(0.0, -best), variance, variance)

    assert witness is not None
    value = claim("value", witness, lambda: witness.bound(problem, weights))
    lower = floor = _floor(problem)
    if value < floor and problem.criterion is Criterion.MINIMAX_REGRET:
        # A rival who ties is charged the round-off in both scores, which a hedged ratio magnifies.
        low, high = score_range(problem, weights, *witness.parameters(problem))
        if -value <= 2 * (high - low) < math.inf:
            value = floor
    if problem.criterion is Criterion.MAX_REGRET:
        if -FLAT < value < floor and not any(problem.breaches(weights)):
            value = floor
        lower = value
    elif isinstance(optimum, PriorProof):
        lower = max(floor, claim("lower", optimum, lambda: optimum.bound(problem)))
    upper = math.inf
    if guarantee is not None:
        upper = claim("upper", guarantee, lambda: guarantee.bound(problem, weights))
    return Bounds(lower, value, upper)


def _require_parts(problem: Problem, certificate: Certificate) -> None:
    """Refuse a proof that the criterion has no use for, since a result would show it unchecked."""
    nothing, regret = type(None), problem.is_regret
    optima: dict[Criterion, type] = {
        Criterion.MINIMAX_REGRET: PriorProof,
        Criterion.MAX_REGRET: nothing,
    }
    for claim, proof, kinds in (
        ("prior", certificate.optimum, (nothing, optima.get(problem.criterion, Saddle))),
        ("upper", certificate.guarantee, (nothing, Guarantee if regret else nothing)),
        ("worst_case", certificate.witness, (Witness if regret else nothing,)),
    ):
        if not isinstance(proof, kinds):
            fault = "is missing" if proof is None else f"does not belong to {problem.criterion}"
            raise CertificateError(f"The claim on {claim} is unproved: its proof {fault}.")


def _require_sane(proof: object, shapes: dict[str, tuple[int, ...]]) -> None:
    """Refuse numbers out of range, and portfolios and points that would be broadcast."""
    parts: list[tuple[str, Any]] = [("", proof)]
    numbers, arrays = [0.0], []
    for name, part in parts:  # which grows, as records are opened
        if isinstance(part, np.ndarray):
            arrays.append(part)
            if shapes.get("point" if name.endswith("_point") else name, part.shape) != part.shape:
                raise ValueError(f"its proof's {name} has the wrong length")
        elif isinstance(part, (float, int, np.number)):
            numbers.append(float(part))
        elif isinstance(part, tuple):
            parts += [(name, item) for item in part]
        elif part is not None:
            parts += [item for item in vars(part).items() if item[1] is not None]
    if not np.abs(np.concatenate([numbers, *arrays], axis=None)).max() <= _LARGEST:
        raise ValueError("its proof has a number that is not finite, or is out of range")


def _check(problem: Problem, weights: Array, certificate: Certificate) -> None:
    """Refuse weights, and slacks, whose feasibility would be an artefact of the arithmetic."""
    within, own = problem.uncertainty, problem.own
    covariance = within.covariance_at(within.middle)
    for slack in certificate.slacks:
        if slack is not None:
            gross = np.sum((deviations(covariance) @ np.abs(slack.reshape(own.size, -1))) ** 2)
            if rounding(0, gross) > FLAT * max(1.0, float(weights @ weights)):
                raise ValueError("the slack in its variance is out of range")
    if problem.criterion is not Criterion.MAX_REGRET:
        require_checkable(own, weights, "the portfolio")
        risky = own.exposure(weights, covariance).any()
        if risky and relies_on_slack(own, weights, covariance) and not any(own.breaches(weights)):
            raise ValueError("the portfolio breaks a constraint by too much for so little risk")
