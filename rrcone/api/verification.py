"""Rechecking a result from its certificate, with no solver."""

import math
from dataclasses import dataclass, fields

import numpy as np

from rrcone.api.postsolve import prior_of, worst_case_of
from rrcone.api.result import Prior, Result, Status, WorstCase
from rrcone.certificate.check import evaluate, relative_gap
from rrcone.errors import CertificateError, InputError
from rrcone.problem.covariance import is_factored


@dataclass(frozen=True)
class Verification:
    """The numbers that a certificate proves, and the claims that were checked against them."""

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
        return _verify(result)
    except (ValueError, TypeError, IndexError, AttributeError) as error:
        raise CertificateError(f"The certificate does not fit its problem: {error}") from error


def _verify(result: Result) -> Verification:
    evidence, weights = result._evidence, np.asarray(result.weights, dtype=float)
    problem, certificate = evidence.problem.normalised(evidence.units), evidence.certificate
    if weights.shape != (problem.size,) or not np.isfinite(weights).all():
        raise CertificateError(f"The claim on weights fails: they are not {problem.size} numbers.")
    weights = problem.inward(weights)
    bounds, unit = evaluate(problem, weights, certificate), problem.value_unit
    lower, value, upper = bounds.lower * unit, bounds.value * unit, bounds.upper * unit
    gap = relative_gap(bounds.lower, bounds.upper)
    # Another machine's BLAS rounds differently.
    noise = 1e-11 * unit + (1e-9 * abs(value) if math.isfinite(value) else 0.0)
    gap_noise = 1e-9 + 1e-11 / max(abs(bounds.value), 1e-8)
    held = problem.criterion == "max_regret"
    broken = "" if held else ", ".join(problem.own.breaches(weights, slacks=certificate.slacks))
    claims = {
        "criterion": (
            (result.criterion, result.assets) == (problem.criterion, problem.assets),
            "the criterion or the assets are not the problem's",
        ),
        "weights": (not broken, f"they break {broken}"),
        "lower": (result.lower <= lower + noise, f"{result.lower!r} is claimed, {lower!r} proved"),
        "upper": (result.upper >= upper - noise, f"{result.upper!r} is claimed, {upper!r} proved"),
        "value": (
            math.isclose(result.value, value, rel_tol=0, abs_tol=noise),
            f"{result.value!r} is claimed, but the weights give {value!r}",
        ),
        "gap": (result.gap >= gap - gap_noise, f"{result.gap:.3g} is claimed, {gap:.3g} proved"),
        "status": (
            result.status != Status.OPTIMAL or gap <= result.tolerance + gap_noise,
            f"a gap of {gap:.3g} is not within the tolerance of {result.tolerance:g}",
        ),
        "worst_case": (
            _same(result.worst_case, worst_case_of(evidence, problem, weights, result.value)),
            "it is not the certificate's",
        ),
        "prior": (_same(result.prior, prior_of(evidence)), "it is not the certificate's"),
    }
    if faults := [
        f"The claim on {name} fails: {why}." for name, (ok, why) in claims.items() if not ok
    ]:
        raise CertificateError(" ".join(faults))
    made = tuple(name for name in claims if getattr(result, name) is not None)
    return Verification(lower, value, upper, gap, made)


def _same(stated: WorstCase | Prior | None, proved: WorstCase | Prior | None) -> bool:
    if stated is None or proved is None:
        return stated is proved
    names = [field.name.replace("covariances", "_distinct_covariances") for field in fields(proved)]
    for ours, theirs in ((getattr(stated, name), getattr(proved, name)) for name in names):
        if ours is None or theirs is None or is_factored(theirs):
            if ours is not theirs:
                return False
        elif not np.allclose(
            ours, theirs, rtol=0, atol=1e-8 * np.nan_to_num(np.abs(theirs).max(), posinf=0)
        ):
            return False
    return True
