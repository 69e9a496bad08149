"""Scenarios with their own factor models give the answers of their matrices, in factor form."""

import copy
import json
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rrcone as rr
from rrcone import mirror
from rrcone.api.outline import Outline
from rrcone.problem.problem import dense_up_to
from tests.test_standard_form import on_clarabel
from tests.universes import regimes

RNG = np.random.default_rng(4)
# Together they have more factors than there are assets.
PARTS = [
    (RNG.normal(0.7, 0.4, (6, k)), RNG.uniform(0.01, 0.05, 6), (np.eye(k) + 0.3) * 0.02 / k**2)
    for k in (1, 2, 4)
]
MODELS = [rr.FactorCovariance(*parts) for parts in PARTS]
FULL = np.array([X @ F @ X.T + np.diag(d) for X, d, F in PARTS])
MEANS, EVEN, UTILITY = RNG.uniform(0.08, 0.2, (3, 6)), np.full(6, 1 / 6), rr.Utility(2)
OBJECTIVES = [UTILITY, rr.MaxReturn(), rr.MaxReturn(0.025), rr.MinVariance(0.13)]
CAPPED = rr.Constraints(upper=0.4)
TRACKED = rr.Constraints(
    previous=EVEN, max_turnover=0.8, costs=0.002, benchmark=EVEN, max_tracking_error=0.04
)


@pytest.fixture(params=[500, 0], ids=["small", "large"])
def either_side(request):
    with dense_up_to(request.param):
        yield


@pytest.fixture
def large():
    with dense_up_to(0):
        yield


def reloaded(result, tmp_path):
    result.save(tmp_path / "result.json")
    return rr.load(tmp_path / "result.json")


USES = {
    "array": lambda q: q,
    "first": lambda q: q[0],
    "last of the first": lambda q: q[0][-1],
    "entry": lambda q: q[(1,) * q.ndim],
    "row": lambda q: q[1, 2],
    "slice": lambda q: q[1:],
    "none": lambda q: q[:0],
    "chosen": lambda q: q[[2, 0]],
    "masked": lambda q: q[np.asarray(q) > 0.02],
    "column": lambda q: q[..., 1],
    "new axis": lambda q: q[None],
    "rows": lambda q: list(q),
    "variance": lambda q: EVEN @ q @ EVEN,
    "products": lambda q: MEANS @ q @ MEANS.T,
    "each its own": lambda q: q @ MEANS[..., None],
    "square": lambda q: q @ q,
    "multiples": lambda q: np.float64(3) * q * 2 / 4,
    "arithmetic": lambda q: -1 * q + 1 / q - q * FULL[0] + np.sqrt(abs(q)),
    "comparison": lambda q: 1.0 * (q > 0.02),
    "diagonal": lambda q: q.diagonal(),
    "variances": lambda q: q.diagonal(axis1=-2, axis2=-1),
    "members": lambda q: q.T.mean(axis=0).tolist(),
    "functions": lambda q: np.linalg.eigvalsh(q) + np.sum(q),
    "copies": lambda q: copy.deepcopy(pickle.loads(pickle.dumps(q))),
}


@pytest.mark.parametrize("use", USES)
def test_programs_that_were_written_for_arrays_still_work(use):
    stack = rr.Scenarios(MEANS, MODELS).covariances
    for ours, full in (stack, FULL), (stack[2], FULL[2]):
        np.testing.assert_allclose(np.asarray(USES[use](ours)), USES[use](full), strict=True)


def test_a_result_shows_the_covariances_of_its_scenarios(either_side, tmp_path):
    solved = rr.minimax_regret(UTILITY, rr.Scenarios(MEANS, MODELS, names=["a", "b", "c"]))
    for result in solved, reloaded(solved, tmp_path), pickle.loads(pickle.dumps(solved)):
        worst, rows = result.worst_case, ["abc".index(name) for name in result.prior.names]
        assert pd.DataFrame(worst.covariance).to_numpy() == pytest.approx(FULL[worst.scenario])
        assert np.asarray(result.prior.covariances) == pytest.approx(FULL[rows])
        rr.verify(result)


