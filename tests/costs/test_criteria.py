"""Every cost and soft limit, in every criterion, against a scan or a closed form."""

from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from rrcone.problem.problem import dense_up_to
from tests.costs import desk
from tests.costs.desk import ALL, CENTRE, HELD, MEANS, OBJECTIVES, RISK, SCENARIOS, SEGMENT, STEP, Q

UTILITY = OBJECTIVES["utility"]
CASES = [("utility", desk.MIXES[1]), ("return", desk.MIXES[2])]
CASES += [(goal, ALL) for goal in OBJECTIVES if goal != "utility"]


@pytest.fixture(params=[500, 0], ids=["dense", "factors"])
def _form(request):
    with dense_up_to(request.param):
        yield


def assert_proves(result, expected, step=STEP):
    rr.verify(result)
    assert (result.lower, result.upper) == pytest.approx((expected, expected), abs=step)


@pytest.mark.usefixtures("_form")
@pytest.mark.parametrize(("goal", "terms"), CASES)
def test_each_criterion_agrees_with_a_scan(goal, terms):
    objective, limits = OBJECTIVES[goal], desk.mandate(terms)
    sign, step = -1 if goal == "variance" else 1, STEP if goal == "sharpe" else STEP / 4
    for result, means in (
        (rr.nominal(objective, MEANS[0], RISK, limits), MEANS[:1]),
        (rr.worst_case(objective, SCENARIOS, limits), MEANS),
    ):
        best = desk.score(objective, terms, means=means).min(axis=0).max()
        assert_proves(result, sign * best, step)
        assert desk.score(objective, terms, result.weights, means).min() >= best - step
    result = rr.minimax_regret(objective, SCENARIOS, limits)
    assert_proves(result, least := desk.least(objective, terms), step)
    assert desk.regret(objective, terms, result.weights).max() <= least + step
    audit = rr.max_regret([0.4, 0.6], objective, SCENARIOS, limits)
    assert_proves(audit, desk.regret(objective, terms, [0.4, 0.6]).max(), step)


@pytest.mark.parametrize("method", ["arrp", "separable", "affine"])
@pytest.mark.parametrize("terms", [ALL, "square"])
def test_each_bound_holds_the_regret_over_a_segment(terms, method):
    result = rr.minimax_regret(UTILITY, SEGMENT, desk.mandate(terms), method=method, tolerance=0.05)
    rr.verify(result)
    assert result.lower - STEP <= desk.least(UTILITY, terms) <= 1.1 * result.lower
    assert desk.regret(UTILITY, terms, result.weights).max() <= result.upper + 1e-8 < np.inf


@pytest.mark.usefixtures("_form")
def test_other_rivals_and_scaled_regret():
    objective, given = UTILITY, np.array([[-0.1, 1.1]])
    for options, scan in (
        ({"scaled": True}, {"scaled": True}),
        ({"rivals": given}, {"rivals": given}),
        ({"rival_constraints": desk.mandate("square borrow")}, {"theirs": "square borrow"}),
    ):
        result = rr.minimax_regret(objective, SCENARIOS, desk.mandate(ALL), **options)
        assert_proves(result, desk.least(objective, ALL, **scan), 2 * STEP)


@pytest.mark.usefixtures("_form")
def test_the_frontiers_and_the_table_charge_every_term():
    limits = desk.mandate(ALL)
    for point in rr.frontier(MEANS[0], RISK, limits, targets=[0.15, 0.19, 0.205]):
        assert_proves(point, -desk.score(point.objective, ALL, means=MEANS[:1]).max())
    regrets, central = desk.regret(UTILITY, ALL), desk.score(UTILITY, ALL, means=CENTRE[None])[0]
    for point in rr.regret_frontier(UTILITY, SCENARIOS, limits, points=3):
        assert_proves(point, desk.regret(UTILITY, ALL, point.weights).max())
        best = central[regrets.max(axis=0) <= point.upper + STEP / 10].max()
        assert desk.score(UTILITY, ALL, point.weights, CENTRE[None]) >= best - STEP
    table = rr.regret_table({"short": [-0.2, 1.2]}, UTILITY, SCENARIOS, limits)
    np.testing.assert_allclose(table, desk.regret(UTILITY, ALL, [-0.2, 1.2]), atol=STEP)


