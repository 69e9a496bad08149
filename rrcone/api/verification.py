"""Rechecking a result from its certificate, with no solver."""

import math
from dataclasses import astuple, dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from rrcone.api.cases import prior_of, worst_case_of
from rrcone.api.result import Evidence, Result, Status
from rrcone.base.tolerances import AS_READ, EXACT, FEASIBILITY, FLAT
from rrcone.certificate.check import MISFITS, evaluate, leeway, relative_gap
from rrcone.errors import CertificateError, InfeasibleError, InputError
from rrcone.problem.covariance import agree, is_factored
from rrcone.problem.required import Required

# With more assets than this, the room for round-off grows in proportion.
_ROUNDING_ASSETS = 100


@dataclass(frozen=True)
class Verification:
    """The numbers that a certificate proves, and the claims that were checked against them.

    Attributes
    ----------
    lower, value, upper, gap
        As in a `Result`, but derived from the certificate.
    claims
        What was checked, in words.
    """

    lower: float
    value: float
    upper: float
    gap: float
    claims: tuple[str, ...]


def verify(result: Result) -> Verification:
    """Recompute a result's bounds in NumPy, and check every claim that it makes.

    Raises
    ------
    CertificateError
        Naming each claim that the certificate does not prove.

    Examples
    --------
    >>> import rrcone as rr
    >>> result = rr.nominal(rr.MinVariance(), [0.1, 0.2], [[1, 0], [0, 3]])
    >>> round(rr.verify(result).lower, 6)
    0.75
    """
    if not isinstance(result, Result):
        raise InputError(
            f"verify takes a Result, not {type(result).__name__}. Use rrcone.load first."
        )
    try:
        with np.errstate(all="ignore"):
            return _verify(result)
    except (InfeasibleError, *MISFITS) as error:
        raise CertificateError(f"The certificate does not fit its problem: {error}") from error


def _verify(result: Result) -> Verification:
    posed, certificate = result._evidence.problem, result._evidence.certificate
    problem, weights = posed.normalised(), np.asarray(result.weights, dtype=float)
    evidence = Evidence(posed, problem.units, certificate)
    if not np.allclose(astuple(result._evidence.units), astuple(problem.units), AS_READ, 0):
        raise CertificateError("The claim on units fails: they are not the problem's own.")
    if weights.shape != (problem.size,) or not np.isfinite(weights).all():
        raise CertificateError(f"The claim on weights fails: they are not {problem.size} numbers.")
    required = None if posed.held is not None else Required.of(posed)
    if required and required.earned(weights) < required.rate - FEASIBILITY:
        raise CertificateError(f"The claim on weights fails: they break {required.name}.")
    weights, held = problem.inward(weights), problem.criterion == "max_regret"
    if not held and (broken := ", ".join(problem.own.breaches(weights, slacks=certificate.slacks))):
        raise CertificateError(f"The claim on weights fails: they break {broken}.")
    bounds, unit = evaluate(problem, weights, certificate), problem.value_unit
    lower, value, upper = bounds.lower * unit, bounds.value * unit, bounds.upper * unit

    def noise(number: float) -> float:
        """Another machine rounds differently, and version 1 did not widen its bounds."""
        size = abs(number) if math.isfinite(number) else 0.0
        return FLAT * max(1.0, problem.size / _ROUNDING_ASSETS) * (unit + size)

    most, least = lower + noise(lower), upper - noise(upper)
    if result.lower > most or result.upper < least:
        below, above = leeway(problem, weights, certificate)
        most, least = most + below * unit, least - above * unit
    gap, worst = relative_gap(result.lower / unit, result.upper / unit), result.worst_case
    shown = worst_case_of(
        evidence, problem, weights, result.value, worst.scenario if worst else None
    )
    if shown and worst and worst.ties == (worst.scenario,) and not shown.names:
        shown = replace(shown, ties=worst.ties)  # all that version 1 says
    claims = {
        "criterion": (
            (result.criterion, result.assets) == (problem.criterion, problem.assets),
            "the criterion or the assets are not the problem's",
        ),
        "lower": (
            result.lower <= min(most, result.value),
            f"{result.lower!r} is claimed, {lower!r} proved",
        ),
        "upper": (
            result.upper >= max(least, result.value),
            f"{result.upper!r} is claimed, {upper!r} proved",
        ),
        "value": (
            math.isclose(result.value, value, rel_tol=0, abs_tol=noise(value)),
            f"{result.value!r} is claimed, but the weights give {value!r}",
        ),
        "gap": (result.gap >= gap - EXACT, f"{result.gap:.3g} is claimed, {gap:.3g} proved"),
        "status": (
            0 <= result.tolerance < math.inf
            and (result.status != Status.OPTIMAL or result.gap <= result.tolerance),
            f"a gap of {gap:.3g} is not within the tolerance of {result.tolerance:g}",
        ),
        "worst_case": (_same(worst, shown), "it is not the certificate's"),
        "prior": (_same(result.prior, prior_of(evidence)), "it is not the certificate's"),
    }
    if faults := [
        f"The claim on {name} fails: {why}." for name, (ok, why) in claims.items() if not ok
    ]:
        raise CertificateError(" ".join(faults))
    made = tuple(name for name in ("weights", *claims) if getattr(result, name) is not None)
    return Verification(lower, value, upper, relative_gap(bounds.lower, bounds.upper), made)


def _same(stated: Any, proved: Any) -> bool:
    """Compare two records, down to arrays that may differ by round-off."""
    if stated is proved or stated is None or proved is None:
        return stated is proved
    if is_factored(stated) or is_factored(proved):
        return agree(stated, proved)
    if is_dataclass(proved):
        names = (f.name.replace("covariances", "_distinct_covariances") for f in fields(proved))
        return all(_same(getattr(stated, name), getattr(proved, name)) for name in names)
    if isinstance(proved, np.ndarray):
        room = FLAT * np.abs(proved).max()
        return np.shape(stated) == proved.shape and np.allclose(stated, proved, 0, room)
    if isinstance(proved, float):
        return math.isclose(stated, proved, rel_tol=EXACT)
    return bool(stated == proved)
