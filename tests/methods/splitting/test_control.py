"""Stopping the fast path early, and starting it from an earlier result."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from rrcone.methods.bounds.splitting.anderson import Anderson
from rrcone.methods.bounds.splitting.iteration import Splitting
from tests.methods.splitting import problems

UTILITY, CAPS = rr.Utility(2.0), rr.Constraints(upper=0.2)
MARKET = problems.market(12, radius=0.1)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def full():
    return rr.minimax_regret(UTILITY, MARKET, CAPS)


def assert_valid(result, reference):
    rr.verify(result)
    assert result.lower <= reference.upper
    assert reference.lower <= result.upper < np.inf


@pytest.mark.parametrize("calls", [0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89])
def test_a_stop_at_any_step_leaves_valid_bounds(full, calls):
    counter = itertools.count()
    result = rr.minimax_regret(UTILITY, MARKET, CAPS, progress=lambda _: next(counter) >= calls)
    assert result.status == "time_limit"
    assert next(counter) == calls + 1
    assert_valid(result, full)
    vertices = problems.equal_holdings(12, 5)
    assert problems.regret_against(vertices, result.weights, MARKET, 2.0) <= result.upper


def test_a_breakdown_of_the_splitting_leaves_valid_bounds(full, monkeypatch):
    monkeypatch.setattr(Anderson, "advance", lambda _, point, residual: np.nan * point)
    result = rr.minimax_regret(UTILITY, MARKET, CAPS)
    assert_valid(result, full)
    assert result.lower == pytest.approx(full.lower, rel=2e-3)
    assert any("broke down" in note for note in result.notes)


@pytest.mark.parametrize("seed", [1, 6])
def test_a_plateau_does_not_end_the_splitting(seed):
    # The bound rests for a hundred steps about 2% above the lower one, and then falls to meet it.
    small = problems.market(12, radius=0.01)
    assert rr.minimax_regret(UTILITY, small, CAPS, seed=seed, tolerance=0.005).gap <= 0.005


def test_no_time_leaves_the_classical_portfolio(full):
    result = rr.minimax_regret(UTILITY, MARKET, CAPS, time_limit=0)
    classical = rr.nominal(UTILITY, MARKET.center, MARKET.covariance, CAPS)
    assert result.weights == pytest.approx(classical.weights, abs=1e-7)
    assert_valid(result, full)


def test_the_bounds_reported_on_the_way_are_those_that_the_checker_finds(full):
    *_, last, done = full.stats.trace
    assert (last.lower, last.upper) == pytest.approx((done.lower, done.upper), rel=1e-7)


def test_a_seed_fixes_the_answer(full):
    again = rr.minimax_regret(UTILITY, MARKET, CAPS)
    assert (again.weights == full.weights).all()
    assert (again.lower, again.upper) == (full.lower, full.upper)


def test_a_warm_start_saves_steps_and_leaves_its_source_alone(full):
    moved = rr.Ellipsoid(1.01 * MARKET.center, 0.99 * MARKET.factor, MARKET.covariance)
    cold = rr.minimax_regret(UTILITY, moved, CAPS)
    first, second = (
        rr.minimax_regret(UTILITY, moved, CAPS, warm_start=full, tolerance=1.2 * cold.gap)
        for _ in range(2)
    )
    assert first.status == "optimal"
    assert first.stats.iterations <= cold.stats.iterations / 2
    assert (first.weights == second.weights).all()
    assert_valid(first, cold)


OTHERS = {
    "market": (UTILITY, problems.market(12, seed=5, radius=0.3), CAPS),
    "radius": (UTILITY, problems.market(12, radius=0.01), CAPS),
    "ball": (UTILITY, problems.market(12, 3), CAPS),
    "size": (UTILITY, problems.market(9), CAPS),
    "aversion": (rr.Utility(40.0), MARKET, CAPS),
    "tighter caps": (UTILITY, MARKET, rr.Constraints(upper=0.1)),
    "budget": (UTILITY, MARKET, replace(CAPS, budget=0.6)),
    **{kind: (UTILITY, MARKET, problems.mandates(12)[kind]) for kind in ("long only", "turnover")},
}


@pytest.mark.slow
@pytest.mark.parametrize("change", OTHERS)
def test_a_warm_start_from_another_problem_does_no_harm(full, change):
    other = rr.minimax_regret(*OTHERS[change])
    for arguments, cold, source in (
        (OTHERS[change], other, full),
        ((UTILITY, MARKET, CAPS), full, other),
    ):
        enough = 1.5 * cold.gap + 3e-3
        result = rr.minimax_regret(*arguments, warm_start=source, tolerance=enough)
        assert_valid(result, cold)
        assert result.gap <= enough


def test_an_audit_can_start_from_a_solve(full):
    audit = rr.max_regret(full.weights, UTILITY, MARKET, CAPS, warm_start=full)
    assert_valid(audit, full)
    assert audit.lower == pytest.approx(full.value, rel=1e-4)
    assert audit.upper <= 1.003 * full.upper


def test_no_step_is_begun_that_would_end_after_the_limit(monkeypatch):
    advance, steps = Splitting.advance, []

    def slow(self):
        advance(self)
        steps.append(self)
        self.game.rival.run.started -= 1000

    monkeypatch.setattr(Splitting, "advance", slow)
    result = rr.minimax_regret(UTILITY, MARKET, CAPS, method="splitting", time_limit=3500)
    assert (len(steps), result.status) == (3, "time_limit")
    assert rr.verify(result).upper < np.inf
