"""A required return and a grid, against brute force on three assets."""

import json

import numpy as np
import pytest

import rrcone as rr
from rrcone import report
from rrcone.report import goals, summary

MEANS = np.array([[0.11, 0.05, 0.03], [0.06, 0.08, 0.025], [0.09, 0.04, 0.04]])
RISK = np.array([[0.04, 0.006, 0.0], [0.006, 0.0144, 0.001], [0.0, 0.001, 0.0025]])
SET, GOAL = rr.Scenarios(MEANS, RISK), rr.Utility(2.0)


def simplex(steps):
    pairs = [(i, j) for i in range(steps + 1) for j in range(steps + 1 - i)]
    return np.array([(i, j, steps - i - j) for i, j in pairs]) / steps


FINE = simplex(400)
COARSE = 0.1 / 400  # a step of that grid, times the steepest slope of utility


def variance(x):
    return np.vecdot(x @ RISK, x)


def earned(x, basis="compound"):
    growth = 1 + x @ MEANS.mean(axis=0)
    return (growth**2 / np.sqrt(growth**2 + variance(x)) if basis == "compound" else growth) - 1


def utilities(x):
    return x @ MEANS.T - 2 * variance(x)[:, None]


def regret(x):
    return (utilities(FINE).max(axis=0) - utilities(x)).max(axis=1)


@pytest.mark.parametrize(("basis", "rate"), [("compound", 0.064), ("arithmetic", 0.072)])
def test_the_required_return_binds_the_portfolio_alone(basis, rate, tmp_path):
    result = rr.minimax_regret(GOAL, SET, min_return=rate, return_basis=basis)
    least = regret(FINE[earned(FINE, basis) >= rate]).min()
    assert rate - 1e-9 <= earned(result.weights, basis) < rate + 1e-6
    assert least - COARSE < result.lower <= result.upper <= least + 1e-6
    assert result.stats.details["unrequired_value"] == pytest.approx(regret(FINE).min(), abs=1e-4)
    (limit,) = (each for each in result.binding if each.name == "min_return")
    eased = rr.minimax_regret(GOAL, SET, min_return=rate - 1e-5, return_basis=basis)
    assert limit.price == pytest.approx((result.value - eased.value) / 1e-5, rel=0.02)
    result.save(tmp_path / "result.json")
    assert rr.verify(rr.load(tmp_path / "result.json")).gap < 1e-3


@pytest.mark.parametrize("rate", [None, 0.053])
def test_a_limit_with_the_name_of_the_required_return_stays_the_users(rate, tmp_path):
    name, path = "required compound return", tmp_path / "result.json"
    limits = rr.Constraints(linear=[rr.Linear([0, 0, 1], lower=0.5, name=name)])
    rr.nominal(GOAL, MEANS.mean(axis=0), RISK, limits, min_return=rate).save(path)
    result = rr.load(path)
    allowed = FINE[(FINE[:, 2] >= 0.5) & (earned(FINE) >= (rate or -1))]
    assert rr.verify(result).upper == pytest.approx(
        utilities(allowed).mean(axis=1).max(), abs=COARSE
    )
    expected = [("min_return", rate)] * bool(rate) + [(name, 0.5)]
    assert [(each.name, each.limit) for each in result.binding] == expected
    found = report.compare(result, baselines=(), frontier=False)
    assert f"the minimum of {name}" in summary.binding(found)
    assert len(goals.sentences(found)) == bool(rate)
    saved = json.loads(path.read_text())
    for basis, rows in (("real", [1]), ("compound", []), ("compound", [99]), ("compound", [2, 1])):
        saved["problem"]["constraints"]["required"] = {"basis": basis, "rows": rows}
        path.write_text(json.dumps(saved))
        with pytest.raises(rr.InputError, match="required return is malformed"):
            rr.load(path)


