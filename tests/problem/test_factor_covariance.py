"""A factor covariance gives the answers of its full matrix, and is not multiplied out at size."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rrcone as rr
from rrcone import mirror
from rrcone.problem import problem as problem_module

RNG = np.random.default_rng(4)
X, F, D = (
    RNG.normal(0.7, 0.5, (5, 2)),
    np.array([[0.02, 0.005], [0.005, 0.01]]),
    RNG.uniform(0.01, 0.05, 5),
)
RISK, FULL, MEAN = (
    rr.FactorCovariance(X, D, F),
    X @ F @ X.T + np.diag(D),
    RNG.uniform(0.08, 0.16, 5),
)
EVEN = np.full(5, 0.2)
OBJECTIVES = [rr.Utility(2), rr.MinVariance(0.07), rr.MaxReturn(0.05), rr.Sharpe(0.01)]
MANDATES = [
    rr.Constraints(upper=0.4),
    rr.Constraints(
        previous=EVEN, max_turnover=0.5, costs=0.002, benchmark=EVEN, max_tracking_error=0.04
    ),
]
SETS = {
    "scenarios": lambda q: rr.Scenarios([MEAN, MEAN[::-1]], q),
    "errors": lambda q: rr.Ellipsoid.from_errors(MEAN, q, errors=0.02, radius=1),
    "years": lambda q: rr.Ellipsoid.from_errors(MEAN, q, years=50, radius=1),
    "box": lambda q: rr.Box(MEAN - 0.01, MEAN + 0.01, q),
}


@pytest.fixture(params=[False, True], ids=["active set", "sparse"])
def either_path(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(problem_module, "_MOST_DENSE", 0)


def test_it_acts_as_its_matrix():
    rows = RNG.normal(size=(3, 5))
    assert rows @ RISK == pytest.approx(rows @ FULL)
    assert pytest.approx(FULL @ rows.T / 4) == (RISK / 4) @ rows.T
    assert (np.float64(3) * RISK).diagonal() == pytest.approx(3 * np.diag(FULL))
    assert np.asarray(pickle.loads(pickle.dumps(RISK))) == pytest.approx(FULL)


def test_assets_and_factors_are_aligned_by_label():
    names, factors = list("ABCDE"), ["market", "size"]
    risk = rr.FactorCovariance(
        pd.DataFrame(X, names, factors).iloc[[2, 0, 1, 4, 3]],
        pd.Series(D, names).iloc[::-1],
        pd.DataFrame(F, factors, factors).iloc[::-1, ::-1],
    )
    within = rr.Ellipsoid.from_errors(
        pd.Series(MEAN, names), risk, errors=dict(zip(names[::-1], D, strict=True)), radius=2
    )
    assert np.asarray(within.covariance) == pytest.approx(FULL)
    assert within.factor.diagonal() == pytest.approx(2 * D[::-1])


@pytest.mark.parametrize("covariance", [RISK, FULL])
def test_years_give_the_errors_of_a_sample_mean(covariance):
    factor = rr.Ellipsoid.from_errors(MEAN, covariance, years=8, confidence=0.9).factor
    assert factor @ factor.T @ np.eye(5) == pytest.approx(stats.chi2.ppf(0.9, 5) * FULL / 8)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: rr.FactorCovariance(X.T, D), "5 rows"),
        (lambda: rr.FactorCovariance(X, -D), "negative"),
        (lambda: rr.FactorCovariance(X, D, -F), "semidefinite"),
        (lambda: rr.FactorCovariance(X * np.nan, D), "NaN"),
        (lambda: rr.Scenarios([[1, 2]], RISK), "5 assets"),
        (lambda: rr.Ellipsoid.from_errors(MEAN, RISK), "either errors or years"),
        (lambda: rr.Ellipsoid.from_errors(MEAN, RISK, years=0), "positive"),
        (
            lambda: rr.Ellipsoid.from_errors(MEAN, RISK, years=1, radius=1, confidence=0.5),
            "Give one",
        ),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(rr.InputError, match=words):
        make()


# Each set meets each objective, with the mandates in turn.
PAIRS = [(name, i, MANDATES[(i + j) % 2]) for j, name in enumerate(SETS) for i in range(4)]


@pytest.mark.parametrize(("name", "i", "mandate"), PAIRS)
def test_the_worst_case_is_the_mirrors(either_path, name, i, mandate):
    objective = OBJECTIVES[i]
    result = rr.worst_case(objective, SETS[name](RISK), mandate)
    expected = mirror.worst_case(objective, SETS[name](RISK), mandate).value
    assert rr.verify(result).gap < 1e-5
    assert result.value == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        *((name, OBJECTIVES[0]) for name in SETS),
        *(("scenarios", o) for o in OBJECTIVES[1:]),
        ("errors", OBJECTIVES[3]),
    ],
)
def test_regret_is_that_of_the_full_matrix_and_is_saved(either_path, name, objective, tmp_path):
    # Unasked, a large factor form gets the separable bound alone, which five assets do not suit.
    method = "arrp" if problem_module._MOST_DENSE == 0 and name in ("errors", "years") else "auto"
    ours, full = (
        rr.minimax_regret(objective, SETS[name](q), MANDATES[0], tolerance=0.02, method=method)
        for q in (RISK, FULL)
    )
    assert max(ours.lower, full.lower) <= min(ours.upper, full.upper) + 1e-8
    assert ours.gap <= max(0.02, 1.5 * full.gap)
    ours.save(tmp_path / "result.json")
    loaded = rr.load(tmp_path / "result.json")
    assert rr.verify(loaded).upper == pytest.approx(ours.upper)
    assert np.asarray(loaded.prior.covariances[0]) == pytest.approx(FULL)


@pytest.mark.parametrize(
    "call", ["nominal", "sharpe", "worst case", "scenarios", "rivals", "export"]
)
def test_no_square_array_is_formed(call, tmp_path):
    n = 1500
    rng, even = np.random.default_rng(0), np.full(n, 1 / n)
    risk = rr.FactorCovariance(rng.normal(0, 0.08, (n, 3)), rng.uniform(0.02, 0.1, n))
    means = rng.normal(0.08, 0.03, (2, n))
    limits = rr.Constraints(
        previous=even,
        max_turnover=0.5,
        costs=0.002,
        benchmark=even,
        max_active=0.02,
        max_tracking_error=0.02,
    )
    ball = rr.Ellipsoid.from_errors(means[0], risk, years=10, radius=2)
    box = rr.Box(means[0] - 0.01, means[0] + 0.01, risk)
    calls = {
        "nominal": lambda: rr.nominal(rr.Utility(2), means[0], risk, limits),
        "sharpe": lambda: rr.nominal(rr.Sharpe(), means[0], risk, rr.Constraints(upper=0.01)),
        "worst case": lambda: rr.worst_case(rr.Utility(2), ball, limits),
        "scenarios": lambda: rr.minimax_regret(rr.Utility(2), rr.Scenarios(means, risk), limits),
        "rivals": lambda: rr.minimax_regret(rr.Utility(2), box, limits, rivals=even),
        "export": lambda: rr.standard_form.build(
            rr.Utility(2), ball, limits, criterion="worst-case"
        ),
    }
    tracemalloc.start()
    try:
        result = calls[call]()
        if call != "export":
            result.save(tmp_path / "result.json")
            assert rr.verify(rr.load(tmp_path / "result.json")).gap < 1e-3
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * n * n / 2


def test_the_solver_that_is_credited_is_the_one_that_answered(monkeypatch):
    monkeypatch.delattr("rrcone.solvers.sparse_qp.SparseQP.solve")
    n, rng = 320, np.random.default_rng(0)
    risk = rr.FactorCovariance(rng.normal(0, 0.08, (n, 2)), rng.uniform(0.02, 0.1, n))
    limits = rr.Constraints(previous=np.full(n, 1 / n), max_turnover=0.3)
    result = rr.nominal(rr.Utility(2), rng.normal(0.08, 0.03, n), risk, limits)
    assert (result.stats.solver, result.status) == ("rrcone", "optimal")