@pytest.mark.usefixtures("_form")
def test_a_warm_start_from_other_costs_proves_the_new_problem():
    result = None
    for terms in ("sided", ALL, "square turnover"):
        options = {"warm_start": result, "tolerance": 0.01}
        rr.verify(result := rr.minimax_regret(UTILITY, SEGMENT, desk.mandate(terms), **options))
        assert result.lower - STEP <= desk.least(UTILITY, terms) <= result.upper + STEP
        assert result.gap < 0.05


@pytest.mark.usefixtures("_form")
@pytest.mark.parametrize("goal", ["utility", "sharpe"])
@pytest.mark.parametrize("penalty", [0.0, 1e3])
def test_no_penalty_is_no_limit_and_a_huge_one_is_a_hard_limit(goal, penalty):
    objective, within = OBJECTIVES[goal], np.abs(desk.FIRST - 0.55) <= 0.15 + 1e-9
    group = rr.Group([0], upper=0.7, penalty=penalty)
    limits = desk.mandate("impact", groups=[group], max_turnover=0.4, turnover_penalty=penalty)
    grid = desk.GRID[within] if penalty else desk.GRID
    expected = desk.least(objective, "impact", x=grid, rivals=grid)
    assert_proves(rr.minimax_regret(objective, SCENARIOS, limits), expected)


@pytest.mark.usefixtures("_form")
@pytest.mark.parametrize("power", [1.5, 2])
def test_impact_alone_holds_unlimited_weights(power):
    objective, rates = rr.MaxReturn(), np.array([0.1, 0.2])
    free = rr.Constraints(budget=None, lower=None, previous=HELD, impact=rates, impact_power=power)
    trades = (MEANS[0] / (power * rates)) ** (1 / (power - 1))
    result = rr.nominal(objective, MEANS[0], RISK, free)
    assert_proves(result, MEANS[0] @ (HELD + trades * (1 - 1 / power)), 1e-6)
    np.testing.assert_allclose(result.weights, HELD + trades, atol=1e-3)
    with pytest.raises(rr.UnboundedError):
        rr.nominal(objective, MEANS[0], RISK, replace(free, impact=[0.1, 0.0]))


@pytest.mark.usefixtures("_form")
@pytest.mark.parametrize("loadings", [[0.2, 0.0], [0.2, 0.1]], ids=["cash", "singular"])
def test_a_singular_covariance(loadings, monkeypatch):
    monkeypatch.setattr(desk, "Q", np.outer(loadings, loadings))
    within = rr.Scenarios(MEANS, rr.FactorCovariance(np.c_[loadings], [0, 0]))
    assert_proves(rr.minimax_regret(UTILITY, within, desk.mandate(ALL)), desk.least(UTILITY, ALL))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        *(({name: -1}, f"{name} must be 0 or more") for name in ("buy_costs", "max_trade")),
        *(({name: [0, np.nan]}, name) for name in ("sell_costs", "impact", "max_trade")),
        *(({name: 0.1, "previous": None}, "previous") for name in ("impact", "max_trade")),
        ({"borrow_costs": np.inf}, "borrow_costs"),
        ({"impact": [0.1] * 3}, "impact"),
        *(({"impact_power": power}, "impact_power") for power in (1, None, "steep", np.nan)),
        ({"turnover_penalty": 0.1}, "max_turnover"),
        ({"max_turnover": 1, "turnover_penalty": np.inf}, "turnover_penalty"),
        ({"linear": rr.Linear([1, 2], upper=1)}, "must be a list"),
        ({"linear": [rr.Linear([1, 2, 3], upper=1, name="beta")]}, "beta"),
        ({"linear": [rr.Linear([1, 2], upper=1, relative=True)], "benchmark": None}, "benchmark"),
    ],
)
def test_a_bad_term_is_named(given, words):
    with pytest.raises(rr.InputError, match=words):
        rr.nominal(UTILITY, CENTRE, Q, desk.mandate("", **given))


@pytest.mark.parametrize(
    ("coefficients", "given", "words"),
    [
        ([1, 2], {}, "limits nothing"),
        ([1, 2], {"equals": 1, "upper": 2}, "Keep one kind"),
        ([1, 2], {"upper": 1, "penalty": -1}, "penalty"),
        ([1, 2], {"lower": 2, "upper": 1, "penalty": 1}, "Swap"),
        ([1, np.inf], {"upper": 1}, "coefficients"),
        (2, {"upper": 1}, "each asset"),
    ],
)
def test_a_bad_linear_limit_is_named(coefficients, given, words):
    with pytest.raises(rr.InputError, match=f"beta.*{words}"):
        rr.Linear(coefficients, name="beta", **given)
