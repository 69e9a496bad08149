"""``max_assets`` and ``min_position``, against brute force over the selections."""

import itertools
import json
import os
from dataclasses import replace
from functools import partial

import highspy
import mosek
import numpy as np
import pytest

import rrcone as rr
from rrcone import solvers
from rrcone.cones import Cone, ConeProgram, Outcome
from rrcone.solvers import highs
from tests.fusion_task import STATUSES, optimiser_double, solve_task

UTILITY = rr.Utility(3)


def market(n, seed=0):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0.05, 0.08, (n, 2))
    return rng.uniform(0.05, 0.1, n), loadings @ loadings.T + np.diag(rng.uniform(0.01, 0.06, n))


MEAN, Q = market(5)
BALL = rr.Ellipsoid(MEAN, 0.15 * np.diag(np.sqrt(np.diag(Q))), Q)
CASES = rr.Scenarios(MEAN + 0.03 * np.random.default_rng(1).normal(size=(4, 5)), Q)
JOINT = rr.Scenarios(CASES.means[:2] + 0.05, [Q, Q[::-1, ::-1]])
WIDE = rr.Box(MEAN - 0.01, MEAN, covariance_lower=Q - abs(Q) / 9, covariance_upper=Q + abs(Q) / 9)
INDEX = np.full(5, 0.2)
TWO = {"max_assets": 2}
SHORT = TWO | {"min_position": 0.4, "lower": None}
TRACKED = {"max_assets": 3, "benchmark": INDEX, "max_tracking_error": 0.08}
TRADED = {"min_position": 0.3, "previous": INDEX, "costs": 0.01, "max_turnover": 1}


@pytest.fixture
def unpriced(monkeypatch):
    """The perspective relaxation would settle these small problems before the integer solver."""
    monkeypatch.setattr("rrcone.methods.selection.pricing.price", lambda _: None)


def selections(limits, n):
    """Yield convex constraints whose union is the mandate."""
    least, most = limits.min_position or 0.0, limits.max_assets or n
    low, high = -np.inf if limits.lower is None else limits.lower, limits.upper or np.inf
    pieces = [(0, 0), (least, high), (low, -least)][: 3 if low < 0 else 2]
    for chosen in itertools.product(pieces if least else [(0, 0), (low, high)], repeat=n):
        count = sum(piece != (0, 0) for piece in chosen)
        if count == most or (least and 0 < count < most):
            lower, upper = zip(*chosen, strict=True)
            yield replace(limits, lower=lower, upper=upper, max_assets=None, min_position=None)


def brute_force(criterion, objective, within, limits, **options):
    if criterion is rr.minimax_regret and "rivals" not in options:
        options["rival_constraints"] = replace(limits, max_assets=None, min_position=None)
    results = []
    for convex in selections(limits, within.size):
        try:
            results.append(criterion(objective, within, convex, **options))
        except rr.InfeasibleError:
            continue
    lowest = criterion is rr.minimax_regret or isinstance(objective, rr.MinVariance)
    return (min if lowest else max)(results, key=lambda result: result.value)


def assert_meets(result, limits):
    sizes = np.abs(result.weights[result.weights != 0])
    assert len(sizes) <= (limits.max_assets or np.inf)
    assert sizes.min() >= (limits.min_position or 0) - 1e-8
    assert (result.status == "optimal") == (result.gap <= result.tolerance)
    rr.verify(result)


@pytest.mark.parametrize(
    ("criterion", "objective", "within", "terms", "options"),
    [
        (rr.worst_case, UTILITY, BALL, {"min_position": 0.3}, {}),
        (rr.worst_case, rr.MinVariance(0.05), BALL, TWO, {}),
        (rr.worst_case, rr.Sharpe(), BALL, {"max_assets": 3, "min_position": 0.3}, {}),
        (rr.worst_case, rr.Sharpe(), JOINT, TWO, {}),
        (rr.worst_case, UTILITY, WIDE, TWO, {}),
        (rr.worst_case, rr.Utility(9, benchmark=INDEX), BALL, {"max_assets": 3}, {}),
        (rr.worst_case, rr.Utility(0.2), CASES, SHORT, {}),
        (rr.worst_case, rr.MaxReturn(), BALL, TRACKED, {}),
        (rr.minimax_regret, UTILITY, BALL, TWO, {}),
        (rr.minimax_regret, UTILITY, BALL, TWO, {"rivals": [INDEX]}),
        (rr.minimax_regret, rr.Sharpe(), CASES, TWO, {}),
        (rr.minimax_regret, rr.Utility(0.5), JOINT, TWO | {"upper": 0.6}, {"scaled": True}),
        (rr.minimax_regret, UTILITY, CASES, TRADED, {}),
    ],
)
def test_every_criterion_matches_brute_force(criterion, objective, within, terms, options, capfd):
    limits = rr.Constraints(**terms)
    result = criterion(objective, within, limits, **options)
    assert capfd.readouterr() == ("", "")
    expected = brute_force(criterion, objective, within, limits, **options)
    assert_meets(result, limits)
    assert result.value == pytest.approx(expected.value, rel=2e-3)
    assert result.lower - 1e-8 <= expected.upper and expected.lower <= result.upper + 1e-8


