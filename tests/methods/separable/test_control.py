"""Stopping early, memory, and the separable method's place in ``auto`` and in the exports."""

import itertools
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest
from mosek.fusion import Domain, Model, ObjectiveSense

import rrcone as rr
from bench.mandates import Desk
from rrcone.methods.bounds import BOUNDS, splitting
from rrcone.methods.bounds.separable import driver
from tests.fusion_task import solve_task

SMALL = Desk(24, "capped", factors=2)


@pytest.mark.parametrize("calls", [0, 3, 22, 30, 45])
def test_a_solve_that_is_stopped_anywhere_has_finite_proved_bounds(calls):
    counter = itertools.count()
    with warnings.catch_warnings(action="error"):
        result = rr.minimax_regret(
            *Desk(80, "active", factors=3).problem(), progress=lambda _: next(counter) >= calls
        )
    rr.verify(result)
    assert result.status == "time_limit"
    assert 0 <= result.lower <= result.upper < np.inf


def test_no_square_array_is_formed(tmp_path):
    problem = Desk(4000, "capped", factors=2).problem()
    tracemalloc.start()
    try:
        result = rr.minimax_regret(*problem, tolerance=0.05)
        rr.verify(result)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.gap < 0.05
    assert peak < 4000**2 * 8 * 0.6


def test_auto_has_the_best_of_both_bounds():
    problem = SMALL.problem(dense=True)
    auto, *others = (
        rr.minimax_regret(*problem, method=name) for name in ("auto", "splitting", "separable")
    )
    assert auto.gap <= max(auto.tolerance, 1.05 * min(other.gap for other in others))


@pytest.mark.parametrize(("assets", "radius", "limited"), [(300, "3", True), (600, "1.5", False)])
def test_a_wide_gap_names_the_method_that_was_too_costly(assets, radius, limited):
    objective, within, limits = Desk(assets, "tracking", radius=radius, factors=3).problem()
    result = rr.minimax_regret(objective, within, limits if limited else None)
    assert result.stats.method == "separable" and result.gap > 0.1
    assert sum("method='splitting'" in note for note in result.notes) == 1


def test_a_narrow_gap_has_no_advice():
    result = rr.minimax_regret(*Desk(600, "capped", factors=3).problem())
    assert result.gap < 0.1 and not result.notes


@pytest.mark.parametrize(
    ("module", "name", "survivor"),
    [(driver, "Upper", "splitting"), (splitting.driver, "_split", "separable")],
)
def test_a_method_that_fails_inside_auto_costs_only_its_bound(monkeypatch, module, name, survivor):
    def fail(*_):
        raise rr.SolverError("It broke.")

    monkeypatch.setattr(module, name, fail)
    result = rr.minimax_regret(*Desk(30, "capped", factors=2).problem(), tolerance=1e-6)
    rr.verify(result)
    assert result.stats.method == survivor
    assert any("It broke." in note or "splitting broke down" in note for note in result.notes)


def test_a_fusion_model_and_the_arrays_hold_the_same_bound():
    problem = Desk(30, "active", factors=2).problem()
    expected = rr.minimax_regret(*problem, method="separable", tolerance=0).upper
    with rr.fusion.build(*problem, method="separable") as model:
        assert solve_task(model).values["gamma"][0] == pytest.approx(expected, rel=1e-5)
    kinds = {kind for kind, _ in rr.standard_form.build(*problem, method="separable").cones}
    assert kinds == {"zero", "nonnegative", "lorentz"}


def test_a_regret_bound_holds_for_weights_of_the_callers_own():
    problem, weights = Desk(30, "turnover", "box", "1", factors=2).problem(), np.full(30, 1 / 25)
    problem = (*problem[:2], rr.Constraints(upper=0.1, previous=weights / 2, costs=0.01))
    with Model() as model:
        x = model.variable("x", 30, Domain.equalsTo(weights))
        gamma = rr.fusion.add_regret_bound(model, x, *problem, method="separable")
        model.objective(ObjectiveSense.Minimize, gamma)
        bound = solve_task(model).values["regret_gamma"][0]
    assert bound == pytest.approx(rr.max_regret(weights, *problem, method="separable").upper, 1e-4)


def test_an_integer_model_never_gets_a_semidefinite_block():
    with Model() as model:
        x = model.variable("x", 24)
        model.variable("held", 24, Domain.binary())
        with pytest.raises(rr.UnsupportedError, match="integer"):
            rr.fusion.add_regret_bound(model, x, *SMALL.problem(), method="arrp")
        assert not model.hasVariable("regret_gamma")
        rr.fusion.add_regret_bound(model, x, *SMALL.problem())
        assert model.hasConstraint("regret_pieces")


def test_a_frontier_leans_on_the_separable_bound():
    problem = Desk(150, "active", factors=2).problem()
    points = rr.regret_frontier(*problem, points=3, tolerance=0.05)
    assert len({point.upper for point in points}) == 3
    for point in points[1:]:
        rr.verify(point)
        audit = rr.max_regret(point.weights, *problem, tolerance=0.05)
        assert audit.lower <= point.upper < 1.1 * audit.upper


def test_the_exports_choose_by_size():
    for assets, semidefinite in ((21, True), (200, False)):
        form = rr.standard_form.regret_bound(*Desk(assets, "capped", factors=2).problem())
        assert any(kind == "psd" for kind, _ in form.cones) is semidefinite


def test_a_second_bound_is_not_begun_without_time_for_its_first_step(monkeypatch):
    slow = [replace(bound, lead=lambda problem: 1e15) for bound in BOUNDS]
    monkeypatch.setattr("rrcone.api.routing.BOUNDS", slow)
    result = rr.minimax_regret(*Desk(40, "tracking", factors=2).problem(dense=True), time_limit=1e5)
    assert result.stats.method == "separable"
    assert result.notes == ("time_limit left no room for a second upper bound.",)


def test_a_warm_start_takes_fewer_steps_to_a_bracket_that_overlaps():
    desk = Desk(200, "active", "diag")
    universe = desk.universe()
    earlier = rr.minimax_regret(*desk.problem(universe))
    universe["mean"] += 0.001 * np.random.default_rng(0).standard_normal(200)
    cold = rr.minimax_regret(*desk.problem(universe))
    warm = rr.minimax_regret(*desk.problem(universe), warm_start=earlier)
    assert max(cold.lower, warm.lower) <= min(cold.upper, warm.upper)
    assert warm.upper == pytest.approx(cold.upper, rel=1e-3) and warm.gap < 2 * cold.gap
    assert warm.stats.iterations < cold.stats.iterations
