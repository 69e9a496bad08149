"""The polytope and affine bounds, against brute force, the mirror and the references."""

import itertools
import json
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from mosek.fusion import Domain, Model, ObjectiveSense

import rrcone as rr
from bench.mandates import Desk
from bench.signals import Signals
from rrcone import fusion, mirror
from rrcone.certificate.cover import require_cover
from rrcone.methods.engine import schedule, settings
from rrcone.methods.engine.weights import prefer_least_regret
from tests.fusion_task import solve_task
from tests.signals.desks import desk

UTILITY = rr.Utility(2.0)
TURNS = np.linspace(0, 2 * np.pi, 120, endpoint=False)
CIRCLE = np.column_stack([np.cos(TURNS), np.sin(TURNS)])


def posed(assets, signals, errors=None, dense=False):
    scores, risk, mandate = desk(assets, signals)
    within = rr.Ellipsoid.from_signals(
        scores,
        0.05,
        np.asarray(risk) if dense else risk,
        weight_errors=0.1,
        errors=errors,
        radius=1,
    )
    return within, mandate


@pytest.mark.parametrize("method", ["auto", "affine"])
def test_limits_in_conflict_are_named_and_the_method_is_not_blamed(method):
    within = rr.Ellipsoid([0.1] * 3, [[0.01], [0.02], [-0.01]], 0.04 * np.eye(3))
    limits = rr.Constraints(upper=0.5, groups=[rr.Group([0, 1], upper=0.2, name="pair")])
    with pytest.raises(rr.InfeasibleError, match="group 'pair'"):
        rr.minimax_regret(UTILITY, within, limits, method=method)


def around(within):
    """Return scenarios all round an ellipse. Their regret is at most a thousandth below its own."""
    return rr.Scenarios(within.center + (within.factor @ CIRCLE.T).T, within.covariance)


@cache
def least_over_the_polygon(dense):
    within, mandate = posed(16, 2, dense=dense)
    return rr.minimax_regret(UTILITY, around(within), mandate).value


@pytest.mark.slow
@pytest.mark.parametrize("dense", [False, True], ids=["factors", "dense"])
@pytest.mark.parametrize("method", ["auto", "polytope", "affine"])
def test_two_signals_lie_just_above_a_polygon(method, dense):
    within, mandate = posed(16, 2, dense=dense)
    least = least_over_the_polygon(dense)
    result = rr.minimax_regret(UTILITY, within, mandate, method=method)
    found = rr.max_regret(result.weights, UTILITY, around(within), mandate).value
    assert result.lower <= least * 1.001 and found <= rr.verify(result).upper
    assert found == pytest.approx(least, rel=3e-3) == result.value
    assert result.gap < (0.2 if method == "affine" else 2e-3)


@pytest.mark.parametrize(
    "objective", [rr.Sharpe(-0.02), rr.MaxReturn(0.01)], ids=["sharpe", "return"]
)
def test_the_polytope_serves_other_objectives(objective):
    within, limits = posed(12, 2, dense=True)[0], rr.Constraints(upper=0.3)
    result = rr.minimax_regret(objective, within, limits, method="polytope", tolerance=0.01)
    found = rr.max_regret(result.weights, objective, around(within), limits).value
    assert found <= rr.verify(result).upper <= 1.015 * found


def test_one_signal_needs_two_vertices():
    within, mandate = posed(16, 1)
    result = rr.minimax_regret(UTILITY, within, mandate, method="polytope")
    ends = rr.Scenarios(within.center + np.outer([1, -1], within.factor @ [1.0]), within.covariance)
    assert result.upper == pytest.approx(rr.minimax_regret(UTILITY, ends, mandate).value, rel=2e-3)


@pytest.mark.parametrize("method", ["polytope", "affine"])
def test_without_limits_that_bind_the_regret_has_a_formula(method):
    """The classical weights are then best, and their regret is an eigenvalue."""
    scores, risk, _ = desk(12, 2)
    within = rr.Ellipsoid.from_signals(
        scores, 0.01, risk, weight_errors=0.02, errors=0.002, radius=1
    )
    inverse, factor = np.linalg.inv(risk), within.factor.toarray()
    inverse -= np.outer(inverse.sum(0), inverse.sum(0)) / inverse.sum()
    least = np.linalg.eigvalsh(factor.T @ inverse @ factor)[-1] / 8
    result = rr.minimax_regret(UTILITY, within, rr.Constraints(lower=-1, upper=1), method=method)
    assert result.lower <= least <= result.upper <= least * 1.003