def test_twelve_assets_match_the_closed_form_on_every_subset():
    mean, covariance = market(12)
    best = -np.inf
    for held in map(list, itertools.combinations(range(12), 4)):
        q, ones = covariance[np.ix_(held, held)], np.ones((4, 1))
        x = np.linalg.solve(np.block([[6 * q, ones], [ones.T, 0]]), [*mean[held], 1])[:4]
        best = max(best, mean[held] @ x - 3 * x @ q @ x)
    result = rr.nominal(UTILITY, mean, covariance, rr.Constraints(lower=None, max_assets=4))
    assert result.value == pytest.approx(best, rel=1e-6)
    # The integer solver's word does not narrow the bracket.
    free = rr.nominal(UTILITY, mean, covariance, rr.Constraints(lower=None))
    assert result.status == "bounded" and best < result.upper < free.upper
    assert "no proof" in result.notes[-1]
    assert [limit.name for limit in result.binding] == ["max_assets"]


def test_the_rival_is_not_bound():
    """The rival holds half of each, for 0.25 − 0.5·λ. One asset gives 0.25 − λ."""
    within, limits = rr.Scenarios([[0.25, 0.25]], np.eye(2)), rr.Constraints(max_assets=1)
    assert rr.minimax_regret(rr.Utility(1), within, limits).upper == pytest.approx(0.5)
    audit = rr.max_regret([0.5, 0.5], rr.Utility(1), within, limits)
    assert audit.upper == pytest.approx(0, abs=1e-9)
    assert "max_assets" in audit.notes[-1]
    with pytest.raises(rr.InputError, match="portfolio alone"):
        rr.minimax_regret(rr.Utility(1), within, rival_constraints=limits)


def test_limits_that_do_not_bind_cost_nothing():
    free = rr.minimax_regret(UTILITY, CASES)
    result = rr.minimax_regret(UTILITY, CASES, rr.Constraints(max_assets=5, min_position=1e-4))
    assert (result.status, result.upper) == ("optimal", pytest.approx(free.upper))


@pytest.mark.parametrize("time_limit", [None, 0])
def test_many_assets_get_a_feasible_answer_that_beats_the_largest_weights(time_limit):
    mean, covariance = market(60)
    index = np.full(60, 1 / 60)
    objective, free = rr.Utility(30, benchmark=index), rr.Constraints()
    limits = rr.Constraints(max_assets=20, min_position=0.02)
    result = rr.nominal(objective, mean / 10, covariance, limits, time_limit=time_limit)
    assert_meets(result, limits)
    if time_limit is None:
        weights = rr.nominal(objective, mean / 10, covariance, free).weights
        largest = weights >= np.sort(weights)[-20]
        naive = rr.Constraints(lower=0.02 * largest, upper=1.0 * largest)
        assert result.value > rr.nominal(objective, mean / 10, covariance, naive).value
        assert result.status == "optimal"


@pytest.mark.usefixtures("unpriced")
def test_the_integer_solver_mends_a_greedy_selection_that_misses_a_group():
    mean, covariance = market(30)
    groups = [rr.Group([i, i + 15], lower=0.002) for i in range(13)]
    limits = rr.Constraints(max_assets=14, groups=groups)
    result = rr.nominal(UTILITY, mean, covariance, limits)
    assert_meets(result, limits)
    assert "highs" in {call.solver for call in result.stats.calls}
    with pytest.raises(rr.InfeasibleError, match="max_assets=12"):
        rr.nominal(UTILITY, mean, covariance, replace(limits, max_assets=12))


@pytest.mark.parametrize(
    ("terms", "error"),
    [
        ({"max_assets": 0}, rr.InputError),
        ({"max_assets": 2.5}, rr.InputError),
        ({"min_position": -0.1}, rr.InputError),
        ({"min_position": 1.1}, rr.InfeasibleError),
        ({"max_assets": 3, "upper": 0.3}, rr.InfeasibleError),
        ({"max_assets": 4, "lower": 0.01}, rr.InfeasibleError),
    ],
)
def test_bad_limits_are_named(terms, error):
    with pytest.raises(error, match=next(iter(terms))):
        rr.nominal(UTILITY, MEAN, Q, rr.Constraints(**terms))