def test_the_other_criteria_the_baselines_and_the_frontier_meet_it():
    result = rr.worst_case(GOAL, SET, min_return=0.062)
    best = utilities(FINE[earned(FINE) >= 0.062]).min(axis=1).max()
    assert best <= result.upper < best + COARSE
    found = report.compare(result, frontier=False)
    for each in found.portfolios:
        assert (earned(each.weights) >= 0.062) == (each.name != "equal weight") == (not each.breaks)
        assert each.regret[1] == pytest.approx(regret(each.weights[None])[0], abs=1e-6)
    points = rr.regret_frontier(GOAL, SET, points=3, min_return=0.062)
    assert [earned(point.weights) >= 0.062 for point in points] == [True] * 3


def test_the_rival_of_a_worst_case_portfolio_may_hold_any_number_of_assets():
    result = rr.worst_case(GOAL, SET, rr.Constraints(max_assets=1))
    own, least = report.compare(result, baselines=["minimax regret"], frontier=False).portfolios
    assert own.regret[1] == pytest.approx(regret(own.weights[None])[0], abs=1e-6)
    assert least.regret[1] == pytest.approx(regret(np.eye(3)).min(), abs=1e-6)


@pytest.mark.parametrize("basis", ["compound", "arithmetic"])
@pytest.mark.parametrize("cap", [None, 0.01])
def test_a_return_out_of_reach_names_the_most(basis, cap):
    with pytest.raises(rr.InfeasibleError, match=f"is (.*)% {basis}. Lower") as caught:
        rr.minimax_regret(rr.MaxReturn(cap), SET, min_return=0.2, return_basis=basis)
    most = float(str(caught.value).split(" is ")[-1].split("%")[0]) / 100
    assert most == pytest.approx(earned(FINE[variance(FINE) <= (cap or 1)], basis).max(), abs=2e-4)


def test_a_stopped_solve_still_earns_the_return():
    result = rr.minimax_regret(GOAL, SET, min_return=0.064, progress=lambda _: True)
    assert earned(result.weights) >= 0.064
    assert rr.verify(result).upper >= regret(result.weights[None])[0] - 1e-6


@pytest.mark.parametrize("rate", [None, 0.063])
def test_the_grid_has_the_least_regret_of_all_its_points(rate, tmp_path):
    result = rr.minimax_regret(GOAL, SET, min_return=rate, round_to=0.05)
    points = simplex(20)[earned(simplex(20)) >= (rate or -1)]
    assert result.weights == pytest.approx(points[regret(points).argmin()], abs=1e-12)
    assert result.upper == pytest.approx(regret(points).min(), abs=1e-6)
    assert result.lower <= regret(FINE[earned(FINE) >= (rate or -1)]).min() + 1e-6
    result.save(tmp_path / "result.json")
    assert rr.verify(rr.load(tmp_path / "result.json")).upper == pytest.approx(result.upper)


def test_the_grid_keeps_a_cap_that_a_point_only_just_breaks():
    points = simplex(10)
    cap = variance(np.array([0.4, 0.4, 0.2])) * (1 - 1e-6)
    result = rr.nominal(rr.MaxReturn(cap), MEANS.mean(axis=0), RISK, round_to=0.1)
    assert result.value == pytest.approx(earned(points[variance(points) <= cap], "").max())


@pytest.mark.parametrize(
    ("limits", "step", "error", "words"),
    [
        ({}, 0.03, rr.InputError, "divides it"),
        ({}, 1, rr.InputError, "write 0.01"),
        ({"lower": [0.11, 0, 0], "upper": [0.19, 1, 1]}, 0.1, rr.InfeasibleError, "No multiple"),
        ({"upper": 0.35}, 0.1, rr.InfeasibleError, "finer step"),
    ],
)
def test_a_grid_that_cannot_serve_is_refused(limits, step, error, words):
    with pytest.raises(error, match=words):
        rr.minimax_regret(GOAL, SET, rr.Constraints(**limits), round_to=step)