@pytest.mark.parametrize("errors", [None, 0.01], ids=["signals", "mixed"])
def test_the_affine_bound_is_the_mirror_s_and_fusion_s(errors):
    within, _ = posed(6, 2, errors)
    limits = rr.Constraints(upper=0.3, previous=np.full(6, 1 / 6), costs=0.002, max_turnover=0.4)
    theirs = mirror.minimax_regret(UTILITY, within, limits, method="affine")
    ours = rr.max_regret(theirs.weights, UTILITY, within, limits, method="affine", tolerance=1e-5)
    assert ours.upper == pytest.approx(theirs.value, rel=2e-3)
    with fusion.build(UTILITY, within, limits, method="affine") as model:
        assert all(map(model.hasConstraint, ("breakpoints", "ball", "quadratic_5")))
        assert solve_task(model).values["gamma"][0] == pytest.approx(theirs.value, rel=3e-3)


def test_a_named_solver_proves_the_same_bound_from_the_cone_program():
    within, mandate = posed(10, 2, 0.01)
    x = mandate.previous
    own = rr.max_regret(x, UTILITY, within, mandate, method="affine", tolerance=1e-5)
    named = rr.max_regret(x, UTILITY, within, mandate, method="affine", solver="clarabel")
    assert named.stats.main.program == "affine"
    assert rr.verify(named).upper == pytest.approx(own.upper, rel=1e-3)
    with Model() as model:
        weights = model.variable("weights", 10, Domain.equalsTo(np.asarray(x)))
        gamma = fusion.add_regret_bound(model, weights, UTILITY, within, mandate, method="affine")
        model.objective(ObjectiveSense.Minimize, gamma)
        # Its price of the independent errors is that of the minimax-regret weights.
        assert own.upper * 0.999 <= solve_task(model).values["regret_gamma"][0] <= own.upper * 1.1


def test_short_sales_and_turnover_give_three_pieces():
    within, _ = posed(12, 2)
    limits = rr.Constraints(
        lower=-0.1, upper=0.3, previous=np.full(12, 1 / 12), max_turnover=0.9, max_leverage=1.2
    )
    result = rr.minimax_regret(UTILITY, within, limits, method="affine")
    assert result._evidence.certificate.guarantee.points.shape[1] == 3
    found = rr.max_regret(result.weights, UTILITY, around(within), limits).value
    assert found <= result.upper <= 1.25 * found


def test_signals_beyond_the_most_are_enclosed(monkeypatch):
    scores, risk, mandate = desk(40, 2)
    within = rr.Ellipsoid(scores[:, 0] / 20, np.hstack([scores, risk.loadings]) / 10, risk)
    whole = rr.minimax_regret(UTILITY, within, mandate, method="affine")
    for most in (3, 1):
        monkeypatch.setattr(settings, "MOST_SIGNALS", most)
        part = rr.max_regret(whole.weights, UTILITY, within, mandate, method="affine")
        assert len(part._evidence.certificate.guarantee.columns) == most
        assert whole.upper * 0.999 <= rr.verify(part).upper < np.inf


@pytest.mark.parametrize("method", ["polytope", "affine"])
@pytest.mark.parametrize("steps", [0, 12, 25])
def test_a_stopped_solve_keeps_a_true_bracket(method, steps):
    (within, mandate), calls = posed(16, 2, 0.01), itertools.count()
    whole = rr.minimax_regret(UTILITY, within, mandate, tolerance=0.05)
    cut = rr.minimax_regret(
        UTILITY, within, mandate, method=method, progress=lambda _: next(calls) >= steps
    )
    assert cut.lower <= whole.upper and whole.lower <= rr.verify(cut).upper < np.inf


def test_the_frontier_and_name_limits_take_signals():
    within, mandate = posed(16, 2)
    points = rr.regret_frontier(UTILITY, within, mandate, points=3, tolerance=0.02)
    uppers = [rr.verify(point).upper for point in points]
    assert uppers == sorted(uppers) and max(point.gap for point in points) < 0.03
    few = rr.minimax_regret(
        UTILITY, within, rr.Constraints(upper=0.3, max_assets=5), tolerance=0.02
    )
    assert np.count_nonzero(few.weights) <= 5 and rr.verify(few).upper < 1.03 * few.value


@pytest.fixture
def no_branching(monkeypatch):
    """Branching would tighten the bound that these tests need to be loose."""
    monkeypatch.setattr("rrcone.methods.engine.settings.JUMPERS", 0)


