import numpy as np
import pytest

import rrcone as rr
from rrcone import report
from rrcone.report.wording import scale_of
from tests import brute
from tests.report.samples import ellipsoid

GRID = brute.simplex(3, 200)


def utility(x, mean, covariance):
    return x @ mean - 2 * ((x @ covariance) * x).sum(axis=-1)


def test_every_figure_of_the_table_against_a_grid(comparison):
    within = ellipsoid("ABC")
    mean, factor, covariance = within.center, within.factor, within.covariance

    def worst(x):
        return utility(x, mean, covariance) - np.linalg.norm(x @ factor, axis=-1)

    for p in comparison.portfolios:
        x = p.weights
        lead = utility(GRID, mean, covariance) - utility(x, mean, covariance)
        regret = (lead + np.linalg.norm((GRID - x) @ factor, axis=1)).max()
        assert p.regret[0] - 1e-5 <= regret <= p.regret[1] + 1e-12
        assert p.worst_objective == pytest.approx(worst(x))
        assert (p.expected_return, p.volatility**2) == pytest.approx((x @ mean, x @ covariance @ x))
    best = {
        "classical": utility(GRID, mean, covariance).argmax(),
        "absolute robust": worst(GRID).argmax(),
        "minimum variance": ((GRID @ covariance) * GRID).sum(axis=1).argmin(),
    }
    found = {p.name: p.weights for p in comparison.portfolios}
    for name, row in best.items():
        np.testing.assert_allclose(found[name], GRID[row], atol=0.006)
    risks = np.sqrt(((GRID @ covariance) * GRID).sum(axis=1))
    for risk, earned in comparison.frontier[1:]:
        assert (GRID @ mean)[risks <= risk + 1e-6].max() == pytest.approx(earned, abs=3e-4)


def test_baselines_keep_the_mandate_or_are_marked():
    limits = rr.Constraints(upper=0.6, groups=[rr.Group(["A", "B"], upper=0.45, name="risky")])
    found = report.compare(rr.minimax_regret(rr.Utility(2.0), ellipsoid("ABC"), limits))
    *solved, equal = found.portfolios
    for p in solved:
        assert p.weights.max() <= 0.6 and p.weights[:2].sum() <= 0.45 + 1e-8 and not p.breaks
    assert equal.breaks == ("group 'risky'",)
    assert found.frontier[-1, 1] == pytest.approx(ellipsoid("ABC").center @ [0.45, 0, 0.55])


def test_a_baseline_that_does_not_exist_is_left_out_without_a_remedy():
    views = rr.Scenarios([[0.1, 0.2], [-0.1, -0.05]], 0.04 * np.eye(2))
    found = report.compare(rr.minimax_regret(rr.Sharpe(), views), frontier=False)
    assert "absolute robust" not in [p.name for p in found.portfolios]
    (note,) = found.notes
    assert note.startswith("Left out the absolute robust portfolio. No portfolio has a positive")
    assert "minimax_regret" not in note


@pytest.mark.parametrize("stop", [{"time_limit": 0}, {"progress": lambda _: True}])
def test_stopping_keeps_the_result_s_own_row(comparison, stop):
    found = report.compare(comparison.result, **stop)
    assert found.portfolios[0].regret == (comparison.result.lower, comparison.result.upper)
    assert found.portfolios[-1].regret is None and "Stopped before" in found.notes[-1]


def test_a_nominal_result_is_judged_on_the_given_set(comparison):
    within = ellipsoid("ABC")
    result = rr.nominal(
        rr.Utility(2.0), dict(zip("ABC", within.center, strict=True)), within.covariance
    )
    found = report.compare(result, uncertainty=within, baselines=(), frontier=False)
    assert found.portfolios[0].regret == pytest.approx(comparison.portfolios[1].regret, rel=2e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"baselines": ["momentum"]}, "Each baseline"),
        ({"scenarios": ["boom"]}, "the set has 0 scenarios"),
        ({"uncertainty": ellipsoid("XYZ")}, "has its own set"),
    ],
)
def test_bad_arguments(comparison, options, words):
    with pytest.raises(rr.InputError, match=words):
        report.compare(comparison.result, **options)


def test_printed_bounds_are_still_bounds():
    rng, scale = np.random.default_rng(0), scale_of(rr.Utility(2.0))
    for value in rng.normal(size=500) * 10.0 ** rng.integers(-7, 2, size=500):
        low, high = (float(scale.number(value, way)[:-1]) / 100 for way in (-1, 1))
        slack = 1e-5 * abs(value) + 1e-8
        assert low - slack <= value <= high + slack and high - low <= 1.0001e-4
