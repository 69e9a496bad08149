"""A change that leaves a claim unproved must fail verification, and name the claim."""

from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

import rrcone as rr
from rrcone import solvers
from rrcone.solvers.qp import ActiveSetQP
from tests.saved import SOLVES, solved

each_result = pytest.mark.parametrize("name", SOLVES)


def with_certificate(result, **changes):
    certificate = replace(result._evidence.certificate, **changes)
    return replace(result, _evidence=replace(result._evidence, certificate=certificate))


def damaged(record, factor):
    """Scale every number in a proof."""
    if is_dataclass(record):
        parts = {field.name: getattr(record, field.name) for field in fields(record)}
        return replace(record, **{name: damaged(part, factor) for name, part in parts.items()})
    if isinstance(record, tuple):
        return tuple(damaged(part, factor) for part in record)
    return record * factor if np.asarray(record).dtype == float else record


@each_result
def test_verification_repeats_the_claims_and_uses_no_solver(name, monkeypatch):
    result = solved(name)
    monkeypatch.delattr(solvers, "solve")
    monkeypatch.delattr(ActiveSetQP, "solve")
    report = rr.verify(result)
    assert (report.lower, report.value, report.upper) == (result.lower, result.value, result.upper)
    assert ("prior" in report.claims) == (result.criterion == "minimax_regret")


@each_result
@pytest.mark.parametrize(("claim", "sign"), [("lower", 1), ("upper", -1), ("value", 1)])
def test_a_flattering_number_is_named(name, claim, sign):
    result = solved(name)
    forged = replace(result, **{claim: getattr(result, claim) + sign * 1e-6 * abs(result.value)})
    with pytest.raises(rr.CertificateError, match=f"claim on {claim} fails"):
        rr.verify(forged)


@each_result
def test_changed_weights_are_caught(name):
    result = solved(name)
    moved = result.weights + np.r_[0.01, np.zeros(len(result.weights) - 2), -0.01]
    with pytest.raises(rr.CertificateError, match=r"claim on (weights|value|upper)"):
        rr.verify(replace(result, weights=moved))
    if result.criterion != "max_regret":
        with pytest.raises(rr.CertificateError, match="claim on weights fails: they break"):
            rr.verify(replace(result, weights=result.weights * 1.01))


@each_result
@pytest.mark.parametrize("factor", [0.7, np.nan])
def test_changed_multipliers_are_caught(name, factor):
    result = solved(name)
    certificate = result._evidence.certificate
    regret = result.criterion.endswith("regret")
    for part, claim in (("optimum", "lower" if regret else "upper"), ("guarantee", "upper")):
        proof = getattr(certificate, part)
        if proof is not None and fields(proof) and proof.kind != "closed-form":
            with pytest.raises(rr.CertificateError, match=f"claim on {claim}"):
                rr.verify(with_certificate(result, **{part: damaged(proof, factor)}))


def test_a_proof_for_another_problem_proves_nothing():
    for name in ("ellipsoid", "scenarios", "scaled", "corners"):
        for other in SOLVES.keys() - {name}:
            guarantee = solved(other)._evidence.certificate.guarantee
            try:
                upper = rr.verify(
                    replace(
                        with_certificate(solved(name), guarantee=guarantee),
                        upper=np.inf,
                        gap=np.inf,
                        status=rr.Status.BOUNDED,
                    )
                ).upper
            except rr.CertificateError:
                continue
            assert upper > solved(name).value


def test_the_status_and_the_story_are_checked_too():
    result = solved("ellipsoid")
    worst = replace(result.worst_case, mean=result.worst_case.mean + 0.01)
    prior = replace(result.prior, probabilities=result.prior.probabilities[::-1])
    for claim, changes in {
        "status": {"status": rr.Status.OPTIMAL, "tolerance": result.gap / 10},
        "worst_case": {"worst_case": worst},
        "prior": {"prior": prior},
        "criterion": {"criterion": "nominal"},
    }.items():
        with pytest.raises(rr.CertificateError, match=f"claim on {claim} fails"):
            rr.verify(replace(result, **changes))
    with pytest.raises(rr.InputError, match=r"rrcone\.load"):
        rr.verify("result.json")