def test_auto_leaves_a_loose_bound_s_weights_for_better_ones(no_branching):
    problem = Desk(120, "tracking", "diag", "6", factors=3).problem()
    loose, chosen = rr.minimax_regret(*problem, method="separable"), rr.minimax_regret(*problem)
    assert chosen.value < 0.99 * loose.value and rr.verify(chosen).upper >= loose.upper
    # A fresh search, which knows neither pool, agrees.
    again = [rr.max_regret(each.weights, *problem, seed=5).lower for each in (chosen, loose)]
    assert again[0] < again[1]


OCTAHEDRON = np.vstack([np.eye(3), -np.eye(3)]) @ np.linalg.qr(np.vander([1.0, 2, 4]))[0]
FACETS = np.array([*itertools.product((0, 3), (1, 4), (2, 5))])


@pytest.mark.parametrize(
    ("vertices", "facets", "words"),
    [
        (1.73 * OCTAHEDRON, FACETS, "cuts the ball"),
        (2 * OCTAHEDRON, FACETS[1:], "hole"),
        (2 * OCTAHEDRON, FACETS[:0], "no facets"),
        (2 * OCTAHEDRON, FACETS[[0, 0]], "surround"),
        (2 * OCTAHEDRON, np.vstack([FACETS, FACETS]), "surround"),
        (0.01 * OCTAHEDRON + [5, 0.001, 0], FACETS, "surround|cuts"),
        (2 * OCTAHEDRON, FACETS - 1, "out of range"),
    ],
)
def test_facets_that_do_not_cover_the_ball_are_refused(vertices, facets, words):
    require_cover(1.733 * OCTAHEDRON, FACETS)  # the faces are at 1/√3 of the vertices' distance
    with pytest.raises(ValueError, match=words):
        require_cover(vertices, facets)


def test_no_numbers_make_the_affine_proof_false():
    within, mandate = posed(16, 2, 0.01)
    result, rng = (
        rr.minimax_regret(UTILITY, within, mandate, method="affine"),
        np.random.default_rng(0),
    )
    problem, proof = result._evidence.problem.normalised(), result._evidence.certificate.guarantee
    names = "prices", "risk_prices", "points", "centres", "slopes", "eta", "pull"
    for name, scale in itertools.product(names, (-1, 0, 0.5, 0.99, 1.01, 2)):
        value = getattr(proof, name) * (
            scale + 0.01 * rng.standard_normal(np.shape(getattr(proof, name)))
        )
        bound = replace(proof, **{name: value}).bound(problem, result.weights) * problem.value_unit
        assert bound >= result.upper * (1 - 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("assets", "kind", "signals", "gap"),
    [
        (85, "signals", 8, 0.236),
        (457, "signals", 2, 0.003),
        (457, "signals", 5, 0.01),
        (457, "mixed", 5, 0.03),
        (457, "factors", 5, 0.002),
    ],
)
def test_the_references(shared, assets, kind, signals, gap):
    folder = shared / "cases" / "signals"
    (case,) = (
        Signals(**fields, folder=folder, universes=shared / "cases" / "mandates")
        for fields in json.loads((folder / "references.json").read_text())
        if (fields["assets"], fields["kind"], fields["signals"]) == (assets, kind, signals)
    )
    result = rr.minimax_regret(*case.problem())
    assert case.lower <= result.upper and result.lower <= case.upper
    assert result.value == pytest.approx(case.found, rel=3e-3) and result.gap <= gap


def test_weights_that_a_fresh_search_finds_no_better_keep_the_tighter_bound(
    monkeypatch, no_branching
):
    """The first look at the search's weights is made to flatter them by a tenth."""
    problem = Desk(120, "tracking", "diag", "6", factors=3).problem()
    loose, looks = rr.minimax_regret(*problem, method="separable"), itertools.count()

    def worst(bracket, x):
        share = 1.0 if x is bracket.weights else 0.9 if next(looks) < 2 else 0.995
        return SimpleNamespace(bound=lambda *_: share * bracket.upper)

    def flattered(bracket, prove):
        with monkeypatch.context() as patch:
            patch.setattr(type(bracket), "worst", worst)
            prefer_least_regret(bracket, prove)

    monkeypatch.setattr(schedule, "prefer_least_regret", flattered)
    assert rr.minimax_regret(*problem).upper == pytest.approx(loose.upper, rel=1e-6)
    assert next(looks) == 3
