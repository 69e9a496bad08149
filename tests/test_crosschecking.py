"""A crosscheck agrees on sound code, and fails when any one route is made unsound."""

import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import rrcone as rr
from rrcone import mirror, solvers
from rrcone.api import dispatch, routes
from rrcone.cones import Outcome
from tests.fusion_task import failing, optimiser_double

Q = np.array([[0.04, 0.01, 0.0], [0.01, 0.09, 0.02], [0.0, 0.02, 0.06]])
BALL = rr.Ellipsoid([0.08, 0.12, 0.10], np.diag([0.1, 0.15, 0.12]), Q)
PAIR = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], np.eye(2))


def names(check):
    return [route.name for route in check.routes]


def tamper_with_mirror(monkeypatch, change):
    honest = mirror.minimax_regret
    monkeypatch.setattr(mirror, "minimax_regret", lambda *a, **k: change(honest(*a, **k)))


def tamper_with_scs(monkeypatch, solve):
    honest = dispatch.solve

    def routed(problem, run, method):
        if run.solver == "scs":
            return solve(honest, problem, run)
        return honest(problem, run, method)

    monkeypatch.setattr(dispatch, "solve", routed)


def test_every_route_runs_and_agrees(monkeypatch):
    # The double reads Fusion's cones, not those that PICOS writes.
    monkeypatch.setattr(mirror, "minimax_regret", partial(mirror.minimax_regret, solver="cvxopt"))
    seen = []
    with optimiser_double():
        check = rr.crosscheck(rr.Utility(2), BALL, rr.Constraints(upper=0.6), progress=seen.append)
    assert names(check) == seen == ["mosek", "clarabel", "scs", "splitting", "mirror"]
    assert (check.disagreements, check.omitted) == ((), {})
    assert all(route.seconds > 0 and route.residual < 1e-7 for route in check.routes)
    check.require_agreement()
    assert names(pickle.loads(pickle.dumps(check))) == seen


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({}, 0.075),
        ({"scaled": True}, 0.5),
        ({"rivals": [[0.5, 0.5]]}, 0.0),
        ({"criterion": "worst-case"}, 0.075),
        ({"criterion": "nominal"}, 0.15),
    ],
)
def test_each_criterion(options, value):
    check = rr.crosscheck(rr.MaxReturn(), PAIR, **options)
    assert check.agree
    assert "mirror" in names(check)
    assert [route.value for route in check.routes] == [pytest.approx(value, abs=1e-6)] * len(
        check.routes
    )


def test_it_says_what_it_left_out():
    with failing(1008):
        joint = rr.Scenarios([[6, 6], [4, 1]], [np.eye(2), np.diag([9, 1])])
        check = rr.crosscheck(rr.Sharpe(), joint, criterion="worst-case")
    assert check.agree
    assert names(check) == ["clarabel", "scs"]
    assert "licen" in check.omitted["mosek"]
    assert "Ellipsoid" in check.omitted["splitting"]
    assert "no mirror" in check.omitted["mirror"]
    many = rr.Scenarios(np.random.default_rng(0).normal(size=(12, 300)), np.eye(300))
    assert "too large" in rr.crosscheck(rr.Utility(1), many).omitted["mirror"]


def test_units_too_small_for_the_mirror_are_no_disagreement():
    tiny = rr.Scenarios(PAIR.means, 1e-9 * np.array([np.diag([1, 2]), np.diag([3, 1])]))
    check = rr.crosscheck(rr.MinVariance(), tiny, scaled=True)
    assert check.agree
    assert "cannot tell from zero" in check.omitted["mirror"]


@pytest.mark.parametrize("factor", [0.999, 1.001])
def test_a_wrong_value_fails(monkeypatch, factor):
    tamper_with_mirror(monkeypatch, lambda answer: replace(answer, value=factor * answer.value))
    check = rr.crosscheck(rr.MaxReturn(), PAIR)
    assert not check.agree
    with pytest.raises(rr.CertificateError, match="by mirror"):
        check.require_agreement()


