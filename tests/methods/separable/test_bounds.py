"""The separable bracket against values that are known some other way."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from bench.mandates import Desk, read_desks
from rrcone import mirror

MEAN = np.array([0.02, 0.07, 0.09, 0.05, 0.11])
LOADINGS = np.array([[0.0, 0.0], [0.15, 0.05], [0.2, -0.08], [0.1, 0.1], [0.25, 0.0]])
RISK = rr.FactorCovariance(LOADINGS, [0.0, 0.03, 0.05, 0.02, 0.08])  # the first asset is cash
STOCKS = rr.FactorCovariance(LOADINGS, [0.01, 0.03, 0.05, 0.02, 0.08])
ERRORS, INDEX = np.array([0.0, 0.04, 0.05, 0.0, 0.06]), np.array([0.1, 0.3, 0.2, 0.25, 0.15])
HELD = np.array([0.2, 0.2, 0.1, 0.4, 0.1])
UTILITY = rr.Utility(2.0)
TRADING = {"previous": HELD, "max_turnover": 0.5, "costs": 0.004}
TRACKING = {"benchmark": INDEX, "max_tracking_error": 0.05}
PROBLEMS = {
    "rows": (
        UTILITY,
        {
            "equalities": ([[1, -1, 0, 0, 0]] * 2, [0.1] * 2),
            "inequalities": ([[0, 1, 2, 0, 3]], [1]),
        },
    ),
    "two kinks": (UTILITY, {"lower": -0.3, "max_leverage": 1.2} | TRADING),
    "two balls": (rr.MaxReturn(0.025), TRACKING),
    "linear": (rr.MaxReturn(), {"upper": 0.4, "previous": HELD, "costs": 0.01}),
    "no budget": (
        UTILITY,
        {"budget": None, "upper": [0.5, 0.5, 0.5, 0.2, 0.5], "lower": [0, 0, 0, 0.2, 0]},
    ),
    "no bounds": (UTILITY, {"lower": None} | TRACKING),
    "active": (
        rr.Utility(3.0, benchmark=INDEX),
        {"lower": -0.1, "max_leverage": 1.1} | TRADING | TRACKING,
    ),
}


def separable(*problem, **options):
    result = rr.minimax_regret(*problem, method="separable", **options)
    rr.verify(result)
    assert result.stats.method == "separable"
    return result


def contains(result, value):
    return result.lower - 1e-7 <= value <= result.upper + 1e-7


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_box_and_a_segment_contain_the_value_at_their_corners(name):
    objective, constraints = PROBLEMS[name][0], rr.Constraints(**PROBLEMS[name][1])
    corners = np.unique(MEAN + ERRORS * list(itertools.product((-1, 1), repeat=5)), axis=0)
    axis = ERRORS * (np.arange(5) == 4)
    for within, means in (
        (rr.Box(MEAN - ERRORS, MEAN + ERRORS, RISK), corners),
        (rr.Ellipsoid(MEAN, np.diag(axis), np.asarray(RISK)), [MEAN - axis, MEAN + axis]),
    ):
        scenarios = rr.Scenarios(means, np.asarray(RISK))
        result = separable(objective, within, constraints)
        least = rr.minimax_regret(objective, scenarios, constraints).value
        assert contains(result, least)
        assert least / 1.1 < result.lower <= result.upper < 3 * least
        audit = rr.max_regret(HELD, objective, within, constraints, method="separable")
        worst = rr.max_regret(HELD, objective, scenarios, constraints).value
        assert contains(audit, worst)
        assert audit.lower == pytest.approx(worst, rel=1e-3)


def test_without_inequalities_it_is_the_closed_form():
    # With MMᵀ = κ²Q, a move of risk s gains κs − λs², and so at most κ²/4λ.
    ellipsoid = rr.Ellipsoid.from_errors(MEAN, STOCKS, years=4, radius=1)
    result = separable(UTILITY, ellipsoid, rr.Constraints(lower=None))
    assert contains(result, 0.25 / 8)
    assert result.gap < 2e-3


@pytest.mark.parametrize(
    ("name", "within"),
    [
        ("two kinks", rr.Ellipsoid.from_errors(MEAN, STOCKS, errors=ERRORS + 0.01, radius=2)),
        ("two balls", rr.Ellipsoid.from_errors(MEAN, STOCKS, years=5, radius=2)),
        ("active", rr.Box(MEAN - ERRORS, MEAN + ERRORS, STOCKS)),
    ],
)
def test_the_tuned_path_the_cone_program_and_the_mirror_agree(name, within):
    objective, terms = PROBLEMS[name]
    # The mirror derives fewer bounds, so these are stated.
    problem = (
        objective,
        within,
        rr.Constraints(**terms | {"lower": HELD - 0.2, "upper": HELD + 0.2}),
    )
    expected = mirror.minimax_regret(*problem, method="separable").value
    assert separable(*problem).upper == pytest.approx(expected, rel=1e-4)
    named = separable(*problem, solver="clarabel")
    assert named.upper == pytest.approx(expected, rel=1e-4)
    assert named.stats.sources["upper"] == "clarabel"


@pytest.mark.parametrize("shape", ["diag", "full"])
def test_a_dense_factor_model_gets_the_bound_of_its_factors(shape):
    desk = Desk(40, "active", shape, factors=2)
    factored, dense = (separable(*desk.problem(dense=d), tolerance=1) for d in (False, True))
    assert dense.upper == pytest.approx(factored.upper, rel=1e-3)


def test_a_shrunk_covariance_is_split_nearly_as_well_as_by_its_own_diagonal():
    rng = np.random.default_rng(0)
    returns, mean = rng.normal(0, 0.04, (40, 30)), rng.normal(0.07, 0.03, 30)
    risk = rr.FactorCovariance(returns.T, np.full(30, 0.03))
    given, found = (
        separable(
            UTILITY, rr.Box(mean - 0.03, mean + 0.03, q), rr.Constraints(upper=0.1), tolerance=1
        )
        for q in (risk, np.asarray(risk))
    )
    assert found.upper <= given.upper * 1.001


@pytest.mark.parametrize("risk", [STOCKS, np.asarray(STOCKS)], ids=["factored", "dense"])
def test_any_other_ellipsoid_is_enclosed(risk):
    view = rr.View([0, 1, -1, 0, 0], 0.03, 0.02)
    mixed = np.random.default_rng(0).normal(0, 0.03, (5, 3))
    for within in (rr.Ellipsoid.from_views(risk, INDEX, [view]), rr.Ellipsoid(MEAN, mixed, risk)):
        problem = UTILITY, within, rr.Constraints(**TRACKING)
        result, other = separable(*problem), rr.minimax_regret(*problem, method="arrp")
        assert max(result.lower, other.lower) <= min(result.upper, other.upper) + 1e-8
        assert result.upper < 2 * other.upper


def test_the_weights_sit_exactly_on_their_bounds_and_holdings():
    objective, within, constraints = Desk(150, "turnover", factors=3).problem()
    weights = separable(objective, within, constraints, tolerance=1).weights
    for distance in (weights, np.abs(weights - constraints.previous)):
        assert (distance == 0).any()
        assert not ((distance > 0) & (distance < 1e-8)).any()


def test_an_impossible_tracking_limit_is_named():
    objective, within, constraints = Desk(60, "active", factors=2).problem()
    with pytest.raises(rr.InfeasibleError, match="max_tracking_error"):
        separable(
            objective, within, replace(constraints, max_turnover=0.01, max_tracking_error=1e-4)
        )


@pytest.mark.parametrize("index", [5, 12, 22, 28, 30])
def test_reference_brackets(shared, index):
    desk = read_desks(shared / "cases/mandates")[index]
    gap = 1 - desk.lower / desk.upper
    result = separable(*desk.problem(), tolerance=gap)
    assert result.gap <= gap
    assert result.upper == pytest.approx(desk.upper, rel=1e-3)