def test_a_report_tells_apart_scenarios_that_differ_only_in_their_models():
    result = rr.minimax_regret(UTILITY, rr.Scenarios([MEANS[0]] * 3, MODELS))
    outline = Outline(result._evidence.problem)
    rows = [outline.scenario_at(result.prior, j) for j in range(len(result.prior.means))]
    assert len(rows) > 1 and np.asarray(result.prior.covariances) == pytest.approx(FULL[rows])


def test_models_are_aligned_by_label_and_keep_their_notes():
    names, (X, d, F) = list("ABCDEF"), PARTS[1]
    rounded = rr.FactorCovariance(X, d, [[0.01, 0.01001], [0.01001, 0.01]])
    backwards = rr.FactorCovariance(X[::-1], d[::-1], F, assets=names[::-1])
    within = rr.Scenarios(pd.DataFrame(MEANS, columns=names), [MODELS[0], backwards, rounded])
    assert np.asarray(within.covariances[:2]) == pytest.approx(FULL[:2])
    assert rounded.notes and rounded.notes[0] in rr.worst_case(UTILITY, within).notes
    with pytest.raises(rr.InputError, match="scenario 1 has 5 assets"):
        rr.Scenarios(MEANS[:2], [MODELS[0], rr.FactorCovariance(X[:5], d[:5])])


def test_a_matrix_among_models_and_models_that_are_equal_work_as_before():
    assert rr.Scenarios(MEANS, [*MODELS[:2], FULL[2]]).covariances == pytest.approx(FULL)
    X, d, F = PARTS[1]
    equal = rr.Scenarios(MEANS, [rr.FactorCovariance(sign * X, d, F) for sign in (1, 1, -1)])
    assert equal.covariances.shape == (6, 6)
    assert rr.minimax_regret(rr.Sharpe(), equal).status == "optimal"  # it needs one covariance
    signs = np.c_[[1, 1, 1, 1, 1, -1]]
    unequal = rr.Scenarios(MEANS[:2], [MODELS[1], rr.FactorCovariance(signs * X, d, F)])
    assert unequal.covariances.shape == (2, 6, 6)


@pytest.mark.parametrize("mandate", [CAPPED, TRACKED], ids=["capped", "tracked"])
@pytest.mark.parametrize("objective", OBJECTIVES, ids=repr)
@pytest.mark.parametrize("criterion", ["worst_case", "minimax_regret"])
def test_the_answer_is_the_mirrors(large, criterion, objective, mandate, tmp_path):
    result = getattr(rr, criterion)(objective, rr.Scenarios(MEANS, MODELS), mandate)
    expected = getattr(mirror, criterion)(objective, rr.Scenarios(MEANS, FULL), mandate).value
    assert result.value == pytest.approx(expected, abs=2e-6)
    assert rr.verify(reloaded(result, tmp_path)).gap < 1e-4