@pytest.mark.parametrize(("key", "false"), [("max_assets", 1), ("min_position", 0.6)])
def test_a_saved_result_is_held_to_its_limits(tmp_path, key, false):
    path = tmp_path / "result.json"
    rr.minimax_regret(UTILITY, CASES, rr.Constraints(max_assets=2, min_position=0.1)).save(path)
    rr.verify(rr.load(path))
    document = json.loads(path.read_text())
    document["problem"]["own_constraints"][key] = false
    path.write_text(json.dumps(document))
    with pytest.raises(rr.CertificateError, match=key):
        rr.verify(rr.load(path))


def test_the_crosscheck_compares_the_back_ends_and_leaves_out_the_mirror():
    check = rr.crosscheck(UTILITY, CASES, rr.Constraints(max_assets=2))
    assert check.agree
    assert "integer" in check.omitted["mirror"]


@pytest.mark.usefixtures("unpriced")
def test_a_named_mosek_gets_the_integer_program():
    problem = rr.MinVariance(), MEAN[:4], Q[:4, :4], rr.Constraints(max_assets=2)
    expected = brute_force(
        rr.worst_case, problem[0], rr.Scenarios([MEAN[:4]], Q[:4, :4]), problem[3]
    )
    with optimiser_double(), pytest.MonkeyPatch.context() as patch:
        patch.setattr("rrcone.methods.selection.greedy.thin", lambda *_: np.array([1.0, 0, 0, 0]))
        result = rr.nominal(*problem, solver="mosek")
    assert result.value == pytest.approx(expected.value)
    assert {call.solver for call in result.stats.calls if call.program == "selection"} == {"mosek"}


def test_exports_carry_the_integer_variables():
    objective, limits = (
        rr.Utility(9, benchmark=INDEX),
        rr.Constraints(max_assets=3, min_position=0.3),
    )
    expected = brute_force(rr.minimax_regret, objective, CASES, limits)
    with rr.fusion.build(objective, CASES, limits) as model:
        solution = solve_task(model)
    assert solution.optimum == pytest.approx(expected.value, rel=1e-5)
    assert solution.values["x"] == pytest.approx(expected.weights, abs=1e-3)
    form = rr.standard_form.build(objective, CASES, limits)
    assert [form.column_names[j] for j in form.integers] == [f"long[{i}]" for i in range(5)]


@pytest.mark.parametrize(
    ("export", "objective", "within", "lower", "reason"),
    [
        (partial(rr.standard_form.build, method="arrp"), UTILITY, BALL, 0, "semidefinite"),
        (rr.standard_form.build, rr.Sharpe(), CASES, 0, "Sharpe"),
        (rr.standard_form.build, UTILITY, CASES, None, "finite bound"),
        (rr.standard_form.regret_bound, UTILITY, CASES, 0, "yours"),
        (rr.mirror.minimax_regret, UTILITY, CASES, 0, "integer"),
    ],
)
def test_a_model_that_cannot_hold_them_refuses(export, objective, within, lower, reason):
    with pytest.raises(rr.UnsupportedError, match=reason):
        export(objective, within, rr.Constraints(max_assets=2, lower=lower))


@pytest.mark.parametrize("size", [1, 2, 7])
def test_highs_encloses_a_cone_closely(size):
    point, program = np.linspace(-1.4, 2.3, size), ConeProgram("distance")
    program.variable("gamma")
    program.variable("z", size, integer=True)
    terms = {"gamma": np.eye(size + 1, 1), "z": np.eye(size + 1, size, -1)}
    program.add("norm", Cone.LORENTZ, terms, np.r_[0, -point])
    found = solvers.solve(program, "highs", accuracy=1e-4).primal
    assert found["z"] == pytest.approx(point.round())
    assert 1 - 1e-4 < found["gamma"][0] / np.linalg.norm(point - point.round()) < 1 + 1e-6


@pytest.mark.usefixtures("unpriced")
def test_standard_output_stays_the_hosts_while_highs_runs(monkeypatch):
    seen = []

    def run(solver, real=highspy.Highs.run):
        seen.append(os.fstat(1))
        return real(solver)

    monkeypatch.setattr(highspy.Highs, "run", run)
    rr.nominal(rr.MinVariance(), MEAN[:2], np.eye(2), rr.Constraints(max_assets=1))
    assert seen and all(os.path.samestat(during, os.fstat(1)) for during in seen)


@pytest.mark.parametrize(
    ("coefficient", "outcome"),
    [(1.0, Outcome.SOLVED), (2.0, Outcome.INFEASIBLE), (1e16, Outcome.FAILED)],
)
def test_a_model_that_highs_refuses_is_not_infeasible(coefficient, outcome):
    program = ConeProgram("whole")
    program.variable("gamma", integer=True)
    program.add("positive", Cone.NONNEGATIVE, {"gamma": 1.0})
    program.add("one", Cone.ZERO, {"gamma": coefficient}, -1.0)
    assert solvers.solve(program, "highs").outcome is outcome