def test_a_valid_but_different_arrp_fails(monkeypatch):
    tamper_with_mirror(monkeypatch, lambda answer: replace(answer, value=1.01 * answer.value))
    assert "ARRP gives" in rr.crosscheck(rr.Utility(2), BALL).disagreements[0]


@pytest.mark.parametrize(
    ("objective", "limits", "weights", "residual"),
    [
        (rr.MaxReturn(), {}, [0.8, 0.3], 0.1),
        (rr.MaxReturn(), {}, [1.2, -0.2], 0.2),
        (rr.MaxReturn(), {"previous": [0.5, 0.5], "max_turnover": 0.7}, [1, 0], 0.3),
        (rr.MaxReturn(), {"lower": None, "max_leverage": 1.6}, [1.5, -0.5], 0.4),
        (rr.MaxReturn(0.64), {}, [1, 0], 0.2),
        (rr.MaxReturn(), {"benchmark": [0, 1], "max_tracking_error": 1}, [1, 0], 2**0.5 - 1),
    ],
)
def test_infeasible_weights_fail(monkeypatch, objective, limits, weights, residual):
    tamper_with_mirror(monkeypatch, lambda answer: replace(answer, weights=np.array(weights)))
    check = rr.crosscheck(objective, PAIR, rr.Constraints(**limits))
    assert check.routes[-1].residual == pytest.approx(residual)
    assert "break a constraint" in check.disagreements[0]


def test_a_back_end_that_solves_another_problem_fails(monkeypatch):
    tamper_with_scs(
        monkeypatch,
        lambda solve, problem, run: solve(replace(problem, objective=rr.Utility(2.2)), run),
    )
    assert "by scs" in rr.crosscheck(rr.Utility(2), PAIR).disagreements[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"outcome": Outcome.FAILED, "primal": {}}, "scs failed where"),
        ({"outcome": Outcome.INACCURATE, "residual": 0.1}, "not its own"),
        ({"primal": {"x": np.array([1.0, 0.0]), "gamma": np.array([9.0])}}, "but scs gives"),
    ],
)
def test_a_back_ends_fault_fails_though_polishing_mends_it(monkeypatch, change, words):
    honest = solvers.solve

    def faulty(program, solver, **options):
        return replace(honest(program, solver, **options), **change if solver == "scs" else {})

    monkeypatch.setattr(solvers, "solve", faulty)
    check = rr.crosscheck(rr.MaxReturn(), PAIR, criterion="nominal")
    assert words in check.disagreements[0]


def test_an_unproved_claim_fails(monkeypatch):
    tamper_with_scs(monkeypatch, lambda solve, *arguments: replace(solve(*arguments), upper=0.0))
    (fault,) = rr.crosscheck(rr.MaxReturn(), PAIR).disagreements
    assert "scs failed" in fault and "claim on upper" in fault


def test_a_needlessly_wide_bracket_fails(monkeypatch):
    loose = {"lower": 0.0, "gap": 1.0, "status": rr.Status.BOUNDED}
    tamper_with_scs(monkeypatch, lambda solve, *arguments: replace(solve(*arguments), **loose))
    assert "scs left a gap" in rr.crosscheck(rr.MaxReturn(), PAIR).disagreements[0]


def test_one_route_is_not_agreement(monkeypatch):
    clarabel = solvers.available()[1:2]
    monkeypatch.setattr(solvers, "available", lambda: clarabel)
    monkeypatch.setattr(routes, "_suits_mirror", lambda _: False)
    assert "nothing was compared" in rr.crosscheck(rr.MaxReturn(), PAIR).disagreements[0]


@pytest.mark.parametrize(
    ("error", "objective", "options"),
    [
        (rr.InfeasibleError, rr.MinVariance(9), {}),
        (rr.InputError, rr.MaxReturn(), {"criterion": "best"}),
        (rr.InputError, rr.MaxReturn(), {"tolerance": -1}),
        (rr.InputError, rr.MaxReturn(), {"progress": 1}),
    ],
)
def test_a_bad_problem_raises_its_own_error(error, objective, options):
    with pytest.raises(error):
        rr.crosscheck(objective, PAIR, **options)