CALLS = {
    "polytope": lambda q: rr.minimax_regret(UTILITY, rr.Polytope(MEANS, q), TRACKED),
    "active": lambda q: rr.minimax_regret(
        rr.Utility(2, benchmark=EVEN), rr.Scenarios(MEANS, q), TRACKED, rival_constraints=CAPPED
    ),
    "edges": lambda q: rr.minimax_regret(OBJECTIVES[2], rr.Polytope(MEANS[:2], q[:2])),
    "fortuitous cap": lambda q: rr.minimax_regret(
        OBJECTIVES[2], rr.Scenarios(MEANS, q), adversary="fortuitous"
    ),
    "fortuitous target": lambda q: rr.minimax_regret(
        OBJECTIVES[3], rr.Scenarios(MEANS, q), adversary="fortuitous"
    ),
    "scaled": lambda q: rr.minimax_regret(UTILITY, rr.Scenarios(MEANS, q), scaled=True),
    "rivals": lambda q: rr.minimax_regret(UTILITY, rr.Scenarios(MEANS, q), rivals=np.eye(6)),
    "leveraged": lambda q: rr.minimax_regret(
        rr.Utility(0.02), rr.Scenarios(MEANS, q), rr.Constraints(lower=None)
    ),
    "few names": lambda q: rr.minimax_regret(
        UTILITY, rr.Scenarios(MEANS, q), rr.Constraints(max_assets=3)
    ),
    "audit": lambda q: rr.max_regret(EVEN, UTILITY, rr.Scenarios(MEANS, q), TRACKED),
    "ratio": lambda q: rr.worst_case(rr.Sharpe(0.01), rr.Scenarios(MEANS, q), CAPPED),
    "ratio of a mixture": lambda q: rr.worst_case(
        rr.Sharpe(), rr.Polytope([MEANS[0], 3 * MEANS[0]], [q[0], 9 * q[1]])
    ),
}


@pytest.mark.parametrize("call", CALLS)
def test_the_answer_is_that_of_the_matrices_on_both_sides_of_the_switch(call, tmp_path):
    full = CALLS[call](list(FULL))
    for most in (500, 0):
        with dense_up_to(most):
            ours = CALLS[call](MODELS)
        assert ours.value == pytest.approx(full.value, rel=1e-5)
        if call == "ratio of a mixture":
            mixture = np.asarray(ours.worst_case.covariance)
            assert mixture == pytest.approx(full.worst_case.covariance, rel=1e-2)
        with dense_up_to(500 - most):
            assert rr.verify(reloaded(ours, tmp_path)).gap <= full.gap + 1e-4


def test_the_table_and_the_trade_off_are_those_of_the_matrices(either_side):
    def figures(within):
        table = rr.regret_table({"even": EVEN}, UTILITY, within, TRACKED, optima=True)
        curve = rr.regret_frontier(UTILITY, within, CAPPED, points=3)
        return [*table.to_numpy().ravel(), *(point.upper for point in curve)]

    ours, full = rr.Scenarios(MEANS, MODELS), rr.Scenarios(MEANS, FULL)
    assert figures(ours) == pytest.approx(figures(full), abs=1e-5)
    check = rr.crosscheck(UTILITY, ours, TRACKED)
    assert check.agree and "mirror" in [route.name for route in check.routes]


@pytest.mark.parametrize("criterion", ["regret", "worst-case"])
def test_an_exported_program_has_the_mirrors_weights(large, criterion):
    form = rr.standard_form.build(
        UTILITY, rr.Scenarios(MEANS, MODELS), TRACKED, criterion=criterion
    )
    solve = mirror.minimax_regret if criterion == "regret" else mirror.worst_case
    expected = solve(UTILITY, rr.Scenarios(MEANS, FULL), TRACKED).weights
    found = on_clarabel(form.c, form.A, form.b, form.cones)
    assert found[form.columns["x"]] == pytest.approx(expected, abs=1e-3)


def test_a_false_covariance_in_a_result_is_refused():
    result = CALLS["ratio of a mixture"](MODELS)
    worst = result.worst_case
    assert worst.scenario is None
    signs = np.c_[[1, 1, 1, 1, 1, -1]]
    flipped = rr.FactorCovariance(
        signs * worst.covariance.exposures, worst.covariance.specific_variances
    )
    for false in (flipped, 1.001 * worst.covariance, FULL[0], rr.FactorCovariance([[1]], [1])):
        with pytest.raises(rr.CertificateError, match="worst_case"):
            rr.verify(replace(result, worst_case=replace(worst, covariance=false)))
    result = CALLS["scaled"](MODELS)
    swapped = replace(result.prior, covariances=result.prior.covariances[::-1])
    with pytest.raises(rr.CertificateError, match="prior"):
        rr.verify(replace(result, prior=swapped))


