"""Malformed arguments get an error that names the cause."""

import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest

import rrcone as rr

MEAN, Q = [0.1, 0.2], np.eye(2)
BALL = rr.Ellipsoid(MEAN, 0.1 * Q, Q, assets=["a", "b"])


def solve(constraints=None, within=BALL, **options):
    return rr.minimax_regret(rr.Utility(1), within, constraints, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rr.Utility(-1), "risk_aversion"),
        (lambda: rr.Utility("2"), "risk_aversion"),
        (lambda: rr.MaxReturn(np.nan), "max_variance"),
        (lambda: rr.Ellipsoid(MEAN, np.eye(3), Q), "2 rows"),
        (lambda: rr.Ellipsoid(MEAN, Q, [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: rr.Scenarios([MEAN] * 3, [Q] * 2), "3 scenarios but 2 covariances"),
        (lambda: rr.Box([0.2, 0.2], [0.1, 0.3], Q), "asset 0"),
        (lambda: rr.Group(["a"]), "limits nothing"),
        (lambda: rr.Constraints(costs=0.01), "previous"),
        (lambda: rr.Constraints(max_tracking_error=0.01), "benchmark"),
        (lambda: rr.Constraints(equalities=([[1, 1]], [1, 2])), "needs 1 finite"),
        (lambda: solve(rr.Constraints(upper={"c": 0.5})), "c"),
        (lambda: solve(rr.Constraints(upper=[0.5] * 3)), "upper"),
        (lambda: solve(within=Q), "uncertainty must be"),
        (lambda: solve(method="fast"), "'splitting'"),
        (lambda: solve(solver="gurobi"), "'clarabel'"),
        (lambda: solve(samples=10), "samples belongs"),
        (lambda: solve(time_limit=-1), "time_limit"),
        (lambda: solve(warm_start=[0.5, 0.5]), "earlier Result"),
        (lambda: solve(within=rr.Scenarios([MEAN], Q), method="arrp"), "leave method out"),
    ],
)
def test_the_error_names_the_cause_and_survives_pickle(call, message):
    with pytest.raises(rr.InputError, match=message) as caught:
        call()
    assert isinstance(caught.value, ValueError)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_set_is_frozen_and_keeps_its_own_copy():
    mean = np.array(MEAN)
    within = rr.Ellipsoid(mean, Q, Q)
    mean[0] = 9
    assert list(within.center) == MEAN
    with pytest.raises(FrozenInstanceError):
        within.center = mean
    with pytest.raises(ValueError, match="read-only"):
        within.center[0] = 9


def test_labelled_constraints_and_weights_go_by_label():
    cap = pd.Series({"b": 0.25, "a": 1.0})
    assert solve(rr.Constraints(upper=cap)).to_series()["b"] == pytest.approx(0.25, abs=0.02)
    by_label = rr.max_regret({"b": 0.3, "a": 0.7}, rr.Utility(1), BALL)
    assert by_label.upper == rr.max_regret([0.7, 0.3], rr.Utility(1), BALL).upper
