"""Terms that are measured from a benchmark, against the mirror and closed forms."""

import numpy as np
import pytest

import rrcone as rr
from rrcone import mirror
from tests.brute import COVARIANCE, COVARIANCES, MEANS
from tests.fusion_task import optimiser_double

INDEX, MEAN = np.array([0.5, 0.3, 0.2]), np.mean(MEANS, axis=0)
ACTIVE = rr.Utility(3.0, benchmark=INDEX)
BALL = rr.Ellipsoid(MEAN, np.diag([0.03, 0.05, 0.04]), COVARIANCE)
MANDATES = [
    rr.Constraints(),
    rr.Constraints(lower=-0.3, max_leverage=1.1, previous=[0.2, 0.4, 0.4], costs=0.003),
    rr.Constraints(benchmark=INDEX, max_active=0.15, max_tracking_error=0.03),
]


def test_active_utility_has_its_closed_form():
    result = rr.nominal(ACTIVE, MEAN, COVARIANCE, rr.Constraints(budget=None, lower=None))
    deviation = np.linalg.solve(COVARIANCE, MEAN) / 6
    assert result.weights == pytest.approx(INDEX + deviation)
    assert rr.verify(result).value == pytest.approx(MEAN @ deviation / 2)


@pytest.mark.parametrize("mandate", MANDATES)
@pytest.mark.parametrize("within", [rr.Scenarios(MEANS, COVARIANCES), BALL])
@pytest.mark.parametrize("criterion", ["worst_case", "minimax_regret"])
def test_active_utility_agrees_with_the_mirror(criterion, within, mandate, tmp_path):
    result = getattr(rr, criterion)(ACTIVE, within, mandate, tolerance=1e-6)
    expected = getattr(mirror, criterion)(ACTIVE, within, mandate)
    assert result.lower - 1e-7 <= expected.value
    assert expected.kind == "upper" or expected.value <= result.upper + 1e-7
    assert result.upper <= expected.value + 0.02 * abs(expected.value) + 1e-7
    result.save(tmp_path / "result.json")
    assert rr.verify(rr.load(tmp_path / "result.json")).upper == pytest.approx(result.upper)


def test_active_regret_is_plain_regret_with_the_mean_shifted():
    shifted = rr.Ellipsoid(MEAN + 6 * COVARIANCE @ INDEX, BALL.factor, COVARIANCE)
    held = [0.1, 0.6, 0.3]
    ours, plain = (
        rr.max_regret(held, *pair, tolerance=1e-7)
        for pair in ((ACTIVE, BALL), (rr.Utility(3), shifted))
    )
    assert list(ours.weights) == held
    assert ours.lower == pytest.approx(plain.lower, rel=1e-5)
    assert ours.worst_case.rival == pytest.approx(plain.worst_case.rival, abs=1e-4)
    assert rr.minimax_regret(ACTIVE, BALL).prior.rivals.sum(axis=1) == pytest.approx(1)
    assert rr.max_regret(INDEX, ACTIVE, BALL, rivals=[INDEX]).upper == pytest.approx(0, abs=1e-12)


def test_an_export_is_in_the_users_weights():
    pytest.importorskip("mosek")
    within = rr.Scenarios(MEANS, COVARIANCE)
    with optimiser_double(), rr.fusion.build(ACTIVE, within, MANDATES[1]) as model:
        model.solve()
        x = model.getVariable("x").level()
    assert x == pytest.approx(mirror.minimax_regret(ACTIVE, within, MANDATES[1]).weights, abs=1e-3)


def test_active_limits_and_relative_groups_bind_where_they_should():
    mean, names = {"A": 0.3, "B": 0.2, "C": 0.1}, list("ABC")
    index = dict(zip(names, INDEX, strict=True))

    def best(**terms):
        return rr.nominal(
            rr.MaxReturn(), mean, np.eye(3), rr.Constraints(benchmark=index, **terms)
        ).weights

    assert best(max_active=0.25) == pytest.approx([0.75, 0.25, 0])
    assert best(max_active={"C": 0.05}) == pytest.approx([0.85, 0, 0.15])
    assert best(groups=[rr.Group(["A", "B"], upper=0.1, relative=True)]) == pytest.approx(
        [0.9, 0, 0.1]
    )


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: rr.Constraints(max_active=0.1), rr.InputError, "benchmark"),
        (
            lambda: rr.Constraints(groups=[rr.Group([0], upper=0, relative=True)]),
            rr.InputError,
            "benchmark",
        ),
        (lambda: rr.Constraints(max_active=-1, benchmark=INDEX), rr.InputError, "0 or more"),
        (lambda: rr.Utility(1, benchmark=0.5), rr.InputError, "each asset"),
        (lambda: rr.worst_case(rr.Utility(1, benchmark=[1, 0]), BALL), rr.InputError, "3 assets"),
        (
            lambda: rr.worst_case(
                ACTIVE, BALL, rr.Constraints(upper=0.4, benchmark=INDEX, max_active=0.05)
            ),
            rr.InfeasibleError,
            "asset 0, once max_active",
        ),
    ],
)
def test_bad_terms_are_named(make, error, words):
    with pytest.raises(error, match=words):
        make()
