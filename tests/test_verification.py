"""A change that leaves a claim unproved must fail verification, and name the claim."""

import json
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

import rrcone as rr
from rrcone import solvers
from rrcone.certificate.prior import Witness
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


def test_each_tampered_file_is_refused(shared):
    paths = sorted((shared / "cases" / "tampered").glob("*.json"))
    assert len(paths) >= 11
    for path in paths:
        with pytest.raises(rr.CertificateError):
            rr.verify(rr.load(path))


def test_crossed_bounds_are_an_error(monkeypatch):
    result = solved("audit")
    monkeypatch.setattr(type(result._evidence.certificate.guarantee), "bound", lambda *_: 0.0)
    with pytest.raises(rr.CertificateError, match="cross"):
        rr.verify(result)


def test_multipliers_that_cancel_widen_the_bound():
    halves = [rr.Group([0, 1], upper=0.5), rr.Group([2, 3], upper=0.5)]
    result = rr.nominal(rr.MaxReturn(), [0.1, 0, 0.1, 0], np.eye(4), rr.Constraints(groups=halves))
    saddle = result._evidence.certificate.optimum
    for size in 10.0 ** np.arange(10, 25):
        dual = replace(saddle.dual, multipliers=np.array([-size, size, size]))
        forged = with_certificate(result, optimum=replace(saddle, dual=dual))
        loose = replace(forged, upper=np.inf, gap=np.inf, status=rr.Status.BOUNDED)
        assert rr.verify(loose).upper > 0.1


def test_a_speck_of_a_forbidden_position_earns_no_sharpe_ratio():
    """Both risky assets must be held alike, so the best ratio is 0.02/√0.08, not 0.06/0.2."""
    within = rr.Scenarios([[0.08, -0.02, 0.02]], np.diag([0.04, 0.04, 0.0]))
    alike = rr.Constraints(equalities=([[1, -1, 0]], [0]))
    problem = rr.max_regret([0.5, 0.5, 0], rr.Sharpe(0.02), within, alike)._evidence.problem
    speck = Witness(np.ones(1), np.array([3e-8, 2.1e-8, 1 - 5.1e-8]))
    assert speck.bound(problem.normalised(), problem.held) <= 0


def test_units_and_a_gap_that_the_bounds_do_not_give_are_refused(tmp_path):
    result = solved("ellipsoid")
    with pytest.raises(rr.CertificateError, match="claim on gap fails"):
        rr.verify(replace(result, lower=0.0))
    result.save(path := tmp_path / "result.json")
    document = json.loads(path.read_text())
    document["units"]["returns"] *= 1.001
    path.write_text(json.dumps(document))
    with pytest.raises(rr.CertificateError, match="claim on units fails"):
        rr.verify(rr.load(path))
