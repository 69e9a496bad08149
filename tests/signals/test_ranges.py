"""Ranges for the weights of signals, against the same vertices listed by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from bench.signals import read_signals
from rrcone.problem.sets import SignalRanges
from tests.signals.desks import desk, listed

UTILITY = rr.Utility(2.0)


@pytest.fixture
def unlisted(monkeypatch):
    monkeypatch.setattr(
        SignalRanges, "means", property(lambda _: pytest.fail("it lists the means"))
    )


def both(assets, signals, max_wrong=None, lower=0.0):
    scores, risk, mandate = desk(assets, signals)
    ends = lower, np.linspace(0.03, 0.06, signals)
    ranges = rr.Polytope.from_signals(scores, *ends, risk, max_wrong=max_wrong)
    return ranges, listed(scores, *ends, risk, max_wrong), mandate


def assert_agree(found, expected):
    assert found.status == "optimal"
    assert rr.verify(found).value == pytest.approx(expected.value, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("assets", [12, 110])
@pytest.mark.parametrize(
    "case", ["active", "return", "capped", "two wrong", "freer rival", "short"]
)
def test_regret_is_that_of_the_listed_vertices(assets, case, unlisted):
    ranges, cases, mandate = both(assets, 5, 2 if case == "two wrong" else None)
    objective = {
        "active": rr.Utility(2.0, benchmark=mandate.benchmark),
        "return": rr.MaxReturn(),
        "capped": rr.MaxReturn(0.09 / assets),
    }.get(case, UTILITY)
    mandate = {"short": rr.Constraints(lower=None), "capped": None}.get(case, mandate)
    options = {"rival_constraints": rr.Constraints(upper=0.2)} if case == "freer rival" else {}
    found = rr.minimax_regret(objective, ranges, mandate, **options)
    assert found.stats.method == "ranges"
    assert_agree(found, rr.minimax_regret(objective, cases, mandate, **options))
    held = np.full(assets, 1 / assets)
    assert_agree(*(rr.max_regret(held, objective, s, mandate, **options) for s in (ranges, cases)))


@pytest.mark.parametrize(
    "objective", [UTILITY, rr.MinVariance(-0.01), rr.MaxReturn(0.02)], ids=repr
)
def test_the_worst_case_lists_no_means(objective, unlisted):
    ranges, cases, _ = both(12, 4, 2)
    assert_agree(*(rr.worst_case(objective, within) for within in (ranges, cases)))


@pytest.mark.parametrize(
    ("objective", "options"),
    [
        (rr.Sharpe(-0.05), {}),
        (rr.MinVariance(-0.002), {}),
        (rr.MaxReturn(), {}),
        (UTILITY, {"rivals": np.eye(6)}),
        (rr.MaxReturn(), {"scaled": True}),
        (UTILITY, {"constraints": rr.Constraints(max_assets=2)}),
        (UTILITY, {"solver": "clarabel"}),
    ],
    ids=str,
)
def test_the_other_routes_serve_ranges(objective, options):
    ranges, cases, _ = both(6, 3, lower=0.02)
    found, expected = (rr.minimax_regret(objective, s, **options) for s in (ranges, cases))
    assert rr.verify(found).upper == pytest.approx(expected.upper, rel=1e-3, abs=1e-9)
    assert found.worst_case.signals == ("signal 1", "signal 2", "signal 3")


def test_the_mirror_the_frontier_and_the_ratio():
    ranges, cases, mandate = both(8, 3)
    assert rr.crosscheck(UTILITY, ranges, mandate).agree
    assert_agree(*(rr.worst_case(rr.Sharpe(-0.05), within) for within in (ranges, cases)))
    for point in rr.regret_frontier(UTILITY, ranges, mandate, points=4):
        assert_agree(point, rr.max_regret(point.weights, UTILITY, cases, mandate))


def test_most_vertices_are_not_solved_and_the_proof_covers_them(unlisted, tmp_path):
    ranges, _, mandate = both(120, 10)
    result = rr.minimax_regret(UTILITY, ranges, mandate)
    assert result.gap < 1e-5 and result.stats.details["vertices solved"] < 1024 / 3
    result.save(path := tmp_path / "result.json")
    assert "means" not in json.loads(path.read_text())["problem"]["uncertainty"]
    assert rr.verify(rr.load(path)).upper == pytest.approx(result.upper)
    evidence = result._evidence
    proof = replace(evidence.certificate.guarantee, fit=0 * evidence.certificate.guarantee.fit)
    forged = replace(evidence, certificate=replace(evidence.certificate, guarantee=proof))
    with pytest.raises(rr.CertificateError, match="upper"):
        rr.verify(replace(result, _evidence=forged))


@pytest.mark.parametrize("calls", [0, 3, 12, 25, 60])
def test_a_stopped_solve_is_still_proved(calls, unlisted):
    (ranges, _, mandate), seen = both(120, 8), []
    exact = rr.minimax_regret(UTILITY, ranges, mandate).value
    result = rr.minimax_regret(
        UTILITY, ranges, mandate, progress=lambda step: seen.append(step) or len(seen) > calls
    )
    assert rr.verify(result).lower - 1e-9 <= exact <= result.upper + 1e-9 < np.inf
    assert all(step.lower - 1e-9 <= exact <= step.upper + 1e-9 for step in seen)


def test_a_long_proof_is_given_up_when_time_is_out(monkeypatch):
    monkeypatch.setattr("rrcone.methods.engine.settings.BRIEF", 0)
    ranges, _, mandate = both(120, 9)
    result = rr.minimax_regret(UTILITY, ranges, mandate, time_limit=0)
    assert result.status == "time_limit" and rr.verify(result).upper == np.inf


def test_an_impossible_mandate_is_explained():
    ranges, _, _ = both(12, 3)
    with pytest.raises(rr.InfeasibleError):
        rr.minimax_regret(rr.MaxReturn(1e-6), ranges)


def test_the_references(shared, unlisted):
    for case in read_signals(shared / "cases/signals", shared / "cases/mandates"):
        if case.kind == "ranges":
            universe = case.universe()
            objective, models, mandate = replace(case, kind="models").problem(universe)
            upper = 2 / case.signals**0.5
            ranges = rr.Polytope.from_signals(models.means.T, 0, upper, models.covariances)
            result = rr.minimax_regret(objective, ranges, mandate)
            assert (result.lower, result.upper) == pytest.approx((case.lower, case.upper), rel=1e-5)
