"""The sets that are made from signals, and from a factor model of the errors."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import rrcone as rr
from rrcone.problem.covariance import dense
from tests.signals.desks import ASSETS, RISK, SCORES, WEIGHTS, desk, listed

A = SCORES.to_numpy()


def gram(within):
    return dense(within.factor @ within.factor.T)


def test_labels_are_matched_by_asset_and_by_signal():
    found = rr.Ellipsoid.from_signals(
        SCORES[::-1],
        WEIGHTS,
        RISK,
        weight_errors={"momentum": 0.03, "value": 0.01},
        errors={"C": 0.02, "A": 0.01, "B": 0.0},
        base=pd.Series({"B": 0.2, "A": 0.1, "C": 0.3}),
        radius=2,
        assets=ASSETS,
    )
    assert_allclose(found.center, [0.125, 0.19, 0.28])
    assert sparse.issparse(found.factor)
    columns = [[0.02, -0.02, 0], [0.03, 0.06, -0.12], [0.02, 0, 0], [0, 0, 0.04]]
    assert_allclose(dense(found.factor).T, columns)


@pytest.mark.parametrize(
    "signals", [A, A.tolist(), dict(SCORES.items()), {name: list(c) for name, c in SCORES.items()}]
)
@pytest.mark.parametrize("risk", [RISK, np.asarray(RISK)], ids=["factors", "dense"])
def test_other_spellings_of_the_signals(signals, risk):
    weights = {"value": 0.02, "momentum": 0.01}
    found = rr.Ellipsoid.from_signals(signals, weights, risk, weight_errors=0.01, radius=1)
    assert found.signals.names == ("value", "momentum")
    assert_allclose(found.center, [0.025, -0.01, -0.02])
    assert_allclose(gram(found), 1e-4 * A @ A.T)


@pytest.mark.parametrize("column", [SCORES["value"], A[:, 0]])
def test_one_signal(column):
    found = rr.Ellipsoid.from_signals(column, 0.02, RISK, weight_errors=0.01)
    assert_allclose(dense(found.factor)[:, 0], 0.0195996 * A[:, 0], rtol=1e-5)


@pytest.mark.parametrize(("correlation", "rank"), [(-0.4, 2), (1.0, 1)])
def test_a_covariance_of_weights_in_any_units(correlation, rank):
    errors = np.array([1e-2, 1e-11])
    matrix = np.outer(errors, errors) * [[1, correlation], [correlation, 1]]
    scores, frame = SCORES * [1, 1e9], pd.DataFrame(matrix, SCORES.columns, SCORES.columns)
    for given in (matrix, frame[::-1], frame.iloc[:, ::-1].to_dict()):
        found = rr.Ellipsoid.from_signals(scores, 0, RISK, weight_errors=given, confidence=0.9)
        expected = stats.chi2.ppf(0.9, rank) * scores.to_numpy() @ matrix @ scores.to_numpy().T
        assert found.factor.shape == (3, rank)
        assert_allclose(gram(found), expected, atol=1e-14)


def test_confidence_counts_what_is_uncertain_and_a_note_tells_its_effect():
    found = rr.Ellipsoid.from_signals(SCORES, 0, RISK, weight_errors=[0, 1], errors=[1, 0, 1])
    assert found.factor.shape == (3, 3) and not found.notes
    assert found.factor[0, 1] == pytest.approx(stats.chi2.ppf(0.95, 3) ** 0.5)
    scores, risk, _ = desk(100, 2)
    (note,) = rr.Ellipsoid.from_signals(scores, 0, risk, weight_errors=1, errors=1).notes
    assert "may be 11.3 standard errors from its estimate, and not 2.4. Set radius" in note


@pytest.mark.parametrize("certain", [{"weight_errors": 0}, {"weight_errors": 1, "radius": 0}])
def test_without_doubt_the_answer_is_classical(certain, tmp_path):
    classical = rr.nominal(rr.Utility(2.0), SCORES @ WEIGHTS, RISK)
    for within in (
        rr.Ellipsoid.from_signals(SCORES, WEIGHTS, RISK, **certain),
        rr.Polytope.from_signals(SCORES, WEIGHTS, WEIGHTS, RISK),
        rr.Polytope.from_signals(SCORES, 0, 2 * WEIGHTS, RISK, max_wrong=0),
    ):
        result = rr.minimax_regret(rr.Utility(2.0), within)
        assert_allclose(result.weights, classical.weights, atol=1e-4)
        result.save(tmp_path / "r.json")
        rr.verify(rr.load(tmp_path / "r.json"))
        assert result.worst_case.independent_share is None


@pytest.mark.parametrize(("specific", "rank"), [([1e-4, 4e-4, 1e-4], 3), ([0, 0, 1e-4], 2)])
def test_a_factor_model_of_the_errors(specific, rank):
    exposures, middle = np.array([[1.0, 0], [2, 0], [-1, 0]]), np.diag([9e-4, 1.0])
    errors = rr.FactorCovariance(exposures[::-1], specific[::-1], middle, assets=ASSETS[::-1])
    found = rr.Ellipsoid.from_errors(SCORES["value"], RISK, errors=errors)
    expected = exposures @ middle @ exposures.T + np.diag(specific)
    assert_allclose(gram(found), stats.chi2.ppf(0.95, rank) * expected)
    assert (dense(found.factor) != 0).sum(axis=0).tolist() == [3] + [1] * np.count_nonzero(specific)


@pytest.mark.parametrize("max_wrong", [None, 1, 2, 9])
def test_ranges_have_the_support_of_their_listed_cases(max_wrong):
    scores, risk, _ = desk(6, 4)
    lower, upper = [0, -1, 2, 3], [1, 2, 2, 5]
    found = rr.Polytope.from_signals(scores, lower, upper, risk, max_wrong=max_wrong)
    cases = listed(scores, lower, upper, risk, max_wrong).means
    assert isinstance(found, rr.Polytope)
    assert found.count == {1: 6, 2: 12}.get(max_wrong, 8)
    assert_allclose(found.reach, np.abs(cases).max(axis=0))
    for x in np.random.default_rng(0).standard_normal((20, 6)):
        assert found.mean_at(found.lowest_return(x)) @ x == pytest.approx((cases @ x).min())
    assert_allclose(found.rescaled(2.0, 3.0).means, found.means / 2)
    assert "means" not in vars(pickle.loads(pickle.dumps(found)))


def test_no_square_array_is_formed_and_no_vertex_listed(monkeypatch):
    scores, risk, _ = desk(3000, 14)
    tracemalloc.start()
    rr.Ellipsoid.from_signals(scores, 0.05, risk, weight_errors=0.02, errors=0.01, radius=3)
    rr.Ellipsoid.from_errors(scores[:, 0], risk, errors=risk)
    ranges = rr.Polytope.from_signals(scores, 0, 0.1, risk).rescaled(2.0, 2.0)
    ranges.mean_at(ranges.middle), repr(ranges)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2 * 8 / 4
    monkeypatch.setattr("rrcone.problem.sets.polytope.available_memory", lambda: 1e9)
    with pytest.raises(rr.UnsupportedError, match=r"16,384 vertices.*fewer signals"):
        rr.minimax_regret(rr.Sharpe(), ranges)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"signals": A.T}, r"shape \(2, 3\). Give a row for each of the 3 assets"),
        ({"signals": {}}, "signals is empty"),
        ({"signals": SCORES.set_axis(["a", "a"], axis=1)}, "signals repeats a"),
        ({"signals": SCORES.replace(-1.0, np.nan)}, "NaN or infinite for B"),
        ({"signals": SCORES.assign(value="x")}, "signals must be a regular array of real"),
        ({"weights": [1, 2, 3]}, "each of the 2 signals: value, momentum"),
        ({"weights": {"value": 1}}, "weights needs exactly one value for momentum"),
        ({"weights": {"value": 1, "size": 2}}, "unknown signals: size"),
        ({"weights": [1, np.nan]}, "weights is NaN or infinite for momentum"),
        ({"weight_errors": None}, "weight_errors is None"),
        ({"weight_errors": [1, -1]}, "negative for momentum"),
        ({"weight_errors": np.eye(3)}, "2 × 2 covariance"),
        ({"weight_errors": [[1, 2], [2, 1]]}, "not positive semidefinite"),
        ({"weight_errors": [[-1e-20, 0], [0, 1]]}, "not positive semidefinite"),
        ({"weight_errors": [[1, 0.5], [0, 1]]}, "not symmetric"),
        ({"errors": RISK}, "use Ellipsoid.from_errors"),
        ({"errors": [1, -1, 1]}, "negative for B"),
        ({"base": [1, 2]}, "base has shape"),
        ({"radius": 2, "confidence": 0.9}, "Give one"),
    ],
)
def test_faults(changes, message):
    arguments = {"signals": SCORES, "weights": 0.1, "covariance": RISK, "weight_errors": 0.1}
    with pytest.raises(rr.InputError, match=message):
        rr.Ellipsoid.from_signals(**arguments | changes)


def test_faults_in_ranges():
    with pytest.raises(rr.InputError, match="lower is above upper for momentum"):
        rr.Polytope.from_signals(SCORES, [0, 2], 1, RISK)
    with pytest.raises(rr.InputError, match="max_wrong must be a whole number"):
        rr.Polytope.from_signals(SCORES, 0, 1, RISK, max_wrong=1.5)
    with pytest.raises(rr.UnsupportedError, match=r"Use max_wrong=3, .*Ellipsoid.from_signals"):
        rr.Polytope.from_signals(np.ones((3, 40)), 0, 1, RISK)
