"""A huge limit changes no answer, and no bound that is derived from one cuts off a portfolio."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr
from rrcone.certificate.prior import least_exposure
from rrcone.certificate.separable_split import Split, checked_form
from rrcone.problem.decoupled import decouple
from rrcone.problem.implied import implied_bounds
from rrcone.problem.mandate import resolve
from rrcone.problem.pose import pose
from rrcone.problem.presolve import presolve
from rrcone.problem.problem import Criterion, dense_up_to
from tests.saved import ELLIPSOID, MEAN, RISK_MODEL, UTILITY

EVEN = np.full(3, 1 / 3)
each_huge = pytest.mark.parametrize("huge", [1e12, 1e15, 1e16, 1e20, 1e30, 1e308])


def statements(huge):
    """Yield constraints with a huge limit, and the same without it."""
    yield {"lower": -huge, "upper": huge}, {"lower": None}
    yield {"upper": [0.5, 0.5, huge]}, {"upper": [0.5, 0.5, None]}
    yield {"budget": None, "upper": huge}, {"budget": None}
    yield {"budget": 0, "lower": -huge, "upper": huge}, {"budget": 0, "lower": None}
    yield {"groups": [rr.Group([0, 1], lower=-huge, upper=huge)]}, {}
    floor = rr.Group([0, 1], lower=0.2)
    yield {"groups": [replace(floor, upper=huge)]}, {"groups": [floor]}
    yield {"inequalities": ([[1, -2, 0]], [huge])}, {}
    yield {"lower": None, "max_leverage": huge}, {"lower": None}
    yield {"previous": EVEN, "max_turnover": huge}, {"previous": EVEN}
    yield {"benchmark": EVEN, "max_active": huge}, {"benchmark": EVEN}
    yield {"benchmark": EVEN, "max_tracking_error": huge}, {"benchmark": EVEN}


def posed(constraints, objective=UTILITY, within=ELLIPSOID):
    return pose(Criterion.MINIMAX_REGRET, objective, within, rr.Constraints(**constraints))


@each_huge
def test_a_huge_limit_is_no_limit(huge):
    for stated, meant in statements(huge):
        assert posed(stated).mandate.equals(posed(meant).mandate), stated


@pytest.mark.parametrize("huge", [1e20, 1e308])
def test_so_is_a_huge_cap_or_target(huge):
    assert not posed({}, rr.MaxReturn(huge)).has_limit
    assert not posed({}, rr.MinVariance(-huge)).has_limit
    assert posed({}, rr.MinVariance(huge)).has_limit


def test_a_limit_that_is_large_for_its_units_is_kept():
    money = posed({"budget": 1e7, "upper": 1e9, "max_leverage": 2e9}).mandate
    assert (money.upper[0], money.max_leverage) == (1e9, 2e9)
    assert posed({"budget": None, "upper": 1e9}).mandate.upper[0] == 1e9
    assert posed({"inequalities": ([[1e20, 2e20, 0]], [1e20])}).mandate.row_upper[1] == 1e20
    vast = rr.Scenarios([1e10 * MEAN], 1e20 * np.eye(3))
    assert posed({"benchmark": EVEN, "max_tracking_error": 1e9}, within=vast).has_risk_limit
    assert posed({}, rr.MaxReturn(1e20), vast).has_limit


def test_a_million_times_the_budget_is_no_limit():
    assert posed({"lower": -1e6}).mandate.equals(posed({"lower": None}).mandate)
    assert posed({"lower": -1e5}).mandate.lower[0] == -1e5


def test_a_huge_budget_is_refused():
    with pytest.raises(rr.InputError, match="Remove the budget"):
        posed({"budget": 1e20})


@pytest.mark.parametrize("huge", [1e16, 1e20])
def test_a_rival_may_borrow_when_cash_has_a_huge_cap(huge):
    """The stocks earn more than cash in every case, so the best rival borrows all it may."""
    n = 600
    risk = rr.FactorCovariance(np.c_[[0.1] * n + [0.0]], [0.04] * n + [0.0], [[0.04]])
    mean, errors = np.array([0.1] * n + [0.02]), np.array([0.001] * n + [0.0])
    limits = rr.Constraints(lower=[0.0] * n + [-0.5], upper=[0.01] * n + [huge])
    within, x = rr.Box(mean - errors, mean + errors, risk), np.array([1 / n] * n + [0.0])
    gain = 0.5 * (0.101 - 0.02) - (1.5**2 - 1) * (0.0004 + 0.04 / n)
    result = rr.max_regret(x, rr.Utility(1.0), within, limits, tolerance=0.05)
    assert gain - 1e-9 <= rr.verify(result).upper <= 1.1 * gain


@each_huge
def test_a_saved_mandate_is_read_literally_and_loses_no_portfolio(huge):
    problem = posed({"lower": [0, 0, -0.5], "upper": 0.75})
    mandate = replace(problem.mandate, upper=np.array([0.75, 0.75, huge]))
    form = decouple(replace(problem, mandate=mandate), np.ones((3, 1)), np.ones(3))
    for low, high in (presolve(mandate).box, (form.low, form.high)):
        assert low[:3] == pytest.approx([0, 0, -0.5], abs=1e-9)
        assert high[:3] == pytest.approx([0.75, 0.75, 1], abs=1e-9)
    wide = replace(mandate, lower=np.full(3, -huge), upper=np.full(3, huge))
    assert np.array_equal(presolve(wide).box, [wide.lower, wide.upper])


def test_a_result_that_was_saved_with_huge_limits_still_verifies():
    """Version 2 kept a row, and so a multiplier, for each of them. Never regenerate the file."""
    saved = rr.load(Path(__file__).with_name("huge-limits.json"))
    assert saved._evidence.problem.mandate.max_turnover == 1e20
    # The first asset gains 0.02 − 0.08·(2x − 1) at the margin, so it takes 5/8.
    assert rr.verify(saved).upper == pytest.approx(0.0925 - 0.04 * (25 + 9) / 64)


def test_implied_bounds_hold_in_exact_arithmetic():
    rng = np.random.default_rng(0)
    for _ in range(300):
        row = np.r_[1.0, rng.choice([1.0, -1.0, 0.1, -0.7, 1e-3], 4)]
        low = rng.normal(size=5) * 10.0 ** rng.choice([0, 0, 8, 16, 20, 40], 5)
        low[1] = -low[0] / row[1] if rng.random() < 0.5 else low[1]
        side = rng.normal()
        floors, caps = implied_bounds(row[None], np.array([side]), low, low, 1e-11)
        terms = [Fraction(a) * Fraction(x) for a, x in zip(row, low, strict=True)]
        for j, a in enumerate(row):
            exact = float((Fraction(side) - sum(terms) + terms[j]) / Fraction(a))
            loosened = caps[j] - exact if a > 0 else exact - floors[j]
            others = np.abs(np.delete(row * low, j)).sum()
            assert -2e-11 * max(1, abs(exact)) <= loosened <= 1e-10 * (1 + others / abs(a))


def test_a_closed_box_stays_closed_in_large_units():
    region = presolve(resolve(rr.Constraints(budget=1e7, upper=2e5), None, 50))
    assert (np.array(region.box) == 2e5).all()


@pytest.mark.parametrize("specific", [0.0, 1e-16, 1e-14])
def test_the_round_off_in_a_split_pins_no_rival(specific):
    """Twins can be swapped at no tracking error."""
    twins = rr.Box(MEAN - 0.01, MEAN, [[2.25, 0, 0], [0, 1, 1], [0, 1, 1]])
    problem = posed({"benchmark": [0.4, 0.3, 0.3], "max_tracking_error": 0}, within=twins)
    split = Split(np.array([[0.0], [1], [1]]), np.array([2.25, specific, specific]))
    form = checked_form(problem, split)[0]
    rivals = form.lift(np.array([[0.4, 0.6, 0.0], [0.4, 0.0, 0.6]]))
    assert ((form.low <= rivals) & (rivals <= form.high)).all()


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({}, 0.5),
        ({"budget": 0, "lower": -1}, 0),
        ({"budget": None, "upper": 1}, 0),
        ({"budget": None, "lower": [0.1, 0, 0]}, 0.5),
        ({"budget": None, "groups": [rr.Group([0, 1], lower=0.5)]}, 0.5),
        ({"budget": None, "previous": EVEN, "max_turnover": 0.5}, 0.5),
        ({"budget": None, "previous": EVEN, "max_turnover": 1.0}, 0),
        ({"budget": None, "benchmark": EVEN, "max_tracking_error": 0.01}, 0.5),
        ({"budget": None, "benchmark": EVEN, "max_tracking_error": 1.0}, 0),
    ],
)
def test_the_empty_portfolio_bears_no_exposure(limits, expected):
    """Four years of data leave an error of half the risk, in any portfolio that has some."""
    within = rr.Ellipsoid.from_errors(MEAN, RISK_MODEL, years=4, radius=1)
    with dense_up_to(0):
        assert least_exposure(posed(limits, rr.Sharpe(), within)) == pytest.approx(expected)