@pytest.mark.parametrize("huge", [1e6, 1e15])
@pytest.mark.usefixtures("unpriced")
def test_a_huge_bound_is_searched_like_none(huge, monkeypatch):
    monkeypatch.setattr("rrcone.methods.selection.greedy.thin", lambda *_: np.eye(5)[0])
    expected = brute_force(
        rr.worst_case, UTILITY, rr.Scenarios([MEAN], Q), rr.Constraints(lower=None, **TWO)
    )
    result = rr.nominal(UTILITY, MEAN, Q, rr.Constraints(lower=-huge, upper=huge, **TWO))
    assert result.value == pytest.approx(expected.value)
    assert "all selections" in result.notes[-1]


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
@pytest.mark.usefixtures("unpriced")
def test_a_search_that_highs_refuses_is_not_claimed(solver, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "passModel", lambda *_: highspy.HighsStatus.kError)
    limits = rr.Constraints(**TWO)
    result = rr.minimax_regret(UTILITY, CASES, limits, solver=solver)
    assert_meets(result, limits)
    assert "highs failed" in result.notes[-2] and "Model error" in result.notes[-2]
    assert "heuristic" in result.notes[-1]
    with pytest.raises(rr.SolverError, match="Model error"):  # it has no portfolio, nor a proof
        rr.nominal(UTILITY, MEAN, Q, rr.Constraints(max_assets=3, upper=0.3), solver=solver)


@pytest.mark.usefixtures("unpriced")
def test_a_search_too_large_for_memory_costs_no_portfolio(monkeypatch):
    def refuse(*_):
        raise rr.UnsupportedError("It would need 99 GB.")

    monkeypatch.setattr(highs, "solve", refuse)
    result = rr.nominal(rr.MinVariance(), MEAN[:3], np.diag([1, 2, 4]), rr.Constraints(**TWO))
    assert result.weights == pytest.approx([2 / 3, 1 / 3, 0])
    assert "99 GB" in result.notes[-2]


@pytest.mark.usefixtures("unpriced")
def test_mosek_may_end_the_search_with_infeasible_or_unbounded(monkeypatch):
    vague = mosek.prosta.prim_infeas_or_unbounded, mosek.solsta.unknown
    monkeypatch.setitem(STATUSES, "NoInteger", vague)
    with optimiser_double():
        result = rr.nominal(
            rr.MinVariance(), MEAN[:3], np.diag([1, 2, 4]), rr.Constraints(**TWO), solver="mosek"
        )
    assert result.weights == pytest.approx([2 / 3, 1 / 3, 0])
    assert "PrimalInfeasibleOrUnbounded" in result.stats.calls[-1].status
    assert "all selections" in result.notes[-1]
    assert not any("failed" in note for note in result.notes)


@pytest.mark.parametrize("code", [1016, 1051], ids=["no token", "no memory"])
@pytest.mark.usefixtures("unpriced")
def test_a_failure_of_mosek_in_the_search_costs_no_portfolio(code):
    def fail(task):
        if task.getnumintvar():
            raise mosek.Error(mosek.rescode(code), "refused by a test double")

    with optimiser_double(before=fail):
        result = rr.nominal(
            rr.MinVariance(), MEAN[:3], np.diag([1, 2, 4]), rr.Constraints(**TWO), solver="mosek"
        )
    assert result.weights == pytest.approx([2 / 3, 1 / 3, 0])
    assert f"error {code}" in result.notes[-2]
    assert "heuristic" in result.notes[-1]


@pytest.mark.parametrize(
    ("limit", "outcome"), [({"nodes": 1}, Outcome.INACCURATE), ({"seconds": 0}, Outcome.STOPPED)]
)
def test_a_limit_of_highs_is_no_failure(limit, outcome):
    """Split each row's sum in half, as nearly as possible: branching is slow to settle that."""
    rows = np.random.default_rng(0).integers(100, size=(3, 24)).astype(float)
    half, whole = rows.sum(axis=1) // 2, np.arange(30) < 24
    matrix, bounds = (
        np.hstack([rows, np.eye(3), -np.eye(3)]),
        (0.0 * whole, np.where(whole, 1, 1e3)),
    )
    search = highs.minimise(1.0 * ~whole, matrix, (half, half), bounds, whole, gap=0, **limit)
    assert search.outcome is outcome
    if outcome is Outcome.INACCURATE:
        assert matrix @ search.point == pytest.approx(half)