def test_a_stack_is_new_in_version_3(tmp_path):
    rr.worst_case(UTILITY, rr.Scenarios(MEANS, MODELS)).save(path := tmp_path / "result.json")
    document = json.loads(path.read_text())
    del document["written_by"]  # which version 2 would refuse too
    stack = document["problem"]["uncertainty"]["covariances"]
    path.write_text(json.dumps(document | {"version": 2}))
    with pytest.raises(rr.InputError, match="unknown key"):
        rr.load(path)
    for models in ([], stack["models"][:2]):
        stack["models"] = models
        path.write_text(json.dumps(document))
        with pytest.raises(rr.InputError, match="damaged"):
            rr.load(path)


@pytest.mark.parametrize(
    ("objective", "limit", "adversary"),
    [
        (UTILITY, None, "omniscient"),
        (UTILITY, 1.0, "omniscient"),
        (rr.Utility(2, benchmark=np.full(120, 1 / 120)), 0.02, "omniscient"),
        (rr.MaxReturn(), 0.02, "omniscient"),
        (rr.MaxReturn(0.02), 0.08, "omniscient"),
        (rr.MaxReturn(0.01), None, "fortuitous"),
    ],
)
def test_newton_needs_no_cone_program_and_agrees_with_one(objective, limit, adversary, monkeypatch):
    def solved():
        regret = rr.minimax_regret(objective, regimes(120), limits, adversary=adversary)
        return regret, rr.worst_case(objective, regimes(120), limits)

    limits = rr.Constraints(upper=0.05, benchmark=np.full(120, 1 / 120), max_tracking_error=limit)
    newton = solved()
    monkeypatch.setattr("rrcone.methods.engine.settings.MIXING_STEPS", 0)
    for ours, conic in zip(newton, solved(), strict=True):
        assert {call.program for call in ours.stats.calls} <= {"feasibility"} and conic.stats.main
        assert ours.value == pytest.approx(conic.value, abs=1e-7)
        assert rr.verify(ours).gap < 1e-5


def test_cash_and_limits_that_only_each_scenario_alone_can_meet(large):
    risky = np.arange(6) > 0
    cash = [rr.FactorCovariance(X * np.c_[risky], d * risky, F) for X, d, F in PARTS]
    ours = rr.minimax_regret(UTILITY, rr.Scenarios(MEANS, cash), TRACKED)
    expected = mirror.minimax_regret(UTILITY, rr.Scenarios(MEANS, cash), TRACKED).value
    assert ours.value == pytest.approx(expected, abs=2e-6)
    # Either asset alone is safe in one scenario, but the best hedge has a variance of 0.2525.
    opposed = [rr.FactorCovariance([[0], [0]], d) for d in ([0.01, 1], [1, 0.01])]
    with pytest.raises(rr.InfeasibleError, match=r"0\.2525"):
        rr.worst_case(rr.MaxReturn(0.2), rr.Scenarios([[0.1, 0.2]] * 2, opposed))


@pytest.mark.parametrize("call", ["regret", "worst case", "nominal", "table", "export"])
def test_no_square_array_is_formed(call, tmp_path):
    n = 1000
    even, within = np.full(n, 1 / n), regimes(n, 2)
    limits = rr.Constraints(benchmark=even, max_active=0.02, max_tracking_error=0.02)
    calls = {
        "regret": lambda: rr.minimax_regret(UTILITY, within, limits),
        "worst case": lambda: rr.worst_case(rr.MaxReturn(), within, limits),
        "nominal": lambda: rr.nominal(UTILITY, within.means[1], within.covariances[1], limits),
        "table": lambda: rr.regret_table({"even": even}, rr.MaxReturn(), within, limits),
        "export": lambda: rr.standard_form.build(UTILITY, within, limits),
    }
    rr.standard_form  # noqa: B018 (imports are not counted)
    tracemalloc.start()
    try:
        if isinstance(result := calls[call](), rr.Result):
            assert rr.verify(reloaded(result, tmp_path)).gap < 1e-4
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * n * n
